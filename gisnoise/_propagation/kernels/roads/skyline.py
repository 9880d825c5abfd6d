"""The skyline round a receiver, and the wedges between its shadow edges.

A vertex that shows on the skyline may border a gap, however narrow. All this only decides where rays go:
levels come from the rays themselves.
"""

import math

from gisnoise._propagation.kernels.arrays import (
    DECK,
    DECK_BARRIER,
    Record,
    Records,
    SceneArrays,
    outline_range,
)
from gisnoise._propagation.kernels.fastmath import SECTORS, bearing, signed, turn
from gisnoise._propagation.kernels.jit import inlined, kernel
from gisnoise._propagation.kernels.roads.workspace import (
    EDGES_PER_SECTOR,
    HIGHEST,
    NEAREST,
    NO_STEP,
    SKYLINE,
    SKYLINE_PER_SECTOR,
    Workspace,
)
from gisnoise.equations.screening import MULTIPLE_EDGE_FLOOR, barrier_transmission

TINY = 0.04  # an outline whose radius is less than this share of its distance is left to the rays
COMPACT = 1.0  # an outline this many radii away, or more, is taken as the chord of its silhouette
WIDEST_WEDGE = 2  # [sectors]


@kernel
def find_shadow_edges(scene: SceneArrays, work: Workspace, receiver: Record) -> None:
    """From `outlines`, fill `skyline` and `wedges`."""
    skyline, vertices = work.skyline, scene.vertices
    for sector in range(SECTORS):
        work.shadow_edge_count[sector] = 0
    for index in range(SKYLINE):
        for layer in range(2):
            step = skyline[index, layer]
            step.distance, step.slope, step.low, step.high = NO_STEP, -NO_STEP, 0.0, 0.0
    for index in range(work.sizes[0].outlines):
        near = work.outlines[index]
        if (near.kind > DECK_BARRIER) | (near.kind == DECK) | (near.radius < TINY * near.nearest):
            continue
        if _hidden(skyline, near, scene.outlines[near.number].top - receiver.z):
            continue
        limit = outline_range(near.kind, scene.settings.radius, scene.settings.horizon)
        if near.nearest > COMPACT * near.radius and near.kind != DECK_BARRIER:
            right, left = _silhouette(vertices, near, receiver)
            _note_vertex(work, vertices[right], receiver, False)
            _note_vertex(work, vertices[left], receiver, False)
            _raise_skyline(work, vertices[right], vertices[left], receiver, limit)
            continue
        _note_shadow_edges(vertices, work, near, receiver)
        if near.kind != DECK_BARRIER:  # what stands on a deck screens only some roads
            for vertex in range(near.first, near.stop - 1):
                _raise_skyline(work, vertices[vertex], vertices[vertex + 1], receiver, limit)
    _make_wedges(work)


@inlined
def _hidden(skyline: Records, near: Record, rise: float) -> bool:
    farthest = near.nearest + 2.0 * near.radius
    slope = rise / (max(near.nearest + 0.5 * near.radius, 0.01) if rise > 0.0 else farthest)
    for step in range(int(near.low * SKYLINE_PER_SECTOR), int(near.high * SKYLINE_PER_SECTOR) + 2):
        here = skyline[step & (SKYLINE - 1), HIGHEST]
        if (here.slope < slope) | (here.distance > farthest):
            return False
    return near.nearest > 0.0


@inlined
def _silhouette(vertices: Records, near: Record, receiver: Record) -> tuple[int, int]:
    """Return the vertices farthest to the right and to the left."""
    right = left = signed(near.first)
    smallest, largest = math.inf, -math.inf
    for index in range(right, near.stop):
        x, y = vertices[index].x - receiver.x, vertices[index].y - receiver.y
        lean = (near.x * y - near.y * x) / (near.x * x + near.y * y)
        right, left = index if lean < smallest else right, index if lean > largest else left
        smallest, largest = min(smallest, lean), max(largest, lean)
    return right, left


@inlined
def _note_shadow_edges(vertices: Records, work: Workspace, near: Record, receiver: Record) -> None:
    """Note an outline's silhouette, which lies at its ends and where it turns back in bearing."""
    first, last = vertices[near.first], vertices[near.stop - 1]
    closed = first.x == last.x and first.y == last.y
    before = _sweeps_left(vertices[near.stop - 2], last, receiver)
    for index in range(near.first, near.stop - 1):
        after = _sweeps_left(vertices[index], vertices[index + 1], receiver)
        if after != before or (index == near.first and not closed):
            _note_vertex(work, vertices[index], receiver, near.kind == DECK_BARRIER)
        before = after
    if not closed:
        _note_vertex(work, last, receiver, near.kind == DECK_BARRIER)


@inlined
def _sweeps_left(a: Record, b: Record, receiver: Record) -> bool:
    return (a.x - receiver.x) * (b.y - receiver.y) > (a.y - receiver.y) * (b.x - receiver.x)


@inlined
def _note_vertex(work: Workspace, vertex: Record, receiver: Record, on_a_deck: bool) -> None:
    x, y = vertex.x - receiver.x, vertex.y - receiver.y
    distance, where = math.sqrt(x * x + y * y), bearing(x, y)
    step = int(where * SKYLINE_PER_SECTOR)
    right, left = work.skyline[step, HIGHEST], work.skyline[(step + 1) & (SKYLINE - 1), HIGHEST]
    shows = min(right.slope, left.slope) * distance < vertex.top - receiver.z
    if (shows | (max(right.distance, left.distance) > distance)) & (distance > 1e-6):
        _insert_shadow_edge(work, where, x, y, on_a_deck)


@inlined
def _raise_skyline(work: Workspace, a: Record, b: Record, receiver: Record, limit: float) -> None:
    ax, ay, ex, ey = a.x - receiver.x, a.y - receiver.y, b.x - a.x, b.y - a.y
    start = bearing(ax, ay)
    swept = turn(start, bearing(b.x - receiver.x, b.y - receiver.y))
    low = start + min(swept, 0.0) + SECTORS
    high = low + abs(swept)
    moment, rise = ax * ey - ay * ex, min(a.top, b.top) - receiver.z
    if abs(moment) < 1e-6:
        return
    inverse = 1.0 / moment
    for step in range(int(low * SKYLINE_PER_SECTOR) + 1, int(high * SKYLINE_PER_SECTOR) + 1):
        ray = step & (SKYLINE - 1)
        nearness = max((work.directions[ray, 0] * ey - work.directions[ray, 1] * ex) * inverse, 1e-9)
        distance, slope = 1.0 / nearness, rise * nearness
        if distance > limit:
            continue
        turns = (step - ray) / SKYLINE_PER_SECTOR
        nearest, highest = work.skyline[ray, NEAREST], work.skyline[ray, HIGHEST]
        if slope > highest.slope:
            highest.distance, highest.slope, highest.low, highest.high = (
                distance,
                slope,
                low - turns,
                high - turns,
            )
        if distance < nearest.distance:
            nearest.distance, nearest.slope, nearest.low, nearest.high = (
                distance,
                slope,
                low - turns,
                high - turns,
            )


@inlined
def _insert_shadow_edge(work: Workspace, where: float, x: float, y: float, on_a_deck: bool) -> None:
    """Sort a shadow edge into its sector. If that is full, the nearer edges came first."""
    sector = int(where)
    place = signed(work.shadow_edge_count[sector])
    if place == EDGES_PER_SECTOR:
        return
    work.shadow_edge_count[sector] += 1
    while place > 0 and work.shadow_edges[sector, place - 1].bearing > where:
        before = work.shadow_edges[sector, place - 1]
        _set_wedge(work.shadow_edges[sector, place], before.bearing, before.x, before.y, before.deck_barriers)
        place -= 1
    _set_wedge(work.shadow_edges[sector, place], where, x, y, on_a_deck)


@inlined
def _set_wedge(wedge: Record, where: float, x: float, y: float, deck_barriers: int) -> None:
    wedge.bearing, wedge.x, wedge.y, wedge.deck_barriers = where, x, y, deck_barriers


@inlined
def _make_wedges(work: Workspace) -> None:
    """From `shadow_edges` and `skyline`, fill `wedges` and `first_wedge`."""
    count = deck_barriers = 0
    for sector in range(SECTORS):
        if sector % WIDEST_WEDGE == 0:
            x, y = (
                work.directions[sector * SKYLINE_PER_SECTOR, 0],
                work.directions[sector * SKYLINE_PER_SECTOR, 1],
            )
            _set_wedge(work.wedges[count], float(sector), x, y, deck_barriers)
            count += 1
        work.first_wedge[sector] = count - 1
        for place in range(work.shadow_edge_count[sector]):
            edge = work.shadow_edges[sector, place]
            deck_barriers += edge.deck_barriers
            count += edge.bearing > work.wedges[count - 1].bearing + 1e-4
            _set_wedge(work.wedges[count - 1], edge.bearing, edge.x, edge.y, deck_barriers)
    _set_wedge(work.wedges[count], float(SECTORS), 1.0, 0.0, 0)
    work.sizes[0].wedges = count
    for index in range(count):
        _find_steps(
            work, work.wedges[index], 0.5 * (work.wedges[index].bearing + work.wedges[index + 1].bearing)
        )


@inlined
def _find_steps(work: Workspace, wedge: Record, middle: float) -> None:
    """Take the steps of the skyline's two nearest bearings, if they reach as far as the wedge's middle."""
    near_distance = far_distance = NO_STEP
    near_slope = far_slope = -NO_STEP
    for side in range(2):
        ray = int(middle * SKYLINE_PER_SECTOR) + side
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
    wedge.near_distance, wedge.near_slope = near_distance, near_slope
    wedge.far_distance, wedge.far_slope = far_distance, far_slope


@inlined
def estimate_screening(wedge: Record, length: float, rise: float) -> float:
    """Return roughly the transmission over the worse of the wedge's two steps, and 1 in plain view."""
    slope = rise / length
    near = _rough_difference(wedge.near_distance, wedge.near_slope - slope, length)
    worst = max(near, _rough_difference(wedge.far_distance, wedge.far_slope - slope, length))
    return barrier_transmission(worst, MULTIPLE_EDGE_FLOOR)


@inlined
def _rough_difference(distance: float, steeper: float, length: float) -> float:
    """Return a path difference [m] by √(l² + e²) − l ≈ e²/(2l + e), or −1 if the edge does not screen."""
    above = steeper * distance
    near, far = 2.0 * distance + above, 2.0 * (length - distance) + above
    difference = above * above * (near + far) / (near * far)
    return difference if (above > 0.0) & (distance < length) else -1.0
