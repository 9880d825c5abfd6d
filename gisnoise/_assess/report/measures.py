"""The section on windows.

The chapter on measures: what each variant is, what it achieves, and the windows for what remains.
"""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd
import shapely

from gisnoise._assess.report.model import Block, Cell, Chapter, Column, Figure, Heading, Table
from gisnoise._assess.report.receivers import floor_cell, lead_columns, target_numbers, worst_points
from gisnoise._assess.report.words import Words
from gisnoise._assess.result import Case, Results
from gisnoise._assess.variants import Measure
from gisnoise._assess.verdicts import needed_windows, worst_rows


def window_blocks(results: Results, t: Words, brief: bool) -> list[Block]:
    """None where no receiver exceeds a limit."""
    if (windows := _window_table(results, t, brief)).rows:
        text = t(
            "Where the outdoor limit is exceeded, windows must bring the predicted level down to the "
            "bedroom's limit. The grades are those of HJ/T 17, from V (at least 25 dB) to I (at least 45 "
            "dB). The room's absorption and sound through the walls are left out of account.",
            "室外声级超标的保护目标，可采用隔声窗使卧室达到室内限值。所需隔声量为预测值与室内限值之差，"
            "隔声窗等级按 HJ/T 17 划分，Ⅴ级不小于 25 dB，Ⅰ级不小于 45 dB。未计房间吸声和墙体传声。",
        )
        return [Heading(t("Windows", "隔声窗")), text, windows]
    return []


def _window_table(results: Results, t: Words, brief: bool) -> Table:
    settings, numbers, rows, notes = results.project.assessment, target_numbers(results), [], []
    for case in (results.base, *results.variants):
        needed, cut = worst_points(
            needed_windows(case.outcome.rows, results.scenarios, settings), "insulation", brief, t
        )
        notes += cut
        rows += [
            [
                case.title or t("No measures", "未采取措施"),
                numbers[row.target],
                row.name,
                floor_cell(row.floor),
                t.scenario(row.scenario),
                row.predicted,
                row.indoor_limit,
                row.insulation,
                t.window(row.grade),
            ]
            for row in needed.itertuples()
        ]
    columns = [
        Column(t("Case", "方案"), width=1.7),
        *lead_columns(t),
        Column(t("Scenario", "预测时段"), width=1.4),
        Column(t("Predicted, dB(A)", "室外预测值/dB(A)"), 1, width=1.3),
        Column(t("Indoor limit, dB(A)", "室内限值/dB(A)"), 1, width=1.3),
        Column(t("Insulation needed, dB", "所需隔声量/dB"), 1, width=1.3),
        Column(t("Window grade", "隔声窗等级"), width=1.3),
    ]
    standard = settings.indoor.upper().replace("GB", "GB ")
    source = t(f"Indoor limits are those of {standard} for bedrooms", f"室内限值取 {standard} 的卧室限值")
    if settings.indoor_limits.model_fields_set:
        source += t(", unless set in the project", "，项目另有指定的从其指定")
    title = t("Windows needed where the outdoor limit is exceeded", "室外超标预测点所需隔声窗等级")
    return Table(
        title, t("Windows", "隔声窗"), columns, rows, [source + t(".", "。"), *dict.fromkeys(notes)], 3
    )


# A smaller change is of no account [dB].
NOTICEABLE = 0.5
# Measures this much farther than a receiver's nearest one still act on it [m].
_ALSO_NEAR, _MOST_NEAR = 50.0, 3


def compared(results: Results, variant: Case) -> pd.DataFrame:
    """The rows before, with ``after``, ``contribution_after``, ``remaining`` and ``effect``."""
    before, after = results.base.outcome.rows, variant.outcome.rows
    effect = (before["predicted"] - after["predicted"]).round(2)
    return before.assign(
        after=after["predicted"],
        contribution_after=after["contribution"],
        remaining=after["exceedance"],
        effect=effect,
    )


def measure_name(measure: Measure, t: Words) -> str:
    """``Noise barrier``, or what changes on the road."""
    change = measure.change
    if change is None:
        return t("Noise barrier", "声屏障")
    when = t.listing(map(t.word, change.periods or ()))
    during = when and f" ({when})"
    parts = (
        [t(f"Surface: {t.word(change.surface)}", f"{t.word(change.surface)}路面")] if change.surface else []
    )
    if change.speed:
        parts.append(t(f"Speed limit {change.speed:g} km/h{during}", f"{when}限速 {change.speed:g} km/h"))
    if change.ban:
        classes = t.listing(map(t.word, change.ban))
        parts.append(t(f"Ban on {classes} vehicles{during}", f"{when}{classes}禁行"))
    return t("; ", "；").join(parts)


def _place(measure: Measure, t: Words) -> str:
    return " ".join(filter(None, (measure.road, measure.span, t.word(measure.side)))) or t(
        "All roads", "全部道路"
    )


def measures_chapter(
    results: Results, t: Words, brief: bool, figures: Mapping[str, Sequence[Figure]]
) -> Chapter:
    """With the fifth of the customary tables, which is there even where there is no variant."""
    blocks: list[Block] = []
    if results.variants:
        blocks += [Heading(t("Variants", "措施方案")), _measure_table(results, t)]
    else:
        blocks.append(t("The project defines no measures.", "本项目未设定降噪措施方案。"))
    effects = _effect_table(results, t, brief)
    if (effects.rows and results.variants) or not brief:
        blocks += [Heading(t("Effect", "降噪效果")), effects]
    if results.variants and not brief:
        blocks.append(_before_and_after(results, t))
    blocks += window_blocks(results, t, brief)
    if pictures := [figure for own in figures.values() for figure in own]:
        blocks += [Heading(t("Difference maps", "降噪效果图")), *pictures]
    return Chapter(t("Measures", "噪声防治措施"), blocks, wide=True)


def _measure_table(results: Results, t: Words) -> Table:
    rows: list[list[Cell]] = [
        [
            case.title,
            case.cost,
            measure_name(measure, t),
            _place(measure, t),
            measure.length,
            measure.height,
            measure.height and measure.height * measure.length,
        ]
        for case in results.variants
        for measure in case.measures
    ]
    columns = [
        Column(t("Variant", "方案"), width=2),
        Column(t("Its cost", "方案投资"), _cost_decimals(results)),
        Column(t("Measure", "措施类型"), width=2),
        Column(t("Place", "位置"), width=2.4),
        Column(t("Length, m", "长度/m"), 0),
        Column(t("Height, m", "高度/m"), 1),
        Column(t("Area, m²", "面积/m²"), 0),
    ]
    return Table(
        t("The measures of each variant", "各方案措施一览表"),
        t("Variants", "措施方案"),
        columns,
        rows,
        _cost_note(results, t),
        2,
    )


def _cost_decimals(results: Results) -> int:
    return 0 if all(case.cost is None or case.cost >= 1000 for case in results.variants) else 1


def _cost_note(results: Results, t: Words) -> list[str]:
    note = t(
        "The cost is the whole variant's, in the unit of the project's prices.",
        "投资为整个方案的合计，单位与项目文件所给价格一致。",
    )
    return [note] if any(case.cost is not None for case in results.variants) else []


def _effect_table(results: Results, t: Words, brief: bool) -> Table:
    numbers, rows, notes = target_numbers(results), [], []
    for case in results.variants or (results.base,):
        both = compared(results, case)
        # The scenario that is worst off afterwards, so that no remaining exceedance is hidden.
        worst = both.loc[worst_rows(both, "point")].set_index("point", drop=False)
        left = both.loc[worst_rows(case.outcome.rows, "point")].set_index("point", drop=False)
        worst = pd.concat([worst[~(left["remaining"] > 0)], left[left["remaining"] > 0]]).sort_index()
        matters = (worst["exceedance"] > 0) | (worst["remaining"] > 0) | (worst["effect"].abs() >= NOTICEABLE)
        worst["margin"] = worst["predicted"] - worst["limit"]
        worst, cut = worst_points(worst[matters], "margin", brief, t)
        notes += cut
        for row in worst.itertuples():
            near = _acting_on(case.measures, shapely.Point(row.x, row.y)) if abs(row.effect) >= 0.05 else []
            sizes = [f"{each.length:.0f}" + (f" × {each.height:g}" if each.height else "") for each in near]
            join = t("; ", "；").join
            rows.append(
                [
                    case.title,
                    case.cost,
                    numbers[row.target],
                    row.name,
                    floor_cell(row.floor),
                    join(dict.fromkeys(measure_name(each, t) for each in near)),
                    join(_place(each, t) for each in near),
                    join(sizes),
                    t.scenario(row.scenario),
                    row.limit,
                    row.predicted,
                    row.exceedance,
                    row.effect,
                    row.after,
                    row.remaining,
                ]
            )
    before, after, measure = t("Before", "措施前"), t("After", "措施后"), t("Nearest measures", "防治措施")
    columns = [
        Column(t("Variant", "方案"), width=1.7),
        Column(t("Its cost", "方案投资"), _cost_decimals(results)),
        *lead_columns(t),
        Column(t("Type", "类型"), group=measure, width=1.7),
        Column(t("Chainage", "桩号范围"), group=measure, width=2.2),
        Column(t("Length × height, m", "长×高/m"), group=measure, width=1.3),
        Column(t("Scenario", "预测时段"), width=1.5),
        Column(t("Limit", "标准值"), 1, width=0.9),
        Column(t("Predicted", "预测值"), 1, before, 1.15),
        Column(t("Exceedance", "超标量"), 1, before, excess=True),
        Column(t("Reduction", "降噪量"), 1),
        Column(t("Predicted", "预测值"), 1, after, 1.15),
        Column(t("Exceedance", "超标量"), 1, after, excess=True),
    ]
    note = t(
        f"Listed are the points that exceed a limit or change by {NOTICEABLE} dB or more, each in its "
        "worst scenario. A dash means that the limit is met.",
        f"列出超标或声级变化不小于 {NOTICEABLE} dB 的预测点，取最不利时段。“—”表示达标。",
    )
    title = t("Measures and their effect, dB(A)", "噪声防治措施及效果一览表（声级单位：dB(A)）")
    return Table(
        title,
        t("5 Measures", "5 防治措施"),
        columns,
        rows,
        [note, *dict.fromkeys(notes), *_cost_note(results, t)],
        4,
    )


def _acting_on(measures: Sequence[Measure], point: shapely.Point) -> list[Measure]:
    distance = shapely.distance([each.line for each in measures], point)
    nearest = np.argsort(distance, kind="stable")[:_MOST_NEAR]
    return [measures[i] for i in nearest if distance[i] <= distance.min() + _ALSO_NEAR]


def _before_and_after(results: Results, t: Words) -> Table:
    numbers = target_numbers(results)
    rows: list[list[Cell]] = [
        [
            case.title,
            numbers[row.target],
            row.name,
            floor_cell(row.floor),
            t.scenario(row.scenario),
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
        for row in compared(results, case).itertuples()
    ]
    columns = [
        Column(t("Variant", "方案")),
        *lead_columns(t),
        Column(t("Scenario", "预测时段")),
        Column(t("Limit", "标准值"), 1),
    ]
    for group in (t("Before", "措施前"), t("After", "措施后")):
        columns += [
            Column(t("Contribution", "贡献值"), 1, group),
            Column(t("Predicted", "预测值"), 1, group),
            Column(t("Exceedance", "超标量"), 1, group, excess=True),
        ]
    title = t("Every receiver before and after the measures, dB(A)", "措施前后预测结果对比表（单位：dB(A)）")
    return Table(
        title, t("Before and after", "措施前后对比"), [*columns, Column(t("Reduction", "降噪量"), 1)], rows
    )
