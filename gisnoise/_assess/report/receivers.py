"""This module writes the tables of the results at the protected targets."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from gisnoise._assess.report.model import Block
from gisnoise._assess.report.words import (
    format_range,
    is_missing,
    limit_column,
    scenario_label,
    term,
    term_labels,
    zone_label,
)
from gisnoise._assess.result import Results
from gisnoise._common.i18n import _, pgettext
from gisnoise._output.workbook import Cell, Column, Table
from gisnoise._read.traffic.model import Scenario

MAX_POINTS = 120
# A target with more floors than the first number shows about the second number of them.
_ALL_FLOORS, _SHOWN_FLOORS = 4, 5


def target_numbers(results: Results) -> dict[int, int]:
    """Return the number that each target has in every table."""
    return {
        target: number for number, target in enumerate(results.base.evaluation.points["target"].unique(), 1)
    }


def representative_points(results: Results) -> pd.Index:
    """Return the first and top floor of each target, its loudest and quietest, and a few between."""
    points, rows = results.base.evaluation.points, results.base.evaluation.rows.dropna(subset="predicted")
    stacks = points.groupby("target")
    storey, count = stacks.cumcount(), stacks["height"].transform("size")
    steps = np.clip(count // 2, 2, _SHOWN_FLOORS - 1)
    evenly = (storey * steps / (count - 1).clip(lower=1)).round() * (count - 1) // steps == storey
    levels = rows.groupby(["target", "scenario"])["predicted"]
    extremes = rows["point"][[*levels.idxmax(), *levels.idxmin()]]
    return points.index[(count <= _ALL_FLOORS) | evenly | points.index.isin(extremes)]


def chosen_targets(results: Results, brief: bool) -> tuple[pd.Index, list[str]]:
    """Return the targets to list, and notes. A `brief` table has the user's own and the most exposed."""
    points, rows = results.base.evaluation.points, results.base.evaluation.rows
    points = points.loc[representative_points(results)] if brief else points
    floors = points.groupby("target").size()
    own = floors.index < len(results.base.site.receivers)
    if not brief or len(points) <= MAX_POINTS or (own.all() and len(points) <= 5 * MAX_POINTS):
        return floors.index, []
    margin = rows.groupby("target")["margin"].max().reindex(floors.index)
    # A receiver without a level must stay in the table.
    ranked = floors.iloc[np.lexsort((-margin.fillna(np.inf), ~own))]
    room = max(MAX_POINTS, min(floors[own].sum(), 5 * MAX_POINTS))
    kept = ranked.index[ranked.cumsum() - ranked < room]
    note = _(
        "Of {total:,} receivers, these are the {listed} most affected, the named ones first; tables.xlsx "
        "has all.",
        total=len(floors),
        listed=len(kept),
    )
    return kept, [note]


def lead_columns() -> list[Column]:
    """Return the columns of a receiver's number, name and floor."""
    return [
        Column(pgettext("report", "No."), 0, width=0.7),
        Column(pgettext("report", "Receiver"), width=2.3),
        Column(pgettext("report", "Floor"), 0, width=0.8),
    ]


def floor_cell(floor: object) -> Cell:
    """Return the floor's number, or None for a receiver without storeys."""
    return None if is_missing(floor) else int(str(floor))


def assumed_zone_notes(points: pd.DataFrame) -> list[str]:
    """Return the note on the asterisk that marks an assumed class, if any point has one."""
    note = _("* No class was given; this one is assumed.")
    return [note] if points["zone_assumed"].any() else []


def _by_term(scenarios: Sequence[Scenario]) -> tuple[list[str], dict[str, dict[str, str]]]:
    """Return the terms' labels and each period's scenario by them. Without a grid, a scenario is a period."""
    labels, periods = term_labels(scenarios), dict[str, dict[str, str]]()
    for each in sorted(scenarios, key=lambda each: each.year or 0):
        periods.setdefault(each.period, {})[labels[each.name]] = each.name
    terms = list(dict.fromkeys(label for own in periods.values() for label in own))
    if all(terms) and len(periods) * len(terms) == len(scenarios) == sum(map(len, periods.values())):
        return terms, periods
    return [""], {each.name: {"": each.name} for each in scenarios}


def result_tables(results: Results, brief: bool) -> list[Block]:
    """Return the third customary table, and for the report a summary by class."""
    evaluation, numbers = results.base.evaluation, target_numbers(results)
    kept, notes = chosen_targets(results, brief)
    points = listed = evaluation.points[evaluation.points["target"].isin(kept)]
    if points.empty:
        return []
    if brief and len(points := listed[listed.index.isin(representative_points(results))]) < len(listed):
        notes.append(
            _(
                "Tall targets show their first, top, loudest and quietest floors and a few between; "
                "tables.xlsx has all."
            )
        )
    terms, periods = _by_term(results.scenarios)
    of_term = {
        "contribution": Column(_("Contribution"), 1),
        "other_roads": Column(_("Other roads"), 1),
        "predicted": Column(pgettext("report", "Predicted"), 1),
        "increase": Column(pgettext("report", "Increase"), 1, width=1.1),
        "exceedance": Column(_("Exceedance"), 1, excess=True),
    }
    if evaluation.rows["other_roads"].isna().all():
        del of_term["other_roads"]
    measures = ["limit", "background", "existing", *of_term]
    values = {name: own[measures].to_numpy(float) for name, own in evaluation.rows.groupby("scenario")}
    rows: list[list[Cell]] = []
    for point in points.itertuples():
        zone = zone_label(point.zone) + "*" * point.zone_assumed
        lead = [numbers[point.target], point.name, floor_cell(point.floor), point.height, zone]
        for period, names in periods.items():
            own = [values[names[label]][point.Index].tolist() for label in terms]
            label = term(period) if all(terms) else scenario_label(results, period)
            rows.append([*lead, label, *own[0][:3], *(value for each in own for value in each[3:])])
    columns = [
        *lead_columns(),
        Column(pgettext("report", "Height, m"), 1),
        Column(pgettext("report", "Class"), width=0.9),
        Column(pgettext("report", "Period"), width=0.95 if all(terms) else 1.6),
        limit_column(evaluation.rows["limit"]),
        Column(_("Background"), 1),
        Column(pgettext("report", "Existing"), 1, width=1.1),
        *(replace(column, group=label) for label in terms for column in of_term.values()),
    ]
    notes += _result_notes(evaluation.rows, points, brief)
    table = Table(_("Results at the receivers, dB(A)"), _("3 Results"), columns, rows, notes, 5)
    text = _("The first table lists the levels at the targets without new measures; the second sums them up.")
    return [text, table, _summary_table(results)] if brief else [table]


def _result_notes(rows: pd.DataFrame, points: pd.DataFrame, brief: bool) -> list[str]:
    notes = [_("A dash means that the limit is met."), *assumed_zone_notes(points)]
    shown = ["limit", "background", "contribution", "increase"]
    shown += ["other_roads"] * bool(rows["other_roads"].notna().any())
    if brief and rows[shown].isna().any(axis=None):
        notes.append(_("A slash means that there is no value."))
    if "raised" in points and (points["raised"] > 0).any():
        notes.append(_("The height includes that of a target's ground above the road."))
    if (rows["use"] == "school").any():
        notes.append(_("A school without boarders is assessed by day only."))
    if rows["other_roads"].notna().any():
        notes.append(
            _("The contribution is the project's alone; the predicted level also includes the other roads.")
        )
    if rows["background"].isna().any():
        notes.append(_("Without a background, the predicted level is the contribution alone."))
    return notes


def _summary_table(results: Results) -> Table:
    judged = results.base.evaluation.rows.dropna(subset=["predicted", "limit"])
    zones, rows = sorted(set(judged["zone"])), []
    for scenario in results.scenarios:
        cells: list[Cell] = [scenario_label(results, scenario.name)]
        for zone in zones:
            own = judged[(judged["scenario"] == scenario.name) & (judged["zone"] == zone)]
            counts = f"{own['target'][own['exceedance'] > 0].nunique()} / {own['target'].nunique()}"
            cells += (
                [format_range(own["predicted"]), counts, own["exceedance"].max()] if len(own) else [None] * 3
            )
        rows.append(cells)
    columns = [Column(pgettext("report", "Scenario"), width=2)]
    for group in (_("Class {zone}", zone=zone) for zone in zones):
        columns += [
            Column(pgettext("report", "Predicted"), None, group, 1.9),
            Column(_("Exceeding / assessed"), None, group, 1.4),
            Column(_("Greatest exceedance"), 1, group, 1.3, excess=True),
        ]
    return Table(_("Summary of the results at the receivers, dB(A)"), "", columns, rows)
