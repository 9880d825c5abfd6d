"""Where a ray from the receiver crosses outlines, in plan."""

from gisnoise._kernels.arrays import BUILDING, GROUND_ZONE, Record, Records
from gisnoise._kernels.jit import inlined
from gisnoise._kernels.workspace import Workspace

ON_THE_LINE = 1e-3  # a receiver this near to an outline stands on it [m]


@inlined
def misses(seen: Record, x: float, y: float) -> bool:
    """Whether the line along the unit vector x, y passes by an outline's circle."""
    return abs(seen.x * y - seen.y * x) > seen.radius


@inlined
def cut_edges(corners: Records, work: Workspace, seen: Record, receiver: Record, x: float, y: float) -> int:
    """Put the first corners of the edges that the line cuts into ``work.cut_edges``; return how many."""
    count = 0
    was_left = (corners[seen.first].y - receiver.y) * x > (corners[seen.first].x - receiver.x) * y
    for index in range(seen.first + 1, seen.stop):
        left = (corners[index].y - receiver.y) * x > (corners[index].x - receiver.x) * y
        # Written without a branch, which could not be predicted.
        work.cut_edges[count] = index - 1
        count += left != was_left
        was_left = left
    return count


@inlined
def cross_edge(corners: Records, index: int, receiver: Record, x: float, y: float) -> tuple[float, float, bool]:
    """Distance along the ray, the top's rise above the receiver, and whether the ray enters a polygon."""
    a, b = corners[index], corners[index + 1]
    ax, ay, ex, ey = a.x - receiver.x, a.y - receiver.y, b.x - a.x, b.y - a.y
    sweep = ex * y - ey * x
    along = min(max((ay * x - ax * y) / sweep, 0.0), 1.0) if sweep != 0.0 else 0.0
    distance = (ax + along * ex) * x + (ay + along * ey) * y
    return distance, a.top + along * (b.top - a.top) - receiver.z, sweep > 0.0


@inlined
def lies_ahead(distance: float, kind: int, enters: bool) -> bool:
    """A receiver on a façade stands outside it, and one on a barrier is screened from neither side."""
    if kind >= GROUND_ZONE:
        return distance > 0.0
    return distance > (-ON_THE_LINE if kind == BUILDING and enters else ON_THE_LINE)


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
