"""The section on windows."""

from gisnoise._assessment.result import Results
from gisnoise._assessment.windows import needed_windows
from gisnoise._products.report.model import Block, Column, Heading, Table
from gisnoise._products.report.receivers import floor_cell, lead_columns, target_numbers, worst_points
from gisnoise._products.report.words import Words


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
