"""Levels and compliance distances beside a straight road, and the checks of what its formulas can take."""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from gisnoise._common.arrays import Floats
from gisnoise._common.diagnostics import Diagnostics
from gisnoise._common.i18n import Message, join_list
from gisnoise._emission.registry import chosen_model
from gisnoise._straight.foreign import asj_levels, crtn_l10, crtn_levels, rls90_levels
from gisnoise._straight.hj24 import common_levels
from gisnoise._straight.road import OPEN_FIELD, StraightRoad, Surroundings
from gisnoise.equations.decibels import sum_levels
from gisnoise.equations.limits import MAX_COMPLIANCE_DISTANCE, ZONE_LIMITS, zone_limit
from gisnoise.errors import InputError

OWN_PROPAGATION = {"crtn": crtn_levels, "rls90": rls90_levels, "asj2008": asj_levels}
# The propagations that have each term.
_TERMS = {
    "equivalent": ("hj2.4",),
    "facade": ("crtn",),
    "opposite_share": ("crtn",),
    "street_height": ("hj2.4", "rls90"),
    "junction_distance": ("hj2.4", "rls90", "asj2008"),
}
# Upper floors are loudest some way out, so the search runs over all distances, 2 % apart.
_SEARCH_DISTANCES = np.append(0.0, np.geomspace(1.0, MAX_COMPLIANCE_DISTANCE, 430))
_BISECTIONS = 12


def class_levels(
    road: StraightRoad, distance: ArrayLike, height: ArrayLike = 1.2, surroundings: Surroundings = OPEN_FIELD
) -> Floats:
    """Return LAeq [dB(A)] of shape (receivers, scenarios, classes), which is −inf without traffic.

    `distance` [m] is from the centreline and `height` [m] above the ground. They broadcast to one axis.
    """
    if road.needs_engine:
        from gisnoise._straight.engine import engine_levels

        return engine_levels(road, *_columns(distance, height), surroundings)
    propagate = OWN_PROPAGATION[str(road.method.emission)] if road.propagation == "own" else common_levels
    return propagate(road, *_columns(distance, height), surroundings)


def total_levels(
    road: StraightRoad, distance: ArrayLike, height: ArrayLike = 1.2, surroundings: Surroundings = OPEN_FIELD
) -> Floats:
    """Return LAeq [dB(A)] of all classes together, of shape (receivers, scenarios)."""
    return sum_levels(class_levels(road, distance, height, surroundings))


def native_levels(
    road: StraightRoad, distance: ArrayLike, height: ArrayLike, surroundings: Surroundings
) -> dict[str, Floats]:
    """Return the national indicator of a model's own propagation: CRTN's ``l10`` or RLS-90's ``rating``."""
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


def _columns(distance: ArrayLike, height: ArrayLike) -> tuple[Floats, Floats]:
    distances, heights = np.broadcast_arrays(np.asarray(distance, float), np.asarray(height, float))
    return distances.reshape(-1, 1), heights.reshape(-1, 1)


def compliance_distances(
    road: StraightRoad, limits: ArrayLike, height: float = 1.2, surroundings: Surroundings = OPEN_FIELD
) -> Floats:
    """Return the distances from the centreline beyond which `limits` are met [m], rounded up to 0.1.

    `limits` [dB(A)] has the shape (any number, scenarios). The distance is 0 where a limit is met everywhere,
    and inf where it is still exceeded at `MAX_COMPLIANCE_DISTANCE`.
    """
    limit = np.asarray(limits, float).reshape(-1, len(road.scenarios))
    excess = total_levels(road, _SEARCH_DISTANCES, height, surroundings)[:, None] - limit
    exceeded = excess > 0
    last = len(_SEARCH_DISTANCES) - 1 - exceeded[::-1].argmax(axis=0)
    near, far = _SEARCH_DISTANCES[last], _SEARCH_DISTANCES[np.minimum(last + 1, len(_SEARCH_DISTANCES) - 1)]
    if road.needs_engine:  # each call builds a scene, and the steps are short enough to interpolate
        ends = np.take_along_axis(excess, np.stack([last, np.minimum(last + 1, len(excess) - 1)]), axis=0)
        falls = np.isfinite(ends).all(axis=0) & (ends[0] > ends[1])
        above, below = np.where(falls, ends[0], 1.0), np.where(falls, ends[1], 0.0)
        far = near + (far - near) * above / (above - below)
    for _ in range(0 if road.needs_engine else _BISECTIONS):
        middle = (near + far) / 2
        levels = total_levels(road, middle, height, surroundings).reshape(*limit.shape, -1)
        over = levels.diagonal(axis1=1, axis2=2) > limit
        near, far = np.where(over, middle, near), np.where(over, far, middle)
    return np.select([exceeded[-1], exceeded.any(axis=0)], [np.inf, np.ceil(far * 10) / 10], 0.0)


def compliance_table(
    road: StraightRoad, heights: ArrayLike = 1.2, surroundings: Surroundings = OPEN_FIELD
) -> pd.DataFrame:
    """Return the compliance distances, with one row for each scenario, height and class of GB 3096-2008.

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


def check_terms(road: StraightRoad, surroundings: Surroundings) -> None:
    """Refuse surroundings that the road's propagation would ignore."""
    if road.needs_engine:
        _check_engine_terms(road, surroundings)
    name = str(road.method.emission) if road.propagation == "own" else "hj2.4"
    if road.propagation == "own" and road.emission.from_power.any():
        raise InputError(
            Message("A model's own propagation needs traffic, and this road has a given sound power.")
        )
    if road.propagation == "own" and name not in OWN_PROPAGATION:
        raise InputError(
            Message(
                "Only {models} have their own propagation. Choose one of them as the emission.",
                models=join_list(OWN_PROPAGATION),
            )
        )
    for term in surroundings.model_dump(exclude_defaults=True):
        if name not in _TERMS.get(term, (name,)):
            raise _no_term(name, term)


def _check_engine_terms(road: StraightRoad, surroundings: Surroundings) -> None:
    method = road.method
    if surroundings.equivalent or (surroundings.angle or 180) < 180:
        raise InputError(
            Message(
                "`angle` and `equivalent` are for HJ 2.4 without reflections. Leave them out; "
                "`length` gives a finite road."
            )
        )
    if surroundings.street_height and not method.reflection_order:
        raise InputError(
            Message(
                'Under propagation = "{method}" a street needs reflections. Set reflection_order = 2.',
                method=method.propagation,
            )
        )
    is_simple = (method.propagation, method.ground_formula) == ("iso9613-2", "simple")
    lacks = {
        "soft_share": method.propagation == "rls19" or is_simple,
        "junction_distance": method.propagation != "hj2.4" and not chosen_model(method).own_junctions,
        "facade": True,
        "opposite_share": True,
    }
    for term in surroundings.model_dump(exclude_defaults=True):
        if lacks.get(term):
            raise _no_term(method.propagation, term)


def _no_term(name: str, term: str) -> InputError:
    return InputError(
        Message(
            "The propagation of {name} has no term for `{term}`. Leave it out, or use that of {others}.",
            name=name,
            term=term,
            others=join_list(_TERMS.get(term, ("hj2.4",)), "or"),
        )
    )


def warn_of_geometry(
    road: StraightRoad, distance: Floats, height: Floats, surroundings: Surroundings, diagnostics: Diagnostics
) -> None:
    """Say where the receivers or the road lie outside what the formulas describe."""
    if distance.min() < road.edge:
        diagnostics.warn(
            Message(
                "Distances are measured from the centreline, so those under {edge:g} m lie on the road "
                "itself.",
                edge=road.edge,
            )
        )
    if (surroundings.barrier_distance or np.inf) < road.edge:
        diagnostics.warn(
            Message(
                "barrier_distance is measured from the centreline, so under {edge:g} m the barrier stands "
                "on the road and screens only the traffic behind it.",
                edge=road.edge,
            )
        )
    if road.needs_engine:
        from gisnoise._straight.engine import warn_of_unused_settings

        warn_of_unused_settings(road, diagnostics)
    if road.needs_engine and distance.max() > (front := (surroundings.street_width or np.inf) / 2):
        diagnostics.warn(
            Message(
                "With reflections, the street's buildings also screen. Distances over {front:g} m lie "
                "inside them, where there is no level, or behind them.",
                front=front,
            )
        )
    if road.features["elevation"].any() and not road.needs_engine:
        diagnostics.warn(
            Message(
                "The road lies above or below the ground. These are open-field levels, without the "
                "screening by its shoulders, deck or slopes that a map includes."
            )
        )
    if road.method.reflections != "off" and not road.needs_engine and not surroundings.street_height:
        diagnostics.warn(
            Message(
                "Street reflections are left out: a straight road needs street_height and street_width "
                "for them."
            )
        )
    if road.method.junctions and surroundings.junction_distance is None:
        diagnostics.warn(Message("Junctions are left out: a straight road needs junction_distance for them."))
    own = road.method.emission if road.propagation == "own" else None
    if own == "crtn" and not (distance.min() >= road.edge + 4 and distance.max() <= road.edge + 300):
        diagnostics.warn(
            Message(
                "CRTN 1988 is valid for 4 to 300 m from the road's edge. Nearer receivers get the level at "
                "4 m."
            )
        )
    if own == "asj2008" and surroundings.softness(road.method):
        diagnostics.warn(
            Message(
                "ASJ's own ground term, here for {ground}, has not been checked against the model's text "
                "and can exceed 15 dB near the ground. Hard ground gives the conservative level.",
                ground=road.method.asj2008.ground,
            )
        )
    if own == "asj2008" and (distance.max() > road.edge + 200 or height.max() > 12):
        diagnostics.warn(
            Message(
                "ASJ RTN-Model 2008 is verified to 200 m from the road and 12 m high, "
                "and some receivers lie beyond."
            )
        )
