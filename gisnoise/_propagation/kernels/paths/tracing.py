"""Tracing a path: the obstacles, ground zones and foliage that it crosses.

The caller first lists the sides that a leg cuts, with `cut_outline` on the outlines that its own spatial
index offers. `add_crossings` then turns those into the path's profile.
"""

import math
from typing import NamedTuple

import numpy as np

from gisnoise._propagation.kernels.arrays import (
    BUILDING,
    FOLIAGE,
    GROUND_ZONE,
    HOARDING,
    MAX_SIDES,
    Record,
    Records,
    TerrainGrid,
)
from gisnoise._propagation.kernels.fastmath import signed
from gisnoise._propagation.kernels.jit import inlined, kernel
from gisnoise._propagation.kernels.lanes import LANES, Lanes, bits, load, lowest_bit
from gisnoise._propagation.kernels.paths.record import Leg, Profile, cuts_line_of_sight
from gisnoise._propagation.kernels.paths.terrain import altitude_at

TOUCHING = 1e-3  # a receiver or a source this near to an outline stands on it [m]
SAME_LEVEL = 3.0  # a deck's edges screen sources up to this far above it, and traffic on decks as near [m]
DECK_DEPTH = 1.0  # sound from the ground more than this below a deck passes under it [m]
NO_DECK = -1


class Ranges(NamedTuple):
    """How far along a leg things are taken into account [m]."""

    outlines: float
    ground: float  # the soft share is the mean over this length of the whole path


@inlined
def cut_outline(outline: Record, number: int, leg: Leg, profile: Profile, count: int) -> int:
    """Append to the first `count` of ``profile.cuts`` the sides of an outline that the leg's line cuts.

    `number` is the outline's. Returns the new count.
    """
    plan, cuts, first, left = profile.plan, profile.cuts, signed(outline.first), 0
    for start in range(0, MAX_SIDES + 1, LANES):
        x, y = load(plan, (0, first + start)) - leg.x, load(plan, (1, first + start)) - leg.y
        left |= bits(y * leg.ux > x * leg.uy) << start
    sides = (left ^ left >> 1) & ((1 << outline.stop - first - 1) - 1)
    while True:
        for _ in range(2):  # most have two or none, which thus take no branch
            cuts[count].vertex, cuts[count].outline = first + lowest_bit(sides), number
            count += sides != 0
            sides &= sides - 1
        if not sides:
            return count


@inlined
def add_crossings(
    outlines: Records, vertices: Records, cuts: int, leg: Leg, ranges: Ranges, receiver_z: float, deck: int,
    path: Record, profile: Profile,
) -> None:  # fmt: skip
    """From the first `cuts` of ``profile.cuts``, add to the edges, the borders and the soft share.

    `deck` is the identity of the source's road if the source is on a bridge, and `NO_DECK` otherwise.
    """
    count, soft, length, source_z = path.edges, path.soft, leg.length, receiver_z + path.rise
    for place in range(cuts):
        cut = profile.cuts[place]
        outline = outlines[cut.outline]
        kind = outline.kind
        distance, top, enters = intersect(vertices, cut.vertex, leg)
        crossed = _lies_between(distance, kind, enters, ranges.outlines)
        edge = profile.edges[count]
        edge.distance, edge.rise = leg.start + min(max(distance, 1e-6), length - 1e-7), top - receiver_z
        edge.kind, edge.outline, edge.enters = kind, cut.outline, enters
        if kind >= HOARDING and crossed:
            step = outline.value if enters else -outline.value
            if kind == GROUND_ZONE:
                soft += step * max(1.0 - (leg.start + distance) / ranges.ground, 0.0)
                border = profile.borders[path.borders]
                border.distance, border.soft, border.height = leg.start + distance, step, 0.0
                path.borders += 1
            elif kind == FOLIAGE:
                _insert_foliage_border(path, profile.foliage_borders, distance, step)
            crossed = kind == HOARDING or (kind < GROUND_ZONE and _deck_screens(outline, top, deck, source_z))
            if crossed and outline.transmission > 0.0:
                _pass_through(path, edge, outline.transmission)
        count += crossed
    path.edges, path.soft = count, min(max(soft, 0.0), 1.0)


@inlined
def _pass_through(path: Record, edge: Record, transmission: float) -> None:
    """Note a wall that lets sound through. One that is drawn twice is passed once."""
    edge.kind = HOARDING
    if not cuts_line_of_sight(edge, path):
        return
    if path.wall_transmission == 0.0:
        path.wall_transmission = transmission
    elif abs(edge.distance - path.last_wall) > TOUCHING:
        path.wall_transmission *= transmission
    path.last_wall = edge.distance


@inlined
def intersect(vertices: Records, index: int, leg: Leg) -> tuple[float, float, bool]:
    """Return the distance to a side along the leg, its top there, and whether the leg enters a polygon."""
    a, b = vertices[index], vertices[index + np.uint32(1)]
    ax, ay, ex, ey = a.x - leg.x, a.y - leg.y, b.x - a.x, b.y - a.y
    sweep = ex * leg.uy - ey * leg.ux
    along = min(max((ay * leg.ux - ax * leg.uy) / (sweep + 1e-30), 0.0), 1.0)
    distance = (ax + along * ex) * leg.ux + (ay + along * ey) * leg.uy
    return distance, a.top + along * (b.top - a.top), sweep > 0.0


@inlined
def _lies_between(distance: float, kind: int, enters: bool, reach: float) -> bool:
    """Return whether a crossing lies within the leg's first `reach` metres.

    A point on a barrier is screened from neither side.
    """
    if kind == BUILDING:
        return bool(crosses_facade(distance, enters - 0.5, reach))
    margin = 0.0 if kind >= GROUND_ZONE else TOUCHING
    return (margin < distance) & (distance < reach - margin)


@inlined
def crosses_facade(distance: Lanes, inwards: Lanes, reach: float) -> Lanes:
    """Return whether a leg crosses a façade within `reach`. A point on a façade stands outside it.

    `inwards` is positive where the leg enters the building.
    """
    moved = distance + np.copysign(TOUCHING, inwards)
    return (moved > 0.0) & (moved < reach)


@inlined
def _deck_screens(outline: Record, top: float, deck: int, source_z: float) -> bool:
    """Return whether an edge on a deck screens the source. Sound from another level passes by."""
    above = source_z - (top - outline.value)
    if deck == NO_DECK:
        return -DECK_DEPTH <= above <= SAME_LEVEL
    return outline.owner == deck or abs(above) <= SAME_LEVEL


@inlined
def _insert_foliage_border(path: Record, borders: Records, distance: float, step: float) -> None:
    place = path.foliage_borders
    while place > 0 and borders[place - 1].distance > distance:
        borders[place].distance, borders[place].step = borders[place - 1].distance, borders[place - 1].step
        place -= 1
    borders[place].distance, borders[place].step = distance, step
    path.foliage_borders += 1


@inlined
def add_foliage(
    terrain: TerrainGrid, receiver_z: float, leg: Leg, reach: float, path: Record, profile: Profile
) -> None:
    """From the leg's foliage borders, add its first `reach` metres to ``path.foliage_length``."""
    if path.foliage_borders > 0 or path.crowns > 0.0:
        path.foliage_length += _length_below_crowns(
            terrain, receiver_z, leg, reach, path, profile.foliage_borders
        )


@kernel
def _length_below_crowns(
    terrain: TerrainGrid, receiver_z: float, leg: Leg, reach: float, path: Record, borders: Records
) -> float:
    total, start, crowns, slope = 0.0, 0.0, path.crowns, path.rise / path.length
    count = path.foliage_borders
    for index in range(count + 1):
        end = borders[index].distance if index < count else reach
        if crowns > 1e-6 and end > start:
            steps = math.ceil((end - start) / terrain.spacing) if terrain.altitude.size else 1
            stride, before = (end - start) / steps, 0.0
            for step in range(steps + 1):
                distance = start + step * stride
                ground = altitude_at(terrain, leg.x + distance * leg.ux, leg.y + distance * leg.uy)
                depth = ground + crowns - receiver_z - slope * (leg.start + distance)
                total += stride * _positive_share(before, depth) if step else 0.0
                before = depth
        crowns += borders[index].step if index < count else 0.0
        start = end
    path.crowns, path.foliage_borders = crowns, 0
    # The micrometre keeps a belt of exactly 10 m from falling below the equation's threshold by rounding.
    return total * math.sqrt(1.0 + slope * slope) + 1e-6


@inlined
def _positive_share(start: float, end: float) -> float:
    """Return the share of a straight run from `start` to `end` that lies above zero."""
    return (max(start, 0.0) + max(end, 0.0)) / max(abs(start) + abs(end), 1e-12)
