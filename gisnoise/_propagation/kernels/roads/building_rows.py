"""The geometry of building groups, for the rules `housing` and `rows`.

For each part of a source line with nearest point Q, a corridor of lines parallel to QP runs from the road to
the receiver P. Inside it, ``depth`` is measured from Q towards P, and ``side`` from its right-hand border.
The footprints in it give the built length, the frontage and the number of rows that the rules ask for.
"""

import math
from typing import NamedTuple

import numpy as np

from gisnoise._propagation.kernels.arrays import FOOTPRINT, Record, Records, SceneArrays
from gisnoise._propagation.kernels.fastmath import signed
from gisnoise._propagation.kernels.jit import inlined, kernel
from gisnoise._propagation.kernels.methods import hj24
from gisnoise._propagation.kernels.roads.energy import estimate_unscreened, weigh_stretches
from gisnoise._propagation.kernels.roads.workspace import BAND, BAND_WORDS, Workspace
from gisnoise.equations.screening import path_difference

MIN_HALF_WIDTH = 30.0  # [m]
WEAK = 0.005  # parts that together give less than this share of the unscreened energy share one corridor
LINES = 64 * BAND_WORDS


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


@kernel
def attenuate_by_building_groups(scene: SceneArrays, work: Workspace, receiver: Record) -> None:
    """Set each segment's `buildings`. A line is cut at each point that is farthest from the receiver."""
    segments = work.segments
    estimate_unscreened(work)
    weigh_stretches(scene, work)
    share, shared, untraced = 0.0, 1.0, math.inf
    for line_index in range(work.sizes[0].lines):
        line = work.lines[line_index]
        first, smallest, qx, qy, qz = signed(line.first_segment), math.inf, 0.0, 0.0, 0.0
        for index in range(line.first_segment, line.stop_segment if line.in_range else line.first_segment):
            segment = segments[index]
            foot = _foot(segment, receiver)
            along = min(max(foot, 0.0), segment.length)
            x, y = segment.x + along * segment.ux, segment.y + along * segment.uy
            distance = math.sqrt((x - receiver.x) ** 2 + (y - receiver.y) ** 2)
            if distance < smallest:
                smallest, qx, qy, qz = distance, x, y, segment.z + along * segment.uz
            share += segment.estimated_energy * work.stretches[segment.stretch].weight
            last = index + 1 == line.stop_segment
            if last or (foot < segment.length and _foot(segments[index + 1], receiver) > 0.0):
                depth = max(smallest, 1e-6)
                ux, uy = (receiver.x - qx) / depth, (receiver.y - qy) / depth
                width = 2.0 * max(depth, MIN_HALF_WIDTH)
                corridor = Corridor(qx, qy, qz, ux, uy, depth, width, (receiver.z - qz) / depth)
                factor = shared
                if untraced + share >= WEAK:
                    factor = _transmission(scene, work, receiver, corridor) if smallest > 0.1 else 1.0
                if share < WEAK:
                    shared, untraced = factor, untraced + share if untraced + share < WEAK else 0.0
                for member in range(first, index + 1):
                    segments[member].building_group = factor
                first, smallest, share = index + 1, math.inf, 0.0


@inlined
def _foot(segment: Record, receiver: Record) -> float:
    along = (receiver.x - segment.x) * segment.ux + (receiver.y - segment.y) * segment.uy
    return along / max(segment.ux**2 + segment.uy**2, 1e-12)


@inlined
def _place(corridor: Corridor, x: float, y: float) -> tuple[float, float]:
    """Return a point's side and depth [m]."""
    dx, dy = x - corridor.x, y - corridor.y
    return dx * corridor.uy - dy * corridor.ux + 0.5 * corridor.width, dx * corridor.ux + dy * corridor.uy


@kernel
def _transmission(scene: SceneArrays, work: Workspace, receiver: Record, corridor: Corridor) -> float:
    """Measure the footprints in a corridor, band by band, and return the rule's transmission."""
    # Bands are numbered from the road; those out of the receiver's range stay unused.
    first_band = int(max(corridor.depth - scene.settings.radius, 0.0) / BAND)
    bands = int(corridor.depth / BAND) + 1 - first_band
    for band in range(bands):
        totals = work.bands[band]
        totals.low, totals.high, totals.width, totals.depth, totals.rise = math.inf, -math.inf, 0.0, 0.0, 0.0
        for word in range(BAND_WORDS):
            work.covered[band, word] = 0
    area = widths = 0.0
    rises = False
    for index in range(work.sizes[0].nearby):
        outline = scene.outlines[work.nearby[index]]
        side, depth = _place(corridor, outline.x, outline.y)
        outside = max(-side, side - corridor.width, -depth, depth - corridor.depth) >= outline.radius
        if outside or outline.kind < FOOTPRINT:
            continue
        if outline.kind == FOOTPRINT:  # its courtyards follow it, and share its circle
            distance = math.sqrt((outline.x - receiver.x) ** 2 + (outline.y - receiver.y) ** 2)
            low, high = _depth_range(scene.vertices, outline, corridor)
            sight = corridor.z + min(corridor.slope * low, corridor.slope * high)
            rises = high > low and outline.top > sight and distance - outline.radius <= scene.settings.radius
            if rises:
                first = max(int(low / BAND), first_band) - first_band
                stop = min(int((high - 1e-6) / BAND) + 1 - first_band, bands)
                area += _sweep(scene.vertices, work.bands, outline, corridor, first_band, first, stop)
                widths += _cover(work, corridor, first, stop, 0.5 * (low + high), outline.top - corridor.z)
        elif rises:
            area += _sweep(scene.vertices, work.bands, outline, corridor, first_band, 0, 0)
    frontage, difference = _densest_row(work, corridor, bands)
    built_length, footprints = max(area / corridor.width, 0.0), widths / corridor.width
    return hj24.building_group(scene.settings.area_rule, built_length, frontage, footprints, difference)


@inlined
def _depth_range(vertices: Records, outline: Record, corridor: Corridor) -> tuple[float, float]:
    low, high = math.inf, -math.inf
    for index in range(outline.first, outline.stop):
        depth = _place(corridor, vertices[index].x, vertices[index].y)[1]
        low, high = min(low, depth), max(high, depth)
    return max(low, 0.0), min(high, corridor.depth)


@kernel
def _sweep(
    vertices: Records,
    bands: Records,
    outline: Record,
    corridor: Corridor,
    first_band: int,
    first: int,
    stop: int,
) -> float:
    """Widen `low` and `high` of the bands first to stop to hold a ring, and return its area inside."""
    area = 0.0
    next_side, next_depth = _place(corridor, vertices[outline.first].x, vertices[outline.first].y)
    for index in range(outline.first + 1, outline.stop):
        side, depth = next_side, next_depth
        next_side, next_depth = _place(corridor, vertices[index].x, vertices[index].y)
        low, high = max(min(depth, next_depth), 0.0), min(max(depth, next_depth), corridor.depth)
        if high - low < 1e-9:
            continue
        lean = (next_side - side) / (next_depth - depth)
        # Green's theorem, with the edge pressed into the corridor.
        mean = _mean_within(side + lean * (low - depth), side + lean * (high - depth), corridor.width)
        area += math.copysign(high - low, next_depth - depth) * mean
        for band in range(
            max(int(low / BAND) - first_band, first), min(int(high / BAND) - first_band + 1, stop)
        ):
            near, far = max(low, (band + first_band) * BAND), min(high, (band + first_band + 1) * BAND)
            a, b = side + lean * (near - depth), side + lean * (far - depth)
            bands[band].low, bands[band].high = min(bands[band].low, a, b), max(bands[band].high, a, b)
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
def _cover(work: Workspace, corridor: Corridor, first: int, stop: int, depth: float, rise: float) -> float:
    """Mark the lines that meet the footprint just swept, and return the width that it takes up."""
    smallest, largest = math.inf, -math.inf
    for band in range(first, stop):
        totals = work.bands[band]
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
            bits = min(stop_line - line, 64 - line % 64)
            run = np.uint64(0xFFFFFFFFFFFFFFFF) >> np.uint64(64 - bits)
            work.covered[band, line // 64] |= run << np.uint64(line % 64)
            line += bits
    return max(largest - smallest, 0.0)


@inlined
def _densest_row(work: Workspace, corridor: Corridor, bands: int) -> tuple[float, float]:
    """Return the share of the lines that the densest band covers, and the path difference over it [m]."""
    densest, difference = 0, 0.0
    for band in range(bands):
        lines = 0
        for word in range(BAND_WORDS):
            bits = work.covered[band, word]
            while bits:
                bits &= bits - np.uint64(1)
                lines += 1
        # Of rows that are equally dense, to within the lines' spacing, the best wall sets the limit.
        if lines > 0 and lines >= 0.97 * densest:
            totals = work.bands[band]
            own = path_difference(
                totals.depth / totals.width,
                totals.rise / totals.width,
                corridor.depth,
                corridor.slope * corridor.depth,
            )
            difference = max(own, 0.0 if 0.97 * lines > densest else difference)
            densest = max(densest, lines)
    return densest / LINES, difference
