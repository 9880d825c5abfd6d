"""Propagation by ISO 9613-2, in octave bands."""

import math

import numpy as np
from numpy.typing import NDArray

from gisnoise._propagation.kernels.arrays import DECK, Record
from gisnoise._propagation.kernels.jit import inlined, kernel
from gisnoise._propagation.kernels.methods.interface import (
    AIR,
    BANDS,
    GROUND,
    REFLECTION,
    SCREENING,
    SPREADING,
    Method,
    measure_way,
    meets_reflectors,
    set_air,
)
from gisnoise._propagation.kernels.paths.diffraction import ALL_KINDS, CLEAR, over_the_top
from gisnoise._propagation.kernels.paths.ground import mean_ground_factor, mean_height
from gisnoise._propagation.kernels.paths.record import Profile, direct_distance
from gisnoise._propagation.kernels.paths.sides import SidePath
from gisnoise.equations import iso9613
from gisnoise.equations.attenuation import ground_attenuation
from gisnoise.equations.decibels import to_energy


@inlined
def _wavelength(band: int) -> float:
    return 340.0 / (62.5 * 2.0**band)


@kernel
def attenuate(
    method: Method, path: Record, profile: Profile, terms: NDArray[np.float64], outcome: Record
) -> bool:
    """Fill the `terms` and `outcome` of a direct or reflected path. Returns False if it does not exist."""
    top = over_the_top(path, profile, ALL_KINDS, 0.0)
    if not meets_reflectors(path, profile, top.edges, 0.0):
        return False
    ends, direct, length = profile.ends[0], direct_distance(path), path.length
    difference, between, weather, limit = top.path_difference, 0.0, 1.0, iso9613.SINGLE_EDGE_LIMIT
    outcome.obstacle, outcome.offset = top.obstacle, 0.0
    if top.edges:
        way = measure_way(path, profile.crest, top.edges)
        weather = iso9613.meteorological_factor(way.first, way.last, direct, difference)
        if top.multiple:
            between, limit = way.between, iso9613.MULTIPLE_EDGE_LIMIT
        for index in range(top.edges):
            edge = profile.crest[index]
            outcome.offset = max(outcome.offset, (edge.rise * length - path.rise * edge.distance) / direct)
    if path.deck_difference > difference:
        difference, between, weather, outcome.obstacle = path.deck_difference, 0.0, 1.0, DECK
    outcome.path_difference = difference if difference > CLEAR else math.nan

    source_region = min(iso9613.END_REGION * ends.source_height, length)
    receiver_region = min(iso9613.END_REGION * ends.receiver_height, length)
    at_source = mean_ground_factor(path, profile, length - source_region, length)
    at_receiver = mean_ground_factor(path, profile, 0.0, receiver_region)
    in_middle = mean_ground_factor(path, profile, receiver_region, length - source_region)
    spreading, ground = to_energy(-iso9613.divergence(1.0)), 0.0
    if method.simple_ground:
        spreading *= to_energy(iso9613.ground_directivity(ends.source_height, ends.receiver_height, length))
        ground = ground_attenuation(direct, mean_height(path, profile) * length / direct, 1.0)
    set_air(method, direct, terms)
    for band in range(BANDS):
        if not method.simple_ground:
            ground = (
                iso9613.end_region_attenuation(band, at_source, ends.source_height, length)
                + iso9613.end_region_attenuation(band, at_receiver, ends.receiver_height, length)
                + iso9613.middle_region_attenuation(
                    band, in_middle, ends.source_height + ends.receiver_height, length
                )
            )
        terms[SPREADING, band], terms[GROUND, band] = spreading, to_energy(-ground)
        if difference > CLEAR:
            diffraction = iso9613.diffraction(_wavelength(band), difference, between, weather)
            terms[SCREENING, band] = to_energy(-iso9613.barrier_attenuation(diffraction, limit, ground))
        for index in range(ends.reflections):
            reflection = profile.reflections[index]
            to_receiver = reflection.distance * direct / length
            size = min(reflection.length * reflection.cosine, reflection.height * length / direct)
            if size <= iso9613.smallest_reflector(_wavelength(band), direct - to_receiver, to_receiver):
                terms[REFLECTION, band] = 0.0
    return True


@kernel
def attenuate_side(
    side: SidePath, direct: Record, outcome: Record, direct_terms: NDArray[np.float64],
    other_terms: NDArray[np.float64], terms: NDArray[np.float64],
) -> bool:  # fmt: skip
    """Fill the `terms` of a side path. `other_terms` are those of the path round the other side.

    It has the direct path's air and ground. The three paths together pass no more than an open one.
    """
    if side.offset > iso9613.MAX_SIDE_OFFSET * outcome.offset:
        return False
    for band in range(BANDS):
        for term in (SPREADING, AIR, GROUND):
            terms[term, band] = direct_terms[term, band]
        diffraction = iso9613.diffraction(
            _wavelength(band), side.length - direct_distance(direct), side.between, 1.0
        )
        left_over = 1.0 - direct_terms[SCREENING, band] - other_terms[SCREENING, band]
        terms[SCREENING, band] = min(to_energy(-diffraction), max(left_over, 0.0))
    return True
