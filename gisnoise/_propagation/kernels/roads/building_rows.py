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
from gisnoise._propagation.kernels.roads.workspace import Workspace
from gisnoise.equations.screening import path_difference

BAND = 10.0  # the depth of one band [m]
BAND_WORDS = 8  # of 64 parallel lines each
LINES = 64 * BAND_WORDS

# The footprints in one band: their extent across the corridor, and sums weighted by their widths.
BAND_ROW = record(low="f8", high="f8", width="f8", depth="f8", rise="f8")
RING_POINT = record(side="f8", depth="f8")

# What `hj24.building_group` takes, and the offset x, y of the corridor's start from the receiver.
MEASURES = record(
    built_length="f8", frontage="f8", footprints="f8", difference="f8",
    x="f8", y="f8", depth="f8",
)  # fmt: skip


class CorridorScratch(NamedTuple):
    """One thread's working memory for `measure_corridor`."""

    within: NDArray[np.uint32]  # numbers of outlines
    ring: Records  # the vertices of one
    bands: Records
    covered: NDArray[np.uint64]  # (band, word)


def make_corridor_scratch(scene: SceneArrays) -> CorridorScratch:
    """Allocate for `scene`."""
    bands = int(scene.settings.radius / BAND) + 2 + int(scene.settings.horizon / BAND)
    return CorridorScratch(
        np.empty(len(scene.outlines), np.uint32),
        np.empty(len(scene.vertices), RING_POINT),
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
def _place(corridor: Corridor, x: float, y: float) -> tuple[float, float]:
    """Return a point's side and depth [m]."""
    dx, dy = x - corridor.x, y - corridor.y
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
        totals.low, totals.high, totals.width, totals.depth, totals.rise = math.inf, -math.inf, 0.0, 0.0, 0.0
        for word in range(BAND_WORDS):
            scratch.covered[band, word] = 0
    area = widths = 0.0
    rises = False
    for index in range(_select_circles(work, scratch, corridor)):
        outline = scene.outlines[scratch.within[index]]
        if outline.kind < FOOTPRINT:
            continue
        low, high, whole, own_area = _place_ring(scene.vertices, outline, corridor, scratch.ring)
        corners = signed(outline.stop) - signed(outline.first)
        if outline.kind == FOOTPRINT:  # its courtyards follow it, and share its circle
            square = (outline.x - receiver.x) ** 2 + (outline.y - receiver.y) ** 2
            sight = corridor.z + min(corridor.slope * low, corridor.slope * high)
            rises = (high > low) & (outline.top > sight) & (square <= (radius + outline.radius) ** 2)
            if rises:
                first = max(int(low / BAND), first_band) - first_band
                stop = min(int((high - 1e-6) / BAND) + 1 - first_band, bands)
                if whole and low > first_band * BAND and stop > first:
                    _sweep_whole(scratch.ring, corners, scratch.bands, first_band, stop)
                else:
                    _sweep(scratch.ring, corners, scratch.bands, corridor, first_band, first, stop)
                widths += _cover(scratch, corridor, first, stop, 0.5 * (low + high), outline.top - corridor.z)
        if rises:
            area += own_area if whole else _area_within(scratch.ring, corners, corridor)
    found.frontage, found.difference = _densest_row(scratch, corridor, bands)
    found.built_length, found.footprints = max(area / corridor.width, 0.0), widths / corridor.width


@inlined
def _select_circles(work: Workspace, scratch: CorridorScratch, corridor: Corridor) -> int:
    """List in ``scratch.within`` the outlines whose circles meet the corridor, and return their count."""
    xs, ys, radii, count = work.circles[0], work.circles[1], work.circles[2], 0
    half_width, half_depth, nearby = 0.5 * corridor.width, 0.5 * corridor.depth, work.sizes[0].nearby
    for index in range(nearby):  # in a loop of its own, which is vectorised
        side, depth = _place(corridor, xs[index], ys[index])
        gap = max(abs(side - half_width) - half_width, abs(depth - half_depth) - half_depth)
        scratch.within[index] = gap < radii[index]
    for index in range(nearby):
        inside = scratch.within[index]
        scratch.within[count] = work.nearby[index]
        count += signed(inside)
    return count


@inlined
def _place_ring(
    vertices: Records, outline: Record, corridor: Corridor, ring: Records
) -> tuple[float, float, bool, float]:
    """Fill `ring`. Returns its range of depths in the corridor, whether all of it is inside, and its area."""
    side, depth = _place(corridor, vertices[outline.first].x, vertices[outline.first].y)
    low, high, right, left, area = depth, depth, side, side, 0.0
    ring[0].side, ring[0].depth = side, depth
    for index in range(1, signed(outline.stop) - signed(outline.first)):
        vertex, before_side, before_depth = vertices[outline.first + index], side, depth
        side, depth = _place(corridor, vertex.x, vertex.y)
        ring[index].side, ring[index].depth = side, depth
        low, high, right, left = min(low, depth), max(high, depth), min(right, side), max(left, side)
        area += (depth - before_depth) * (side + before_side)
    whole = (low > 0.0) & (high < corridor.depth) & (right > 0.0) & (left < corridor.width)
    return max(low, 0.0), min(high, corridor.depth), whole, 0.5 * area


@inlined
def _widen(band: Record, side: float) -> None:
    band.low, band.high = min(band.low, side), max(band.high, side)


@inlined
def _sweep_whole(ring: Records, corners: int, bands: Records, first_band: int, stop: int) -> None:
    """Do as `_sweep`, for a ring that lies wholly within the bands."""
    before = min(int(ring[0].depth / BAND) - first_band, stop - 1)
    for index in range(1, corners):
        a, b = ring[index - 1], ring[index]
        band = min(int(b.depth / BAND) - first_band, stop - 1)
        _widen(bands[band], b.side)
        for border in range(min(before, band) + 1, max(before, band) + 1):
            side = a.side + (b.side - a.side) * ((border + first_band) * BAND - a.depth) / (b.depth - a.depth)
            _widen(bands[border - 1], side)
            _widen(bands[border], side)
        before = band


@inlined
def _sweep(
    ring: Records, corners: int, bands: Records, corridor: Corridor, first_band: int, first: int, stop: int
) -> None:
    """Widen `low` and `high` of the bands first to stop to hold a ring."""
    for index in range(1, corners):
        a, b = ring[index - 1], ring[index]
        low, high = max(min(a.depth, b.depth), 0.0), min(max(a.depth, b.depth), corridor.depth)
        if high - low < 1e-9:
            continue
        lean = (b.side - a.side) / (b.depth - a.depth)
        for band in range(
            max(int(low / BAND) - first_band, first), min(int(high / BAND) - first_band + 1, stop)
        ):
            near, far = max(low, (band + first_band) * BAND), min(high, (band + first_band + 1) * BAND)
            _widen(bands[band], a.side + lean * (near - a.depth))
            _widen(bands[band], a.side + lean * (far - a.depth))


@inlined
def _area_within(ring: Records, corners: int, corridor: Corridor) -> float:
    """Return a ring's area inside the corridor, by Green's theorem with each edge pressed into it."""
    area = 0.0
    for index in range(1, corners):
        a, b = ring[index - 1], ring[index]
        low, high = max(min(a.depth, b.depth), 0.0), min(max(a.depth, b.depth), corridor.depth)
        if high - low >= 1e-9:
            lean = (b.side - a.side) / (b.depth - a.depth)
            start, end = a.side + lean * (low - a.depth), a.side + lean * (high - a.depth)
            area += math.copysign(high - low, b.depth - a.depth) * _mean_within(start, end, corridor.width)
    return area


@inlined
def _mean_within(a: float, b: float, width: float) -> float:
    """Return the mean of a straight run from a to b, held between 0 and `width`."""
    low, high = min(a, b), max(a, b)
    start, end = min(max(low, 0.0), width), min(max(high, 0.0), width)
    if high - low < 1e-6:
        return start
    return (0.5 * (start + end) * (end - start) + width * max(high - max(low, width), 0.0)) / (high - low)


@inlined
def _cover(
    scratch: CorridorScratch, corridor: Corridor, first: int, stop: int, depth: float, rise: float
) -> float:
    """Mark the lines that meet the footprint just swept, and return the width that it takes up."""
    smallest, largest = math.inf, -math.inf
    for band in range(first, stop):
        totals = scratch.bands[band]
        low, high = max(totals.low, 0.0), min(totals.high, corridor.width)
        totals.low, totals.high = math.inf, -math.inf
        if high <= low:
            continue
        smallest, largest = min(smallest, low), max(largest, high)
        totals.width += high - low
        totals.depth += (high - low) * depth
        totals.rise += (high - low) * rise
        line, stop_line = int(low / corridor.width * LINES + 0.5), int(high / corridor.width * LINES + 0.5)
        while line < stop_line:
            bits = min(stop_line - line, 64 - (line & 63))
            run = np.uint64(0xFFFFFFFFFFFFFFFF) >> np.uint64(64 - bits)
            scratch.covered[band, line >> 6] |= run << np.uint64(line & 63)
            line += bits
    return max(largest - smallest, 0.0)


@inlined
def _densest_row(scratch: CorridorScratch, corridor: Corridor, bands: int) -> tuple[float, float]:
    """Return the share of the lines that the densest band covers, and the path difference over it [m]."""
    densest, difference = 0, 0.0
    for band in range(bands):
        lines = 0
        for word in range(BAND_WORDS):
            bits = scratch.covered[band, word]
            while bits:
                bits &= bits - np.uint64(1)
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
