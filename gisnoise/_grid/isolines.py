"""Isolines and bands of one window of a surface.

Coordinates count the surface's nodes: x eastwards and y southwards from the frame's corner. They are
rounded to a binary fraction, so that an isoline, the two bands beside it and their continuations in the
next window all share their vertices exactly.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import contourpy
import numpy as np
import shapely
from numpy.typing import NDArray

Points = NDArray[np.float64]
Geometries = NDArray[np.object_]

_ROUNDING = 2.0**20
# No node lies nearer to a band's edge [dB], so no ring shrinks to a point.
_CLEARANCE = 1e-3
# How far thinning may move an isoline [cells].
_TOLERANCE = 0.01


class ContourSet(NamedTuple):
    """Isolines, by the index of their level among the edges, and bands, by their index from the quietest."""

    isolines: dict[int, Geometries]
    bands: dict[int, Geometries]


def trace(
    nodes: NDArray[np.float32], corner: tuple[int, int], steps: int, edges: Sequence[float]
) -> ContourSet:
    """Contour `nodes`, whose first lies at `corner` (x, y), with `steps` of them to a cell's side."""
    levels = _clear_of_edges(nodes, edges)
    lowest, highest = np.searchsorted(edges, [np.nanmin(levels), np.nanmax(levels)]).tolist()
    generator: Any = contourpy.contour_generator(
        z=np.ma.masked_invalid(levels, copy=False),
        corner_mask=False,
        line_type="ChunkCombinedOffset",
        fill_type="ChunkCombinedOffsetOffset",
    )
    contours, dropped = ContourSet({}, {}), {}
    for position in range(lowest, highest):
        (points,), (offsets,) = generator.lines(edges[position])
        if points is not None:
            points, line = _placed(points, corner), _part_indices(offsets)
            keep = _kept_vertices(points, offsets.astype(int), steps)
            contours.isolines[position] = shapely.linestrings(points[keep], indices=line[keep])
            dropped[position] = _as_keys(points[~keep])
    limits = [-np.inf, *edges, np.inf]
    for position in range(lowest, highest + 1):
        (points,), (offsets,), (outers,) = generator.filled(limits[position], limits[position + 1])
        if points is not None:
            points, ring = _placed(points, corner), _part_indices(offsets)
            gone = [dropped[side] for side in (position - 1, position) if side in dropped]
            keep = ~_on_straight_border(points, ring)
            if gone:
                keep &= ~_is_among(_as_keys(points), np.concatenate(gone))
            rings = shapely.linearrings(points[keep], indices=ring[keep])
            contours.bands[position] = _valid_polygons(shapely.polygons(rings, indices=_part_indices(outers)))
    return contours


def _valid_polygons(shapes: Geometries) -> Geometries:
    """Return valid single polygons.

    A ring that touches itself, at the corner of two empty cells, is split.
    """
    broken = ~shapely.is_valid(shapes)
    shapes[broken] = shapely.make_valid(shapes[broken], method="structure", keep_collapsed=False)
    parts = shapely.get_parts(shapes)
    return parts[~shapely.is_empty(parts)]


def _clear_of_edges(nodes: NDArray[np.float32], edges: Sequence[float]) -> NDArray[np.float64]:
    """Move levels off the bands' edges. A band includes its lower edge, so a level on it moves up."""
    levels = nodes.astype(float)
    # The edges are whole decibels.
    close = np.flatnonzero(np.abs(nodes - np.rint(nodes)) < _CLEARANCE)
    close = close[np.isin(np.rint(levels.flat[close]), edges)]
    edge = np.rint(levels.flat[close])
    levels.flat[close] = edge + np.where(levels.flat[close] >= edge, _CLEARANCE, -_CLEARANCE)
    return levels


def _placed(points: Points, corner: tuple[int, int]) -> Points:
    return np.rint(points * _ROUNDING) / _ROUNDING + corner


def _part_indices(offsets: NDArray[np.uint32]) -> NDArray[np.intp]:
    return np.repeat(np.arange(len(offsets) - 1), np.diff(offsets))


def _as_keys(points: Points) -> NDArray[np.complex128]:
    return np.ascontiguousarray(points).view(np.complex128).ravel()


def _is_among(keys: NDArray[np.complex128], others: NDArray[np.complex128]) -> NDArray[np.bool_]:
    if not others.size:
        return np.zeros(keys.size, bool)
    others = np.sort(others)
    return others[np.searchsorted(others, keys) % others.size] == keys


def _kept_vertices(points: Points, offsets: NDArray[np.intp], steps: int) -> NDArray[np.bool_]:
    """Return which vertices Douglas–Peucker simplification keeps. No cell's centre changes sides."""
    tolerance = _TOLERANCE * steps
    by_centre = np.abs(points % steps - steps / 2).max(axis=1) < 1.5 * tolerance
    keep = by_centre | np.roll(by_centre, 1) | np.roll(by_centre, -1)
    first, last = offsets[:-1], offsets[1:] - 1
    for thirds in range(4):
        keep[first + (last - first) * thirds // 3] = True
    # Each run from one kept vertex to the next is simplified alone. Z carries the vertices' numbers.
    fixed = np.flatnonzero(keep)
    begin, size = fixed[:-1][np.diff(fixed) > 1], np.diff(fixed)[np.diff(fixed) > 1] + 1
    if begin.size:
        run = np.repeat(np.arange(begin.size), size)
        vertex = np.arange(run.size) + (begin - (np.cumsum(size) - size))[run]
        runs = shapely.linestrings(np.column_stack([points[vertex], vertex]), indices=run)
        thinned = shapely.simplify(runs, tolerance, preserve_topology=False)
        keep[shapely.get_coordinates(thinned, include_z=True)[:, 2].astype(int)] = True
    return keep


def _on_straight_border(points: Points, ring: NDArray[np.intp]) -> NDArray[np.bool_]:
    """Return which vertices lie within a straight edge of the mapped area or of the window."""
    straight = np.zeros(len(points), bool)
    middle = points[1:-1]
    level_with = ((points[:-2] == middle) & (middle == points[2:])).any(axis=1)
    straight[1:-1] = level_with & (middle % 1 == 0).all(axis=1) & (ring[:-2] == ring[2:])
    return straight
