"""The skyline round a receiver, and the corners that show on it.

Such a corner may border a gap, however narrow. All this only decides where rays go; levels come from the
rays themselves.
"""

import math

from gisnoise._propagation.kernels.arrays import DECK, DECK_BARRIER, Record, Records, SceneArrays
from gisnoise._propagation.kernels.cells import make_cells, note_edge
from gisnoise._propagation.kernels.elementary import bearing, signed, turn
from gisnoise._propagation.kernels.gather import outline_range
from gisnoise._propagation.kernels.jit import inlined, kernel
from gisnoise._propagation.kernels.workspace import (
    FINER,
    HIGHEST,
    NEAREST,
    NOTHING,
    SECTORS,
    SKYLINE,
    Workspace,
)

SPECK = 0.04  # an outline whose radius is less than this share of its distance is left to the rays
COMPACT = (
    1.0  # an outline this many radii from the receiver, or more, is taken as the chord of its silhouette
)


@kernel
def survey(scene: SceneArrays, work: Workspace, receiver: Record) -> None:
    """From the `seen` outlines, fill `skyline` and `cells`."""
    skyline, corners = work.skyline, scene.corners
    for sector in range(SECTORS):
        work.edge_count[sector] = 0
    for index in range(SKYLINE):
        for layer in range(2):
            step = skyline[index, layer]
            step.distance, step.slope, step.low, step.high = NOTHING, -NOTHING, 0.0, 0.0
    for index in range(work.counts[0].seen):
        seen = work.seen[index]
        if (seen.kind > DECK_BARRIER) | (seen.kind == DECK) | (seen.radius < SPECK * seen.nearest):
            continue
        if _hidden(skyline, seen, scene.outlines[seen.outline].top - receiver.z):
            continue
        limit = outline_range(seen.kind, scene.rules.radius, scene.rules.horizon)
        if seen.nearest > COMPACT * seen.radius and seen.kind != DECK_BARRIER:
            right, left = _silhouette(corners, seen, receiver)
            _note_corner(work, corners[right], receiver, False)
            _note_corner(work, corners[left], receiver, False)
            _raise_skyline(work, corners[right], corners[left], receiver, limit)
            continue
        _note_shadow_edges(corners, work, seen, receiver)
        if seen.kind != DECK_BARRIER:  # what stands on a deck screens only some roads
            for corner in range(seen.first, seen.stop - 1):
                _raise_skyline(work, corners[corner], corners[corner + 1], receiver, limit)
    make_cells(work)


@inlined
def _hidden(skyline: Records, seen: Record, rise: float) -> bool:
    farthest = seen.nearest + 2.0 * seen.radius
    slope = rise / (max(seen.nearest + 0.5 * seen.radius, 0.01) if rise > 0.0 else farthest)
    for step in range(int(seen.low * FINER), int(seen.high * FINER) + 2):
        here = skyline[step & (SKYLINE - 1), HIGHEST]
        if (here.slope < slope) | (here.distance > farthest):
            return False
    return seen.nearest > 0.0


@inlined
def _silhouette(corners: Records, seen: Record, receiver: Record) -> tuple[int, int]:
    """The corners farthest to the right and to the left."""
    right = left = signed(seen.first)
    least, most = math.inf, -math.inf
    for index in range(right, seen.stop):
        x, y = corners[index].x - receiver.x, corners[index].y - receiver.y
        lean = (seen.x * y - seen.y * x) / (seen.x * x + seen.y * y)
        right, left = index if lean < least else right, index if lean > most else left
        least, most = min(least, lean), max(most, lean)
    return right, left


@inlined
def _note_shadow_edges(corners: Records, work: Workspace, seen: Record, receiver: Record) -> None:
    """An outline's silhouette lies at its ends, and where it turns back in bearing."""
    first, last = corners[seen.first], corners[seen.stop - 1]
    closed = first.x == last.x and first.y == last.y
    before = _sweeps_left(corners[seen.stop - 2], last, receiver)
    for index in range(seen.first, seen.stop - 1):
        after = _sweeps_left(corners[index], corners[index + 1], receiver)
        if after != before or (index == seen.first and not closed):
            _note_corner(work, corners[index], receiver, seen.kind == DECK_BARRIER)
        before = after
    if not closed:
        _note_corner(work, last, receiver, seen.kind == DECK_BARRIER)


@inlined
def _sweeps_left(a: Record, b: Record, receiver: Record) -> bool:
    return (a.x - receiver.x) * (b.y - receiver.y) > (a.y - receiver.y) * (b.x - receiver.x)


@inlined
def _note_corner(work: Workspace, corner: Record, receiver: Record, on_a_deck: bool) -> None:
    x, y = corner.x - receiver.x, corner.y - receiver.y
    distance, where = math.sqrt(x * x + y * y), bearing(x, y)
    step = int(where * FINER)
    right, left = work.skyline[step, HIGHEST], work.skyline[(step + 1) & (SKYLINE - 1), HIGHEST]
    shows = min(right.slope, left.slope) * distance < corner.top - receiver.z
    if (shows | (max(right.distance, left.distance) > distance)) & (distance > 1e-6):
        note_edge(work, where, x, y, on_a_deck)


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
    for step in range(int(low * FINER) + 1, int(high * FINER) + 1):
        ray = step & (SKYLINE - 1)
        nearness = max((work.directions[ray, 0] * ey - work.directions[ray, 1] * ex) * inverse, 1e-9)
        distance, slope = 1.0 / nearness, rise * nearness
        if distance > limit:
            continue
        turns = (step - ray) / FINER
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
