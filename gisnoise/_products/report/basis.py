"""The chapters on inputs, method and criteria."""

from gisnoise._assessment.result import Results
from gisnoise._assessment.zones import ASSUMED_ZONE
from gisnoise._emission.settings import settings_used
from gisnoise._findings import first_few
from gisnoise._products.report.model import Block, Cell, Chapter, Column, Heading, Table
from gisnoise._products.report.words import Words, shown
from gisnoise._products.sheets.pages import crs_name
from gisnoise._scene.loudness import AUDIBLE, DEFAULT_RADIUS, FARTHEST
from gisnoise._version import __version__

_LAYERS = {
    "roads": "道路",
    "traffic": "交通量",
    "buildings": "建筑物",
    "barriers": "声屏障",
    "receivers": "预测点",
    "zones": "声环境功能区",
    "areas": "成图区域",
    "terrain": "地形",
    "ground": "地面类型",
    "foliage": "绿化林带",
    "sources": "施工声源",
    "hoardings": "施工围挡",
    "site_boundary": "施工场界",
}
# For each key of [method]: its name, and the wording of its values.
_CHOICES = {
    "speed": (
        ("Speed, where none is given", "车速（未直接给定时）"),
        {
            "modelled": ("From the flow, by the speed formula", "按车速公式由车流量计算"),
            "design": ("The design speed", "取设计车速"),
            "design-emission": (
                "Modelled, but the emission at the design speed",
                "按车速公式计算，源强取设计车速",
            ),
        },
    ),
    "low_flow": (
        ("15 lg distance law under 300 veh/h", "小于 300 辆/h 时按 15 lg 衰减"),
        {
            "class": ("Tested for each vehicle class", "按各车型车流量分别判定"),
            "total": ("Tested on the road's total flow", "按路段总车流量判定"),
            "project": ("Tested on the project's largest flow", "按项目最大车流量判定"),
            "off": ("Not applied", "不采用"),
        },
    ),
    "source_lines": (
        ("Source lines", "线声源布设"),
        {
            "carriageways": (
                "The centreline; over two lanes, one along each half",
                "双车道取中心线，多车道每幅一条",
            ),
            "centreline": ("The centreline", "道路中心线"),
            "lanes": ("One along each lane", "每条车道一条"),
        },
    ),
    "ground": (("Ground", "地面类型"), {"soft": ("Soft", "疏松地面"), "hard": ("Hard", "坚实地面")}),
    "buildings": (
        ("Screening by buildings", "建筑物遮挡"),
        {
            "diffraction": ("Diffraction over each roof", "逐栋按屋顶绕射计算"),
            "housing": ("The area rule for housing", "按建筑群衰减估算"),
            "rows": ("The rule for rows of houses", "按房屋排数估算"),
            "none": ("Not counted", "不计"),
        },
    ),
    "reflections": (
        ("Reflections between façades", "两侧建筑物反射"),
        {
            "off": ("Not counted", "不计"),
            "reflective": ("Reflective façades", "按反射面修正"),
            "absorptive": ("Absorptive façades", "按一般吸收性表面修正"),
        },
    ),
    "junctions": (
        ("Junctions", "交叉路口修正"),
        {"False": ("Not counted", "不计"), "True": ("Counted", "计入")},
    ),
}
_CHINESE_GRADES = {1: "一级", 2: "二级", 3: "三级"}


def inputs_chapter(results: Results, t: Words) -> Chapter:
    """The layers that were read, and the scenarios."""
    site, rows = results.base.site, []
    for kind, chinese in _LAYERS.items():
        settings, frame = (
            getattr(results.project, kind, None),
            getattr(site, kind, getattr(site.works, kind, None)),
        )
        count = len(frame) if hasattr(frame, "geometry") else None
        if settings is not None or count:
            given = getattr(settings, "file", None) or []
            files = first_few(file.name for file in (given if isinstance(given, list) else [given]))
            layer = getattr(settings, "layer", None) or []
            name = t(kind.replace("_", " ").capitalize(), chinese)
            rows.append(
                [
                    name,
                    files or t("In memory", "程序传入"),
                    layer if isinstance(layer, str) else first_few(layer),
                    count,
                ]
            )
    columns = [
        Column(t("Input", "资料")),
        Column(t("File", "文件"), width=2),
        Column(t("Layer", "图层")),
        Column(t("Features", "要素数"), 0),
    ]
    crs, length = crs_name(site.crs, t.language), shown(site.roads.length.sum() / 1000, 2)
    cases = t.listing((t.scenario(each.name) for each in t.scenarios), 24)
    text = t(f"The scenarios are {cases}. Coordinates: {crs}.", f"预测情景为{cases}。坐标系：{crs}。")
    if len(site.roads):
        text = t(f"The roads are {length} km long in all. ", f"参与计算的道路总长 {length} km。") + text
    return Chapter(
        t("Inputs", "基础资料"),
        [text, Table(t("Inputs", "输入资料一览表"), t("Inputs", "输入资料"), columns, rows)],
    )


def method_chapter(results: Results, t: Words) -> Chapter:
    """The method's name, and every setting as it was used."""
    method, grid = results.project.method, results.project.grid
    used = method.model_dump() | settings_used(method)
    blocks: list[Block] = [
        t(
            f"Levels were computed with gisnoise {__version__}. Method: {results.label}.",
            f"采用 gisnoise {__version__} 计算，预测方法：{results.label}。",
        )
    ]
    if results.scenarios and not method.emission:
        constant = 13 if method.standard == "jtj005-96" else 16
        formula = f"L = L₀ + 10 lg(N/v) + ΔLd + 10 lg(θ/π) + ΔL − {constant}"
        blocks.append(
            t(
                f"The hourly level of each vehicle class is {formula}, where L₀ is one vehicle's level at 7.5 m, "
                "N the flow (veh/h), v the speed (km/h), ΔLd the distance term, θ the angle that the road "
                "subtends, and ΔL the corrections less the losses. Classes and roads add by energy.",
                f"各车型的小时等效声级按 {formula} 计算。式中 L₀ 为距车道 7.5 m 处的单车声级，N 为车流量（辆/h），"
                "v 为车速（km/h），ΔLd 为距离衰减项，θ 为预测点对路段的张角，ΔL 为各项修正量与衰减量之差。"
                "各车型、各路段的声级按能量叠加。",
            )
        )
    blocks.append(
        t(
            "The contribution is the level from the project's sources alone. The predicted level is its energy sum "
            "with the background. The increase is the predicted level less the existing one, for which the "
            "background stands where no other is given. The exceedance is the predicted level less the limit.",
            "贡献值为本项目声源在预测点产生的声级；预测值为贡献值与背景值按能量叠加的结果；"
            "较现状增量为预测值与现状值之差，未另行给出现状值时取背景值；超标量为预测值高于标准值的部分。",
        )
    )
    radius = t(
        f"{DEFAULT_RADIUS:g} m; up to {FARTHEST:g} m for a road that is still above {AUDIBLE:g} dB(A)",
        f"{DEFAULT_RADIUS:g} m；声级仍高于 {AUDIBLE:g} dB(A) 的道路最远计至 {FARTHEST:g} m",
    )
    ground = (
        t("Within the given bounds", "指定的矩形范围")
        if grid.bounds
        else t(f"{grid.buffer:g} m round the sources", f"声源周围 {grid.buffer:g} m")
    )
    rows: list[list[Cell]] = [[t("Method", "预测方法"), results.label]]
    rows += [[t(*name), t(*values[str(used[key])])] for key, (name, values) in _CHOICES.items()]
    rows += [
        [t("Source height above the road", "声源离路面高度"), f"{used['source_height']:g} m"],
        [t("Air absorption", "大气吸收系数"), f"{method.absorption:.3g} dB/km"],
        [t("Radius", "计算半径"), f"{method.radius:g} m" if method.radius else radius],
        [
            t("Terrain", "地形"),
            t("Flat", "按平坦地面计") if results.base.site.terrain is None else t("As given", "按输入地形计"),
        ],
        [
            t("Grid spacing and height", "网格间距、离地高度"),
            f"{grid.spacing:g} m{t(', ', '、')}{grid.height:g} m",
        ],
        [t("Mapped ground", "网格范围"), ground],
    ]
    if (
        any((case.site.roads["surface"] == "low_noise").any() for case in (results.base, *results.variants))
        and not method.emission
    ):
        rows.append([t("Low-noise surface", "低噪声路面修正量"), f"{method.low_noise_correction:g} dB"])
    own = used.get(method.emission or "") or {}
    extras = {f"{method.emission}.{key}": value for key, value in own.items()}
    extras |= {
        key: used[key]
        for key in ("temperature", "humidity", "surfaces", *["categories"] * bool(method.emission))
        if used[key] not in (None, {})
    }
    rows += [
        [key, ", ".join(f"{a}: {b}" for a, b in value.items()) if isinstance(value, dict) else str(value)]
        for key, value in extras.items()
    ]
    columns = [Column(t("Setting", "参数"), width=2), Column(t("As used", "取值"), width=3)]
    blocks.append(Table(t("Settings", "预测参数一览表"), t("Settings", "预测参数"), columns, rows))
    return Chapter(t("Method", "预测方法与参数"), blocks)


def criteria_chapter(results: Results, t: Words) -> Chapter:
    """Limits, zones, backgrounds, the range and the grade."""
    settings = results.project.assessment
    rows = [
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
    if settings.zone:
        text += t(f"All other ground is class {settings.zone}.", f"其他区域按 {settings.zone} 类区评价。")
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
        if settings.three_storeys:
            text += t(
                " Where the frontage has three storeys or more, it ends at those façades.",
                "临街建筑为三层及以上时，4a 类区止于其面向道路一侧的立面。",
            )
    return text


def _backgrounds(results: Results, t: Words) -> str:
    settings, facades, rows = results.project.assessment, results.facades, results.base.outcome.rows
    text = t("Backgrounds are those given for each receiver.", "背景值采用各预测点的给定值。")
    defaults = {"day": settings.background_day, "night": settings.background_night}
    if stated := [
        t(
            f"{shown(level)} dB(A) {'by day' if time == 'day' else 'at night'}",
            f"{t.word(time)} {shown(level)} dB(A)",
        )
        for time, level in defaults.items()
        if level
    ]:
        text += t(
            f" Where there is none, the project's {t.listing(stated)} are used.",
            f"未给定的，取{t.listing(stated)}。",
        )
    if facades["borrowed"].any():
        text += t(
            " Façades without one take that of the nearest receiver.",
            "建筑物立面缺少背景值时，类比距其最近的预测点。",
        )
    if rows["background"].isna().any() or results.base.outcome.facades["background"].isna().any():
        text += t(
            " Some places have no background. Their predicted level is the contribution alone, and so too low.",
            "部分预测位置缺少背景值，其预测值暂取贡献值，结果偏低。",
        )
    return text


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
        f"评价范围为{roads}{' ' * roads.isascii()}中心线两侧各 {settings.range:g} m。".replace(
            "为", "为" + " " * roads[0].isascii(), 1
        ),
    )
    if results.reach > settings.range:
        reach = shown(results.reach, 0) if results.reach <= 5000 else "> 5000"
        text += t(
            f" A limit is still exceeded there in open field, so the range goes on to the compliance distance, at most {reach} m.",
            f"该处空旷条件下的贡献值仍有超标，故评价范围扩大至达标距离，最远为 {reach} m。",
        )
    if beyond:
        text += t(
            f" Beyond {settings.range:g} m, {t.count(beyond, 'building')} that might exceed a limit came into the assessment.",
            f"{settings.range:g} m 以外可能超标的 {beyond} 栋建筑物已纳入评价。",
        )
    return text


def grade_text(results: Results, t: Words) -> str:
    """The grade, with the facts from which it follows."""
    grade = results.grade
    zones = t.listing(grade.zones)
    text = t(f"The assessed ground lies in class {zones}. ", f"评价范围涉及 {zones} 类声环境功能区，")
    if grade.rise == grade.rise:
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
