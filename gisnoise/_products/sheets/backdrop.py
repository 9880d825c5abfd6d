"""The site as every sheet shows it: roads, buildings, walls, receivers and the lie of the land."""

from dataclasses import replace
from functools import cached_property

import contourpy
import numpy as np
import shapely
from geopandas import GeoDataFrame
from numpy.typing import NDArray

from gisnoise._findings import Findings
from gisnoise._layers.chainage import Route
from gisnoise._layers.site import Site
from gisnoise._products.sheets.basemap import Basemap
from gisnoise._products.sheets.model import Backdrop, Layer, cut_layer
from gisnoise._products.sheets.styles import (
    AREA,
    BARRIER,
    BUILDING,
    FAR_ROAD,
    FOLIAGE,
    MAPPED_EDGE,
    RECEIVER,
    ROAD_NAME,
    ROADS,
    TERRAIN,
    THINNEST_ROAD,
    TINY_BUILDING,
)
from gisnoise._products.sheets.ticks import Chainages
from gisnoise._products.sheets.window import Window, round_length
from gisnoise._products.sheets.words import say
from gisnoise._project.model import Project

# A road that would be narrower than this [mm] is drawn as a thin line, which hides less of the loudest bands.
_TRUE_WIDTH = 1.4
_OUTLINED_SCALE, _HAIRLINE_SCALE = 12_000, 50_000
_MOST_GROUND_CONTOURS, _TERRAIN_NODES = 10, 400
# A cell's centre is no farther from any point in it, in spacings.
_HALF_DIAGONAL = 0.71


class Backdrops:
    """Cuts the site into the backdrop of any window."""

    def __init__(self, site: Site, project: Project, findings: Findings) -> None:
        self.site, self.project, self.language = site, project, project.language
        self.basemap = Basemap(project.sheets, site.crs, findings)

    @cached_property
    def chainages(self) -> Chainages:
        """The roads' routes, and their ticks."""
        return Chainages(self.site.roads, self.project)

    @cached_property
    def sources(self) -> NDArray[np.object_]:
        """What the grid is laid round."""
        return self.site.sounding

    def mapped_hull(self) -> shapely.Geometry:
        """The convex hull of the mapped ground."""
        grid = self.project.grid
        if grid.bounds:
            return shapely.box(*grid.bounds)
        return shapely.geometrycollections(self.sources).convex_hull.buffer(grid.buffer)

    def mapped_ground(self, within: shapely.Geometry) -> shapely.Geometry:
        """The mapped part of `within`, with a smooth edge that lies just inside the cells' ragged one."""
        grid = self.project.grid
        if grid.bounds:
            return within & shapely.box(*grid.bounds)
        reach = max(grid.buffer - _HALF_DIAGONAL * grid.spacing, grid.buffer / 2)
        near = self.sources[shapely.intersects(within.buffer(reach), self.sources)]
        return within & shapely.union_all(
            shapely.buffer(shapely.simplify(near, reach / 200), reach, quad_segs=12)
        )

    def cut(
        self, window: Window, area: shapely.Geometry | None = None, route: Route | None = None
    ) -> Backdrop:
        """The backdrop of `window`, with the boundary of the `area` or the chainage of the `route`."""
        site, language = self.site, self.language
        picture = self.basemap.picture(window)
        receivers = _near(site.receivers, window)
        layers = [
            *self._roads(window),
            self._buildings(window),
            cut_layer(window, _near(site.barriers, window).geometry, BARRIER, say("barrier", language)),
            cut_layer(window, receivers.geometry, RECEIVER, say("receiver", language), receivers["name"]),
            cut_layer(window, _near(site.foliage, window).geometry, FOLIAGE, say("foliage", language)),
            *self._terrain(window),
        ]
        if self.project.sheets.chainage and len(site.roads):
            layers.append(self.chainages.layer(window, say("chainage", language), route))
        if area is not None:
            layers.append(cut_layer(window, [area.boundary], AREA, say("area", language)))
        ground = self.mapped_ground(window.outline.buffer(5 * window.metres_per_mm))
        mapped = None if self.project.grid.bounds else shapely.transform(ground, window.to_frame)
        if mapped is not None and mapped.area and window.scale <= _HAIRLINE_SCALE:
            layers.append(cut_layer(window, [ground.boundary], MAPPED_EDGE, say("mapped", language)))
        credit = (self.project.sheets.attribution or self.basemap.name or "") if picture is not None else ""
        return Backdrop(window, layers, mapped, picture, credit)

    def _roads(self, window: Window) -> list[Layer]:
        roads = _near(self.site.roads, window)
        widths = (roads["width"].to_numpy(float) / window.metres_per_mm).round(1)
        widths[(widths < _TRUE_WIDTH) | (roads["structure"] == "tunnel")] = THINNEST_ROAD
        layers = []
        for (structure, width), rows in roads.groupby([roads["structure"], widths]):
            style = replace(ROADS[structure], width=width)
            legend = say("road" if structure == "ground" else structure, self.language)
            if window.scale > _HAIRLINE_SCALE and structure != "tunnel":
                style, legend = FAR_ROAD, say("road", self.language)
            # Joined, so that bends between features show no notches.
            lines = shapely.get_parts(
                shapely.line_merge(shapely.multilinestrings(rows.force_2d().to_numpy()))
            )
            layers.append(cut_layer(window, lines, style, legend))
        layers.sort(key=lambda layer: layer.style.depth)
        # A name without a letter is a row's number, which means nothing to a reader.
        named = roads[[any(map(str.isalpha, name)) for name in roads["road"]]] if len(roads) else roads
        return [*layers, cut_layer(window, named.force_2d(), ROAD_NAME, labels=named["road"])]

    def _buildings(self, window: Window) -> Layer:
        style = BUILDING if window.scale <= _OUTLINED_SCALE else TINY_BUILDING
        return cut_layer(
            window, _near(self.site.buildings, window).geometry, style, say("building", self.language)
        )

    def _terrain(self, window: Window) -> list[Layer]:
        terrain = self.site.terrain
        if terrain is None:
            return []
        corners = (np.reshape(window.outline.bounds, (2, 2)) - (terrain.x0, terrain.y0)) / terrain.spacing
        (west, south), (east, north) = np.clip(
            corners + np.array([[-1], [3]]), 0, terrain.altitude.shape[::-1]
        )
        stride = 1 + int(max(east - west, north - south) / _TERRAIN_NODES)
        columns, rows = np.arange(int(west), int(east), stride), np.arange(int(south), int(north), stride)
        altitude = terrain.altitude[np.ix_(rows, columns)].astype(float)
        if min(altitude.shape) < 2 or np.ptp(altitude) < 5:
            return []
        step = max(5, round_length(2.5 * np.ptp(altitude) / _MOST_GROUND_CONTOURS))
        x, y = terrain.x0 + columns * terrain.spacing, terrain.y0 + rows * terrain.spacing
        tracer = contourpy.contour_generator(x, y, altitude, line_type="Separate")
        levels = np.arange(altitude.min() // step + 1, altitude.max() / step) * step
        lines = [shapely.LineString(line) for level in levels for line in tracer.lines(level)]
        return [cut_layer(window, lines, TERRAIN, say("terrain", self.language, step=step))]


def _near(frame: GeoDataFrame, window: Window) -> GeoDataFrame:
    return frame.iloc[np.sort(frame.sindex.query(window.outline))]
