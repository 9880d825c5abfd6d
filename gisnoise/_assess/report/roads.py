"""This module writes the tables of the road sections: emission, level against distance and compliance."""

import io
from collections.abc import Sequence

import numpy as np

from gisnoise._assess.report.model import Block, Chapter, Figure, without_columns
from gisnoise._assess.report.words import (
    distance_cell,
    format_list,
    format_number,
    format_stretch,
    printed_difference,
    scenario_label,
    term,
)
from gisnoise._assess.result import Results
from gisnoise._assess.sections import RoadSection
from gisnoise._common.arrays import Floats
from gisnoise._common.i18n import _, ngettext, pgettext
from gisnoise._output.fonts import plot_style
from gisnoise._output.workbook import Cell, Column, Table
from gisnoise._read.layers.receivers_and_areas import RECEIVER_HEIGHT
from gisnoise._read.traffic.model import VEHICLE_CLASSES
from gisnoise._receivers.criteria import TIMES
from gisnoise._straight.charts import finish, panels
from gisnoise._straight.levels import total_levels
from gisnoise.equations.decibels import sum_levels
from gisnoise.equations.limits import limit_period

_MAX_SECTIONS = 6
_CHART_COLOURS = ("#0072b2", "#009e73", "#d55e00", "#cc79a7", "#e69f00", "#56b4e9")


def reference_level(section: RoadSection) -> float:
    """Return the section's level at 100 m, summed over all scenarios [dB(A)]."""
    levels = section.levels(100.0) if section.assessed else total_levels(section.road, 100.0, RECEIVER_HEIGHT)
    return float(sum_levels(levels.ravel()))


def section_name(section: RoadSection) -> str:
    """Return the section's name with its chainages."""
    return format_stretch(section.name, section.spans)


def _chosen(sections: Sequence[RoadSection], brief: bool) -> tuple[list[RoadSection], list[str]]:
    """Return the sections to list, and notes. A `brief` table has only the loudest."""
    if not brief or len(sections) <= _MAX_SECTIONS:
        return list(sections), []
    loudest = np.argsort([-reference_level(each) for each in sections], kind="stable")[:_MAX_SECTIONS]
    note = _(
        "These are the {listed} loudest of {total:,} sections; tables.xlsx has all.",
        listed=_MAX_SECTIONS,
        total=len(sections),
    )
    return [sections[position] for position in np.sort(loudest)], [note]


def _form(section: RoadSection) -> str:
    features = section.road.features
    first, lanes = features.iloc[0], int(features["lanes"].sum())
    parts = [ngettext("{count:,} lane", "{count:,} lanes", lanes), term(first["surface"])]
    if first["structure"] == "bridge":
        parts.append(term("bridge"))
    if first["gradient"]:
        gradient = round(abs(first["gradient"]), 1)
        parts.append(_("gradient {gradient:g}\u00a0%", gradient=gradient))
    if first["elevation"] > 0:
        parts.append(_("{elevation}\u00a0m high", elevation=format_number(first["elevation"])))
    elif first["elevation"] < 0:
        parts.append(_("{depth}\u00a0m deep", depth=format_number(-first["elevation"])))
    return pgettext("properties of a road", "{a}, {b}", a="", b="").join(parts)


def _lead_columns() -> list[Column]:
    return [Column(pgettext("report", "Section"), width=3), Column(pgettext("report", "Scenario"), width=2.2)]


def _label(section: RoadSection) -> str:
    return f"{section_name(section)}\n{_form(section)}"


def _alongside(section: RoadSection) -> str:
    return "\n" + _("with {roads}", roads=format_list(section.alongside)) if section.alongside else ""


def sources_chapter(results: Results, brief: bool) -> Chapter:
    """Return the chapter with the first customary table."""
    sections, notes = _chosen(results.sections, brief)
    classes = sections[0].road.emission.classes if sections else ()
    rows: list[list[Cell]] = []
    compared: list[list[Cell]] = []
    for section in sections:
        emission = section.road.emission
        # A carriageway without a class takes its speed and level from the other.
        speed, level = (np.fmax.reduce(values, axis=0) for values in (emission.speed, emission.vehicle_level))
        flow, total = emission.flow.sum(axis=0), sum_levels(sum_levels(emission.level), axis=0)
        correction = np.where(flow > 0, emission.correction.max(axis=0), np.nan)
        stated = _stated_levels(results, section)
        for i, scenario in enumerate(results.scenarios):
            numbers = [
                *flow[i],
                _printed_total(flow[i]) if brief else flow[i].sum(),
                *speed[i],
                *level[i],
                *correction[i],
                _level(total[i]),
            ]
            lead = [_label(section), scenario_label(results, scenario.name)]
            rows.append([*lead, *numbers])
            if not np.isnan(stated[i]).all():
                compared.append([*lead, *stated[i], *level[i], *map(printed_difference, level[i], stated[i])])

    def by_class(group: str, decimals: int) -> list[Column]:
        return [Column(term(name).capitalize(), decimals, group) for name in classes]

    flows = pgettext("report", "Flow, veh/h")
    columns = [
        *_lead_columns(),
        *by_class(flows, 0),
        Column(pgettext("report", "Total"), 0, flows),
        *by_class(pgettext("report", "Speed, km/h"), 1),
        *by_class(_("One vehicle, dB(A)"), 1),
        *by_class(pgettext("report", "Correction, dB"), 1),
        Column(_("LAeq at 7.5 m, dB(A)"), 1, width=1.7),
    ]
    notes.append(
        _(
            "One vehicle's level is that at the model's reference distance, before the correction for "
            "gradient and surface. A section has one traffic and cross-section, and is described by its "
            "loudest part."
        )
    )
    table = Table(_("Traffic and emission"), _("1 Sources"), columns, rows, notes, 1)
    text = _(
        "The table gives the hourly flows in both directions, the mean speeds and the emission of each "
        "section. The day lasts from 06:00 to 22:00, and the night from 22:00 to 06:00."
    )
    blocks: list[Block] = [text, _without_corrections(table) if brief else table]
    if compared:
        groups = _("In the traffic table"), _("Computed"), _("Computed less the table's")
        columns = [*_lead_columns(), *(column for group in groups for column in by_class(group, 1))]
        title, sheet = _("One vehicle's level, as given and as computed, dB(A)"), _("Emission compared")
        blocks += [
            _(
                "The traffic table has emission levels of its own. They are only compared here: the "
                "prediction uses the computed ones."
            ),
            Table(title, sheet, columns, compared, merged=1),
        ]
    return Chapter(pgettext("heading", "Sources"), blocks)


def _stated_levels(results: Results, section: RoadSection) -> Floats:
    """Return the traffic table's own level of one vehicle [dB(A)], by scenario and class, or NaN."""
    stated, emission = results.base.site.traffic.stated_level, section.road.emission
    if stated is None:
        return np.full(emission.flow.shape[1:], np.nan)
    own = stated[section.rows][..., [VEHICLE_CLASSES.index(name) for name in emission.classes]]
    return np.asarray(np.fmax.reduce(own, axis=0))


def _printed_total(flows: Floats) -> int:
    """Return the sum of the flows as they are printed [veh/h]."""
    return sum(int(format_number(flow, 0)) for flow in flows)


def _distinct(sections: Sequence[RoadSection], distances: Sequence[float]) -> list[RoadSection]:
    """Leave out a section that only repeats the cross-section of a road beside it, as under a viaduct."""
    kept: list[RoadSection] = []
    for section in sections:
        beside = [each for each in kept if section.name in each.alongside and each.spans == section.spans]
        levels = section.levels(distances) if beside else np.nan
        if not any(np.allclose(each.levels(distances), levels, atol=0.01, rtol=0) for each in beside):
            kept.append(section)
    return kept


def _without_corrections(table: Table) -> Table:
    """Drop the columns of the corrections if all are 0, so that the table fits an upright page."""
    own = [
        i for i, column in enumerate(table.columns) if column.group == pgettext("report", "Correction, dB")
    ]
    if any(abs(float(row[i] or 0)) > 0 for row in table.rows for i in own):
        return table
    return without_columns(table, own)


def distance_blocks(results: Results, brief: bool) -> list[Block]:
    """Return the two parts of the fourth customary table, and a chart of the loudest section."""
    distances = sorted(set(results.project.assessment.distances))
    assessed = [each for each in results.sections if each.assessed]
    sections, notes = _chosen(_distinct(assessed, distances) if brief else assessed, brief)
    if not sections:
        return []
    levels, compliance = [], []
    for section in sections:
        position = next(i for i, each in enumerate(results.sections) if each is section)
        found = results.compliance[results.compliance["section"] == position]
        values = section.levels(distances)
        reaches = found[["from_centreline", "from_boundary"]].to_numpy().reshape(len(results.scenarios), -1)
        for i, scenario in enumerate(results.scenarios):
            lead = [_label(section) + _alongside(section), scenario_label(results, scenario.name)]
            levels.append([*lead, *map(_level, values[:, i])])
            compliance.append([*lead, *map(distance_cell, reaches[i])])
    away = _("Distance from the centreline, m")
    ends = (_("From the centreline"), _("From the boundary"))
    met = _("A distance of 0 means that the limit is met everywhere, or at the boundary.")
    place = _(
        "The levels hold at the middle of a section, and include the stretches before and after it where "
        "these raise them. Towards a louder section they are higher: there, use that section's distances."
    )
    blocks: list[Block] = [
        _(
            "These are the project's contributions {height} m above flat, open ground, on the louder side. "
            "Each cross-section has all the project's roads that run alongside, with their decks, "
            "embankments and cuttings, but no buildings, noise barriers or background. The compliance "
            "distance is the distance beyond which the contribution stays within the limit.",
            height=RECEIVER_HEIGHT,
        ),
        Table(
            _("Contribution against distance, dB(A)"),
            _("4a Distance"),
            [*_lead_columns(), *(Column(f"{distance:g}", 1, away, 0.8) for distance in distances)],
            levels,
            [*notes, *[place] * (len(assessed) > 1)],
            1,
        ),
        Table(
            _("Compliance distances, m"),
            _("4b Compliance"),
            [
                *_lead_columns(),
                *(Column(end, 1, _("Class {zone}", zone=zone)) for zone in results.zones for end in ends),
            ],
            compliance,
            [*notes, met],
            1,
        ),
    ]
    return [*blocks, _chart(results, max(sections, key=reference_level))] if brief else blocks


def _level(value: float) -> float | None:
    return value if np.isfinite(value) else None


def _chart(results: Results, section: RoadSection) -> Figure:
    settings = results.project.assessment
    distances = np.linspace(section.road.boundary, max(*settings.distances, 2 * section.road.boundary), 120)
    levels = section.levels(distances)
    times = [time for time in TIMES if any(limit_period(each.period) == time for each in results.scenarios)]
    picture = io.BytesIO()
    with plot_style():
        figure, grid = panels(len(times), 2, (3.3, 2.2))
        for axes, time in zip(grid, times, strict=True):
            own = [i for i, each in enumerate(results.scenarios) if limit_period(each.period) == time]
            axes.set_prop_cycle(color=_CHART_COLOURS)
            lines = axes.plot(distances, levels[:, own])
            axes.legend(
                lines,
                [scenario_label(results, results.scenarios[i].name) for i in own],
                fontsize=8,
                loc="best",
                framealpha=1,
                edgecolor="none",
            )
            limits = {zone: settings.zone_limits[zone][time == "night"] for zone in results.zones}
            for limit in set(limits.values()):
                zones = ", ".join(zone for zone in limits if limits[zone] == limit)
                axes.axhline(limit, color="0.4", linewidth=0.8, linestyle="--")
                axes.text(
                    distances[-1],
                    limit,
                    pgettext("report", "class {zones}", zones=zones),
                    ha="right",
                    va="bottom",
                    fontsize=8,
                )
        finish(figure, "", _("Distance from the centreline (m)"), _("LAeq, dB(A)"))
        figure.savefig(picture, format="png", dpi=150)
    name = section_name(section)
    title = _("Contribution against distance on the loudest section, {name}", name=name)
    return Figure(title, picture.getvalue())
