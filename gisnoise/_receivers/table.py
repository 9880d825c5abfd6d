"""This module builds the table of levels at receivers, compared with their backgrounds and limits."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from geopandas import GeoDataFrame
from numpy.typing import ArrayLike, NDArray

from gisnoise._common.arrays import group_and_rank
from gisnoise._common.diagnostics import Diagnostics, first_few
from gisnoise._common.i18n import Message
from gisnoise._propagation.engine import inside_buildings
from gisnoise._propagation.indicators import is_derived
from gisnoise._propagation.scene.scene import Scene
from gisnoise._read.traffic.model import Scenario
from gisnoise.equations.decibels import add_levels
from gisnoise.equations.limits import limit_period, zone_limit

STOREY_HEIGHT = 3.0
_LEVELS_GIVEN = ("background_day", "background_night", "existing_day", "existing_night")


def by_floor(
    receivers: GeoDataFrame, storey_height: float | NDArray[np.float64] = STOREY_HEIGHT
) -> GeoDataFrame:
    """Return a row for each floor, with its ``height`` [m] and ``floor`` (missing without storeys)."""
    floors = receivers["floors"].to_numpy(float, na_value=np.nan)
    counts = np.where(floors >= 1, floors, 1).astype(int)
    receiver, storey = group_and_rank(counts)
    points = receivers.iloc[receiver].reset_index(drop=True)
    rise = np.broadcast_to(storey_height, len(receivers))[receiver]
    return points.assign(
        floor=pd.Series(storey + 1, dtype="Int64").where(floors[receiver] >= 1),
        height=points["height"].to_numpy(float) + storey * rise,
    )


def has_criteria(points: GeoDataFrame) -> bool:
    """Return whether any point has a zone, a background level or an existing level."""
    return bool((points["zone"] != "").any() or points[list(_LEVELS_GIVEN)].notna().any(axis=None))


def positions(points: GeoDataFrame) -> tuple[NDArray[np.float64], NDArray[np.float64], NDArray[np.float64]]:
    """Return the points' x, y and height above the ground [m]."""
    x, y, height = (np.array(v, float) for v in (points.geometry.x, points.geometry.y, points["height"]))
    return x, y, height


def find_indoors(scene: Scene, points: GeoDataFrame, diagnostics: Diagnostics) -> NDArray[np.bool_]:
    """Return which points lie inside a building, and warn of them by name."""
    inside = np.asarray(inside_buildings(scene, *positions(points)), bool)
    if inside.any():
        names = first_few(points["name"][inside], 50)
        diagnostics.warn(
            Message(
                "These receivers lie inside a building and get no level: {names}. Move each to 1 m in front "
                "of the façade.",
                names=names,
            ),
            layer="receivers",
            geometries=points.geometry[inside],
        )
    return inside


def receiver_table(
    points: GeoDataFrame,
    scenarios: Sequence[Scenario],
    levels: NDArray[np.float64],
    inside: NDArray[np.bool_],
    parts: tuple[NDArray[np.float64], NDArray[np.float64]] | None = None,
) -> pd.DataFrame:
    """Return a row for each point of `by_floor` and each scenario, from `levels` [dB(A)] of that shape.

    The columns from ``zone`` to ``exceedance`` are there if any point has a zone or a background,
    ``existing`` if any has that level, and ``floor`` if any has storeys. `parts` are the levels of the
    ``project`` and of the ``other_roads``.
    """

    def each_scenario(values: pd.Series) -> pd.Series:
        return values.repeat(len(scenarios)).reset_index(drop=True)

    columns = {
        "name": each_scenario(points["name"]),
        "height": each_scenario(points["height"]),
        "scenario": np.tile(np.array([scenario.name for scenario in scenarios], object), len(points)),
        "contribution": levels.ravel(),
    }
    others = np.full(levels.shape, np.nan) if parts is None else parts[1]
    if parts is not None:
        columns |= {"project": parts[0].ravel(), "other_roads": others.ravel()}
    if has_criteria(points):
        columns["zone"] = each_scenario(points["zone"])
        evaluated = _compare_with_limits(points, scenarios, levels, others, inside)
        columns |= {name: values.ravel() for name, values in evaluated.items()}
    if (points.get("background_point", pd.Series([], dtype=object)) != "").any():
        columns["background_point"] = each_scenario(points["background_point"])
    if points["floor"].notna().any():
        columns["floor"] = each_scenario(points["floor"])
    return pd.DataFrame(
        columns | {"x": each_scenario(points.geometry.x), "y": each_scenario(points.geometry.y)}
    )


def add_known(first: ArrayLike, second: ArrayLike) -> NDArray[np.float64]:
    """Add two levels [dB(A)]. A missing one is silent, and the sum is missing only if both are."""
    first, second = np.asarray(first, float), np.asarray(second, float)
    return np.where(np.isnan(first + second), np.fmax(first, second), add_levels(first, second))


def _compare_with_limits(
    points: GeoDataFrame,
    scenarios: Sequence[Scenario],
    levels: NDArray[np.float64],
    others: NDArray[np.float64],
    inside: NDArray[np.bool_],
) -> dict[str, NDArray[np.float64]]:
    limit, background, existing = np.full((3, *levels.shape), np.nan)
    for position, scenario in enumerate(scenarios):
        if not is_derived(scenario):
            time = limit_period(scenario.period)
            if f"limit_{time}" in points:
                limit[:, position] = points[f"limit_{time}"]
            else:
                limit[:, position] = [zone_limit(zone, time) if zone else np.nan for zone in points["zone"]]
            background[:, position] = points[f"background_{time}"]
            existing[:, position] = points[f"existing_{time}"]
    predicted = add_known(levels, background)
    predicted[inside] = np.nan
    # Rounded first, so that the differences are those of the printed figures.
    predicted = predicted.round(2)
    before = np.where(np.isnan(existing), add_known(background, others), existing)
    evaluated = {
        "limit": limit,
        "background": background,
        "predicted": predicted,
        # Without a background the predicted level is incomplete, so it says nothing about the increase.
        "increase": np.where(np.isnan(background), np.nan, predicted - before),
        "exceedance": np.maximum(predicted - limit, 0),
    }
    return evaluated if np.isnan(existing).all() else evaluated | {"existing": existing}
