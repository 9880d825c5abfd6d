"""The chapter on construction noise."""

from gisnoise._assess.construction.tables import ConstructionTables
from gisnoise._assess.report.model import Block, Cell, Chapter, Column, Heading, Table
from gisnoise._assess.report.receivers import MOST_POINTS, floor_cell
from gisnoise._assess.report.words import Words, shown, shown_excess
from gisnoise.equations.point_sources import SITE_LIMITS, equipment_name

_KINDS = {"point": "点声源", "area": "面声源", "indoor": "室内声源"}
_FAINT = 15  # [dB]


def construction_chapter(works: ConstructionTables, t: Words, brief: bool) -> Chapter:
    """Sources, level against distance, the site's boundary and the receivers."""
    day, night = SITE_LIMITS["day"], SITE_LIMITS["night"]
    blocks: list[Block] = [
        Heading(t("Sources", "施工噪声源")),
        t(
            "Machines are point sources by HJ 2.4, L(r) = L(r₀) − 20 lg(r/r₀), and add by energy. The "
            f"limits at the site's boundary are those of GB 12523: {day:g} dB(A) by day and {night:g} "
            "dB(A) at night.",
            "施工机械按 HJ 2.4 的点声源模式 L(r) = L(r₀) − 20 lg(r/r₀) 计算，多台机械按能量叠加。"
            f"施工场界执行 GB 12523，昼间 {day:g} dB(A)，夜间 {night:g} dB(A)。",
        ),
        _source_table(works, t),
        Heading(t("Level against distance", "衰减与达标距离")),
        _distance_table(works, t),
    ]
    if len(works.boundary):
        blocks += [Heading(t("Site boundary", "施工场界噪声")), _boundary_table(works, t)]
    if len(works.receivers):
        table = _receiver_table(works, t, brief)
        blocks += [Heading(t("Receivers", "保护目标处施工噪声")), table if table.rows else table.notes[-1]]
    return Chapter(t("Construction noise", "施工期噪声"), blocks, wide=True)


def _phase_column(t: Words) -> Column:
    return Column(t("Phase", "施工阶段"), width=2)


def _source_table(works: ConstructionTables, t: Words) -> Table:
    rows: list[list[Cell]] = [
        [
            t.scenario(row["scenario"]),
            equipment_name(row["name"], t.language),
            equipment_name(row["equipment"], t.language),
            t(row["kind"], _KINDS[row["kind"]]),
            row["count"],
            100 * row["usage"],
            row["level"],
            row["distance"],
            row["height"],
            row["insulation"],
        ]
        for row in works.sources.to_dict("records")
    ]
    columns = [
        _phase_column(t),
        Column(t("Source", "声源"), width=2),
        Column(t("Equipment", "设备类型"), width=1.5),
        Column(t("Kind", "声源类型")),
        Column(t("Units", "数量/台"), 0),
        Column(t("Time at work, %", "运行时间比例/%"), 0),
        Column(t("Level of one, dB(A)", "单台源强/dB(A)"), 1),
        Column(t("At a distance of, m", "参考距离/m"), 1),
        Column(t("Height, m", "离地高度/m"), 1),
        Column(t("Insulation, dB", "隔声量/dB"), 0),
    ]
    return Table(
        t("Construction sources", "施工噪声源强一览表"),
        t("Construction sources", "施工源强"),
        columns,
        rows,
        merged=1,
    )


def _distance_table(works: ConstructionTables, t: Words) -> Table:
    levels = works.distances.groupby(["scenario", "source"], sort=False)["level"].agg(list)
    together = t("All at one spot", "同时施工（集中于一点）")
    rows: list[list[Cell]] = [
        [
            t.scenario(row.scenario),
            equipment_name(row.source, t.language) or together,
            *levels[row.scenario, row.source],
            row.day,
            row.night,
        ]
        for row in works.compliance.itertuples()
    ]
    away, met = (
        t("Contribution in dB(A) at a distance in m of", "不同距离（m）处的贡献值/dB(A)"),
        t("Limit met at, m", "达标距离/m"),
    )
    columns = [
        _phase_column(t),
        Column(t("Source", "声源"), width=2.4),
        *(Column(f"{distance:g}", 1, away, 0.8) for distance in works.distances["distance"].unique()),
        Column(t("Day", "昼间"), 1, met),
        Column(t("Night", "夜间"), 1, met),
    ]
    note = t(
        "With the number of units, their time at work and their insulation; by spreading alone.",
        "已计入台数、运行时间比例和隔声量；传播中仅计几何发散衰减。",
    )
    return Table(
        t("Construction noise against distance", "施工噪声衰减与达标距离"),
        t("Construction distance", "施工达标距离"),
        columns,
        rows,
        [note],
        1,
    )


def _boundary_table(works: ConstructionTables, t: Words) -> Table:
    rows: list[list[Cell]] = [
        [
            t.scenario(row.scenario),
            row.site,
            t.word(row.side) + t("", "场界"),
            row.level,
            row.limit,
            row.exceedance,
        ]
        for row in works.boundary.itertuples()
    ]
    columns = [
        _phase_column(t),
        Column(t("Site", "施工场地"), width=2),
        Column(t("Side", "方位")),
        Column(t("Highest contribution", "最大贡献值"), 1),
        Column(t("Limit", "标准值"), 0),
        Column(t("Exceedance", "超标量"), 1, excess=True),
    ]
    title = t("Construction noise at the site's boundary, dB(A)", "施工场界噪声预测结果（单位：dB(A)）")
    return Table(
        title,
        t("Construction boundary", "施工场界"),
        columns,
        rows,
        [t("A dash means that the limit is met.", "“—”表示达标。")],
        2,
    )


def _receiver_table(works: ConstructionTables, t: Words, brief: bool) -> Table:
    found, notes = (
        works.receivers,
        [t("Without road traffic. A dash means that the limit is met.", "不含道路交通噪声。“—”表示达标。")],
    )
    heard = (found["contribution"] >= found["limit"] - _FAINT) | (found["exceedance"] > 0)
    if brief and not (listed := found["name"].isin(found["name"][heard])).all():
        found = found[listed]
        notes.append(
            t(
                f"Receivers that meet the limit, with contributions over {_FAINT} dB below it, are in "
                "tables.xlsx only.",
                f"达标且贡献值比标准值低 {_FAINT} dB 以上的保护目标仅列于 tables.xlsx。",
            )
        )
    if brief and len(found) > MOST_POINTS:
        found = found.loc[(found["predicted"] - found["limit"]).nlargest(MOST_POINTS).index.sort_values()]
        notes.append(
            t(
                f"These are the {MOST_POINTS} worst rows; tables.xlsx has all.",
                f"表中列出受影响最大的 {MOST_POINTS} 行，全部结果见 tables.xlsx。",
            )
        )
    levels = {
        "limit": t("Limit", "标准值"),
        "background": t("Background", "背景值"),
        "contribution": t("Contribution", "贡献值"),
        "predicted": t("Predicted", "预测值"),
        "exceedance": t("Exceedance", "超标量"),
    }
    rows: list[list[Cell]] = [
        [
            row["name"],
            floor_cell(row.get("floor")),
            t.zone(row["zone"]),
            t.scenario(row["scenario"]),
            *(row[name] for name in levels),
        ]
        for row in found.to_dict("records")
    ]
    columns = [
        Column(t("Receiver", "保护目标"), width=2),
        Column(t("Floor", "楼层"), 0, width=0.7),
        Column(t("Class", "功能区"), width=0.7),
        _phase_column(t),
        *(Column(title, 1, excess=name == "exceedance") for name, title in levels.items()),
    ]
    title = t(
        "Construction noise at the receivers that it reaches, dB(A)",
        "保护目标处施工噪声预测结果（单位：dB(A)）",
    )
    return Table(title, t("Construction receivers", "施工期保护目标"), columns, rows, notes, 3)


def construction_conclusion(works: ConstructionTables, t: Words) -> str:
    """The farthest compliance distances, and the worst at the boundary and at a receiver."""
    day, night = (shown(works.compliance[time].max()) for time in ("day", "night"))
    text = t(
        "With all the machines of a phase at one spot, construction noise meets the site limits in the "
        f"open at {day} m by day, and would at {night} m at night.",
        f"施工期各阶段机械集中于一点同时作业时，空旷条件下昼间最远 {day} m 处、"
        f"夜间最远 {night} m 处可满足场界限值。",
    )
    for rows, place in (
        (works.boundary, t("the site's boundary", "施工场界")),
        (works.receivers, t("the receivers", "保护目标")),
    ):
        if len(rows) and rows["exceedance"].max() > 0:
            worst = rows.loc[rows["exceedance"].idxmax()]
            spot = (
                t.spot(worst)
                if "name" in worst
                else f"{worst['site']}{t(' (', '（')}{t.scenario(worst['scenario'])}{t(')', '）')}"
            )
            excess = shown_excess(worst["exceedance"])
            text += t(
                f" At {place} it exceeds the limit by up to {excess} dB, at {spot}.",
                f"{place}处最大超标 {excess} dB，位于{spot}。",
            )
        elif len(rows) and "background" in rows and rows["background"].isna().any():
            text += t(
                f" At {place} it is within the limits, but backgrounds are lacking.",
                f"{place}处未见超标，但尚缺背景值，不能据此判定达标。",
            )
        elif len(rows):
            text += t(f" At {place} it is within the limits.", f"{place}处均达标。")
    return text
