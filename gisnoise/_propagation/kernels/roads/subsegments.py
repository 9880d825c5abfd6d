"""Segments split at the shadow edges, each subsegment with an estimate of its energy.

A segment stays whole if it could not matter even in plain view. That is judged in rounds: against the
unscreened energy, and then against what the loud segments are found to deliver.
"""

import math

from gisnoise._propagation.kernels.arrays import Record, SceneArrays
from gisnoise._propagation.kernels.fastmath import SECTORS, angle_along, bearing, signed, turn
from gisnoise._propagation.kernels.jit import inlined, kernel
from gisnoise._propagation.kernels.roads.energy import estimate_unscreened, weigh_stretches
from gisnoise._propagation.kernels.roads.skyline import estimate_screening
from gisnoise._propagation.kernels.roads.workspace import WHOLE, Workspace
from gisnoise.equations.attenuation import path_transmission

WEAK = 2.0  # a segment stays whole up to this many rays' load
WEAK_TRANSMISSION = 0.03  # the share of such a segment's energy that is expected to arrive
WEAK_BOUND = 0.5  # and the share that its rays allow for
ROUNDS = 3


@kernel
def split_segments(scene: SceneArrays, work: Workspace, receiver: Record) -> bool:
    """Fill `subsegments`, their `order` and the stretches' weights. Returns False if there is no room."""
    sizes = work.sizes[0]
    sizes.subsegments = 0
    estimate_unscreened(work)
    for round_number in range(ROUNDS + 1):
        weigh_stretches(scene, work)
        before = sizes.subsegments
        for line_index in range(sizes.lines if round_number < ROUNDS else 0):
            line = work.lines[line_index]
            for index in range(line.first, line.stop if line.in_range else line.first):
                if not _split_stretch(scene, work, receiver, work.stretches[index]):
                    return False
        if round_number > 0 and sizes.subsegments == before:
            break
    _put_in_order(work)
    return True


@inlined
def _split_stretch(scene: SceneArrays, work: Workspace, receiver: Record, near: Record) -> bool:
    """Split the segments that matter, and update the estimates. Returns False if there is no room."""
    sizes = work.sizes[0]
    plain = low_flow = 0.0
    for index in range(near.first, near.stop):
        segment = work.segments[index]
        if segment.stop_subsegment == 0:
            at_most = segment.angle * segment.density * segment.ground
            segment.estimated_energy = WEAK_TRANSMISSION * at_most
            if at_most * near.weight * scene.settings.rays > WEAK:
                if sizes.subsegments + sizes.wedges + sizes.segments + 2 > len(work.subsegments):
                    return False
                segment.first_subsegment = sizes.subsegments
                segment.estimated_energy = _split_segment(work, receiver, index)
                segment.stop_subsegment = sizes.subsegments
        plain += segment.estimated_energy
        low_flow += segment.estimated_energy * segment.low_flow
    near.plain, near.low_flow = plain, low_flow
    return True


@inlined
def _put_in_order(work: Workspace) -> None:
    sizes, place = work.sizes[0], 0
    for line_index in range(sizes.lines):
        line = work.lines[line_index]
        line.first_subsegment = place
        for index in range(line.first_segment, line.stop_segment if line.in_range else line.first_segment):
            segment = work.segments[index]
            for number in range(segment.first_subsegment, segment.stop_subsegment):
                work.order[place] = number
                place += 1
            if segment.stop_subsegment == 0:
                subsegment = work.subsegments[sizes.subsegments]
                subsegment.start, subsegment.end, subsegment.segment = (
                    segment.start,
                    segment.start + segment.length,
                    index,
                )
                subsegment.start_angle, subsegment.angle = segment.start_angle, segment.angle
                subsegment.energy, subsegment.state = segment.angle * segment.density, WHOLE
                subsegment.bound = WEAK_BOUND * segment.ground
                work.order[place] = sizes.subsegments
                sizes.subsegments += 1
                place += 1
        line.stop_subsegment = place


@inlined
def _split_segment(work: Workspace, receiver: Record, index: int) -> float:
    """Append a subsegment for each wedge that a segment sweeps, and return its estimated energy."""
    segment, wedges, sizes = work.segments[index], work.wedges, work.sizes[0]
    ax, ay = segment.x - receiver.x, segment.y - receiver.y
    first = bearing(ax, ay)
    swept = turn(first, bearing(ax + segment.length * segment.ux, ay + segment.length * segment.uy))
    leftwards = swept >= 0.0
    last = first + swept
    wedge = signed(work.first_wedge[int(first)])
    while wedges[wedge + 1].bearing <= first:
        wedge += 1
    start, start_angle, total = 0.0, segment.start_angle, 0.0
    while True:
        border = wedges[wedge + leftwards]
        final = border.bearing >= last if leftwards else border.bearing <= last
        end, end_angle = segment.length, segment.start_angle + segment.angle
        if not final:
            sweep = segment.ux * border.y - segment.uy * border.x
            end = min(max((ay * border.x - ax * border.y) / sweep, start), end) if sweep != 0.0 else start
            end_angle = min(angle_along(segment.start + end, segment.normal), end_angle)
        if end_angle > start_angle:
            # A subsegment that runs away from the receiver may pass into a shadow, or out of one.
            near = min(max(-segment.start, start), end)
            length, rise = _seen_at(segment, receiver, near)
            transmission = estimate_screening(wedges[wedge], length, rise)
            if transmission < 1.0 and end - start > 0.2 * length:
                length, rise = _seen_at(segment, receiver, end if end - near > near - start else start)
                transmission = max(transmission, estimate_screening(wedges[wedge], length, rise))
            subsegment = work.subsegments[sizes.subsegments]
            sizes.subsegments += 1
            subsegment.start, subsegment.end = segment.start + start, segment.start + end
            subsegment.start_angle, subsegment.angle, subsegment.segment = (
                start_angle,
                end_angle - start_angle,
                index,
            )
            subsegment.energy = subsegment.angle * segment.density
            subsegment.bound = path_transmission(segment.ground, transmission, segment.building_group, 1.0)
            subsegment.state = (transmission == 1.0) + 2 * wedges[wedge].deck_barriers
            total += subsegment.energy * subsegment.bound
            start, start_angle = end, end_angle
        if final:
            return total
        wedge += 1 if leftwards else -1
        if wedge == sizes.wedges:
            wedge, last = 0, last - SECTORS
        elif wedge < 0:
            wedge, last = sizes.wedges - 1, last + SECTORS


@inlined
def _seen_at(segment: Record, receiver: Record, along: float) -> tuple[float, float]:
    """Return the distance in plan to a point of the segment, and its rise above the receiver."""
    x, y = segment.x + along * segment.ux - receiver.x, segment.y + along * segment.uy - receiver.y
    return math.sqrt(x * x + y * y) + 1e-9, segment.z + along * segment.uz - receiver.z
