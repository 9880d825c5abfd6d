"""The chapters on inputs and method."""

from geopandas import GeoDataFrame

from gisnoise._assess.report.model import Block, Cell, Chapter, Column, Table
from gisnoise._assess.report.words import Words, shown
from gisnoise._assess.result import Results
from gisnoise._common.diagnostics import first_few
from gisnoise._emission.settings import settings_used
from gisnoise._output.sheets.pages import crs_name
from gisnoise._propagation.scene.loudness import AUDIBLE, DEFAULT_RADIUS, FARTHEST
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


def inputs_chapter(results: Results, t: Words) -> Chapter:
    """The layers that were read, and the scenarios."""
    site, rows = results.base.site, []
    for kind, chinese in _LAYERS.items():
        settings, frame = (
            getattr(results.project, kind, None),
            getattr(site, kind, getattr(site.construction, kind, None)),
        )
        count = len(frame) if isinstance(frame, GeoDataFrame) else None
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
    cases = t("; ", "；").join(t.scenario(each.name) for each in t.scenarios)
    text = t(f"Scenarios: {cases}. Coordinates: {crs}.", f"预测情景：{cases}。坐标系：{crs}。")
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
                f"The hourly level of each vehicle class is {formula}, where L₀ is one vehicle's level at "
                "7.5 m, N the flow (veh/h), v the speed (km/h), ΔLd the distance term, θ the angle that "
                "the road subtends, and ΔL the corrections less the losses. Classes and roads add by energy.",
                f"各车型的小时等效声级按 {formula} 计算。式中 L₀ 为距车道 7.5 m 处的单车声级，"
                "N 为车流量（辆/h），v 为车速（km/h），ΔLd 为距离衰减项，θ 为预测点对路段的张角，"
                "ΔL 为各项修正量与衰减量之差。各车型、各路段的声级按能量叠加。",
            )
        )
    blocks.append(
        t(
            "The contribution is the level from the project's sources alone. The predicted level is its "
            "energy sum with the background. The increase is the predicted level less the existing one, "
            "for which the background stands where no other is given. The exceedance is the predicted "
            "level less the limit.",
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
    choices = _CHOICES if results.scenarios else {key: _CHOICES[key] for key in ("ground", "buildings")}
    if not results.scenarios:
        radius = f"{FARTHEST:g} m"
        used["buildings"] = "none" if used["buildings"] == "none" else "diffraction"
    rows += [[t(*name), t(*values[str(used[key])])] for key, (name, values) in choices.items()]
    if results.scenarios:
        rows.append([t("Source height above the road", "声源离路面高度"), f"{used['source_height']:g} m"])
    rows += [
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
