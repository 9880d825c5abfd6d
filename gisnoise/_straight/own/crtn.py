"""CRTN 1988 in full, for a straight road."""

from typing import NamedTuple

import numpy as np

from gisnoise._arrays import Floats
from gisnoise._equations import crtn
from gisnoise._equations.decibels import add_levels, sum_levels, to_energy, to_level
from gisnoise._equations.distance import angle_term
from gisnoise._straight.paths import Paths
from gisnoise._straight.road import StraightRoad
from gisnoise._straight.surroundings import Surroundings


class _Carriageway(NamedTuple):
    """Its near edge's offset and its elevation [m], and its basic L10 in each scenario."""

    edge: float
    elevation: float
    level: Floats


def crtn_levels(road: StraightRoad, distance: Floats, height: Floats, surroundings: Surroundings) -> Floats:
    """LAeq, converted once from the summed L10, and shared among the classes as their emission is."""
    l10 = crtn_l10(road, distance, height, surroundings)
    laeq = crtn.to_laeq(l10)
    if road.method.crtn.quiet_nights:
        night = np.array([scenario.period == "night" for scenario in road.scenarios])
        laeq = np.where(night & (_flow(road) < crtn.LOW_FLOW), crtn.to_quiet_night_laeq(l10), laeq)
    energy = to_energy(road.emission.level).sum(axis=0)
    total = energy.sum(axis=-1, keepdims=True)
    return laeq[..., None] + to_level(energy / np.where(total > 0, total, 1.0))


def crtn_l10(road: StraightRoad, distance: Floats, height: Floats, surroundings: Surroundings) -> Floats:
    """The hourly L10 [dB(A)], of shape (receivers, scenarios)."""
    levels = []
    for edge, elevation, basic in _carriageways(road):
        from_edge = np.maximum(distance - edge, crtn.LEAST_EDGE_DISTANCE)
        source = (edge - crtn.SOURCE_INSET, elevation + road.emission.source_height)
        paths = Paths(edge + from_edge, height, *source, surroundings)
        ground = crtn.ground_correction(from_edge, paths.mean_height, surroundings.softness(road.method))
        # A receiver that was moved out to 4 m must not get behind a wall by it.
        screened = distance > (surroundings.barrier_distance or np.inf)
        barrier = np.where(screened, crtn.barrier_correction(paths.screen().detour), 0.0)
        change = crtn.distance_correction(paths.slant) + np.fmin(ground, barrier)
        change += angle_term(surroundings.view(paths.slant))
        levels.append(basic + change + crtn.low_flow_correction(_flow(road), paths.slant))
    reflections = crtn.opposite_facade_correction(surroundings.opposite_share)
    return sum_levels(levels, axis=0) + reflections + crtn.FACADE_CORRECTION * surroundings.facade


def _flow(road: StraightRoad) -> Floats:
    return road.emission.flow.sum(axis=(0, 2))


def _carriageways(road: StraightRoad) -> list[_Carriageway]:
    """The whole road as one, unless its halves lie over 5 m apart or differ by over 1 m in height."""
    parts = []
    half = to_level(0.5)
    for row, feature in enumerate(road.features.to_dict("records")):
        # The emission converted a one-way feature as half of a two-way road.
        shift = half if feature["oneway"] else 0.0
        basic = crtn.from_laeq(sum_levels(road.emission.level[row]) - shift - crtn.TO_REFERENCE) + shift
        whole = _Carriageway(feature["offset"] + feature["width"] / 2, feature["elevation"], basic)
        if feature["median"] <= crtn.WIDEST_JOINT_MEDIAN or feature["oneway"]:
            parts.append(whole)
            continue
        # Only the climbing half takes the gradient. Our rule: that is the nearer one.
        falling = basic + half - crtn.GRADIENT_CORRECTION * abs(feature["gradient"])
        far_edge = feature["offset"] - feature["median"] / 2
        parts += [whole._replace(level=basic + half), whole._replace(edge=far_edge, level=falling)]
    if len(road.features) == len(parts) == 2:
        near, far = parts
        gap = near.edge - road.features["width"].iloc[0] - far.edge
        if gap <= crtn.WIDEST_JOINT_MEDIAN and abs(near.elevation - far.elevation) <= 1:
            return [near._replace(level=add_levels(near.level, far.level))]
    return parts
