"""Where a ray from the receiver crosses outlines, in plan."""

import numpy as np

from gisnoise._propagation.kernels.arrays import BUILDING, GROUND_ZONE, Record, Records
from gisnoise._propagation.kernels.elementary import bearing
from gisnoise._propagation.kernels.jit import inlined
from gisnoise._propagation.kernels.workspace import Workspace

ON_THE_LINE = 1e-3  # a receiver this near to an outline stands on it [m]


@inlined
def cut_edges(corners: Records, work: Workspace, receiver: Record, x: float, y: float, reach: float) -> int:
    """Fill ``work.cut_edges`` with the edges that the line along the unit vector x, y cuts; return how many.

    Both lists are gathered without a branch, which could not be predicted.
    """
    sector, from_x, from_y = int(bearing(x, y)), receiver.x, receiver.y
    filed, all_seen, all_met, cuts = work.filed[sector], work.seen, work.met, work.cut_edges
    short_x, short_y, short_reach = np.float32(x), np.float32(y), np.float32(reach)
    met = np.uint64(0)
    for place in range(work.filed_count[sector]):
        number = filed[place]
        seen = all_seen[number]
        if seen.nearest > short_reach:
            break
        all_met[met] = number
        met += np.uint64(abs(seen.x * short_y - seen.y * short_x) <= seen.radius)
    count = np.uint64(0)
    for place in range(met):
        number = all_met[place]
        first, stop = all_seen[number].first, all_seen[number].stop
        was_left = (corners[first].y - from_y) * x > (corners[first].x - from_x) * y
        for index in range(first + np.uint32(1), stop):
            left = (corners[index].y - from_y) * x > (corners[index].x - from_x) * y
            cuts[count].corner, cuts[count].seen = index - 1, number
            count += np.uint64(left != was_left)
            was_left = left
    return int(count)


@inlined
def cross_edge(
    corners: Records, index: int, receiver: Record, x: float, y: float
) -> tuple[float, float, bool]:
    """Distance along the ray, the top's rise above the receiver, and whether the ray enters a polygon."""
    a, b = corners[index], corners[index + np.uint32(1)]
    ax, ay, ex, ey = a.x - receiver.x, a.y - receiver.y, b.x - a.x, b.y - a.y
    sweep = ex * y - ey * x
    along = min(max((ay * x - ax * y) / (sweep + 1e-30), 0.0), 1.0)
    distance = (ax + along * ex) * x + (ay + along * ey) * y
    return distance, a.top + along * (b.top - a.top) - receiver.z, sweep > 0.0


@inlined
def lies_ahead(distance: float, kind: int, enters: bool) -> bool:
    """A receiver on a façade stands outside it, and one on a barrier is screened from neither side."""
    before = -ON_THE_LINE if (kind == BUILDING) & enters else ON_THE_LINE
    return distance > (0.0 if kind >= GROUND_ZONE else before)


@inlined
def insert_crossing(crossings: Records, count: int, distance: float, rise: float, kind: int) -> int:
    """Insert into a list sorted by distance; return its new length."""
    place = count
    while place > 0 and crossings[place - 1].distance > distance:
        here, before = crossings[place], crossings[place - 1]
        here.distance, here.rise, here.kind = before.distance, before.rise, before.kind
        place -= 1
    here = crossings[place]
    here.distance, here.rise, here.kind = distance, rise, kind
    return count + 1
