"""The kernel for point and area sources. It is compiled only for projects that have them.

Where `beams` is None, the compiler leaves out reflections and every method but HJ 2.4.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from gisnoise._propagation.kernels.arrays import (
    BUILDING,
    EVERY_PHASE,
    SIDE_SLOPE,
    TERRAIN,
    PointSourceArrays,
    Record,
    Records,
    TerrainGrid,
    block_centre,
)
from gisnoise._propagation.kernels.fastmath import distance_to_segment, hypot, signed
from gisnoise._propagation.kernels.jit import entry, inlined, kernel
from gisnoise._propagation.kernels.methods.interface import BANDS, CNOSSOS, HJ24, SCREENING, Method, product
from gisnoise._propagation.kernels.paths.beams import (
    NO_PARENT,
    Beams,
    add_beam,
    add_second_order_beams,
    beam_width,
    choose_by_importance,
    contains,
    reflects_to,
    select_reflectors,
    unfold,
)
from gisnoise._propagation.kernels.paths.grid_index import ABSENT, build_grid_index
from gisnoise._propagation.kernels.paths.legs import Tracer, make_tracer, trace_legs
from gisnoise._propagation.kernels.paths.record import (
    SourcePoint,
    cuts_line_of_sight,
    direct_distance,
    leg_between,
)
from gisnoise._propagation.kernels.paths.sides import (
    WALL_KINDS,
    SideFinder,
    SidePath,
    SideRules,
    find_side_path,
    is_wall,
    make_side_finder,
    stands_in_phase,
)
from gisnoise._propagation.kernels.paths.tracing import NO_DECK
from gisnoise._propagation.kernels.samples import (
    DIRECT,
    LEFT,
    REFLECTED,
    Samples,
    attenuate,
    attenuate_by_hj24,
    attenuate_side,
    log_sample,
    make_samples,
)
from gisnoise.equations.cnossos_propagation import ray_radius
from gisnoise.equations.decibels import to_energy
from gisnoise.equations.point_sources import power_of_level, spreading_divisor

# Far patches of an area share a path, as long as it stands for no more than 1/rays of a radian.
_RAYS, _REFLECTED_RAYS = 24, 8
_SECOND_ORDER_PARENTS = 200  # so many of the widest first-order beams are followed to a second reflector


class PointWorkspace(NamedTuple):
    """One thread's working memory."""

    tracer: Tracer
    sides: SideFinder
    samples: Samples
    arrived: NDArray[np.float64]  # by band, from the present source at unit strength


class _Link(NamedTuple):
    """One source and one receiver, in one phase of construction."""

    source: int
    phase: int
    distance: float  # to the source's nearest point [m]


def make_point_workspace(
    site: PointSourceArrays, terrain: TerrainGrid, soft: float, log: int = 0
) -> PointWorkspace:
    """Allocate, with room to `log` that many paths. `soft` is the ground factor outside zones."""
    tracer = make_tracer(site.outlines, site.vertices, terrain, site.reach, soft)
    return PointWorkspace(
        tracer, make_side_finder(site.walls, site.joints), make_samples(log), np.zeros(BANDS)
    )


@entry
def point_source_energies(
    site: PointSourceArrays, method: Method, work: PointWorkspace, beams: Beams | None, receivers: Records,
    energies: NDArray[np.float64],
) -> bool:  # fmt: skip
    """Fill `energies` (receivers, scenarios, bands) with 10^(L/10), A-weighted.

    `receivers` are best sorted by block. Returns False if `beams` needs more room.
    """
    phased = False
    for index in range(len(site.walls)):
        phased |= site.walls[index].phase != EVERY_PHASE
    block, present_phase = (math.inf, math.inf), -2
    for index in range(len(receivers)):
        receiver = receivers[index]
        if block_centre(receiver) != block:
            block = block_centre(receiver)
            build_grid_index(site.outlines, block[0], block[1], site.reach, site.reach, work.tracer.grid)
            if beams is not None:
                select_reflectors(beams, block[0], block[1], site.reach, site.reach)
        for number in range(len(site.sources)):
            distance, traced_phase = _distance(site, site.sources[number], receiver), -1
            for scenario in range(len(site.phases) if distance > 0.0 else 0):
                phase, energy = site.phases[scenario], site.energy[number, scenario]
                if energy > 0.0 and (traced_phase < 0 or (phased and phase != traced_phase)):
                    if phased and phase != present_phase:
                        _set_phase(site, work.tracer, phase)
                    traced_phase = present_phase = phase
                    if not _trace_source(site, method, work, beams, receiver, _Link(number, phase, distance)):
                        return False
                for band in range(BANDS if energy > 0.0 else 0):
                    energies[index, scenario, band] += (
                        work.arrived[band] * site.spectra[number, band] * energy
                    )
    return True


@inlined
def _set_phase(site: PointSourceArrays, tracer: Tracer, phase: int) -> None:
    """Hide from the index the hoardings that do not stand in this phase."""
    for index in range(len(site.outlines)):
        outline = site.outlines[index]
        if WALL_KINDS >> outline.kind & 1:
            tracer.grid.stamps[index] = 0 if stands_in_phase(site.walls[outline.owner], phase) else ABSENT


@kernel
def _trace_source(
    site: PointSourceArrays,
    method: Method,
    work: PointWorkspace,
    beams: Beams | None,
    receiver: Record,
    link: _Link,
) -> bool:
    """Fill ``work.arrived``. Returns False if `beams` needs more room."""
    source = site.sources[link.source]
    for band in range(BANDS):
        work.arrived[band] = 0.0
    total = _total_weight(site, method, source, receiver, _RAYS)
    for number in range(signed(source.first), signed(source.stop)):
        share = _weight(site, method, source, number, receiver, _RAYS) / total
        if share > 0.0:
            _trace_direct(site, method, work, beams, receiver, link, site.emitters[number], share)
    if beams is None:
        return True
    if method.reflection_order > 0:
        if not _make_beams(site, method, beams, receiver, link):
            return False
        total = _total_weight(site, method, source, receiver, _REFLECTED_RAYS)
        for number in range(signed(source.first), signed(source.stop)):
            share = _weight(site, method, source, number, receiver, _REFLECTED_RAYS) / total
            if share > 0.0:
                _trace_reflections(site, method, work, beams, receiver, link, site.emitters[number], share)
    return True


@kernel
def _weight(
    site: PointSourceArrays, method: Method, source: Record, number: int, receiver: Record, rays: int
) -> float:
    """Return the weight of an emitter's path among its source's, or 0 if a neighbour's path stands for it.

    HJ 2.4 gives an area's level as a whole, so its patches weigh by what each would give unscreened.
    """
    emitter, count = site.emitters[number], signed(source.stop) - signed(source.first)
    distance, stride = hypot(emitter.x - receiver.x, emitter.y - receiver.y), 1
    while 2 * stride * rays <= count and 2 * stride * source.patch * rays <= distance:
        stride *= 2
    if (number - signed(source.first)) % stride or distance > site.reach:
        return 0.0
    return stride * emitter.area / (distance**2 + 0.25 * emitter.area if method.kind == HJ24 else 1.0)


@inlined
def _total_weight(
    site: PointSourceArrays, method: Method, source: Record, receiver: Record, rays: int
) -> float:
    total = 1e-300
    for number in range(signed(source.first), signed(source.stop)):
        total += _weight(site, method, source, number, receiver, rays)
    return total


@kernel
def _trace(work: PointWorkspace, receiver: Record, emitter: Record, slot: int, path: Record) -> None:
    """Trace along a slot's corners."""
    source = SourcePoint(
        emitter.z, emitter.height, NO_DECK, 0.0, 0.0, 0.0, SIDE_SLOPE * emitter.cutting_depth, False
    )
    trace_legs(
        work.tracer, receiver, source, work.samples.corners[slot], work.samples.rows[slot].corners, path
    )
    edges = work.tracer.profile.edges
    for _ in range(emitter.enclosing):  # its own building does not screen it
        last = -1
        for index in range(path.edges):
            edge = edges[index]
            if edge.kind == BUILDING and edge.enters and (last < 0 or edge.distance > edges[last].distance):
                last = index
        if last >= 0:
            path.edges -= 1
            edges[last] = edges[path.edges]


@inlined
def _weigh(
    site: PointSourceArrays,
    method: Method,
    link: _Link,
    emitter: Record,
    share: float,
    detour: float,
    path: Record,
    sample: Record,
) -> None:
    """Set a sample's weight and distance. `detour` is how much longer it is than the direct path [m]."""
    source = site.sources[link.source]
    sample.source, sample.altitude, sample.reference = link.source, emitter.z, source.reference
    sample.distance = link.distance + detour
    if method.kind == HJ24:
        sample.weight = share / spreading_divisor(sample.distance, source.core, source.knee)
        return
    sample.distance = direct_distance(path)
    # No nearer than the patch's own size, or than a point source's level is defined.
    closest = 0.25 * emitter.area if source.stop_vertex > source.first_vertex else source.core**2
    sample.weight = share * to_energy(power_of_level(0.0, 1.0)) / max(sample.distance**2, closest)


@kernel
def _deliver(work: PointWorkspace, slot: int) -> None:
    for band in range(BANDS):
        work.arrived[band] += work.samples.rows[slot].weight * product(work.samples.terms[slot], band)
    log_sample(work.samples, slot)


@kernel
def _trace_direct(
    site: PointSourceArrays, method: Method, work: PointWorkspace, beams: Beams | None, receiver: Record,
    link: _Link, emitter: Record, share: float,
) -> None:  # fmt: skip
    """Add the path over the top in slot 0, and those round the left and right in slots 1 and 2."""
    samples, path, corners = work.samples, work.samples.paths[0], work.samples.corners[0]
    corners[0, 0], corners[0, 1], corners[1, 0], corners[1, 1] = receiver.x, receiver.y, emitter.x, emitter.y
    samples.rows[0].kind, samples.rows[0].corners = DIRECT, 2
    _trace(work, receiver, emitter, 0, path)
    _weigh(site, method, link, emitter, share, 0.0, path, samples.rows[0])
    sides = _find_sides(site, method, work, receiver, link, emitter, 0.0)
    if beams is None:
        attenuate_by_hj24(method, work.tracer, samples, 0)
    else:
        attenuate(method, work.tracer, beams.reflectors, samples, 0)
    _deliver(work, 0)
    _add_sides(method, work, beams, receiver, emitter, sides, False)
    if beams is None:
        return
    if method.kind == CNOSSOS and sides[0].corners + sides[1].corners:
        # Fewer obstacles cut a curved ray, so favourable conditions have side paths of their own.
        _trace(work, receiver, emitter, 0, path)
        sides = _find_sides(
            site, method, work, receiver, link, emitter, 1.0 / ray_radius(direct_distance(path))
        )
        _add_sides(method, work, beams, receiver, emitter, sides, True)


@kernel
def _find_sides(
    site: PointSourceArrays, method: Method, work: PointWorkspace, receiver: Record, link: _Link,
    emitter: Record, curvature: float,
) -> tuple[SidePath, SidePath]:  # fmt: skip
    """Return the ways round the left and right, as seen from the source, and note them on the direct path.

    The band methods have none where the terrain screens.
    """
    tracer, path, corners = work.tracer, work.samples.paths[0], work.samples.corners
    walls = terrain = False
    for index in range(path.edges if site.side_paths else 0):
        edge = tracer.profile.edges[index]
        if cuts_line_of_sight(edge, path):
            walls, terrain = walls | is_wall(tracer, edge), terrain | (edge.kind == TERRAIN)
    if not walls or (terrain and method.kind != HJ24):
        none = SidePath(0, math.inf, math.inf, 0.0, 0.0)
        return none, none
    leg = leg_between(receiver.x, receiver.y, emitter.x, emitter.y, 0.0)
    rules = SideRules(link.phase, curvature, method.kind != CNOSSOS, method.kind != HJ24)
    left = find_side_path(work.sides, tracer, path, leg, receiver.z, -1.0, rules, corners[1])
    right = find_side_path(work.sides, tracer, path, leg, receiver.z, 1.0, rules, corners[2])
    path.left_difference = hypot(left.plan_length, path.rise) - direct_distance(path)
    path.right_difference = hypot(right.plan_length, path.rise) - direct_distance(path)
    return left, right


@kernel
def _add_sides(
    method: Method, work: PointWorkspace, beams: Beams | None, receiver: Record, emitter: Record,
    sides: tuple[SidePath, SidePath], favourable: bool,
) -> None:  # fmt: skip
    samples = work.samples
    for band in range(BANDS):
        samples.terms[1, SCREENING, band] = samples.terms[2, SCREENING, band] = 0.0
    for slot in range(1, 3):
        side, sample = sides[slot - 1], samples.rows[slot]
        if side.corners:
            samples.rows[slot] = samples.rows[0]
            sample.kind, sample.corners, sample.length = LEFT + slot - 1, side.corners, side.plan_length
            sample.path_difference = side.length - direct_distance(samples.paths[0])
            if method.kind == HJ24:
                sample.weight = 0.0  # it has the sides in the direct path's screening
                log_sample(samples, slot)
            elif beams is not None:
                _trace(work, receiver, emitter, slot, samples.paths[1])
                if attenuate_side(method, work.tracer, side, favourable, samples, slot):
                    _deliver(work, slot)


@kernel
def _make_beams(site: PointSourceArrays, method: Method, beams: Beams, receiver: Record, link: _Link) -> bool:
    """Fill `beams` for a receiver. Returns False if there is no room."""
    state, emitter = beams.state[0], site.emitters[site.sources[link.source].first]
    state.beams = 0
    for place in range(state.near):
        wall = beams.reflectors[beams.near[place]]
        if stands_in_phase(wall, link.phase) and reflects_to(wall, receiver, site.reach, site.reach):
            beam = add_beam(beams, beams.near[place], NO_PARENT, receiver.x, receiver.y, 0.0, 1.0)
            to_source = distance_to_segment(
                emitter.x - wall.ax, emitter.y - wall.ay, wall.bx - wall.ax, wall.by - wall.ay
            )
            beam.importance = beam_width(beam) + min(
                hypot(wall.bx - wall.ax, wall.by - wall.ay) / (to_source + 1.0), 1.0
            )
    first_order = state.beams
    if method.reflection_order > 1 and first_order <= len(beams.beams):
        choose_by_importance(beams.beams, 0, first_order, _SECOND_ORDER_PARENTS)
        for parent in range(first_order):
            if beams.beams[parent].weight > 0.0:
                add_second_order_beams(beams, parent, site.reach)
    return state.beams < len(beams.beams)


@kernel
def _trace_reflections(
    site: PointSourceArrays, method: Method, work: PointWorkspace, beams: Beams, receiver: Record,
    link: _Link, emitter: Record, share: float,
) -> None:  # fmt: skip
    """Add a path for each beam that holds the emitter."""
    samples, path, sample, profile = (
        work.samples,
        work.samples.paths[0],
        work.samples.rows[0],
        work.tracer.profile,
    )
    direct = hypot(hypot(emitter.x - receiver.x, emitter.y - receiver.y), emitter.z - receiver.z)
    for number in range(beams.state[0].beams):
        beam = beams.beams[number]
        if (
            not contains(beam, emitter.x, emitter.y)
            or hypot(emitter.x - beam.x, emitter.y - beam.y) > site.reach
        ):
            continue
        if not stands_in_phase(beams.reflectors[beam.reflector], link.phase):
            continue
        order = unfold(beams, number, receiver, emitter.x, emitter.y, samples.corners[0], profile)
        sample.kind, sample.corners = REFLECTED, order + 2
        _trace(work, receiver, emitter, 0, path)
        profile.ends[0].reflections = order
        _weigh(site, method, link, emitter, share, direct_distance(path) - direct, path, sample)
        if attenuate(method, work.tracer, beams.reflectors, samples, 0):
            _deliver(work, 0)


@kernel
def _distance(site: PointSourceArrays, source: Record, receiver: Record) -> float:
    """Return the 3-D distance to the source's nearest point [m], or −1 if that is out of range."""
    x, y = receiver.x, receiver.y
    if max(source.xmin - x, x - source.xmax, source.ymin - y, y - source.ymax) > site.reach:
        return -1.0
    nearest, rise = math.inf, 0.0
    for index in range(source.first, source.stop):
        emitter = site.emitters[index]
        square = (emitter.x - x) ** 2 + (emitter.y - y) ** 2
        if square < nearest:
            nearest, rise = square, emitter.z - receiver.z
    if nearest > site.reach**2:
        return -1.0
    inside = False
    for index in range(source.first_vertex + 1, source.stop_vertex):
        a, b = site.rings[index - 1], site.rings[index]
        if b.joined:
            nearest = min(nearest, distance_to_segment(x - a.x, y - a.y, b.x - a.x, b.y - a.y) ** 2)
            if (a.y > y) != (b.y > y) and x < a.x + (y - a.y) * (b.x - a.x) / (b.y - a.y):
                inside = not inside
    return max(math.sqrt((0.0 if inside else nearest) + rise * rise), 0.01)
