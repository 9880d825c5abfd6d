"""The words of explanations and sections, in English and Chinese."""

from gisnoise._explain.account import FAINT
from gisnoise._read.traffic.model import CHINESE_CLASSES

# Headings of columns. In English each is its own name.
_COLUMNS = {
    "scenario": "预测情景", "source": "声源", "section": "分段", "feature": "要素", "class": "车型",
    "vehicles": "车流量（辆/h）", "speed": "车速（km/h）", "nearest": "最近距离（m）", "r": "r（m）",
    "r_star": "r*（m）", "theta": "张角（°）", "mean_height": "路径平均高度（m）", "law": "距离衰减规律",
    "emission": "源强", "flow": "流量修正", "constant": "常数项", "correction": "线路修正",
    "distance": "距离衰减", "angle": "有限长修正", "ground": "地面效应", "air": "大气吸收",
    "screening": "屏障衰减", "buildings": "建筑物衰减", "foliage": "林带衰减", "reflection": "反射修正",
    "junction": "交叉口修正", "level": "贡献值", "share": "能量占比（%）", "free_field": "自由场声级",
    "sum_of_terms": "各项之和", "map_cell": "所在网格", "more_rays": "加密声线后",
    "altitude": "高程（m）", "bearing": "方位角（°）",
    "length": "水平距离（m）", "path_difference": "声程差（m）", "fresnel": "菲涅尔数",
    "soft": "疏松地面比例",
    **CHINESE_CLASSES,
    "height": "离地高度（m）", "kind": "类别", "name": "名称", "number": "编号", "floor": "楼层",
    "bottom": "底高程（m）", "top": "顶高程（m）", "without_walls": "无屏障时", "reduction": "屏障降噪量",
    "offset": "断面位置（m）", "method": "预测方法",
}  # fmt: skip

_WORDS = {
    FAINT: (FAINT, "（影响轻微的道路）"),
    # The heading lines
    "point": ("Point", "预测点"),
    "place": ("Place", "位置"),
    "line": ("Line", "断面"),
    "method": ("Method", "预测方法"),
    "settings": ("Settings", "计算参数"),
    "variant": ("Variant", "方案"),
    "coordinates": ("Coordinates", "坐标系"),
    "local": ("local metres", "独立坐标系"),
    "note": ("Note", "说明"),
    "warning": ("Warning", "警告"),
    "named_floor": ("{name}, floor {floor}", "{name} {floor} 层"),
    "position": (
        "x {x:.2f}, y {y:.2f}, {height:g} m above the ground, at altitude {altitude:.2f} m",
        "x {x:.2f}，y {y:.2f}，离地 {height:g} m，高程 {altitude:.2f} m",
    ),
    "beside": (
        "{road}, {offset:.1f} m to the {side} of the centreline",
        "{road} {side}侧，距中心线 {offset:.1f} m",
    ),
    "left": ("left", "左"),
    "right": ("right", "右"),
    "rules": (
        "{ground} ground; air {air:.3g} dB/km; buildings: {buildings}; sources: {lines}, {height:g} m high",
        "{ground}地面；大气吸收 {air:.3g} dB/km；建筑物：{buildings}；线声源：{lines}，高 {height:g} m",
    ),
    "soft": ("soft", "疏松"),
    "hard": ("hard", "坚实"),
    "diffraction": ("diffraction", "按绕射计算"),
    "housing": ("housing", "按建筑群估算"),
    "rows": ("rows", "按排数估算"),
    "none": ("none", "不计"),
    "carriageways": ("carriageways", "每幅一条"),
    "centreline": ("centreline", "中心线"),
    "lanes": ("lanes", "每车道一条"),
    "over_roof": (
        "The point is above a roof, where maps have no level.",
        "该点位于屋顶上方，网格图在此处无值。",
    ),
    # An explanation
    "totals": ("Level, dB(A)", "贡献值/dB(A)"),
    "cell": (
        "The map's cell here has its centre at x {x:.2f}, y {y:.2f}.",
        "该点所在网格的中心为 x {x:.2f}，y {y:.2f}。",
    ),
    "silent": ("{case}: no source counts here.", "{case}：该点的计算范围内没有声源。"),
    "by_source": ("{case}: by source, dB(A); losses in dB", "{case}：各声源贡献值/dB(A)，衰减量/dB"),
    "others": ("({count} more)", "（其余 {count} 个）"),
    "worksheet": ("{case}: {source}, {share:.1f} % of the energy", "{case}：{source}，能量占比 {share:.1f}%"),
    "part": ("{source}, section {section}", "{source} 第 {section} 段"),
    "geometry": (
        "r = {r:.2f} m, r* = {r_star:.2f} m, θ = {theta:.1f}°, mean path height {mean_height:.2f} m",
        "r = {r:.2f} m，r* = {r_star:.2f} m，θ = {theta:.1f}°，路径平均高度 {mean_height:.2f} m",
    ),
    "least_ray": (
        "Its shortest ray: {length:.1f} m long, path difference {path_difference:.3f} m",
        "最短声线：水平距离 {length:.1f} m，声程差 {path_difference:.3f} m",
    ),
    "nearest": ("nearest point {nearest:.2f} m away", "最近距离 {nearest:.2f} m"),
    "more_sections": (
        "Fainter sections not shown: {count}. The saved tables have them all.",
        "另有 {count} 个较弱的分段未列出，详见保存的表格。",
    ),
    "more_scenarios": (
        "The saved tables have every scenario; --scenario prints another.",
        "保存的表格含全部预测情景；可用 --scenario 显示其他情景。",
    ),
    "how_vehicles": ("N, veh/h", "N"),
    "how_speed": ("v, km/h", "v"),
    "how_law": ("of distance", ""),
    "how_emission": ("L0, one vehicle", "单车源强 L0"),
    "how_flow": ("10 lg(N/v)", "10 lg(N/v)"),
    "how_constant": ("the model's own", "模式常数"),
    "how_correction": ("gradient, surface, the road's own", "纵坡、路面及自定修正"),
    "how_distance": ("the law × lg(7.5/r)", "按衰减规律，lg(7.5/r)"),
    "how_angle": ("10 lg(θ/180°)", "10 lg(θ/180°)"),
    "how_ground": ("where it exceeds the screening", "仅计大于遮挡衰减的声线"),
    "how_air": ("α(r* − 7.5)/1000", "α(r* − 7.5)/1000"),
    "how_screening": ("walls, earthworks, decks, terrain", "声屏障、路堤路堑、桥面、地形"),
    "how_works_emission": ("one unit, at its stated distance", "单台设备在参考距离处的声级"),
    "how_works_flow": ("10 lg(count × usage)", "10 lg(台数 × 运行时间比例)"),
    "how_works_distance": ("20 lg(r0/r) for a point", "点声源为 20 lg(r0/r)"),
    "how_works_screening": ("walls, hoardings, terrain", "声屏障、围挡、地形"),
    # Its picture
    "plan_title": ("{point}, {case}: {level:.1f} dB(A)", "{point}（{case}）：{level:.1f} dB(A)"),
    "silent_title": ("{point}, {case}: no source counts", "{point}（{case}）：计算范围内没有声源"),
    "east": ("East of the point (m)", "预测点以东（m）"),
    "north": ("North of the point (m)", "预测点以北（m）"),
    "in_view": ("In the open", "无遮挡"),
    "screened_by": ("Screened by {low}–{high} dB", "遮挡衰减 {low}–{high} dB"),
    "screened_over": ("Screened by over {low} dB", "遮挡衰减大于 {low} dB"),
    "energy": ("{label}: {share:.0f} %", "{label}：{share:.0f}%"),
    "plan_key": ("Stretches, with their share of the energy", "各路段及其能量占比"),
    "beyond": ("{share:.0f} % of the energy comes from beyond this plan", "{share:.0f}% 的能量来自图幅以外"),
    "loudest": (
        "Loudest sources, dB(A); pale: in the free field",
        "主要声源贡献值/dB(A)（浅色为自由场声级）",
    ),
    "steps": ("{source}: from the free field to the point, dB", "{source}：自由场至预测点的各项衰减/dB"),
    # A section
    "across": ("Section across {road}", "{road} 横断面"),
    "through": ("{title}, through {name}", "{title}（过{name}）"),
    "along": ("Section", "垂向断面"),
    "section_title": ("{title}, {case}", "{title}　垂向等声级线图（{case}）"),
    "ends": (
        "from x {0:.1f}, y {1:.1f} to x {2:.1f}, y {3:.1f}",
        "自 x {0:.1f}，y {1:.1f} 至 x {2:.1f}，y {3:.1f}",
    ),
    "from_centreline": (
        "Metres from the centreline, facing rising chainage: left −, right +",
        "距道路中心线距离（m），面向桩号增大方向左负右正",
    ),
    "from_start": ("Metres along the line", "沿断面距离（m）"),
    "altitude": ("Altitude (m)", "高程（m）"),
    "stretched": ("vertical exaggeration {factor:g}", "竖向放大 {factor:g} 倍"),
    "cells": ("cells {0:g} × {1:g} m", "网格 {0:g} × {1:g} m"),
    "floor_figures": ("figures: 1 m before each floor", "数字为各层外墙前 1 m 处的值"),
    "key": ("Noise contribution, dB(A)", "噪声贡献值/dB(A)"),
    "reduction": ("Reduction by the walls, dB", "屏障降噪量/dB"),
    "floors": ("{case}: dB(A) before each floor, from the lowest", "{case}：各楼层贡献值/dB(A)，自一层起"),
    "floors_walls": ("; in brackets, what the walls take off", "；括号内为屏障降噪量"),
    "tunnel": (
        "The line crosses a tunnel, which is silent and not drawn.",
        "断面经过隧道；隧道段不计噪声，图中未绘出。",
    ),
    "no_floors": ("The line meets no building or receiver.", "断面未经过建筑物或预测点。"),
    "more_facades": ("Fainter façades not shown: {count}.", "另有 {count} 处较安静的立面未列出。"),
    "ground": ("Ground", "地面"),
    "natural": ("Natural ground", "原地面线"),
    "road": ("Road", "道路"),
    "bridge": ("Bridge", "桥梁"),
    "source": ("Source line", "线声源"),
    "works": ("Construction source", "施工声源"),
    "wall": ("Noise barrier", "声屏障"),
    "hoarding": ("Hoarding", "施工围挡"),
    "building": ("Building", "建筑物"),
    "trees": ("Trees", "绿化林带"),
    "receiver": ("Receiver", "预测点"),
    "headway": ("headway", "按车间距"),
}


def say(phrase: str, language: str, /, *places: object, **values: object) -> str:
    """The phrase in ``en`` or ``zh``, with its blanks filled."""
    return _WORDS[phrase][language == "zh"].format(*places, **values)


def knows(phrase: str) -> bool:
    """Whether `say` has it."""
    return phrase in _WORDS


def heading(column: str, language: str) -> str:
    """A column's name for readers. One that holds a scenario keeps the scenario's name."""
    if language != "zh":
        return column.replace("_", " ") if column in _COLUMNS else column
    for stem in ("level", "without_walls"):
        if column.startswith(f"{stem}_"):
            return f"{_COLUMNS[stem]} {column.removeprefix(f'{stem}_')}"
    return _COLUMNS.get(column, column)


def source_name(name: str, language: str) -> str:
    """A user's name stays as it is."""
    return say(FAINT, language) if name == FAINT else name
