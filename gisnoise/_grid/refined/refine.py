"""Building the mesh of one block: its cells and walls first, then nodes wherever an isoline is uncertain.

What happens on a block's border depends only on the levels there, so that two blocks agree where they meet.
"""

from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from gisnoise._common.arrays import Floats, Indices, Mask
from gisnoise._grid.grid import cells_near
from gisnoise._grid.refined.loops import CLUTTERED, OPEN, OUTSIDE, ROADSIDE, SOLID, rate_edges
from gisnoise._grid.refined.mesh import (
    BLOCK_CELLS,
    CELL,
    Block,
    Mesh,
    Nodes,
    Triangulation,
    block_corner,
    find,
    node_keys,
    update_slopes,
)
from gisnoise._grid.refined.walls import Walls, outline_segments
from gisnoise._grid.sampling import Levels, LevelSource
from gisnoise.settings.maps import BAND_WIDTH

_ROUNDS = 10
_ROADSIDE = 18.0  # Within this distance of a source line, the level has kinks [m].
_STEPS = 32  # A new node lies a whole number of such parts along its edge, and so exactly on it.
_SHORTEST, _SHORTEST_METRES = 0.04, 0.25  # No edge shorter than both is split [cells, m].


class Rules(NamedTuple):
    """When an edge is split. Its *error* is how far the level along it may stray from a straight line."""

    shift: float  # The most that the error may move an isoline that runs beside a road [cells].
    flat: float  # A gradient below which that matters less and less [dB per cell].
    parallel: float = 0.1  # The tangent of the angle within which gradients are those beside a road.
    parallel_by_road: float = 8.0  # The same near a road, where kinks upset the gradients.
    across: float = 0.5  # The same, for opposite gradients on the two sides of a road.
    curve: float = 5.0  # The doubt about the level on such an edge, in errors.
    kink: float = 1.0  # The least doubt near a road, where the level has kinks, as a share of its rise.
    ridge: float = 6.0  # How far a road's ridge may rise above an edge, in errors.
    clutter: float = 10.0  # How much more it may move among buildings and junctions, where it winds anyway.
    street: float = 2.0  # The same for a loud isoline in a street.
    loud: float = 70.0  # The lowest such isoline, which is the limit of class 4a by day [dB(A)].
    short: float = 0.2  # An error on a shorter edge spoils less of the map, and counts for less [cells].
    step: float = 0.07  # Among buildings, this share of a rise beyond 2 dB adds to the error.
    at_isoline: float = 0.6  # The largest error near an isoline [dB].
    margin: float = 3.0  # An isoline is near if it lies within so many errors.
    anywhere: float = 2.0  # The largest error elsewhere [dB].
    band: float = float(BAND_WIDTH)


class Sampler(NamedTuple):
    """The levels at a block's nodes."""

    block: Block
    spacing: float
    walls: Walls
    source: LevelSource

    def place(self, nodes: NDArray[np.number]) -> Floats:
        """Return x and y [m] of nodes."""
        return np.asarray((nodes / CELL + block_corner(self.block)) * self.spacing, float)

    def settings(self, in_building: Mask) -> NDArray[np.uint8]:
        """Return each cell's flags (`ROADSIDE` and `CLUTTERED`), by row from the south."""
        segments = self.source.scene.source_segments() / self.spacing - np.tile(block_corner(self.block), 2)
        reach, ends = _ROADSIDE / self.spacing, segments.reshape(-1, 2, 2)
        near = (ends.max(axis=1) >= -2 * reach) & (ends.min(axis=1) <= BLOCK_CELLS + 2 * reach)
        segments, window = segments[near.all(axis=1)], (0, 0, BLOCK_CELLS, BLOCK_CELLS)
        settings = np.where(cells_near(segments, reach, *window), ROADSIDE, 0).astype(np.uint8)
        # Roads meet where two of six directions are found that are not next to each other.
        east, north = (segments[:, 2:] - segments[:, :2]).T
        direction = np.floor(np.arctan2(north, east) * 6 / np.pi).astype(int) % 6
        if len(present := np.unique(direction)) > 2 or np.diff(present).sum() in (2, 3, 4):
            found = [cells_near(segments[direction == own], 2 * reach, *window) for own in range(6)]
            for own in range(6):
                settings[found[own] & (found[own - 2] | found[own - 3])] |= CLUTTERED
        if in_building.any():
            settings[_dilated(in_building[::-1], min(round(reach), BLOCK_CELLS))] |= CLUTTERED
        return settings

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


def _dilated(cells: Mask, reach: int) -> Mask:
    for _ in range(2):
        windows = sliding_window_view(np.pad(cells, ((0, 0), (reach, reach))), 2 * reach + 1, 1)
        cells = np.asarray(windows.any(axis=2)).T
    return cells


def refine_block(sampler: Sampler, is_open: Mask, in_building: Mask, cell_levels: Levels) -> Mesh:
    """Return the mesh over a block's cells. `cell_levels` are those of the open cells, in row order."""
    heard = ~np.isnan(cell_levels).all(axis=1)
    silent = np.asarray(np.isnan(cell_levels).all(axis=0))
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
    rules = Rules(shift=0.2 / min(spacing, 10), flat=0.01 * spacing)
    settings = sampler.settings(in_building)
    slopes, stale = np.zeros((*levels.shape, 2)), np.ones(len(levels), bool)
    x, y, setting = _places(net.nodes, settings)
    for _ in range(_ROUNDS):
        edges = update_slopes(net, x, y, levels, stale, slopes)
        ratings = np.empty((len(edges), 2))
        rate_edges(x, y, edges, levels, slopes, setting, rules, ratings)
        if not len(nodes := _next_nodes(net, edges, ratings, levels, rules, spacing)):
            break
        known = len(levels)
        net.insert(nodes)
        levels = np.concatenate([levels, sampler.levels(nodes, silent)])
        slopes = np.concatenate([slopes, np.zeros((len(nodes), *slopes.shape[1:]))])
        new_x, new_y, new_setting = _places(nodes, settings)
        x, y, setting = np.append(x, new_x), np.append(y, new_y), np.append(setting, new_setting)
        stale, leaving = np.zeros(len(levels), bool), np.flatnonzero(net.origin >= known)
        stale[known:] = stale[net.origin.take(leaving + np.where(leaving % 3 == 2, -2, 1))] = True
    return Mesh(sampler.block, spacing, net.nodes, net.origin, net.twin, net.kind, levels)


def _first_triangles(sampler: Sampler, mapped: Mask) -> Triangulation:
    """Return the triangles between the outline and the walls, each of which is all of one kind."""
    net = Triangulation()
    net.constrain(outline_segments(mapped))
    if sampler.walls:
        for segments in sampler.walls.segments(sampler.block, mapped):
            net.constrain(segments)
    middles = net.nodes[net.origin].reshape(-1, 3, 2).sum(axis=1) / 3
    column, row = (middles // CELL).astype(int).clip(0, BLOCK_CELLS - 1).T
    net.kind[:] = np.where(mapped[BLOCK_CELLS - 1 - row, column], OPEN, OUTSIDE)
    if sampler.walls:
        net.kind[(net.kind == OPEN) & sampler.walls.contain(sampler.place(middles))] = SOLID
    return net


def _places(nodes: Nodes, settings: NDArray[np.uint8]) -> tuple[Floats, Floats, NDArray[np.uint8]]:
    """Return x and y [cells] of the nodes, and the setting of each."""
    x, y = np.ascontiguousarray(nodes.T) / CELL
    column, row = np.minimum(nodes // CELL, BLOCK_CELLS - 1).T
    return x, y, settings[row, column]


def _next_nodes(
    net: Triangulation,
    rated: NDArray[np.int32],
    ratings: Floats,
    levels: Levels,
    rules: Rules,
    spacing: float,
) -> Nodes:
    """Return a node on each triangle's most urgent edge, and on each of the border's edges that needs one."""
    wanted = np.flatnonzero((rated[:, 3] == OUTSIDE) | (ratings[:, 0] > 1))
    edges, start, end, across = rated.take(wanted, 0).T.astype(np.intp)
    ratings, on_border = ratings.take(wanted, 0), across == OUTSIDE
    step = net.nodes.take(end, 0) - net.nodes.take(start, 0)
    length = np.hypot(*step.T) / CELL
    possible = (length > max(_SHORTEST, _SHORTEST_METRES / spacing)) & (step % 2 == 0).all(axis=1)

    chosen = np.flatnonzero(possible & on_border)
    chosen = chosen[_border_needs_node(levels[start[chosen]], levels[end[chosen]], length[chosen], rules)]
    inner = np.flatnonzero(possible & ~on_border)
    best = _best_of_triangles(edges[inner], net.twin[edges[inner]], ratings[inner, 0] * length[inner])
    chosen = np.concatenate([chosen, inner[best]])
    parts = np.rint(ratings[chosen, 1] * _STEPS).clip(1, _STEPS - 1).astype(np.int64)
    parts[on_border[chosen] | (step[chosen] % _STEPS).any(axis=1)] = _STEPS // 2
    nodes = net.nodes[start[chosen]] + step[chosen] * parts[:, None] // _STEPS
    # In strips, so that each node is near the one before it.
    return nodes[np.lexsort((nodes[:, 1], nodes[:, 0], nodes[:, 1] // (4 * CELL)))]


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
    margin = np.where(length > 0.3, 0.5, 0.0)
    near = np.floor((low - margin) / rules.band) != np.floor((high + margin) / rules.band)
    # An isoline may lie anywhere on an edge that it crosses, and the level may have a kink there.
    uncertain = (length > 0.3) | (length * np.minimum(3 * rise, 1) > rules.shift)
    return ((near & uncertain & ~np.isnan(rise)) | (rise > 3)).any(axis=1)
