"""This module interpolates the terrain from spot heights and contour lines."""

from dataclasses import dataclass

import numpy as np
import shapely
from numpy.typing import NDArray
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components
from scipy.spatial import Delaunay, KDTree

from gisnoise._common.arrays import Floats, Shapes
from gisnoise._common.diagnostics import Diagnostics
from gisnoise._common.i18n import Message
from gisnoise._read import limits
from gisnoise._read.layers.geometry import single_parts
from gisnoise._read.layers.layer import LINES, Layer
from gisnoise._read.layers.values import LENGTHS, ColumnReader
from gisnoise._read.tables.columns import squeeze
from gisnoise._read.terrain.grid import MAX_ALTITUDE, MIN_ALTITUDE, TerrainGrid
from gisnoise.errors import InputError
from gisnoise.settings.layers import TerrainSettings

_JITTER = 1e-4  # [m] Qhull is slow on points in straight rows, and leaves triangles without area.
_HULL_TOLERANCE = 0.01  # [m]
_ALTITUDE_ALIASES = (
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
_MARGIN = 500.0  # [m]
_FAR_ABOVE_ZERO = 50.0  # [m]


class Triangulation:
    """Delaunay triangles with `corners` (anticlockwise) and the `neighbours` opposite each (-1: none)."""

    def __init__(self, xy: Floats) -> None:
        self.xy = xy + np.random.default_rng(0).uniform(-_JITTER, _JITTER, xy.shape)
        triangles = Delaunay(self.xy)
        self.corners, self.neighbours = triangles.simplices, triangles.neighbors
        self.tree, self._starts = KDTree(self.xy), np.maximum(triangles.vertex_to_simplex, 0)

    @staticmethod
    def spans_area(xy: Floats) -> bool:
        """Return whether the points cover an area, and do not lie on one line."""
        return len(xy) > 2 and np.sqrt(max(np.linalg.eigvalsh(np.cov(xy.T))[0], 0)) > 0.1

    def locate(self, xy: Floats) -> tuple[NDArray[np.intp], Floats]:
        """Return each point's triangle (-1 outside) and the barycentric weights of its corners.

        This walks from the nearest corner towards the point. SciPy's own search falls back on trying every
        triangle when it meets very thin ones, and contours make many of those.
        """
        triangle = self._starts[self.tree.query(xy)[1]].astype(np.intp)
        weights, walking = np.zeros((len(xy), 3)), np.arange(len(xy))
        while len(walking):
            corners = self.xy[self.corners[triangle[walking]]] - xy[walking, None]
            first, second = np.roll(corners, -1, axis=1), np.roll(corners, -2, axis=1)
            areas = first[..., 0] * second[..., 1] - first[..., 1] * second[..., 0]
            beyond = -areas / np.linalg.norm(second - first, axis=2)
            across = self.neighbours[triangle[walking]]
            beyond -= np.where(across < 0, _HULL_TOLERANCE, 1e-9)
            leaves = beyond.max(axis=1) > 0
            weights[walking] = np.maximum(areas, 1e-12)
            triangle[walking[leaves]] = across[leaves, beyond[leaves].argmax(axis=1)]
            walking = walking[leaves & (triangle[walking] >= 0)]
        return triangle, weights / weights.sum(axis=1, keepdims=True)

    def interpolate(self, values: Floats, xy: Floats) -> Floats:
        """Interpolate linearly within each triangle, and return NaN outside."""
        triangle, weights = self.locate(xy)
        return np.where(triangle >= 0, np.sum(values[self.corners[triangle]] * weights, axis=1), np.nan)


@dataclass(frozen=True)
class AltitudeFeatures:
    """The spot heights and contour lines, with an altitude [m] as the Z of every vertex."""

    place: Message | str
    shapes: Shapes

    def near(self, bounds: Floats) -> "AltitudeFeatures":
        """Drop what lies far outside the bounds, if the rest still covers them."""
        wider = shapely.box(*bounds).buffer(_MARGIN, join_style="mitre")
        kept, _ = single_parts(shapely.intersection(self.shapes, wider))
        is_enough = shapely.convex_hull(shapely.geometrycollections(kept)).covers(shapely.box(*bounds))
        return AltitudeFeatures(self.place, kept) if is_enough else self

    @property
    def spacing(self) -> float:
        """Return a grid spacing [m] that keeps the detail of the features."""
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


def read_altitudes(layer: Layer, settings: TerrainSettings, diagnostics: Diagnostics) -> Shapes:
    """Return the features with their `altitude` as Z. Without such a column, their own Z is kept."""
    values = ColumnReader(layer, settings, ["altitude"], diagnostics)
    points, owner = shapely.get_coordinates(layer.geometry, include_z=True, return_index=True)
    has_z = bool(np.nan_to_num(points[:, 2]).any())
    if not values.found and not has_z and "altitude" not in settings.columns:
        by_key = {squeeze(column): column for column in layer.attributes}
        if other := next((by_key[name] for name in _ALTITUDE_ALIASES if name in by_key), None):
            values.found["altitude"] = other
    if values.found or "altitude" in settings.defaults:
        stated = values.number("altitude", -np.inf, np.inf, units=LENGTHS)[owner]
        points[:, 2] = np.where(np.isnan(stated) & has_z, points[:, 2], stated)
    elif np.isnan(points[:, 2]).all():
        values.require("altitude", np.ones(len(layer), bool), 0)
        return layer.geometry[:0]
    is_wrong = ~((points[:, 2] >= MIN_ALTITUDE) & (points[:, 2] <= MAX_ALTITUDE)) | (
        points[:, 2] == settings.nodata
    )
    unusable = np.bincount(owner, is_wrong) > 0
    layer.warn(diagnostics, unusable, Message("no usable altitude; skipped."))
    others = points[~is_wrong & (points[:, 2] != 0), 2]
    if len(others) > len(points) / 2 and others.min() > _FAR_ABOVE_ZERO:
        at_zero = np.bincount(owner, points[:, 2] == 0) > 0
        problem = Message(
            "altitude 0, while all other points are above {lowest:.0f} m; skipped as missing values.",
            lowest=others.min(),
        )
        layer.warn(diagnostics, at_zero, problem)
        unusable |= at_zero
    shapes = shapely.set_coordinates(shapely.force_3d(layer.geometry), np.nan_to_num(points))
    return np.asarray(shapes[~unusable])


def sample_altitudes(heights: AltitudeFeatures, grid: TerrainGrid) -> NDArray[np.float32]:
    """Return the altitudes [m] at the nodes, with NaN outside the convex hull of the features.

    Contours give the surface. Height points and sloping lines add what they differ from it, linearly
    over triangles; where there are no contours, that is the whole altitude.
    """
    step = max(grid.spacing / 2, shapely.length(heights.shapes).sum() / limits.MAX_TERRAIN_POINTS)
    points, owner = shapely.get_coordinates(
        shapely.segmentize(heights.shapes, step), include_z=True, return_index=True
    )
    points[:, :2] -= (grid.x0, grid.y0)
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
    problem = Message("height points near the roads")
    limits.check_count(len(points), 3 * limits.MAX_TERRAIN_POINTS, problem, heights.place)
    if not Triangulation.spans_area(points[:, :2]):
        message = Message(
            "{place}: the height points lie on one line, so they do not define a surface. Add more points.",
            place=heights.place,
        )
        raise InputError(message)
    contours = mesh = None
    difference = points[:, 2].copy()
    if len(np.unique(points[on_contour, 2])) > 1 and Triangulation.spans_area(points[on_contour, :2]):
        contours = _ContourInterpolator(points[on_contour], step)
        difference[on_contour] = 0
        difference[~on_contour] -= contours.at(points[~on_contour, :2])[0]
    if contours is None or not on_contour.all():
        mesh = Triangulation(points[:, :2])
    altitude = np.empty(grid.shape, np.float32)
    for rows, nodes in grid.row_blocks():
        xy = nodes - (grid.x0, grid.y0)
        value, inside = contours.at(xy) if contours is not None else (np.zeros(len(xy)), True)
        value = np.where(inside, value, np.nan) if mesh is None else value + mesh.interpolate(difference, xy)
        altitude[rows] = value.reshape(-1, grid.shape[1])
    return altitude


class _ContourInterpolator:
    """An interpolator that weights two neighbouring contours by the distance to each.

    Plain triangles would be flat wherever all three corners lie on one contour, and make terraces of every
    spur and valley. Here they only determine between which two levels a place lies.
    """

    def __init__(self, points: Floats, step: float) -> None:
        self.points, self.mesh = points, Triangulation(points[:, :2])
        self.levels, level = np.unique(points[:, 2], return_inverse=True)
        self.trees = [KDTree(points[level == index, :2]) for index in range(len(self.levels))]
        corners = level[self.mesh.corners]
        self.low, self.high = corners.min(axis=1), corners.max(axis=1)
        self._fill_flat_triangles(step)

    def _fill_flat_triangles(self, step: float) -> None:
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
        # Around the open end of a contour lies its other side, which must not be mistaken for this one.
        rises = np.sign(self.high[other] + self.low[other] - 2 * self.low[own])
        behind = np.sign(np.bincount(group[own], rises * ~is_open, count))
        candidates = np.flatnonzero(is_open & ~is_inner & (rises != behind[group[own]]))
        candidates = candidates[np.argsort(width[candidates])]
        donor = np.full(count, -1)
        donor[group[own[candidates]]] = other[candidates]
        source = np.where(donor[group] >= 0, donor[group], np.arange(len(flat)))
        self.low, self.high = self.low[source], self.high[source]

    def at(self, xy: Floats) -> tuple[Floats, NDArray[np.bool_]]:
        """Return the altitudes [m], and which points lie among the contours. Others take the nearest."""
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
