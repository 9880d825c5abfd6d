"""The tables, warnings and files of a barrier design."""

from typing import Any

import numpy as np
import pandas as pd
from geopandas import GeoDataFrame

from gisnoise._common.diagnostics import Diagnostics, first_few
from gisnoise._common.i18n import Message, join_list
from gisnoise._mapping.job import Job
from gisnoise._mapping.points import RECEIVERS
from gisnoise._output.folder import OutputFolder
from gisnoise._output.geopackage import write_layer
from gisnoise._output.tables import write_csv
from gisnoise._read.layers.chainage import format_chainage

LAYER, WALLS, UNHELPED = "barriers.gpkg", "barriers.csv", "unhelped.csv"
NAMES = (LAYER, WALLS, UNHELPED, RECEIVERS)
_MAX_NAMES = 20  # in a warning


def compare_levels(before: pd.DataFrame, after: pd.DataFrame, reasons: np.ndarray) -> pd.DataFrame:
    """Return the receivers' table `after`, with the walls' effect. `reasons` has one for each row, or NaN."""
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


def warn_of_remaining_excess(receivers: pd.DataFrame, diagnostics: Diagnostics) -> None:
    """Warn of receivers that exceed a limit although a wall might help, as in a scenario left out."""
    remaining = receivers[receivers["status"] == "exceeds"]
    if len(remaining):
        names, scenarios = first_few(remaining["name"], _MAX_NAMES), first_few(remaining["scenario"])
        diagnostics.warn(
            Message(
                "With the barriers, these receivers still exceed their limits in {scenarios}: {names}.",
                scenarios=scenarios,
                names=names,
            )
        )


def describe_unhelped(
    unhelped: pd.DataFrame, points: GeoDataFrame, receivers: pd.DataFrame, job: Job
) -> pd.DataFrame:
    """Return each unhelped point with its worst scenario's levels, and warn once for each reason."""
    names = [scenario.name for scenario in job.scenarios]
    rows = receivers.iloc[
        unhelped.index * len(names) + np.array([*map(names.index, unhelped["scenario"])], int)
    ]
    own = points.iloc[unhelped.index]
    highest = max(job.project.design.height_prices)
    reasons = {
        "background": Message("the background alone reaches the limit"),
        "height": Message("barriers of up to {height:g} m are too low", height=highest),
        "reach": Message(
            "too much sound remains behind barriers of any height, or arrives from where no barrier is "
            "allowed"
        ),
    }
    table = pd.DataFrame(
        {
            **{name: own[name].array for name in ("name", "floor", "height")},
            **{
                name: rows[name].array
                for name in ("scenario", "limit", "background", "predicted", "exceedance")
            },
            **{name: unhelped[name].array for name in ("reason", "least", "height_needed")},
            "explanation": [reasons[reason].render(job.project.language) for reason in unhelped["reason"]],
        }
    )
    for reason, group in table.groupby("reason"):
        job.run.diagnostics.warn(
            Message(
                "No barrier can bring these receivers within their limits, because {reason}: {names}.",
                reason=reasons[str(reason)],
                names=_list_floors(group),
            ),
            layer="receivers",
            geometries=own.geometry.iloc[group.index],
        )
    return table


def _list_floors(points: pd.DataFrame) -> Message:
    floors = {
        name: own.dropna().astype(int).unique() for name, own in points.groupby("name", sort=False)["floor"]
    }
    names = [
        Message("{name} (floor {floors})", name=name, floors=_span(own)) if len(own) else name
        for name, own in floors.items()
    ]
    listed, more = join_list(names[:_MAX_NAMES]), len(names) - _MAX_NAMES
    return Message("{names} … (+{more})", names=listed, more=more) if more > 0 else listed


def _span(floors: np.ndarray) -> str:
    unbroken = len(floors) > 2 and np.ptp(floors) == len(floors) - 1
    return f"{floors.min()}-{floors.max()}" if unbroken else "/".join(map(str, floors))


def write_design(
    folder: OutputFolder, walls: GeoDataFrame, receivers: pd.DataFrame, unhelped: pd.DataFrame
) -> None:
    """Stage all result files but ``run.json``."""
    listed = walls.assign(**{end: walls[end].map(format_chainage).astype(str) for end in ("start", "end")})
    write_layer(folder.stage(LAYER), "barriers", "LineString", listed, walls.crs)
    write_csv(folder.stage(WALLS), pd.DataFrame(listed.drop(columns="geometry")))
    write_csv(folder.stage(UNHELPED), unhelped)
    write_csv(folder.stage(RECEIVERS), receivers)


def summarise(walls: GeoDataFrame, unhelped: pd.DataFrame) -> dict[str, Any]:
    """Return the design's entry in ``run.json``."""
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
