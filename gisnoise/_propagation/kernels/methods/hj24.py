"""Propagation by HJ 2.4, at 500 Hz, for roads and point sources alike.

All results are energy factors from 0 to 1. The caller combines them with `path_transmission`, since one path
to a road stands for several segments, and each of those has its own distance for the ground term.
"""

import math

from gisnoise._propagation.kernels.arrays import BARRIER, BUILDING, DECK, HOARDING, HOUSING, Record, record
from gisnoise._propagation.kernels.fastmath import to_transmission
from gisnoise._propagation.kernels.jit import inlined, kernel
from gisnoise._propagation.kernels.lanes import Lanes, where
from gisnoise._propagation.kernels.paths.diffraction import ALL_KINDS, over_the_top
from gisnoise._propagation.kernels.paths.record import Profile, cuts_line_of_sight
from gisnoise.equations.attenuation import air_attenuation, foliage_attenuation, ground_attenuation
from gisnoise.equations.decibels import to_energy
from gisnoise.equations.road import LOW_FLOW_SLOPE, REFERENCE_DISTANCE, angle_term, distance_term
from gisnoise.equations.screening import (
    MULTIPLE_EDGE_FLOOR,
    SINGLE_EDGE_FLOOR,
    barrier_transmission,
    endless_barrier_attenuation,
    housing_attenuation,
    rows_attenuation,
)

_ONE_RADIAN = 180.0 / math.pi  # [degrees]

TERMS = record(
    barrier="f8", foliage="f8",  # transmissions
    path_difference="f8",  # that decides `barrier` [m]
    obstacle="i8",  # the kind of what screens
)  # fmt: skip


@inlined
def attenuate(path: Record, profile: Profile, terms: Record) -> int:
    """Fill `terms` with the screening and the foliage on one path, and return its count of edges."""
    top = over_the_top(path, profile, ALL_KINDS, 0.0)
    terms.barrier, terms.path_difference, terms.obstacle = (
        screening(top.path_difference, top.multiple),
        top.path_difference,
        top.obstacle,
    )
    if not math.isnan(path.deck_difference):
        round_deck = barrier_transmission(path.deck_difference, SINGLE_EDGE_FLOOR)
        if round_deck < terms.barrier:
            terms.barrier, terms.path_difference, terms.obstacle = round_deck, path.deck_difference, DECK
    if path.wall_transmission > 0.0 or not math.isnan(path.left_difference):
        _add_other_paths(path, profile, terms)
    terms.foliage = 1.0
    if path.foliage_length > 0.0:
        terms.foliage = to_transmission(foliage_attenuation(path.foliage_length))
    return top.edges


@kernel
def _add_other_paths(path: Record, profile: Profile, terms: Record) -> None:
    """Raise ``terms.barrier`` by the paths round the sides of the obstacles, and through walls.

    The standard sums 1/(3 + 20·N) over the top and both sides, without a floor. Our rule: sound that passes
    round or through them is still screened by the other obstacles.
    """
    sides, passed = 0.0, 1 << HOARDING | 1 << BARRIER
    if not math.isnan(path.left_difference):
        sides = barrier_transmission(path.left_difference, 0.0) + barrier_transmission(
            path.right_difference, 0.0
        )
        for index in range(path.edges):
            edge = profile.edges[index]
            passed |= 1 << BUILDING if edge.kind == BUILDING and cuts_line_of_sight(edge, path) else 0
    others = screening_by(path, profile, ALL_KINDS & ~passed)
    through = path.wall_transmission * screening_by(path, profile, ALL_KINDS & ~(1 << HOARDING))
    three_paths = barrier_transmission(terms.path_difference, 0.0) + sides * others
    terms.barrier = min(max(three_paths, terms.barrier) + through, others)


@kernel
def screening_by(path: Record, profile: Profile, kinds: int) -> float:
    """Return the transmission over the obstacles of these `kinds` alone, which is a bit mask."""
    top = over_the_top(path, profile, kinds, 0.0)
    return screening(top.path_difference, top.multiple)


@inlined
def screening(path_difference: Lanes, multiple: Lanes) -> Lanes:
    """Return the transmission over one edge, or over `multiple` ones, for their path difference [m]."""
    return barrier_transmission(path_difference, where(multiple, MULTIPLE_EDGE_FLOOR, SINGLE_EDGE_FLOOR))


@inlined
def ground(distance: Lanes, mean_height: Lanes, soft: float) -> Lanes:
    """Return the ground's transmission over `distance` metres, of which the share `soft` is soft."""
    return to_transmission(ground_attenuation(distance, mean_height, soft))


@inlined
def air(distance: Lanes, absorption: float, reference: float) -> Lanes:
    """Return the air's transmission from the `reference` distance to `distance` [m]."""
    return to_transmission(air_attenuation(distance, absorption, reference))


@inlined
def road_spreading(distance: Lanes) -> tuple[Lanes, Lanes]:
    """Return the energy per radian of a road at `distance` [m], and the low-flow law's further factor.

    The first is relative to the whole of an endless road at 7.5 m. The angle term's energy is proportional to
    θ, so it is taken for one radian here, and `road_energy` multiplies it by each segment's θ.
    """
    # In energy, the distance term is a power of the distance. The compiler works out its factor and its
    # exponent, which leaves a division and a square root in place of logarithms.
    start = distance_term(REFERENCE_DISTANCE, 0.0, math.inf, 0.0, 0.0)
    decade = distance_term(10.0 * REFERENCE_DISTANCE, 0.0, math.inf, 0.0, 0.0)
    low_flow = distance_term(10.0 * REFERENCE_DISTANCE, LOW_FLOW_SLOPE, math.inf, 0.0, 0.0) - decade
    ratio = distance / REFERENCE_DISTANCE
    factor = to_energy(angle_term(_ONE_RADIAN) + start)
    return factor * ratio ** (0.1 * (decade - start)), ratio ** (0.1 * low_flow)


@inlined
def law_factor(distance: float, law: Record) -> float:
    """Return the further factor at `distance` [m] for a class with a distance law of its own."""
    term = distance_term(distance, law.near_slope, law.knee, law.far_offset, law.far_slope)
    return to_energy(term - distance_term(distance, 0.0, math.inf, 0.0, 0.0))


@inlined
def building_group(
    rule: int, built_length: float, frontage: float, footprints: float, difference: float
) -> float:
    """Return the transmission of a group of buildings by the rule HOUSING or ROWS.

    `built_length` [m] and `footprints` are means over the lines from the road to the receiver. `frontage` is
    the share of them that the densest row covers, and `difference` the path difference over that row [m].
    """
    if frontage == 0.0 and rule != HOUSING:
        return 1.0
    if rule == HOUSING:
        return to_transmission(
            housing_attenuation(built_length, frontage, endless_barrier_attenuation(difference))
        )
    rows = footprints / frontage
    return to_transmission(rows_attenuation(frontage, rows))
