"""The emission as the kernels' energies, and how far each road may be heard."""

from itertools import pairwise

import numpy as np

from gisnoise._common.arrays import Floats
from gisnoise._emission.result import Emission
from gisnoise._propagation.kernels.arrays import LAW, REFERENCE_DISTANCE, PropagationSettings, Records
from gisnoise.equations.attenuation import air_attenuation
from gisnoise.equations.decibels import to_energy
from gisnoise.equations.road import LOW_FLOW_SLOPE

DEFAULT_RADIUS = 1000.0  # [m]
FARTHEST = 3000.0  # [m]
AUDIBLE = 35.0  # [dB(A)]
_WINDING = 4.0  # no real road gives more than this many times the energy of an endless straight one


def energy_tables(emission: Emission) -> tuple[Floats, Records]:
    """`SceneArrays.energy` and `SceneArrays.law`."""
    energy = to_energy(emission.level)
    low_flow = emission.near_slope == LOW_FLOW_SLOPE
    sums = np.stack([(energy * ~low_flow).sum(axis=2), (energy * low_flow).sum(axis=2)], axis=1)
    simple = (low_flow | (emission.near_slope == 0)) & np.isinf(emission.knee)
    if simple.all():
        return sums, np.zeros((*energy.shape[:2], 0), LAW)
    law = np.zeros(energy.shape, LAW)
    law["energy"], law["knee"], law["far_factor"] = energy, emission.knee, to_energy(emission.far_offset)
    law["near_power"], law["far_power"] = 0.1 * emission.near_slope, 0.1 * emission.far_slope
    return sums, law


def reaches(emission: Emission, rules: PropagationSettings, farthest: float) -> Floats:
    """By traffic row, a distance [m] beyond which it is surely not loud enough to count."""
    reach = np.full(len(emission.level), rules.radius)
    distances = np.linspace(rules.radius, farthest, 21 if farthest > rules.radius else 1)
    for distance, next_distance in pairwise(distances):
        decades = np.log10(distance / REFERENCE_DISTANCE)
        far = emission.far_offset - emission.far_slope * decades
        excess = np.where(distance <= emission.knee, -emission.near_slope * decades, far)
        level = emission.level + excess - 10.0 * decades - air_attenuation(distance, rules.absorption)
        reach[_WINDING * to_energy(level).sum(axis=2).max(axis=1) > rules.audible] = next_distance
    return reach
