"""The bearings round a receiver, divided at the shadow edges into cells, with a guess at their screening."""

from gisnoise._propagation.kernels.arrays import Record
from gisnoise._propagation.kernels.elementary import signed
from gisnoise._propagation.kernels.jit import inlined
from gisnoise._propagation.kernels.workspace import (
    EDGES_PER_SECTOR,
    FINER,
    HIGHEST,
    NEAREST,
    NOTHING,
    SECTORS,
    SKYLINE,
    Workspace,
)
from gisnoise.equations import screening as barrier

_barrier_divisor = inlined(barrier.barrier_divisor)

WIDEST = 2  # no cell spans more sectors than this


@inlined
def note_edge(work: Workspace, where: float, x: float, y: float, on_a_deck: bool) -> None:
    """Sort a shadow edge into its sector. If that is full, the nearer edges came first."""
    sector = int(where)
    place = signed(work.edge_count[sector])
    if place == EDGES_PER_SECTOR:
        return
    work.edge_count[sector] += 1
    while place > 0 and work.edges[sector, place - 1].bearing > where:
        before = work.edges[sector, place - 1]
        _set_cell(work.edges[sector, place], before.bearing, before.x, before.y, before.deck_barriers)
        place -= 1
    _set_cell(work.edges[sector, place], where, x, y, on_a_deck)


@inlined
def _set_cell(cell: Record, where: float, x: float, y: float, deck_barriers: int) -> None:
    cell.bearing, cell.x, cell.y, cell.deck_barriers = where, x, y, deck_barriers


@inlined
def make_cells(work: Workspace) -> None:
    """From `edges` and `skyline`, fill `cells` and `first_cell`."""
    count = deck_barriers = 0
    for sector in range(SECTORS):
        if sector % WIDEST == 0:
            x, y = work.directions[sector * FINER, 0], work.directions[sector * FINER, 1]
            _set_cell(work.cells[count], float(sector), x, y, deck_barriers)
            count += 1
        work.first_cell[sector] = count - 1
        for place in range(work.edge_count[sector]):
            edge = work.edges[sector, place]
            deck_barriers += edge.deck_barriers
            count += edge.bearing > work.cells[count - 1].bearing + 1e-4
            _set_cell(work.cells[count - 1], edge.bearing, edge.x, edge.y, deck_barriers)
    _set_cell(work.cells[count], float(SECTORS), 1.0, 0.0, 0)
    work.counts[0].cells = count
    for index in range(count):
        _find_steps(
            work, work.cells[index], 0.5 * (work.cells[index].bearing + work.cells[index + 1].bearing)
        )


@inlined
def _find_steps(work: Workspace, cell: Record, middle: float) -> None:
    """Take the steps of the skyline's two nearest bearings, if they reach as far as the cell's middle."""
    near_distance = far_distance = NOTHING
    near_slope = far_slope = -NOTHING
    for side in range(2):
        ray = int(middle * FINER) + side
        where = middle - SECTORS if ray == SKYLINE else middle
        nearest, highest = (
            work.skyline[ray & (SKYLINE - 1), NEAREST],
            work.skyline[ray & (SKYLINE - 1), HIGHEST],
        )
        nearer = (nearest.low < where) & (where < nearest.high) & (nearest.distance < near_distance)
        near_distance = nearest.distance if nearer else near_distance
        near_slope = nearest.slope if nearer else near_slope
        higher = (highest.low < where) & (where < highest.high) & (highest.slope > far_slope)
        far_distance = highest.distance if higher else far_distance
        far_slope = highest.slope if higher else far_slope
    cell.near_distance, cell.near_slope = near_distance, near_slope
    cell.far_distance, cell.far_slope = far_distance, far_slope


@inlined
def estimate_screening(cell: Record, length: float, rise: float) -> float:
    """Roughly what share of a source's energy passes the worse of the cell's two steps; 1 in plain view."""
    slope = rise / length
    near = _detour(cell.near_distance, cell.near_slope - slope, length)
    worst = max(near, _detour(cell.far_distance, cell.far_slope - slope, length))
    return 1.0 / _barrier_divisor(worst, barrier.MULTIPLE_EDGE_CAP)


@inlined
def _detour(distance: float, steeper: float, length: float) -> float:
    """Each leg's detour, √(l² + e²) − l, is near e²/(2l + e). It is −1 m for an edge that does not screen."""
    above = steeper * distance
    near, far = 2.0 * distance + above, 2.0 * (length - distance) + above
    detour = above * above * (near + far) / (near * far)
    return detour if (above > 0.0) & (distance < length) else -1.0
