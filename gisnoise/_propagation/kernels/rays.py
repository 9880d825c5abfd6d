"""Rays along each source line: as many as its energy deserves, and their losses put back on its segments."""

import math

from gisnoise._propagation.kernels.arrays import Record, SceneArrays
from gisnoise._propagation.kernels.beyond import add_last_rays, carry_outwards
from gisnoise._propagation.kernels.decks import look_up_at_deck
from gisnoise._propagation.kernels.elementary import signed
from gisnoise._propagation.kernels.jit import inlined, kernel
from gisnoise._propagation.kernels.open_field import ground_factor
from gisnoise._propagation.kernels.trace import trace_ray
from gisnoise._propagation.kernels.workspace import MOST_REFINEMENT, UNCUT, Workspace

SHORTFALL = 0.35
MIXED = 0.3  # slivers in different states share a ray only up to this part of its usual load


@kernel
def screen_lines(scene: SceneArrays, work: Workspace, receiver: Record) -> None:
    """From `slivers` and the spans' weights, fill `rays` and the segments' `heard`.

    The estimates know nothing of terrain or of lower edges. Where much less arrives than they promised,
    too few rays have carried it, and more are traced.
    """
    _trace_lines(scene, work, receiver, scene.rules.rays)
    arrived = 0.0
    for index in range(work.counts[0].slivers):
        sliver = work.slivers[index]
        segment = work.segments[sliver.segment]
        arrived += (
            sliver.energy * segment.heard / max(segment.angle, 1e-300) * work.spans[segment.span].weight
        )
    if arrived < SHORTFALL:
        for index in range(work.counts[0].segments):
            segment = work.segments[index]
            segment.past_ground = segment.past_screens = segment.past_buildings = segment.heard = 0.0
        _trace_lines(scene, work, receiver, scene.rules.rays / max(arrived, 1.0 / MOST_REFINEMENT))


@kernel
def _trace_lines(scene: SceneArrays, work: Workspace, receiver: Record, rays: float) -> None:
    counts = work.counts[0]
    counts.rays = 0
    lender, lent = 0, math.inf  # the last faint line's ray, and the load that has gone untraced since
    for index in range(counts.lines):
        line = work.lines[index]
        if not line.counts:
            continue
        first = counts.rays
        load = _aim_rays(work, line, rays)
        if counts.rays == first + 1 and load < scene.rules.faint:
            lent += load
            if lent < scene.rules.faint:
                _borrow(work.rays[first], work.rays[lender])
                _apply_losses(scene, work, work.rays[first])
                continue
            lender, lent = first, 0.0
        if load > 1.0 and counts.seen > 0:
            add_last_rays(work, line, receiver, first, scene.rules.radius)
        look_up_at_deck(scene, work, line, receiver)
        for ray in range(first, counts.rays):
            trace_ray(scene, work, receiver, line, work.rays[ray])
        carry_outwards(work.rays, first, counts.rays, scene.rules.radius, True)
        carry_outwards(work.rays, first, counts.rays, scene.rules.horizon, False)
        for ray in range(first, counts.rays):
            _apply_losses(scene, work, work.rays[ray])


@inlined
def _borrow(ray: Record, lender: Record) -> None:
    ray.screens, ray.foliage, ray.soft, ray.hollow = (
        lender.screens,
        lender.foliage,
        lender.soft,
        lender.hollow,
    )
    ray.length = -1.0


@inlined
def _aim_rays(work: Workspace, line: Record, rays: float) -> float:
    """Group neighbouring slivers, or divide one, so that no ray can carry more than its load.

    A ray's load is 1/rays of the receiver's estimated energy. Returns how many loads the line may carry.
    """
    load = 0.0
    slivers, order, counts = work.slivers, work.order, work.counts[0]
    first = signed(line.first_sliver)
    while first < line.stop_sliver:
        stop, weight, bound, energy, state = first, 0.0, 0.0, 0.0, slivers[order[first]].state
        while stop < line.stop_sliver:
            sliver = slivers[order[stop]]
            more = weight + sliver.energy * work.spans[work.segments[sliver.segment].span].weight * rays
            higher = max(bound, sliver.bound)
            if (stop > first) & (more * higher > (1.0 if sliver.state == state else MIXED)):
                break
            stop, weight, bound, energy = stop + 1, more, higher, energy + sliver.energy
        pieces = int(weight * bound) + 1 if stop == first + 1 else 1
        pieces = min(pieces, 4) if state == UNCUT else pieces  # which keeps the rays within their array
        chosen, passed = first, 0.0
        for piece in range(pieces):
            middle = energy * (piece + 0.5) / pieces
            while chosen < stop - 1 and passed + slivers[order[chosen]].energy < middle:
                passed += slivers[order[chosen]].energy
                chosen += 1
            sliver, ray = slivers[order[chosen]], work.rays[counts.rays]
            counts.rays += 1
            ray.first, ray.stop, ray.share, ray.segment = first, stop, 1.0 / pieces, sliver.segment
            fraction = (middle - passed) / max(sliver.energy, 1e-300)
            ray.position = _position(sliver, work.segments[sliver.segment].normal, fraction)
        first, load = stop, load + weight * bound
    return load


@inlined
def _position(sliver: Record, normal: float, fraction: float) -> float:
    """The point of a sliver that has this fraction of its energy before it."""
    length = sliver.end - sliver.start
    if length < 0.15 * (abs(sliver.start) + normal):
        return sliver.start + fraction * length
    position = normal * math.tan(sliver.start_angle + fraction * sliver.angle)
    return min(max(position, sliver.start), sliver.end)


@inlined
def _apply_losses(scene: SceneArrays, work: Workspace, ray: Record) -> None:
    """max(A_gr, A_bar + A_buildings) + A_fol; only the greater of the first two is booked."""
    flat = ray.hollow == 0.0 and ray.soft == scene.rules.soft
    for index in range(ray.first, ray.stop):
        sliver = work.slivers[work.order[index]]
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
