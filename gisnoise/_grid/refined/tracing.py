"""Isolines and bands of one block's mesh, in the working CRS.

Each isoline has the louder side on its right. Bands are the faces between the isolines and the rim of the
mapped area, so they share their vertices, and leave neither gaps nor overlaps.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import shapely

from gisnoise._common.arrays import Floats, Indices, Mask, Shapes, group_and_rank
from gisnoise._grid.isolines import ContourSet
from gisnoise._grid.refined.loops import OUTSIDE, follow_lines
from gisnoise._grid.refined.mesh import CELL, Mesh, edge_ends, find, open_edges

_CLEARANCE = 2e-3  # No node lies nearer to a band's edge [dB], so no ring shrinks to a point.
_TOLERANCE = 0.01  # How far thinning may move an isoline [cells].
_MAX_BEND = 0.7  # Below 1, the level rises all along an edge, and an isoline crosses it only once.


class _Lines(NamedTuple):
    """Vertices [cells], each with its line, and the bands left and right of the segment that it starts."""

    points: Floats
    line: Indices
    left: Indices
    right: Indices


class _Crossings(NamedTuple):
    """Where isolines cross half-edges. `along` is the share of the half-edge's length before the crossing."""

    edge: Indices
    position: Indices
    rising: Mask
    along: Floats
    places: Floats
    following: Indices


class Tracer:
    """Traces the layers of one mesh."""

    def __init__(self, mesh: Mesh) -> None:
        self._mesh, self._cells = mesh, mesh.nodes / CELL
        # Widened once, since NumPy would do it for each look-up of each layer.
        self._origin, self._end = mesh.origin.astype(np.intp), edge_ends(mesh.origin).astype(np.intp)
        self._mapped = mesh.kind != OUTSIDE
        self._used = np.zeros(len(mesh.nodes), bool)
        self._used[mesh.origin[np.repeat(self._mapped, 3)]] = True
        self._open = open_edges(mesh.kind)
        self._whole = _Rim(mesh, self._end, self._mapped)

    def trace(self, layer: int, edges: Sequence[float]) -> ContourSet:
        """Return the isolines at `edges` [dB], which rise, and the bands between them."""
        mesh, limits = self._mesh, np.array([-np.inf, *edges, np.inf])
        levels, rim = mesh.levels[:, layer].astype(float), self._whole
        if (lacking := np.isnan(levels))[self._used].any():
            rim = _Rim(mesh, self._end, self._mapped & ~lacking[mesh.origin].reshape(-1, 3).any(axis=1))
        if not len(rim.edges):
            return ContourSet({}, {})
        levels[lacking] = 0
        band = np.searchsorted(limits[1:-1], levels, side="right").astype(np.int8)
        levels = levels.clip(limits[band] + _CLEARANCE, limits[band + 1] - _CLEARANCE)
        crossings = self._crossings(levels, mesh.slopes[:, layer], band, limits[1:-1], rim)
        border = rim.cut(crossings, band, self._cells)
        for tolerance in (_TOLERANCE, 0.0):  # Thinning is given up in the rare case that it spoils a face.
            isolines = _isolines(crossings, rim, tolerance)
            positions = isolines.left[np.flatnonzero(np.diff(isolines.line, prepend=-1))]
            numbered = border._replace(line=border.line + len(positions))
            lines = _Lines(*(np.concatenate(pair) for pair in zip(isolines, numbered, strict=True)))
            lines = lines._replace(points=mesh.place(lines.points))
            shapes = shapely.linestrings(lines.points, indices=lines.line)
            faces, *left_over = shapely.polygonize_full(shapes)
            faces = shapely.get_parts(faces)
            if shapely.is_empty(left_over).all() and shapely.is_valid(faces).all():
                break
        bands = _by_position(faces, _bands_of(faces, lines))
        return ContourSet(_by_position(shapes[: len(positions)], positions), bands)

    def _crossings(
        self, levels: Floats, slopes: Floats, band: np.ndarray, edges: Floats, rim: "_Rim"
    ) -> _Crossings:
        """Return the crossings by which isolines enter triangles, and those by which they leave the map."""
        origin, twin = self._origin, self._mesh.twin
        at_start, at_end = band.take(origin), band.take(self._end)
        crossed = np.flatnonzero(((at_start < at_end) & rim.drawn) | ((at_start > at_end) & rim.on_rim))
        counts = np.abs(at_end[crossed] - at_start[crossed]).astype(np.intp)
        lowest = np.minimum(at_start[crossed], at_end[crossed])
        base = np.empty(len(origin), np.intp)
        base[crossed] = np.cumsum(counts) - counts - lowest
        owner, rank = group_and_rank(counts)
        edge, position = crossed[owner], lowest[owner] + rank
        rising = at_start[edge] < at_end[edge]
        tail, head = origin[edge], self._end[edge]
        low, high = np.where(rising, tail, head), np.where(rising, head, tail)

        # Along an edge the level follows a parabola, bent as the gradients at its ends suggest.
        start, rise = self._cells.take(low, 0), levels[high] - levels[low]
        step, turn = self._cells.take(high, 0) - start, slopes.take(low, 0) - slopes.take(high, 0)
        bend = np.nan_to_num((turn[:, 0] * step[:, 0] + turn[:, 1] * step[:, 1]) / (2 * rise))
        bend = bend.clip(-_MAX_BEND, _MAX_BEND) * (
            ~rim.on_rim[edge] & self._open[edge] & self._open[twin[edge]]
        )
        share = (edges[position] - levels[low]) / rise
        share = 2 * share / (1 + bend + np.sqrt((1 + bend) ** 2 - 4 * bend * share))
        before = np.where(rank > 0, np.roll(share, 1), 0)
        after = np.where(rank < counts[owner] - 1, np.roll(share, -1), 1)
        places = np.empty((len(edge), 6))
        for column, part in enumerate((share, 0.55 * share + 0.45 * before, 0.55 * share + 0.45 * after)):
            places[:, 2 * column] = start[:, 0] + part * step[:, 0]
            places[:, 2 * column + 1] = start[:, 1] + part * step[:, 1]

        side = edge - edge // 3 * 3
        second, third = edge + np.take([1, 1, -2], side), edge + np.take([2, -1, -1], side)
        way_out = np.where(at_start[third] <= position, second, third)
        following = np.where(
            rising, base[np.where(rim.on_rim[way_out], way_out, twin[way_out])] + position, -1
        )
        return _Crossings(edge, position, rising, np.where(rising, share, 1 - share), places, following)


class _Rim:
    """The half-edges that bound the drawn triangles, in order round each loop, with the map on their left."""

    def __init__(self, mesh: Mesh, end: np.ndarray, triangles: Mask) -> None:
        self.drawn = np.repeat(triangles, 3)
        self.on_rim = self.drawn & ((mesh.twin < 0) | ~self.drawn[mesh.twin])
        edges = np.flatnonzero(self.on_rim)
        following = np.empty(len(edges), np.intp)
        following[np.argsort(end[edges], kind="stable")] = np.argsort(mesh.origin[edges], kind="stable")
        order, starts = _loops(following.tolist())
        self.edges = edges = edges[order]
        self._rank = np.empty(len(end), np.intp)
        self._rank[edges] = np.arange(len(edges))

        node, opens = mesh.origin[edges], np.zeros(len(edges), bool)
        opens[starts] = True
        # Lines must end where the rim touches itself.
        breaks = opens | (np.bincount(node)[node] > 1)
        step = mesh.nodes[end[edges]] - mesh.nodes[node]
        kept = np.flatnonzero(
            breaks | (step[:, 0] * np.roll(step[:, 1], 1) != step[:, 1] * np.roll(step[:, 0], 1))
        )
        last = np.flatnonzero(np.roll(breaks, -1))
        self._nodes = np.concatenate([node[kept], end[edges[last]]])
        self._order = np.concatenate([2.0 * kept, 2.0 * last + 1.5])
        self._opens = np.concatenate([breaks[kept], np.zeros(len(last), bool)])

    def cut(self, crossings: _Crossings, band: np.ndarray, cells: Floats) -> _Lines:
        """Return the rim as lines that end wherever an isoline does."""
        own = np.flatnonzero(self.on_rim[crossings.edge]).repeat(2)
        order = np.concatenate([self._order, 2.0 * self._rank[crossings.edge[own]] + crossings.along[own]])
        order = np.argsort(order, kind="stable")
        points = np.concatenate([cells[self._nodes], crossings.places[own, :2]])
        opens = np.concatenate([self._opens, np.arange(len(own)) % 2 == 1])
        left = np.concatenate([band[self._nodes], crossings.position[own] + crossings.rising[own]])
        return _Lines(points[order], np.cumsum(opens[order]) - 1, left[order], np.full(len(order), -1))


def _loops(following: list[int]) -> tuple[list[int], list[int]]:
    """Return the items of a permutation loop by loop, and where each loop starts."""
    order: list[int] = []
    starts = []
    for item in range(len(following)):
        if following[item] >= 0:
            starts.append(len(order))
            at = item
            while following[at] >= 0:
                order.append(at)
                following[at], at = -1, following[at]
    return order, starts


def _isolines(crossings: _Crossings, rim: _Rim, tolerance: float) -> _Lines:
    count = len(crossings.edge)
    # Lines that come in from the rim first; whatever is left then belongs to rings.
    starts = np.concatenate([np.flatnonzero(crossings.rising & rim.on_rim[crossings.edge]), np.arange(count)])
    kept, line = np.empty((2, 2 * count), np.intp)
    size = follow_lines(
        starts, crossings.following, crossings.places, tolerance, np.zeros(count, bool), kept, line
    )
    position = crossings.position[kept[:size]]
    return _Lines(crossings.places.take(kept[:size], 0)[:, :2], line[:size], position, position + 1)


def _bands_of(faces: Shapes, lines: _Lines) -> Indices:
    """Return the band of each face between the lines, which one of its segments tells."""
    rings = shapely.get_exterior_ring(faces)
    sizes = shapely.get_num_coordinates(rings)
    corners, first = shapely.get_coordinates(rings).view(np.complex128).ravel(), np.cumsum(sizes) - sizes
    points = lines.points.view(np.complex128).ravel()
    starts = np.flatnonzero(lines.line[1:] == lines.line[:-1])
    middles, wanted = points[starts] + points[starts + 1], corners[first] + corners[first + 1]
    few = np.flatnonzero(np.isin(middles.real, wanted.real))
    segment = starts[few[find(wanted, middles[few])]]
    on_left = (points[segment] == corners[first]) == shapely.is_ccw(rings)
    return np.where(on_left, lines.left[segment], lines.right[segment])


def _by_position(shapes: Shapes, positions: Indices) -> dict[int, Shapes]:
    return {position: shapes[positions == position] for position in sorted(set(positions.tolist()) - {-1})}
