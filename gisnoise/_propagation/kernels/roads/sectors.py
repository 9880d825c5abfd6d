"""The spatial index of the road kernel: outlines by their bearing from the receiver, nearest first."""

import math

import numpy as np

from gisnoise._propagation.kernels.arrays import (
    BLOCK_RADIUS,
    FOOTPRINT,
    Record,
    Records,
    SceneArrays,
    outline_range,
)
from gisnoise._propagation.kernels.fastmath import SECTORS, bearing
from gisnoise._propagation.kernels.jit import inlined, kernel
from gisnoise._propagation.kernels.paths.record import Leg
from gisnoise._propagation.kernels.paths.tracing import cut_outline
from gisnoise._propagation.kernels.roads.workspace import DISTANCE_CLASSES, Workspace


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
def index_outlines(scene: SceneArrays, work: Workspace, receiver: Record) -> None:
    """Fill `outlines` with those in range that a ray can cross, by a counting sort, and `by_sector`."""
    starts, circles, nearby = work.class_start, work.circles, work.sizes[0].nearby
    class_width = scene.settings.radius / DISTANCE_CLASSES
    _place_circles(work, receiver.x, receiver.y, class_width)
    for rank in range(len(starts)):
        starts[rank] = 0
    for index in range(nearby):
        starts[work.distance_class[index] + 1] += 1
    for rank in range(DISTANCE_CLASSES):
        starts[rank + 1] += starts[rank]
    work.sizes[0].outlines = starts[DISTANCE_CLASSES]
    for index in range(nearby):
        rank = work.distance_class[index]
        outline, near = scene.outlines[work.nearby[index]], work.outlines[starts[rank]]
        starts[rank] += 1
        near.x, near.y, near.radius = outline.x - receiver.x, outline.y - receiver.y, circles[2, index]
        near.nearest, near.low, near.high = rank * class_width, circles[4, index], circles[5, index]
        near.first, near.stop, near.kind = outline.first, outline.stop, outline.kind
        near.number = work.nearby[index]
    _index_by_sector(work)


@kernel
def _place_circles(work: Workspace, x: float, y: float, class_width: float) -> None:
    """Find each rim's distance class and its tangents' bearings, which are positive and may pass a turn."""
    xs, ys, radii, ranges = work.circles[0], work.circles[1], work.circles[2], work.circles[3]
    lows, highs = work.circles[4], work.circles[5]
    for index in range(work.sizes[0].nearby):
        dx, dy, radius = xs[index] - x, ys[index] - y, radii[index]
        square = dx * dx + dy * dy
        tangent = math.sqrt(max(square - radius * radius, 0.0))
        low = bearing(dx * tangent + dy * radius, dy * tangent - dx * radius) + (SECTORS - 1e-3)
        high = bearing(dx * tangent - dy * radius, dy * tangent + dx * radius) + (SECTORS + 1e-3)
        inside = tangent < 0.01 * radius
        rim = math.sqrt(square) - radius
        rank = min(max(rim, 0.0) / class_width, DISTANCE_CLASSES - 1.0)
        work.distance_class[index] = np.int32(rank if rim <= ranges[index] else float(DISTANCE_CLASSES))
        lows[index] = 0.0 if inside else low
        highs[index] = SECTORS - 1e-3 if inside else high + (SECTORS if high < low else 0.0)


@inlined
def _index_by_sector(work: Workspace) -> None:
    by_sector, sizes = work.by_sector, work.sector_size
    for sector in range(SECTORS):
        sizes[sector] = 0
    for index in range(work.sizes[0].outlines):
        low, high = int(work.outlines[index].low), int(work.outlines[index].high)
        # Most outlines take up three sectors at most; those are indexed without a branch.
        for step in range(3):
            sector = (low + step) & (SECTORS - 1)
            by_sector[sector, sizes[sector]] = index
            sizes[sector] += low + step <= high
        for step in range(low + 3, high + 1):
            sector = step & (SECTORS - 1)
            by_sector[sector, sizes[sector]] = index
            sizes[sector] += 1


@inlined
def cut_outlines_in_sector(vertices: Records, work: Workspace, leg: Leg, reach: float) -> int:
    """Fill ``profile.cuts`` for the first `reach` metres from the receiver, and return their count."""
    sector = int(bearing(leg.ux, leg.uy))
    members, outlines, candidates = work.by_sector[sector], work.outlines, work.candidates
    short_x, short_y, short_reach = np.float32(leg.ux), np.float32(leg.uy), np.float32(reach)
    met = np.uint64(0)
    for place in range(work.sector_size[sector]):
        number = members[place]
        near = outlines[number]
        if near.nearest > short_reach:
            break
        candidates[met] = number
        met += np.uint64(abs(near.x * short_y - near.y * short_x) <= near.radius)
    count = np.uint64(0)
    for place in range(met):
        near = outlines[candidates[place]]
        count = cut_outline(vertices, near.first, near.stop, near.number, leg, work.profile.cuts, count)
    return int(count)
