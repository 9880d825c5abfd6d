"""The kernel for point and area sources. It is compiled only for projects that have them."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from gisnoise._propagation.kernels.arrays import (
    BARRIER,
    BLOCK_RADIUS,
    BUILDING,
    EVERY_PHASE,
    HOARDING,
    SIDE_SLOPE,
    PointSourceArrays,
    Record,
    Records,
    TerrainGrid,
    block_centre,
    record,
)
from gisnoise._propagation.kernels.fastmath import distance_to_segment
from gisnoise._propagation.kernels.jit import entry, inlined, kernel
from gisnoise._propagation.kernels.methods import hj24
from gisnoise._propagation.kernels.paths.record import (
    PATH,
    Leg,
    Profile,
    along_and_left,
    make_profile,
    start_path,
)
from gisnoise._propagation.kernels.paths.sides import (
    SideScratch,
    add_side_paths,
    make_side_scratch,
    stands_in_phase,
)
from gisnoise._propagation.kernels.paths.terrain import Earthworks, add_terrain
from gisnoise._propagation.kernels.paths.tracing import (
    NO_DECK,
    TOUCHING,
    Ranges,
    add_crossings,
    add_foliage,
    cut_outline,
)
from gisnoise.equations.attenuation import path_transmission
from gisnoise.equations.point_sources import spreading_divisor

_MAX_RAY_ANGLE = 1 / 24  # far patches share a path, as long as it stands for no more than this angle [rad]
_MIN_RAYS = 24

# One source at one receiver.
ARRIVAL = record(
    distance="f8",  # to the source's nearest point; negative if that is out of range
    transmitted="f8", total="f8",  # the weights of its paths, with and without their attenuation
    energy="f8",  # from a source of unit strength
)  # fmt: skip
# One emitter at one receiver. Its `weight` is 0 if a neighbour's path stands for it.
SAMPLE = record(weight="f8", distance="f8", ground="f8")


class PointWorkspace(NamedTuple):
    """One thread's working memory. `samples`, `paths` and `terms` have a row for each emitter."""

    outlines: NDArray[np.uint32]  # those between the present block and emitter
    arrivals: Records  # for each receiver of the block
    samples: Records
    paths: Records
    terms: Records
    profile: Profile
    sides: SideScratch


def make_point_workspace(site: PointSourceArrays, terrain: TerrainGrid, receivers: int) -> PointWorkspace:
    """Allocate for calls with up to that many `receivers`."""
    samples, paths, terms = (np.zeros(len(site.emitters), dtype) for dtype in (SAMPLE, PATH, hj24.TERMS))
    return PointWorkspace(
        np.empty(len(site.outlines), np.uint32),
        np.empty(receivers, ARRIVAL),
        samples,
        paths,
        terms,
        make_profile(site.vertices, terrain, site.reach),
        make_side_scratch(len(site.walls)),
    )


@entry
def point_source_energies(
    site: PointSourceArrays,
    terrain: TerrainGrid,
    work: PointWorkspace,
    receivers: Records,
    energies: NDArray[np.float64],
) -> None:
    """Add 10^(L/10) to `energies` (receivers, scenarios). `receivers` are best sorted by block."""
    phased = False
    for index in range(len(site.walls)):
        phased |= site.walls[index].phase != EVERY_PHASE
    first = 0
    while first < len(receivers):
        stop = first + 1
        while stop < len(receivers) and block_centre(receivers[stop]) == block_centre(receivers[first]):
            stop += 1
        for number in range(len(site.sources)):
            traced_phase = -1
            for scenario in range(len(site.phases)):
                phase, energy = site.phases[scenario], site.energy[number, scenario]
                if energy > 0.0 and (traced_phase < 0 or (phased and phase != traced_phase)):
                    traced_phase = phase
                    _trace_source(site, terrain, work, receivers[first:stop], site.sources[number], phase)
                for index in range(first, stop if energy > 0.0 else first):
                    energies[index, scenario] += work.arrivals[index - first].energy * energy
        first = stop


@kernel
def _trace_source(
    site: PointSourceArrays,
    terrain: TerrainGrid,
    work: PointWorkspace,
    receivers: Records,
    source: Record,
    phase: int,
) -> None:
    """Fill ``work.arrivals`` for one source and the receivers of one block.

    Spreading, air and ground take the distance to the source's nearest point. An area is screened patch by
    patch, each in proportion to what it would give unscreened.
    """
    in_range = False
    for index in range(len(receivers)):
        arrival = work.arrivals[index]
        arrival.distance = _distance(site, source, receivers[index])
        arrival.transmitted = arrival.total = arrival.energy = 0.0
        in_range |= arrival.distance > 0.0
    count = int(source.stop) - int(source.first)
    for place in range(count if in_range else 0):
        number, outlines = int(source.first) + place, -1
        emitter, sample, path, terms = (
            site.emitters[number],
            work.samples[number],
            work.paths[number],
            work.terms[number],
        )
        for index in range(len(receivers)):
            receiver, arrival = receivers[index], work.arrivals[index]
            square = (emitter.x - receiver.x) ** 2 + (emitter.y - receiver.y) ** 2
            stride, widest = 1, _MAX_RAY_ANGLE * math.sqrt(square)
            while 2 * stride * _MIN_RAYS <= count and 2 * stride * source.patch <= widest:
                stride *= 2
            if place % stride or square > site.reach**2:
                continue
            if outlines < 0:
                outlines = _select_outlines(site, work, emitter, block_centre(receiver), phase)
            _trace_path(site, terrain, work, outlines, receiver, emitter, phase, path)
            hj24.attenuate(path, work.profile, terms)
            hj24.add_finite_walls(path, work.profile, terms)
            mean_height = 0.5 * (receiver.height + emitter.height) + path.terrain_sag
            sample.weight, sample.distance = (
                stride * emitter.area / (square + 0.25 * emitter.area),
                arrival.distance,
            )
            sample.ground = hj24.ground(arrival.distance, mean_height, path.soft)
            arrival.transmitted += sample.weight * path_transmission(
                sample.ground, terms.barrier, 1.0, terms.foliage
            )
            arrival.total += sample.weight
    for index in range(len(receivers)):
        arrival = work.arrivals[index]
        if arrival.total > 0.0:
            air = hj24.air(arrival.distance, site.air_absorption, source.reference)
            spreading = spreading_divisor(arrival.distance, source.core, source.knee)
            arrival.energy = arrival.transmitted / arrival.total * air / spreading


@kernel
def _trace_path(
    site: PointSourceArrays, terrain: TerrainGrid, work: PointWorkspace, outlines: int, receiver: Record,
    emitter: Record, phase: int, path: Record,
) -> None:  # fmt: skip
    """Fill `path` and ``work.profile`` from the first `outlines` of ``work.outlines``."""
    dx, dy, profile = emitter.x - receiver.x, emitter.y - receiver.y, work.profile
    length = math.sqrt(dx * dx + dy * dy)
    start_path(path, length, emitter.z - receiver.z, receiver.soft if length >= 0.01 else 0.0)
    if length < 0.01:
        return
    leg, cuts = Leg(receiver.x, receiver.y, dx / length, dy / length, length), np.uint64(0)
    for slot in range(outlines):
        number = work.outlines[slot]
        outline = site.outlines[number]
        along, left = along_and_left(leg, outline.x, outline.y)
        if max(abs(left), -along, along - length) <= outline.radius + TOUCHING:
            cuts = cut_outline(site.vertices, outline.first, outline.stop, number, leg, profile.cuts, cuts)
    ranges = Ranges(length, length, length)
    add_crossings(site.outlines, site.vertices, int(cuts), leg, ranges, receiver.z, NO_DECK, path, profile)
    for _ in range(emitter.enclosing):
        _drop_enclosing_facade(path, profile.edges)
    if terrain.altitude.size:
        earthworks = Earthworks(
            SIDE_SLOPE * receiver.cutting_depth, length, 0.0, length - SIDE_SLOPE * emitter.cutting_depth
        )
        add_terrain(terrain, leg, length, earthworks, receiver.z, path, profile)
    add_foliage(terrain, receiver, leg, length, path, profile)
    add_side_paths(site, phase, leg, receiver.z, path, profile, work.sides)


@inlined
def _drop_enclosing_facade(path: Record, edges: Records) -> None:
    """Remove the last façade that the path enters. The emitter's own building does not screen it."""
    last = -1
    for index in range(path.edges):
        edge = edges[index]
        if edge.kind == BUILDING and edge.enters and (last < 0 or edge.distance > edges[last].distance):
            last = index
    if last >= 0:
        path.edges -= 1
        edges[last] = edges[path.edges]


@kernel
def _select_outlines(
    site: PointSourceArrays, work: PointWorkspace, emitter: Record, block: tuple[float, float], phase: int
) -> int:
    """List in ``work.outlines`` those that stand between an emitter and a block, and return their count."""
    x, y = block
    count = 0
    for index in range(len(site.outlines)):
        outline = site.outlines[index]
        gap = distance_to_segment(outline.x - x, outline.y - y, emitter.x - x, emitter.y - y) - outline.radius
        is_wall = outline.kind == BARRIER or outline.kind == HOARDING
        if gap <= BLOCK_RADIUS + 1.0 and (not is_wall or stands_in_phase(site.walls[outline.owner], phase)):
            work.outlines[count] = index
            count += 1
    return count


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
