"""The shadow edges round a receiver, and a first estimate of the screening between them.

A corner that shows on the skyline may border a gap, however narrow. Those corners and the sectors divide the
bearings into cells. All this only decides where rays go; levels come from the rays themselves.
"""

import math

from gisnoise._equations import barrier
from gisnoise._kernels.arrays import DECK, DECK_BARRIER, EARTHWORK, Record, Records, SceneArrays
from gisnoise._kernels.crossings import cross_edge, cut_edges, insert_crossing, lies_ahead, misses
from gisnoise._kernels.elementary import bearing, turn
from gisnoise._kernels.gather import outline_range
from gisnoise._kernels.jit import inlined, kernel
from gisnoise._kernels.sectors import ALL, ON_SKYLINE, bearings_of, file_outline
from gisnoise._kernels.workspace import EDGES_PER_SECTOR, SECTORS, SKYLINE, STEPS_PER_CELL, Workspace

_barrier_divisor = inlined(barrier.barrier_divisor)
FINER = SKYLINE // SECTORS


@kernel
def survey(scene: SceneArrays, work: Workspace, receiver: Record) -> None:
    """File the `seen` outlines by sector, and fill `cells`. In `skyline`, ``rise`` holds the slope."""
    for sector in range(SECTORS):
        work.filed_count[ALL, sector] = work.filed_count[ON_SKYLINE, sector] = work.edge_count[sector] = 0
    for index in range(SKYLINE):
        work.skyline[index].rise, work.skyline[index].distance = -1e9, 0.0
    for index in range(work.counts[0].seen):
        seen = work.seen[index]
        low, high = bearings_of(seen)
        file_outline(work, ALL, index, low, high)
        if seen.kind > DECK_BARRIER or seen.kind == DECK:
            continue
        if not _hidden(work.skyline, seen, scene.outlines[seen.outline].top - receiver.z, low, high):
            file_outline(work, ON_SKYLINE, index, low, high)
            _note_shadow_edges(scene.corners, work, seen, receiver)
            if seen.kind <= EARTHWORK:  # what stands on a deck screens only some roads
                _raise_skyline(scene.corners, work, seen, receiver)
    _make_cells(work)


@inlined
def _hidden(skyline: Records, seen: Record, rise: float, low: float, high: float) -> bool:
    farthest = seen.nearest + 2.0 * seen.radius
    slope = rise / (max(seen.nearest, 0.01) if rise > 0.0 else farthest)
    for step in range(int(low * FINER), int(high * FINER) + 2):
        here = skyline[step & (SKYLINE - 1)]
        if here.rise < slope or here.distance > farthest:
            return False
    return True


@inlined
def _note_shadow_edges(corners: Records, work: Workspace, seen: Record, receiver: Record) -> None:
    """An outline's silhouette lies at its ends, and where it turns back in bearing."""
    first, last = corners[seen.first], corners[seen.stop - 1]
    closed = first.x == last.x and first.y == last.y
    before = _sweeps_left(corners[seen.stop - 2], last, receiver)
    for index in range(seen.first, seen.stop - 1):
        after = _sweeps_left(corners[index], corners[index + 1], receiver)
        if after != before or (index == seen.first and not closed):
            _note_corner(work, corners[index], receiver)
        before = after
    if not closed:
        _note_corner(work, last, receiver)


@inlined
def _sweeps_left(a: Record, b: Record, receiver: Record) -> bool:
    return (a.x - receiver.x) * (b.y - receiver.y) > (a.y - receiver.y) * (b.x - receiver.x)


@inlined
def _note_corner(work: Workspace, corner: Record, receiver: Record) -> None:
    x, y = corner.x - receiver.x, corner.y - receiver.y
    distance = math.sqrt(x * x + y * y)
    if distance < 1e-6:
        return
    slope, where = (corner.top - receiver.z) / distance, bearing(x, y)
    step = int(where * FINER)
    right, left = work.skyline[step], work.skyline[(step + 1) & (SKYLINE - 1)]
    if min(right.rise, left.rise) >= slope and max(right.distance, left.distance) <= distance:
        return
    sector = int(where)
    place = work.edge_count[sector] + 0
    if place == EDGES_PER_SECTOR:  # the nearer ones came first
        return
    work.edge_count[sector] += 1
    while place > 0 and work.edges[sector, place - 1].bearing > where:
        before = work.edges[sector, place - 1]
        _set_cell(work.edges[sector, place], before.bearing, before.x, before.y)
        place -= 1
    _set_cell(work.edges[sector, place], where, x / distance, y / distance)


@inlined
def _set_cell(cell: Record, where: float, x: float, y: float) -> None:
    cell.bearing, cell.x, cell.y, cell.steps = where, x, y, -1


@inlined
def _raise_skyline(corners: Records, work: Workspace, seen: Record, receiver: Record) -> None:
    end = bearing(corners[seen.first].x - receiver.x, corners[seen.first].y - receiver.y)
    for index in range(seen.first, seen.stop - 1):
        a, b = corners[index], corners[index + 1]
        start, end = end, bearing(b.x - receiver.x, b.y - receiver.y)
        swept = turn(start, end)
        ex, ey = b.x - a.x, b.y - a.y
        moment = (a.x - receiver.x) * ey - (a.y - receiver.y) * ex
        rise = min(a.top, b.top) - receiver.z
        low = start + min(swept, 0.0) + SECTORS
        for step in range(int(low * FINER) + 1, int((low + abs(swept)) * FINER) + 1):
            ray = step & (SKYLINE - 1)
            distance = moment / (work.directions[ray, 0] * ey - work.directions[ray, 1] * ex)
            here = work.skyline[ray]
            if distance > 1e-3 and rise > here.rise * distance:
                here.rise, here.distance = rise / distance, distance


@inlined
def _make_cells(work: Workspace) -> None:
    count = 0
    for sector in range(SECTORS):
        work.first_cell[sector] = count
        ray = sector * FINER
        _set_cell(work.cells[count], float(sector), work.directions[ray, 0], work.directions[ray, 1])
        count += 1
        for place in range(work.edge_count[sector]):
            edge = work.edges[sector, place]
            if edge.bearing > work.cells[count - 1].bearing + 1e-4:
                _set_cell(work.cells[count], edge.bearing, edge.x, edge.y)
                count += 1
    _set_cell(work.cells[count], float(SECTORS), 1.0, 0.0)
    work.counts[0].cells = count


@kernel
def climb_cell(scene: SceneArrays, work: Workspace, receiver: Record, index: int) -> None:
    """Fill a cell's `steps`: the edges along its middle that rise above all nearer ones."""
    cell, following = work.cells[index], work.cells[index + 1]
    x, y = cell.x + following.x, cell.y + following.y
    size = math.sqrt(x * x + y * y)
    x, y = x / size, y / size
    sector, count = int(cell.bearing), 0
    cell.deck_barrier = 0
    for place in range(work.filed_count[ON_SKYLINE, sector]):
        seen = work.seen[work.filed[ON_SKYLINE, sector, place]]
        limit = outline_range(seen.kind, scene.rules.radius, scene.rules.horizon)
        for edge in range(0 if misses(seen, x, y) else cut_edges(scene.corners, work, seen, receiver, x, y)):
            distance, rise, enters = cross_edge(scene.corners, work.cut_edges[edge], receiver, x, y)
            if lies_ahead(distance, seen.kind, enters) and distance <= limit:
                if seen.kind == DECK_BARRIER:
                    cell.deck_barrier += 1
                else:
                    count = insert_crossing(work.crossings, count, max(distance, 1e-6), rise, seen.kind)
    steps, slope = 0, -math.inf
    for place in range(count):
        crossing = work.crossings[place]
        if crossing.rise > slope * crossing.distance:
            slope = crossing.rise / crossing.distance
            steps = min(steps + 1, STEPS_PER_CELL)
            work.steps[index, steps - 1].distance = crossing.distance
            work.steps[index, steps - 1].rise = crossing.rise
    cell.steps = steps


@inlined
def estimate_screening(steps: Records, cell: int, count: int, length: float, rise: float) -> float:
    """Roughly what share of a source's energy passes the cell's worst single step; 1 in plain view."""
    slope, worst = rise / length, -1.0
    for place in range(count):
        step = steps[cell, place]
        if step.distance >= length:
            break
        above = step.rise - slope * step.distance
        if above > 0.0:
            # Each leg's detour, √(l² + e²) − l, is near e²/(2l + e).
            near, far = 2.0 * step.distance + above, 2.0 * (length - step.distance) + above
            worst = max(worst, above * above * (near + far) / (near * far))
    return 1.0 if worst < 0.0 else 1.0 / _barrier_divisor(worst, barrier.MULTIPLE_EDGE_CAP)
