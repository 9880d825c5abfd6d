"""This module writes the chapter on construction noise."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import pandas as pd

from gisnoise._assess.construction.tables import DISTANCES, ConstructionTables, built_in
from gisnoise._assess.report.model import Block, Chapter, Figure, Formula, Heading, without_columns
from gisnoise._assess.report.receivers import floor_cell
from gisnoise._assess.report.words import (
    format_exceedance,
    format_number,
    limit_column,
    paragraph,
    point_label,
    term,
    zone_label,
)
from gisnoise._common.i18n import _, active_language, join_list, pgettext
from gisnoise._output.sheets.titles import scenario_title
from gisnoise._output.workbook import Cell, Column, Table
from gisnoise._read.layers.equipment import RECALLED, equipment_name
from gisnoise._read.site import Site
from gisnoise.equations.point_sources import SITE_LIMITS

_NEGLIGIBLE_MARGIN = 15  # [dB]
_MAX_ROWS = 30


def construction_chapter(
    construction: ConstructionTables, site: Site, brief: bool, figures: Sequence[Figure] = ()
) -> Chapter:
    """Return the chapter on the sources, level against distance, the site boundary and the receivers.

    `brief` cuts its tables to what a report can hold.
    """
    day, night = SITE_LIMITS["day"], SITE_LIMITS["night"]
    labels = {each.name: scenario_title(each) for each in site.construction.all_scenarios}
    blocks: list[Block] = [
        Heading(pgettext("construction heading", "Sources")),
        _(
            "The limits at the site's boundary are those of GB 12523: {day:g} dB(A) by day and {night:g} "
            "dB(A) at night. The table lists the machines of each phase.",
            day=day,
            night=night,
        ),
        _source_table(construction, labels, brief),
        Heading(pgettext("construction heading", "Level against distance")),
        _(
            "Machines are point sources, and their levels are summed by energy. With geometric divergence "
            "only, the level at a distance r is:"
        ),
        Formula(
            r"L (r) = L (r_0) − 20 lg(\frac{r}{r_0})",
            [("L (r_0)", _("one machine's level at the reference distance, in dB(A)"))],
        ),
        _machine_table(construction),
        _distance_table(construction, labels, brief),
    ]
    if len(construction.boundary):
        table, verdict = _boundary_table(construction, labels, brief), _at_boundary(construction, site)
        blocks += [Heading(pgettext("report", "Site boundary")), verdict, table]
    if len(construction.receivers):
        table = _receiver_table(construction, labels, brief)
        if len(site.construction.unplaced):
            note = _(
                "Machines without a position are assumed to stand together where the works come nearest to "
                "each receiver: at their distance inside the boundary, or else in the middle of the road or "
                "site. Their levels include geometric divergence only, without screening."
            )
            table = replace(table, notes=[note, *table.notes])
        blocks += [
            Heading(pgettext("construction heading", "Receivers")),
            _at_receivers(construction, site),
            table if table.rows else table.notes[-1],
        ]
    return Chapter(pgettext("report", "Construction noise"), [*blocks, *figures])


def _phase_column() -> Column:
    return Column(pgettext("report", "Phase"), width=2)


def _name(source: str) -> str:
    return equipment_name(source, active_language())


def _source_table(construction: ConstructionTables, labels: Mapping[str, str], brief: bool) -> Table:
    sources = construction.sources
    names, equipment = sources["name"].map(_name), sources["equipment"].map(_name)
    # Each column's cells, and whether they say anything.
    parts = [
        (_phase_column(), sources["scenario"].map(labels), True),
        (Column(pgettext("noise source", "Source"), width=2), names, True),
        (
            Column(pgettext("report", "Equipment"), width=1.5),
            equipment,
            ((equipment != names) & (equipment != "")).any(),
        ),
        (Column(pgettext("report", "Kind")), sources["kind"].map(term), (sources["kind"] != "point").any()),
        (Column(pgettext("report", "Units"), 0), sources["count"], True),
        (Column(_("Operating time, %"), 0), 100 * sources["usage"], (sources["usage"] != 1).any()),
        (Column(_("Level of one unit, dB(A)"), 1), sources["level"], True),
        (Column(_("At a distance of, m"), 1), sources["distance"], True),
        (Column(pgettext("report", "Height, m"), 1), sources["height"], True),
        (Column(_("Insulation, dB"), 0), sources["insulation"], sources["insulation"].notna().any()),
    ]
    parts = [part for part in parts if part[2] or not brief]
    if sources["to_boundary"].notna().any():
        parts.append((Column(_("To the site boundary, m"), 1), sources["to_boundary"], True))
    notes = []
    if len(recalled := equipment[built_in(sources) & sources["equipment"].isin(RECALLED)]):
        notes.append(
            _(
                "The levels of these machines are the upper ends of the ranges in HJ 2034-2013, not checked "
                "against its text: {names}.",
                names=join_list(list(dict.fromkeys(recalled))),
            )
        )
    return Table(
        pgettext("table title", "Construction sources"),
        pgettext("worksheet", "Construction sources"),
        [column for column, _cells, _shown in parts],
        [list(row) for row in zip(*(cells for _column, cells, _shown in parts), strict=True)],
        notes,
        merged=1,
    )


def _distance_columns() -> list[Column]:
    away, met = (_("Contribution in dB(A) at a distance in m of"), _("Limit met at, m"))
    return [
        *(Column(f"{distance:g}", 1, away, 0.8) for distance in DISTANCES),
        Column(pgettext("report", "Day"), 1, met),
        Column(pgettext("report", "Night"), 1, met),
    ]


def _machine_table(construction: ConstructionTables) -> Table:
    levels = construction.machines.groupby(["source", "day", "night"], sort=False)["level"].agg(list)
    rows: list[list[Cell]] = [[_name(name), *own, day, night] for (name, day, night), own in levels.items()]
    columns = [Column(pgettext("noise source", "Source"), width=2.4), *_distance_columns()]
    note = _("One unit while it runs, with its insulation; geometric divergence only.")
    return Table(_("Noise of each machine against distance"), _("Machine distance"), columns, rows, [note])


def _distance_table(construction: ConstructionTables, labels: Mapping[str, str], brief: bool) -> Table:
    levels = construction.distances.groupby(["scenario", "source"], sort=False)["level"].agg(list)
    together = _("All at one position")
    rows: list[list[Cell]] = [
        [
            labels[row.scenario],
            _name(row.source) or together,
            *levels[row.scenario, row.source],
            row.day,
            row.night,
        ]
        for row in construction.compliance.itertuples()
        if not (brief and row.source)
    ]
    columns = [_phase_column(), Column(pgettext("noise source", "Source"), width=2.4), *_distance_columns()]
    note = _(
        "With the number of units, their operating time and their insulation; geometric divergence only."
    )
    title, sheet = _("Construction noise against distance"), _("Construction distance")
    if not brief:
        return Table(title, sheet, columns, rows, [note], 1)
    notes = [_("All machines of a phase work at once, at one position."), note]
    return without_columns(Table(title, sheet, columns, rows, notes), [1])


def _site_name(site: str) -> str:
    return site or _("Works at the stated distance")


def _boundary_table(construction: ConstructionTables, labels: Mapping[str, str], brief: bool) -> Table:
    rows: list[list[Cell]] = [
        [
            labels[row.scenario],
            _site_name(row.site),
            term(row.side),
            row.level,
            row.limit,
            row.exceedance,
            row.height,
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
        Column(pgettext("report", "Height, m"), 1),
    ]
    notes, sites = [_("A dash means that the limit is met.")], construction.boundary["site"]
    if (sites != "").any():
        notes.append(
            _(
                "Each site is assessed with its own sources, 1 m outside its boundary, at the height "
                "stated. GB 12523 sets 1.2 m, or 0.5 m above a hoarding that has receivers behind it."
            )
        )
    if (sites == "").any():
        notes.append(
            _(
                "Machines with a stated distance from the boundary all work at once, each at that distance; "
                "geometric divergence only, without screening by hoardings."
            )
        )
    title = _("Construction noise at the site's boundary, dB(A)")
    table = Table(title, _("Construction boundary"), columns, rows, notes, 2)
    # Without a drawn site there is no side and no height.
    return replace(without_columns(table, (1, 2, 6)), merged=0) if brief and not sites.any() else table


def _receiver_table(construction: ConstructionTables, labels: Mapping[str, str], brief: bool) -> Table:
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
    if brief and "floor" in receivers and receivers["floor"].nunique() > 1:
        worst = receivers.sort_values(["exceedance", "predicted"], ascending=False, kind="stable")
        receivers = worst.drop_duplicates(
            ["target" if "target" in worst else "name", "scenario"]
        ).sort_index()
        notes.insert(0, _("Each receiver is listed by its worst floor; tables.xlsx has all."))
    if brief and len(receivers) > _MAX_ROWS:
        receivers = receivers.loc[
            (receivers["predicted"] - receivers["limit"]).nlargest(_MAX_ROWS).index.sort_values()
        ]
        notes.append(_("These are the {listed} worst rows; tables.xlsx has all.", listed=_MAX_ROWS))
    levels = {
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
            labels[row["scenario"]],
            *(row[name] for name in ("limit", *levels)),
        ]
        for row in receivers.to_dict("records")
    ]
    columns = [
        Column(pgettext("report", "Receiver"), width=2),
        Column(pgettext("report", "Floor"), 0, width=0.7),
        Column(pgettext("report", "Class"), width=0.7),
        _phase_column(),
        limit_column(receivers["limit"]),
        *(Column(title, 1, excess=name == "exceedance") for name, title in levels.items()),
    ]
    title = _("Construction noise at the receivers that it affects, dB(A)")
    return Table(title, _("Construction receivers"), columns, rows, notes, 3)


def construction_measures(construction: ConstructionTables) -> str:
    """Return the paragraph on what the works must achieve, or "" if they exceed no limit."""
    boundary, receivers = (
        rows["exceedance"].max() if "exceedance" in rows else 0
        for rows in (construction.boundary, construction.receivers)
    )
    sentences = []
    if boundary > 0:
        excess = format_exceedance(boundary)
        sentences.append(
            _("At the site's boundary, the noise must be lowered by up to {excess} dB.", excess=excess)
        )
    if receivers > 0:
        excess = format_exceedance(receivers)
        sentences.append(_("At the receivers, it must be lowered by up to {excess} dB.", excess=excess))
    advice = _(
        "Use quieter machines and hoardings, keep loud machines apart and away from the targets, and avoid "
        "work at night. The effect of these steps is not computed here."
    )
    return paragraph(*sentences, advice) if sentences else ""


def construction_conclusion(construction: ConstructionTables, site: Site) -> str:
    """State the greatest compliance distances, and the worst exceedance at the boundary and receivers."""
    day, night = (format_number(construction.compliance[time].max()) for time in ("day", "night"))
    reach = _(
        "With all the machines of a phase at one position, construction noise meets the site limits in "
        "the open from {day} m by day and from {night} m at night.",
        day=day,
        night=night,
    )
    return paragraph(reach, _at_boundary(construction, site), _at_receivers(construction, site))


def _at_boundary(construction: ConstructionTables, site: Site) -> str:
    return _verdict(construction.boundary, _("the site's boundary"), site)


def _at_receivers(construction: ConstructionTables, site: Site) -> str:
    return _verdict(construction.receivers, pgettext("report", "the receivers"), site)


def _verdict(rows: pd.DataFrame, place: str, site: Site) -> str:
    """Return the sentence on the worst of the `rows`, or "" if there are none."""
    if rows.empty:
        return ""
    if rows["exceedance"].max() > 0:
        worst = rows.loc[rows["exceedance"].idxmax()]
        return _(
            "At {place}, construction noise exceeds the limit by up to {excess} dB: {point}.",
            place=place,
            excess=format_exceedance(worst["exceedance"]),
            point=point_label(worst, site.construction.all_scenarios),
        )
    if "background" in rows and rows["background"].isna().any():
        return _(
            "At {place}, construction noise is within the limits, but some background levels are missing.",
            place=place,
        )
    return _("At {place}, construction noise is within the limits.", place=place)
