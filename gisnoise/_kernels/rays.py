"""Rays along each source line: as many as its energy deserves, and their losses put back on its segments."""

import math

from gisnoise._equations import barrier
from gisnoise._kernels.arrays import Record, Records, SceneArrays
from gisnoise._kernels.decks import look_up_at_deck
from gisnoise._kernels.jit import inlined, kernel
from gisnoise._kernels.open_field import ground_factor
from gisnoise._kernels.trace import trace_ray
from gisnoise._kernels.workspace import Workspace

_barrier_divisor = inlined(barrier.barrier_divisor)


@kernel
def screen_lines(scene: SceneArrays, work: Workspace, receiver: Record) -> None:
    """From `slivers` and the spans' weights, fill `rays` and the segments' `heard`."""
    counts = work.counts[0]
    counts.rays = 0
    for index in range(counts.lines):
        line = work.lines[index]
        if not line.counts:
            continue
        look_up_at_deck(scene, work, line, receiver)
        first = counts.rays
        _aim_rays(work, line, scene.rules.rays)
        for ray in range(first, counts.rays):
            trace_ray(scene, work, receiver, line, work.rays[ray])
        _carry_outwards(work.rays, first, counts.rays, 1, scene.rules.radius, scene.rules.horizon)
        _carry_outwards(work.rays, counts.rays - 1, first - 1, -1, scene.rules.radius, scene.rules.horizon)
        for ray in range(first, counts.rays):
            _apply_losses(scene, work, work.rays[ray])


@kernel
def _aim_rays(work: Workspace, line: Record, rays: float) -> None:
    """Group neighbouring slivers, or divide one, so that no ray can carry more than 1/rays of the whole."""
    slivers, counts = work.slivers, work.counts[0]
    first = line.first_sliver + 0
    while first < line.stop_sliver:
        stop, weight, bound, energy = first, 0.0, 0.0, 0.0
        while stop < line.stop_sliver:
            sliver = slivers[stop]
            more = weight + sliver.energy * work.spans[work.segments[sliver.segment].span].weight * rays
            higher = max(bound, sliver.bound)
            if stop > first and (more * higher > 1.0 or sliver.state != slivers[first].state):
                break
            stop, weight, bound, energy = stop + 1, more, higher, energy + sliver.energy
        pieces = int(weight * bound) + 1 if stop == first + 1 else 1
        chosen, passed = first, 0.0
        for piece in range(pieces):
            middle = energy * (piece + 0.5) / pieces
            while chosen < stop - 1 and passed + slivers[chosen].energy < middle:
                passed += slivers[chosen].energy
                chosen += 1
            sliver, ray = slivers[chosen], work.rays[counts.rays]
            counts.rays += 1
            ray.first, ray.stop, ray.share, ray.segment = first, stop, 1.0 / pieces, sliver.segment
            fraction = (middle - passed) / max(sliver.energy, 1e-300)
            ray.position = _position(sliver, work.segments[sliver.segment].normal, fraction)
        first = stop


@inlined
def _position(sliver: Record, normal: float, fraction: float) -> float:
    """The point of a sliver that has this fraction of its energy before it."""
    length = sliver.end - sliver.start
    if length < 0.05 * (abs(sliver.start) + normal):
        return sliver.start + fraction * length
    position = normal * math.tan(sliver.start_angle + fraction * sliver.angle)
    return min(max(position, sliver.start), sliver.end)


@inlined
def _carry_outwards(rays: Records, first: int, stop: int, step: int, radius: float, horizon: float) -> None:
    """Screen the rays that run out of range by what screened the last one within it.

    Beyond the radius, buildings screen no less. Beyond the horizon, the last screen is taken to run on
    beside the road, where its path difference falls in proportion to the ray's length.
    """
    by_buildings = last_screens = 1.0
    last_moment = 0.0
    for index in range(first, stop, step):
        ray = rays[index]
        if ray.length <= horizon:
            last_screens, last_moment = ray.screens, ray.path_difference * ray.length
        elif last_screens < 1.0:
            passed = 1.0 / _barrier_divisor(last_moment / ray.length, 1.0 / last_screens)
            ray.screens = min(ray.screens, passed)
        if ray.length <= radius:
            by_buildings = ray.buildings_alone
        else:
            ray.screens = min(ray.screens, by_buildings)


@inlined
def _apply_losses(scene: SceneArrays, work: Workspace, ray: Record) -> None:
    """max(A_gr, A_bar + A_buildings) + A_fol; only the greater of the first two is booked."""
    flat = ray.hollow == 0.0 and ray.soft == scene.rules.soft
    for index in range(ray.first, ray.stop):
        sliver = work.slivers[index]
        segment = work.segments[sliver.segment]
        ground = segment.ground
        if not flat and ray.soft > 0.0:
            ground = ground_factor(segment.distance, segment.mean_height + ray.hollow, ray.soft)
        elif not flat:
            ground = 1.0
        screened = ray.screens * segment.buildings < ground
        angle = sliver.angle * ray.share * (1.0 if screened else ground)
        segment.past_ground += angle
        angle *= ray.screens if screened else 1.0
        segment.past_screens += angle
        angle *= segment.buildings if screened else 1.0
        segment.past_buildings += angle
        segment.heard += angle * ray.foliage
