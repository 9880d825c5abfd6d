"""What lies round each place in a block: roads, the way in which they run, and buildings.

Beside an even road, the level changes quickly across the road and hardly at all along it. The mesh has a
*grain* there: its triangles are long and thin, so that one node fixes a long piece of an isoline.
"""

import math

import numpy as np
import shapely
from numpy.typing import NDArray

from gisnoise._common.arrays import Floats, Indices, Mask, group_and_rank
from gisnoise._grid.grid import line_segments
from gisnoise._grid.refined.loops import BUILT_UP, ROADSIDE, UNEVEN, WINDING
from gisnoise._grid.refined.mesh import BLOCK_CELLS, CELL, Block, Nodes, block_corner
from gisnoise._grid.sampling import Levels, LevelSource

_CORNERS = BLOCK_CELLS + 1
_REACH = 30.0  # A road's level has kinks within this distance, and a building casts sharp shadows [m].
_PROBE = 25.0  # How far along a road the level is probed, and about how far apart the probes lie [m].
_CHANGE = 0.75  # A triangle is stretched by this over the level's change along a probe [dB].
_MOST_STRETCH = 30.0
_UNEVEN, _WINDING = 0.1, 1.7  # The changes along a probe above which a place gets those flags [dB].
_LOUD = 67.0  # Among buildings, only such a level comes straight from the nearest road [dB(A)].


class Surroundings:
    """The surroundings of each corner of a block's cells, by row from the south.

    `centres` are those of the cells that have `levels` [dB(A)].
    """

    def __init__(
        self, source: LevelSource, block: Block, spacing: float, centres: Nodes, levels: Levels
    ) -> None:
        reach, origin = min(math.ceil(_REACH / spacing), BLOCK_CELLS), block_corner(block)
        cells, steps = _pieces(source.scene.source_segments() / spacing, origin)
        # Directions are doubled, so that opposite ones add up.
        length, doubled = np.hypot(*steps.T), 2 * np.arctan2(steps[:, 1], steps[:, 0])
        road, cosine, sine = _sums_near(
            cells, reach, length, length * np.cos(doubled), length * np.sin(doubled)
        )
        self._flags: NDArray[np.uint8] = (road > 0) * np.uint8(ROADSIDE)
        if len(footprints := source.scene.footprints.polygons):
            cells, _ = _pieces(line_segments(shapely.get_rings(footprints)).reshape(-1, 4) / spacing, origin)
            self._flags[_sums_near(cells, reach, np.ones(len(cells)))[0] > 0] |= BUILT_UP

        # Bends, junctions, terrain and screens all show as a change of the level along the road.
        cells, stride = centres // CELL, math.ceil(_PROBE / spacing)
        probed = np.flatnonzero((cells[:, 0] % stride == 0) & (cells[:, 1] % stride == 0))
        probed = probed[self._follows_road(_nearest_corner(centres[probed]), levels[probed])]
        corner = _nearest_corner(centres[probed])
        angle = np.arctan2(sine[corner], cosine[corner]) / 2
        points = (centres[probed] / CELL + origin) * spacing
        change = _change_ahead(source, points, angle, levels[probed])
        count, squares = _sums_near(cells[probed], reach, np.ones(len(change)), change**2)
        known = np.flatnonzero((road > 0) & (count > 0))
        change = np.sqrt(squares[known] / count[known])

        self._flags[known[change > _UNEVEN]] |= UNEVEN
        self._flags[known[change > _WINDING]] |= WINDING
        self._grain = np.zeros((len(road) + 1, 2))  # The last row is for places without any.
        # The mean of the doubled directions is shorter where roads meet, which weakens the grain.
        squeeze = (change / _CHANGE).clip(1 / _MOST_STRETCH, 1) ** 2
        strength = (squeeze - 1) / (squeeze + 1) / road[known]
        self._grain[known, 0], self._grain[known, 1] = strength * cosine[known], strength * sine[known]

    def flags(self, nodes: Nodes) -> NDArray[np.uint8]:
        """Return the nodes' flags. Two blocks agree on `ROADSIDE` and `BUILT_UP` along their border."""
        return self._flags.take(_nearest_corner(nodes))

    def grain(self, nodes: Nodes, levels: Levels) -> Floats:
        """Return the grain, as `loops` describes it, at nodes that have these levels [dB(A)]."""
        corner = _nearest_corner(nodes)
        return self._grain.take(np.where(self._follows_road(corner, levels), corner, -1), 0)

    def _follows_road(self, corner: Indices, levels: Levels) -> Mask:
        flags = self._flags.take(corner) & (ROADSIDE | BUILT_UP)
        follows, street = flags == ROADSIDE, np.flatnonzero(flags == ROADSIDE | BUILT_UP)
        follows[street] = (levels[street] >= _LOUD).any(axis=1)
        return np.asarray(follows)


def _change_ahead(source: LevelSource, points: Floats, angle: Floats, levels: Levels) -> Floats:
    """Return the most that any layer changes [dB] from its `levels` at `points` [m] to the end of a probe."""
    ahead = source.layers(points + _PROBE * np.column_stack([np.cos(angle), np.sin(angle)]))
    change = np.fmax.reduce(np.abs(ahead - levels), axis=1).astype(float)
    return np.asarray(np.fmin(change, 3.0))  # The cap also stands for a probe that ends in a building.


def _nearest_corner(nodes: Nodes) -> Indices:
    """Return the number of the cells' corner that is nearest to each node."""
    corners = (nodes + CELL // 2) // CELL
    return corners[:, 1] * _CORNERS + corners[:, 0]


def _pieces(segments: Floats, origin: Floats) -> tuple[Indices, Floats]:
    """Cut the segments round a block into pieces of at most a cell, and return each one's cell and step.

    `segments` (x0, y0, x1, y1) and the block's `origin` count cells. The cells returned count from `origin`.
    """
    start, end = segments[:, :2], segments[:, 2:]
    low, high = np.minimum(start, end) - origin, np.maximum(start, end) - origin
    near = ((high >= -BLOCK_CELLS) & (low <= 2 * BLOCK_CELLS)).all(axis=1)
    start, step = start[near], (end - start)[near]
    parts = np.ceil(np.hypot(*step.T)).astype(np.intp)
    segment, rank = group_and_rank(parts)
    steps = step[segment] / parts[segment, None]
    return (np.floor(start[segment] + steps * (rank[:, None] + 0.5)) - origin).astype(np.intp), steps


def _sums_near(cells: Indices, reach: int, *values: Floats) -> list[Floats]:
    """Return for each corner the sums of the `values` of those `cells` that lie within `reach` cells."""
    side, unit = _CORNERS + 1, 2.0**-30  # In whole units, the sums are exact.
    (west, south), (east, north) = ((cells.T + 1 + way).clip(0, _CORNERS) for way in (-reach, reach))
    places = np.concatenate([row * side + column for row in (south, north) for column in (west, east)])
    sums = []
    for each in values:
        steps = np.zeros((side, side), np.int64)
        np.add.at(
            steps.ravel(), places, np.outer([1, -1, -1, 1], np.rint(each / unit).astype(np.int64)).ravel()
        )
        sums.append((steps.cumsum(axis=0).cumsum(axis=1)[:-1, :-1] * unit).ravel())
    return sums
