"""This module writes the tables of households and people by level, and of what lies above the limit."""

from dataclasses import replace

import pandas as pd

from gisnoise._assess.exposure import EXPOSURE_EDGES, count_exposure
from gisnoise._assess.report.model import Block, without_columns
from gisnoise._assess.report.words import (
    format_households,
    paragraph,
    scenario_label,
    window_label,
    zone_label,
)
from gisnoise._assess.result import Case, Results
from gisnoise._assess.verdicts import with_windows
from gisnoise._common.i18n import _, ngettext, pgettext
from gisnoise._output.colours import band_labels
from gisnoise._output.workbook import Cell, Column, Table

_SQUARE_METRES_IN_HECTARE = 10_000


def hectares(case: Case) -> pd.DataFrame:
    """Return the areas above the limit as they are printed, so that their totals add up [ha]."""
    return (case.areas / _SQUARE_METRES_IN_HECTARE).round(2)


def count_blocks(results: Results, brief: bool) -> list[Block]:
    """Return households and people by band, and the buildings, households and area above the limit."""
    text = _("The tables count the households and people at each level, and those above the limits.")
    about = _about_buildings(results) or [text]
    return [*about, *_exposure_tables(results, brief), _count_table(results, brief)]


def _exposure_tables(results: Results, brief: bool) -> list[Table]:
    counted = count_exposure(results)
    if not counted["households"].any():
        return []
    bands = range(len(EXPOSURE_EDGES) + 1)
    rows: list[list[Cell]] = []
    units = {"households": pgettext("count", "Households"), "people": pgettext("count", "People")}
    for scenario in results.scenarios:
        own = (
            counted[counted["scenario"] == scenario.name]
            .set_index("band")[list(units)]
            .reindex(bands, fill_value=0)
        )
        label = scenario_label(results, scenario.name)
        counts = [[*map(int, own[name]), int(own[name].sum())] for name in units]
        if brief:
            rows.append([label, *(f"{homes}/{people}" for homes, people in zip(*counts, strict=True))])
        else:
            rows += [[label, unit, *each] for unit, each in zip(units.values(), counts, strict=True)]
    columns = [
        Column(pgettext("report", "Scenario"), width=1.3),
        *[Column(pgettext("report", "Count of"), width=1.3)] * (not brief),
        *(Column(label, 0, _("Predicted level, dB(A)")) for label in band_labels(EXPOSURE_EDGES)),
        Column(pgettext("report", "Total"), 0),
    ]
    notes = [
        _("Each floor counts at the level of its loudest façade. Day schools and hospitals are left out.")
        if len(results.buildings)
        else _(
            "All households of a target count at the levels of its point, floor by floor. Day schools and "
            "hospitals are left out."
        )
    ]
    if results.buildings.empty or results.buildings["residents"].isna().any():
        size = results.project.assessment.household_size
        notes.append(
            _("Where residents are not given, a household is taken to have {size:g} people.", size=size)
        )
    title = _("Households and people by predicted level")
    notes = [_("Each cell gives households/people."), *notes] if brief else notes
    return [Table(title, pgettext("worksheet", "Exposure"), columns, rows, notes, 1)]


def _count_table(results: Results, brief: bool) -> Table:
    """Return the counts by scenario. The workbook also has those of each variant."""
    cases: tuple[Case, ...] = (results.base,) if brief else (results.base, *results.variants)
    zones = [
        zone
        for zone in results.base.areas
        if zone in results.zones or any(case.areas[zone].any() for case in cases)
    ]
    rows: list[list[Cell]] = []
    for case in cases:
        for scenario in results.scenarios:
            points, buildings = (
                frame[(frame["scenario"] == scenario.name) & (frame["exceedance"] > 0)]
                for frame in (case.evaluation.rows, case.evaluation.buildings)
            )
            area = hectares(case).loc[scenario.name, zones]
            counts = (
                [len(buildings), int(buildings["households_above"].sum())]
                if len(results.buildings)
                else [None] * 2
            )
            name = case.title or _("No measures")
            label = scenario_label(results, scenario.name)
            rows.append([name, label, points["target"].nunique(), *counts, *area, area.sum()])
    above, ground = _("Above the limit"), _("Area above the limit, ha")
    columns = [
        Column(pgettext("report", "Case"), width=2),
        Column(pgettext("report", "Scenario"), width=1.5),
        Column(pgettext("count", "Receivers"), 0, above),
        Column(pgettext("count", "Buildings"), 0, above),
        Column(pgettext("count", "Households"), 0, above),
        *(Column(_("Class {zone}", zone=zone), 2, ground) for zone in zones),
        Column(pgettext("report", "Total"), 2, ground),
    ]
    height = results.project.grid.height
    note = _(
        "The area is the mapped area, outside buildings and the roads' boundaries, where the contribution "
        "{height:g} m above the ground exceeds the limit.",
        height=height,
    )
    title = _("Summary of exceedances")
    table = Table(title, pgettext("report", "Counts"), columns, rows, [note], 1)
    # The report has one case, and no columns for buildings that are not given.
    left_out = (0,) if len(results.buildings) else (0, 3, 4)
    return replace(without_columns(table, left_out), merged=0) if brief else table


def _about_buildings(results: Results) -> list[str]:
    buildings, area = results.buildings, results.project.assessment.household_area
    if buildings.empty:
        return []
    count = len(buildings)
    households = int(buildings["households"].sum())
    estimated = int(buildings["estimated"].sum())
    total = format_households(households)
    if estimated:
        total = pgettext("report", "about {households}", households=total)
    sentences = [
        ngettext(
            "The assessed range contains {count:,} building with {households}.",
            "The assessed range contains {count:,} buildings with {households}.",
            count,
            households=total,
        )
    ]
    sentences.append(
        _(
            "A building is above the limit if the predicted level exceeds it in front of any façade on any "
            "floor; its households count by the share of such floors."
        )
    )
    if estimated:
        sentences.append(
            ngettext(
                "For {count:,} building the households are not given but estimated, at one for each "
                "{area:g} m² of floor area.",
                "For {count:,} buildings the households are not given but estimated, at one for each "
                "{area:g} m² of floor area.",
                estimated,
                area=area,
            )
        )
    return [paragraph(*sentences)]


def building_table(results: Results) -> Table:
    """Return the workbook's table of each building and scenario in which a limit is exceeded."""
    evaluated = results.base.evaluation.buildings
    above = with_windows(
        evaluated[evaluated["exceedance"] > 0], results.scenarios, results.project.assessment
    )
    rows: list[list[Cell]] = [
        [
            row.name,
            scenario_label(results, row.scenario),
            row.floors,
            row.households,
            row.contribution,
            row.predicted,
            zone_label(row.zone),
            row.limit,
            row.exceedance,
            row.floors_above,
            row.households_above,
            window_label(row.grade),
        ]
        for row in above.itertuples()
    ]
    loudest, worst = (_("Loudest façade, dB(A)"), _("Most affected point"))
    columns = [
        Column(pgettext("report", "Building")),
        Column(pgettext("report", "Scenario")),
        Column(pgettext("report", "Storeys"), 0),
        Column(pgettext("report", "Households"), 0),
        Column(_("Contribution"), 1, loudest),
        Column(pgettext("report", "Predicted"), 1, loudest),
        Column(pgettext("report", "Class"), group=worst),
        Column(pgettext("report", "Limit"), 1, worst),
        Column(_("Exceedance"), 1, worst, excess=True),
        Column(_("Floors above the limit"), 0),
        Column(_("Households above the limit"), 0),
        Column(_("Window grade")),
    ]
    return Table(
        _("Buildings above the limit"),
        pgettext("worksheet", "Buildings"),
        columns,
        rows,
        _about_buildings(results),
    )
