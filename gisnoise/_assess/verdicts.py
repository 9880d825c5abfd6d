"""How receivers and buildings stand against their limits, in one case: with or without measures.

The grade of an assessment under HJ 2.4.

The windows that meet the indoor limit where the outdoor one is exceeded.
"""

import math
from collections.abc import Collection, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from geopandas import GeoDataFrame
from numpy.typing import NDArray

from gisnoise._common.arrays import Floats
from gisnoise._common.diagnostics import Diagnostics
from gisnoise._read.traffic.model import Scenario
from gisnoise.equations.limits import bedroom_limits, time_of, window_grade
from gisnoise.settings.assessment import AssessmentSettings


@dataclass(frozen=True)
class Outcome:
    """The cases of one assessment have the same rows in `points`, `rows` and `buildings`.

    Attributes
    ----------
    points
        The assessed receivers by floor, with their criteria and their place beside the road. Those of one
        ``target`` are the floors of one receiver.
    table
        The rows of ``receivers.csv``: for each of `points`, every scenario of the run.
    rows
        Those of the roads' scenarios, with ``point``, ``target``, ``floor`` and ``existing``.
    facades
        The same for all points on façades, with ``building``.
    buildings
        From `judge_buildings`.
    """

    points: GeoDataFrame
    table: pd.DataFrame
    rows: pd.DataFrame
    facades: pd.DataFrame
    buildings: pd.DataFrame


def scenario_rows(
    table: pd.DataFrame, points: GeoDataFrame, scenarios: Sequence[Scenario], carried: Sequence[str]
) -> pd.DataFrame:
    """The rows of a `receiver_table` in `scenarios`, with ``point`` and the `carried` columns of `points`."""
    point = np.repeat(np.arange(len(points)), len(table) // max(len(points), 1))
    rows = table.assign(point=point, **{name: points[name].array[point] for name in ("floor", *carried)})
    judged = ["zone", "limit", "background", "existing", "predicted", "increase", "exceedance"]
    rows = rows.assign(**{name: np.nan for name in judged if name not in rows})
    rows["existing"] = rows["existing"].fillna(rows["background"])
    rows["contribution"] = rows["contribution"].round(2)
    rows[["increase", "exceedance"]] = rows[["increase", "exceedance"]].round(2)
    return rows[rows["scenario"].isin([each.name for each in scenarios])].reset_index(drop=True)


def most_exposed(groups: NDArray[np.intp], margins: Floats) -> NDArray[np.intp]:
    """For each group in turn, its point with the greatest of `margins` (points, scenarios) over the limit."""
    worst = np.nan_to_num(margins, nan=-np.inf).max(axis=1, initial=-np.inf)
    order = np.lexsort((-worst, groups))
    return order[np.unique(groups[order], return_index=True)[1]]


def judge_buildings(buildings: GeoDataFrame, facades: pd.DataFrame) -> pd.DataFrame:
    """One row for each building and scenario.

    ``contribution`` and ``predicted`` are those of its loudest point; ``zone``, ``limit`` and ``exceedance``
    those of the point that is worst off. Its ``households`` are spread evenly over its floors, and
    ``households_above`` are those on the ``floors_above`` the limit, rounded up.
    """
    keys = ["building", "scenario"]
    margin = (facades["predicted"] - facades["limit"]).fillna(-np.inf)
    worst = facades.loc[margin.groupby([facades[key] for key in keys], sort=False).idxmax()]
    judged = worst.set_index(keys)[["zone", "limit", "exceedance"]]
    judged = facades.groupby(keys, sort=False)[["contribution", "predicted"]].max().join(judged)
    over = facades[facades["exceedance"] > 0].groupby(keys)["floor"].nunique()
    judged = judged.assign(floors_above=over.reindex(judged.index, fill_value=0).astype(int)).reset_index()
    own = buildings.iloc[judged["building"].to_numpy(int)]
    judged = judged.assign(**{name: own[name].to_numpy() for name in ("name", "floors", "households")})
    share = judged["households"] * judged["floors_above"] / judged["floors"]
    return judged.assign(households_above=np.ceil(share.astype(float).round(6)).astype(int))


def worst_rows(rows: pd.DataFrame, by: str | list[str]) -> pd.Index:
    """The label of the row with the greatest margin over its limit, for each group of ``rows``."""
    margin = (rows["predicted"] - rows["limit"]).fillna(-np.inf)
    keys = [by] if isinstance(by, str) else by
    return pd.Index(margin.groupby([rows[key] for key in keys], sort=False).idxmax(), dtype=int)


@dataclass(frozen=True)
class Grade:
    """`value` is 1 (the most thorough), 2 or 3; `computed` is that before the user raised it.

    `rise` is the greatest increase at a receiver [dB], NaN if none is known. It is `complete` if every
    receiver has a background.
    """

    value: int
    computed: int
    zones: tuple[str, ...]
    rise: float
    complete: bool


def computed_grade(zones: Collection[str], rise: float) -> int:
    """1 for class 0 or a rise over 5 dB; 2 for class 1 or 2, or a rise of 3 to 5 dB; else 3."""
    if "0" in zones or rise > 5:
        return 1
    return 2 if "1" in zones or "2" in zones or rise >= 3 else 3


def find_grade(
    zones: Collection[str], rise: float, complete: bool, wanted: int | None, diagnostics: Diagnostics
) -> Grade:
    """The user's `wanted` grade counts only if it is the more thorough."""
    computed = computed_grade(zones, rise)
    if wanted is not None and wanted > computed:
        diagnostics.warn(
            f"[assessment] has grade = {wanted}, but the results call for grade {computed}, which is used. "
            "The grade can be raised, not lowered.",
            chinese=f"项目文件指定的评价等级（{wanted} 级）低于预测结果对应的等级，已按 {computed} 级评价。",
        )
    value = min(computed, wanted or computed)
    return Grade(value, computed, tuple(sorted(zones)), rise, complete and not math.isnan(rise))


def with_windows(
    rows: pd.DataFrame, scenarios: tuple[Scenario, ...], settings: AssessmentSettings
) -> pd.DataFrame:
    """Add ``indoor_limit`` [dB(A)], ``insulation`` [dB] and ``grade`` ("" where no window is enough)."""
    at_night = {each.name: time_of(each.period) == "night" for each in scenarios}
    limits = [
        settings.indoor_limits.over(bedroom_limits(settings.indoor, zone))[at_night[scenario]]
        for zone, scenario in zip(rows["zone"], rows["scenario"], strict=True)
    ]
    insulation = (rows["predicted"] - np.array(limits, float)).round(2)
    grades = [window_grade(value) or "" for value in insulation]
    return rows.assign(indoor_limit=limits, insulation=insulation, grade=grades)


def needed_windows(
    rows: pd.DataFrame, scenarios: tuple[Scenario, ...], settings: AssessmentSettings
) -> pd.DataFrame:
    """For each point that exceeds a limit, its row of `Outcome.rows` that needs the most insulation."""
    above = rows["point"].isin(rows["point"][rows["exceedance"] > 0]) & rows["predicted"].notna()
    rows = with_windows(rows[above], scenarios, settings)
    return rows.loc[rows.groupby("point")["insulation"].idxmax()]
