"""What every propagation method takes and gives, and the geometry that several of them ask for."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from gisnoise._propagation.kernels.arrays import Record, Records, record
from gisnoise._propagation.kernels.fastmath import hypot, to_transmission
from gisnoise._propagation.kernels.jit import inlined, kernel
from gisnoise._propagation.kernels.paths.record import Profile
from gisnoise.equations.attenuation import air_attenuation

HJ24, ISO9613, CNOSSOS, RLS19 = range(4)
BANDS = 8
MIDDLE_BAND = 3  # 500 Hz, for the methods that have no bands

# The rows of a path's terms, which are energy factors by band. Their product, over d², is what a source of
# unit power gives.
SPREADING, AIR, GROUND, SCREENING, FOLIAGE, REFLECTION = range(6)
TERM_COUNT = 6

# What a method found on the direct path, for its side paths and for an explanation.
OUTCOME = record(
    path_difference="f8",  # over the top [m]; NaN if no edge matters
    offset="f8",  # the greatest distance of that way from the line of sight [m]
    obstacle="i8",
)  # fmt: skip


class Method(NamedTuple):
    """The settings of the chosen method."""

    kind: int
    frequencies: NDArray[np.float64]  # [Hz]
    air_absorption: NDArray[np.float64]  # by band [dB/km]
    favourable: float  # CNOSSOS-EU's share of the time
    simple_ground: bool  # ISO 9613-2's choice
    reflection_order: int


class Way(NamedTuple):
    """The three parts of the way over a path's crest, from the receiver [m]."""

    first: float
    between: float
    last: float


@inlined
def reset_terms(terms: NDArray[np.float64]) -> None:
    """Set all terms to 1."""
    for term in range(TERM_COUNT):
        for band in range(BANDS):
            terms[term, band] = 1.0


@inlined
def product(terms: NDArray[np.float64], band: int) -> float:
    """Return the product of the terms in one band."""
    total = 1.0
    for term in range(TERM_COUNT):
        total *= terms[term, band]
    return total


@inlined
def set_air(method: Method, distance: float, terms: NDArray[np.float64]) -> None:
    """Fill the air's transmission over `distance` metres."""
    for band in range(BANDS):
        terms[AIR, band] = to_transmission(air_attenuation(distance, method.air_absorption[band], 0.0))


@inlined
def measure_way(path: Record, crest: Records, edges: int) -> Way:
    """Return the straight lengths of the way over the first `edges` of `crest`."""
    between = 0.0
    for index in range(edges - 1):
        between += hypot(
            crest[index + 1].distance - crest[index].distance, crest[index + 1].rise - crest[index].rise
        )
    last = hypot(path.length - crest[edges - 1].distance, path.rise - crest[edges - 1].rise)
    return Way(hypot(crest[0].distance, crest[0].rise), between, last)


@inlined
def crest_around(
    path: Record, crest: Records, edges: int, distance: float
) -> tuple[float, float, float, float]:
    """Return the distance and rise of the way's nearest points before and after `distance`."""
    x0, z0, x1, z1 = 0.0, 0.0, path.length, path.rise
    for index in range(edges):
        if crest[index].distance >= distance:
            x1, z1 = crest[index].distance, crest[index].rise
            break
        x0, z0 = crest[index].distance, crest[index].rise
    return x0, z0, x1, z1


@kernel
def meets_reflectors(path: Record, profile: Profile, edges: int, curvature: float) -> bool:
    """Return whether the way over the first `edges` of the crest meets each reflector below its top."""
    for index in range(profile.ends[0].reflections):
        reflection = profile.reflections[index]
        x = reflection.distance
        x0, z0, x1, z1 = crest_around(path, profile.crest, edges, x)
        rise = z0 + (z1 - z0) * (x - x0) / max(x1 - x0, 1e-9) + 0.5 * curvature * (x - x0) * (x1 - x)
        if not reflection.lowest < rise < reflection.top - 1e-4:
            return False
    return True
