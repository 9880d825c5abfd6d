"""The chapter on zones, limits, backgrounds, the range and the grade."""

import math

from gisnoise._assess.report.model import Cell, Chapter, Column, Heading, Table
from gisnoise._assess.report.words import Words, shown
from gisnoise._assess.result import Results
from gisnoise._receivers.zones import ASSUMED_ZONE, stated_zone
from gisnoise.equations.limits import time_of

_CHINESE_GRADES = {1: "一级", 2: "二级", 3: "三级"}


def criteria_chapter(results: Results, t: Words) -> Chapter:
    """Limits, zones, backgrounds, the range and the grade."""
    settings = results.project.assessment
    rows: list[list[Cell]] = [
        [
            t.zone(zone),
            *settings.zone_limits[zone],
            t("Set in the project", "项目指定") if zone in settings.limits else "GB 3096-2008",
        ]
        for zone in results.zones
    ]
    columns = [
        Column(t("Class", "声环境功能区")),
        Column(t("Day", "昼间"), 1),
        Column(t("Night", "夜间"), 1),
        Column(t("Source", "依据")),
    ]
    return Chapter(
        t("Criteria", "评价标准、范围与等级"),
        [
            Heading(t("Zones and limits", "声环境功能区与标准值")),
            _zoning(results, t),
            Table(
                t("Limits, dB(A)", "声环境质量标准（单位：dB(A)）"), t("Limits", "评价标准"), columns, rows
            ),
            Heading(t("Backgrounds", "背景值")),
            _backgrounds(results, t),
            Heading(t("Range and grade", "评价范围与评价等级")),
            range_text(results, t),
            grade_text(results, t),
        ],
    )


def _zoning(results: Results, t: Words) -> str:
    settings, site = results.project.assessment, results.base.site
    text = t("A receiver's own class holds where it is given. ", "预测点已注明功能区类别的，按其类别评价；")
    if len(site.zones):
        text += t("Next comes the layer of zones. ", "其余按声环境功能区图层确定；")
    if stated := stated_zone(results.project):
        text += t(f"All other ground is class {stated}.", f"其他区域按 {stated} 类区评价。")
    else:
        text += t(
            f"No class is given for any other ground, so class {ASSUMED_ZONE} is assumed there.",
            f"其他区域未给出类别，暂按 {ASSUMED_ZONE} 类区评价。",
        )
    widths = {zone: width for zone, width in settings.strip_widths.items() if zone in results.zones}
    if widths and site.roads["trunk"].any():
        strips = t.listing(
            t(f"{width:g} m in class {zone}", f"相邻 {zone} 类区时为 {width:g} m")
            for zone, width in widths.items()
        )
        text += t(
            f" Along trunk roads, class 4a reaches from the boundary (red line) for {strips}.",
            f"交通干线边界线（红线）外一定距离内按 4a 类区评价，该距离在{strips}。",
        )
        trunk = site.roads["road"][site.roads["trunk"]]
        if (trunk != "").all():
            names = t.listing(trunk.unique())
            text += t(f" The trunk roads are taken to be: {names}.", f"按交通干线计的道路为{names}。")
        if settings.three_storeys:
            text += t(
                " Where the frontage has three storeys or more, the strip ends at those façades.",
                "临街建筑为三层及以上时，4a 类区止于其面向道路一侧的立面。",
            )
    return text


def _backgrounds(results: Results, t: Words) -> str:
    settings, site, facades = results.project.assessment, results.base.site, results.facades
    columns = list({f"background_{time_of(each.period)}" for each in t.scenarios})
    sentences = []
    if site.receivers[columns].notna().any(axis=None):
        sentences.append(
            t("A receiver's own background is used where it is given.", "已给定背景值的预测点采用给定值。")
        )
    defaults = {"day": settings.background_day, "night": settings.background_night}
    if stated := [
        t(
            f"{shown(level)} dB(A) {'by day' if time == 'day' else 'at night'}",
            f"{t.word(time)} {shown(level)} dB(A)",
        )
        for time, level in defaults.items()
        if level
    ]:
        sentences.append(
            t(
                f"Places without their own take {t.listing(stated)}.",
                f"未单独给定背景值的位置，取{t.listing(stated)}。",
            )
        )
    if facades["borrowed"].any():
        sentences.append(
            t(
                "Façades without one take that of the nearest receiver.",
                "建筑物立面缺少背景值时，类比距其最近的预测点。",
            )
        )
    if not sentences or any(
        points[columns].isna().any(axis=None) for points in (results.base.outcome.points, facades)
    ):
        sentences.append(
            t(
                "Backgrounds are lacking. Without one, the predicted level is the contribution alone, and "
                "so too low.",
                "尚缺背景值；缺少背景值处的预测值暂取贡献值，结果偏低。",
            )
        )
    return t(" ", "").join(sentences)


def range_text(results: Results, t: Words) -> str:
    """How far the assessment reaches."""
    settings, beyond = results.project.assessment, int(results.buildings["beyond"].sum())
    if not results.scenarios:
        return t(
            f"The assessed range is {settings.range:g} m round the sources.",
            f"评价范围为声源周围 {settings.range:g} m。",
        )
    roads = t.listing(settings.roads or [t("the roads", "道路")])
    text = t(
        f"The assessed range is {settings.range:g} m from the centreline of {roads}.",
        f"评价范围为{roads}中心线两侧各 {settings.range:g} m。",
    )
    if results.reach > settings.range:
        reach = shown(results.reach, 0) if results.reach <= 5000 else "> 5000"
        text += t(
            " A limit is still exceeded there in open field, so the range goes on to the compliance "
            f"distance, at most {reach} m.",
            f"该处空旷条件下的贡献值仍有超标，故评价范围扩大至达标距离，最远为 {reach} m。",
        )
    if beyond:
        text += t(
            f" Beyond {settings.range:g} m, {t.count(beyond, 'building')} that might exceed a limit came "
            "into the assessment.",
            f"{settings.range:g} m 以外可能超标的 {beyond} 栋建筑物已纳入评价。",
        )
    return text


def grade_text(results: Results, t: Words) -> str:
    """The grade, with the facts from which it follows."""
    grade = results.grade
    zones = t.listing(grade.zones)
    text = t(
        f"The assessed ground lies in class{'es' * (len(grade.zones) > 1)} {zones}. ",
        f"评价范围涉及 {zones} 类声环境功能区，",
    )
    if not math.isnan(grade.rise):
        rise = shown(grade.rise, 2 if shown(grade.rise) in ("3.0", "5.0") else 1)
        text += t(
            f"The greatest increase at a receiver is {rise} dB. ", f"保护目标处噪声级最大增量为 {rise} dB，"
        )
    text += t(f"That gives grade {grade.computed}.", f"据此判定评价等级为{_CHINESE_GRADES[grade.computed]}。")
    if grade.value != grade.computed:
        text += t(
            f" The project raises it to grade {grade.value}.",
            f"本项目指定按{_CHINESE_GRADES[grade.value]}评价。",
        )
    if grade.value > 1:
        if not grade.complete:
            text += t(
                " The grade is provisional, since the increase is not known at every receiver.",
                "因部分或全部保护目标的噪声级增量无法确定，该等级为暂定结果。",
            )
        text += t(
            " A marked rise in the number of people affected would raise it; that is not judged here.",
            "受影响人口数量的变化未参与判定，如显著增加，应提高评价等级。",
        )
    return text
