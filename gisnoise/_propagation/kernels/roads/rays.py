"""Rays along each source line, as many as its energy deserves, and their attenuation of its segments."""

import math

from gisnoise._compiler.calling import call_entry
from gisnoise._propagation.kernels.arrays import BUILDING, Record, SceneArrays
from gisnoise._propagation.kernels.fastmath import signed, tangent
from gisnoise._propagation.kernels.jit import inlined, kernel
from gisnoise._propagation.kernels.lanes import LANES, Lanes, first_lanes, least, load, store, total, where
from gisnoise._propagation.kernels.methods import hj24
from gisnoise._propagation.kernels.roads.road_paths import (
    attenuate_by_others,
    attenuate_by_roofs,
    lay_out_ray,
)
from gisnoise._propagation.kernels.roads.roofs import trace_over_roofs
from gisnoise._propagation.kernels.roads.subsegments import put_in_order
from gisnoise._propagation.kernels.roads.workspace import MAX_REFINEMENT, NO_RAY, WHOLE, Workspace
from gisnoise.equations.attenuation import path_transmission
from gisnoise.equations.screening import barrier_transmission

SHORTFALL = 0.35  # if less of the estimate arrives, more rays are traced
MIXED = 0.3  # subsegments in different states share a ray only up to this part of its usual load


@kernel
def trace_rays(scene: SceneArrays, work: Workspace, receiver: Record) -> None:
    """From `subsegments`, fill `rays`, `paths`, `terms` and each segment's ``attenuated_angle``.

    The estimates know nothing of terrain or of lower edges. Where much less arrives than they promised,
    too few rays have carried it, and more are traced.
    """
    rays, refined = scene.settings.rays, False
    while True:
        _aim_lines(scene, work, receiver, rays)
        _trace_paths(scene, work, receiver)
        _attenuate_lines(scene, work)
        arrived = _arrived_share(work)
        if refined or not arrived < SHORTFALL:
            return
        rays, refined = rays / max(arrived, 1.0 / MAX_REFINEMENT), True


@inlined
def _arrived_share(work: Workspace) -> float:
    seen, arrived = work.seen, 0.0
    for index in range(0, work.sizes[0].segments, LANES):
        energies = load(seen.density, index) * load(seen.attenuated_angle, index)
        arrived += total(energies * load(seen.weight, index))
    return arrived


@inlined
def _aim_lines(scene: SceneArrays, work: Workspace, receiver: Record, rays: float) -> None:
    """Fill `rays`. Weak lines get none, but take the attenuation of one of their number."""
    sizes, settings = work.sizes[0], scene.settings
    sizes.rays = sizes.ordered = 0
    lender, spare = 0, 0.0  # the last weak line's ray, and the load that may still go untraced
    for index in range(sizes.lines):
        line, first = work.lines[index], sizes.rays
        line.first_ray, line.stop_ray, line.lender = first, first, NO_RAY
        if not line.in_range:
            continue
        loads = _share_of(work, line) * rays
        if loads < spare:
            line.lender, spare = lender, spare - loads
            continue
        loads = aim_rays(work, line, rays)
        if sizes.rays == first + 1 and loads < settings.weak_load:
            lender, spare = first, settings.weak_load
        if loads > 1.0 and sizes.any_outline:
            _add_rays_at_radius(work, line, receiver, first, settings.radius)
        for number in range(first, sizes.rays):
            work.rays[number].line = index
        line.stop_ray = sizes.rays


@inlined
def _share_of(work: Workspace, line: Record) -> float:
    """Return the most of the receiver's estimated energy that one ray for the whole line would carry."""
    seen, share, bound = work.seen, 0.0, 0.0
    for index in range(line.first_segment, line.stop_segment, LANES):
        own = first_lanes(line.stop_segment - index)
        share += total(
            where(own, load(seen.angle, index) * load(seen.density, index) * load(seen.weight, index), 0.0)
        )
        bound = max(bound, -least(where(own, -load(seen.bound, index), 0.0)))
    return share * bound


@inlined
def _trace_paths(scene: SceneArrays, work: Workspace, receiver: Record) -> None:
    """Fill `paths` and `terms`."""
    sizes = work.sizes[0]
    for number in range(sizes.rays):
        lay_out_ray(scene, work, receiver, work.rays[number])
    for first in range(0, sizes.rays, LANES):
        count = min(sizes.rays - first, LANES)
        trace_over_roofs(scene, work, receiver, first, count)
        for lane in range(count):
            attenuate_by_roofs(work, receiver, first + lane, lane)
        if sizes.others:
            call_entry(attenuate_by_others, sizes.others, (scene, work, receiver, first, count))


@inlined
def _attenuate_lines(scene: SceneArrays, work: Workspace) -> None:
    """Set each segment's ``attenuated_angle`` from the rays."""
    for index in range(work.sizes[0].lines):
        line = work.lines[index]
        first, stop = signed(line.first_ray), signed(line.stop_ray)
        if stop > first + 1:
            _extrapolate_screening(work, first, stop, scene.settings.radius, True)
            _extrapolate_screening(work, first, stop, scene.settings.horizon, False)
        for segment in range(line.first_segment, line.stop_segment, LANES):  # spare lanes are set by the next
            store(work.seen.attenuated_angle, segment, _borrowed_angles(scene, work, line.lender, segment))
    store(work.seen.attenuated_angle, work.sizes[0].segments, 0.0)
    for number in range(work.sizes[0].rays):
        _attenuate_segments(scene, work, number)


@inlined
def _attenuate_segments(scene: SceneArrays, work: Workspace, number: int) -> None:
    """Add to the ``attenuated_angle`` of the segments that a ray stands for."""
    ray, path, terms, seen = work.rays[number], work.paths[number], work.terms[number], work.seen
    for index in range(ray.first, ray.stop):
        subsegment = work.subsegments[work.order[index]]
        segment = subsegment.segment
        ground = _ground(scene, path, seen.ground[segment], seen.distance[segment], seen.mean_height[segment])
        transmission = path_transmission(ground, terms.barrier, seen.building_group[segment], terms.foliage)
        seen.attenuated_angle[segment] += subsegment.angle * ray.share * transmission


@inlined
def _borrowed_angles(scene: SceneArrays, work: Workspace, ray: int, first: int) -> Lanes:
    """Return the angles of the segments from `first` on, attenuated as a ray is, or 0 for NO_RAY."""
    seen = work.seen
    if ray == NO_RAY:
        return 0.0 * load(seen.angle, first)
    flat, terms = load(seen.ground, first), work.terms[ray]
    ground = _ground(scene, work.paths[ray], flat, load(seen.distance, first), load(seen.mean_height, first))
    transmission = path_transmission(ground, terms.barrier, load(seen.building_group, first), terms.foliage)
    return load(seen.angle, first) * transmission


@inlined
def _ground(scene: SceneArrays, path: Record, flat: Lanes, distance: Lanes, mean_height: Lanes) -> Lanes:
    """Return the ground's transmission for segments along a path. It is `flat` on land without features."""
    if path.terrain_sag == 0.0 and path.soft == scene.settings.soft:
        return flat
    return hj24.ground(distance, mean_height + path.terrain_sag, path.soft)


@inlined
def aim_rays(work: Workspace, line: Record, rays: float) -> float:
    """Group neighbouring subsegments, or divide one, so that no ray can carry more than its load.

    A ray's load is 1/rays of the receiver's estimated energy. Returns how many loads the line may carry.
    """
    parts, order, first, loads = work.subsegments, work.order, work.sizes[0].ordered, 0.0
    put_in_order(work, line)
    end = work.sizes[0].ordered
    while first < end:
        stop, weight, bound, energy, state = first, 0.0, 0.0, 0.0, parts[order[first]].state
        while stop < end:
            part = parts[order[stop]]
            more = weight + part.energy * work.seen.weight[part.segment] * rays
            higher = max(bound, part.bound)
            if (stop > first) & (more * higher > (1.0 if part.state == state else MIXED)):
                break
            stop, weight, bound, energy = stop + 1, more, higher, energy + part.energy
        count = int(weight * bound) + 1 if stop == first + 1 else 1
        count = min(count, 4) if state == WHOLE else count  # which keeps the rays within their array
        chosen, before = first, 0.0
        for place in range(count):
            middle = energy * (place + 0.5) / count
            while chosen < stop - 1 and before + parts[order[chosen]].energy < middle:
                before += parts[order[chosen]].energy
                chosen += 1
            part = parts[order[chosen]]
            fraction = (middle - before) / max(part.energy, 1e-300)
            ray = work.rays[work.sizes[0].rays]
            work.sizes[0].rays += 1
            ray.first, ray.stop, ray.share, ray.segment = first, stop, 1.0 / count, part.segment
            ray.position = _position(part, work.seen.normal[part.segment], fraction)
        first, loads = stop, loads + weight * bound
    return loads


@inlined
def _position(subsegment: Record, normal: float, fraction: float) -> float:
    """Return the point of a subsegment that has this fraction of its energy before it."""
    length = subsegment.end - subsegment.start
    if length < 0.15 * (abs(subsegment.start) + normal):
        return subsegment.start + fraction * length
    position = normal * tangent(subsegment.start_angle + fraction * subsegment.angle)
    return min(max(position, subsegment.start), subsegment.end)


@inlined
def _add_rays_at_radius(work: Workspace, line: Record, receiver: Record, first: int, radius: float) -> None:
    """Insert a ray of no weight just inside each place where the line crosses the radius.

    The line's rays start at `first`. Without these, the extrapolated screening would depend on their spacing.
    """
    rays, sizes = work.rays, work.sizes[0]
    for index in range(line.first_segment, line.stop_segment):
        segment = work.segments[index]
        x, y = segment.x - receiver.x, segment.y - receiver.y
        flat, towards = segment.ux**2 + segment.uy**2, -(x * segment.ux + y * segment.uy)
        square = towards * towards - flat * (x * x + y * y - (radius - 1e-3) ** 2)
        for side in range(2 if square > 0.0 else 0):
            along = (towards + (2 * side - 1) * math.sqrt(square)) / flat
            if not 0.0 <= along < segment.length:
                continue
            place, position = sizes.rays, work.seen.start[index] + along
            while place > first and _comes_after(rays[place - 1], index, position):
                moved, ray = rays[place], rays[place - 1]
                moved.first, moved.stop, moved.share = ray.first, ray.stop, ray.share
                moved.segment, moved.position = ray.segment, ray.position
                place -= 1
            ray = rays[place]
            ray.first, ray.stop, ray.share, ray.segment, ray.position = 0, 0, 0.0, index, position
            sizes.rays += 1


@inlined
def _comes_after(ray: Record, segment: int, position: float) -> bool:
    return ray.segment > segment or (ray.segment == segment and ray.position > position)


@inlined
def _extrapolate_screening(work: Workspace, first: int, stop: int, limit: float, buildings: bool) -> None:
    """Screen each run of a line's rays longer than `limit` by the last rays within it, on either side.

    Beyond the radius, buildings screen no less than on either of those. Beyond the horizon, a screen that
    both meet is taken to run on beside the road.
    """
    start = first
    while start < stop:
        end = start
        while end < stop and work.paths[end].length > limit:
            end += 1
        before, after = start - 1 if start > first else end, end if end < stop else start - 1
        for index in range(start, end if start > first or end < stop else start):
            terms, length = work.terms[index], work.paths[index].length
            if buildings:
                barrier, obstacle = min(work.rays[before].over_roofs, work.rays[after].over_roofs), BUILDING
            else:
                barrier = max(_continued(work, before, length), _continued(work, after, length))
                obstacle = work.terms[before].obstacle
            if barrier < terms.barrier:
                terms.barrier, terms.obstacle = barrier, obstacle
        start = end + 1


@inlined
def _continued(work: Workspace, ray: int, length: float) -> float:
    """Return the transmission of a screen along the road, whose path difference falls with length."""
    terms = work.terms[ray]
    return barrier_transmission(terms.path_difference * work.paths[ray].length / length, terms.barrier)
