"""The spatial index of the road kernel: what a block's rays may meet, by their bearing, nearest first."""

import math

import numpy as np

from gisnoise._propagation.kernels.arrays import BLOCK_RADIUS, BUILDING, Record, SceneArrays
from gisnoise._propagation.kernels.fastmath import SECTORS, bearing, hypot, signed
from gisnoise._propagation.kernels.jit import inlined, kernel
from gisnoise._propagation.kernels.lanes import (
    BITS,
    LANES,
    bits,
    first_lanes,
    load,
    lowest_bit,
    store,
    to_single,
    where,
)
from gisnoise._propagation.kernels.roads.outlines import sort_outlines
from gisnoise._propagation.kernels.roads.workspace import CHAIN, CONES, Workspace

BUILDINGS, OTHERS = 0, CONES  # the first of the cones that list each
_SECTORS_PER_CONE = SECTORS // CONES


@inlined
def cone_of(ux: float, uy: float) -> int:
    """Return the cone of a direction."""
    return int(bearing(ux, uy)) // _SECTORS_PER_CONE


@kernel
def index_outlines(scene: SceneArrays, work: Workspace, x: float, y: float) -> None:
    """From `nearby`, fill `cones` and ``roofs.walls`` for the block centred on x, y.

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
            first = signed(outline.first) + part * LANES
            last = min(first + LANES, signed(outline.stop) - 1)
            for axis in range(3):
                origin = x if axis == 0 else y if axis == 1 else sizes.datum
                values = where(first_lanes(last - first), load(plan, (axis, first)), plan[axis, last])
                place = chain * CHAIN + axis * (LANES + 1)
                store(walls, place, to_single(values - origin))
                walls[place + LANES] = plan[axis, last] - origin
            chain += 1


@inlined
def _add_to_cones(work: Workspace, layer: int, index: int, number: int) -> None:
    near, cones = work.outlines, work.cones
    x, y, radius, nearest = near.x[index], near.y[index], near.radius[index], near.nearest[index]
    first = int(near.low[index]) // _SECTORS_PER_CONE
    for turned in range(first, min(int(near.high[index]) // _SECTORS_PER_CONE + 1, first + CONES)):
        cone = layer + turned % CONES
        place = cones.size[cone]
        cones.size[cone] += 1
        cones.x[cone, place], cones.y[cone, place], cones.radius[cone, place] = x, y, radius
        cones.nearest[cone, place], cones.number[cone, place] = nearest, number


@inlined
def meet_circles(work: Workspace, layer: int, ray: Record, reach: float, lane: int, count: int) -> int:
    """Append to the first `count` of `pairs` what a ray's first `reach` metres may meet, and count them all.

    `layer` is BUILDINGS or OTHERS.
    """
    cones, cone, ux, uy, half = work.cones, layer + ray.cone, ray.ux, ray.uy, 0.5 * reach
    x, y = work.sizes[0].x, work.sizes[0].y
    across, middle = x * uy - y * ux, x * ux + y * uy + half
    farthest, first = np.float32(max(reach + hypot(x, y) - BLOCK_RADIUS, 0.0)), 0
    while cones.nearest[cone, first] <= farthest:
        met, start = 0, first  # gathered as bits, since no branch on them could be predicted
        while first < start + BITS and cones.nearest[cone, first] <= farthest:
            xs, ys = load(cones.x, (cone, first)), load(cones.y, (cone, first))
            radii = load(cones.radius, (cone, first))
            on_line = abs(xs * uy - (ys * ux + across)) <= radii
            met |= bits(on_line & (abs(xs * ux + (ys * uy - middle)) <= radii + half)) << first - start
            first += LANES
        while met:
            work.pairs[count] = cones.number[cone, start + lowest_bit(met)] * LANES + lane
            count += 1
            met &= met - 1
    return count
