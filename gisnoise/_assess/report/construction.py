"""This module writes the chapter on construction noise."""

from gisnoise._assess.construction.tables import ConstructionTables
from gisnoise._assess.report.model import Block, Chapter, Heading
from gisnoise._assess.report.receivers import MAX_POINTS, floor_cell
from gisnoise._assess.report.words import (
    format_exceedance,
    format_number,
    paragraph,
    point_label,
    scenario_label,
    term,
    zone_label,
)
from gisnoise._assess.result import Results
from gisnoise._common.i18n import _, active_language, pgettext
from gisnoise._output.workbook import Cell, Column, Table
from gisnoise._read.layers.equipment import equipment_name
from gisnoise.equations.point_sources import SITE_LIMITS

_NEGLIGIBLE_MARGIN = 15  # [dB]


def construction_chapter(construction: ConstructionTables, results: Results, brief: bool) -> Chapter:
    """Return the chapter on the sources, level against distance, the site boundary and the receivers."""
    day, night = SITE_LIMITS["day"], SITE_LIMITS["night"]
    blocks: list[Block] = [
        Heading(pgettext("construction heading", "Sources")),
        _(
            "Machines are point sources by HJ 2.4, L(r) = L(r₀) − 20 lg(r/r₀), and add by energy. The "
            "limits at the site's boundary are those of GB 12523: {day:g} dB(A) by day and {night:g} dB(A) "
            "at night.",
            day=day,
            night=night,
        ),
        _source_table(construction, results),
        Heading(pgettext("construction heading", "Level against distance")),
        _distance_table(construction, results),
    ]
    if len(construction.boundary):
        blocks += [Heading(pgettext("report", "Site boundary")), _boundary_table(construction, results)]
    if len(construction.receivers):
        table = _receiver_table(construction, results, brief)
        blocks += [
            Heading(pgettext("construction heading", "Receivers")),
            table if table.rows else table.notes[-1],
        ]
    return Chapter(pgettext("report", "Construction noise"), blocks, wide=True)


def _phase_column() -> Column:
    return Column(pgettext("report", "Phase"), width=2)


def _source_table(construction: ConstructionTables, results: Results) -> Table:
    rows: list[list[Cell]] = [
        [
            scenario_label(results, row["scenario"]),
            equipment_name(row["name"], active_language()),
            equipment_name(row["equipment"], active_language()),
            term(row["kind"]),
            row["count"],
            100 * row["usage"],
            row["level"],
            row["distance"],
            row["height"],
            row["insulation"],
        ]
        for row in construction.sources.to_dict("records")
    ]
    columns = [
        _phase_column(),
        Column(pgettext("noise source", "Source"), width=2),
        Column(pgettext("report", "Equipment"), width=1.5),
        Column(pgettext("report", "Kind")),
        Column(pgettext("report", "Units"), 0),
        Column(_("Time at work, %"), 0),
        Column(_("Level of one, dB(A)"), 1),
        Column(_("At a distance of, m"), 1),
        Column(pgettext("report", "Height, m"), 1),
        Column(_("Insulation, dB"), 0),
    ]
    return Table(
        pgettext("table title", "Construction sources"),
        pgettext("worksheet", "Construction sources"),
        columns,
        rows,
        merged=1,
    )


def _distance_table(construction: ConstructionTables, results: Results) -> Table:
    levels = construction.distances.groupby(["scenario", "source"], sort=False)["level"].agg(list)
    together = _("All at one spot")
    rows: list[list[Cell]] = [
        [
            scenario_label(results, row.scenario),
            equipment_name(row.source, active_language()) or together,
            *levels[row.scenario, row.source],
            row.day,
            row.night,
        ]
        for row in construction.compliance.itertuples()
    ]
    away, met = (_("Contribution in dB(A) at a distance in m of"), _("Limit met at, m"))
    columns = [
        _phase_column(),
        Column(pgettext("noise source", "Source"), width=2.4),
        *(Column(f"{distance:g}", 1, away, 0.8) for distance in construction.distances["distance"].unique()),
        Column(pgettext("report", "Day"), 1, met),
        Column(pgettext("report", "Night"), 1, met),
    ]
    note = _("With the number of units, their time at work and their insulation; by spreading alone.")
    return Table(
        _("Construction noise against distance"), _("Construction distance"), columns, rows, [note], 1
    )


def _boundary_table(construction: ConstructionTables, results: Results) -> Table:
    rows: list[list[Cell]] = [
        [
            scenario_label(results, row.scenario),
            row.site,
            term(row.side),
            row.level,
            row.limit,
            row.exceedance,
        ]
        for row in construction.boundary.itertuples()
    ]
    columns = [
        _phase_column(),
        Column(pgettext("report", "Site"), width=2),
        Column(pgettext("report", "Side")),
        Column(_("Highest contribution"), 1),
        Column(pgettext("report", "Limit"), 0),
        Column(_("Exceedance"), 1, excess=True),
    ]
    title = _("Construction noise at the site's boundary, dB(A)")
    return Table(
        title, _("Construction boundary"), columns, rows, [_("A dash means that the limit is met.")], 2
    )


def _receiver_table(construction: ConstructionTables, results: Results, brief: bool) -> Table:
    receivers = construction.receivers
    notes = [_("Without road traffic. A dash means that the limit is met.")]
    significant = (receivers["contribution"] >= receivers["limit"] - _NEGLIGIBLE_MARGIN) | (
        receivers["exceedance"] > 0
    )
    if brief and not (listed := receivers["name"].isin(receivers["name"][significant])).all():
        receivers = receivers[listed]
        notes.append(
            _(
                "Receivers that meet the limit, with contributions over {margin} dB below it, are in "
                "tables.xlsx only.",
                margin=_NEGLIGIBLE_MARGIN,
            )
        )
    if brief and len(receivers) > MAX_POINTS:
        receivers = receivers.loc[
            (receivers["predicted"] - receivers["limit"]).nlargest(MAX_POINTS).index.sort_values()
        ]
        notes.append(_("These are the {listed} worst rows; tables.xlsx has all.", listed=MAX_POINTS))
    levels = {
        "limit": pgettext("report", "Limit"),
        "background": _("Background"),
        "contribution": _("Contribution"),
        "predicted": pgettext("report", "Predicted"),
        "exceedance": _("Exceedance"),
    }
    rows: list[list[Cell]] = [
        [
            row["name"],
            floor_cell(row.get("floor")),
            zone_label(row["zone"]),
            scenario_label(results, row["scenario"]),
            *(row[name] for name in levels),
        ]
        for row in receivers.to_dict("records")
    ]
    columns = [
        Column(pgettext("report", "Receiver"), width=2),
        Column(pgettext("report", "Floor"), 0, width=0.7),
        Column(pgettext("report", "Class"), width=0.7),
        _phase_column(),
        *(Column(title, 1, excess=name == "exceedance") for name, title in levels.items()),
    ]
    title = _("Construction noise at the receivers that it reaches, dB(A)")
    return Table(title, _("Construction receivers"), columns, rows, notes, 3)


def construction_conclusion(construction: ConstructionTables, results: Results) -> str:
    """State the greatest compliance distances, and the worst exceedance at the boundary and receivers."""
    day, night = (format_number(construction.compliance[time].max()) for time in ("day", "night"))
    sentences = [
        _(
            "With all the machines of a phase at one spot, construction noise meets the site limits in the "
            "open at {day} m by day, and would at {night} m at night.",
            day=day,
            night=night,
        )
    ]
    for rows, place in (
        (construction.boundary, _("the site's boundary")),
        (construction.receivers, pgettext("report", "the receivers")),
    ):
        if len(rows) and rows["exceedance"].max() > 0:
            worst = rows.loc[rows["exceedance"].idxmax()]
            point, excess = point_label(results, worst), format_exceedance(worst["exceedance"])
            sentences.append(
                _(
                    "At {place} it exceeds the limit by up to {excess} dB, at {point}.",
                    place=place,
                    excess=excess,
                    point=point,
                )
            )
        elif len(rows) and "background" in rows and rows["background"].isna().any():
            sentences.append(
                _("At {place} it is within the limits, but backgrounds are lacking.", place=place)
            )
        elif len(rows):
            sentences.append(_("At {place} it is within the limits.", place=place))
    return paragraph(*sentences)
