"""The skyline round a receiver, and the wedges between its shadow edges.

A vertex that shows on the skyline may border a gap, however narrow. All this only decides where rays go:
levels come from the rays themselves.
"""

import math
from typing import NamedTuple

import numpy as np

from gisnoise._propagation.kernels.arrays import (
    DECK,
    DECK_BARRIER,
    Record,
    Records,
    SceneArrays,
    outline_range,
)
from gisnoise._propagation.kernels.fastmath import SECTORS, bearing, hypot, signed, turn
from gisnoise._propagation.kernels.jit import inlined, kernel
from gisnoise._propagation.kernels.lanes import (
    LANES,
    Lanes,
    bits,
    first_lanes,
    larger,
    load,
    store,
    where,
)
from gisnoise._propagation.kernels.roads.outlines import sort_outlines
from gisnoise._propagation.kernels.roads.workspace import (
    DISTANCE,
    EDGES_PER_SECTOR,
    HIGH,
    HIGHEST,
    LOW,
    NEAREST,
    NO_STEP,
    SKYLINE,
    SKYLINE_PER_SECTOR,
    SLOPE,
    Wedges,
    Workspace,
)
from gisnoise.equations.screening import MULTIPLE_EDGE_FLOOR, barrier_transmission

TINY = 0.04  # an outline whose radius is less than this share of its distance is left to the rays
COMPACT = 1.0  # an outline this many radii away, or more, is taken as the chord of its silhouette
WIDEST_WEDGE = 2  # [sectors]


class _Corner(NamedTuple):
    """A vertex as seen from the receiver."""

    x: float
    y: float
    rise: float
    bearing: float


@inlined
def sort_for_skyline(scene: SceneArrays, work: Workspace, receiver: Record) -> None:
    """Fill `outlines` with those that may show on the receiver's skyline."""
    sort_outlines(scene, work, receiver.x, receiver.y, 0.0, TINY)


@kernel
def find_shadow_edges(scene: SceneArrays, work: Workspace, receiver: Record) -> None:
    """From `outlines`, fill `skyline` and `wedges`."""
    near, vertices = work.outlines, scene.vertices
    for sector in range(SECTORS):
        work.shadow_edge_count[sector] = 0
    for first in range(0, SKYLINE, LANES):
        for layer in range(2):
            store(work.skyline, (layer, DISTANCE, first), NO_STEP)
            store(work.skyline, (layer, SLOPE, first), -NO_STEP)
            store(work.skyline, (layer, HIGH, first), -1.0)
    for index in range(work.sizes[0].outlines):
        outline = scene.outlines[near.number[index]]
        if (
            _hidden(work, index, near.top[index] - receiver.z)
            or outline.kind > DECK_BARRIER
            or outline.kind == DECK
        ):
            continue
        limit = outline_range(outline.kind, scene.settings.radius, scene.settings.horizon)
        if near.nearest[index] > COMPACT * near.radius[index] and outline.kind != DECK_BARRIER:
            right, left = _silhouette(vertices, outline, receiver)
            _note_corner(work, right, False)
            _note_corner(work, left, False)
            _raise_skyline(work, right, left, limit)
            continue
        _note_shadow_edges(vertices, work, outline, receiver)
        if outline.kind != DECK_BARRIER:  # what stands on a deck screens only some roads
            right = _corner(vertices[outline.first], receiver)
            for vertex in range(outline.first + 1, outline.stop):
                left = _corner(vertices[vertex], receiver)
                _raise_skyline(work, right, left, limit)
                right = left
    _make_wedges(work)


@inlined
def _corner(vertex: Record, receiver: Record) -> _Corner:
    x, y = vertex.x - receiver.x, vertex.y - receiver.y
    return _Corner(x, y, vertex.top - receiver.z, bearing(x, y))


@inlined
def _between(first: int, start: int, stop: int) -> Lanes:
    """Return which of the lanes from `first` on lie in the range from `start` to `stop`."""
    return first_lanes(stop - first) & ~first_lanes(start - first)


@inlined
def _hidden(work: Workspace, index: int, rise: float) -> bool:
    near, skyline = work.outlines, work.skyline
    nearest, radius = near.nearest[index], near.radius[index]
    farthest = nearest + 2.0 * radius
    slope = rise / (max(nearest + 0.5 * radius, 0.01) if rise > 0.0 else farthest)
    start, stop = int(near.low[index] * SKYLINE_PER_SECTOR), int(near.high[index] * SKYLINE_PER_SECTOR) + 2
    for first in range(start & -LANES, stop, LANES):
        ray = first & (SKYLINE - 1)
        shows = (load(skyline, (HIGHEST, SLOPE, ray)) < slope) | (
            load(skyline, (HIGHEST, DISTANCE, ray)) > farthest
        )
        if bits(shows & _between(first, start, stop)):
            return False
    return nearest > 0.0


@inlined
def _silhouette(vertices: Records, outline: Record, receiver: Record) -> tuple[_Corner, _Corner]:
    """Return the vertices farthest to the right and to the left."""
    right = left = signed(outline.first)
    smallest, largest = math.inf, -math.inf
    centre_x, centre_y = outline.x - receiver.x, outline.y - receiver.y
    for index in range(right, outline.stop):
        x, y = vertices[index].x - receiver.x, vertices[index].y - receiver.y
        lean = (centre_x * y - centre_y * x) / (centre_x * x + centre_y * y)
        right, left = index if lean < smallest else right, index if lean > largest else left
        smallest, largest = min(smallest, lean), max(largest, lean)
    return _corner(vertices[right], receiver), _corner(vertices[left], receiver)


@inlined
def _note_shadow_edges(vertices: Records, work: Workspace, outline: Record, receiver: Record) -> None:
    """Note an outline's silhouette, which lies at its ends and where it turns back in bearing."""
    first, last = vertices[outline.first], vertices[outline.stop - 1]
    closed = first.x == last.x and first.y == last.y
    before = _sweeps_left(vertices[outline.stop - 2], last, receiver)
    for index in range(outline.first, outline.stop - 1):
        after = _sweeps_left(vertices[index], vertices[index + 1], receiver)
        if after != before or (index == outline.first and not closed):
            _note_corner(work, _corner(vertices[index], receiver), outline.kind == DECK_BARRIER)
        before = after
    if not closed:
        _note_corner(work, _corner(last, receiver), outline.kind == DECK_BARRIER)


@inlined
def _sweeps_left(a: Record, b: Record, receiver: Record) -> bool:
    return (a.x - receiver.x) * (b.y - receiver.y) > (a.y - receiver.y) * (b.x - receiver.x)


@inlined
def _note_corner(work: Workspace, corner: _Corner, on_a_deck: bool) -> None:
    """Make a corner a shadow edge, unless the skyline hides it."""
    skyline, distance, right = (
        work.skyline,
        hypot(corner.x, corner.y),
        int(corner.bearing * SKYLINE_PER_SECTOR),
    )
    left = (right + 1) & (SKYLINE - 1)
    shows = min(skyline[HIGHEST, SLOPE, right], skyline[HIGHEST, SLOPE, left]) * distance < corner.rise
    shows |= max(skyline[HIGHEST, DISTANCE, right], skyline[HIGHEST, DISTANCE, left]) > distance
    if shows & (distance > 1e-6):
        _insert_shadow_edge(work, corner.bearing, corner.x, corner.y, on_a_deck)


@inlined
def _raise_skyline(work: Workspace, a: _Corner, b: _Corner, limit: float) -> None:
    ex, ey, swept = b.x - a.x, b.y - a.y, turn(a.bearing, b.bearing)
    low = a.bearing + min(swept, 0.0) + SECTORS
    high = low + abs(swept)
    moment, rise = a.x * ey - a.y * ex, min(a.rise, b.rise)
    if abs(moment) < 1e-6:
        return
    directions, ex, ey = work.short_directions, ex / moment, ey / moment
    start, stop = int(low * SKYLINE_PER_SECTOR) + 1, int(high * SKYLINE_PER_SECTOR) + 1
    for first in range(start & -LANES, stop, LANES):
        ray = first & (SKYLINE - 1)
        nearness = larger(load(directions, (0, ray)) * ey - load(directions, (1, ray)) * ex, 1e-9)
        seen = _between(first, start, stop) & (nearness * limit >= 1.0)
        distance, slope = where(seen, 1.0 / nearness, NO_STEP), where(seen, rise * nearness, -NO_STEP)
        turns = (first - ray) / SKYLINE_PER_SECTOR
        _set_steps(work, HIGHEST, ray, distance, slope, low - turns, high - turns)
        _set_steps(work, NEAREST, ray, distance, slope, low - turns, high - turns)


@inlined
def _set_steps(
    work: Workspace, layer: int, ray: int, distance: Lanes, slope: Lanes, low: float, high: float
) -> None:
    """Replace a layer's steps from the bearing `ray` on, where the new ones are nearer or higher."""
    # Without `abs` and the early loads, LLVM would use masked stores, which are slow on AMD's processors.
    skyline = work.skyline
    distances, slopes = load(skyline, (layer, DISTANCE, ray)), load(skyline, (layer, SLOPE, ray))
    lows, highs = load(skyline, (layer, LOW, ray)), load(skyline, (layer, HIGH, ray))
    better = distance < distances if layer == NEAREST else slope > slopes
    store(skyline, (layer, DISTANCE, ray), abs(where(better, distance, distances)))
    store(skyline, (layer, SLOPE, ray), where(better, slope, slopes))
    store(skyline, (layer, LOW, ray), where(better, low, lows))
    store(skyline, (layer, HIGH, ray), where(better, high, highs))


@inlined
def _insert_shadow_edge(work: Workspace, direction: float, x: float, y: float, on_a_deck: bool) -> None:
    """Sort a shadow edge into its sector. If that is full, the nearer edges came first."""
    sector = int(direction)
    place = signed(work.shadow_edge_count[sector])
    if place == EDGES_PER_SECTOR:
        return
    work.shadow_edge_count[sector] += 1
    while place > 0 and work.shadow_edges[sector, place - 1].bearing > direction:
        moved, before = work.shadow_edges[sector, place], work.shadow_edges[sector, place - 1]
        moved.bearing, moved.x, moved.y, moved.on_a_deck = (
            before.bearing,
            before.x,
            before.y,
            before.on_a_deck,
        )
        place -= 1
    edge = work.shadow_edges[sector, place]
    edge.bearing, edge.x, edge.y, edge.on_a_deck = direction, x, y, on_a_deck


@inlined
def _set_wedge(wedges: Wedges, index: int, direction: float, x: float, y: float, deck_barriers: int) -> None:
    wedges.bearing[index], wedges.x[index], wedges.y[index] = direction, x, y
    wedges.deck_barriers[index] = deck_barriers


@inlined
def _make_wedges(work: Workspace) -> None:
    """From `shadow_edges` and `skyline`, fill `wedges`."""
    wedges, count, deck_barriers = work.wedges, 0, 0
    for sector in range(SECTORS):
        if sector % WIDEST_WEDGE == 0:
            ray = sector * SKYLINE_PER_SECTOR
            _set_wedge(
                wedges, count, float(sector), work.directions[0, ray], work.directions[1, ray], deck_barriers
            )
            count += 1
        wedges.first[sector] = count - 1
        for place in range(work.shadow_edge_count[sector]):
            edge = work.shadow_edges[sector, place]
            deck_barriers += edge.on_a_deck
            count += edge.bearing > wedges.bearing[count - 1] + 1e-4
            _set_wedge(wedges, count - 1, edge.bearing, edge.x, edge.y, deck_barriers)
    work.sizes[0].wedges = count
    for index in range(count + 1):
        direction = wedges.bearing[index] + SECTORS
        _set_wedge(
            wedges, count + index, direction, wedges.x[index], wedges.y[index], wedges.deck_barriers[index]
        )
    for index in range(count):
        middle = 0.5 * (wedges.bearing[index] + wedges.bearing[index + 1])
        for layer in range(2):
            distance, slope = _find_step(work, layer, middle)
            wedges.steps[layer, DISTANCE, index] = wedges.steps[layer, DISTANCE, count + index] = distance
            wedges.steps[layer, SLOPE, index] = wedges.steps[layer, SLOPE, count + index] = slope


@inlined
def _find_step(work: Workspace, layer: int, middle: float) -> tuple[np.float32, np.float32]:
    """Return a layer's better step at the two bearings beside a wedge's `middle`, of those that reach it."""
    skyline, distance, slope = work.skyline, np.float32(NO_STEP), np.float32(-NO_STEP)
    for side in range(2):
        ray = int(middle * SKYLINE_PER_SECTOR) + side
        direction, ray = np.float32(middle - SECTORS if ray == SKYLINE else middle), ray & (SKYLINE - 1)
        own_distance, own_slope = skyline[layer, DISTANCE, ray], skyline[layer, SLOPE, ray]
        better = own_distance < distance if layer == NEAREST else own_slope > slope
        better &= (skyline[layer, LOW, ray] < direction) & (direction < skyline[layer, HIGH, ray])
        distance, slope = own_distance if better else distance, own_slope if better else slope
    return distance, slope


@inlined
def find_wedge(work: Workspace, direction: float) -> int:
    """Return the wedge that holds a bearing of the first two turns."""
    sector = int(direction)
    index = work.wedges.first[sector % SECTORS] + sector // SECTORS * work.sizes[0].wedges
    while work.wedges.bearing[index + 1] <= direction:
        index += 1
    return index


@inlined
def estimate_screening(wedges: Wedges, first: int, length: Lanes, rise: Lanes) -> Lanes:
    """Return roughly the transmission over the worse step of each wedge from `first` on; 1 in plain view."""
    slope = rise / length
    worst = larger(
        _rough_difference(wedges, NEAREST, first, length, slope),
        _rough_difference(wedges, HIGHEST, first, length, slope),
    )
    return barrier_transmission(worst, MULTIPLE_EDGE_FLOOR)


@inlined
def _rough_difference(wedges: Wedges, layer: int, first: int, length: Lanes, slope: Lanes) -> Lanes:
    """Return a path difference [m] by √(l² + e²) − l ≈ e²/(2l + e), or −1 if the edge does not screen."""
    distance = load(wedges.steps, (layer, DISTANCE, first))
    above = (load(wedges.steps, (layer, SLOPE, first)) - slope) * distance
    screens = (above > 0.0) & (distance < length)
    near, far = 2.0 * distance + above, 2.0 * (length - distance) + above
    return where(screens, above * above * (near + far), -1.0) / where(screens, near * far, 1.0)
