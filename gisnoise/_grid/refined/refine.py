"""Building the mesh of one block: its cells and walls first, then nodes wherever an isoline is uncertain.

What happens on a block's border depends only on the levels there, so that two blocks agree where they meet.
"""

from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from gisnoise._common.arrays import Floats, Mask
from gisnoise._grid.refined.loops import OPEN, OUTSIDE, SOLID, rate_edges
from gisnoise._grid.refined.mesh import (
    BLOCK_CELLS,
    CELL,
    Block,
    Gradients,
    Mesh,
    Nodes,
    Triangulation,
    best_of_triangles,
    block_corner,
    find,
    is_centre,
    list_open_edges,
    node_keys,
)
from gisnoise._grid.refined.surroundings import Surroundings
from gisnoise._grid.refined.walls import Walls, outline_segments
from gisnoise._grid.sampling import Levels, LevelSource
from gisnoise.settings.maps import BAND_WIDTH

# Shadows need more rounds than open country. The rim gets the same number in every block.
_ROUNDS, _ROUNDS_AMONG_WALLS = 7, 10
_STEPS = 32  # A new node lies a whole number of such parts along its edge, and so exactly on it.


class Rules(NamedTuple):
    """When an edge is split. Its *error* is how far the level along it may stray from a straight line."""

    shortest: float  # No shorter edge is split [cells].
    shift: float  # The most that a straight isoline may be out of place [cells].
    flat: float  # A gradient below which an isoline's place matters less and less [dB per cell].
    peak: float  # How far a road's ridge may rise above an edge on the rim [dB per cell of the edge].

    at_isoline: float = 0.7  # The largest error near an isoline [dB].
    anywhere: float = 2.0  # The largest error elsewhere [dB].
    short: float = 0.2  # An error on a shorter edge counts for less [cells].
    step: float = 0.11  # Among buildings, this share of a rise beyond 2 dB adds to the error.
    rim: float = 0.2  # On the rim, this share of the rise stands for the error.

    built_up: float = 10.0  # How many shifts an isoline among buildings or junctions may be out of place.
    street: float = 2.0  # The same for a loud isoline by a road there.
    loud: float = 70.0  # The lowest such isoline, which is the limit of class 4a by day [dB(A)].
    bent: float = 0.05  # By an even road, an error above this share of the rise shows a kink.
    wide: float = 4.0  # An edge over a kink is halved down to this width, in shifts.
    parallel: float = 0.1  # Elsewhere, isolines are straight if the gradients' angle has a smaller tangent.
    curve: float = 5.0  # The doubt about the level on an edge across them, in errors.
    band: float = float(BAND_WIDTH)

    @classmethod
    def for_spacing(cls, spacing: float) -> "Rules":
        """Return the rules for cells of `spacing` [m]."""
        shortest, shift = max(0.04, 0.25 / spacing), 0.2 / min(spacing, 10)
        return cls(shortest, shift, flat=0.01 * spacing, peak=0.3 * spacing)


class Sampler(NamedTuple):
    """The levels at a block's nodes."""

    block: Block
    spacing: float
    walls: Walls
    source: LevelSource

    def place(self, nodes: NDArray[np.number]) -> Floats:
        """Return x and y [m] of nodes."""
        return np.asarray((nodes / CELL + block_corner(self.block)) * self.spacing, float)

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
    lacking = np.isnan(cell_levels)
    silent, heard = np.asarray(lacking.all(axis=0)), np.flatnonzero(~lacking.all(axis=1))
    cells, mapped = np.flatnonzero(is_open)[heard], in_building.copy()
    mapped.flat[cells] = True
    net = _first_triangles(sampler, mapped)
    used = np.unique(net.origin.reshape(-1, 3)[net.kind != OUTSIDE])
    levels = np.full((len(net.nodes), len(silent)), np.nan, np.float32)
    levels[used] = sampler.levels(net.nodes[used], silent)

    order = np.argsort(_turns().take(cells), kind="stable")
    rows, columns = np.divmod(cells[order], BLOCK_CELLS)
    centres = np.column_stack([columns, BLOCK_CELLS - 1 - rows]) * CELL + CELL // 2
    new = np.flatnonzero(find(node_keys(centres), node_keys(net.nodes[is_centre(net.nodes)])) < 0)
    centres, cell_levels = centres.take(new, 0), cell_levels.take(heard[order[new]], 0)
    around = Surroundings(sampler.source, sampler.block, sampler.spacing, centres, cell_levels)
    net.grain = around.grain(net.nodes, levels)
    net.insert(centres, around.grain(centres, cell_levels))
    levels = _split_edges(net, np.concatenate([levels, cell_levels]), around, sampler, silent)
    return Mesh(sampler.block, sampler.spacing, net.nodes, net.origin, net.twin, net.kind, levels)


@cache
def _turns() -> NDArray[np.int16]:
    """Return each cell's turn to be inserted: coarse to fine for few flips, to and fro for short walks."""
    rows, columns = np.divmod(np.arange(BLOCK_CELLS**2), BLOCK_CELLS)
    stride = (rows | columns | 16) & -(rows | columns | 16)
    order = np.lexsort((np.where(rows // stride % 2, -columns, columns), rows, -stride))
    return np.argsort(order).astype(np.int16)


def _split_edges(
    net: Triangulation, levels: Levels, around: Surroundings, sampler: Sampler, silent: Mask
) -> Levels:
    """Add nodes round by round where the rules ask for them, and return the levels at all nodes."""
    rules, gradients = Rules.for_spacing(sampler.spacing), Gradients(2 * len(levels), levels.shape[1])
    stale, flags = np.ones(len(levels), bool), around.flags(net.nodes)
    for done in range(_ROUNDS_AMONG_WALLS if sampler.walls else _ROUNDS):
        edges, steps = list_open_edges(net, net.grain, stale)
        slopes = gradients.update(edges, steps, levels, stale)
        needs, shares = np.empty((2, len(edges)))
        rate_edges(edges, steps, levels, slopes, flags, rules, needs, shares)
        if done >= _ROUNDS:
            needs[edges[:, 3] == OUTSIDE] = 0
        if not len(wanted := np.flatnonzero(needs > 1)):
            break
        nodes = _next_nodes(net, edges.take(wanted, 0), needs[wanted] * steps[wanted, 2], shares[wanted])
        found = sampler.levels(nodes, silent)
        stale = net.insert(nodes, around.grain(nodes, found))
        stale[edges[wanted, 1:3]] = True  # Those that had to wait are rated again.
        levels, flags = np.concatenate([levels, found]), np.concatenate([flags, around.flags(nodes)])
    return levels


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


def _next_nodes(net: Triangulation, edges: NDArray[np.int32], worth: Floats, shares: Floats) -> Nodes:
    """Return a node on each triangle's most urgent edge, and on each of the `edges` that is on the rim."""
    half, start, end, across = edges.T
    start = net.nodes.take(start, 0)
    step = net.nodes.take(end, 0) - start
    bits = step[:, 0] | step[:, 1]  # Divisible by a power of two if both steps are.
    chosen = bits % 2 == 0
    inner = np.flatnonzero(chosen & (across != OUTSIDE))
    chosen[inner] = best_of_triangles(half[inner], net.twin[half[inner]], worth[inner])
    parts = np.where(bits % _STEPS, _STEPS // 2, np.rint(shares * _STEPS).clip(1, _STEPS - 1))
    nodes = (start + step * parts.astype(np.int64)[:, None] // _STEPS)[chosen]
    # In strips, so that each node is near the one before it.
    return nodes[np.lexsort((nodes[:, 1], nodes[:, 0], nodes[:, 1] // (4 * CELL)))]
