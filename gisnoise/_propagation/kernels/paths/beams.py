"""Beams from the receiver: the wedges of plan within which a reflector shows the receiver's image.

A source point inside a beam has a reflected path, and one outside has none, so the edges of a reflector are
exact. A beam of the second order is the part of a first-order beam that meets a further reflector.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from gisnoise._propagation.kernels.arrays import (
    BLOCK_RADIUS,
    BUILDING,
    DECK_BARRIER,
    Record,
    Records,
    outline_range,
    record,
)
from gisnoise._propagation.kernels.fastmath import distance_to_segment
from gisnoise._propagation.kernels.jit import inlined, kernel
from gisnoise._propagation.kernels.lanes import (
    BITS,
    LANES,
    Lanes,
    bits,
    first_lanes,
    larger,
    load,
    lowest_bit,
    make_columns,
)
from gisnoise._propagation.kernels.paths.record import Profile, leg_between

OWN_FACADE = 1.1  # a receiver this near to a façade has the incident level, without its reflection [m]
CLEARANCE = 0.005  # a path turns this far before the reflector, so that it does not cross it [m]
NO_PARENT = -1
_MARGIN = 0.05  # round a beam, so that single precision loses nothing in it [m]

BEAM = record(
    x="f8", y="f8",  # the receiver's image
    ax="f8", ay="f8", bx="f8", by="f8",  # its window on the reflector; b is anticlockwise from a
    transmission="f8",  # a guess for the way from the receiver to the window
    clear="f8",  # a guess at how far it runs on from there before it meets an obstacle [m]
    importance="f8",  # a guess at what it delivers, relative to the other beams
    weight="f8",  # how many beams it stands for; 0 if another stands for it
    reflector="i8", parent="i8",
)  # fmt: skip
STATE = record(x="f8", y="f8", near="i8", beams="i8")


class Beams(NamedTuple):
    """The reflectors, and one thread's beams. The counts are in ``state[0]``."""

    reflectors: Records
    state: Records
    near: NDArray[np.int64]  # the reflectors in range of the block
    ends: NDArray[np.float32]  # (ax | ay | bx | by, place in `near`), relative to the block
    possible: NDArray[np.uint32]  # the result of `list_possible`
    beams: Records


def make_beams(reflectors: Records, order: int, targets: int, room: int = 1) -> Beams:
    """Allocate for beams that are tested against that many `targets`. `room` multiplies their space."""
    count = len(reflectors)
    beams = np.empty(room * (min(count, 20_000) + 4000) * (1 if order < 2 else 4), BEAM)
    near, possible = np.empty(count, np.int64), np.empty(max(count, targets), np.uint32)
    return Beams(reflectors, np.zeros(1, STATE), near, make_columns(4, count, np.float32), possible, beams)


@kernel
def select_reflectors(beams: Beams, x: float, y: float, radius: float, horizon: float) -> None:
    """Fill `near` and `ends` for the block centred on x, y."""
    state = beams.state[0]
    state.x, state.y, state.near = x, y, 0
    for number in range(len(beams.reflectors)):
        wall = beams.reflectors[number]
        distance = distance_to_segment(x - wall.ax, y - wall.ay, wall.bx - wall.ax, wall.by - wall.ay)
        if distance <= outline_range(wall.kind, radius, horizon) + BLOCK_RADIUS:
            beams.near[state.near] = number
            set_ends(beams.ends, state.near, wall.ax - x, wall.ay - y, wall.bx - x, wall.by - y)
            state.near += 1


@inlined
def set_ends(ends: NDArray[np.float32], place: int, ax: float, ay: float, bx: float, by: float) -> None:
    """Store one segment in a table for `list_possible`."""
    ends[0, place], ends[1, place], ends[2, place], ends[3, place] = ax, ay, bx, by


@inlined
def faces(wall: Record, x: float, y: float) -> bool:
    """Return whether a point lies in front of a reflector, which is to its right."""
    return (wall.bx - wall.ax) * (y - wall.ay) - (wall.by - wall.ay) * (x - wall.ax) < -1e-6


@inlined
def reflects_to(wall: Record, receiver: Record, radius: float, horizon: float) -> bool:
    """Return whether a reflector can be the last before a receiver."""
    if not faces(wall, receiver.x, receiver.y):
        return False
    distance = distance_to_segment(
        receiver.x - wall.ax, receiver.y - wall.ay, wall.bx - wall.ax, wall.by - wall.ay
    )
    own_facade = receiver.incident and wall.kind == BUILDING and distance <= OWN_FACADE
    return distance < outline_range(wall.kind, radius, horizon) and not own_facade


@inlined
def add_beam(beams: Beams, number: int, parent: int, x: float, y: float, start: float, stop: float) -> Record:
    """Append the beam from x, y through the shares `start` to `stop` of a reflector, and return it.

    If there is no room, the count still grows and the last row is overwritten.
    """
    wall, state = beams.reflectors[number], beams.state[0]
    beam = beams.beams[min(state.beams, len(beams.beams) - 1)]
    state.beams += 1
    ex, ey = wall.bx - wall.ax, wall.by - wall.ay
    across = 2.0 * (ex * (y - wall.ay) - ey * (x - wall.ax)) / (ex * ex + ey * ey)
    beam.x, beam.y = x + across * ey, y - across * ex
    beam.ax, beam.ay, beam.bx, beam.by = (
        wall.ax + start * ex,
        wall.ay + start * ey,
        wall.ax + stop * ex,
        wall.ay + stop * ey,
    )
    beam.reflector, beam.parent, beam.weight, beam.transmission = number, parent, 1.0, 1.0
    return beam


@inlined
def beam_width(beam: Record) -> float:
    """Return roughly the angle that a beam spans [rad]: its sine up to a right angle, and 1.5 beyond."""
    ax, ay, bx, by = beam.ax - beam.x, beam.ay - beam.y, beam.bx - beam.x, beam.by - beam.y
    sine = (ax * by - ay * bx) / math.sqrt((ax * ax + ay * ay) * (bx * bx + by * by) + 1e-30)
    return sine if ax * bx + ay * by > 0.0 else 1.5


@inlined
def window_distance(beam: Record) -> float:
    """Return the unfolded distance from the receiver to the nearest point of a beam's window [m]."""
    return distance_to_segment(beam.x - beam.ax, beam.y - beam.ay, beam.bx - beam.ax, beam.by - beam.ay)


@kernel
def list_possible(beams: Beams, beam: Record, ends: NDArray[np.float32], count: int) -> int:
    """List in ``possible`` those of the first `count` segments of `ends` that may meet a beam.

    Returns how many they are.
    """
    right, left = (
        _left_of(beams, beam.x, beam.y, beam.ax, beam.ay),
        _left_of(beams, beam.bx, beam.by, beam.x, beam.y),
    )
    wall, found = _left_of(beams, beam.bx, beam.by, beam.ax, beam.ay), 0
    for start in range(0, count, BITS):
        inside = 0
        for first in range(start, min(start + BITS, count), LANES):
            meets = (
                _reach_into(right, ends, first)
                & _reach_into(left, ends, first)
                & _reach_into(wall, ends, first)
            )
            inside |= bits(meets & first_lanes(count - first)) << first - start
        while inside:
            beams.possible[found] = start + lowest_bit(inside)
            found += 1
            inside &= inside - 1
    return found


@inlined
def _left_of(beams: Beams, ax: float, ay: float, bx: float, by: float) -> tuple[float, float, float]:
    """Return a, b and c of the half-plane a·x + b·y > c to the left of a line, relative to the block."""
    line, state = leg_between(ax, ay, bx, by, 0.0), beams.state[0]
    return -line.uy, line.ux, line.ux * (ay - state.y) - line.uy * (ax - state.x) - _MARGIN


@inlined
def _reach_into(half_plane: tuple[float, float, float], ends: NDArray[np.float32], first: int) -> Lanes:
    a, b, c = half_plane
    start = a * load(ends, (0, first)) + b * load(ends, (1, first))
    return larger(start, a * load(ends, (2, first)) + b * load(ends, (3, first))) > c


@inlined
def clip_to_half_plane(start: float, stop: float, first: float, last: float) -> tuple[float, float]:
    """Narrow a range of shares along a segment to where a value from `first` to `last` is positive."""
    zero = first / (first - last + 1e-300)
    start = max(start, zero if first < 0.0 else 0.0)
    return start, min(stop, 0.0 if max(first, last) <= 0.0 else zero if last < 0.0 else 1.0)


@inlined
def clip_to_beam(beam: Record, x0: float, y0: float, x1: float, y1: float) -> tuple[float, float]:
    """Return the shares along a segment between which it lies in a beam; they descend if it misses."""
    ax, ay, bx, by = beam.ax - beam.x, beam.ay - beam.y, beam.bx - beam.x, beam.by - beam.y
    x0, y0, x1, y1, ex, ey = x0 - beam.x, y0 - beam.y, x1 - beam.x, y1 - beam.y, bx - ax, by - ay
    start, stop = clip_to_half_plane(0.0, 1.0, ax * y0 - ay * x0, ax * y1 - ay * x1)
    start, stop = clip_to_half_plane(start, stop, by * x0 - bx * y0, by * x1 - bx * y1)
    return clip_to_half_plane(
        start, stop, ey * (x0 - ax) - ex * (y0 - ay) - 1e-6, ey * (x1 - ax) - ex * (y1 - ay) - 1e-6
    )


@inlined
def contains(beam: Record, x: float, y: float) -> bool:
    """Return whether a point lies in a beam. One on the border of two beams lies in only one."""
    ax, ay, bx, by, x, y = (
        beam.ax - beam.x,
        beam.ay - beam.y,
        beam.bx - beam.x,
        beam.by - beam.y,
        x - beam.x,
        y - beam.y,
    )
    in_front = (by - ay) * (x - ax) - (bx - ax) * (y - ay) > 1e-6
    return (ax * y - ay * x >= -1e-7) & (by * x - bx * y > 1e-7) & in_front


@kernel
def add_second_order_beams(beams: Beams, parent: int, reach: float) -> None:
    """Append a beam for each reflector that faces a first-order beam within `reach` metres, unfolded."""
    first = beams.beams[parent]
    for index in range(list_possible(beams, first, beams.ends, beams.state[0].near)):
        number = beams.near[beams.possible[index]]
        wall = beams.reflectors[number]
        if not faces(wall, first.x, first.y):
            continue
        start, stop = clip_to_beam(first, wall.ax, wall.ay, wall.bx, wall.by)
        if stop - start > 1e-9:
            beam = add_beam(beams, number, parent, first.x, first.y, start, stop)
            beams.state[0].beams -= window_distance(beam) > reach


@kernel
def choose_by_importance(items: Records, first: int, stop: int, budget: float) -> None:
    """Keep about `budget` of some rows, and raise their ``weight`` so that they stand for the others.

    Important rows are always kept, and the rest in proportion to their ``importance`` (systematic sampling).
    So none is dropped: the sum has no bias, and is exact if there are no more rows than the budget.
    """
    if stop - first <= budget:
        return
    threshold = math.inf
    for _ in range(5):
        certain, rest = 0, 0.0
        for index in range(first, stop):
            importance = items[index].importance
            certain += importance >= threshold
            rest += importance if importance < threshold else 0.0
        threshold = max(rest / max(budget - certain, 1.0), 1e-300)
    due = 0.5
    for index in range(first, stop):
        item = items[index]
        chance = item.importance / threshold
        if chance < 1.0:
            due += chance
            item.weight, item.importance = (item.weight / chance, threshold) if due >= 1.0 else (0.0, 0.0)
            due -= due >= 1.0


@kernel
def unfold(
    beams: Beams,
    number: int,
    receiver: Record,
    x: float,
    y: float,
    corners: NDArray[np.float64],
    profile: Profile,
) -> int:
    """Fill `corners` and the profile's reflections for the source point x, y in a beam. Returns the order."""
    order = 1 if beams.beams[number].parent == NO_PARENT else 2
    corners[0, 0], corners[0, 1], corners[order + 1, 0], corners[order + 1, 1] = receiver.x, receiver.y, x, y
    for place in range(order, 0, -1):
        beam = beams.beams[number]
        wall, reflection = beams.reflectors[beam.reflector], profile.reflections[place - 1]
        ray, along = (
            leg_between(beam.x, beam.y, x, y, 0.0),
            leg_between(wall.ax, wall.ay, wall.bx, wall.by, 0.0),
        )
        cosine = max(ray.ux * along.uy - ray.uy * along.ux, 1e-9)
        distance = ((wall.ax - beam.x) * along.uy - (wall.ay - beam.y) * along.ux) / cosine
        x, y = beam.x + distance * ray.ux, beam.y + distance * ray.uy
        share = min(max(((x - wall.ax) * along.ux + (y - wall.ay) * along.uy) / along.length, 0.0), 1.0)
        reflection.distance, reflection.top = (
            distance,
            wall.a_top + share * (wall.b_top - wall.a_top) - receiver.z,
        )
        reflection.lowest = reflection.top - wall.height if wall.kind == DECK_BARRIER else -math.inf
        reflection.height, reflection.length = wall.height, wall.length
        reflection.cosine, reflection.reflector = cosine, beam.reflector
        corners[place, 0], corners[place, 1] = x + CLEARANCE * along.uy, y - CLEARANCE * along.ux
        number = beam.parent
    return order
