"""Delaunay triangles over scattered points.

A surface through height points and contour lines.
"""

from dataclasses import dataclass

import numpy as np
import shapely
from numpy.typing import NDArray
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components
from scipy.spatial import Delaunay, KDTree

from gisnoise._common.arrays import Floats, Shapes
from gisnoise._common.diagnostics import Diagnostics
from gisnoise._read import limits
from gisnoise._read.layers.geometry import single_parts
from gisnoise._read.layers.layer import LINES, Layer
from gisnoise._read.layers.values import LENGTHS, Values
from gisnoise._read.tables.columns import squeeze
from gisnoise._read.terrain.lattice import HIGHEST, LOWEST, Lattice
from gisnoise.errors import InputError
from gisnoise.settings.layers import TerrainSettings

_JITTER = 1e-4  # m; Qhull is slow on points in straight rows, and leaves triangles without area.
_ON_THE_HULL = 0.01  # m


class Mesh:
    """Triangles by their `corners`, anticlockwise, with the `neighbours` opposite each (-1: none)."""

    def __init__(self, xy: Floats) -> None:
        self.xy = xy + np.random.default_rng(0).uniform(-_JITTER, _JITTER, xy.shape)
        triangles = Delaunay(self.xy)
        self.corners, self.neighbours = triangles.simplices, triangles.neighbors
        self.tree, self._starts = KDTree(self.xy), np.maximum(triangles.vertex_to_simplex, 0)

    @staticmethod
    def can_span(xy: Floats) -> bool:
        """Whether points are more than a line."""
        return len(xy) > 2 and np.sqrt(max(np.linalg.eigvalsh(np.cov(xy.T))[0], 0)) > 0.1

    def locate(self, xy: Floats) -> tuple[NDArray[np.intp], Floats]:
        """Each point's triangle (-1 outside) and the weights of its corners.

        Walks from the nearest corner towards the point. scipy's own search falls back on trying every
        triangle when it meets slivers, of which contours make many.
        """
        triangle = self._starts[self.tree.query(xy)[1]].astype(np.intp)
        weights, walking = np.zeros((len(xy), 3)), np.arange(len(xy))
        while len(walking):
            corners = self.xy[self.corners[triangle[walking]]] - xy[walking, None]
            first, second = np.roll(corners, -1, axis=1), np.roll(corners, -2, axis=1)
            areas = first[..., 0] * second[..., 1] - first[..., 1] * second[..., 0]
            beyond = -areas / np.linalg.norm(second - first, axis=2)
            across = self.neighbours[triangle[walking]]
            beyond -= np.where(across < 0, _ON_THE_HULL, 1e-9)
            leaves = beyond.max(axis=1) > 0
            weights[walking] = np.maximum(areas, 1e-12)
            triangle[walking[leaves]] = across[leaves, beyond[leaves].argmax(axis=1)]
            walking = walking[leaves & (triangle[walking] >= 0)]
        return triangle, weights / weights.sum(axis=1, keepdims=True)

    def interpolate(self, values: Floats, xy: Floats) -> Floats:
        """Linear within each triangle; NaN outside."""
        triangle, weights = self.locate(xy)
        return np.where(triangle >= 0, np.sum(values[self.corners[triangle]] * weights, axis=1), np.nan)


_OTHER_NAMES = (
    "elevation",
    "elev",
    "contour",
    "z",
    "ele",
    "alt",
    "height",
    "h",
    "高程值",
    "高度",
    "gc",
    "bsgc",
)
_MARGIN = 500.0  # m
_FAR_ABOVE_ZERO = 50.0  # m


@dataclass(frozen=True)
class Heights:
    """Points and lines that have an altitude as the Z of every vertex."""

    place: str
    shapes: Shapes

    def near(self, bounds: Floats) -> "Heights":
        """Without what lies far outside the bounds, if enough remains to span them."""
        wider = shapely.box(*bounds).buffer(_MARGIN, join_style="mitre")
        kept, _ = single_parts(shapely.intersection(self.shapes, wider))
        is_enough = shapely.convex_hull(shapely.geometrycollections(kept)).covers(shapely.box(*bounds))
        return Heights(self.place, kept) if is_enough else self

    @property
    def spacing(self) -> float:
        """A lattice spacing [m] that keeps their detail."""
        area = shapely.convex_hull(shapely.geometrycollections(self.shapes)).area
        gaps = [60.0]
        if length := shapely.length(self.shapes).sum():
            gaps.append(area / length / 2)
        spots = np.unique(
            shapely.get_coordinates(self.shapes[shapely.get_dimensions(self.shapes) != LINES]), axis=0
        )
        if len(spots) > 1:
            gaps.append(float(np.median(KDTree(spots).query(spots, k=2)[0][:, 1])))
        return next((step for step in (25.0, 10.0, 5.0, 2.5, 2.0) if 2 * step <= min(gaps) * 1.01), 1.0)


def read_heights(layer: Layer, settings: TerrainSettings, diagnostics: Diagnostics) -> Shapes:
    """The features with their `altitude`; without such a column, Z serves."""
    values = Values(layer, settings, ["altitude"], diagnostics)
    points, owner = shapely.get_coordinates(layer.geometry, include_z=True, return_index=True)
    has_z = bool(np.nan_to_num(points[:, 2]).any())
    if not values.found and not has_z and "altitude" not in settings.columns:
        spelt = {squeeze(column): column for column in layer.attributes}
        if other := next((spelt[name] for name in _OTHER_NAMES if name in spelt), None):
            values.found["altitude"] = other
    if values.found or "altitude" in settings.defaults:
        stated = values.number("altitude", -np.inf, np.inf, units=LENGTHS)[owner]
        points[:, 2] = np.where(np.isnan(stated) & has_z, points[:, 2], stated)
    elif np.isnan(points[:, 2]).all():
        values.require("altitude", np.ones(len(layer), bool), 0)
        return layer.geometry[:0]
    is_wrong = ~((points[:, 2] >= LOWEST) & (points[:, 2] <= HIGHEST)) | (points[:, 2] == settings.nodata)
    unusable = np.bincount(owner, is_wrong) > 0
    layer.warn(diagnostics, unusable, "no usable altitude; skipped.", "没有可用的高程，已跳过。")
    others = points[~is_wrong & (points[:, 2] != 0), 2]
    if len(others) > len(points) / 2 and others.min() > _FAR_ABOVE_ZERO:
        at_zero = np.bincount(owner, points[:, 2] == 0) > 0
        what = f"altitude 0, where all else lies above {others.min():.0f} m; skipped as not filled in."
        layer.warn(diagnostics, at_zero, what, "的高程为 0，与其余高程相差悬殊，已跳过。")
        unusable |= at_zero
    shapes = shapely.set_coordinates(shapely.force_3d(layer.geometry), np.nan_to_num(points))
    return np.asarray(shapes[~unusable])


def sample_heights(heights: Heights, lattice: Lattice) -> NDArray[np.float32]:
    """Altitudes at the nodes; NaN outside the features' hull.

    Contours give the surface. Height points and sloping lines add what they differ from it, linearly
    over triangles; where there are no contours, that is the whole altitude.
    """
    step = max(lattice.spacing / 2, shapely.length(heights.shapes).sum() / limits.MAX_TERRAIN_POINTS)
    points, owner = shapely.get_coordinates(
        shapely.segmentize(heights.shapes, step), include_z=True, return_index=True
    )
    points[:, :2] -= (lattice.x0, lattice.y0)
    first = np.searchsorted(owner, np.arange(len(heights.shapes)))
    is_level = np.maximum.reduceat(points[:, 2], first) - np.minimum.reduceat(points[:, 2], first) < 1e-6
    on_contour = (is_level & (shapely.get_dimensions(heights.shapes) == LINES))[owner]
    points[on_contour, 2] = points[first[owner[on_contour]], 2]
    # Points far closer than the nodes add nothing but time.
    _, kept = np.unique(
        np.column_stack([np.round(points[:, :2] / (step / 2)), points[:, 2] * on_contour]),
        axis=0,
        return_index=True,
    )
    points, on_contour = points[kept], on_contour[kept]
    limits.check_count(
        len(points), 3 * limits.MAX_TERRAIN_POINTS, "height points near the roads", heights.place
    )
    if not Mesh.can_span(points[:, :2]):
        raise InputError(f"{heights.place}: the heights lie on one line, so they span no ground. Add more.")
    contours = mesh = None
    difference = points[:, 2].copy()
    if len(np.unique(points[on_contour, 2])) > 1 and Mesh.can_span(points[on_contour, :2]):
        contours = _Contours(points[on_contour], step)
        difference[on_contour] = 0
        difference[~on_contour] -= contours.at(points[~on_contour, :2])[0]
    if contours is None or not on_contour.all():
        mesh = Mesh(points[:, :2])
    altitude = np.empty(lattice.shape, np.float32)
    for rows, nodes in lattice.bands():
        xy = nodes - (lattice.x0, lattice.y0)
        value, inside = contours.at(xy) if contours is not None else (np.zeros(len(xy)), True)
        value = np.where(inside, value, np.nan) if mesh is None else value + mesh.interpolate(difference, xy)
        altitude[rows] = value.reshape(-1, lattice.shape[1])
    return altitude


class _Contours:
    """Between two contours, the altitude follows the distances to both.

    Plain triangles would be flat wherever all three corners lie on one contour, and make terraces of every
    spur and valley. Here they only tell between which two levels a place lies.
    """

    def __init__(self, points: Floats, step: float) -> None:
        self.points, self.mesh = points, Mesh(points[:, :2])
        self.levels, level = np.unique(points[:, 2], return_inverse=True)
        self.trees = [KDTree(points[level == index, :2]) for index in range(len(self.levels))]
        corners = level[self.mesh.corners]
        self.low, self.high = corners.min(axis=1), corners.max(axis=1)
        self._spread_into_flats(step)

    def _spread_into_flats(self, step: float) -> None:
        """Give flat triangles the levels of a sloping one that they reach without crossing a contour."""
        xy, corners, beyond = self.points[:, :2], self.mesh.corners, self.mesh.neighbours
        sides = np.linalg.norm(xy[np.roll(corners, 1, axis=1)] - xy[np.roll(corners, 2, axis=1)], axis=2)
        flat = self.low == self.high
        own, side = np.nonzero(flat[:, None] & (beyond >= 0))
        other, width = beyond[own, side], sides[own, side]
        is_open, is_inner = width > 2.5 * step, flat[other]
        linked = is_open & is_inner
        links = coo_array((np.ones(linked.sum()), (own[linked], other[linked])), shape=(len(flat),) * 2)
        count, group = connected_components(links, directed=False)
        # Round the loose end of a contour lies its other side, which must not pass for this one.
        rises = np.sign(self.high[other] + self.low[other] - 2 * self.low[own])
        behind = np.sign(np.bincount(group[own], rises * ~is_open, count))
        offers = np.flatnonzero(is_open & ~is_inner & (rises != behind[group[own]]))
        offers = offers[np.argsort(width[offers])]
        donor = np.full(count, -1)
        donor[group[own[offers]]] = other[offers]
        source = np.where(donor[group] >= 0, donor[group], np.arange(len(flat)))
        self.low, self.high = self.low[source], self.high[source]

    def at(self, xy: Floats) -> tuple[Floats, NDArray[np.bool_]]:
        """Altitudes, and whether each point lies among the contours; outside, the nearest one holds."""
        triangle = self.mesh.locate(xy)[0]
        inside = triangle >= 0
        altitude = np.empty(len(xy))
        altitude[~inside] = self.points[self.mesh.tree.query(xy[~inside])[1], 2]
        low, high = self.low[triangle[inside]], self.high[triangle[inside]]
        down, up = self._distances(xy[inside], low), self._distances(xy[inside], high)
        share = down / np.maximum(down + up, 1e-9)
        altitude[inside] = self.levels[low] + share * (self.levels[high] - self.levels[low])
        return altitude, inside

    def _distances(self, xy: Floats, level: NDArray[np.intp]) -> Floats:
        distance = np.empty(len(xy))
        for index in np.unique(level):
            distance[level == index] = self.trees[index].query(xy[level == index])[0]
        return distance
