"""The geometry of building groups, for the rules `housing` and `rows`.

For each part of a source line with nearest point Q, a corridor of lines parallel to QP runs from the road to
the receiver P. Inside it, ``depth`` is measured from Q towards P, and ``side`` from its right-hand border.
The footprints in it give the built length, the frontage and the number of rows that the rules ask for.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from gisnoise._propagation.kernels.arrays import FOOTPRINT, Record, Records, SceneArrays, record
from gisnoise._propagation.kernels.fastmath import signed
from gisnoise._propagation.kernels.jit import inlined, kernel
from gisnoise._propagation.kernels.lanes import (
    BITS,
    LANES,
    Lanes,
    bits,
    first_lanes,
    larger,
    least,
    load,
    lowest_bit,
    make_columns,
    smaller,
    store,
    to_single,
    total,
    where,
)
from gisnoise._propagation.kernels.roads.outlines import circle_lanes
from gisnoise._propagation.kernels.roads.workspace import Workspace
from gisnoise.equations.screening import path_difference

BAND = 10.0  # the depth of one band [m]
BAND_WORDS = 8  # of 64 parallel lines each
LINES = 64 * BAND_WORDS

BAND_ROW = record(width="f8", depth="f8", rise="f8")  # the sums of its footprints, weighted by their widths
# The rows of `ring`: each edge's range of depths in the corridor, its side at the first, and its slope.
_NEAR, _FAR, _SIDE, _LEAN = range(4)
_SLIVER = 1e-3  # a footprint that reaches less far into a band, as by rounding, is not in it [m]
_NONE = 1e9  # with its sign, the start and the end of an empty range

# What `hj24.building_group` takes, and the offset x, y of the corridor's start from the receiver.
MEASURES = record(
    built_length="f8", frontage="f8", footprints="f8", difference="f8",
    x="f8", y="f8", depth="f8",
)  # fmt: skip


class CorridorScratch(NamedTuple):
    """One thread's working memory for `measure_corridor`."""

    within: NDArray[np.uint32]  # numbers of outlines
    ring: NDArray[np.float32]  # the edges of one
    bands: Records
    covered: NDArray[np.uint64]  # (band, word)


def make_corridor_scratch(scene: SceneArrays) -> CorridorScratch:
    """Allocate for `scene`."""
    bands = int(scene.settings.radius / BAND) + 2 + int(scene.settings.horizon / BAND)
    return CorridorScratch(
        np.empty(len(scene.outlines), np.uint32),
        make_columns(4, len(scene.vertices), np.float32),
        np.empty(bands, BAND_ROW),
        np.empty((bands, BAND_WORDS), np.uint64),
    )


class Corridor(NamedTuple):
    """A corridor starts at Q, at the source's altitude, and its line of sight rises with `slope`."""

    x: float
    y: float
    z: float
    ux: float
    uy: float
    depth: float
    width: float
    slope: float


@inlined
def _place(corridor: Corridor, x: Lanes, y: Lanes) -> tuple[Lanes, Lanes]:
    """Return the side and the depth of points [m]."""
    dx, dy = to_single(x - corridor.x), to_single(y - corridor.y)
    return dx * corridor.uy - dy * corridor.ux + 0.5 * corridor.width, dx * corridor.ux + dy * corridor.uy


@kernel
def measure_corridor(
    scene: SceneArrays, work: Workspace, scratch: CorridorScratch, receiver: Record, corridor: Corridor,
    found: Record,
) -> None:  # fmt: skip
    """Measure the footprints in a corridor, band by band, and fill `found`, which is of dtype MEASURES."""
    # Bands are numbered from the road; those out of the receiver's range stay unused.
    radius = scene.settings.radius
    first_band = int(max(corridor.depth - radius, 0.0) / BAND)
    bands = int(corridor.depth / BAND) + 1 - first_band
    for band in range(bands):
        totals = scratch.bands[band]
        totals.width = totals.depth = totals.rise = 0.0
        for word in range(BAND_WORDS):
            scratch.covered[band, word] = 0
    area = widths = 0.0
    rises = False
    for index in range(_select_circles(work, scratch, corridor)):
        outline = scene.outlines[scratch.within[index]]
        if outline.kind < FOOTPRINT:
            continue
        edges = signed(outline.stop) - signed(outline.first) - 1
        low, high, own_area = _place_ring(work, signed(outline.first), edges, corridor, scratch)
        if outline.kind == FOOTPRINT:  # its courtyards follow it, and share its circle
            square = (outline.x - receiver.x) ** 2 + (outline.y - receiver.y) ** 2
            sight = corridor.z + min(corridor.slope * low, corridor.slope * high)
            rises = (high > low) & (outline.top > sight) & (square <= (radius + outline.radius) ** 2)
            if rises:
                widths += _sweep(scratch, corridor, edges, low, high, first_band, outline.top - corridor.z)
        area += own_area * rises
    found.frontage, found.difference = _densest_row(scratch, corridor, bands)
    found.built_length, found.footprints = max(area / corridor.width, 0.0), widths / corridor.width


@inlined
def _select_circles(work: Workspace, scratch: CorridorScratch, corridor: Corridor) -> int:
    """List in ``scratch.within`` the outlines whose circles meet the corridor, and return their count."""
    half_width, half_depth, nearby, count = (
        0.5 * corridor.width,
        0.5 * corridor.depth,
        work.sizes[0].nearby,
        0,
    )
    for start in range(0, nearby, BITS):
        inside = 0
        for first in range(start, min(start + BITS, nearby), LANES):
            x, y, radius = circle_lanes(work, first)
            side, depth = _place(corridor, x, y)
            gap = larger(abs(side - half_width) - half_width, abs(depth - half_depth) - half_depth)
            inside |= bits((gap < to_single(radius)) & first_lanes(nearby - first)) << first - start
        while inside:
            scratch.within[count] = work.nearby[start + lowest_bit(inside)]
            count += 1
            inside &= inside - 1
    return count


@inlined
def _place_ring(
    work: Workspace, vertex: int, edges: int, corridor: Corridor, scratch: CorridorScratch
) -> tuple[float, float, float]:
    """Fill `ring` from the first `vertex` on. Returns its range of depths and its area in the corridor.

    The area follows from Green's theorem, with each edge pressed into the corridor.
    """
    plan, ring, low, high, area = work.profile.plan, scratch.ring, _NONE, -_NONE, 0.0
    for first in range(0, edges, LANES):
        a, b = vertex + first, vertex + first + 1
        a_side, a_depth = _place(corridor, load(plan, (0, a)), load(plan, (1, a)))
        b_side, b_depth = _place(corridor, load(plan, (0, b)), load(plan, (1, b)))
        near, far = larger(smaller(a_depth, b_depth), 0.0), smaller(larger(a_depth, b_depth), corridor.depth)
        inside = (far - near >= 1e-9) & first_lanes(edges - first)
        lean = (b_side - a_side) / where(inside, b_depth - a_depth, 1.0)
        start, end = a_side + lean * (near - a_depth), a_side + lean * (far - a_depth)
        strips = np.copysign(far - near, b_depth - a_depth) * _mean_within(start, end, corridor.width)
        near, far = where(inside, near, _NONE), where(inside, far, -_NONE)
        store(ring, (_NEAR, first), near)
        store(ring, (_FAR, first), far)
        store(ring, (_SIDE, first), start)
        store(ring, (_LEAN, first), lean)
        low, high, area = (
            min(low, least(near)),
            max(high, -least(-far)),
            area + total(where(inside, strips, 0.0)),
        )
    return low, high, area


@inlined
def _mean_within(a: Lanes, b: Lanes, width: float) -> Lanes:
    """Return the mean of a straight run from a to b, held between 0 and `width`."""
    low, high = smaller(a, b), larger(a, b)
    start, end = smaller(larger(low, 0.0), width), smaller(larger(high, 0.0), width)
    summed = 0.5 * (start + end) * (end - start) + width * larger(high - larger(low, width), 0.0)
    return where(high - low < 1e-6, start, summed / larger(high - low, 1e-6))


@inlined
def _sweep(
    scratch: CorridorScratch, corridor: Corridor, edges: int, low: float, high: float, first_band: int,
    rise: float,
) -> float:  # fmt: skip
    """Add `ring` to the bands between the depths `low` and `high`, and return the width that it takes up."""
    smallest, largest, width, middle = math.inf, -math.inf, corridor.width, 0.5 * (low + high)
    for band in range(max(int((low + _SLIVER) / BAND), first_band), int((high - _SLIVER) / BAND) + 1):
        right, left = _extent(scratch, edges, band * BAND, width)
        if left > right:
            smallest, largest = min(smallest, right), max(largest, left)
            _cover(scratch, band - first_band, right / width, left / width, middle, rise)
    return max(largest - smallest, 0.0)


@inlined
def _extent(scratch: CorridorScratch, edges: int, depth: float, width: float) -> tuple[float, float]:
    """Return the range of sides that `ring` takes up in the band that starts at `depth`, within `width`."""
    ring, right, left = scratch.ring, _NONE, -_NONE
    for first in range(0, edges, LANES):
        near, far = load(ring, (_NEAR, first)), load(ring, (_FAR, first))
        side, lean = load(ring, (_SIDE, first)), load(ring, (_LEAN, first))
        start, end = (
            side + lean * larger(depth - near, 0.0),
            side + lean * (smaller(far, depth + BAND) - near),
        )
        inside = (near < depth + BAND - _SLIVER) & (far > depth + _SLIVER)
        right = min(right, least(where(inside, smaller(start, end), _NONE)))
        left = max(left, -least(where(inside, -larger(start, end), _NONE)))
    return max(right, 0.0), min(left, width)


@inlined
def _cover(scratch: CorridorScratch, band: int, right: float, left: float, depth: float, rise: float) -> None:
    """Add to a band a footprint that reaches from `right` to `left`, as shares of the corridor's width."""
    totals = scratch.bands[band]
    totals.width += left - right
    totals.depth += (left - right) * depth
    totals.rise += (left - right) * rise
    line, stop = int(right * LINES + 0.5), int(left * LINES + 0.5)
    while line < stop:
        count = min(stop - line, 64 - (line & 63))
        run = np.uint64(0xFFFFFFFFFFFFFFFF) >> np.uint64(64 - count)
        scratch.covered[band, line >> 6] |= run << np.uint64(line & 63)
        line += count


@inlined
def _densest_row(scratch: CorridorScratch, corridor: Corridor, bands: int) -> tuple[float, float]:
    """Return the share of the lines that the densest band covers, and the path difference over it [m]."""
    densest, difference = 0, 0.0
    for band in range(bands):
        lines = 0
        for word in range(BAND_WORDS):
            covered = scratch.covered[band, word]
            while covered:
                covered &= covered - np.uint64(1)
                lines += 1
        # Of rows that are equally dense, to within the lines' spacing, the best wall sets the limit.
        if lines > 0 and lines >= 0.97 * densest:
            totals = scratch.bands[band]
            own = path_difference(
                totals.depth / totals.width,
                totals.rise / totals.width,
                corridor.depth,
                corridor.slope * corridor.depth,
            )
            difference = max(own, 0.0 if 0.97 * lines > densest else difference)
            densest = max(densest, lines)
    return densest / LINES, difference
