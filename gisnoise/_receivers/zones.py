"""This module finds the class of GB 3096 at any place.

It comes from the zones layer or the default. Strips along trunk roads are class 4a, except behind a frontage
of three storeys or more.
"""

from functools import cached_property

import numpy as np
import shapely
from numpy.typing import NDArray

from gisnoise._common.arrays import Floats, Mask, Shapes
from gisnoise._common.i18n import Message
from gisnoise._propagation.scene.road_network import join_features
from gisnoise._read.layers import words
from gisnoise._read.layers.values import cell_text
from gisnoise._read.site import Site
from gisnoise._read.tables.columns import plain_text
from gisnoise._receivers.roadside import boundary_offset, storeys
from gisnoise.errors import InputError
from gisnoise.settings.project import Project

# The area behind a façade extends this far to each side, to cover receivers at the gables [m].
_SIDE_MARGIN = 2.0
_ACROSS = np.array([0.1, 0.3, 0.5, 0.7, 0.9])
ASSUMED_ZONE = "2"
# Where the layer's polygons overlap, the earlier class holds: traffic strips, then the stricter.
PRECEDENCE = ("4b", "4a", "0", "1", "2", "3")
_FRONTAGE_STOREYS = 3  # [storeys]
_EDGE_TOLERANCE = 1e-3  # [m]
# Roads this far beyond a strip's width still decide which way a frontage faces [m].
_SEARCH_MARGIN = 400.0

Zones = NDArray[np.object_]


def stated_zone(project: Project) -> str | None:
    """Return the class outside all polygons: that under ``[assessment]``, or else the layer's default."""
    default = project.zones.defaults.get("zone") if project.zones else None
    if project.assessment.zone or default is None:
        return project.assessment.zone
    if (zone := words.zone(plain_text(cell_text(default)).casefold())) is None:
        raise InputError(
            Message(
                '[zones] defaults: "{default}" is not a class of GB 3096. Write 0, 1, 2, 3, "4a" or "4b".',
                default=default,
            )
        )
    return zone


class Zoning:
    """This gives a site's zones. With the points `near`, it is quicker to build, but valid only near them."""

    def __init__(self, site: Site, project: Project, near: Shapes | None = None) -> None:
        self.site, self.project, self.settings, self._near = site, project, project.assessment, near
        self.stated = stated_zone(project)
        self.default = self.stated or ASSUMED_ZONE
        self.widths = self.settings.strip_widths
        self._drawn = {
            zone: _prepared(shapely.union_all(site.zones.geometry[site.zones["zone"] == zone].to_numpy()))
            for zone in PRECEDENCE
            if (site.zones["zone"] == zone).any()
        }
        self._strips: dict[str, shapely.Geometry] = {}

    def surrounding(self, x: Floats, y: Floats) -> tuple[Zones, Mask]:
        """Return the class without the strips, and a mask of the points that no polygon covers."""
        zones, missing = np.full(len(x), self.default, object), np.ones(len(x), bool)
        for zone, polygons in self._drawn.items():
            inside = missing & shapely.intersects_xy(polygons, x, y)
            zones[inside], missing[inside] = zone, False
        return zones, missing

    def at(self, x: Floats, y: Floats) -> Zones:
        """Return the class at each point."""
        zones = self.surrounding(x, y)[0]
        for zone in self.widths:
            if (rows := np.flatnonzero(zones == zone)).size:
                zones[rows[shapely.intersects_xy(self.strip(zone), x[rows], y[rows])]] = "4a"
        return zones

    def polygons(self, extent: shapely.Geometry) -> dict[str, shapely.Geometry]:
        """Return the part of `extent` that lies in each class, where there is any."""
        parts: dict[str, list[shapely.Geometry]] = {}
        for zone, drawn in [*self._drawn.items(), (self.default, extent)]:
            own, extent = extent & drawn, extent - drawn
            if zone in self.widths and not own.is_empty:
                parts.setdefault("4a", []).append(own & self.strip(zone))
                own -= self.strip(zone)
            parts.setdefault(zone, []).append(own)
        merged = {zone: shapely.union_all(parts[zone]).buffer(0) for zone in sorted(parts)}
        return {zone: shape for zone, shape in merged.items() if shape.area > 0}

    def strip(self, zone: str) -> shapely.Geometry:
        """Return the area in which that class gives way to 4a, with the roads themselves."""
        if zone not in self._strips:
            width = self.widths[zone] + _EDGE_TOLERANCE
            strips = [
                shapely.union_all(shapely.buffer(lines, reach + width, quad_segs=16)) - sheltered
                for lines, reach, sheltered in self._trunk_roads
            ]
            self._strips[zone] = _prepared(shapely.union_all(strips))
        return self._strips[zone]

    @cached_property
    def _trunk_roads(self) -> list[tuple[Shapes, Floats, shapely.Geometry]]:
        """List each trunk road's lines, their offsets to the boundary [m] and the area behind frontages."""
        roads, buildings = self.site.roads, self.site.buildings
        lines, widest = shapely.force_2d(roads.geometry.to_numpy()), max(self.widths.values())
        chosen = roads["trunk"].to_numpy(bool) & (roads["structure"] != "tunnel").to_numpy()
        if self._near is not None:
            close = shapely.STRtree(self._near).query(lines, "dwithin", widest + _SEARCH_MARGIN)[0]
            chosen &= np.isin(np.arange(len(roads)), close)
        if not chosen.any():
            return []
        chains = join_features(roads)
        footprints = buildings.geometry.to_numpy()
        tall = storeys(buildings, self.project) >= _FRONTAGE_STOREYS
        found = []
        for chain in np.unique(chains.chain[chosen[chains.feature]]):
            rows = chains.feature[(chains.chain == chain) & chosen[chains.feature]]
            reach, sheltered = boundary_offset(roads, rows), shapely.Polygon()
            if self.settings.three_storeys:
                beside = np.unique(buildings.sindex.query(lines[rows], "dwithin", distance=reach + widest)[1])
                road, depth = shapely.multilinestrings(lines[rows]), 2 * (widest + reach.max())
                if tall[beside].any():
                    sheltered = behind_frontage(road, footprints[beside], tall[beside], depth)
            found.append((lines[rows], reach, sheltered))
        return found


def _prepared(shape: shapely.Geometry) -> shapely.Geometry:
    shapely.prepare(shape)
    return shape


def behind_frontage(road: shapely.Geometry, footprints: Shapes, tall: Mask, depth: float) -> shapely.Geometry:
    """Return the area in or behind the `tall` footprints, as seen from `road`, up to `depth` [m].

    A tall building is no frontage if low ones hide most of its width.
    """
    low = shapely.STRtree(footprints[~tall])
    sights = shapely.shortest_line(road, shapely.centroid(footprints[tall]))
    shadows = []
    for footprint, sight in zip(footprints[tall], sights, strict=True):
        if sight.length == 0:
            continue
        origin, centre = shapely.get_coordinates(sight)
        away = (centre - origin) / sight.length
        axes = np.array([[away[1], -away[0]], away])
        ring = (shapely.get_coordinates(footprint.exterior) - origin) @ axes.T
        (first, front), last = ring.min(axis=0), ring[:, 0].max()
        across = first + _ACROSS * (last - first)
        views = _corners([(across, 0.0), (across, front)]) @ axes + origin
        hidden = np.unique(low.query(shapely.linestrings(views), predicate="intersects")[0])
        if 2 * len(hidden) < len(_ACROSS):
            shadow = _shadow(ring, front + depth)
            shadows.append(shapely.transform(shadow, lambda xy, a=axes, o=origin: xy @ a + o))
    return shapely.union_all(shapely.make_valid(shadows, method="structure", keep_collapsed=False))


def _shadow(ring: Floats, far: float) -> shapely.Geometry:
    """Return the area behind a ring, whose x runs along the road and whose y runs away from it."""
    (x0, y0), (x1, y1) = ring[:-1].T, ring[1:].T
    far = max(far, ring[:, 1].max() + 1)
    behind_walls = shapely.polygons(_corners([(x0, y0), (x1, y1), (x1, far), (x0, far)]))[abs(x1 - x0) > 1e-6]
    flanks = []
    for edge in (x0.min(), x0.max()):
        front = y0[abs(x0 - edge) <= _SIDE_MARGIN].min()
        flanks.append(shapely.box(edge - _SIDE_MARGIN, front, edge + _SIDE_MARGIN, far))
    return shapely.union_all([*behind_walls, *flanks], grid_size=1e-4)


def _corners(points: list[tuple[Floats, Floats | float]]) -> Floats:
    """Stack the points into coordinates of shape (shapes, corners, 2)."""
    return np.stack([np.column_stack(np.broadcast_arrays(x, y)) for x, y in points], axis=1)
