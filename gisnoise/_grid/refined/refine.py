"""Building the mesh of one block: its cells and walls first, then nodes wherever an isoline is uncertain.

What happens on a block's border depends only on the levels there, so that two blocks agree where they meet.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from gisnoise._common.arrays import Floats, Indices, Mask
from gisnoise._grid.refined.loops import OPEN, OUTSIDE, SOLID, rate_edges
from gisnoise._grid.refined.mesh import (
    BLOCK_CELLS,
    CELL,
    Block,
    Mesh,
    Nodes,
    Triangulation,
    block_corner,
    edge_ends,
    find,
    node_keys,
    open_edges,
    update_slopes,
)
from gisnoise._grid.refined.walls import Walls, outline_segments
from gisnoise._grid.sampling import Levels, LevelSource
from gisnoise.settings.maps import BAND_WIDTH

_ROUNDS = 6
_SHORTEST, _SHORTEST_METRES = 1 / 10, 0.25  # No edge shorter than both is halved [cells, m].


class Rules(NamedTuple):
    """When an edge is halved. Its *error* is how far the level along it may stray from a straight line."""

    shift: float  # The most that the error may move an isoline that runs beside a road [cells].
    flat: float  # A gradient below which that matters less and less [dB per cell].
    parallel: float = 0.1  # The tangent of the angle within which gradients are those beside a road.
    at_isoline: float = 0.35  # The largest error near an isoline [dB].
    margin: float = 3.0  # An isoline is near if it lies within so many errors.
    anywhere: float = 1.0  # The largest error elsewhere [dB].
    band: float = float(BAND_WIDTH)


class Sampler(NamedTuple):
    """The levels at a block's nodes."""

    block: Block
    spacing: float
    walls: Walls
    source: LevelSource

    def place(self, nodes: NDArray[np.number]) -> Floats:
        """Return x and y [m] of nodes."""
        return (nodes / CELL + block_corner(self.block)) * self.spacing

    def levels(self, nodes: Nodes, silent: Mask) -> Levels:
        """Return levels that depend on the nodes' places alone. The layers that are `silent` may stay NaN.

        Bands run on under buildings, so a node in one takes the level outside the nearest wall. They also
        fill each cell that has a level, so a node just out of range takes that of the loudest cell beside it.
        """
        points = self.place(nodes)
        if self.walls and (inside := self.source.indoors(points)).any():
            points[inside] = self.walls.way_out(points[inside])
        levels = self.source.layers(points)
        if len(lacking := np.flatnonzero(np.isnan(levels[:, ~silent]).any(axis=1))):
            beside = (nodes[lacking, None] - np.array([[0, 0], [0, 1], [1, 0], [1, 1]])) // CELL
            cells, index = np.unique(beside.reshape(-1, 2), axis=0, return_inverse=True)
            around = self.source.layers(self.place(cells * CELL + CELL // 2))[index.reshape(-1, 4)]
            levels[lacking] = np.where(np.isnan(levels[lacking]), np.fmax.reduce(around, 1), levels[lacking])
        return levels


def refine_block(sampler: Sampler, is_open: Mask, in_building: Mask, cell_levels: Levels) -> Mesh:
    """Return the mesh over a block's cells. `cell_levels` are those of the open cells, in row order."""
    heard = ~np.isnan(cell_levels).all(axis=1)
    silent = np.isnan(cell_levels).all(axis=0)
    rows, columns = (index[heard] for index in np.nonzero(is_open))
    mapped = in_building.copy()
    mapped[rows, columns] = True
    net = _first_triangles(sampler, mapped)

    # Coarse to fine, which takes far fewer flips than row by row.
    order = np.argsort(-((rows | columns | 16) & -(rows | columns | 16)).astype(np.int8), kind="stable")
    centres = np.column_stack([columns, BLOCK_CELLS - 1 - rows])[order] * CELL + CELL // 2
    new = find(node_keys(centres), node_keys(net.nodes)) < 0
    used = np.unique(net.origin.reshape(-1, 3)[net.kind != OUTSIDE])
    levels = np.full((len(net.nodes), len(silent)), np.nan, np.float32)
    levels[used] = sampler.levels(net.nodes[used], silent)
    net.insert(centres[new])
    levels = np.concatenate([levels, cell_levels[heard][order[new]]])

    spacing = sampler.spacing
    rules = Rules(shift=0.2 / min(spacing, 10), flat=0.02 * spacing)
    slopes, stale = np.zeros((*levels.shape, 2)), np.ones(len(levels), bool)
    for _ in range(_ROUNDS):
        update_slopes(net.nodes, net.origin, net.kind, levels, stale, slopes)
        if not len(middles := _next_nodes(net, levels, slopes, stale, rules, spacing)):
            break
        known = len(levels)
        net.insert(middles)
        levels = np.concatenate([levels, sampler.levels(middles, silent)])
        slopes = np.concatenate([slopes, np.zeros((len(middles), *slopes.shape[1:]))])
        stale = np.zeros(len(levels), bool)
        stale[known:] = stale[edge_ends(net.origin)[net.origin >= known]] = True
    return Mesh(sampler.block, spacing, net.nodes, net.origin, net.twin, net.kind, levels)


def _first_triangles(sampler: Sampler, mapped: Mask) -> Triangulation:
    """Return the triangles between the outline and the walls, each of which is all of one kind."""
    net = Triangulation()
    net.constrain(outline_segments(mapped))
    if sampler.walls:
        net.constrain(sampler.walls.segments(sampler.block, mapped))
    middles = net.nodes[net.origin].reshape(-1, 3, 2).sum(axis=1) / 3
    column, row = (middles // CELL).astype(int).clip(0, BLOCK_CELLS - 1).T
    net.kind[:] = np.where(mapped[BLOCK_CELLS - 1 - row, column], OPEN, OUTSIDE)
    if sampler.walls:
        net.kind[(net.kind == OPEN) & sampler.walls.contain(sampler.place(middles))] = SOLID
    return net


def _next_nodes(
    net: Triangulation, levels: Levels, slopes: Floats, stale: Mask, rules: Rules, spacing: float
) -> Nodes:
    """Return the middles of each triangle's most urgent edge, and of the border's edges that need one."""
    x, y = np.ascontiguousarray(net.nodes.T) / CELL
    ends, is_open = edge_ends(net.origin), open_edges(net.kind)
    # Each edge is rated once: by its half in the open, or by the first of two.
    edges = np.flatnonzero(is_open & (stale[net.origin] | stale[ends]))
    twins = net.twin[edges]
    edges = edges[(twins < 0) | (edges < twins) | ~is_open[twins]]
    start, end, urgency = net.origin[edges], ends[edges], np.empty(len(edges))
    rate_edges(x, y, start, end, levels, slopes, rules, urgency)
    on_border = net.twin[edges] < 0
    urgency[on_border] = 2
    edges, start, end, urgency, on_border = (
        values[urgency > 1] for values in (edges, start, end, urgency, on_border)
    )
    length = np.hypot(x[end] - x[start], y[end] - y[start])
    doubled = net.nodes[start] + net.nodes[end]
    possible = (length > max(_SHORTEST, _SHORTEST_METRES / spacing)) & (doubled % 2 == 0).all(axis=1)

    chosen = np.flatnonzero(possible & on_border)
    chosen = chosen[_border_needs_node(levels[start[chosen]], levels[end[chosen]], length[chosen], rules)]
    inner = np.flatnonzero(possible & ~on_border)
    best = _best_of_triangles(edges[inner], net.twin[edges[inner]], urgency[inner] * length[inner])
    middles = doubled[np.concatenate([chosen, inner[best]])] // 2
    # In strips, so that each node is near the one before it.
    return middles[np.lexsort((middles[:, 1], middles[:, 0], middles[:, 1] // (4 * CELL)))]


def _best_of_triangles(edges: Indices, twins: NDArray[np.int32], worth: Floats) -> Mask:
    """Return which edges are worth most in both of their triangles."""
    best = np.zeros(max(edges.max(initial=0), twins.max(initial=0)) // 3 + 1)
    for half in (edges, twins):
        np.maximum.at(best, half // 3, worth)
    return (worth >= best[edges // 3]) & (worth >= best[twins // 3])


def _border_needs_node(first: Levels, last: Levels, length: Floats, rules: Rules) -> Mask:
    """Return which edges on the border are halved, from the levels at their ends and their length [cells]."""
    low, high = np.minimum(first, last).astype(float), np.maximum(first, last).astype(float)
    rise, length = high - low, length[:, None]
    # A level that falls with 10 lg r strays from a straight line by this much.
    error = rise**2 * math.log(10) / 80
    margin = np.where(length > 0.6, 0.5, error)
    near = np.floor((low - margin) / rules.band) != np.floor((high + margin) / rules.band)
    uncertain = (error * length > rules.shift / 4 * rise) | (rise > 1.5) | (length > 0.6)
    return ((near & uncertain & ~np.isnan(rise)) | (rise > 3)).any(axis=1)
