"""The sheets' own words, in English and Chinese."""

from gisnoise._read.traffic.model import Scenario

_WORDS = {
    "levels": ("Noise levels", "噪声等声级线图"),
    "road_levels": ("Road traffic noise", "交通噪声等声级线图"),
    "key": ("Noise contribution, {quantity} in dB(A)", "噪声贡献值 {quantity}/dB(A)"),
    "any_key": ("Noise contribution in dB(A)", "噪声贡献值/dB(A)"),
    "title": ("{area} – {subject}, {case}", "{area}　{subject}（{case}）"),
    "overview_title": ("{subject}, {case}", "{subject}（{case}）"),
    "all": ("all scenarios", "各预测情景"),
    "year": ("{year} {period}", "{year}年{period}"),
    "day": ("day", "昼间"),
    "evening": ("evening", "晚间"),
    "night": ("night", "夜间"),
    "ldn": ("day-night level", "昼夜等效声级"),
    "lden": ("day-evening-night level", "昼晚夜等效声级"),
    "construction": ("construction", "施工期"),
    "works_levels": ("Construction noise", "施工噪声等声级线图"),
    "source": ("Construction source", "施工声源"),
    "area_source": ("Working area", "施工作业面"),
    "hoarding": ("Hoarding", "施工围挡"),
    "site_boundary": ("Site boundary", "施工场界"),
    "phase": ("{phase}, {period}", "{phase}，{period}"),
    "method": ("Method: {label}", "预测方法：{label}"),
    "grid": (
        "Height {height:g} m above the ground; grid {spacing:g} m",
        "预测高度：离地 {height:g} m；网格间距：{spacing:g} m",
    ),
    "crs": ("Coordinates: {name}", "坐标系：{name}"),
    "local": ("local site grid", "独立坐标系"),
    "no_levels": ("No levels were computed here", "图幅内无预测值"),
    "unlabelled": ("{count} names left out for lack of room", "图面所限，{count} 处名称未注记"),
    "scale": ("Scale 1:{scale:,} on {paper}", "比例尺 1:{scale}（{paper}）"),
    "basemap": ("Basemap: {credit}", "底图：{credit}"),
    "isoline": ("Isoline", "等声级线"),
    "road": ("Road", "道路"),
    "bridge": ("Bridge", "桥梁"),
    "tunnel": ("Tunnel", "隧道"),
    "building": ("Building", "建筑物"),
    "barrier": ("Noise barrier", "声屏障"),
    "receiver": ("Receiver", "预测点"),
    "foliage": ("Trees", "绿化林带"),
    "chainage": ("Chainage", "桩号"),
    "terrain": ("Ground contour, {step:g} m", "等高线（{step:g} m）"),
    "area": ("Area boundary", "区域边界"),
    "mapped": ("Mapped extent", "计算范围"),
    "index": ("Index of sheets", "图幅接合图"),
    "sheet_frame": ("Sheet and its number", "图幅及编号"),
    "sheet": ("Sheet {number} of {count}", "第 {number} 幅，共 {count} 幅"),
    "joins": ("Joins sheet {number}", "接第 {number} 幅"),
    "match_line": ("Match line", "接图线"),
    "atlas": ("{count} sheets at 1:{scale:,}", "共 {count} 幅，比例尺 1:{scale}"),
}


def say(phrase: str, language: str, /, **values: object) -> str:
    """The phrase in ``en`` or ``zh``, with its blanks filled."""
    return _WORDS[phrase][language == "zh"].format(**values)


def key_title(scenario: Scenario, language: str) -> str:
    """Names the quantity that a scenario's colours stand for."""
    return say("key", language, quantity={"ldn": "Ldn", "lden": "Lden"}.get(scenario.period, "LAeq"))


def scenario_words(scenario: Scenario, language: str) -> str:
    """``2039 night`` or ``2039年夜间``. A name that the user chose stays as it is."""
    period = scenario.period
    if scenario.construction:
        phase = say(scenario.phase, language) if scenario.phase == "construction" else scenario.phase
        return say("phase", language, phase=phase, period=say(period, language))
    usual = period if scenario.year is None else f"{scenario.year}_{period}"
    if scenario.name != usual:
        return scenario.name
    if period in ("day", "evening", "night", "ldn", "lden"):
        period = say(period, language)
    return period if scenario.year is None else say("year", language, year=scenario.year, period=period)
