"""The paths round the sides of the walls and buildings that screen a point source.

They lie in the tilted plane through source and receiver. An obstacle is all the `walls` that are joined to
each other above that plane, and the way round is their convex hull.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from gisnoise._propagation.kernels.arrays import (
    BARRIER,
    BUILDING,
    EVERY_PHASE,
    HOARDING,
    Record,
    Records,
    record,
)
from gisnoise._propagation.kernels.fastmath import SECTORS, bearing
from gisnoise._propagation.kernels.jit import inlined, kernel
from gisnoise._propagation.kernels.paths.grid_index import cut_outlines_on_grid
from gisnoise._propagation.kernels.paths.legs import MAX_CORNERS, Tracer
from gisnoise._propagation.kernels.paths.record import Leg, along_and_left, leg_between
from gisnoise._propagation.kernels.paths.tracing import TOUCHING, intersect

WALL_KINDS = 1 << BUILDING | 1 << BARRIER | 1 << HOARDING  # the outlines that are also `walls`
CLEARANCE = 0.003  # the corners that are traced lie this far outside the obstacles [m]
MAX_DETOURS = 12  # times that a way is led round further obstacles

# Where a wall lies: on the path's own side; across the line behind its end; or on round that end.
_UNLISTED, _OWN_SIDE, _ACROSS, _BEYOND = range(4)
_NO_WAY, _OTHER_END = -1, -2

PLAN_POINT = record(along="f8", aside="f8", bearing="f8")


class SideRules(NamedTuple):
    """The conditions of a side path, and what the method allows it."""

    phase: int  # of construction
    curvature: float  # of the rays, which lowers the obstacles [1/m]
    avoids_others: bool  # whether it also leads round obstacles that do not cut the line of sight
    # Whether it may leave an obstacle where the plane leaves its top, and pass behind the source or the
    # receiver, as out of a courtyard. If not, it leads only round the obstacles' vertical ends.
    free: bool


class SidePath(NamedTuple):
    """A way round. It has no `corners` if there is none. The lengths are in metres."""

    corners: int
    plan_length: float
    length: float  # in the tilted plane
    between: float  # from its first corner to its last
    offset: float  # its greatest distance from the line of sight


class SideFinder(NamedTuple):
    """The walls, and one thread's working memory for the ways round them."""

    walls: Records
    joints: Records
    listed: NDArray[np.int64]  # those that cut the line of sight, then those joined to them
    marks: NDArray[np.uint8]  # for each wall
    points: Records


class _Frame(NamedTuple):
    """The tilted plane, seen from one end of the line of sight. `side` is 1 for left and −1 for right."""

    leg: Leg
    z: float
    slope: float
    curvature: float
    free: bool
    side: float


def make_side_finder(walls: Records, joints: Records) -> SideFinder:
    """Allocate for these walls."""
    count = len(walls)
    return SideFinder(
        walls,
        joints,
        np.empty(2 * count, np.int64),
        np.zeros(count, np.uint8),
        np.empty(2 * count + 2, PLAN_POINT),
    )


@inlined
def stands_in_phase(wall: Record, phase: int) -> bool:
    """Return whether a wall is there in this phase of construction."""
    return wall.phase == EVERY_PHASE or wall.phase == phase


@inlined
def is_wall(tracer: Tracer, edge: Record) -> bool:
    """Return whether an edge of a profile belongs to one of the `walls`."""
    return WALL_KINDS >> edge.kind & 1 != 0 and WALL_KINDS >> tracer.outlines[edge.outline].kind & 1 != 0


@kernel
def find_side_path(
    finder: SideFinder, tracer: Tracer, path: Record, leg: Leg, z: float, side: float,
    rules: SideRules, corners: NDArray[np.float64],
) -> SidePath:  # fmt: skip
    """Find the way round the left (`side` 1) or right (−1) of the direct `path`.

    That runs along `leg` from the altitude `z`. It fills `corners`, from the receiver to the source, and
    leaves the profile's edges as they are.
    """
    seeds = 0
    for index in range(path.edges):
        edge = tracer.profile.edges[index]
        rise = edge.rise - 0.5 * rules.curvature * edge.distance * (path.length - edge.distance)
        if is_wall(tracer, edge) and rise * path.length > path.rise * edge.distance:
            finder.listed[seeds] = tracer.outlines[edge.outline].owner
            seeds += 1
    slope = path.rise / path.length
    from_source = Leg(
        leg.x + leg.length * leg.ux, leg.y + leg.length * leg.uy, -leg.ux, -leg.uy, leg.length, 0.0
    )
    frame, reverse = _Frame(from_source, z + path.rise, -slope, rules.curvature, rules.free, -side), False
    for _ in range(MAX_DETOURS if seeds else 0):
        listed, points = _flood(finder, frame, seeds, rules.phase)
        count = _convex_hull(finder.points, points, leg.length) if points > 0 else 0
        more = seeds
        if 2 < count <= MAX_CORNERS:
            _place_corners(finder.points, count, frame, reverse, corners)
            if rules.avoids_others:
                more = _add_crossed_walls(finder, tracer, frame, corners, count, seeds)
        for slot in range(listed):
            finder.marks[finder.listed[len(finder.walls) + slot]] = _UNLISTED
        if points == _OTHER_END and not reverse:
            frame, reverse = _Frame(leg, z, slope, rules.curvature, rules.free, side), True
        elif not 2 < count <= MAX_CORNERS:
            break
        elif more == seeds:
            return _measure(finder.points, count, slope)
        seeds = more
    return SidePath(0, math.inf, math.inf, 0.0, 0.0)


@inlined
def _place(frame: _Frame, x: float, y: float, top: float) -> tuple[float, float, float]:
    """Return how far a point lies along the line of sight, aside from it, and above the plane [m]."""
    along, left = along_and_left(frame.leg, x, y)
    lowered = 0.5 * frame.curvature * along * (frame.leg.length - along)
    rise = frame.slope * (along if frame.free else min(max(along, 0.0), frame.leg.length))
    return along, frame.side * left, top - lowered - frame.z - rise


@kernel
def _part_above(frame: _Frame, wall: Record) -> tuple[float, float, float, float, float]:
    """Return along and aside for both ends of a wall's part above the plane, and where it crosses the line.

    The last is NaN if it does not. A wall that lies all below the plane gives a point on the line of sight.
    """
    x0, y0, h0 = _place(frame, wall.ax, wall.ay, wall.a_top)
    x1, y1, h1 = _place(frame, wall.bx, wall.by, wall.b_top)
    if h0 <= 0.0 and h1 <= 0.0:
        return 0.0, 0.0, 0.0, 0.0, math.nan
    if frame.free and (h0 < 0.0 or h1 < 0.0):
        share = h0 / (h0 - h1)
        x, y = x0 + share * (x1 - x0), y0 + share * (y1 - y0)
        x0, y0, x1, y1 = (x, y, x1, y1) if h0 < 0.0 else (x0, y0, x, y)
    return x0, y0, x1, y1, x0 + (x1 - x0) * y0 / (y0 - y1) if (y0 > 0.0) != (y1 > 0.0) else math.nan


@kernel
def _flood(finder: SideFinder, frame: _Frame, seeds: int, phase: int) -> tuple[int, int]:
    """List the walls that are joined to the seeds on the frame's side, and put their ends into ``points``.

    Returns how many walls it marked, and how many points there are, or `_NO_WAY` or `_OTHER_END`.
    """
    queue, marks, length = finder.listed[len(finder.walls) :], finder.marks, frame.leg.length
    found = points = slot = 0
    for seed in range(seeds):
        if not marks[finder.listed[seed]]:
            marks[finder.listed[seed]], queue[found] = _OWN_SIDE, finder.listed[seed]
            found += 1
    while slot < found:
        number, wall = queue[slot], finder.walls[queue[slot]]
        slot += 1
        x0, y0, x1, y1, crossing = _part_above(frame, wall)
        if crossing < -TOUCHING:
            marks[number] = _ACROSS
        if (crossing < -TOUCHING and not frame.free) or (crossing >= -TOUCHING and marks[number] == _BEYOND):
            return found, _NO_WAY
        if crossing > length + TOUCHING:
            return found, _OTHER_END if frame.free else _NO_WAY
        for along, aside in ((x0, y0), (x1, y1)):
            if aside != 0.0 and (marks[number] == _ACROSS or (aside > 0.0) == (marks[number] == _OWN_SIDE)):
                point = finder.points[points]
                point.along, point.aside, point.bearing = along, aside, bearing(along, aside)
                points += 1
        for index in range(wall.first, wall.stop):
            joint = finder.joints[index]
            _, aside, height = _place(frame, joint.x, joint.y, joint.top)
            own_side = aside >= -TOUCHING
            if height <= 0.0 or not stands_in_phase(finder.walls[joint.wall], phase):
                continue
            if not own_side and marks[number] == _OWN_SIDE:
                continue
            if not marks[joint.wall]:
                marks[joint.wall], queue[found] = _OWN_SIDE if own_side else _BEYOND, joint.wall
                found += 1
            elif (
                not own_side
                and marks[joint.wall] == _OWN_SIDE
                and _part_above(frame, finder.walls[joint.wall])[4] >= 0.0
            ):
                return found, _NO_WAY  # a closed ring
    return found, points


@kernel
def _convex_hull(points: Records, count: int, length: float) -> int:
    """Turn `points` into the taut way round them from (`length`, 0) to (0, 0), and return its size.

    This is Graham's scan about (0, 0), which also works where the way winds more than half a turn.
    """
    points[count].along, points[count].aside, points[count].bearing = length, 0.0, 0.0
    for index in range(1, count + 1):
        along, aside, where, place = points[index].along, points[index].aside, points[index].bearing, index
        while place > 0 and points[place - 1].bearing >= where:
            points[place] = points[place - 1]
            place -= 1
        points[place].along, points[place].aside, points[place].bearing = along, aside, where
    size = 1
    for index in range(1, count + 1):
        point = points[index]
        while size > 1:
            a, b = points[size - 2], points[size - 1]
            turn = (b.along - a.along) * (point.aside - b.aside) - (b.aside - a.aside) * (
                point.along - b.along
            )
            if turn > 1e-9 or point.bearing - a.bearing >= 0.5 * SECTORS:
                break
            size -= 1
        if (point.along - points[size - 1].along) ** 2 + (point.aside - points[size - 1].aside) ** 2 > 1e-12:
            points[size] = point
            size += 1
    points[size].along = points[size].aside = 0.0
    return size + 1


@inlined
def _place_corners(
    points: Records, count: int, frame: _Frame, reverse: bool, corners: NDArray[np.float64]
) -> None:
    """Put the hull into `corners` as x and y, each a little outside, so that no leg runs along a façade."""
    leg = frame.leg
    for index in range(count):
        along, aside = points[index].along, points[index].aside
        if 0 < index < count - 1:
            way = leg_between(
                points[index - 1].along,
                points[index - 1].aside,
                points[index + 1].along,
                points[index + 1].aside,
                0.0,
            )
            along, aside = along + CLEARANCE * way.uy, aside - CLEARANCE * way.ux
        place, left = count - 1 - index if reverse else index, frame.side * aside
        corners[place, 0], corners[place, 1] = (
            leg.x + along * leg.ux - left * leg.uy,
            leg.y + along * leg.uy + left * leg.ux,
        )


@inlined
def _add_crossed_walls(
    finder: SideFinder, tracer: Tracer, frame: _Frame, corners: NDArray[np.float64], count: int, seeds: int
) -> int:
    """Add to the seeds the walls that the way crosses below their tops. Returns their new count."""
    cuts = tracer.profile.cuts
    for place in range(count - 1):
        leg = leg_between(
            corners[place, 0], corners[place, 1], corners[place + 1, 0], corners[place + 1, 1], 0.0
        )
        for index in range(cut_outlines_on_grid(tracer.outlines, tracer.grid, leg, tracer.profile)):
            outline = tracer.outlines[cuts[index].outline]
            distance, top, _ = intersect(tracer.vertices, cuts[index].vertex, leg)
            above = _place(frame, leg.x + distance * leg.ux, leg.y + distance * leg.uy, top)[2] > 0.01
            crossed = above and TOUCHING < distance < leg.length - TOUCHING and seeds < len(finder.walls)
            if crossed and WALL_KINDS >> outline.kind & 1 and not finder.marks[outline.owner]:
                finder.listed[seeds] = outline.owner
                seeds += 1
    return seeds


@inlined
def _measure(points: Records, count: int, slope: float) -> SidePath:
    plan = length = between = offset = 0.0
    for index in range(count - 1):
        along, aside = (
            points[index + 1].along - points[index].along,
            points[index + 1].aside - points[index].aside,
        )
        tilted = math.sqrt(along * along * (1.0 + slope * slope) + aside * aside)
        plan, length = plan + math.sqrt(along * along + aside * aside), length + tilted
        between += tilted if 0 < index < count - 2 else 0.0
        offset = max(offset, abs(points[index].aside))
    return SidePath(count, plan, length, between, offset)
