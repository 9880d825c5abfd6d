"""The parts of a road that lie beyond the range of buildings, or of all screens."""

import math

from gisnoise._propagation.kernels.arrays import Record, Records
from gisnoise._propagation.kernels.jit import inlined
from gisnoise._propagation.kernels.workspace import Workspace
from gisnoise.equations import screening as barrier

_barrier_divisor = inlined(barrier.barrier_divisor)


@inlined
def add_last_rays(work: Workspace, line: Record, receiver: Record, first: int, radius: float) -> None:
    """Insert a ray of no weight just inside each place where the line crosses the radius.

    The line's rays start at `first`. Without these, what is carried outwards would depend on their spacing.
    """
    rays, counts = work.rays, work.counts[0]
    for index in range(line.first_segment, line.stop_segment):
        segment = work.segments[index]
        x, y = segment.x - receiver.x, segment.y - receiver.y
        flat, towards = segment.ux**2 + segment.uy**2, -(x * segment.ux + y * segment.uy)
        square = towards * towards - flat * (x * x + y * y - (radius - 1e-3) ** 2)
        for side in range(2 if square > 0.0 else 0):
            along = (towards + (2 * side - 1) * math.sqrt(square)) / flat
            if not 0.0 <= along < segment.length:
                continue
            place, position = counts.rays, segment.start + along
            while place > first and _comes_after(rays[place - 1], index, position):
                moved, ray = rays[place], rays[place - 1]
                moved.first, moved.stop, moved.share = ray.first, ray.stop, ray.share
                moved.segment, moved.position = ray.segment, ray.position
                place -= 1
            ray = rays[place]
            ray.first, ray.stop, ray.share, ray.segment, ray.position = 0, 0, 0.0, index, position
            counts.rays += 1


@inlined
def _comes_after(ray: Record, segment: int, position: float) -> bool:
    return ray.segment > segment or (ray.segment == segment and ray.position > position)


@inlined
def carry_outwards(rays: Records, first: int, stop: int, limit: float, buildings: bool) -> None:
    """Screen each run of rays longer than `limit` by the last rays within it, on either side.

    Beyond the radius, buildings screen no less than on either of those. Beyond the horizon, a screen that
    both meet is taken to run on beside the road.
    """
    start = first
    while start < stop:
        end = start
        while end < stop and rays[end].length > limit:
            end += 1
        for index in range(start, end if start > first or end < stop else start):
            ray = rays[index]
            before, after = rays[start - 1 if start > first else end], rays[end if end < stop else start - 1]
            if buildings:
                passed = min(before.buildings_alone, after.buildings_alone)
            else:
                passed = max(_run_on(before, ray.length), _run_on(after, ray.length))
            ray.screens = min(ray.screens, passed)
        start = end + 1


@inlined
def _run_on(ray: Record, length: float) -> float:
    """What passes a screen along the road, whose path difference falls in proportion to the ray's length."""
    return 1.0 / _barrier_divisor(ray.path_difference * ray.length / length, 1.0 / ray.screens)
