"""The two paths round the ends of the walls that cut a ray."""

import math

from gisnoise._propagation.kernels.arrays import Records
from gisnoise._propagation.kernels.jit import kernel
from gisnoise._propagation.kernels.points.arrays import PointSourceArrays, Scratch
from gisnoise._propagation.kernels.points.plan import TOUCHING, Ray, place, stands


@kernel
def detour_round_end(
    works: PointSourceArrays, scratch: Scratch, blocking: int, ray: Ray, phase: int, side: float
) -> float:
    """The path difference [m] round the left (`side` 1) or right (−1) of the first `blocking` walls.

    So are all walls on that side that join them and rise above the sight line. It is infinite if those
    reach on behind the receiver or the emitter, as a ring does.
    """
    for slot in range(blocking):
        scratch.reached[scratch.blocking[slot]] = True
    slot, found, points, closed = 0, blocking, 0, False
    while slot < found and not closed:
        wall = works.walls[scratch.blocking[slot]]
        slot += 1
        start, start_aside = place(ray, wall.ax, wall.ay)
        end, end_aside = place(ray, wall.bx, wall.by)
        if (start_aside > 0.0) != (end_aside > 0.0):
            distance = start + (end - start) * start_aside / (start_aside - end_aside)
            closed = not -TOUCHING <= distance <= ray.length + TOUCHING
        for along, aside in ((start, side * start_aside), (end, side * end_aside)):
            if aside > 0.0:
                scratch.plan[points].along, scratch.plan[points].aside = along, aside
                points += 1
        for index in range(wall.first, wall.stop):
            joint = works.joints[index]
            other = works.walls[joint.wall]
            if scratch.reached[joint.wall] or not stands(other, phase):
                continue
            along, aside = place(ray, joint.x, joint.y)
            sight = ray.z + ray.rise * min(max(along / ray.length, 0.0), 1.0)
            if side * aside >= -TOUCHING and max(other.a_top, other.b_top) > sight:
                scratch.reached[joint.wall], scratch.blocking[found] = True, joint.wall
                found += 1
    for slot in range(found):
        scratch.reached[scratch.blocking[slot]] = False
    if closed:
        return math.inf
    plan = _wrapped_length(scratch.plan, points, ray.length)
    return math.sqrt(plan * plan + ray.rise**2) - math.sqrt(ray.length**2 + ray.rise**2)


@kernel
def _wrapped_length(points: Records, count: int, length: float) -> float:
    """Of a string from (0, 0) to (`length`, 0), stretched round points that all lie to its left."""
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
