"""Segments split at the shadow edges, each subsegment with an estimate of its energy.

A segment stays whole if it could not matter even in plain view. That is judged in rounds: against the
unscreened energy, and then against what the loud segments are found to deliver.
"""

import numpy as np

from gisnoise._propagation.kernels.arrays import LOW_FLOW, PLAIN, Record, SceneArrays
from gisnoise._propagation.kernels.fastmath import SECTORS, angle_along, bearing, turn
from gisnoise._propagation.kernels.jit import inlined, kernel
from gisnoise._propagation.kernels.lanes import (
    LANES,
    Lanes,
    bits,
    first_lanes,
    following,
    larger,
    load,
    lowest_bit,
    smaller,
    store,
    to_single,
    where,
)
from gisnoise._propagation.kernels.roads.energy import estimate_unscreened, weigh_segments
from gisnoise._propagation.kernels.roads.skyline import estimate_screening, find_wedge
from gisnoise._propagation.kernels.roads.workspace import SPLIT, WHOLE, Workspace
from gisnoise.equations.attenuation import path_transmission

WEAK = 2.0  # a segment stays whole up to this many rays' load
WEAK_TRANSMISSION = 0.03  # the share of such a segment's energy that is expected to arrive
WEAK_BOUND = 0.5  # and the share that its rays allow for
ROUNDS = 3


@kernel
def split_segments(scene: SceneArrays, work: Workspace, receiver: Record) -> bool:
    """Fill `subsegments`, and the segments' bounds and weights. Returns False if there is no room."""
    sizes, seen = work.sizes[0], work.seen
    sizes.subsegments = 0
    estimate_unscreened(work)
    weigh_segments(work)
    for law in range(2):
        for first in range(0, sizes.stretches, LANES):
            store(work.estimates, (law, first), WEAK_TRANSMISSION * load(work.estimates, (law, first)))
    for first in range(0, sizes.segments, LANES):
        store(seen.bound, first, WEAK_BOUND * load(seen.ground, first))
    for round_number in range(ROUNDS):
        before = sizes.subsegments
        for first in range(0, sizes.segments, LANES):
            shares = load(seen.estimated_energy, first) * load(seen.weight, first)
            loud = bits(shares * scene.settings.rays > WEAK)
            while loud:
                if sizes.subsegments + sizes.wedges + sizes.segments + 2 > len(work.subsegments):
                    return False
                _split_and_estimate(work, receiver, first + lowest_bit(loud))
                loud &= loud - 1
        if round_number > 0 and sizes.subsegments == before:
            break
        weigh_segments(work)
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
def put_in_order(work: Workspace, line: Record) -> None:
    """Append a line's subsegments to `order`. A whole segment gets one now, after those of the split ones."""
    sizes, seen = work.sizes[0], work.seen
    place, spare = sizes.ordered, sizes.subsegments
    for index in range(line.first_segment, line.stop_segment):
        segment = work.segments[index]
        if seen.estimated_energy[index] == SPLIT:
            for number in range(segment.first_subsegment, segment.stop_subsegment):
                work.order[place] = number
                place += 1
            continue
        part, start, angle = work.subsegments[spare + index], seen.start[index], seen.angle[index]
        part.start, part.end, part.segment, part.state = start, start + segment.length, index, WHOLE
        part.start_angle, part.angle = seen.start_angle[index], angle
        part.energy, part.bound = angle * seen.density[index], seen.bound[index]
        work.order[place] = spare + index
        place += 1
    sizes.ordered = place


@inlined
def _split_segment(work: Workspace, receiver: Record, index: int) -> float:
    """Append a subsegment for each wedge that a segment sweeps, and return its estimated energy."""
    segment, seen, wedges, sizes = work.segments[index], work.seen, work.wedges, work.sizes[0]
    ax, ay = segment.x - receiver.x, segment.y - receiver.y
    origin = bearing(ax, ay)
    swept = turn(origin, bearing(ax + segment.length * segment.ux, ay + segment.length * segment.uy))
    leftwards, origin = swept >= 0.0, origin + SECTORS if origin + swept < 0.0 else origin
    first, last = find_wedge(work, origin), find_wedge(work, origin + swept)
    last -= (last > first) & (wedges.bearing[last] == origin + swept)  # it ends on that wedge's border
    low, high = min(first, last), max(first, last)
    for wedge in range(low, high + 1, LANES - 1):  # the last lane only holds the end of the one before
        _look_through(work, receiver, index, wedge, low, high, leftwards)
    start, start_angle, count = seen.start[index], seen.start_angle[index], sizes.subsegments
    total = highest = 0.0
    for step in range(high - low + 1):
        wedge = first + step if leftwards else first - step
        end, end_angle = wedges.position[wedge + leftwards], wedges.angle[wedge + leftwards]
        if end_angle > start_angle:
            part, transmission = work.subsegments[count], wedges.transmission[wedge]
            part.start, part.end = start, end
            part.start_angle, part.angle = start_angle, end_angle - start_angle
            energy = part.angle * seen.density[index]
            bound = path_transmission(seen.ground[index], transmission, seen.building_group[index], 1.0)
            part.energy, part.bound, part.segment, highest = energy, bound, index, max(highest, bound)
            part.state = (transmission == 1.0) + 2 * wedges.deck_barriers[wedge]
            start, start_angle, count, total = end, end_angle, count + 1, total + energy * bound
    sizes.subsegments, seen.bound[index] = count, highest
    return total


@inlined
def _look_through(
    work: Workspace, receiver: Record, index: int, first: int, low: int, high: int, leftwards: bool
) -> None:
    """Fill the `wedges` from `first` on for a segment that sweeps those from `low` to `high`."""
    segment, seen, wedges = work.segments[index], work.seen, work.wedges
    start, end = seen.start[index], seen.start[index] + segment.length
    # The foot of the perpendicular, from which positions are measured.
    x, y = segment.x - receiver.x - start * segment.ux, segment.y - receiver.y - start * segment.uy
    z = segment.z - receiver.z - start * segment.uz
    xs, ys = load(wedges.x, first), load(wedges.y, first)
    position = (y * xs - x * ys) / (segment.ux * ys - segment.uy * xs + 1e-30)
    position = where(first_lanes(low + 1 - first), start if leftwards else end, position)
    position = where(first_lanes(high + 1 - first), position, end if leftwards else start)
    position = smaller(larger(position, start), end)
    store(wedges.position, first, position)
    store(wedges.angle, first, angle_along(position, seen.normal[index]))
    # A subsegment that runs away from the receiver may pass into a shadow, or out of one.
    borders = to_single(position)
    before, after = smaller(borders, following(borders)), larger(borders, following(borders))
    near = smaller(larger(before, 0.0), after)
    length, rise = _seen_at(segment, x, y, z, near)
    transmission = estimate_screening(wedges, first, length, rise)
    long = (after - before > 0.2 * length) & (transmission < 1.0)
    if bits(long):
        length, rise = _seen_at(segment, x, y, z, where(after - near > near - before, after, before))
        far = estimate_screening(wedges, first, length, rise)
        transmission = where(long, larger(transmission, far), transmission)
    store(wedges.transmission, first, transmission)


@inlined
def _seen_at(segment: Record, x: float, y: float, z: float, position: Lanes) -> tuple[Lanes, Lanes]:
    """Return the distance in plan to points of a segment whose foot is at x, y, z, and their rise."""
    xs, ys = position * segment.ux + x, position * segment.uy + y
    return np.sqrt(xs * xs + ys * ys) + 1e-9, position * segment.uz + z
