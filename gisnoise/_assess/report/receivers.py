"""The tables of protected targets, of the results at them, and of buildings and ground above the limit."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from gisnoise._assess.report.model import Block, Cell, Chapter, Column, Table
from gisnoise._assess.report.words import Words, is_missing
from gisnoise._assess.result import Results
from gisnoise._read.layers.chainage import format_chainage
from gisnoise._read.traffic.model import Scenario
from gisnoise._receivers.facades import BEFORE_FACADE

MOST_POINTS = 120
_MOST_YEARS = 3


def target_numbers(results: Results) -> dict[int, int]:
    """The number by which every table calls each target."""
    return {target: number for number, target in enumerate(results.base.outcome.points["target"].unique(), 1)}


def chosen_targets(results: Results, t: Words, brief: bool) -> tuple[pd.Index, list[str]]:
    """In a `brief` table the user's own and those that are worst off, with a note that says so."""
    points, rows = results.base.outcome.points, results.base.outcome.rows
    floors = points.groupby("target").size()
    own = floors.index < len(results.base.site.receivers)
    if not brief or len(points) <= MOST_POINTS or (own.all() and len(points) <= 5 * MOST_POINTS):
        return floors.index, []
    margin = (rows["predicted"] - rows["limit"]).groupby(rows["target"]).max().reindex(floors.index)
    # A receiver without a level must not drop out of sight.
    ranked = floors.iloc[np.lexsort((-margin.fillna(np.inf), ~own))]
    room = max(MOST_POINTS, min(floors[own].sum(), 5 * MOST_POINTS))
    kept = ranked.index[ranked.cumsum() - ranked < room]
    note = t(
        f"Of {len(floors):,} receivers, these are the {len(kept)} that are worst off, the named ones first; "
        "tables.xlsx has all.",
        f"共 {len(floors)} 处保护目标，表中列出受影响最大的 {len(kept)} 处（用户指定的预测点优先），"
        "全部结果见 tables.xlsx。",
    )
    return kept, [note]


def lead_columns(t: Words) -> list[Column]:
    """Number, name and floor."""
    return [
        Column(t("No.", "序号"), 0, width=0.7),
        Column(t("Receiver", "保护目标"), width=2.3),
        Column(t("Floor", "楼层"), 0, width=0.8),
    ]


def floor_cell(floor: object) -> Cell:
    """A receiver without storeys has no floor."""
    return None if is_missing(floor) else int(str(floor))


def targets_chapter(results: Results, t: Words, brief: bool) -> Chapter:
    """The second of the customary tables."""
    points, numbers = results.base.outcome.points, target_numbers(results)
    kept, notes = chosen_targets(results, t, brief)
    worst = results.base.outcome.rows.assign(margin=lambda rows: rows["predicted"] - rows["limit"])
    margins = worst.groupby("point")["margin"].max().reindex(points.index).fillna(-np.inf)
    # A placed receiver may stand at another wall on each floor: the place shown is that of the worst.
    shown = points.loc[margins.groupby(points["target"]).idxmax().loc[kept.sort_values()]]
    rows: list[list[Cell]] = [
        [
            numbers[point.target],
            point.name,
            point.road,
            "" if is_missing(point.chainage) else format_chainage(point.chainage),
            t.word(point.side),
            t.word(point.form),
            point.above_road,
            point.to_boundary,
            point.to_centreline,
            t.zone(point.zone) + "*" * point.zone_assumed,
            point.floors,
        ]
        for point in shown.itertuples()
    ]
    distance = t("Distance, m", "距离/m")
    columns = [
        *lead_columns(t)[:2],
        Column(t("Road", "道路"), width=1.3),
        Column(t("Chainage", "桩号"), width=1.2),
        Column(t("Side", "方位")),
        Column(t("Road form", "线路形式"), width=1.2),
        Column(t("Ground above the road, m", "与路面高差/m"), 1, width=1.3),
        Column(t("To the boundary", "距边界线"), 1, distance, 1.3),
        Column(t("To the centreline", "距中心线"), 1, distance, 1.3),
        Column(t("Class", "功能区")),
        Column(t("Storeys", "层数"), 0),
    ]
    notes.append(
        t(
            "Left and right face towards rising chainage. A negative height means that the receiver's "
            "ground lies below the road's surface.",
            "方位以桩号增大方向为准；高差为预测点地面高程减路面高程。",
        )
    )
    table = Table(
        t("Protected targets", "声环境保护目标调查表"),
        t("2 Targets", "2 保护目标"),
        columns,
        rows,
        [*notes, *_marks(points, t)],
    )
    return Chapter(
        t("Protected targets", "声环境保护目标"),
        [_about_targets(results, t), *[table] * bool(rows)],
        wide=True,
    )


def _about_targets(results: Results, t: Words) -> str:
    points, spacing = results.base.outcome.points, results.project.assessment.facade_spacing
    own = points["target"] < len(results.base.site.receivers)
    if points.empty:
        return t(
            "There is no receiver, and no building within the range.",
            "未提供预测点，评价范围内也没有建筑物。",
        )
    text = ""
    if own.any():
        count = points["target"][own].nunique()
        text += t(
            f"The project names {t.count(count, 'receiver')}, which make "
            f"{t.count(int(own.sum()), 'point')} with their floors. ",
            f"项目指定保护目标 {count} 处，按楼层共设 {own.sum()} 个预测点。",
        )
    if not own.all():
        count = results.facades["building"].nunique()
        text += t(
            f"Points were placed {BEFORE_FACADE:g} m before the façades of {t.count(count, 'building')}, "
            f"at most {spacing:g} m apart and 1.2 m above each floor. For each building, class and floor, "
            "the tables give the point that is worst off. A building that stands in two classes is listed "
            "once for each, with the class after its name.",
            f"在 {count} 栋建筑物的外墙前 {BEFORE_FACADE:g} m、各层楼面以上 1.2 m 处布设预测点，"
            f"水平间距不大于 {spacing:g} m，表中按建筑物、功能区和楼层列出受影响最大的点。"
            "跨两类功能区的建筑物分别列出，名称后注明类别。",
        )
        text += t(
            " A building without a name is called B and the number of its feature in the layer.",
            "未命名的建筑物以 B 加其在图层中的要素编号表示。",
        )
    return text.strip()


def _marks(points: pd.DataFrame, t: Words) -> list[str]:
    note = t("* No class was given; this one is assumed.", "带 * 者未给出功能区类别，为暂定类别。")
    return [note] if points["zone_assumed"].any() else []


def _by_year(scenarios: Sequence[Scenario]) -> tuple[list[int | None], dict[str, dict[int | None, str]]]:
    """The years, and each period's scenario in each. Without such a pattern, each scenario is a period."""
    years = list(dict.fromkeys(each.year for each in scenarios))
    periods: dict[str, dict[int | None, str]] = {}
    for each in scenarios:
        periods.setdefault(each.period, {})[each.year] = each.name
    if None not in years and len(periods) * len(years) == len(scenarios) == sum(map(len, periods.values())):
        return sorted(years, key=lambda year: year or 0), periods
    return [None], {each.name: {None: each.name} for each in scenarios}


def result_tables(results: Results, t: Words, brief: bool) -> list[Block]:
    """The third of the customary tables. A `brief` one is divided where it has too many years for a page."""
    outcome, numbers = results.base.outcome, target_numbers(results)
    kept, notes = chosen_targets(results, t, brief)
    points = outcome.points[outcome.points["target"].isin(kept)]
    if points.empty:
        return []
    years, periods = _by_year(results.scenarios)
    measures = ["limit", "background", "existing", "contribution", "predicted", "increase", "exceedance"]
    values = {name: own[measures].to_numpy(float) for name, own in outcome.rows.groupby("scenario")}
    notes += [t("A dash means that the limit is met.", "“—”表示达标。"), *_marks(points, t)]
    if brief and outcome.rows[measures].isna().any(axis=None):
        notes.append(t("A stroke means that there is no value.", "“/”表示无此值。"))
    if outcome.rows["background"].isna().any():
        notes.append(
            t(
                "Without a background, the predicted level is the contribution alone.",
                "缺少背景值时，预测值暂取贡献值。",
            )
        )
    tables: list[Block] = []
    step = _MOST_YEARS if brief else len(years)
    for part in (years[start : start + step] for start in range(0, len(years), step)):
        rows: list[list[Cell]] = []
        for point in points.itertuples():
            lead = [
                numbers[point.target],
                point.name,
                floor_cell(point.floor),
                point.height,
                t.zone(point.zone) + "*" * point.zone_assumed,
            ]
            for period, names in periods.items():
                own = [values[names[year]][point.Index].tolist() for year in part]
                label = t.scenario(period) if years == [None] else t.word(period)
                rows.append([*lead, label, *own[0][:3], *(value for each in own for value in each[3:])])
        columns = [
            *lead_columns(t),
            Column(t("Height, m", "离地高度/m"), 1),
            Column(t("Class", "功能区"), width=0.9),
            Column(t("Period", "时段"), width=1.6 if years == [None] else 0.95),
            Column(t("Limit", "标准值"), 0 if (outcome.rows["limit"] % 1 == 0).all() else 1, width=0.9),
            Column(t("Background", "背景值"), 1),
            Column(t("Existing", "现状值"), 1, width=1.1),
        ]
        for year in part:
            group = "" if year is None else t.year(year, [each or 0 for each in years])
            columns += [
                Column(t("Contribution", "贡献值"), 1, group),
                Column(t("Predicted", "预测值"), 1, group),
                Column(t("Increase", "较现状增量"), 1, group, 1.1),
                Column(t("Exceedance", "超标量"), 1, group, excess=True),
            ]
        title = t("Results at the receivers, dB(A)", "保护目标噪声预测结果与达标分析表（单位：dB(A)）")
        tables.append(Table(title, t("3 Results", "3 预测结果"), columns, rows, notes, 5))
    return tables


def worst_points(rows: pd.DataFrame, by: str, brief: bool, t: Words) -> tuple[pd.DataFrame, list[str]]:
    """For a long `brief` table, the receivers and floors with the greatest values of that column."""
    most = MOST_POINTS // 3
    if not brief or len(rows) <= most:
        return rows, []
    note = t(
        f"Where a case has many points, it shows the worst floor of at most {most} receivers; tables.xlsx "
        "has all.",
        f"预测点较多的方案，仅列出受影响最大的保护目标（最多 {most} 处）的最不利楼层，"
        "全部结果见 tables.xlsx。",
    )
    ranked = rows.sort_values(by, ascending=False, kind="stable")
    return ranked.drop_duplicates("target").head(most).sort_index(), [note]
