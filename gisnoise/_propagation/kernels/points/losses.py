"""The losses on one ray from an emitter."""

import math

from gisnoise._propagation.kernels.arrays import BARRIER, SIDE_SLOPE, Record, TerrainGrid
from gisnoise._propagation.kernels.crowns import length_in_foliage
from gisnoise._propagation.kernels.diffraction import screening
from gisnoise._propagation.kernels.jit import inlined, kernel
from gisnoise._propagation.kernels.points.arrays import HOARDING, PointSourceArrays, Scratch
from gisnoise._propagation.kernels.points.ends import detour_round_end
from gisnoise._propagation.kernels.points.plan import Ray, cross_outlines, cross_walls, without
from gisnoise._propagation.kernels.relief import cross_terrain
from gisnoise.equations import attenuation as foliage
from gisnoise.equations import attenuation as ground
from gisnoise.equations import screening as barrier

_barrier_divisor = inlined(barrier.barrier_divisor)
_foliage_attenuation = inlined(foliage.foliage_attenuation)
_soft_ground_attenuation = inlined(ground.soft_ground_attenuation)


@kernel
def passing_share(
    works: PointSourceArrays,
    terrain: TerrainGrid,
    scratch: Scratch,
    near: tuple[int, int],
    receiver: Record,
    emitter: Record,
    distance: float,
    phase: int,
) -> float:
    """The share of the energy that is left after ``max(A_gr, A_bar) + A_fol``.

    `near` counts the outlines and walls in `scratch`. The ground's term takes the source's `distance`.
    """
    x, y = emitter.x - receiver.x, emitter.y - receiver.y
    length = math.sqrt(x * x + y * y)
    if length < 0.01:
        return 1.0
    ray = Ray(receiver.x, receiver.y, receiver.z, x / length, y / length, length, emitter.z - receiver.z)
    slope, hollow = ray.rise / length, 0.0
    count, borders, softer = cross_outlines(works, scratch, near[0], ray, int(emitter.hosts))
    count, blocking, through = cross_walls(works, scratch, near[1], ray, phase, count)
    if terrain.altitude.size:
        dug = (length, length - SIDE_SLOPE * emitter.dug, 0.0, SIDE_SLOPE * receiver.dug)
        count, hollow = cross_terrain(
            terrain, scratch.crossings, count, receiver, ray.ux, ray.uy, length, slope, dug
        )
    mean_height = max(0.5 * (receiver.height + emitter.height) + hollow, 0.0)
    loss = min(max(receiver.soft + softer, 0.0), 1.0) * _soft_ground_attenuation(distance, mean_height)
    share = 10.0 ** (-0.1 * loss)
    if count:
        crest = 3.0 * terrain.spacing
        share = min(share, _past_screens(works, scratch, ray, phase, count, blocking, through, crest))
    if borders or receiver.foliage > 0.0:
        inside = length_in_foliage(terrain, scratch.borders, borders, receiver, ray.ux, ray.uy, length, slope)
        share *= 10.0 ** (-0.1 * _foliage_attenuation(inside + 1e-6))
    return share


@kernel
def _past_screens(
    works: PointSourceArrays,
    scratch: Scratch,
    ray: Ray,
    phase: int,
    count: int,
    blocking: int,
    through: float,
    crest: float,
) -> float:
    """Over the top, round both ends and through the hoardings. The last three still meet the other edges."""
    capped = over = past_barriers = past_others = 1.0
    for left_out in range(3):
        if left_out:
            count = without(scratch.crossings, count, HOARDING if left_out == 1 else BARRIER)
        past_barriers = past_others
        past_others, difference = screening(
            scratch.crossings, count, scratch.string, ray.length, ray.rise, crest, False
        )
        if not blocking:
            return past_others
        if not left_out:
            capped, over = past_others, 1.0 / _barrier_divisor(difference, 1e30)
    round_ends = 0.0
    for side in (1.0, -1.0):
        round_ends += 1.0 / _barrier_divisor(
            detour_round_end(works, scratch, blocking, ray, phase, side), 1e30
        )
    return min(max(over + round_ends * past_others, capped) + through * past_barriers, past_others)
