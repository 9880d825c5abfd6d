"""The emission as the kernels' energies, and the range of each road."""

from itertools import pairwise

import numpy as np

from gisnoise._common.arrays import Floats
from gisnoise._emission.result import Emission
from gisnoise._propagation.kernels.arrays import LAW, PropagationSettings, Records
from gisnoise.equations.attenuation import air_attenuation
from gisnoise.equations.bands import line_power_of_level
from gisnoise.equations.decibels import to_energy
from gisnoise.equations.road import LOW_FLOW_SLOPE, distance_term

DEFAULT_RADIUS = 1000.0  # [m]
FARTHEST = 3000.0  # [m]
THRESHOLD = 35.0  # a road beyond the radius is included above this unscreened level [dB(A)]
_WINDING = 4.0  # no real road gives more than this many times the energy of an endless straight one


def energy_tables(emission: Emission) -> tuple[Floats, Records]:
    """Return `SceneArrays.energy` and `SceneArrays.law`."""
    energy = to_energy(emission.level)
    low_flow = emission.near_slope == LOW_FLOW_SLOPE
    sums = np.stack([(energy * ~low_flow).sum(axis=2), (energy * low_flow).sum(axis=2)], axis=1)
    simple = (low_flow | (emission.near_slope == 0)) & np.isinf(emission.knee)
    if simple.all():
        return sums, np.zeros((*energy.shape[:2], 0), LAW)
    law = np.zeros(energy.shape, LAW)
    law["energy"] = energy
    for name in ("near_slope", "knee", "far_offset", "far_slope"):
        law[name] = getattr(emission, name)
    return sums, law


def band_power(emission: Emission, needed: bool) -> Floats:
    """Return `Scene.power`, which has no bands unless it is `needed`."""
    power = to_energy(line_power_of_level(emission.level)).sum(axis=2)[:, :, None]
    return np.ascontiguousarray(power * emission.spectrum if needed else power[:, :, :0])


def reaches(emission: Emission, settings: PropagationSettings, farthest: float) -> Floats:
    """Return, by traffic row, a distance [m] beyond which it is surely below the threshold."""
    reach = np.full(len(emission.level), settings.radius)
    distances = np.linspace(settings.radius, farthest, 21 if farthest > settings.radius else 1)
    for distance, next_distance in pairwise(distances):
        term = distance_term(
            distance, emission.near_slope, emission.knee, emission.far_offset, emission.far_slope
        )
        level = emission.level + term - air_attenuation(distance, settings.air_absorption)
        reach[_WINDING * to_energy(level).sum(axis=2).max(axis=1) > settings.threshold] = next_distance
    return reach
