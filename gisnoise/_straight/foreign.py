"""The own propagation of ASJ RTN-Model 2008, CRTN 1988 and RLS-90, for a straight road.

`distance` from the centreline and `height` are columns [m]. LAeq has the shape (receivers, scenarios,
classes).
"""

from typing import NamedTuple

import numpy as np

from gisnoise._common.arrays import Floats
from gisnoise._emission.inputs import surface_names
from gisnoise._emission.registry import chosen_model
from gisnoise._straight.paths import Paths
from gisnoise._straight.road import StraightRoad, Surroundings
from gisnoise.equations import asj, crtn, rls90
from gisnoise.equations.decibels import add_levels, sum_levels, to_energy, to_level
from gisnoise.equations.limits import limit_period
from gisnoise.equations.road import angle_term

_MIN_DISTANCE = 1.0  # [m]; keeps the level finite at a receiver on the lane


def asj_levels(road: StraightRoad, distance: Floats, height: Floats, surroundings: Surroundings) -> Floats:
    """Return LAeq [dB(A)] by ASJ, summed over point sources along each lane. The lanes share the flow."""
    surfaces = surface_names(chosen_model(road.method))
    levels = []
    for row, lanes, source_height in road.lines("lanes"):
        porous = surfaces.get(road.features["surface"].iloc[row].strip().casefold(), "dense") != "dense"
        factor = asj.diffraction_factor(porous, road.method.asj2008.surface_age)
        power = road.emission.level[row] - asj.POWER_TO_LEVEL - to_level(len(lanes))
        for lane in lanes:
            paths = Paths(distance, height, lane, source_height, surroundings)
            nearest = np.maximum(paths.slant, _MIN_DISTANCE)
            along, length = paths.rays(nearest)
            slant, path_difference = np.hypot(nearest, along), paths.screen(along).path_difference
            change = asj.point_level(to_level(length), slant) + asj.air_correction(slant)
            change += np.nan_to_num(asj.diffraction_correction(path_difference, factor))
            change += _ground(road, paths, slant, path_difference > 0)
            levels.append(power + sum_levels(change)[:, None, None])
    return sum_levels(levels, axis=0)


def _ground(road: StraightRoad, paths: Paths, slant: Floats, shadow: np.ndarray) -> Floats:
    """Return ASJ's correction [dB] for the soft ground that ends at the receiver.

    In a barrier's shadow there is one stretch of ground on either side of it.
    """
    softness = paths.surroundings.softness(road.method)
    if not softness:
        return np.zeros_like(slant)
    # Positions run from 0 at the source to 1 at the receiver; the path bends at the wall's top.
    start = 1 - softness * np.clip((paths.distance - road.edge) / paths.across, 0, 1)
    bend = np.where(shadow, paths.wall_position, 0.0)
    source = max(paths.source_height, 0.0)
    top = np.where(shadow, paths.surroundings.barrier_height or 0.0, source)

    def path_height(position: Floats) -> Floats:
        rising = source + (top - source) * position / np.maximum(bend, 1e-9)
        return np.where(position < bend, rising, top + (paths.height - top) * (position - bend) / (1 - bend))

    middle = np.maximum(bend, start)
    correction = sum(
        asj.ground_correction(
            road.method.asj2008.ground, slant * (end - begin), path_height(begin), path_height(end)
        )
        for begin, end in ((start, middle), (middle, np.ones_like(middle)))
    )
    return np.maximum(correction, -asj.MAX_GROUND_ATTENUATION)


class _Carriageway(NamedTuple):
    """A carriageway has the offset of its near edge and its elevation [m], and a basic L10 by scenario."""

    edge: float
    elevation: float
    level: Floats


def crtn_levels(road: StraightRoad, distance: Floats, height: Floats, surroundings: Surroundings) -> Floats:
    """Return LAeq [dB(A)] by CRTN, converted from the summed L10 and shared out as the emission is."""
    l10 = crtn_l10(road, distance, height, surroundings)
    laeq = crtn.to_laeq(l10)
    if road.method.crtn.quiet_nights:
        night = np.array([limit_period(scenario.period) == "night" for scenario in road.scenarios])
        laeq = np.where(night & (_flow(road) < crtn.LOW_FLOW), crtn.to_quiet_night_laeq(l10), laeq)
    energy = to_energy(road.emission.level).sum(axis=0)
    total = energy.sum(axis=-1, keepdims=True)
    return laeq[..., None] + to_level(energy / np.where(total > 0, total, 1.0))


def crtn_l10(road: StraightRoad, distance: Floats, height: Floats, surroundings: Surroundings) -> Floats:
    """Return the hourly L10 [dB(A)], of shape (receivers, scenarios)."""
    levels = []
    for edge, elevation, basic in _carriageways(road):
        from_edge = np.maximum(distance - edge, crtn.MIN_EDGE_DISTANCE)
        source = (edge - crtn.SOURCE_INSET, elevation + road.emission.source_height)
        paths = Paths(edge + from_edge, height, *source, surroundings)
        ground = crtn.ground_correction(from_edge, paths.mean_height, surroundings.softness(road.method))
        # A receiver that was moved out to 4 m must not get behind a wall by it.
        screened = distance > (surroundings.barrier_distance or np.inf)
        barrier = np.where(screened, crtn.barrier_correction(paths.screen().path_difference), 0.0)
        change = crtn.distance_correction(paths.slant) + np.fmin(ground, barrier)
        change += angle_term(surroundings.view(paths.slant))
        levels.append(basic + change + crtn.low_flow_correction(_flow(road), paths.slant))
    reflections = crtn.opposite_facade_correction(surroundings.opposite_share)
    return sum_levels(levels, axis=0) + reflections + crtn.FACADE_CORRECTION * surroundings.facade


def _flow(road: StraightRoad) -> Floats:
    return road.emission.flow.sum(axis=(0, 2))


def _carriageways(road: StraightRoad) -> list[_Carriageway]:
    """Return the road as one carriageway, unless its halves lie over 5 m apart or 1 m above each other."""
    parts = []
    half = to_level(0.5)
    for row, feature in enumerate(road.features.to_dict("records")):
        # The emission converted a one-way feature as half of a two-way road.
        shift = half if feature["oneway"] else 0.0
        basic = crtn.from_laeq(sum_levels(road.emission.level[row]) - shift - crtn.TO_REFERENCE) + shift
        whole = _Carriageway(feature["offset"] + feature["width"] / 2, feature["elevation"], basic)
        if feature["median"] <= crtn.MAX_SINGLE_ROAD_MEDIAN or feature["oneway"]:
            parts.append(whole)
            continue
        # Only the climbing half takes the gradient. Our rule: that is the nearer one.
        falling = basic + half - crtn.GRADIENT_CORRECTION * abs(feature["gradient"])
        far_edge = feature["offset"] - feature["median"] / 2
        parts += [whole._replace(level=basic + half), whole._replace(edge=far_edge, level=falling)]
    if len(road.features) == len(parts) == 2:
        near, far = parts
        gap = near.edge - road.features["width"].iloc[0] - far.edge
        if gap <= crtn.MAX_SINGLE_ROAD_MEDIAN and abs(near.elevation - far.elevation) <= 1:
            return [near._replace(level=add_levels(near.level, far.level))]
    return parts


def rls90_levels(road: StraightRoad, distance: Floats, height: Floats, surroundings: Surroundings) -> Floats:
    """Return the mean level [dB(A)] by RLS-90, from the two outer lanes, without the junction penalty K.

    An infinite road takes the formulas for a long straight lane, and a finite one those for sections.
    """
    propagate = _by_sections if surroundings.is_finite else _long_lane
    softness = surroundings.softness(road.method)
    levels = []
    for row, _, source_height in road.lines("centreline"):
        lanes = road.outer_lanes() if len(road.features) == 1 else [road.outer_lanes()[row]]
        for lane in lanes:
            change = propagate(Paths(distance, height, lane, source_height, surroundings), softness)
            emission = road.emission.level[row] - rls90.TO_REFERENCE - to_level(len(lanes))
            levels.append(emission + change[..., None])
    return sum_levels(levels, axis=0) + surroundings.reflection(road.method)


def _long_lane(paths: Paths, softness: float) -> Floats:
    slant = np.maximum(paths.slant, _MIN_DISTANCE)
    source_to_edge, edge_to_receiver, path_difference = paths.screen()
    shadowed = np.where(path_difference > 0, path_difference, np.nan)
    screening = rls90.lane_screening(
        slant, shadowed, rls90.weather_factor(source_to_edge, edge_to_receiver, slant, shadowed)
    )
    ground = softness * rls90.lane_ground_term(slant, paths.mean_height)
    return rls90.lane_distance_term(slant) + np.where(path_difference > 0, -screening, ground)


def _by_sections(paths: Paths, softness: float) -> Floats:
    nearest = np.maximum(paths.slant, _MIN_DISTANCE)
    along, length = paths.rays(nearest)
    slant = np.hypot(nearest, along)
    source_to_edge, edge_to_receiver, path_difference = paths.screen(along)
    shadowed = np.where(path_difference > 0, path_difference, np.nan)
    screening = rls90.section_screening(
        shadowed, rls90.weather_factor(source_to_edge, edge_to_receiver, slant, shadowed)
    )
    ground = softness * rls90.section_ground_term(slant, paths.mean_height)
    change = (
        to_level(length)
        + rls90.section_distance_term(slant)
        + np.where(path_difference > 0, -screening, ground)
    )
    return sum_levels(change)[:, None]
