"""The level beside a straight road, by whichever propagation the road has.

Where a straight road's level falls to a limit for good.

Refusals and warnings about what a straight road's propagation can take.
"""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from gisnoise._common.arrays import Floats
from gisnoise._common.diagnostics import Diagnostics
from gisnoise._emission.settings import method_label
from gisnoise._straight.foreign import asj_levels, crtn_l10, crtn_levels, rls90_levels
from gisnoise._straight.hj24 import common_levels
from gisnoise._straight.road import OPEN_FIELD, StraightRoad, Surroundings
from gisnoise.equations.decibels import sum_levels
from gisnoise.equations.limits import MAX_COMPLIANCE_DISTANCE, ZONE_LIMITS, zone_limit
from gisnoise.errors import InputError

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
    own = road.propagation == "own"
    return method_label(road.method, road.emission.variant, own_propagation=own).render(language)


def _columns(distance: ArrayLike, height: ArrayLike) -> tuple[Floats, Floats]:
    distances, heights = np.broadcast_arrays(np.asarray(distance, float), np.asarray(height, float))
    return distances.reshape(-1, 1), heights.reshape(-1, 1)


# Upper floors are loudest some way out, so the search runs over all distances, 2 % apart.
_SEARCHED = np.append(0.0, np.geomspace(1.0, MAX_COMPLIANCE_DISTANCE, 430))
_HALVINGS = 12


def compliance_distances(
    road: StraightRoad, limits: ArrayLike, height: float = 1.2, surroundings: Surroundings = OPEN_FIELD
) -> Floats:
    """From the centreline [m], rounded up to 0.1, for `limits` [dB(A)] of shape (any number, scenarios).

    It is 0 where a limit is met everywhere, and inf where it is still exceeded at `MAX_COMPLIANCE_DISTANCE`.
    """
    limit = np.asarray(limits, float).reshape(-1, len(road.scenarios))
    exceeded = total_levels(road, _SEARCHED, height, surroundings)[:, None] > limit
    last = len(_SEARCHED) - 1 - exceeded[::-1].argmax(axis=0)
    near, far = _SEARCHED[last], _SEARCHED[np.minimum(last + 1, len(_SEARCHED) - 1)]
    for _ in range(_HALVINGS):
        middle = (near + far) / 2
        levels = total_levels(road, middle, height, surroundings).reshape(*limit.shape, -1)
        over = levels.diagonal(axis1=1, axis2=2) > limit
        near, far = np.where(over, middle, near), np.where(over, far, middle)
    return np.select([exceeded[-1], exceeded.any(axis=0)], [np.inf, np.ceil(far * 10) / 10], 0.0)


def compliance_table(
    road: StraightRoad, heights: ArrayLike = 1.2, surroundings: Surroundings = OPEN_FIELD
) -> pd.DataFrame:
    """One row for each scenario, height and class of GB 3096-2008.

    The columns are ``scenario``, ``height``, ``zone``, ``limit``, and `compliance_distances` as
    ``from_centreline`` and ``from_boundary`` [m]. The latter is 0 where the limit is met at the red line.
    """
    limits = np.array([[zone_limit(zone, each.period) for each in road.scenarios] for zone in ZONE_LIMITS])
    found = {
        height: compliance_distances(road, limits, height, surroundings)
        for height in np.atleast_1d(np.asarray(heights, float)).tolist()
    }
    table = pd.DataFrame(
        [
            (scenario.name, height, zone, limits[row, column], distances[row, column])
            for column, scenario in enumerate(road.scenarios)
            for height, distances in found.items()
            for row, zone in enumerate(ZONE_LIMITS)
        ],
        columns=["scenario", "height", "zone", "limit", "from_centreline"],
    )
    beyond = np.maximum(table["from_centreline"] - road.boundary, 0.0)
    return table.assign(from_boundary=np.ceil(np.round(beyond * 10, 6)) / 10)


# The propagations that have each term.
_TERMS = {
    "equivalent": ("hj2.4",),
    "facade": ("crtn",),
    "opposite_share": ("crtn",),
    "street_height": ("hj2.4", "rls90"),
    "junction_distance": ("hj2.4", "rls90", "asj2008"),
}


def check_terms(road: StraightRoad, surroundings: Surroundings) -> None:
    """Refuse surroundings that the road's propagation would ignore."""
    name = str(road.method.emission) if road.propagation == "own" else "hj2.4"
    if road.propagation == "own" and name not in OWN_PROPAGATION:
        raise InputError(
            f"Only {', '.join(OWN_PROPAGATION)} have their own propagation. "
            "Choose one of them as the emission."
        )
    for term in surroundings.model_dump(exclude_defaults=True):
        if name not in _TERMS.get(term, (name,)):
            raise InputError(
                f"The propagation of {name} has no term for `{term}`. Leave it out, or use that of "
                f"{' or '.join(_TERMS[term])}."
            )


def warn_of_geometry(
    road: StraightRoad, distance: Floats, height: Floats, surroundings: Surroundings, diagnostics: Diagnostics
) -> None:
    """Say where the receivers or the road lie outside what the formulas describe."""
    if distance.min() < road.edge:
        diagnostics.warn(
            f"Distances run from the centreline, so those under {road.edge:g} m lie on the road itself.",
            chinese=f"距离自道路中心线起算，小于 {road.edge:g} m 的预测点位于路面范围内。",
        )
    if (surroundings.barrier_distance or np.inf) < road.edge:
        diagnostics.warn(
            "barrier_distance runs from the centreline, "
            f"so under {road.edge:g} m the wall stands on the road "
            "and screens only the traffic behind it.",
            chinese=f"声屏障距离自道路中心线起算，小于 {road.edge:g} m 时位于路面内，仅遮挡其后方车道。",
        )
    if road.features["elevation"].any():
        diagnostics.warn(
            "The road lies above or below the ground. These are open-field levels, without the screening by "
            "its shoulders, deck or slopes that a map counts.",
            chinese="道路与地面存在高差；本结果为空旷条件下的声级，未计路肩、桥面或路堑边坡的遮挡。",
        )
    if road.method.reflections != "off" and not surroundings.street_height:
        diagnostics.warn(
            "Street reflections are left out: a straight road needs street_height and street_width for them.",
            chinese="未给出两侧建筑物的高度和间距，本结果未计反射声修正。",
        )
    if road.method.junctions and surroundings.junction_distance is None:
        diagnostics.warn(
            "Junctions are left out: a straight road needs junction_distance for them.",
            chinese="未给出距交叉路口的距离，本结果未计交叉路口修正。",
        )
    own = road.method.emission if road.propagation == "own" else None
    if own == "crtn" and not (distance.min() >= road.edge + 4 and distance.max() <= road.edge + 300):
        diagnostics.warn(
            "CRTN 1988 is stated for 4 to 300 m from the road's edge. Nearer receivers get the level at 4 m.",
            chinese="CRTN 1988 适用于距路边 4～300 m 的范围，不足 4 m 的按 4 m 计。",
        )
    if own == "asj2008" and surroundings.softness(road.method):
        ground = road.method.asj2008.ground
        diagnostics.warn(
            f"ASJ's own ground term, here for {ground}, is unchecked against the model's text and can exceed "
            "15 dB near the ground. Hard ground gives the cautious level.",
            chinese=f"ASJ 模型的地面衰减（{ground}）未与原文核对，近地面处可超过 15 dB；"
            "按坚实地面计算的结果偏保守。",
        )
    if own == "asj2008" and (distance.max() > road.edge + 200 or height.max() > 12):
        diagnostics.warn(
            "ASJ RTN-Model 2008 is verified to 200 m from the road and 12 m high, "
            "and some receivers lie beyond.",
            chinese="ASJ RTN-Model 2008 的验证范围为距道路 200 m、高 12 m 以内，部分预测点超出该范围。",
        )
