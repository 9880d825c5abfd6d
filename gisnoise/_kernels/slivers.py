"""Segments cut at the cells' borders, each piece with an estimate of what it can deliver."""

import math

from gisnoise._kernels.arrays import Record, SceneArrays
from gisnoise._kernels.elementary import angle_along, bearing, turn
from gisnoise._kernels.jit import inlined, kernel
from gisnoise._kernels.skyline import climb_cell, estimate_screening
from gisnoise._kernels.workspace import SECTORS, Workspace


@kernel
def cut_slivers(scene: SceneArrays, work: Workspace, receiver: Record) -> bool:
    """Fill `slivers` in the segments' order, and the spans' estimates. False if there is no room."""
    counts = work.counts[0]
    counts.slivers = 0
    for line_index in range(counts.lines):
        line = work.lines[line_index]
        line.first_sliver = counts.slivers
        for span_index in range(line.first, line.stop):
            span = work.spans[span_index]
            span.plain = span.low_flow = 0.0
            bridge = scene.stretches[span.stretch].bridge
            for index in range(span.first, span.stop if line.counts else span.first):
                if counts.slivers + counts.cells + 2 > len(work.slivers):
                    return False
                estimate = _cut_segment(scene, work, receiver, index, bridge)
                span.plain += estimate
                span.low_flow += estimate * work.segments[index].low_flow
        line.stop_sliver = counts.slivers
    return True


@inlined
def _cut_segment(scene: SceneArrays, work: Workspace, receiver: Record, index: int, bridge: int) -> float:
    """Walk the cells that a segment sweeps; return the estimate of its energy."""
    segment, cells, counts = work.segments[index], work.cells, work.counts[0]
    segment.past_ground = segment.past_screens = segment.past_buildings = segment.heard = 0.0
    ax, ay, az = segment.x - receiver.x, segment.y - receiver.y, segment.z - receiver.z
    first = bearing(ax, ay)
    swept = turn(first, bearing(ax + segment.length * segment.ux, ay + segment.length * segment.uy))
    leftwards = swept >= 0.0
    last = first + swept
    cell = work.first_cell[int(first)] + 0
    while cells[cell + 1].bearing <= first:
        cell += 1
    start, start_angle, total = 0.0, segment.start_angle, 0.0
    while True:
        border = cells[cell + leftwards]
        final = border.bearing >= last if leftwards else border.bearing <= last
        end, end_angle = segment.length, segment.start_angle + segment.angle
        if not final:
            sweep = segment.ux * border.y - segment.uy * border.x
            end = min(max((ay * border.x - ax * border.y) / sweep, start), end) if sweep != 0.0 else start
            end_angle = min(angle_along(segment.start + end, segment.normal), end_angle)
        if end_angle > start_angle:
            if cells[cell].steps < 0:
                climb_cell(scene, work, receiver, cell)
            middle = 0.5 * (start + end)
            length = math.sqrt((ax + middle * segment.ux) ** 2 + (ay + middle * segment.uy) ** 2) + 1e-9
            passed = estimate_screening(work.steps, cell, cells[cell].steps, length, az + middle * segment.uz)
            sliver = work.slivers[counts.slivers]
            counts.slivers += 1
            sliver.start, sliver.end = segment.start + start, segment.start + end
            sliver.start_angle, sliver.angle, sliver.segment = start_angle, end_angle - start_angle, index
            sliver.energy = sliver.angle * segment.density
            sliver.bound = min(passed * segment.buildings, segment.ground)
            sliver.state = (passed == 1.0) + 2 * bridge * (1 + cells[cell].deck_barrier)
            total += sliver.energy * sliver.bound
            start, start_angle = end, end_angle
        if final:
            return total
        cell += 1 if leftwards else -1
        if cell == counts.cells:
            cell, last = 0, last - SECTORS
        elif cell < 0:
            cell, last = counts.cells - 1, last + SECTORS
