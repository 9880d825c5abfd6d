"""Segments cut at the cells' borders, each piece with an estimate of what it can deliver.

A segment stays whole if it could not matter even in plain view. That is judged in rounds: against the energy
in the open, and then against what the loud segments are found to deliver.
"""

import math

from gisnoise._propagation.kernels.arrays import Record, SceneArrays
from gisnoise._propagation.kernels.cells import estimate_screening
from gisnoise._propagation.kernels.elementary import angle_along, bearing, signed, turn
from gisnoise._propagation.kernels.energy import weigh_spans
from gisnoise._propagation.kernels.jit import inlined, kernel
from gisnoise._propagation.kernels.workspace import SECTORS, UNCUT, Workspace

FAINT = 2.0  # a segment stays whole up to this many rays' load
FAINT_PASSES = 0.03  # the share of such a segment's energy that is expected to arrive
FAINT_BOUND = 0.5  # and the share that its rays allow for
ROUNDS = 3


@kernel
def cut_slivers(scene: SceneArrays, work: Workspace, receiver: Record) -> bool:
    """Fill `slivers`, their `order` and the spans' weights. False if there is no room."""
    counts = work.counts[0]
    counts.slivers = 0
    start_in_the_open(work)
    for turn_number in range(ROUNDS + 1):
        weigh_spans(scene, work)
        before = counts.slivers
        for line_index in range(counts.lines if turn_number < ROUNDS else 0):
            line = work.lines[line_index]
            for index in range(line.first, line.stop if line.counts else line.first):
                if not _cut_span(scene, work, receiver, work.spans[index]):
                    return False
        if turn_number > 0 and counts.slivers == before:
            break
    _put_in_order(work)
    return True


@inlined
def start_in_the_open(work: Workspace) -> None:
    """Set the estimates of all segments and spans to their energy in the open."""
    for line_index in range(work.counts[0].lines):
        line = work.lines[line_index]
        for span_index in range(line.first, line.stop):
            span = work.spans[span_index]
            plain = low_flow = 0.0
            for index in range(span.first, span.stop if line.counts else span.first):
                segment = work.segments[index]
                segment.first_sliver = segment.stop_sliver = 0
                segment.past_ground = segment.past_screens = segment.past_buildings = 0.0
                segment.heard = segment.angle * segment.density * segment.ground
                plain += segment.heard
                low_flow += segment.heard * segment.low_flow
            span.plain, span.low_flow = plain, low_flow


@inlined
def _cut_span(scene: SceneArrays, work: Workspace, receiver: Record, span: Record) -> bool:
    """Cut the segments that matter. Until the rays are traced, `heard` holds each one's estimate."""
    counts = work.counts[0]
    plain = low_flow = 0.0
    for index in range(span.first, span.stop):
        segment = work.segments[index]
        if segment.stop_sliver == 0:
            at_most = segment.angle * segment.density * segment.ground
            segment.heard = FAINT_PASSES * at_most
            if at_most * span.weight * scene.rules.rays > FAINT:
                if counts.slivers + counts.cells + counts.segments + 2 > len(work.slivers):
                    return False
                segment.first_sliver = counts.slivers
                segment.heard = _cut_segment(work, receiver, index)
                segment.stop_sliver = counts.slivers
        plain += segment.heard
        low_flow += segment.heard * segment.low_flow
    span.plain, span.low_flow = plain, low_flow
    return True


@inlined
def _put_in_order(work: Workspace) -> None:
    counts, place = work.counts[0], 0
    for line_index in range(counts.lines):
        line = work.lines[line_index]
        line.first_sliver = place
        for index in range(line.first_segment, line.stop_segment if line.counts else line.first_segment):
            segment = work.segments[index]
            segment.heard = 0.0
            for number in range(segment.first_sliver, segment.stop_sliver):
                work.order[place] = number
                place += 1
            if segment.stop_sliver == 0:
                sliver = work.slivers[counts.slivers]
                sliver.start, sliver.end, sliver.segment = (
                    segment.start,
                    segment.start + segment.length,
                    index,
                )
                sliver.start_angle, sliver.angle = segment.start_angle, segment.angle
                sliver.energy, sliver.state = segment.angle * segment.density, UNCUT
                sliver.bound = FAINT_BOUND * segment.ground
                work.order[place] = counts.slivers
                counts.slivers += 1
                place += 1
        line.stop_sliver = place


@inlined
def _cut_segment(work: Workspace, receiver: Record, index: int) -> float:
    """Walk the cells that a segment sweeps; return the estimate of its energy."""
    segment, cells, counts = work.segments[index], work.cells, work.counts[0]
    ax, ay = segment.x - receiver.x, segment.y - receiver.y
    first = bearing(ax, ay)
    swept = turn(first, bearing(ax + segment.length * segment.ux, ay + segment.length * segment.uy))
    leftwards = swept >= 0.0
    last = first + swept
    cell = signed(work.first_cell[int(first)])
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
            # A sliver that runs away from the receiver may pass into a shadow, or out of one.
            near = min(max(-segment.start, start), end)
            length, rise = _seen_at(segment, receiver, near)
            passed = estimate_screening(cells[cell], length, rise)
            if passed < 1.0 and end - start > 0.2 * length:
                length, rise = _seen_at(segment, receiver, end if end - near > near - start else start)
                passed = max(passed, estimate_screening(cells[cell], length, rise))
            sliver = work.slivers[counts.slivers]
            counts.slivers += 1
            sliver.start, sliver.end = segment.start + start, segment.start + end
            sliver.start_angle, sliver.angle, sliver.segment = start_angle, end_angle - start_angle, index
            sliver.energy = sliver.angle * segment.density
            sliver.bound = min(passed * segment.buildings, segment.ground)
            sliver.state = (passed == 1.0) + 2 * cells[cell].deck_barriers
            total += sliver.energy * sliver.bound
            start, start_angle = end, end_angle
        if final:
            return total
        cell += 1 if leftwards else -1
        if cell == counts.cells:
            cell, last = 0, last - SECTORS
        elif cell < 0:
            cell, last = counts.cells - 1, last + SECTORS


@inlined
def _seen_at(segment: Record, receiver: Record, along: float) -> tuple[float, float]:
    """The distance in plan to a point of the segment, and its rise above the receiver."""
    x, y = segment.x + along * segment.ux - receiver.x, segment.y + along * segment.uy - receiver.y
    return math.sqrt(x * x + y * y) + 1e-9, segment.z + along * segment.uz - receiver.z
