"""This module compares receivers and buildings with their limits.

It also finds the grade of the assessment under HJ 2.4, and the windows that meet the indoor limit.
"""

import math
from collections.abc import Collection, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
import shapely
from geopandas import GeoDataFrame
from numpy.typing import NDArray

from gisnoise._assess.variants import Measure
from gisnoise._common.arrays import Floats
from gisnoise._common.diagnostics import Diagnostics
from gisnoise._common.i18n import Message
from gisnoise._read.traffic.model import Scenario
from gisnoise._receivers.table import add_known
from gisnoise._receivers.uses import indoor_limits
from gisnoise.equations.limits import limit_period, window_grade
from gisnoise.settings.assessment import AssessmentSettings

# A smaller change of level is neither credited to a measure nor booked to the project [dB].
MIN_CREDIT = 1.0
# Measures this much farther than a receiver's nearest one still act on it [m].
_NEAR_TOLERANCE, _MAX_NEAR = 50.0, 3


@dataclass(frozen=True)
class Evaluation:
    """This holds the levels of one case. All cases have the same rows in `points`, `rows` and `buildings`.

    Attributes
    ----------
    points
        The assessed receivers by floor, with their criteria and their place beside the road. Those of one
        ``target`` are the floors of one receiver.
    table
        The rows of ``receivers.csv``: for each of `points`, every scenario of the run.
    rows
        Those of the roads' scenarios, from `scenario_rows`, with ``target``.
    facades
        The same for all points on façades, with ``building``.
    buildings
        From `evaluate_buildings`.
    listing
        `table` with each row's position beside the road, as ``receivers.csv`` has it.
    """

    points: GeoDataFrame
    table: pd.DataFrame
    rows: pd.DataFrame
    facades: pd.DataFrame
    buildings: pd.DataFrame
    listing: pd.DataFrame


def _without_project(rows: pd.DataFrame) -> pd.Series:
    return pd.Series(add_known(rows["background"], rows["other_roads"]), rows.index).round(2)


def due_to_project(rows: pd.DataFrame, limit: pd.Series) -> pd.Series:
    """Return the rows in which a level above `limit` [dB(A)] would be booked to the project."""
    without = _without_project(rows)
    return (rows["contribution"] > limit) | (rows["predicted"] - without >= MIN_CREDIT) | ~(without > limit)


def scenario_rows(
    table: pd.DataFrame, points: GeoDataFrame, scenarios: Sequence[Scenario], carried: Sequence[str]
) -> pd.DataFrame:
    """Return a `receiver_table`'s rows in `scenarios`, with ``point`` and the points' `carried` columns.

    Here ``contribution`` is that of the project's roads alone, and ``other_roads`` is the rest. ``existing``
    is the measured level, or else the level without the project. ``background_exceeds`` where that level,
    from the background and the other roads, is above the limit. An exceedance is then ``booked`` to the
    project only if the project alone exceeds the limit too, or raises the level by `MIN_CREDIT`. ``margin``
    is the predicted level minus the limit, and NaN where nothing is assessed.
    """
    point = np.repeat(np.arange(len(points)), len(table) // max(len(points), 1))
    own = {name: points[name].array[point] for name in ("floor", "use", *carried)}
    rows = table.assign(point=point, **own)
    compared = ("zone", "limit", "background", "existing", "predicted", "increase", "exceedance")
    rows = rows.assign(**{name: np.nan for name in (*compared, "other_roads") if name not in rows})
    rows["background_point"] = rows["background_point"].fillna("") if "background_point" in rows else ""
    if "project" in rows:
        rows["contribution"] = rows.pop("project")
    without = _without_project(rows)
    rows["existing"] = rows["existing"].fillna(without.where(rows["background"].notna()))
    rows["background_exceeds"] = without > rows["limit"]
    rows["margin"] = rows["predicted"] - rows["limit"]
    rows["booked"] = (rows["exceedance"] > 0) & due_to_project(rows, rows["limit"])
    rounded = ["contribution", "other_roads", "increase", "exceedance"]
    rows[rounded] = rows[rounded].round(2)
    return rows[rows["scenario"].isin([each.name for each in scenarios])].reset_index(drop=True)


def most_exposed(groups: NDArray[np.intp], margins: Floats) -> NDArray[np.intp]:
    """Return the index of each group's point with the greatest of `margins` (points, scenarios) [dB]."""
    worst = np.nan_to_num(margins, nan=-np.inf).max(axis=1, initial=-np.inf)
    order = np.lexsort((-worst, groups))
    return order[np.unique(groups[order], return_index=True)[1]]


def evaluate_buildings(buildings: GeoDataFrame, facades: pd.DataFrame) -> pd.DataFrame:
    """Return one row for each building and scenario.

    ``contribution`` and ``predicted`` are those of its loudest point. ``zone``, ``limit`` and ``exceedance``
    are those of the point that is highest relative to its limit. Its ``households`` are spread evenly over
    its floors, and ``households_above`` are those on the ``floors_above`` the limit, rounded up.
    """
    keys = ["building", "scenario"]
    worst = facades.loc[worst_rows(facades, *keys)]
    evaluated = worst.set_index(keys)[["zone", "limit", "exceedance", "use"]]
    greatest = ["contribution", "predicted", "other_roads", "background_exceeds", "booked"]
    evaluated = facades.groupby(keys, sort=False)[greatest].max().join(evaluated)
    over = facades[facades["exceedance"] > 0].groupby(keys)["floor"].nunique()
    evaluated = evaluated.assign(
        floors_above=over.reindex(evaluated.index, fill_value=0).astype(int)
    ).reset_index()
    own = buildings.iloc[evaluated["building"].to_numpy(int)]
    evaluated = evaluated.assign(
        **{name: own[name].to_numpy() for name in ("name", "floors", "households", "residents")}
    )
    share = evaluated["households"] * evaluated["floors_above"] / evaluated["floors"]
    return evaluated.assign(households_above=np.ceil(share.astype(float).round(6)).astype(int))


def worst_rows(rows: pd.DataFrame, *keys: str) -> pd.Index:
    """Return the label of the row that is highest relative to its limit, for each group of `rows`."""
    margin = rows["margin"].fillna(-np.inf)
    return pd.Index(margin.groupby([rows[key] for key in keys], sort=False).idxmax(), dtype=int)


@dataclass(frozen=True)
class Grade:
    """The grade's `value` is 1 (the most thorough), 2 or 3. `computed` is that before the user raised it.

    `increase` is the greatest increase at a receiver [dB], or NaN if none is known. It is `complete` if every
    receiver has a background level.
    """

    value: int
    computed: int
    zones: tuple[str, ...]
    increase: float
    complete: bool


def computed_grade(zones: Collection[str], increase: float) -> int:
    """Return 1 for class 0 or an increase over 5 dB, 2 for class 1 or 2 or from 3 dB, and otherwise 3."""
    if "0" in zones or increase > 5:
        return 1
    return 2 if "1" in zones or "2" in zones or increase >= 3 else 3


def find_grade(
    zones: Collection[str], increase: float, complete: bool, wanted: int | None, diagnostics: Diagnostics
) -> Grade:
    """Return the grade. The user's `wanted` grade applies only if it is more thorough."""
    computed = computed_grade(zones, increase)
    if wanted is not None and wanted > computed:
        diagnostics.warn(
            Message(
                "[assessment] has grade = {wanted}, but the results require grade {computed}, which is "
                "used. The grade can be raised, not lowered.",
                wanted=wanted,
                computed=computed,
            )
        )
    value = min(computed, wanted or computed)
    return Grade(value, computed, tuple(sorted(zones)), increase, complete and not math.isnan(increase))


def with_windows(
    rows: pd.DataFrame, scenarios: tuple[Scenario, ...], settings: AssessmentSettings
) -> pd.DataFrame:
    """Add ``indoor_limit`` [dB(A)], ``insulation`` [dB] and ``grade`` ("" where no window is enough)."""
    at_night = {each.name: limit_period(each.period) == "night" for each in scenarios}
    limits = [
        indoor_limits(zone, use, settings)[at_night[scenario]]
        for zone, use, scenario in zip(rows["zone"], rows["use"], rows["scenario"], strict=True)
    ]
    insulation = (rows["predicted"] - np.array(limits, float)).round(2)
    grades = [window_grade(value) or "" for value in insulation]
    return rows.assign(indoor_limit=limits, insulation=insulation, grade=grades)


def needed_windows(
    rows: pd.DataFrame, scenarios: tuple[Scenario, ...], settings: AssessmentSettings
) -> pd.DataFrame:
    """Return the row that needs the most insulation, for each point whose exceedance is the project's."""
    above = rows["point"].isin(rows["point"][rows["booked"]]) & rows["margin"].notna()
    rows = with_windows(rows[above], scenarios, settings)
    return rows.loc[rows.groupby("point")["insulation"].idxmax()]


def credited_measures(measures: Sequence[Measure], point: shapely.Point, effect: float) -> list[Measure]:
    """Return the measures nearest to a point, or none if they lower it by less than `MIN_CREDIT` [dB]."""
    if not measures or not effect >= MIN_CREDIT:
        return []
    distance = shapely.distance([each.line for each in measures], point)
    nearest = np.argsort(distance, kind="stable")[:_MAX_NEAR]
    return [measures[i] for i in nearest if distance[i] <= distance.min() + _NEAR_TOLERANCE]
