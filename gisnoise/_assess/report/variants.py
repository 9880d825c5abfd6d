"""This module writes the tables of the user's variants, their effect, and the windows still needed."""

import pandas as pd
import shapely

from gisnoise._assess.report.model import Block, without_columns
from gisnoise._assess.report.receivers import MAX_POINTS, floor_cell, lead_columns, target_numbers
from gisnoise._assess.report.standards import indoor_standard
from gisnoise._assess.report.words import (
    cost_column,
    format_list,
    format_stretch,
    limit_column,
    printed_cost,
    printed_difference,
    scenario_label,
    term,
    window_label,
)
from gisnoise._assess.result import Case, Results
from gisnoise._assess.variants import Measure
from gisnoise._assess.verdicts import credited_measures, needed_windows, worst_rows
from gisnoise._common.i18n import _, join_clauses, pgettext
from gisnoise._output.workbook import Cell, Column, Table

# A smaller change is not listed [dB].
NOTICEABLE = 0.5
_MAX_ROWS = MAX_POINTS // 3


def compare_with_base(results: Results, variant: Case) -> pd.DataFrame:
    """Return the base case's rows with ``after``, ``contribution_after``, ``remaining`` and ``effect``."""
    before, after = results.base.evaluation.rows, variant.evaluation.rows
    effect = (before["predicted"] - after["predicted"]).round(2)
    return before.assign(
        after=after["predicted"],
        contribution_after=after["contribution"],
        remaining=after["exceedance"],
        effect=effect,
    )


def measure_name(measure: Measure) -> str:
    """Return ``Noise barrier``, or a description of the change to the road."""
    change = measure.change
    if change is None:
        return _("Noise barrier")
    periods, parts = format_list(map(term, change.periods or ())), []
    during = periods and f" ({periods})"
    if surface := term(change.surface):
        parts.append(_("Surface: {surface}", surface=surface))
    if change.speed:
        parts.append(
            _("Speed limit {speed:g} km/h{during}", speed=change.speed, during=during, periods=periods)
        )
    if change.ban:
        classes = format_list(map(term, change.ban))
        parts.append(_("Ban on {classes} vehicles{during}", classes=classes, during=during, periods=periods))
    return str(join_clauses(parts))


def _place(measure: Measure) -> str:
    return format_stretch(measure.road, measure.span, measure.side) or _("All roads")


def variant_blocks(results: Results, brief: bool) -> list[Block]:
    """Return the fifth customary table, which the workbook has even without variants, and its companions."""
    if not results.variants:
        return [] if brief else [_effect_table(results, brief)]
    effects = _effect_table(results, brief)
    if not brief:
        return [_measure_table(results, brief), effects, _before_and_after(results)]
    text = _("Each variant was computed in full, for all targets, and compared with the project without it.")
    return [text, _measure_table(results, brief), *[effects] * bool(effects.rows)]


def _measure_table(results: Results, brief: bool) -> Table:
    rows: list[list[Cell]] = [
        [
            case.title,
            printed_cost(case.cost) if brief else case.cost,
            measure_name(measure),
            _place(measure),
            measure.length,
            measure.height,
            measure.height and measure.height * measure.length,
        ]
        for case in results.variants
        for measure in case.measures
    ]
    columns = [
        Column(pgettext("report", "Variant"), width=2),
        cost_column() if brief else Column(_("Its cost"), _cost_decimals(results)),
        Column(pgettext("report", "Measure"), width=2),
        Column(pgettext("report", "Place"), width=4),
        Column(pgettext("report", "Length, m"), 0),
        Column(pgettext("wall", "Height, m"), 1),
        Column(pgettext("report", "Area, m²"), 0),
    ]
    return Table(
        _("The measures of each variant"),
        pgettext("report", "Variants"),
        columns,
        rows,
        [] if brief else _cost_note(results),
        2,
    )


def _cost_decimals(results: Results) -> int:
    return 0 if all(case.cost is None or case.cost >= 1000 for case in results.variants) else 1


def _cost_note(results: Results) -> list[str]:
    note = _("The cost is the whole variant's, in the unit of the project's prices.")
    return [note] if any(case.cost is not None for case in results.variants) else []


def _effect_table(results: Results, brief: bool) -> Table:
    numbers, rows, notes = target_numbers(results), [], []
    for case in results.variants or (results.base,):
        both = compare_with_base(results, case)
        # The scenario that is worst after the measures, so that no remaining exceedance is hidden.
        worst = both.loc[worst_rows(both, "point")].set_index("point", drop=False)
        left = both.loc[worst_rows(case.evaluation.rows, "point")].set_index("point", drop=False)
        worst = pd.concat([worst[~(left["remaining"] > 0)], left[left["remaining"] > 0]]).sort_index()
        matters = (worst["exceedance"] > 0) | (worst["remaining"] > 0) | (worst["effect"].abs() >= NOTICEABLE)
        worst, cut = _worst_floors(worst[matters]) if brief else (worst[matters], [])
        notes += cut
        for row in worst.itertuples():
            near = credited_measures(case.measures, shapely.Point(row.x, row.y), row.effect)
            sizes = [f"{each.length:.0f}" + (f" × {each.height:g}" if each.height else "") for each in near]
            rows.append(
                [
                    case.title,
                    case.cost,
                    numbers[row.target],
                    row.name,
                    floor_cell(row.floor),
                    str(join_clauses(dict.fromkeys(measure_name(each) for each in near))),
                    str(join_clauses(_place(each) for each in near)),
                    str(join_clauses(sizes)),
                    scenario_label(results, row.scenario),
                    row.limit,
                    row.predicted,
                    row.exceedance,
                    printed_difference(row.predicted, row.after) if brief else row.effect,
                    row.after,
                    row.remaining,
                ]
            )
    before, after, measure = pgettext("report", "Before"), pgettext("report", "After"), _("Nearest measures")
    columns = [
        Column(pgettext("report", "Variant"), width=1.7),
        Column(_("Its cost"), _cost_decimals(results)),
        *lead_columns(),
        Column(pgettext("report", "Type"), group=measure, width=1.7),
        Column(pgettext("extent of a measure", "Chainage"), group=measure, width=2.2),
        Column(_("Length × height, m"), group=measure, width=1.3),
        Column(pgettext("report", "Scenario"), width=1.5),
        limit_column(results.base.evaluation.rows["limit"]),
        Column(pgettext("report", "Predicted"), 1, before, 1.15),
        Column(_("Exceedance"), 1, before, excess=True),
        Column(pgettext("report", "Reduction"), 1),
        Column(pgettext("report", "Predicted"), 1, after, 1.15),
        Column(_("Exceedance"), 1, after, excess=True),
    ]
    note = _(
        "The table lists the points that exceed a limit or change by {threshold} dB or more, each in its "
        "worst scenario. A dash means that the limit is met.",
        threshold=NOTICEABLE,
    )
    title = _("Measures and their effect, dB(A)")
    notes = [note, *dict.fromkeys(notes)]
    if not brief:
        return Table(title, _("5 Measures"), columns, rows, [*notes, *_cost_note(results)], 4)
    # The table of the variants has their costs and places.
    columns[5] = Column(_("Measure responsible"), width=1.7)
    return without_columns(Table(title, "", columns, rows, notes, 3), (1, 6, 7))


def _worst_floors(rows: pd.DataFrame) -> tuple[pd.DataFrame, list[str]]:
    """Keep each receiver's worst floor, first by the exceedance that remains, and return notes too."""
    if len(rows) <= _MAX_ROWS and rows["target"].is_unique:
        return rows, []
    ranked = rows.sort_values(["remaining", "margin"], ascending=False).drop_duplicates("target")
    notes = [_("Each receiver is listed by the floor that is worst after the measures; tables.xlsx has all.")]
    if len(ranked) > _MAX_ROWS:
        notes.insert(0, _("At most {maximum} receivers are listed for each variant.", maximum=_MAX_ROWS))
    return ranked.head(_MAX_ROWS).sort_index(), notes


def _before_and_after(results: Results) -> Table:
    numbers = target_numbers(results)
    rows: list[list[Cell]] = [
        [
            case.title,
            numbers[row.target],
            row.name,
            floor_cell(row.floor),
            scenario_label(results, row.scenario),
            row.limit,
            row.contribution,
            row.predicted,
            row.exceedance,
            row.contribution_after,
            row.after,
            row.remaining,
            row.effect,
        ]
        for case in results.variants
        for row in compare_with_base(results, case).itertuples()
    ]
    columns = [
        Column(pgettext("report", "Variant")),
        *lead_columns(),
        Column(pgettext("report", "Scenario")),
        Column(pgettext("report", "Limit"), 1),
    ]
    for group in (pgettext("report", "Before"), pgettext("report", "After")):
        columns += [
            Column(_("Contribution"), 1, group),
            Column(pgettext("report", "Predicted"), 1, group),
            Column(_("Exceedance"), 1, group, excess=True),
        ]
    title = _("Every receiver before and after the measures, dB(A)")
    return Table(title, _("Before and after"), [*columns, Column(pgettext("report", "Reduction"), 1)], rows)


def window_blocks(results: Results) -> list[Block]:
    """Return the workbook's table of the windows that each floor needs, with and without each variant."""
    settings, numbers, rows = results.project.assessment, target_numbers(results), []
    for case in (results.base, *results.variants):
        needed = needed_windows(case.evaluation.rows, results.scenarios, settings)
        rows += [
            [
                case.title or _("No measures"),
                numbers[row.target],
                row.name,
                floor_cell(row.floor),
                scenario_label(results, row.scenario),
                row.predicted,
                row.indoor_limit,
                row.insulation,
                window_label(row.grade),
            ]
            for row in needed.itertuples()
        ]
    columns = [
        Column(pgettext("report", "Case"), width=1.7),
        *lead_columns(),
        Column(pgettext("report", "Scenario"), width=1.4),
        Column(_("Predicted, dB(A)"), 1, width=1.3),
        Column(_("Indoor limit, dB(A)"), 1, width=1.3),
        Column(_("Insulation needed, dB"), 1, width=1.3),
        Column(_("Window grade"), width=1.3),
    ]
    standard = indoor_standard(results)
    source = _("Indoor limits are those of {standard} for bedrooms.", standard=standard)
    if settings.indoor_limits.model_fields_set:
        source = _(
            "Indoor limits are those of {standard} for bedrooms, unless set in the project.",
            standard=standard,
        )
    title = _("Windows needed where the outdoor limit is exceeded")
    return [Table(title, pgettext("report", "Windows"), columns, rows, [source], 3)] if rows else []
