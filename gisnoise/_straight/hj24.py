"""HJ 2.4's propagation from a straight road. A map gives the same levels there."""

import numpy as np

from gisnoise._common.arrays import Floats
from gisnoise._straight.paths import Paths
from gisnoise._straight.road import StraightRoad, Surroundings
from gisnoise.equations.attenuation import air_attenuation, ground_attenuation, path_transmission
from gisnoise.equations.decibels import to_energy, to_level
from gisnoise.equations.road import REFERENCE_DISTANCE, angle_term, distance_term, equivalent_distance
from gisnoise.equations.screening import barrier_transmission


def common_levels(road: StraightRoad, distance: Floats, height: Floats, surroundings: Surroundings) -> Floats:
    """Return LAeq [dB(A)] by receiver, scenario and class. `distance` and `height` are columns [m]."""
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
            change = angle_term(surroundings.view(slant)) - _attenuation(road, paths, slant)
            level = emission.level[row] + distance_term(slant[..., None], *law) + change[..., None]
            energy = energy + to_energy(level) / len(lines)
    junction = surroundings.junction(distance[..., None]) if emission.junctions_at_receivers else 0.0
    return to_level(energy) + surroundings.reflection(road.method) + junction


def equivalent_slant(road: StraightRoad, distance: Floats, rise: Floats) -> Floats:
    """Return √(r_near·r_far) [m] at `distance` from the centreline and `rise` above the sources."""
    return equivalent_distance(*(np.hypot(distance - lane, rise) for lane in road.outer_lanes()))


def _attenuation(road: StraightRoad, paths: Paths, slant: Floats) -> Floats:
    """Return the attenuation by ground, barrier and air [dB], with the barrier's found ray by ray."""
    ground = to_energy(
        -ground_attenuation(slant, paths.mean_height, paths.surroundings.softness(road.method))
    )
    barrier = np.ones_like(slant)
    if paths.surroundings.barrier_height:
        barrier = np.nan_to_num(
            barrier_transmission(paths.screen(paths.rays(slant)[0]).path_difference), nan=1.0
        )
    transmission = np.mean(path_transmission(ground, barrier, 1.0, 1.0), axis=-1, keepdims=True)
    return air_attenuation(slant, road.method.absorption) - to_level(transmission)
