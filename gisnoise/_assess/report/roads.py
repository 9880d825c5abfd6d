"""The tables of the roads' sections: their emission, level against distance, and compliance distances."""

import io
from collections.abc import Sequence

import numpy as np

from gisnoise._assess.report.model import Block, Cell, Chapter, Column, Figure, Table
from gisnoise._assess.report.words import Words, shown
from gisnoise._assess.result import Results
from gisnoise._assess.sections import Section
from gisnoise._output.fonts import plot_style
from gisnoise._read.layers.receivers_and_areas import RECEIVER_HEIGHT
from gisnoise._receivers.criteria import TIMES
from gisnoise._straight.charts import finish, panels
from gisnoise._straight.levels import total_levels
from gisnoise.equations.decibels import sum_levels
from gisnoise.equations.limits import MAX_COMPLIANCE_DISTANCE, time_of

_MOST_SECTIONS = 12
_CHART_COLOURS = ("#0072b2", "#009e73", "#d55e00", "#cc79a7", "#e69f00", "#56b4e9")


def loudness(section: Section) -> float:
    """At 100 m, over all scenarios [dB(A)]."""
    return float(sum_levels(total_levels(section.road, 100.0, RECEIVER_HEIGHT).ravel()))


def section_name(section: Section) -> str:
    """With its chainages."""
    return f"{section.name} {section.spans}"


def _chosen(sections: Sequence[Section], brief: bool, t: Words) -> tuple[list[Section], list[str]]:
    """In a `brief` table only the loudest, with a note that says so."""
    if not brief or len(sections) <= _MOST_SECTIONS:
        return list(sections), []
    loudest = np.argsort([-loudness(each) for each in sections], kind="stable")[:_MOST_SECTIONS]
    note = t(
        f"These are the {_MOST_SECTIONS} loudest of {len(sections):,} sections; tables.xlsx has all.",
        f"共 {len(sections)} 个路段，表中列出影响最大的 {_MOST_SECTIONS} 个，全部结果见 tables.xlsx。",
    )
    return [sections[position] for position in np.sort(loudest)], [note]


def _form(section: Section, t: Words) -> str:
    features = section.road.features
    first, lanes = features.iloc[0], int(features["lanes"].sum())
    parts = [t(t.count(lanes, "lane"), f"{lanes} 车道"), t.word(first["surface"])]
    if first["structure"] == "bridge":
        parts.append(t.word("bridge"))
    if first["gradient"]:
        parts.append(t("gradient {:g}\u00a0%", "纵坡 {:g}%").format(round(abs(first["gradient"]), 1)))
    if first["elevation"] > 0:
        parts.append(t("{}\u00a0m high", "路面离地\u00a0{}\u00a0m").format(shown(first["elevation"])))
    return t(", ", "，").join(parts)


def _lead_columns(t: Words) -> list[Column]:
    return [Column(t("Section", "路段"), width=3), Column(t("Scenario", "预测时段"), width=1.7)]


def _label(section: Section, t: Words) -> str:
    return f"{section_name(section)}\n{_form(section, t)}"


def sources_chapter(results: Results, t: Words, brief: bool) -> Chapter:
    """The first of the customary tables."""
    sections, notes = _chosen(results.sections, brief, t)
    classes = sections[0].road.emission.classes if sections else ()
    rows: list[list[Cell]] = []
    for section in sections:
        emission = section.road.emission
        # A carriageway without a class takes its speed and level from the other.
        speed, level = (np.fmax.reduce(values, axis=0) for values in (emission.speed, emission.vehicle_level))
        flow, total = emission.flow.sum(axis=0), sum_levels(sum_levels(emission.level), axis=0)
        correction = np.where(flow > 0, emission.correction.max(axis=0), np.nan)
        for i, scenario in enumerate(results.scenarios):
            numbers = [*flow[i], flow[i].sum(), *speed[i], *level[i], *correction[i], _level(total[i])]
            rows.append([_label(section, t), t.scenario(scenario.name), *numbers])

    def by_class(group: str, decimals: int) -> list[Column]:
        return [Column(t.word(name).capitalize(), decimals, group) for name in classes]

    flows = t("Flow, veh/h", "车流量/(辆/h)")
    columns = [
        *_lead_columns(t),
        *by_class(flows, 0),
        Column(t("Total", "合计"), 0, flows),
        *by_class(t("Speed, km/h", "车速/(km/h)"), 1),
        *by_class(t("One vehicle, dB(A)", "单车源强/dB(A)"), 1),
        *by_class(t("Correction, dB", "修正量/dB"), 1),
        Column(t("LAeq at 7.5 m, dB(A)", "7.5 m 处等效声级/dB(A)"), 1, width=1.5),
    ]
    notes.append(
        t(
            "One vehicle's level is that at the model's reference distance, before the correction for "
            "gradient and surface. A section has one traffic and cross-section, and is described by its "
            "loudest part.",
            "单车源强为参照点处未经修正的声级，修正量含纵坡和路面修正。"
            "交通量与横断面相同的部分划为一个路段，以其中源强最大处为代表。",
        )
    )
    table = Table(
        t("Traffic and emission", "公路噪声源强调查清单"),
        t("1 Sources", "1 噪声源强"),
        columns,
        rows,
        notes,
        1,
    )
    return Chapter(t("Sources", "噪声源强"), [table], wide=True)


def distance_blocks(results: Results, t: Words, brief: bool) -> list[Block]:
    """The fourth of the customary tables, in its two parts, and a chart of the loudest section."""
    sections, notes = _chosen([each for each in results.sections if each.assessed], brief, t)
    if not sections:
        return []
    distances, levels, compliance = sorted(set(results.project.assessment.distances)), [], []
    for section in sections:
        position = next(i for i, each in enumerate(results.sections) if each is section)
        found = results.compliance[results.compliance["section"] == position]
        values = total_levels(section.road, distances, RECEIVER_HEIGHT)
        reaches = found[["from_centreline", "from_boundary"]].to_numpy().reshape(len(results.scenarios), -1)
        for i, scenario in enumerate(results.scenarios):
            lead = [_label(section, t), t.scenario(scenario.name)]
            levels.append([*lead, *map(_level, values[:, i])])
            compliance.append(
                [
                    *lead,
                    *(
                        value if np.isfinite(value) else f"> {MAX_COMPLIANCE_DISTANCE:g}"
                        for value in reaches[i]
                    ),
                ]
            )
    away = t("Distance from the centreline, m", "距道路中心线距离/m")
    ends = (t("From the centreline", "距中心线"), t("From the boundary", "距边界线"))
    met = t(
        "A distance of 0 means that the limit is met everywhere, or at the boundary.",
        "0 表示各处均达标，或在道路边界线处已达标。",
    )
    blocks: list[Block] = [
        t(
            f"These are contributions {RECEIVER_HEIGHT} m above flat, open ground beside an endless "
            "straight road, without buildings, walls, earthworks or background. The compliance distance is "
            "where the contribution falls to the limit for good.",
            f"按无限长直线路段、平坦空旷地面计算离地 {RECEIVER_HEIGHT} m 处的贡献值，不计建筑物、"
            "声屏障和路基的遮挡，也不叠加背景值。达标距离以外的贡献值均不高于标准值。",
        ),
        Table(
            t("Contribution against distance, dB(A)", "不同距离处交通噪声贡献值（单位：dB(A)）"),
            t("4a Distance", "4a 水平衰减"),
            [*_lead_columns(t), *(Column(f"{distance:g}", 1, away, 0.8) for distance in distances)],
            levels,
            notes,
            1,
        ),
        Table(
            t("Compliance distances, m", "交通噪声达标距离（单位：m）"),
            t("4b Compliance", "4b 达标距离"),
            [
                *_lead_columns(t),
                *(
                    Column(end, 1, t(f"Class {zone}", f"{zone}类区"))
                    for zone in results.zones
                    for end in ends
                ),
            ],
            compliance,
            [*notes, met],
            1,
        ),
    ]
    return [*blocks, _chart(results, max(sections, key=loudness), t)] if brief else blocks


def _level(value: float) -> float | None:
    return value if np.isfinite(value) else None


def _chart(results: Results, section: Section, t: Words) -> Figure:
    settings = results.project.assessment
    distances = np.linspace(section.road.boundary, max(*settings.distances, 2 * section.road.boundary), 120)
    levels = total_levels(section.road, distances, RECEIVER_HEIGHT)
    times = [time for time in TIMES if any(time_of(each.period) == time for each in results.scenarios)]
    picture = io.BytesIO()
    with plot_style():
        figure, grid = panels(len(times), 2, (4.2, 2.5))
        for axes, time in zip(grid, times, strict=True):
            own = [i for i, each in enumerate(results.scenarios) if time_of(each.period) == time]
            axes.set_prop_cycle(color=_CHART_COLOURS)
            lines = axes.plot(distances, levels[:, own])
            axes.legend(
                lines,
                [t.scenario(results.scenarios[i].name) for i in own],
                frameon=False,
                fontsize=9,
                loc="lower left",
            )
            limits = {zone: settings.zone_limits[zone][time == "night"] for zone in results.zones}
            for limit in set(limits.values()):
                zones = ", ".join(zone for zone in limits if limits[zone] == limit)
                axes.axhline(limit, color="0.4", linewidth=0.8, linestyle="--")
                axes.text(
                    distances[-1],
                    limit,
                    t(f"class {zones}", f"{zones}类"),
                    ha="right",
                    va="bottom",
                    fontsize=8,
                )
        finish(figure, "", "Distance from the centreline (m)", "LAeq, dB(A)", t.language)
        figure.savefig(picture, format="png", dpi=150)
    name = section_name(section)
    title = t(
        f"Contribution against distance on the loudest section, {name}",
        f"影响最大路段（{name}）交通噪声衰减曲线",
    )
    return Figure(title, picture.getvalue())
