"""The spatial index of the road kernel: a block's outlines by their bearing, nearest first."""

import math

import numpy as np

from gisnoise._propagation.kernels.arrays import (
    BLOCK_RADIUS,
    BUILDING,
    FOOTPRINT,
    Record,
    SceneArrays,
    outline_range,
)
from gisnoise._propagation.kernels.fastmath import SECTORS, bearing, hypot, signed
from gisnoise._propagation.kernels.jit import inlined, kernel
from gisnoise._propagation.kernels.lanes import (
    LANES,
    SPARE,
    bits,
    first_lanes,
    larger,
    load,
    lowest_bit,
    smaller,
    store,
    to_single,
    total,
    where,
)
from gisnoise._propagation.kernels.roads.workspace import (
    BUILDINGS,
    CHAIN,
    CONES,
    DISTANCE_CLASSES,
    OTHERS,
    SECTORS_PER_CONE,
    Workspace,
)

_RANGE, _CLASS = 3, 4  # rows of `circles`


@kernel
def select_outlines(scene: SceneArrays, work: Workspace, x: float, y: float) -> None:
    """Fill `nearby` and `circles` with the outlines that may be in range of the block centred on x, y."""
    sizes, circles = work.sizes[0], work.circles
    sizes.nearby = 0
    for index in range(len(scene.outlines)):
        outline = scene.outlines[index]
        limit = outline_range(outline.kind, scene.settings.radius, scene.settings.horizon)
        if (outline.x - x) ** 2 + (outline.y - y) ** 2 <= (limit + outline.radius + BLOCK_RADIUS) ** 2:
            work.nearby[sizes.nearby] = index
            # The radius grows a little, so that float32 loses no grazing ray. Building groups need no rays.
            circles[0, sizes.nearby], circles[1, sizes.nearby] = outline.x, outline.y
            circles[2, sizes.nearby] = outline.radius + 0.05
            circles[3, sizes.nearby] = limit if outline.kind < FOOTPRINT else -math.inf
            sizes.nearby += 1


@kernel
def index_outlines(scene: SceneArrays, work: Workspace, x: float, y: float) -> None:
    """Fill `cones` and ``roofs.walls`` for the block centred on x, y.

    What a ray from anywhere in the block meets, a parallel one from its centre misses by its radius at most.
    """
    cones = work.cones
    _copy_walls(scene, work, x, y)
    sort_outlines(scene, work, x, y, BLOCK_RADIUS, 0.0)
    for cone in range(2 * CONES):
        cones.size[cone] = 0
    for index in range(work.sizes[0].outlines):
        number = signed(work.outlines.number[index])
        outline, layer, count = scene.outlines[number], OTHERS, 1
        if outline.kind == BUILDING:
            layer, number, count = BUILDINGS, signed(work.roofs.first_chain[number]), _count_chains(outline)
        for listed in range(number, number + count):
            _add_to_cones(work, layer, index, listed)
    for cone in range(2 * CONES):  # each list ends in circles that no ray reaches
        store(cones.radius, (cone, cones.size[cone]), -1.0)
        store(cones.nearest, (cone, cones.size[cone]), math.inf)


@inlined
def _count_chains(outline: Record) -> int:
    return (signed(outline.stop) - outline.first - 2) // LANES + 1


@inlined
def _copy_walls(scene: SceneArrays, work: Workspace, x: float, y: float) -> None:
    """Fill ``roofs.walls`` with the buildings that are `nearby`. A chain's spare sides have no length."""
    sizes, plan, walls, chain = work.sizes[0], work.profile.plan, work.roofs.walls, 0
    sizes.datum = scene.outlines[work.nearby[0]].top if sizes.nearby else 0.0
    for index in range(sizes.nearby):
        outline = scene.outlines[work.nearby[index]]
        work.roofs.first_chain[work.nearby[index]] = chain
        for part in range(_count_chains(outline) if outline.kind == BUILDING else 0):
            first = outline.first + part * LANES
            last = min(first + LANES, outline.stop - 1)
            for axis in range(3):
                origin, place = (
                    x if axis == 0 else y if axis == 1 else sizes.datum,
                    chain * CHAIN + axis * (LANES + 1),
                )
                values = where(first_lanes(last - first), load(plan, (axis, first)), plan[axis, last])
                store(walls, place, to_single(values - origin))
                walls[place + LANES] = plan[axis, last] - origin
            chain += 1


@inlined
def _add_to_cones(work: Workspace, layer: int, index: int, number: int) -> None:
    near, cones = work.outlines, work.cones
    x, y, radius, nearest = near.x[index], near.y[index], near.radius[index], near.nearest[index]
    first = int(near.low[index]) // SECTORS_PER_CONE
    for turned in range(first, min(int(near.high[index]) // SECTORS_PER_CONE + 1, first + CONES)):
        cone = layer + turned % CONES
        place = cones.size[cone]
        cones.size[cone] += 1
        cones.x[cone, place], cones.y[cone, place], cones.radius[cone, place] = x, y, radius
        cones.nearest[cone, place], cones.number[cone, place] = nearest, number


@inlined
def meet_circles(
    work: Workspace, layer: int, ray: Record, x: float, y: float, reach: float, lane: int, count: int
) -> int:
    """Append to the first `count` of `pairs` the BUILDINGS or OTHERS whose circles a ray meets within `reach`.

    The ray starts at x, y from the block's centre. Returns the new count.
    """
    cones, cone, ux, uy, half = work.cones, layer + ray.cone, ray.ux, ray.uy, 0.5 * reach
    across, middle = x * uy - y * ux, x * ux + y * uy + half
    farthest, first = np.float32(max(reach + hypot(x, y) - BLOCK_RADIUS, 0.0)), 0
    while cones.nearest[cone, first] <= farthest:
        met, start = 0, first  # gathered as bits, since no branch on them could be predicted
        while first < start + SPARE - LANES and cones.nearest[cone, first] <= farthest:
            xs, ys, radii = (
                load(cones.x, (cone, first)),
                load(cones.y, (cone, first)),
                load(cones.radius, (cone, first)),
            )
            meets = (abs(xs * uy - ys * ux - across) <= radii) & (
                abs(xs * ux + ys * uy - middle) <= radii + half
            )
            met |= bits(meets) << first - start
            first += LANES
        while met:
            work.pairs[count] = cones.number[cone, start + lowest_bit(met)] * LANES + lane
            count += 1
            met &= met - 1
    return count


@kernel
def sort_outlines(
    scene: SceneArrays, work: Workspace, x: float, y: float, margin: float, tiny: float
) -> None:
    """Fill `outlines` with those in range of x, y that a ray can cross, by a counting sort.

    Their circles are taken to be `margin` metres wider. Those whose radius is under the share `tiny` of their
    distance are left out.
    """
    sizes, circles, starts, near = work.sizes[0], work.circles, work.class_start, work.outlines
    class_width = scene.settings.radius / DISTANCE_CLASSES
    in_range = 0.0
    for first in range(0, sizes.nearby, LANES):
        dx, dy, radius = (
            load(circles, (0, first)) - x,
            load(circles, (1, first)) - y,
            load(circles, (2, first)),
        )
        rim = np.sqrt(dx * dx + dy * dy) - radius - margin
        rank = np.floor(smaller(larger(rim, 0.0) / class_width, DISTANCE_CLASSES - 1.0))
        reached = (rim <= load(circles, (_RANGE, first))) & first_lanes(sizes.nearby - first)
        store(circles, (_CLASS, first), where(reached & (radius >= tiny * class_width * rank), rank, -1.0))
        in_range += total(where(reached, 1.0, 0.0))
    count = 0
    for index in range(sizes.nearby):
        work.chosen[count] = index
        count += circles[_CLASS, index] >= 0.0
    sizes.in_range, sizes.outlines = int(in_range), count
    for number in range(len(starts)):
        starts[number] = 0
    for place in range(count):
        starts[int(circles[_CLASS, work.chosen[place]]) + 1] += 1
    before = 0
    for number in range(DISTANCE_CLASSES):
        before += starts[number]
        starts[number] = before
    for place in range(count):
        index = signed(work.chosen[place])
        number = int(circles[_CLASS, index])
        row = starts[number]
        starts[number] += 1
        near.x[row], near.y[row], near.radius[row] = (
            circles[0, index] - x,
            circles[1, index] - y,
            circles[2, index],
        )
        near.nearest[row], near.number[row] = number * class_width, work.nearby[index]
    for first in range(0, count, LANES):
        _find_bearings(work, first, margin)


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
