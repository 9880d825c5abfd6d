"""The paths round the two ends of the walls that screen a point source, and the path through them."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from gisnoise._propagation.kernels.arrays import (
    BARRIER,
    EVERY_PHASE,
    HOARDING,
    PointSourceArrays,
    Record,
    Records,
    record,
)
from gisnoise._propagation.kernels.jit import inlined, kernel
from gisnoise._propagation.kernels.paths.record import Leg, Profile, along_and_left, cuts_line_of_sight
from gisnoise._propagation.kernels.paths.tracing import TOUCHING

PLAN_POINT = record(along="f8", aside="f8")


class SideScratch(NamedTuple):
    """One thread's working memory for `add_side_paths`."""

    walls: NDArray[np.int64]  # those that cut the line of sight, then those joined to them
    listed: NDArray[np.bool_]  # for each wall, whether it is among those
    points: Records  # their ends on one side of the path


def make_side_scratch(walls: int) -> SideScratch:
    """Allocate for that many walls."""
    return SideScratch(np.empty(walls, np.int64), np.zeros(walls, np.bool_), np.empty(2 * walls, PLAN_POINT))


@inlined
def stands_in_phase(wall: Record, phase: int) -> bool:
    """Return whether a wall is there in this phase of construction."""
    return wall.phase == EVERY_PHASE or wall.phase == phase


@kernel
def add_side_paths(
    site: PointSourceArrays, phase: int, leg: Leg, receiver_z: float, path: Record, profile: Profile,
    scratch: SideScratch,
) -> None:  # fmt: skip
    """If walls cut the line of sight, set the path's side differences and ``wall_transmission``."""
    count, transmission, last_hoarding = 0, 1.0, -1.0
    for index in range(path.edges):
        edge = profile.edges[index]
        if (edge.kind == BARRIER or edge.kind == HOARDING) and cuts_line_of_sight(edge, path):
            scratch.walls[count] = site.outlines[edge.outline].owner
            if edge.kind == HOARDING and abs(edge.distance - last_hoarding) > TOUCHING:  # not drawn twice
                transmission *= site.walls[scratch.walls[count]].transmission
                last_hoarding = edge.distance
            count += 1
    if count:
        path.wall_transmission = transmission if last_hoarding > 0.0 else 0.0
        path.left_difference = _round_the_end(site, phase, leg, receiver_z, path.rise, scratch, count, 1.0)
        path.right_difference = _round_the_end(site, phase, leg, receiver_z, path.rise, scratch, count, -1.0)


@kernel
def _round_the_end(
    site: PointSourceArrays, phase: int, leg: Leg, receiver_z: float, rise: float, scratch: SideScratch,
    cutting: int, side: float,
) -> float:  # fmt: skip
    """Return the path difference [m] round the left (`side` 1) or right (−1) of the first `cutting` walls.

    The way also leads round all walls on that side that join them and rise above the line of sight. It is
    infinite if those reach on behind the receiver or the source, as a ring does.
    """
    for slot in range(cutting):
        scratch.listed[scratch.walls[slot]] = True
    slot, found, points, closed = 0, cutting, 0, False
    while slot < found and not closed:
        wall = site.walls[scratch.walls[slot]]
        slot += 1
        start, start_aside = along_and_left(leg, wall.ax, wall.ay)
        end, end_aside = along_and_left(leg, wall.bx, wall.by)
        if (start_aside > 0.0) != (end_aside > 0.0):
            distance = start + (end - start) * start_aside / (start_aside - end_aside)
            closed = not -TOUCHING <= distance <= leg.length + TOUCHING
        for along, aside in ((start, side * start_aside), (end, side * end_aside)):
            if aside > 0.0:
                scratch.points[points].along, scratch.points[points].aside = along, aside
                points += 1
        for index in range(wall.first, wall.stop):
            joint = site.joints[index]
            other = site.walls[joint.wall]
            if scratch.listed[joint.wall] or not stands_in_phase(other, phase):
                continue
            along, aside = along_and_left(leg, joint.x, joint.y)
            sight = receiver_z + rise * min(max(along / leg.length, 0.0), 1.0)
            if side * aside >= -TOUCHING and max(other.a_top, other.b_top) > sight:
                scratch.listed[joint.wall], scratch.walls[found] = True, joint.wall
                found += 1
    for slot in range(found):
        scratch.listed[scratch.walls[slot]] = False
    if closed:
        return math.inf
    plan = _hull_length(scratch.points, points, leg.length)
    return math.sqrt(plan * plan + rise**2) - math.sqrt(leg.length**2 + rise**2)


@kernel
def _hull_length(points: Records, count: int, length: float) -> float:
    """Return the length of the convex hull from (0, 0) to (`length`, 0) round points to its left [m]."""
    along = aside = total = 0.0
    while True:
        chosen, x, y = -1, length - along, -aside
        for index in range(count):
            dx, dy = points[index].along - along, points[index].aside - aside
            if x * dy - y * dx > 1e-9 * (x * x + y * y + 1.0):
                chosen, x, y = index, dx, dy
        total += math.sqrt(x * x + y * y)
        if chosen < 0:
            return total
        along, aside = points[chosen].along, points[chosen].aside
        count -= 1
        points[chosen] = points[count]
