"""HJ 2.4's propagation from a straight road. A map gives the same levels there."""

import numpy as np

from gisnoise._common.arrays import Floats
from gisnoise._straight.paths import Paths
from gisnoise._straight.road import StraightRoad, Surroundings
from gisnoise.equations.attenuation import air_attenuation, soft_ground_attenuation
from gisnoise.equations.decibels import to_energy, to_level
from gisnoise.equations.road import REFERENCE_DISTANCE, angle_term, distance_term, equivalent_distance
from gisnoise.equations.screening import SINGLE_EDGE_CAP, barrier_divisor


def common_levels(road: StraightRoad, distance: Floats, height: Floats, surroundings: Surroundings) -> Floats:
    """LAeq of shape (receivers, scenarios, classes), for `distance` and `height` as columns [m]."""
    emission, energy = road.emission, np.zeros(1)
    for row, offsets, source_height in road.lines(road.method.source_lines):
        law = (
            emission.near_slope[row],
            emission.knee[row],
            emission.far_offset[row],
            emission.far_slope[row],
        )
        lines = list(offsets)
        if surroundings.equivalent:
            rise = height - source_height
            lines = [distance - np.sqrt(np.maximum(equivalent_slant(road, distance, rise) ** 2 - rise**2, 0))]
        for offset in lines:
            paths = Paths(distance, height, offset, source_height, surroundings)
            slant = np.maximum(paths.slant, REFERENCE_DISTANCE)
            change = angle_term(surroundings.view(slant)) - _losses(road, paths, slant)
            level = emission.level[row] + distance_term(slant[..., None], *law) + change[..., None]
            energy = energy + to_energy(level) / len(lines)
    junction = surroundings.junction(distance[..., None]) if emission.junctions_at_receivers else 0.0
    return to_level(energy) + surroundings.reflection(road.method) + junction


def equivalent_slant(road: StraightRoad, distance: Floats, rise: Floats) -> Floats:
    """√(r_near·r_far) [m] for receivers `distance` from the centreline and `rise` above the sources."""
    return equivalent_distance(*(np.hypot(distance - lane, rise) for lane in road.outer_lanes()))


def _losses(road: StraightRoad, paths: Paths, slant: Floats) -> Floats:
    """``max(A_gr, A_bar) + A_atm`` [dB], with the wall's share found ray by ray."""
    loss = soft_ground_attenuation(slant, paths.mean_height) * paths.surroundings.softness(road.method)
    if paths.surroundings.barrier_height:
        divisor = barrier_divisor(paths.screen(paths.rays(slant)[0]).detour, SINGLE_EDGE_CAP)
        loss = -to_level(np.mean(1 / np.fmax(divisor, to_energy(loss)), axis=-1, keepdims=True))
    return loss + air_attenuation(slant, road.method.absorption)
