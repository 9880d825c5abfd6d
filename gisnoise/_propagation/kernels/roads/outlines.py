"""The outlines near a block, and their circles as seen from a point in it, nearest first."""

import math

import numpy as np

from gisnoise._propagation.kernels.arrays import BLOCK_RADIUS, FOOTPRINT, SceneArrays, outline_range
from gisnoise._propagation.kernels.fastmath import SECTORS, bearing, signed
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
    smaller,
    store,
    where,
)
from gisnoise._propagation.kernels.roads.workspace import DISTANCE_CLASSES, Workspace

_X, _Y, _RADIUS, _RANGE, _TOP, _CLASS = range(6)  # the rows of `circles`


@kernel
def select_outlines(scene: SceneArrays, work: Workspace, x: float, y: float) -> bool:
    """Fill `nearby` and `circles` with the outlines that may be in range of the block centred on x, y.

    Returns False if there is no room.
    """
    sizes, circles = work.sizes[0], work.circles
    sizes.nearby = 0
    for index in range(len(scene.outlines)):
        outline = scene.outlines[index]
        limit = outline_range(outline.kind, scene.settings.radius, scene.settings.horizon)
        if (outline.x - x) ** 2 + (outline.y - y) ** 2 <= (limit + outline.radius + BLOCK_RADIUS) ** 2:
            if sizes.nearby == len(work.nearby):
                return False
            work.nearby[sizes.nearby] = index
            circles[_X, sizes.nearby], circles[_Y, sizes.nearby] = outline.x, outline.y
            # The radius grows a little, so that float32 loses no grazing ray. Building groups need no rays.
            circles[_RADIUS, sizes.nearby], circles[_TOP, sizes.nearby] = outline.radius + 0.05, outline.top
            circles[_RANGE, sizes.nearby] = limit if outline.kind < FOOTPRINT else -math.inf
            sizes.nearby += 1
    return True


@inlined
def circle_lanes(work: Workspace, first: int) -> tuple[Lanes, Lanes, Lanes]:
    """Return x, y and the radius of the `circles` from `first` on."""
    return (
        load(work.circles, (_X, first)),
        load(work.circles, (_Y, first)),
        load(work.circles, (_RADIUS, first)),
    )


@kernel
def sort_outlines(
    scene: SceneArrays, work: Workspace, x: float, y: float, margin: float, tiny: float
) -> None:
    """Fill `outlines` with those in range of x, y that a ray can cross, by a counting sort.

    Their circles are taken to be `margin` metres wider. Those whose radius is under the share `tiny` of their
    distance are left out.
    """
    circles, starts, near = work.circles, work.class_start, work.outlines
    class_width = scene.settings.radius / DISTANCE_CLASSES
    work.sizes[0].outlines = count = _choose(work, x, y, margin, tiny, class_width)
    for rank in range(len(starts)):
        starts[rank] = 0
    for place in range(count):
        starts[int(circles[_CLASS, work.chosen[place]]) + 1] += 1
    before = 0
    for rank in range(DISTANCE_CLASSES):
        before += starts[rank]
        starts[rank] = before
    for place in range(count):
        index = signed(work.chosen[place])
        rank = int(circles[_CLASS, index])
        row = starts[rank]
        starts[rank] += 1
        near.x[row], near.y[row] = circles[_X, index] - x, circles[_Y, index] - y
        near.radius[row], near.top[row] = circles[_RADIUS, index], circles[_TOP, index]
        near.nearest[row], near.number[row] = rank * class_width, work.nearby[index]
    for first in range(0, count, LANES):
        _find_bearings(work, first, margin)


@inlined
def _choose(work: Workspace, x: float, y: float, margin: float, tiny: float, class_width: float) -> int:
    """Give the circles their distance class, list those to be sorted in `chosen`, and return their count."""
    sizes, circles, in_range, count = work.sizes[0], work.circles, 0, 0
    for start in range(0, sizes.nearby, BITS):
        chosen = 0
        for first in range(start, min(start + BITS, sizes.nearby), LANES):
            xs, ys, radius = circle_lanes(work, first)
            rim = np.sqrt((xs - x) ** 2 + (ys - y) ** 2) - (radius + margin)
            rank = np.floor(smaller(larger(rim, 0.0) / class_width, DISTANCE_CLASSES - 1.0))
            store(circles, (_CLASS, first), rank)
            reached = (rim <= load(circles, (_RANGE, first))) & first_lanes(sizes.nearby - first)
            in_range |= bits(reached)
            chosen |= bits(reached & (radius >= tiny * class_width * rank)) << first - start
        while chosen:
            work.chosen[count] = start + lowest_bit(chosen)
            count += 1
            chosen &= chosen - 1
    sizes.any_outline = in_range != 0
    return count


@inlined
def _find_bearings(work: Workspace, first: int, margin: float) -> None:
    """Set the bearings of the tangents to circles, from `first` on. They are positive and may pass a turn."""
    near = work.outlines
    x, y, radius = load(near.x, first), load(near.y, first), load(near.radius, first) + margin
    tangent = np.sqrt(larger(x * x + y * y - radius * radius, 0.0))
    low = bearing(x * tangent + y * radius, y * tangent - x * radius) + (SECTORS - 1e-3)
    high = bearing(x * tangent - y * radius, y * tangent + x * radius) + (SECTORS + 1e-3)
    inside = tangent < 0.01 * radius
    store(near.low, first, where(inside, 0.0, low))
    store(near.high, first, where(inside, SECTORS - 1e-3, where(high < low, high + SECTORS, high)))
