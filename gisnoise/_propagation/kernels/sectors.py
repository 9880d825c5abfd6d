"""Outlines filed by bearing, nearest first, so that a ray meets only those in its own sector."""

import math

from gisnoise._propagation.kernels.arrays import Record, SceneArrays
from gisnoise._propagation.kernels.elementary import bearing
from gisnoise._propagation.kernels.jit import inlined, kernel
from gisnoise._propagation.kernels.workspace import DISTANCE_CLASSES, SECTORS, Workspace


@kernel
def sort_outlines(scene: SceneArrays, work: Workspace, receiver: Record) -> None:
    """Fill `seen` with the outlines in range that a ray can cross, by a counting sort, and file them."""
    starts, circles, nearby = work.class_start, work.circles, work.counts[0].nearby
    _place_circles(work, receiver.x, receiver.y)
    class_width = scene.rules.radius / DISTANCE_CLASSES
    for rank in range(len(starts)):
        starts[rank] = 0
    for index in range(nearby):
        rank = min(int(max(circles[4, index], 0.0) / class_width), DISTANCE_CLASSES - 1)
        work.distance_class[index] = rank if circles[4, index] <= circles[3, index] else DISTANCE_CLASSES
        starts[work.distance_class[index] + 1] += 1
    for rank in range(DISTANCE_CLASSES):
        starts[rank + 1] += starts[rank]
    work.counts[0].seen = starts[DISTANCE_CLASSES]
    for index in range(nearby):
        rank = work.distance_class[index]
        outline, seen = scene.outlines[work.nearby[index]], work.seen[starts[rank]]
        starts[rank] += 1
        seen.x, seen.y, seen.radius = outline.x - receiver.x, outline.y - receiver.y, circles[2, index]
        seen.nearest, seen.low, seen.high = rank * class_width, circles[5, index], circles[6, index]
        seen.first, seen.stop, seen.kind = outline.first, outline.stop, outline.kind
        seen.outline = work.nearby[index]
    _file_by_sector(work)


@inlined
def _place_circles(work: Workspace, x: float, y: float) -> None:
    """The distance to each rim, and the bearings of the tangents. They are positive and may pass a turn."""
    xs, ys, radii = work.circles[0], work.circles[1], work.circles[2]
    rims, lows, highs = work.circles[4], work.circles[5], work.circles[6]
    for index in range(work.counts[0].nearby):
        dx, dy, radius = xs[index] - x, ys[index] - y, radii[index]
        square = dx * dx + dy * dy
        tangent = math.sqrt(max(square - radius * radius, 0.0))
        low = bearing(dx * tangent + dy * radius, dy * tangent - dx * radius) + (SECTORS - 1e-3)
        high = bearing(dx * tangent - dy * radius, dy * tangent + dx * radius) + (SECTORS + 1e-3)
        inside = tangent < 0.01 * radius
        rims[index] = math.sqrt(square) - radius
        lows[index] = 0.0 if inside else low
        highs[index] = SECTORS - 1e-3 if inside else high + (SECTORS if high < low else 0.0)


@inlined
def _file_by_sector(work: Workspace) -> None:
    filed, counts = work.filed, work.filed_count
    for sector in range(SECTORS):
        counts[sector] = 0
    for index in range(work.counts[0].seen):
        low, high = int(work.seen[index].low), int(work.seen[index].high)
        # Most outlines take up three sectors at most; those are filed without a branch.
        for step in range(3):
            sector = (low + step) & (SECTORS - 1)
            filed[sector, counts[sector]] = index
            counts[sector] += low + step <= high
        for step in range(low + 3, high + 1):
            sector = step & (SECTORS - 1)
            filed[sector, counts[sector]] = index
            counts[sector] += 1
