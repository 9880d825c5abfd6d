"""The site as the sheets show it: roads and their chainage, buildings, barriers, receivers and terrain."""

from dataclasses import replace
from functools import cached_property

import contourpy
import numpy as np
import shapely
from geopandas import GeoDataFrame
from numpy.typing import NDArray

from gisnoise._common.diagnostics import Diagnostics
from gisnoise._common.i18n import _, pgettext
from gisnoise._emission.settings import point_source_label
from gisnoise._output.sheets.basemap import Basemap
from gisnoise._output.sheets.model import INK, Backdrop, Depth, MapLayer, Style, Theme, cut_layer
from gisnoise._output.sheets.styles import (
    AREA,
    AREA_SOURCE,
    BARRIER,
    BUILDING,
    FAR_ROAD,
    FOLIAGE,
    HOARDING,
    MAPPED_EDGE,
    RECEIVER,
    ROAD_NAME,
    ROADS,
    SITE_BOUNDARY,
    SOURCE,
    STRUCTURE_NAMES,
    TERRAIN,
    THINNEST_ROAD,
    TINY_BUILDING,
)
from gisnoise._output.sheets.viewport import Viewport, round_length
from gisnoise._read.layers.chainage import Route, Routes, format_chainage
from gisnoise._read.layers.sources import active_sources, in_phase
from gisnoise._read.site import ConstructionSite, Site
from gisnoise._read.tables.columns import normal_key
from gisnoise._read.traffic.model import Scenario
from gisnoise.settings.method import MethodSettings
from gisnoise.settings.project import Project

TICK = Style(Depth.BUILDINGS + 1, line=INK, width=0.25, labels="end", label_size=6.5)
# [mm]: the maximum distance between labels, and the minimum length in view of a labelled road.
_LABELS_APART, _SHORTEST_ROAD = 85.0, 40.0
_JUNCTION = 5.0
# With more roads than this in view, ticks on all would hide the map.
_FEW_ROADS = 3

# A road that would be narrower than this [mm] is drawn as a thin line, which hides less of the loudest bands.
_TRUE_WIDTH = 1.4
_OUTLINED_SCALE, _HAIRLINE_SCALE = 12_000, 50_000
_MAX_GROUND_CONTOURS, _TERRAIN_NODES = 10, 400
# A cell's centre is no farther from any point in it, in spacings.
_HALF_DIAGONAL = 0.71


class Chainages:
    """The routes of the `roads`, and their chainage ticks in any viewport."""

    def __init__(self, roads: GeoDataFrame, project: Project) -> None:
        settings = project.roads
        self.roads, self.routes = roads, Routes(roads, settings)
        self.keys = roads["road"].map({name: normal_key(name) for name in roads["road"].unique()})
        self.lengths = roads.length.groupby(self.keys).sum().sort_values(ascending=False, kind="stable")
        """The length [m] of each road by the key of its name, longest first."""
        named = [*(settings.chainage if settings else ()), *(project.assessment.roads or ())]
        self.given = {normal_key(name) for name in named}

    def layer(self, viewport: Viewport, legend: str, route: Route | None = None) -> MapLayer:
        """Return ticks at round chainages on `route`, or else on the main roads in view."""
        labelled = round_length(_LABELS_APART * viewport.metres_per_mm)
        # Close ticks would look like a railway's sleepers.
        step = next((labelled / parts for parts in (2, 5) if labelled / parts % 100 == 0), labelled)
        outline, lines, labels = viewport.outline, [], []
        marked: list[shapely.LineString] = []
        routes = [route] if route else self._chosen(viewport)
        if len(routes) == 1 < len(self.lengths) and routes[0].name:
            legend = f"{legend} ({routes[0].name[:20]})"
        for each in routes:
            chainages = each.round_chainages(step)
            points = each.line.interpolate([each.distance_to(chainage) for chainage in chainages])
            shown = shapely.intersects(outline, points)
            # At a junction, a side road's tick would seem to be the main road's.
            for line in marked:
                shown[shown] = ~shapely.dwithin(line, points[shown], _JUNCTION * viewport.metres_per_mm)
            marked.append(each.line)
            for chainage, point in zip(chainages[shown], points[shown], strict=True):
                road = self.roads.iloc[each.row_at(chainage)]
                # A route runs on across gaps in the road.
                if road.geometry.distance(point) < 1:
                    major = round(chainage) % round(labelled) == 0
                    reach = road["width"] / 2 + (2.0 if major else 1.0) * viewport.metres_per_mm
                    ends = np.array([each.point(chainage), each.point(chainage, -reach)])
                    lines.append(shapely.LineString(viewport.to_frame(ends)))
                    labels.append(format_chainage(chainage) if major else "")
        return MapLayer(np.array(lines, dtype=object), TICK, legend, tuple(labels))

    def _chosen(self, viewport: Viewport) -> list[Route]:
        """Return all routes in view if they are few, else those that the project names, else the longest."""
        rows = self.roads.sindex.query(viewport.outline)
        in_view = (
            self.roads.iloc[rows].intersection(viewport.outline).length.groupby(self.keys.iloc[rows]).sum()
        )
        long_enough = set(in_view.index[in_view >= _SHORTEST_ROAD * viewport.metres_per_mm])
        keys = [key for key in self.lengths.index if key in long_enough]
        # Roads without a name have a chainage only where they are one road, not a network.
        if "" in keys and not self.is_one_road(""):
            keys.remove("")
        if len(in_view) > _FEW_ROADS:
            named = [key for key in self.lengths.index if key in self.given and key in in_view.index]
            keys = [key for key in keys if key in named] or named[:1] or keys[:1]
        return [self.routes[key] for key in keys]

    def is_one_road(self, key: str) -> bool:
        """Return whether the features of that name follow one route, perhaps on two carriageways."""
        route, features = self.routes[key], self.roads.geometry[self.keys == key]
        middles = features.interpolate(0.5, normalized=True).to_numpy()
        shapely.prepare(route.line)
        return bool(features.length[shapely.dwithin(route.line, middles, 60)].sum() > 0.8 * self.lengths[key])


def cross_line(viewport: Viewport, route: Route, chainage: float, reach: float) -> shapely.LineString:
    """Return a line across the road from left to right, `reach` [mm] each way, in frame coordinates."""
    ends = [route.point(chainage, side * reach * viewport.metres_per_mm) for side in (1, -1)]
    return shapely.LineString(viewport.to_frame(np.array(ends)))


class Backdrops:
    """The source of backdrops, which clips the site to any viewport."""

    def __init__(self, site: Site, project: Project, diagnostics: Diagnostics) -> None:
        self.site, self.project = site, project
        self.basemap = Basemap(project.sheets, site.crs, diagnostics)

    @cached_property
    def chainages(self) -> Chainages:
        """The roads' routes, and their ticks."""
        return Chainages(self.site.roads, self.project)

    @cached_property
    def sources(self) -> NDArray[np.object_]:
        """The geometries of the sources, round which the grid is laid."""
        return self.site.source_geometries

    def mapped_hull(self) -> shapely.Geometry:
        """Return the convex hull of the mapped ground."""
        grid = self.project.grid
        if grid.bounds:
            return shapely.box(*grid.bounds)
        return shapely.geometrycollections(self.sources).convex_hull.buffer(grid.buffer)

    def mapped_ground(self, within: shapely.Geometry) -> shapely.Geometry:
        """Return the mapped part of `within`, with a smooth edge just inside the cells' stepped one."""
        grid = self.project.grid
        if grid.bounds:
            return within & shapely.box(*grid.bounds)
        reach = max(grid.buffer - _HALF_DIAGONAL * grid.spacing, grid.buffer / 2)
        near = self.sources[shapely.intersects(within.buffer(reach), self.sources)]
        return within & shapely.union_all(
            shapely.buffer(shapely.simplify(near, reach / 200), reach, quad_segs=12)
        )

    def cut(
        self, viewport: Viewport, area: shapely.Geometry | None = None, route: Route | None = None
    ) -> Backdrop:
        """Return the backdrop in view, with the boundary of the `area` or the chainage of the `route`."""
        site = self.site
        picture = self.basemap.picture(viewport)
        receivers = _near(site.receivers, viewport)
        layers = [
            *self._roads(viewport),
            self._buildings(viewport),
            cut_layer(
                viewport,
                _near(site.barriers, viewport).geometry,
                BARRIER,
                pgettext("legend", "Noise barrier"),
            ),
            cut_layer(
                viewport, receivers.geometry, RECEIVER, pgettext("legend", "Receiver"), receivers["name"]
            ),
            cut_layer(viewport, _near(site.foliage, viewport).geometry, FOLIAGE, pgettext("legend", "Trees")),
            *self._terrain(viewport),
        ]
        if self.project.sheets.chainage and len(site.roads):
            layers.append(self.chainages.layer(viewport, pgettext("legend", "Chainage"), route))
        if area is not None:
            layers.append(cut_layer(viewport, [area.boundary], AREA, pgettext("legend", "Area boundary")))
        ground = self.mapped_ground(viewport.outline.buffer(5 * viewport.metres_per_mm))
        mapped = None if self.project.grid.bounds else shapely.transform(ground, viewport.to_frame)
        if mapped is not None and mapped.area and viewport.scale <= _HAIRLINE_SCALE:
            layers.append(
                cut_layer(viewport, [ground.boundary], MAPPED_EDGE, pgettext("legend", "Mapped extent"))
            )
        credit = (self.project.sheets.attribution or self.basemap.name or "") if picture is not None else ""
        return Backdrop(viewport, layers, mapped, picture, credit)

    def _roads(self, viewport: Viewport) -> list[MapLayer]:
        roads = _near(self.site.roads, viewport)
        widths = (roads["width"].to_numpy(float) / viewport.metres_per_mm).round(1)
        widths[(widths < _TRUE_WIDTH) | (roads["structure"] == "tunnel")] = THINNEST_ROAD
        layers = []
        for (structure, width), rows in roads.groupby([roads["structure"], widths]):
            style = replace(ROADS[structure], width=width)
            legend = str(STRUCTURE_NAMES[structure])
            if viewport.scale > _HAIRLINE_SCALE and structure != "tunnel":
                style, legend = FAR_ROAD, str(STRUCTURE_NAMES["ground"])
            # Joined, so that bends between features show no notches.
            lines = shapely.get_parts(
                shapely.line_merge(shapely.multilinestrings(rows.force_2d().to_numpy()))
            )
            layers.append(cut_layer(viewport, lines, style, legend))
        layers.sort(key=lambda layer: layer.style.depth)
        # A name without a letter is a row's number, which means nothing to a reader.
        named = roads[[any(map(str.isalpha, name)) for name in roads["road"]]] if len(roads) else roads
        return [*layers, cut_layer(viewport, named.force_2d(), ROAD_NAME, labels=named["road"])]

    def _buildings(self, viewport: Viewport) -> MapLayer:
        style = BUILDING if viewport.scale <= _OUTLINED_SCALE else TINY_BUILDING
        return cut_layer(
            viewport, _near(self.site.buildings, viewport).geometry, style, pgettext("legend", "Building")
        )

    def _terrain(self, viewport: Viewport) -> list[MapLayer]:
        terrain = self.site.terrain
        if terrain is None:
            return []
        corners = (np.reshape(viewport.outline.bounds, (2, 2)) - (terrain.x0, terrain.y0)) / terrain.spacing
        (west, south), (east, north) = np.clip(
            corners + np.array([[-1], [3]]), 0, terrain.altitude.shape[::-1]
        )
        stride = 1 + int(max(east - west, north - south) / _TERRAIN_NODES)
        columns, rows = np.arange(int(west), int(east), stride), np.arange(int(south), int(north), stride)
        altitude = terrain.altitude[np.ix_(rows, columns)].astype(float)
        if min(altitude.shape) < 2 or np.ptp(altitude) < 5:
            return []
        step = max(5, round_length(2.5 * np.ptp(altitude) / _MAX_GROUND_CONTOURS))
        x, y = terrain.x0 + columns * terrain.spacing, terrain.y0 + rows * terrain.spacing
        tracer = contourpy.contour_generator(x, y, altitude, line_type="Separate")
        levels = np.arange(altitude.min() // step + 1, altitude.max() / step) * step
        lines = [shapely.LineString(line) for level in levels for line in tracer.lines(level)]
        return [cut_layer(viewport, lines, TERRAIN, _("Ground contour, {step:g} m", step=step))]


def _near(frame: GeoDataFrame, viewport: Viewport) -> GeoDataFrame:
    return frame.iloc[np.sort(frame.sindex.query(viewport.outline))]


def with_construction_site(
    theme: Theme, construction: ConstructionSite, scenario: Scenario, method: MethodSettings
) -> Theme:
    """Add the site boundary, sources and hoardings to the theme of a construction scenario."""
    if not scenario.construction:
        return theme
    sources = construction.sources[active_sources(construction.sources, scenario)]
    hoardings = construction.hoardings[in_phase(construction.hoardings, scenario.phase)]
    points, areas = sources[sources.geom_type == "Point"], sources[sources.geom_type != "Point"]

    def layers(viewport: Viewport) -> list[MapLayer]:
        return [
            *theme.layers(viewport),
            cut_layer(
                viewport, points.geometry, SOURCE, pgettext("legend", "Construction source"), points["name"]
            ),
            cut_layer(viewport, areas.geometry, AREA_SOURCE, pgettext("legend", "Working area")),
            cut_layer(viewport, hoardings.geometry, HOARDING, pgettext("legend", "Hoarding")),
            cut_layer(
                viewport,
                construction.site_boundary.boundary,
                SITE_BOUNDARY,
                pgettext("legend", "Site boundary"),
            ),
        ]

    return replace(theme, layers=layers, method=str(point_source_label(method)))
