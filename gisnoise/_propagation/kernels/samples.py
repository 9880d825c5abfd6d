"""A traced path with its terms by band, and the one place where a method is chosen for it."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from gisnoise._propagation.kernels.arrays import Records, record
from gisnoise._propagation.kernels.jit import inlined, kernel
from gisnoise._propagation.kernels.methods import cnossos, hj24, iso9613, rls19
from gisnoise._propagation.kernels.methods.interface import (
    AIR,
    BANDS,
    CNOSSOS,
    FOLIAGE,
    GROUND,
    HJ24,
    ISO9613,
    MIDDLE_BAND,
    OUTCOME,
    REFLECTION,
    SCREENING,
    TERM_COUNT,
    Method,
    meets_reflectors,
    reset_terms,
)
from gisnoise._propagation.kernels.paths.diffraction import ALL_KINDS, CLEAR, over_the_top
from gisnoise._propagation.kernels.paths.legs import MAX_CORNERS, Tracer, add_roofs
from gisnoise._propagation.kernels.paths.record import PATH
from gisnoise._propagation.kernels.paths.sides import SidePath
from gisnoise.equations.attenuation import path_transmission, screening_exceeds_ground

DIRECT, REFLECTED, LEFT, RIGHT, UNDER_DECK = range(5)
WORKING_SLOTS = 3  # the rows after these are the log

SAMPLE = record(
    weight="f8",  # times the terms, it is what arrives from a source of unit strength
    angle="f8",  # of road that it stands for [rad]
    distance="f8", reference="f8",  # HJ 2.4: r* or the distance to the source, and that of its stated level
    length="f8", altitude="f8",  # of the path in plan, and of its source point
    path_difference="f8", obstacle="i8",
    source="i8",  # the source's row, or the road's traffic row
    road="i8",  # in the workspace
    kind="i8", corners="i8",
    traced="?",  # False for a weak line that takes another's terms
)  # fmt: skip
STATE = record(logged="i8")


class Samples(NamedTuple):
    """One thread's paths. `rows`, `terms` and `corners` have a slot for each.

    A map has only the working slots. With more, every path that arrives is logged, for an explanation.
    """

    state: Records
    rows: Records
    terms: NDArray[np.float64]  # (slot, term, band)
    corners: NDArray[np.float64]  # (slot, corner, x | y)
    paths: Records  # the direct or reflected path, and a side path
    outcome: Records
    hj24_terms: Records
    scratch: NDArray[np.float64]


def make_samples(log: int) -> Samples:
    """Allocate with room to log that many paths."""
    slots = WORKING_SLOTS + log
    return Samples(
        np.zeros(1, STATE),
        np.zeros(slots, SAMPLE),
        np.ones((slots, TERM_COUNT, BANDS)),
        np.zeros((slots, MAX_CORNERS, 2)),
        np.zeros(2, PATH),
        np.zeros(1, OUTCOME),
        np.zeros(1, hj24.TERMS),
        np.zeros((cnossos.SCRATCH_ROWS, BANDS)),
    )


@kernel
def log_sample(samples: Samples, slot: int) -> None:
    """Copy a working slot to the log, if there is room. The count grows in any case."""
    place = WORKING_SLOTS + samples.state[0].logged
    samples.state[0].logged += 1
    if place < len(samples.rows):
        samples.rows[place] = samples.rows[slot]
        for term in range(TERM_COUNT):
            for band in range(BANDS):
                samples.terms[place, term, band] = samples.terms[slot, term, band]
        for corner in range(samples.rows[slot].corners):
            for axis in range(2):
                samples.corners[place, corner, axis] = samples.corners[slot, corner, axis]


@kernel
def attenuate_by_hj24(method: Method, tracer: Tracer, samples: Samples, slot: int) -> bool:
    """Fill a slot's terms from the path that was traced last. Returns False if that does not exist."""
    path, own, sample, terms, profile = (
        samples.paths[0],
        samples.hj24_terms[0],
        samples.rows[slot],
        samples.terms[slot],
        tracer.profile,
    )
    ends = profile.ends[0]
    edges = hj24.attenuate(path, profile, own)
    if ends.reflections:
        if path.wall_transmission > 0.0:  # The crest is now that of the way through the walls.
            edges = over_the_top(path, profile, ALL_KINDS, 0.0).edges
        if not meets_reflectors(path, profile, edges, 0.0):
            return False
    ground = hj24.ground(
        sample.distance, 0.5 * (ends.receiver_height + ends.source_height) + path.terrain_sag, path.soft
    )
    air = hj24.air(sample.distance, method.air_absorption[MIDDLE_BAND], sample.reference)
    greater = SCREENING if screening_exceeds_ground(ground, own.barrier, 1.0) else GROUND
    either = path_transmission(ground, own.barrier, 1.0, 1.0)
    foliage = path_transmission(ground, own.barrier, 1.0, own.foliage) / either
    reset_terms(terms)
    for band in range(BANDS):
        terms[AIR, band], terms[greater, band], terms[FOLIAGE, band] = air, either, foliage
    sample.path_difference = own.path_difference if own.path_difference > CLEAR else math.nan
    sample.length, sample.obstacle, sample.traced = path.length, own.obstacle, True
    return True


@kernel
def attenuate(method: Method, tracer: Tracer, reflectors: Records, samples: Samples, slot: int) -> bool:
    """Do as `attenuate_by_hj24`, by any method, and with the absorption of the reflectors."""
    path, outcome, sample, terms, profile = (
        samples.paths[0],
        samples.outcome[0],
        samples.rows[slot],
        samples.terms[slot],
        tracer.profile,
    )
    if method.kind == HJ24:
        exists = attenuate_by_hj24(method, tracer, samples, slot)
    else:
        reset_terms(terms)
        if method.kind == ISO9613:
            exists = iso9613.attenuate(method, path, profile, terms, outcome)
        elif method.kind == CNOSSOS:
            add_roofs(tracer, path)
            exists = cnossos.attenuate(method, path, profile, terms, outcome, samples.scratch)
        else:
            exists = rls19.attenuate(path, profile, terms, outcome)
        sample.path_difference, sample.obstacle = outcome.path_difference, outcome.obstacle
        sample.length, sample.traced = path.length, True
    for index in range(profile.ends[0].reflections if exists else 0):
        absorption = reflectors[profile.reflections[index].reflector].absorption
        for band in range(BANDS):
            terms[REFLECTION, band] *= 1.0 - absorption[band]
    return exists


@inlined
def attenuate_side(
    method: Method, tracer: Tracer, side: SidePath, favourable: bool, samples: Samples, slot: int
) -> bool:
    """Fill the terms of the side path in slot 1 or 2, which was traced last. Slot 0 has the direct path."""
    direct, outcome, terms = samples.paths[0], samples.outcome[0], samples.terms[slot]
    if method.kind == ISO9613:
        return iso9613.attenuate_side(side, direct, outcome, samples.terms[0], samples.terms[3 - slot], terms)
    add_roofs(tracer, samples.paths[1])
    cnossos.attenuate_side(method, side, direct, favourable, samples.paths[1], tracer.profile, terms)
    return True
