"""The tables, warnings and files of a barrier design."""

from typing import Any

import numpy as np
import pandas as pd
from geopandas import GeoDataFrame

from gisnoise._common.diagnostics import Diagnostics, first_few
from gisnoise._mapping.job import Job
from gisnoise._mapping.points import RECEIVERS
from gisnoise._output.folder import OutputFolder
from gisnoise._output.geopackage import write_layer
from gisnoise._output.tables import write_csv
from gisnoise._read.layers.chainage import format_chainage

LAYER, WALLS, UNHELPED = "barriers.gpkg", "barriers.csv", "unhelped.csv"
NAMES = (LAYER, WALLS, UNHELPED, RECEIVERS)

_REASONS = {
    "background": ("the background alone reaches the limit", "背景值已达到或超过限值"),
    "height": ("walls of up to {height:g} m are too low", "高度不超过 {height:g} m 的声屏障不足以达标"),
    "reach": (
        "too much sound is left behind walls of any height, or arrives where none may stand",
        "任意高度的声屏障均不足以达标，或噪声来自无法设置声屏障的路段",
    ),
}


def compare(before: pd.DataFrame, after: pd.DataFrame, reasons: np.ndarray) -> pd.DataFrame:
    """The receivers' table `after`, with the effect of the walls. `reasons` has one for each row, or NaN."""
    status = np.select(
        [
            after["limit"].isna() | after["predicted"].isna(),
            (after["exceedance"] > 0) & pd.notna(reasons),
            after["exceedance"] > 0,
            before["exceedance"] > 0,
        ],
        ["", "unhelped", "exceeds", "cured"],
        "within",
    )
    reduction = before["contribution"].round(2) - after["contribution"].round(2)
    table = after.assign(before=before["contribution"], reduction=reduction, status=status)
    return table[[*table.columns.drop("method"), "method"]]


def warn_of_the_rest(receivers: pd.DataFrame, diagnostics: Diagnostics) -> None:
    """Name what still exceeds a limit although a wall might help, as in a scenario left out of the design."""
    rest = receivers[receivers["status"] == "exceeds"]
    if len(rest):
        names, scenarios = first_few(rest["name"], 20), first_few(rest["scenario"])
        diagnostics.warn(
            f"With the walls, these receivers still exceed their limits in {scenarios}: {names}.",
            chinese=f"设置声屏障后，以下预测点在情景 {scenarios} 下仍然超标：{names}。",
        )


def explain(unhelped: pd.DataFrame, points: GeoDataFrame, receivers: pd.DataFrame, job: Job) -> pd.DataFrame:
    """Each unhelped point with its worst scenario's levels. Warns of them, reason by reason."""
    names = [scenario.name for scenario in job.scenarios]
    rows = receivers.iloc[
        unhelped.index * len(names) + np.array([*map(names.index, unhelped["scenario"])], int)
    ]
    own = points.iloc[unhelped.index]
    highest = max(job.project.design.offer)
    words = {reason: [text.format(height=highest) for text in texts] for reason, texts in _REASONS.items()}
    table = pd.DataFrame(
        {
            **{name: own[name].array for name in ("name", "floor", "height")},
            **{
                name: rows[name].array
                for name in ("scenario", "limit", "background", "predicted", "exceedance")
            },
            **{name: unhelped[name].array for name in ("reason", "least", "height_needed")},
            "explanation": [words[reason][job.project.language == "zh"] for reason in unhelped["reason"]],
        }
    )
    for reason, group in table.groupby("reason"):
        english, chinese = words[str(reason)]
        job.run.diagnostics.warn(
            f"No wall can bring these receivers within their limits, since {english}: "
            f"{_listed(group, '{} (floor {})')}.",
            chinese=f"以下预测点无法通过声屏障达标（{chinese}）：{_listed(group, '{}（{} 层）')}。",
            layer="receivers",
            geometries=own.geometry.iloc[group.index],
        )
    return table


def _listed(points: pd.DataFrame, pattern: str) -> str:
    floors = {
        name: own.dropna().astype(int).unique() for name, own in points.groupby("name", sort=False)["floor"]
    }
    return first_few(
        (pattern.format(name, _span(own)) if len(own) else name for name, own in floors.items()), 20
    )


def _span(floors: np.ndarray) -> str:
    unbroken = len(floors) > 2 and np.ptp(floors) == len(floors) - 1
    return f"{floors.min()}-{floors.max()}" if unbroken else "/".join(map(str, floors))


def write_design(
    folder: OutputFolder, walls: GeoDataFrame, receivers: pd.DataFrame, unhelped: pd.DataFrame
) -> None:
    """Stage all results but the record."""
    listed = walls.assign(**{end: walls[end].map(format_chainage).astype(str) for end in ("start", "end")})
    write_layer(folder.stage(LAYER), "barriers", "LineString", listed, walls.crs)
    write_csv(folder.stage(WALLS), pd.DataFrame(listed.drop(columns="geometry")))
    write_csv(folder.stage(UNHELPED), unhelped)
    write_csv(folder.stage(RECEIVERS), receivers)


def facts(walls: GeoDataFrame, unhelped: pd.DataFrame) -> dict[str, Any]:
    """What the record says of the design."""
    totals = {name: round(float(walls[name].sum()), 2) for name in ("length", "area")}
    cost = round(float(walls["cost"].sum()), 2) if walls["cost"].notna().any() else None
    return {
        "design": {
            "walls": len(walls),
            **totals,
            "cost": cost,
            "unhelped": list(dict.fromkeys(unhelped["name"])),
        }
    }
