"""Propagation by RLS-19. It has no bands, so all get the same terms."""

import math

import numpy as np
from numpy.typing import NDArray

from gisnoise._propagation.kernels.arrays import DECK, Record
from gisnoise._propagation.kernels.jit import kernel
from gisnoise._propagation.kernels.methods.interface import (
    AIR,
    BANDS,
    GROUND,
    SCREENING,
    SPREADING,
    measure_way,
    meets_reflectors,
)
from gisnoise._propagation.kernels.paths.diffraction import ALL_KINDS, over_the_top
from gisnoise._propagation.kernels.paths.ground import mean_height
from gisnoise._propagation.kernels.paths.record import Profile, direct_distance
from gisnoise.equations import rls19
from gisnoise.equations.attenuation import ground_attenuation
from gisnoise.equations.decibels import to_energy


@kernel
def attenuate(path: Record, profile: Profile, terms: NDArray[np.float64], outcome: Record) -> bool:
    """Fill the `terms` and `outcome` of a direct or reflected path. Returns False if it does not exist."""
    top, direct = over_the_top(path, profile, ALL_KINDS, 0.0), direct_distance(path)
    if not meets_reflectors(path, profile, top.edges, 0.0):
        return False
    for index in range(profile.ends[0].reflections):
        reflection = profile.reflections[index]
        if reflection.height < rls19.lowest_reflector(path.length - reflection.distance, reflection.distance):
            return False
    screening, outcome.path_difference, outcome.obstacle = 0.0, math.nan, top.obstacle
    if top.edges:
        way, outcome.path_difference = measure_way(path, profile.crest, top.edges), top.path_difference
        screening = rls19.screening(top.path_difference, way.first, way.between, way.last, direct)
    if path.deck_difference > max(top.path_difference, 0.0):
        outcome.path_difference, outcome.obstacle = path.deck_difference, DECK
        screening = rls19.screening(path.deck_difference, 0.0, 0.0, direct, direct)
    ground = ground_attenuation(direct, mean_height(path, profile), 1.0)
    spreading, air = to_energy(-rls19.divergence(1.0)), to_energy(-rls19.air_attenuation(direct))
    greater, transmission = SCREENING if screening > ground else GROUND, to_energy(-max(screening, ground))
    for band in range(BANDS):
        terms[SPREADING, band], terms[AIR, band], terms[greater, band] = spreading, air, transmission
    return True
