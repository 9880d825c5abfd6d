"""Segments split at the shadow edges, each subsegment with an estimate of its energy.

A segment stays whole if it could not matter even in plain view. That is judged in rounds: against the
unscreened energy, and then against what the loud segments are found to deliver.
"""

import math

from gisnoise._propagation.kernels.arrays import LOW_FLOW, PLAIN, Record, SceneArrays
from gisnoise._propagation.kernels.fastmath import SECTORS, angle_along, bearing, signed, turn
from gisnoise._propagation.kernels.jit import inlined, kernel
from gisnoise._propagation.kernels.lanes import LANES, bits, load, lowest_bit, store
from gisnoise._propagation.kernels.roads.energy import estimate_unscreened, weigh_segments
from gisnoise._propagation.kernels.roads.skyline import estimate_screening
from gisnoise._propagation.kernels.roads.workspace import SPLIT, WHOLE, Workspace
from gisnoise.equations.attenuation import path_transmission

WEAK = 2.0  # a segment stays whole up to this many rays' load
WEAK_TRANSMISSION = 0.03  # the share of such a segment's energy that is expected to arrive
WEAK_BOUND = 0.5  # and the share that its rays allow for
ROUNDS = 3


@kernel
def split_segments(scene: SceneArrays, work: Workspace, receiver: Record) -> bool:
    """Fill `subsegments`, their `order` and the segments' weights. Returns False if there is no room."""
    sizes, seen = work.sizes[0], work.seen
    sizes.subsegments = 0
    estimate_unscreened(work)
    weigh_segments(work)
    for law in range(2):
        for first in range(0, sizes.stretches, LANES):
            store(work.estimates, (law, first), WEAK_TRANSMISSION * load(work.estimates, (law, first)))
    for round_number in range(ROUNDS):
        before = sizes.subsegments
        for first in range(0, sizes.segments, LANES):
            loud = bits(
                load(seen.estimated_energy, first) * load(seen.weight, first) * scene.settings.rays > WEAK
            )
            while loud:
                if sizes.subsegments + sizes.wedges + sizes.segments + 2 > len(work.subsegments):
                    return False
                _split_and_estimate(work, receiver, first + lowest_bit(loud))
                loud &= loud - 1
        if round_number > 0 and sizes.subsegments == before:
            break
        weigh_segments(work)
    _put_in_order(work)
    return True


@inlined
def _split_and_estimate(work: Workspace, receiver: Record, index: int) -> None:
    """Split a segment, and correct its stretch's estimates, which took it to be weak."""
    segment, seen = work.segments[index], work.seen
    segment.first_subsegment = work.sizes[0].subsegments
    more = _split_segment(work, receiver, index) - WEAK_TRANSMISSION * seen.estimated_energy[index]
    segment.stop_subsegment, seen.estimated_energy[index] = work.sizes[0].subsegments, SPLIT
    work.estimates[PLAIN, segment.stretch] += more
    work.estimates[LOW_FLOW, segment.stretch] += more * seen.low_flow[index]


@inlined
def _put_in_order(work: Workspace) -> None:
    sizes, seen, place = work.sizes[0], work.seen, 0
    count = sizes.subsegments
    for line_index in range(sizes.lines):
        line = work.lines[line_index]
        line.first_subsegment = place
        for index in range(line.first_segment, line.stop_segment if line.in_range else line.first_segment):
            if seen.estimated_energy[index] == SPLIT:
                for number in range(
                    work.segments[index].first_subsegment, work.segments[index].stop_subsegment
                ):
                    work.order[place] = number
                    place += 1
                continue
            part, start, angle = work.subsegments[count], seen.start[index], seen.angle[index]
            part.start, part.end, part.segment = start, start + work.segments[index].length, index
            part.start_angle, part.angle = seen.start_angle[index], angle
            part.energy, part.bound, part.state = (
                angle * seen.density[index],
                WEAK_BOUND * seen.ground[index],
                WHOLE,
            )
            work.order[place] = count
            count, place = count + 1, place + 1
        line.stop_subsegment = place
    sizes.subsegments = count


@inlined
def _split_segment(work: Workspace, receiver: Record, index: int) -> float:
    """Append a subsegment for each wedge that a segment sweeps, and return its estimated energy."""
    segment, seen, wedges, sizes = work.segments[index], work.seen, work.wedges, work.sizes[0]
    ax, ay = segment.x - receiver.x, segment.y - receiver.y
    first = bearing(ax, ay)
    swept = turn(first, bearing(ax + segment.length * segment.ux, ay + segment.length * segment.uy))
    leftwards = swept >= 0.0
    last = first + swept
    wedge = signed(work.first_wedge[int(first)])
    while wedges[wedge + 1].bearing <= first:
        wedge += 1
    start, start_angle, total = 0.0, seen.start_angle[index], 0.0
    while True:
        border = wedges[wedge + leftwards]
        final = border.bearing >= last if leftwards else border.bearing <= last
        end, end_angle = segment.length, seen.start_angle[index] + seen.angle[index]
        if not final:
            sweep = segment.ux * border.y - segment.uy * border.x
            end = min(max((ay * border.x - ax * border.y) / sweep, start), end) if sweep != 0.0 else start
            end_angle = min(angle_along(seen.start[index] + end, seen.normal[index]), end_angle)
        if end_angle > start_angle:
            # A subsegment that runs away from the receiver may pass into a shadow, or out of one.
            near = min(max(-seen.start[index], start), end)
            length, rise = _seen_at(segment, receiver, near)
            transmission = estimate_screening(wedges[wedge], length, rise)
            if transmission < 1.0 and end - start > 0.2 * length:
                length, rise = _seen_at(segment, receiver, end if end - near > near - start else start)
                transmission = max(transmission, estimate_screening(wedges[wedge], length, rise))
            subsegment = work.subsegments[sizes.subsegments]
            sizes.subsegments += 1
            subsegment.start, subsegment.end = seen.start[index] + start, seen.start[index] + end
            subsegment.start_angle, subsegment.angle, subsegment.segment = (
                start_angle,
                end_angle - start_angle,
                index,
            )
            subsegment.energy = subsegment.angle * seen.density[index]
            subsegment.bound = path_transmission(
                seen.ground[index], transmission, seen.building_group[index], 1.0
            )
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
