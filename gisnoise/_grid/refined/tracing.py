"""Tracing the isolines of one block's mesh, and the rim of its mapped area."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import shapely

from gisnoise._common.arrays import Floats, Indices, Mask, group_and_rank
from gisnoise._grid.isolines import ContourSet
from gisnoise._grid.refined.loops import OUTSIDE, follow_lines
from gisnoise._grid.refined.mesh import CELL, Mesh, edge_ends, open_edges
from gisnoise._grid.refined.outlines import NO_BAND, Outlines

_CLEARANCE = 2e-3  # No node lies nearer to a band's edge [dB], so no ring shrinks to a point.
_TOLERANCE = 0.01  # How far thinning may move an isoline [cells].
_MAX_BEND = 0.7  # Below 1, the level rises all along an edge, and an isoline crosses it only once.
_TO_SECOND, _TO_THIRD = np.array([[1, 1, -2], [2, -1, -1]])  # From each half-edge to its triangle's others.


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
        self._mesh = mesh
        # Places [cells] and gradients are complex numbers, x + iy.
        self._cells = (mesh.nodes / CELL).view(np.complex128).ravel()
        self._slopes = np.ascontiguousarray(mesh.slopes, float).view(np.complex128)[..., 0]
        # Widened once, since NumPy would do it for each look-up of each layer.
        self._origin, self._end = mesh.origin.astype(np.intp), edge_ends(mesh.origin).astype(np.intp)
        self._mapped = mesh.kind != OUTSIDE
        self._whole, self._open = _Rim(mesh, self._end, self._mapped), open_edges(mesh.kind)
        self._used = np.zeros(len(mesh.nodes), bool)
        self._used[self._origin[self._whole.drawn]] = True

    def trace(self, layer: int, edges: Sequence[float]) -> ContourSet:
        """Return the isolines at `edges` [dB], which rise, and the bands between them."""
        return self.outlines(layer, edges).contours()

    def outlines(self, layer: int, edges: Sequence[float]) -> Outlines:
        """Return the isolines at `edges` [dB], which rise, and the rim of the area that has levels."""
        mesh, limits = self._mesh, np.array([-np.inf, *edges, np.inf])
        levels, rim = mesh.levels[:, layer].astype(float), self._whole
        if ((lacking := np.isnan(levels)) & self._used).any():
            rim = _Rim(mesh, self._end, self._mapped & ~lacking[mesh.origin].reshape(-1, 3).any(axis=1))
        if not len(rim.edges):
            return Outlines.of([])
        band = (levels >= limits[1:-1, None]).view(np.int8).sum(axis=0, dtype=np.int8)
        crossings = self._crossings(levels, self._slopes[:, layer], band, limits, rim)
        border = rim.cut(crossings, band, self._cells)
        for tolerance in (_TOLERANCE, 0.0):  # Thinning is given up in the rare case that it makes lines meet.
            cells, sides = Outlines.of([_isolines(crossings, rim, tolerance), border])
            outlines = Outlines(mesh.place(cells), sides)
            if shapely.is_simple(shapely.multilinestrings(outlines.lines())):
                break
        return outlines

    def _crossings(
        self, levels: Floats, slopes: np.ndarray, band: np.ndarray, limits: Floats, rim: "_Rim"
    ) -> _Crossings:
        """Return the crossings by which isolines enter triangles, and those by which they leave the map."""
        origin, twin = self._origin, self._mesh.twin
        at_start = band.take(origin)
        at_end = edge_ends(at_start)
        crossed = (((at_start < at_end) & rim.drawn) | ((at_start > at_end) & rim.on_rim)).nonzero()[0]
        first, last = at_start[crossed].astype(np.intp), at_end[crossed].astype(np.intp)
        counts, lowest = np.abs(last - first), np.minimum(first, last)
        base = np.empty(len(origin), np.int32)
        base[crossed] = counts.cumsum() - counts - lowest
        owner, rank = group_and_rank(counts)
        edge, lowest, counts, rising = crossed[owner], lowest[owner], counts[owner], (first < last)[owner]
        position, tail, head = lowest + rank, origin[edge], self._end[edge]
        low, high = np.where(rising, tail, head), np.where(rising, head, tail)
        floors, ceilings = limits[:-1] + _CLEARANCE, limits[1:] - _CLEARANCE
        bottom, top = (
            np.minimum(np.maximum(levels[node], floors[own]), ceilings[own])
            for node, own in ((low, lowest), (high, lowest + counts))
        )

        # Along an edge the level follows a parabola, bent as the gradients at its ends suggest.
        start, rise = self._cells[low], top - bottom
        step, turn = self._cells[high] - start, slopes[low] - slopes[high]
        bend = (turn.real * step.real + turn.imag * step.imag) / (2 * rise)
        smooth = ~rim.on_rim[edge] & self._open[edge] & self._open.take(twin[edge]) & ~np.isnan(bend)
        bend = np.where(smooth, bend.clip(-_MAX_BEND, _MAX_BEND), 0)
        share = (limits[position + 1] - bottom) / rise
        share = 2 * share / (1 + bend + np.sqrt((1 + bend) ** 2 - 4 * bend * share))
        beside = np.concatenate([[0], share, [1]])
        before, after = np.where(rank > 0, beside[:-2], 0), np.where(rank < counts - 1, beside[2:], 1)
        places = np.empty((len(edge), 3), np.complex128)
        for column, part in enumerate((share, 0.55 * share + 0.45 * before, 0.55 * share + 0.45 * after)):
            places[:, column] = start + part * step

        side = edge - edge // 3 * 3
        second, third = edge + _TO_SECOND[side], edge + _TO_THIRD[side]
        way_out = np.where(at_start[third] <= position, second, third)
        following = np.where(
            rising, base[np.where(rim.on_rim[way_out], way_out, twin[way_out])] + position, -1
        )
        along = np.where(rising, share, 1 - share)
        return _Crossings(edge, position, rising, along, places.view(float), following)


class _Rim:
    """The half-edges that bound the drawn triangles, in order round each loop, with the map on their left."""

    def __init__(self, mesh: Mesh, end: np.ndarray, triangles: Mask) -> None:
        self.drawn = np.repeat(triangles, 3)
        self.on_rim = self.drawn & ((mesh.twin < 0) | ~self.drawn.take(mesh.twin))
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
        self._ends = np.arange(len(self._nodes)) >= len(kept)

    def cut(self, crossings: _Crossings, band: np.ndarray, cells: np.ndarray) -> Outlines:
        """Return the rim [cells] as lines that end wherever an isoline does."""
        own = self.on_rim[crossings.edge].nonzero()[0].repeat(2)
        order = np.concatenate([self._order, 2.0 * self._rank[crossings.edge[own]] + crossings.along[own]])
        order = order.argsort(kind="stable")
        points = np.concatenate([cells[self._nodes].view(float).reshape(-1, 2), crossings.places[own, :2]])
        ends = np.concatenate([self._ends, np.arange(len(own)) % 2 == 0])
        left = np.concatenate([band[self._nodes], crossings.position[own] + crossings.rising[own]])
        sides = np.full(points.shape, NO_BAND, np.int8)
        sides[:, 0] = np.where(ends, NO_BAND, left)[order]
        return Outlines(points.take(order, 0), sides)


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


def _isolines(crossings: _Crossings, rim: _Rim, tolerance: float) -> Outlines:
    count = len(crossings.edge)
    # Lines that come in from the rim first; whatever is left then belongs to rings.
    starts = np.concatenate([np.flatnonzero(crossings.rising & rim.on_rim[crossings.edge]), np.arange(count)])
    kept, line = np.empty((2, 2 * count), np.intp)
    size = follow_lines(
        starts, crossings.following, crossings.places, tolerance, np.zeros(count, bool), kept, line
    )
    kept, line, sides = kept[:size], line[:size], np.empty((size, 2), np.int8)
    sides[:, 0] = crossings.position[kept]
    sides[:, 1] = sides[:, 0] + 1
    sides[:-1][line[1:] != line[:-1]] = sides[-1:] = NO_BAND
    return Outlines(crossings.places.take(kept, 0)[:, :2], sides)
