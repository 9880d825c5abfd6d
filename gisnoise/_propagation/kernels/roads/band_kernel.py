"""The second road kernel: roads as sums of point sources, and reflections under every method.

HJ 2.4 takes only its reflections from here. A project that needs neither never compiles it.
"""

import math

import numpy as np
from numpy.typing import NDArray

from gisnoise._propagation.kernels.arrays import Record, Records, SceneArrays, block_centre
from gisnoise._propagation.kernels.fastmath import angle_along, hypot, signed
from gisnoise._propagation.kernels.jit import entry, inlined, kernel
from gisnoise._propagation.kernels.methods import hj24
from gisnoise._propagation.kernels.methods.interface import HJ24, Method
from gisnoise._propagation.kernels.paths.beams import select_reflectors, set_ends
from gisnoise._propagation.kernels.paths.grid_index import build_grid_index
from gisnoise._propagation.kernels.paths.legs import trace_legs
from gisnoise._propagation.kernels.paths.record import leg_between
from gisnoise._propagation.kernels.references import by_reference
from gisnoise._propagation.kernels.roads.band_workspace import (
    MIN_NORMAL,
    BandWorkspace,
    clip_to_circle,
    deliver,
)
from gisnoise._propagation.kernels.roads.energy import estimate_unscreened, weigh_segments
from gisnoise._propagation.kernels.roads.outlines import select_outlines
from gisnoise._propagation.kernels.roads.rays import aim_rays
from gisnoise._propagation.kernels.roads.reflections import add_reflections
from gisnoise._propagation.kernels.roads.road_paths import add_way_round_deck, find_deck_above, source_on_road
from gisnoise._propagation.kernels.roads.segments import compute_unscreened_terms, select_segments
from gisnoise._propagation.kernels.roads.skyline import find_shadow_edges, sort_for_skyline
from gisnoise._propagation.kernels.roads.subsegments import split_segments
from gisnoise._propagation.kernels.roads.workspace import Workspace
from gisnoise._propagation.kernels.samples import DIRECT, attenuate

_GUIDING_BAND = 4  # 1000 Hz, where traffic is loudest; its air absorption guides the rays


@entry
def road_band_energies(
    arrays: SceneArrays,
    chosen: Method,
    workspace: Workspace,
    band_workspace: BandWorkspace,
    receivers: Records,
    energies: NDArray[np.float64],
) -> bool:
    """Add 10^(L/10), A-weighted, to `energies` (receivers, scenarios, bands).

    Under HJ 2.4 that already holds the direct sound. `receivers` are best sorted by block. Returns False if
    a workspace needs more room.
    """
    scene, work = by_reference(arrays), by_reference(workspace)
    method, more = by_reference(chosen), by_reference(band_workspace)
    block, sizes = (math.inf, math.inf), work.sizes[0]
    for index in range(len(receivers)):
        receiver = receivers[index]
        if block_centre(receiver) != block:
            block = block_centre(receiver)
            if not select_outlines(scene, work, block[0], block[1]):
                return False
            _prepare_block(scene, work, more, block[0], block[1])
        if sizes.roads == 0 or (method.kind == HJ24 and more.beams.state[0].near == 0 and not more.has_decks):
            continue
        if method.kind == HJ24:
            compute_unscreened_terms(scene, work, receiver)
        else:
            _clip_segments(scene, method, work, more, receiver)
        sort_for_skyline(scene, work, receiver)
        find_shadow_edges(scene, work, receiver)
        if method.kind == HJ24:
            estimate_unscreened(work)
            weigh_segments(work)
        elif split_segments(scene, work, receiver):
            _add_direct_sound(scene, method, work, more, receiver, energies[index])
        else:
            return False
        if method.reflection_order > 0 and not add_reflections(
            scene, method, work, more, receiver, energies[index]
        ):
            return False
    return True


@kernel
def _prepare_block(scene: SceneArrays, work: Workspace, more: BandWorkspace, x: float, y: float) -> None:
    settings = scene.settings
    select_segments(scene, work, x, y)
    build_grid_index(scene.outlines, x, y, settings.radius, settings.horizon, more.tracer.grid)
    select_reflectors(more.beams, x, y, settings.radius, settings.horizon)
    for road in range(work.sizes[0].roads):
        for line in range(work.roads[road].first, work.roads[road].stop):
            for index in range(work.lines[line].first_segment, work.lines[line].stop_segment):
                segment, whole = work.segments[index], more.segments[index]
                whole.x, whole.y, whole.z, whole.length = segment.x, segment.y, segment.z, segment.length
                whole.start_elevation, whole.end_elevation = segment.start_elevation, segment.end_elevation
                whole.road, whole.line = road, line
                ax, ay = segment.x - x, segment.y - y
                set_ends(
                    more.segment_ends,
                    index,
                    ax,
                    ay,
                    ax + segment.length * segment.ux,
                    ay + segment.length * segment.uy,
                )


@kernel
def _clip_segments(
    scene: SceneArrays, method: Method, work: Workspace, more: BandWorkspace, receiver: Record
) -> None:
    """Cut the block's segments to the radius, and set their angles and their estimates.

    Along a straight line, ∫ ds/d² is θ/r_g. So the rays are placed by angle, as they are under HJ 2.4.
    """
    seen = work.seen
    for line_index in range(work.sizes[0].lines):
        line = work.lines[line_index]
        line.in_range = 0
        for index in range(line.first_segment, line.stop_segment):
            segment, whole = work.segments[index], more.segments[index]
            start, stop = clip_to_circle(
                whole.x - receiver.x, whole.y - receiver.y, segment, 0.0, whole.length, scene.settings.radius
            )
            in_range = stop > start
            start, stop = (start, stop) if in_range else (0.0, whole.length)
            segment.x, segment.y, segment.z = (
                whole.x + start * segment.ux,
                whole.y + start * segment.uy,
                whole.z + start * segment.uz,
            )
            climb, segment.length = (whole.end_elevation - whole.start_elevation) / whole.length, stop - start
            segment.start_elevation, segment.end_elevation = (
                whole.start_elevation + climb * start,
                whole.start_elevation + climb * stop,
            )
            dx, dy, dz = segment.x - receiver.x, segment.y - receiver.y, segment.z - receiver.z
            along = dx * segment.ux + dy * segment.uy + dz * segment.uz
            normal = math.sqrt(max(dx * dx + dy * dy + dz * dz - along**2, MIN_NORMAL**2))
            start_angle, end_angle = angle_along(along, normal), angle_along(along + segment.length, normal)
            distance = hypot(normal, max(along, -along - segment.length, 0.0))
            spreading = scene.stretches[work.stretches[segment.stretch].number].share / normal
            seen.start[index], seen.normal[index], seen.distance[index] = along, normal, distance
            seen.start_angle[index], seen.spreading[index] = start_angle, spreading
            seen.angle[index] = max(end_angle - start_angle, 0.0) if in_range else 0.0
            seen.density[index] = spreading * hj24.air(distance, method.air_absorption[_GUIDING_BAND], 0.0)
            seen.ground[index] = seen.building_group[index] = seen.low_flow[index] = 1.0
            line.in_range |= in_range


@kernel
def _add_direct_sound(
    scene: SceneArrays,
    method: Method,
    work: Workspace,
    more: BandWorkspace,
    receiver: Record,
    energies: NDArray[np.float64],
) -> None:
    """Aim and trace the rays of each line. Weak lines take the terms of one of their number, from slot 1."""
    settings, sizes, untraced = scene.settings, work.sizes[0], math.inf
    for index in range(sizes.lines):
        line = work.lines[index]
        if not line.in_range:
            continue
        sizes.rays = sizes.ordered = 0
        load = aim_rays(work, line, settings.rays)
        slot = int(sizes.rays == 1 and load < settings.weak_load)
        untraced += load * slot
        traced = not slot or untraced >= settings.weak_load
        if traced:
            untraced = 0.0 if slot else untraced
            find_deck_above(scene, work, line, receiver)
        for number in range(sizes.rays):
            ray = work.rays[number]
            if traced:
                _trace_ray(scene, method, work, more, receiver, ray, slot)
            sample, weight, angle = more.samples.rows[slot], 0.0, 0.0
            for place in range(ray.first, ray.stop):
                part = work.subsegments[work.order[place]]
                segment = work.segments[part.segment]
                weight, angle = weight + part.angle * work.seen.spreading[part.segment], angle + part.angle
                if (
                    place + 1 == ray.stop
                    or work.segments[work.subsegments[work.order[place + 1]].segment].stretch
                    != segment.stretch
                ):
                    sample.weight, sample.angle, sample.traced = weight * ray.share, angle * ray.share, traced
                    if weight > 0.0:
                        deliver(scene, method, work, more, signed(part.segment), slot, energies)
                    weight = angle = 0.0


@inlined
def _trace_ray(
    scene: SceneArrays,
    method: Method,
    work: Workspace,
    more: BandWorkspace,
    receiver: Record,
    ray: Record,
    slot: int,
) -> None:
    segment, line, samples = (
        work.segments[ray.segment],
        work.lines[more.segments[ray.segment].line],
        more.samples,
    )
    along, corners, sample, path = (
        ray.position - work.seen.start[ray.segment],
        samples.corners[slot],
        samples.rows[slot],
        samples.paths[0],
    )
    corners[0, 0], corners[0, 1] = receiver.x, receiver.y
    corners[1, 0], corners[1, 1] = segment.x + along * segment.ux, segment.y + along * segment.uy
    leg = leg_between(receiver.x, receiver.y, corners[1, 0], corners[1, 1], 0.0)
    source = source_on_road(scene, work, line, segment, along, leg)
    trace_legs(more.tracer, receiver, source, corners, 2, path)
    add_way_round_deck(scene, work, line, segment, leg, path)
    sample.kind, sample.corners, sample.altitude, sample.distance = (
        DIRECT,
        2,
        source.z,
        hypot(path.length, path.rise),
    )
    attenuate(method, more.tracer, more.beams.reflectors, samples, slot)
