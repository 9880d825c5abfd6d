"""This module writes the tables of the protected targets and of the results at them."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from gisnoise._assess.report.model import Block, Chapter
from gisnoise._assess.report.words import is_missing, paragraph, scenario_label, term, year_label, zone_label
from gisnoise._assess.result import Results
from gisnoise._common.i18n import _, ngettext, pgettext
from gisnoise._output.workbook import Cell, Column, Table
from gisnoise._read.layers.chainage import format_chainage
from gisnoise._read.traffic.model import Scenario
from gisnoise._receivers.facades import BEFORE_FACADE

MAX_POINTS = 120
_MAX_YEARS = 3


def target_numbers(results: Results) -> dict[int, int]:
    """Return the number that each target has in every table."""
    return {
        target: number for number, target in enumerate(results.base.evaluation.points["target"].unique(), 1)
    }


def chosen_targets(results: Results, brief: bool) -> tuple[pd.Index, list[str]]:
    """Return the targets to list, and notes. A `brief` table has the user's own and the most exposed."""
    points, rows = results.base.evaluation.points, results.base.evaluation.rows
    floors = points.groupby("target").size()
    own = floors.index < len(results.base.site.receivers)
    if not brief or len(points) <= MAX_POINTS or (own.all() and len(points) <= 5 * MAX_POINTS):
        return floors.index, []
    margin = (rows["predicted"] - rows["limit"]).groupby(rows["target"]).max().reindex(floors.index)
    # A receiver without a level must stay in the table.
    ranked = floors.iloc[np.lexsort((-margin.fillna(np.inf), ~own))]
    room = max(MAX_POINTS, min(floors[own].sum(), 5 * MAX_POINTS))
    kept = ranked.index[ranked.cumsum() - ranked < room]
    note = _(
        "Of {total:,} receivers, these are the {listed} that are worst off, the named ones first; "
        "tables.xlsx has all.",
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


def targets_chapter(results: Results, brief: bool) -> Chapter:
    """Return the chapter with the second customary table."""
    points, numbers = results.base.evaluation.points, target_numbers(results)
    kept, notes = chosen_targets(results, brief)
    worst = results.base.evaluation.rows.assign(margin=lambda rows: rows["predicted"] - rows["limit"])
    margins = worst.groupby("point")["margin"].max().reindex(points.index).fillna(-np.inf)
    # A placed receiver may stand at another wall on each floor: the place shown is that of the worst.
    shown = points.loc[margins.groupby(points["target"]).idxmax().loc[kept.sort_values()]]
    rows: list[list[Cell]] = [
        [
            numbers[point.target],
            point.name,
            point.road,
            "" if is_missing(point.chainage) else format_chainage(point.chainage),
            term(point.side),
            term(point.form),
            point.above_road,
            point.to_boundary,
            point.to_centreline,
            zone_label(point.zone) + "*" * point.zone_assumed,
            point.floors,
        ]
        for point in shown.itertuples()
    ]
    distance = pgettext("report", "Distance, m")
    columns = [
        *lead_columns()[:2],
        Column(pgettext("report", "Road"), width=1.3),
        Column(_("Chainage"), width=1.2),
        Column(pgettext("report", "Side")),
        Column(_("Road form"), width=1.2),
        Column(_("Ground above the road, m"), 1, width=1.3),
        Column(_("To the boundary"), 1, distance, 1.3),
        Column(_("To the centreline"), 1, distance, 1.3),
        Column(pgettext("report", "Class")),
        Column(pgettext("report", "Storeys"), 0),
    ]
    notes.append(
        _(
            "Left and right face towards rising chainage. A negative height means that the receiver's "
            "ground lies below the road's surface."
        )
    )
    table = Table(
        pgettext("table title", "Protected targets"),
        _("2 Targets"),
        columns,
        rows,
        [*notes, *_assumed_zone_notes(points)],
    )
    return Chapter(
        pgettext("heading", "Protected targets"), [_about_targets(results), *[table] * bool(rows)], wide=True
    )


def _about_targets(results: Results) -> str:
    points, spacing = results.base.evaluation.points, results.project.assessment.facade_spacing
    own = points["target"] < len(results.base.site.receivers)
    if points.empty:
        return _("There is no receiver, and no building within the range.")
    sentences = []
    if own.any():
        count = points["target"][own].nunique()
        point_count = int(own.sum())
        points_text = ngettext("{count:,} point", "{count:,} points", point_count)
        sentences.append(
            ngettext(
                "The project names {count:,} receiver, which make {points} with their floors.",
                "The project names {count:,} receivers, which make {points} with their floors.",
                count,
                points=points_text,
                point_count=point_count,
            )
        )
    if not own.all():
        count = results.facades["building"].nunique()
        sentences.append(
            ngettext(
                "Points were placed {distance:g} m before the façades of {count:,} building, at most "
                "{spacing:g} m apart and 1.2 m above each floor.",
                "Points were placed {distance:g} m before the façades of {count:,} buildings, at most "
                "{spacing:g} m apart and 1.2 m above each floor.",
                count,
                distance=BEFORE_FACADE,
                spacing=spacing,
            )
        )
        sentences.append(
            _(
                "For each building, class and floor, the tables give the point that is worst off. A "
                "building that stands in two classes is listed once for each, with the class after its "
                "name."
            )
        )
        sentences.append(
            _("A building without a name is called B and the number of its feature in the layer.")
        )
    return paragraph(*sentences)


def _assumed_zone_notes(points: pd.DataFrame) -> list[str]:
    note = _("* No class was given; this one is assumed.")
    return [note] if points["zone_assumed"].any() else []


def _by_year(scenarios: Sequence[Scenario]) -> tuple[list[int | None], dict[str, dict[int | None, str]]]:
    """Return the years and each period's scenario by year. If they form no grid, a scenario is a period."""
    years = list(dict.fromkeys(each.year for each in scenarios))
    periods: dict[str, dict[int | None, str]] = {}
    for each in scenarios:
        periods.setdefault(each.period, {})[each.year] = each.name
    if None not in years and len(periods) * len(years) == len(scenarios) == sum(map(len, periods.values())):
        return sorted(years, key=lambda year: year or 0), periods
    return [None], {each.name: {None: each.name} for each in scenarios}


def result_tables(results: Results, brief: bool) -> list[Block]:
    """Return the third customary table. A `brief` one is split if it has too many years for a page."""
    evaluation, numbers = results.base.evaluation, target_numbers(results)
    kept, notes = chosen_targets(results, brief)
    points = evaluation.points[evaluation.points["target"].isin(kept)]
    if points.empty:
        return []
    years, periods = _by_year(results.scenarios)
    measures = ["limit", "background", "existing", "contribution", "predicted", "increase", "exceedance"]
    values = {name: own[measures].to_numpy(float) for name, own in evaluation.rows.groupby("scenario")}
    notes += [_("A dash means that the limit is met."), *_assumed_zone_notes(points)]
    if brief and evaluation.rows[measures].isna().any(axis=None):
        notes.append(_("A stroke means that there is no value."))
    if evaluation.rows["background"].isna().any():
        notes.append(_("Without a background, the predicted level is the contribution alone."))
    tables: list[Block] = []
    step = _MAX_YEARS if brief else len(years)
    for part in (years[start : start + step] for start in range(0, len(years), step)):
        rows: list[list[Cell]] = []
        for point in points.itertuples():
            lead = [
                numbers[point.target],
                point.name,
                floor_cell(point.floor),
                point.height,
                zone_label(point.zone) + "*" * point.zone_assumed,
            ]
            for period, names in periods.items():
                own = [values[names[year]][point.Index].tolist() for year in part]
                label = scenario_label(results, period) if years == [None] else term(period)
                rows.append([*lead, label, *own[0][:3], *(value for each in own for value in each[3:])])
        columns = [
            *lead_columns(),
            Column(pgettext("report", "Height, m"), 1),
            Column(pgettext("report", "Class"), width=0.9),
            Column(pgettext("report", "Period"), width=1.6 if years == [None] else 0.95),
            Column(
                pgettext("report", "Limit"), 0 if (evaluation.rows["limit"] % 1 == 0).all() else 1, width=0.9
            ),
            Column(_("Background"), 1),
            Column(pgettext("report", "Existing"), 1, width=1.1),
        ]
        for year in part:
            group = "" if year is None else year_label(year, [each or 0 for each in years])
            columns += [
                Column(_("Contribution"), 1, group),
                Column(pgettext("report", "Predicted"), 1, group),
                Column(pgettext("report", "Increase"), 1, group, 1.1),
                Column(_("Exceedance"), 1, group, excess=True),
            ]
        title = _("Results at the receivers, dB(A)")
        tables.append(Table(title, _("3 Results"), columns, rows, notes, 5))
    return tables


def worst_points(rows: pd.DataFrame, by: str, brief: bool) -> tuple[pd.DataFrame, list[str]]:
    """Cut a long `brief` table to the receivers with the greatest values in `by`, and return a note too."""
    max_rows = MAX_POINTS // 3
    if not brief or len(rows) <= max_rows:
        return rows, []
    note = _(
        "Where a case has many points, it shows the worst floor of at most {maximum} receivers; tables.xlsx "
        "has all.",
        maximum=max_rows,
    )
    ranked = rows.sort_values(by, ascending=False, kind="stable")
    return ranked.drop_duplicates("target").head(max_rows).sort_index(), [note]
