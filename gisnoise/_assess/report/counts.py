"""The tables of buildings, households and ground above the limit."""

from gisnoise._assess.report.model import Block, Cell, Column, Table
from gisnoise._assess.report.words import Words
from gisnoise._assess.result import Case, Results
from gisnoise._assess.verdicts import with_windows

SQUARE_METRES_IN_HECTARE = 10_000


def count_blocks(results: Results, t: Words) -> list[Block]:
    """Buildings, households and ground above the limit, for every case and scenario."""
    cases: tuple[Case, ...] = (results.base, *results.variants)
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
                for frame in (case.outcome.rows, case.outcome.buildings)
            )
            area = case.areas.loc[scenario.name, zones] / SQUARE_METRES_IN_HECTARE
            counts = (
                [len(buildings), int(buildings["households_above"].sum())]
                if len(results.buildings)
                else [None] * 2
            )
            name = case.title or t("No measures", "未采取措施")
            rows.append(
                [name, t.scenario(scenario.name), points["target"].nunique(), *counts, *area, area.sum()]
            )
    above, ground = t("Above the limit", "超标数量"), t("Ground above the limit, ha", "超标面积/hm²")
    columns = [
        Column(t("Case", "方案"), width=2),
        Column(t("Scenario", "预测时段"), width=1.5),
        Column(t("Receivers", "保护目标/处"), 0, above),
        Column(t("Buildings", "建筑物/栋"), 0, above),
        Column(t("Households", "户数/户"), 0, above),
        *(Column(t(f"Class {zone}", f"{zone}类区"), 2, ground) for zone in zones),
        Column(t("Total", "合计"), 2, ground),
    ]
    height = results.project.grid.height
    note = t(
        "The ground is that mapped, outside buildings and the roads' boundaries, where the contribution "
        f"{height:g} m above it exceeds the limit.",
        f"超标面积为网格范围内离地 {height:g} m 处贡献值超标的区域，不含建筑物和道路边界线以内的部分。",
    )
    title = t(
        "Receivers, buildings, households and ground above the limit",
        "超标保护目标、建筑物、户数与面积统计表",
    )
    return [*_about_buildings(results, t), Table(title, t("Counts", "超标统计"), columns, rows, [note], 1)]


def _about_buildings(results: Results, t: Words) -> list[str]:
    buildings, area = results.buildings, results.project.assessment.household_area
    if buildings.empty:
        return []
    count, households, estimated = (
        len(buildings),
        int(buildings["households"].sum()),
        int(buildings["estimated"].sum()),
    )
    about = t("about ", "约") if estimated else ""
    text = t(
        f"The range holds {t.count(count, 'building')} with {about}{t.count(households, 'household')}. A "
        "building is above the limit if the predicted level is so before any façade on any floor; its "
        "households count by the share of such floors.",
        f"评价范围内共有建筑物 {count} 栋、{about} {households} 户。任一楼层、"
        "任一立面的预测值超标即计为超标建筑物，超标户数按超标楼层所占比例折算。",
    )
    if estimated:
        text += t(
            f" For {t.count(estimated, 'building')} the households are not given but estimated, at one for "
            f"each {area:g} m² of floor.",
            f"其中 {estimated} 栋未给出户数，按每户建筑面积 {area:g} m² 估算，并非调查结果。",
        )
    return [text]


def building_table(results: Results, t: Words) -> Table:
    """For the workbook: each building that exceeds a limit, in each scenario in which it does."""
    judged = results.base.outcome.buildings
    above = with_windows(judged[judged["exceedance"] > 0], results.scenarios, results.project.assessment)
    rows: list[list[Cell]] = [
        [
            row.name,
            t.scenario(row.scenario),
            row.floors,
            row.households,
            row.contribution,
            row.predicted,
            t.zone(row.zone),
            row.limit,
            row.exceedance,
            row.floors_above,
            row.households_above,
            t.window(row.grade),
        ]
        for row in above.itertuples()
    ]
    loudest, worst = (
        t("Loudest façade, dB(A)", "立面最大值/dB(A)"),
        t("Point that is worst off", "超标最多的位置"),
    )
    columns = [
        Column(t("Building", "建筑物")),
        Column(t("Scenario", "预测时段")),
        Column(t("Storeys", "层数"), 0),
        Column(t("Households", "户数"), 0),
        Column(t("Contribution", "贡献值"), 1, loudest),
        Column(t("Predicted", "预测值"), 1, loudest),
        Column(t("Class", "功能区"), group=worst),
        Column(t("Limit", "标准值"), 1, worst),
        Column(t("Exceedance", "超标量"), 1, worst, excess=True),
        Column(t("Floors above", "超标层数"), 0),
        Column(t("Households above", "超标户数"), 0),
        Column(t("Window grade", "隔声窗等级")),
    ]
    return Table(
        t("Buildings above the limit", "超标建筑物一览表"),
        t("Buildings", "超标建筑物"),
        columns,
        rows,
        _about_buildings(results, t),
    )
