"""Buildings by the area rules, `housing` and `rows`.

For each part of a source line with nearest point Q, a window of lines parallel to QP runs from the road to
the receiver P. Inside it, ``depth`` is measured from Q towards P, and ``side`` from its right-hand border.
"""

import math
from typing import NamedTuple

import numpy as np

from gisnoise._propagation.kernels.arrays import FOOTPRINT, HOUSING, Record, Records, SceneArrays
from gisnoise._propagation.kernels.elementary import energy_factor, signed
from gisnoise._propagation.kernels.energy import weigh_spans
from gisnoise._propagation.kernels.jit import inlined, kernel
from gisnoise._propagation.kernels.slivers import start_in_the_open
from gisnoise._propagation.kernels.workspace import BAND, BAND_WORDS, Workspace
from gisnoise.equations import screening as barrier
from gisnoise.equations import screening as buildings

_endless_wall_attenuation = inlined(barrier.endless_wall_attenuation)
_housing_attenuation = inlined(buildings.housing_attenuation)
_rows_attenuation = inlined(buildings.rows_attenuation)

LEAST_HALF_WIDTH = 30.0  # [m]
FAINT = 0.005  # parts that together give less than this share of the energy in the open share one window
LINES = 64 * BAND_WORDS


class Window(NamedTuple):
    """Q with the source's altitude, the unit vector towards P, and the sight line's slope."""

    x: float
    y: float
    z: float
    ux: float
    uy: float
    depth: float
    width: float
    slope: float


@kernel
def screen_by_area_rule(scene: SceneArrays, work: Workspace, receiver: Record) -> None:
    """Set each segment's `buildings`. A line is cut at each point that is farthest from the receiver."""
    segments = work.segments
    start_in_the_open(work)
    weigh_spans(scene, work)
    share, borrowed, lent = 0.0, 1.0, math.inf
    for line_index in range(work.counts[0].lines):
        line = work.lines[line_index]
        first, least, qx, qy, qz = signed(line.first_segment), math.inf, 0.0, 0.0, 0.0
        for index in range(line.first_segment, line.stop_segment if line.counts else line.first_segment):
            segment = segments[index]
            foot = _foot(segment, receiver)
            along = min(max(foot, 0.0), segment.length)
            x, y = segment.x + along * segment.ux, segment.y + along * segment.uy
            distance = math.sqrt((x - receiver.x) ** 2 + (y - receiver.y) ** 2)
            if distance < least:
                least, qx, qy, qz = distance, x, y, segment.z + along * segment.uz
            share += segment.heard * work.spans[segment.span].weight
            last = index + 1 == line.stop_segment
            if last or (foot < segment.length and _foot(segments[index + 1], receiver) > 0.0):
                depth = max(least, 1e-6)
                ux, uy = (receiver.x - qx) / depth, (receiver.y - qy) / depth
                width = 2.0 * max(depth, LEAST_HALF_WIDTH)
                window = Window(qx, qy, qz, ux, uy, depth, width, (receiver.z - qz) / depth)
                factor = borrowed
                if lent + share >= FAINT:
                    factor = (
                        energy_factor(_attenuation(scene, work, receiver, window)) if least > 0.1 else 1.0
                    )
                if share < FAINT:
                    borrowed, lent = factor, lent + share if lent + share < FAINT else 0.0
                for member in range(first, index + 1):
                    segments[member].buildings = factor
                first, least, share = index + 1, math.inf, 0.0


@inlined
def _foot(segment: Record, receiver: Record) -> float:
    along = (receiver.x - segment.x) * segment.ux + (receiver.y - segment.y) * segment.uy
    return along / max(segment.ux**2 + segment.uy**2, 1e-12)


@inlined
def _place(window: Window, x: float, y: float) -> tuple[float, float]:
    """A point's side and depth."""
    dx, dy = x - window.x, y - window.y
    return dx * window.uy - dy * window.ux + 0.5 * window.width, dx * window.ux + dy * window.uy


@kernel
def _attenuation(scene: SceneArrays, work: Workspace, receiver: Record, window: Window) -> float:
    # Bands count from the road; those out of the receiver's range stay unused.
    first_band = int(max(window.depth - scene.rules.radius, 0.0) / BAND)
    bands = int(window.depth / BAND) + 1 - first_band
    for band in range(bands):
        row = work.bands[band]
        row.low, row.high, row.width, row.depth, row.rise = math.inf, -math.inf, 0.0, 0.0, 0.0
        for word in range(BAND_WORDS):
            work.covered[band, word] = 0
    area = widths = 0.0
    rises = False
    for index in range(work.counts[0].nearby):
        outline = scene.outlines[work.nearby[index]]
        side, depth = _place(window, outline.x, outline.y)
        outside = max(-side, side - window.width, -depth, depth - window.depth) >= outline.radius
        if outside or outline.kind < FOOTPRINT:
            continue
        if outline.kind == FOOTPRINT:  # its courtyards follow it, and share its circle
            distance = math.sqrt((outline.x - receiver.x) ** 2 + (outline.y - receiver.y) ** 2)
            low, high = _depth_range(scene.corners, outline, window)
            sight = window.z + min(window.slope * low, window.slope * high)
            rises = high > low and outline.top > sight and distance - outline.radius <= scene.rules.radius
            if rises:
                first = max(int(low / BAND), first_band) - first_band
                stop = min(int((high - 1e-6) / BAND) + 1 - first_band, bands)
                area += _sweep(scene.corners, work.bands, outline, window, first_band, first, stop)
                widths += _cover(work, window, first, stop, 0.5 * (low + high), outline.top - window.z)
        elif rises:
            area += _sweep(scene.corners, work.bands, outline, window, first_band, 0, 0)
    return _by_rule(scene.rules.area_rule, work, window, bands, area / window.width, widths / window.width)


@inlined
def _depth_range(corners: Records, outline: Record, window: Window) -> tuple[float, float]:
    low, high = math.inf, -math.inf
    for index in range(outline.first, outline.stop):
        depth = _place(window, corners[index].x, corners[index].y)[1]
        low, high = min(low, depth), max(high, depth)
    return max(low, 0.0), min(high, window.depth)


@kernel
def _sweep(
    corners: Records, bands: Records, outline: Record, window: Window, first_band: int, first: int, stop: int
) -> float:
    """Widen `low` and `high` of the bands first to stop to hold a ring; return its area in the window."""
    area = 0.0
    next_side, next_depth = _place(window, corners[outline.first].x, corners[outline.first].y)
    for index in range(outline.first + 1, outline.stop):
        side, depth = next_side, next_depth
        next_side, next_depth = _place(window, corners[index].x, corners[index].y)
        low, high = max(min(depth, next_depth), 0.0), min(max(depth, next_depth), window.depth)
        if high - low < 1e-9:
            continue
        lean = (next_side - side) / (next_depth - depth)
        # Green's theorem, with the edge pressed into the window.
        mean = _mean_within(side + lean * (low - depth), side + lean * (high - depth), window.width)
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
    """The mean of a straight run from a to b, held between 0 and `width`."""
    low, high = min(a, b), max(a, b)
    start, end = min(max(low, 0.0), width), min(max(high, 0.0), width)
    if high - low < 1e-6:
        return start
    return (0.5 * (start + end) * (end - start) + width * max(high - max(low, width), 0.0)) / (high - low)


@inlined
def _cover(work: Workspace, window: Window, first: int, stop: int, depth: float, rise: float) -> float:
    """Mark the lines that meet the footprint just swept; return the width that it takes up."""
    least, most = math.inf, -math.inf
    for band in range(first, stop):
        row = work.bands[band]
        low, high = max(row.low, 0.0), min(row.high, window.width)
        row.low, row.high = math.inf, -math.inf
        if high <= low:
            continue
        least, most = min(least, low), max(most, high)
        row.width += high - low
        row.depth += (high - low) * depth
        row.rise += (high - low) * rise
        line, stop_line = int(low / window.width * LINES + 0.5), int(high / window.width * LINES + 0.5)
        while line < stop_line:
            bits = min(stop_line - line, 64 - line % 64)
            run = np.uint64(0xFFFFFFFFFFFFFFFF) >> np.uint64(64 - bits)
            work.covered[band, line // 64] |= run << np.uint64(line % 64)
            line += bits
    return max(most - least, 0.0)


@inlined
def _by_rule(
    rule: int, work: Workspace, window: Window, bands: int, built_length: float, met: float
) -> float:
    """`met` is the mean number of footprints per line."""
    most, wall_loss = 0, 0.0
    for band in range(bands):
        lines = 0
        for word in range(BAND_WORDS):
            bits = work.covered[band, word]
            while bits:
                bits &= bits - np.uint64(1)
                lines += 1
        # Of rows that are equally dense, to within the lines' spacing, the best wall sets the limit.
        if lines > 0 and lines >= 0.97 * most:
            loss = _wall_loss(work.bands[band], window) if rule == HOUSING else 0.0
            wall_loss = loss if 0.97 * lines > most else max(wall_loss, loss)
            most = max(most, lines)
    frontage = most / LINES
    if rule == HOUSING:
        return _housing_attenuation(max(built_length, 0.0), frontage, wall_loss)
    return _rows_attenuation(frontage, met / frontage) if most else 0.0


@inlined
def _wall_loss(row: Record, window: Window) -> float:
    depth, rise, end_rise = row.depth / row.width, row.rise / row.width, window.slope * window.depth
    detour = math.sqrt(depth**2 + rise**2) + math.sqrt((window.depth - depth) ** 2 + (end_rise - rise) ** 2)
    detour -= math.sqrt(window.depth**2 + end_rise**2)
    return _endless_wall_attenuation(max(detour, 0.0) if rise > window.slope * depth else 0.0)
