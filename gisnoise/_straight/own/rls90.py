"""RLS-90 in full: its long straight road, or its sections where the road is finite."""

import numpy as np

from gisnoise._arrays import Floats
from gisnoise._equations import rls90
from gisnoise._equations.decibels import sum_levels, to_level
from gisnoise._straight.paths import Paths
from gisnoise._straight.road import StraightRoad
from gisnoise._straight.surroundings import Surroundings

_LEAST_DISTANCE = 1.0  # [m]; keeps a receiver on the lane finite


def rls90_levels(road: StraightRoad, distance: Floats, height: Floats, surroundings: Surroundings) -> Floats:
    """The mean level, from the two outer lanes. It leaves out the junction penalty K."""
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
    slant = np.maximum(paths.slant, _LEAST_DISTANCE)
    before, after, detour = paths.screen()
    cut = np.where(detour > 0, detour, np.nan)
    screening = rls90.lane_screening(slant, cut, rls90.weather_factor(before, after, slant, cut))
    ground = softness * rls90.lane_ground_term(slant, paths.mean_height)
    return rls90.lane_distance_term(slant) + np.where(detour > 0, -screening, ground)


def _by_sections(paths: Paths, softness: float) -> Floats:
    nearest = np.maximum(paths.slant, _LEAST_DISTANCE)
    along, length = paths.rays(nearest)
    slant = np.hypot(nearest, along)
    before, after, detour = paths.screen(along)
    cut = np.where(detour > 0, detour, np.nan)
    screening = rls90.section_screening(cut, rls90.weather_factor(before, after, slant, cut))
    ground = softness * rls90.section_ground_term(slant, paths.mean_height)
    change = to_level(length) + rls90.section_distance_term(slant) + np.where(detour > 0, -screening, ground)
    return sum_levels(change)[:, None]
