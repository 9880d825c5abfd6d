"""Outlines filed by bearing, nearest first, so that a ray meets only those in its own sector."""

import math

from gisnoise._kernels.arrays import FOOTPRINT, Record, SceneArrays
from gisnoise._kernels.elementary import SECTORS_PER_RADIAN, bearing
from gisnoise._kernels.gather import outline_range
from gisnoise._kernels.jit import inlined, kernel
from gisnoise._kernels.workspace import DISTANCE_CLASSES, SECTORS, Workspace

ALL, ON_SKYLINE = 0, 1  # the two files of a sector


@kernel
def sort_outlines(scene: SceneArrays, work: Workspace, receiver: Record) -> None:
    """Fill `seen` with the outlines in range that a ray can cross, by a counting sort on distance."""
    rules, starts = scene.rules, work.class_start
    nearby = work.counts[0].nearby
    class_width = rules.radius / DISTANCE_CLASSES
    for index in range(len(starts)):
        starts[index] = 0
    for index in range(nearby):
        outline = scene.outlines[work.nearby[index]]
        nearest = math.sqrt((outline.x - receiver.x) ** 2 + (outline.y - receiver.y) ** 2) - outline.radius
        wanted = outline.kind < FOOTPRINT and nearest <= outline_range(
            outline.kind, rules.radius, rules.horizon
        )
        rank = min(int(max(nearest, 0.0) / class_width), DISTANCE_CLASSES - 1) if wanted else DISTANCE_CLASSES
        work.distance_class[index] = rank
        starts[rank + 1] += 1
    for rank in range(DISTANCE_CLASSES):
        starts[rank + 1] += starts[rank]
    work.counts[0].seen = starts[DISTANCE_CLASSES]
    for index in range(nearby):
        rank = work.distance_class[index]
        outline, seen = scene.outlines[work.nearby[index]], work.seen[starts[rank]]
        starts[rank] += 1
        seen.x, seen.y = outline.x - receiver.x, outline.y - receiver.y
        seen.radius = outline.radius + 0.05  # float32 must not lose a grazing ray
        seen.nearest = rank * class_width
        seen.first, seen.stop, seen.kind = outline.first, outline.stop, outline.kind
        seen.outline = work.nearby[index]


@inlined
def bearings_of(seen: Record) -> tuple[float, float]:
    """The range of bearings that holds an outline's circle. It is positive, and may pass a full turn."""
    tangent = float(seen.x) ** 2 + float(seen.y) ** 2 - float(seen.radius) ** 2
    if tangent < 0.12 * seen.radius**2:
        return 0.0, SECTORS - 1e-6
    middle = bearing(float(seen.x), float(seen.y)) + SECTORS
    half = min(seen.radius / math.sqrt(tangent), 0.5 * math.pi) * SECTORS_PER_RADIAN + 1e-3
    return middle - half, middle + half


@inlined
def file_outline(work: Workspace, which: int, index: int, low: float, high: float) -> None:
    """File ``seen[index]`` under every sector from bearing `low` to `high`."""
    for step in range(int(low), int(high) + 1):
        sector = step & (SECTORS - 1)
        work.filed[which, sector, work.filed_count[which, sector]] = index
        work.filed_count[which, sector] += 1
