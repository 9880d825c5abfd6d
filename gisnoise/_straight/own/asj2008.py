"""ASJ RTN-Model 2008 in full: a sum over point sources along each lane."""

import numpy as np

from gisnoise._arrays import Floats
from gisnoise._emission.registry import chosen_model
from gisnoise._emission.vocabulary import surface_names
from gisnoise._equations import asj
from gisnoise._equations.decibels import sum_levels, to_level
from gisnoise._straight.paths import Paths
from gisnoise._straight.road import StraightRoad
from gisnoise._straight.surroundings import Surroundings

_LEAST_DISTANCE = 1.0  # [m]; keeps a receiver on the lane finite


def asj_levels(road: StraightRoad, distance: Floats, height: Floats, surroundings: Surroundings) -> Floats:
    """LAeq with the model's diffraction, ground and air terms. The lanes share the flow equally."""
    surfaces = surface_names(chosen_model(road.method))
    levels = []
    for row, lanes, source_height in road.lines("lanes"):
        porous = surfaces.get(road.features["surface"].iloc[row].strip().casefold(), "dense") != "dense"
        factor = asj.diffraction_factor(porous, road.method.asj2008.surface_age)
        power = road.emission.level[row] - asj.POWER_TO_LEVEL - to_level(len(lanes))
        for lane in lanes:
            paths = Paths(distance, height, lane, source_height, surroundings)
            nearest = np.maximum(paths.slant, _LEAST_DISTANCE)
            along, length = paths.rays(nearest)
            slant, detour = np.hypot(nearest, along), paths.screen(along).detour
            change = asj.point_level(to_level(length), slant) + asj.air_correction(slant)
            change += np.nan_to_num(asj.diffraction_correction(detour, factor))
            change += _ground(road, paths, slant, detour > 0)
            levels.append(power + sum_levels(change)[:, None, None])
    return sum_levels(levels, axis=0)


def _ground(road: StraightRoad, paths: Paths, slant: Floats, shadow: np.ndarray) -> Floats:
    """Over the soft ground that ends at the receiver. In a wall's shadow that is a stretch on either side."""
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
    return np.maximum(correction, -asj.MOST_GROUND_LOSS)
