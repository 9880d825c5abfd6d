"""The level beside a straight road, by whichever propagation the road has."""

import numpy as np
from numpy.typing import ArrayLike

from gisnoise._arrays import Floats
from gisnoise._emission.settings import PROPAGATION_WORDS
from gisnoise._equations.decibels import sum_levels
from gisnoise._straight.common import common_levels
from gisnoise._straight.own.asj2008 import asj_levels
from gisnoise._straight.own.crtn import crtn_l10, crtn_levels
from gisnoise._straight.own.rls90 import rls90_levels
from gisnoise._straight.road import Propagation, StraightRoad
from gisnoise._straight.surroundings import OPEN_FIELD, Surroundings

OWN_PROPAGATION = {"crtn": crtn_levels, "rls90": rls90_levels, "asj2008": asj_levels}


def class_levels(
    road: StraightRoad, distance: ArrayLike, height: ArrayLike = 1.2, surroundings: Surroundings = OPEN_FIELD
) -> Floats:
    """LAeq [dB(A)] of shape (receivers, scenarios, classes); −inf without traffic.

    `distance` [m] is from the centreline and `height` [m] above the ground. They broadcast to one axis.
    """
    propagate = OWN_PROPAGATION[str(road.method.emission)] if road.propagation == "own" else common_levels
    return propagate(road, *_columns(distance, height), surroundings)


def total_levels(
    road: StraightRoad, distance: ArrayLike, height: ArrayLike = 1.2, surroundings: Surroundings = OPEN_FIELD
) -> Floats:
    """`class_levels` summed, of shape (receivers, scenarios)."""
    return sum_levels(class_levels(road, distance, height, surroundings))


def native_levels(
    road: StraightRoad, distance: ArrayLike, height: ArrayLike, surroundings: Surroundings
) -> dict[str, Floats]:
    """What a model's own propagation gives besides LAeq: CRTN's ``l10``, or RLS-90's ``rating`` level."""
    distances, heights = _columns(distance, height)
    if road.propagation == "own" and road.method.emission == "crtn":
        return {"l10": crtn_l10(road, distances, heights, surroundings)}
    if (
        road.propagation == "own"
        and road.method.emission == "rls90"
        and surroundings.junction_distance is not None
    ):
        return {
            "rating": total_levels(road, distance, height, surroundings) + surroundings.junction(distances)
        }
    return {}


def road_label(road: StraightRoad, language: str = "en") -> str:
    """The name of the road's method, for results."""
    label = road.emission.chinese_label if language == "zh" else road.emission.label
    return with_propagation(label, road.propagation, language)


def with_propagation(label: str, propagation: Propagation, language: str) -> str:
    """An emission's label, which names HJ 2.4's propagation, made true for this one."""
    own = {"en": " with its own propagation", "zh": " 源强及其自身的传播计算"}[language]
    return label.replace(PROPAGATION_WORDS[language], own) if propagation == "own" else label


def _columns(distance: ArrayLike, height: ArrayLike) -> tuple[Floats, Floats]:
    distances, heights = np.broadcast_arrays(np.asarray(distance, float), np.asarray(height, float))
    return distances.reshape(-1, 1), heights.reshape(-1, 1)
