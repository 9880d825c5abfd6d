"""The triangle mesh of one block, and the constrained Delaunay triangulation that builds it.

Blocks are fixed on the grid, whatever the tiles, so that no setting of a run can change a mesh.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gisnoise._common.arrays import Floats, Indices, Mask
from gisnoise._grid.grid import Window
from gisnoise._grid.refined.loops import CELL as CELL
from gisnoise._grid.refined.loops import OPEN, OUTSIDE, fit_gradients, insert_nodes, list_edges

BLOCK_CELLS = 128
SIDE = BLOCK_CELLS * CELL
# The first nodes lie on multiples of this, so that an edge can be halved exactly nine times.
QUANTUM = 1 << 9
_LONG = 1.5  # More than a cell's diagonal, and than any edge of the rows beside a screen [cells].

Block = tuple[int, int]
"""The row and column of a block."""
Nodes = NDArray[np.int64]
"""Rows of x and y in the mesh's units."""


def block_window(block: Block) -> Window:
    """Return a block's cells."""
    return Window(block[0] * BLOCK_CELLS, block[1] * BLOCK_CELLS, BLOCK_CELLS, BLOCK_CELLS)


def block_corner(block: Block) -> Floats:
    """Return x and y of a block's south-west corner [cells]."""
    return np.array([block[1], -block[0] - 1], float) * BLOCK_CELLS


def node_keys(nodes: Nodes) -> NDArray[np.int64]:
    """Return one number for each place."""
    return nodes[:, 1] << 31 | nodes[:, 0]


def is_centre(nodes: NDArray[Any]) -> Mask:
    """Return which nodes are the centre of a cell."""
    return (nodes[:, 0] & CELL - 1 == CELL // 2) & (nodes[:, 1] & CELL - 1 == CELL // 2)


def find(keys: NDArray[Any], among: NDArray[Any]) -> Indices:
    """Return the index of each key in `among`, or −1."""
    if not len(among):
        return np.full(len(keys), -1)
    order = np.argsort(among, kind="stable")
    index = order[np.searchsorted(among[order], keys) % len(among)]
    return np.where(among[index] == keys, index, -1)


def edge_ends(origin: NDArray[np.int32]) -> NDArray[np.int32]:
    """Return the node at which each half-edge ends."""
    end = np.empty_like(origin)
    end[:-1], end[2::3] = origin[1:], origin[::3]
    return end


def best_of_triangles(edges: NDArray[np.int32], twins: NDArray[np.int32], worth: Floats) -> Mask:
    """Return which edges are worth most in both of their triangles."""
    best = np.zeros(max(edges.max(initial=0), twins.max(initial=0)) // 3 + 1)
    for half in (edges, twins):
        np.maximum.at(best, half // 3, worth)
    return (worth >= best[edges // 3]) & (worth >= best[twins // 3])


def _extended(array: NDArray[Any], count: int) -> NDArray[Any]:
    return np.concatenate([array, np.zeros(count, array.dtype)])


class Triangulation:
    """A triangulation of a block's square that grows node by node. `loops` describes its arrays."""

    def __init__(self) -> None:
        self.nodes: Nodes = np.array([[0, 0], [SIDE, 0], [SIDE, SIDE], [0, SIDE]], np.int64)
        self.grain: Floats = np.zeros((4, 2))
        self.origin = np.array([0, 1, 2, 0, 2, 3], np.int32)
        self.twin = np.array([-1, -1, 3, 2, -1, -1], np.int32)
        self.fixed: NDArray[np.uint8] = np.zeros(6, np.uint8)
        self.kind: NDArray[np.uint8] = np.zeros(2, np.uint8)

    def insert(self, nodes: Nodes, grain: Floats | None = None) -> Mask:
        """Add nodes that differ from each other and from those present, and return whose edges changed."""
        first, count, room = len(self.nodes), len(self.kind), 2 * len(nodes)
        self.nodes = np.concatenate([self.nodes, nodes])
        self.grain = np.concatenate([self.grain, np.zeros(nodes.shape) if grain is None else grain])
        origin, twin = _extended(self.origin, 3 * room), _extended(self.twin, 3 * room)
        fixed, kind = _extended(self.fixed, 3 * room), _extended(self.kind, room)
        x, y = self.nodes.T
        touched, work = np.zeros(len(x), bool), np.empty(len(x) + 32, np.int64)
        count = insert_nodes(x, y, self.grain, first, origin, twin, fixed, kind, count, touched, work)
        self.origin, self.twin, self.fixed = origin[: 3 * count], twin[: 3 * count], fixed[: 3 * count]
        self.kind = kind[:count]
        return touched

    def include(self, nodes: Nodes) -> Indices:
        """Add those of the nodes that are new, and return the index of each."""
        keys = node_keys(nodes)
        new = np.flatnonzero(find(keys, node_keys(self.nodes)) < 0)
        self.insert(nodes[new[np.sort(np.unique(keys[new], return_index=True)[1])]])
        return find(keys, node_keys(self.nodes))

    def constrain(self, segments: Nodes) -> None:
        """Make `segments`, of shape (segments, 2, 2), edges that no flip removes.

        One that is no edge yet is halved until its parts are. Segments that cross give way to each other.
        """
        pairs = self.include(segments.reshape(-1, 2)).reshape(-1, 2)
        while len(pairs := pairs[pairs[:, 0] != pairs[:, 1]]):
            end = edge_ends(self.origin)
            present = np.minimum(self.origin, end).astype(np.int64) << 31 | np.maximum(self.origin, end)
            edge = find(pairs.min(axis=1) << 31 | pairs.max(axis=1), present)
            found = edge[edge >= 0]
            twins = self.twin[found]
            self.fixed[found] = self.fixed[twins[twins >= 0]] = 1
            pairs = pairs[edge < 0]
            doubled = self.nodes[pairs].sum(axis=1)
            exact = (doubled % 8 == 0).all(axis=1)
            if not exact.any():
                return
            middle, pairs = self.include(doubled[exact] // 2), pairs[exact]
            pairs = np.column_stack([pairs[:, 0], middle, middle, pairs[:, 1]]).reshape(-1, 2)


@dataclass(frozen=True)
class Mesh:
    """Levels [dB(A)] of shape (nodes, layers) on the triangles of a block. `loops` describes the arrays."""

    block: Block
    spacing: float
    nodes: Nodes
    origin: NDArray[np.int32]
    twin: NDArray[np.int32]
    kind: NDArray[np.uint8]
    levels: NDArray[np.float32]

    @cached_property
    def slopes(self) -> Floats:
        """The gradients [dB per cell], of shape (nodes, layers, 2)."""
        gradients, everywhere = Gradients(*self.levels.shape), np.ones(len(self.nodes), bool)
        edges = list_open_edges(self, np.zeros(self.nodes.shape), everywhere)
        return gradients.update(*edges, np.ascontiguousarray(self.levels), everywhere)

    def place(self, cells: Floats) -> Floats:
        """Return x and y [m] of positions that count cells from the block's corner."""
        return (cells + block_corner(self.block)) * self.spacing

    def irregular_triangles(self) -> NDArray[np.int32]:
        """Return the corners of the mapped triangles, except the pairs that just join four cells' centres."""
        corners = self.origin.reshape(-1, 3)[self.kind != OUTSIDE]
        plan = self.nodes[corners]
        low = plan.min(axis=1)
        half = is_centre(self.nodes)[corners].all(axis=1) & (plan.max(axis=1) - low == CELL).all(axis=1)
        square = low // CELL @ [1, BLOCK_CELLS + 1]
        halves = np.bincount(square, half)
        return corners[~half | (halves[square] < 2)]

    def with_layer(self, layer: int) -> "Mesh":
        """Return the mesh with this layer alone."""
        return replace(self, levels=self.levels[:, layer : layer + 1])

    def unstretched(self) -> "Mesh":
        """Return the same nodes without the grain: long edges in the open are flipped until Delaunay."""
        origin, twin, halves = self.origin.copy(), self.twin.copy(), np.arange(len(self.twin), dtype=np.int32)
        after, before = edge_ends(halves), edge_ends(edge_ends(halves))
        cells, is_open = (self.nodes / CELL).view(np.complex128).ravel(), open_edges(self.kind)
        edge = halves[is_open]
        while len(edge):
            edge = edge[(edge < twin[edge]) & is_open[twin[edge]]]
            other = twin[edge]
            a, b, c, d = (cells[origin[half]] for half in (edge, other, before[edge], before[other]))
            # An edge is not Delaunay if the two angles opposite it add up to more than half a turn.
            wrong = (((b - c) * (a - d) * ((a - c) * (b - d)).conj()).imag < -1e-6) & (np.abs(b - a) > _LONG)
            edge, other, changed = edge[wrong], other[wrong], np.zeros(len(self.kind), bool)
            changed[edge // 3] = changed[other // 3] = True
            rank = np.abs(b - a)[wrong].argsort(kind="stable").argsort()
            first = best_of_triangles(edge, other, np.asarray(rank + 1, np.float64))
            edge, other = edge[first], other[first]
            origin[after[edge]], origin[after[other]] = origin[before[other]], origin[before[edge]]
            moved = np.append(halves, np.int32(-1))
            moved[edge], moved[other] = after[edge], after[other]
            moved[after[edge]], moved[after[other]] = other, edge
            twin[moved[:-1]] = moved[twin]
            again = changed.repeat(3)
            edge = halves[(again | again[twin]) & is_open]
        return replace(self, origin=origin, twin=twin)

    def pack(self) -> dict[str, NDArray[Any]]:
        """Return the arrays from which `unpack` makes the mesh again."""
        origin = self.origin.astype(np.uint16) if len(self.nodes) <= 1 << 16 else self.origin
        return {
            "nodes": self.nodes.astype(np.int32),
            "origin": origin,
            "kind": self.kind,
            "levels": self.levels,
        }

    @classmethod
    def unpack(cls, block: Block, spacing: float, arrays: dict[str, NDArray[Any]]) -> "Mesh":
        """Return the mesh that was packed."""
        origin = arrays["origin"].astype(np.int32)
        start, end = origin.astype(np.int64), edge_ends(origin).astype(np.int64)
        twin = find(end << 31 | start, start << 31 | end).astype(np.int32)
        return cls(
            block, spacing, arrays["nodes"].astype(np.int64), origin, twin, arrays["kind"], arrays["levels"]
        )


def list_open_edges(
    net: Triangulation | Mesh, grain: Floats, stale: Mask
) -> tuple[NDArray[np.int32], Floats]:
    """Return the edges in the open that have a `stale` end, and their steps, as `loops.list_edges` does."""
    most = len(net.nodes) + len(net.kind)  # By Euler's formula.
    edges, steps = np.empty((most, 4), np.int32), np.empty((most, 3))
    count = list_edges(net.nodes, grain, net.origin, net.twin, net.kind, stale, edges, steps)
    return edges[:count], steps[:count]


class Gradients:
    """The gradients at the nodes of a mesh that may grow. It starts with room for so many `nodes`."""

    def __init__(self, nodes: int, layers: int) -> None:
        self._slopes, self._sums = np.empty((nodes, layers, 2)), np.empty((nodes, 3 + 2 * layers))

    def update(
        self, edges: NDArray[np.int32], steps: Floats, levels: NDArray[np.float32], stale: Mask
    ) -> Floats:
        """Fit the `stale` nodes again, and return all gradients [dB per cell], by node, layer and axis."""
        if len(levels) > len(self._slopes):
            self._slopes = np.resize(self._slopes, (2 * len(levels), *self._slopes.shape[1:]))
            self._sums = np.empty((2 * len(levels), self._sums.shape[1]))
        fit_gradients(edges, steps, levels, stale, self._sums, self._slopes)
        return self._slopes[: len(levels)]


def open_edges(kind: NDArray[np.uint8]) -> Mask:
    """Return which half-edges belong to a triangle in the open."""
    return np.repeat(kind == OPEN, 3)
