"""The exports' own words, in English and Chinese. The rest are the sheets'."""

from gisnoise._output.sheets import words as sheet_words

_WORDS = {
    "bands": ("Bands", "声级分区"),
    "raster": ("Levels (grid)", "声级栅格"),
    "ground": ("Soft ground", "软地面"),
    "zone": ("Noise zone", "声环境功能区"),
    "table_exceedance": ("Contribution above the limit", "贡献值超标范围"),
    "table_difference": ("Change in the contribution", "贡献值变化量"),
    "table_zones": ("Zone as assessed", "评价采用的声环境功能区"),
    "table_limit_lines": ("Limit line", "达标线"),
    "table_buildings": ("Building by its worst façade", "建筑物达标情况"),
    "table_walls": ("Proposed wall", "拟建声屏障"),
    "table_facades": ("Façade point in its worst scenario", "立面预测点（最不利情景）"),
    "table_receivers": ("Receiver", "预测点"),
    "exceedance_raster": ("Contribution less the limit (grid)", "贡献值与标准值之差（栅格）"),
    "difference_raster": ("Change in the contribution (grid)", "贡献值变化量（栅格）"),
    "span": ("{low} to {high}", "{low}～{high}"),
    "meets": ("Meets its limit", "达标"),
    "over_up_to": ("Over by up to {high} dB", "超标 ≤ {high} dB"),
    "over_between": ("Over by {low}–{high} dB", "超标 {low}–{high} dB"),
    "over_beyond": ("Over by more than {low} dB", "超标 > {low} dB"),
    "no_limit": ("Receiver without a limit", "预测点（未设限值）"),
    "no_level": ("No level", "无预测值"),
    "indoors": ("Inside a building", "建筑物内"),
    "floor": ("Floor", "楼层"),
    "height": ("Height in m", "预测高度/m"),
    "contribution": ("Contribution", "贡献值"),
    "background": ("Background", "背景值"),
    "predicted": ("Predicted", "预测值"),
    "limit": ("Limit", "标准值"),
    "exceedance": ("Exceedance", "超标量"),
    "scenario": ("Scenario", "预测情景"),
    "legend": ("Legend", "图例"),
    "point_at_map": ("Point at the map for its level", "指向地图查看声级"),
    "zoom_in": ("Zoom in", "放大"),
    "zoom_out": ("Zoom out", "缩小"),
    "whole_map": ("Whole map", "全图"),
    "north": ("N", "北"),
    "cannot_show": (
        "This map needs JavaScript and a browser of 2023 or later.",
        "请使用 2023 年及以后发布的浏览器并启用 JavaScript（双核浏览器请切换至极速模式）。",
    ),
    "rough_datum": (
        "The shift from the datum {datum} to WGS 84 is only approximate, "
        "so the map may lie up to about 100 m off the imagery.",
        "{datum} 至 WGS 84 的基准转换为近似转换，与影像的位置偏差可达约 100 m。",
    ),
    "like_file": ("as in {place}", "与 {place} 一致"),
}


def say(phrase: str, language: str, /, **values: object) -> str:
    """The phrase in ``en`` or ``zh``, with its blanks filled."""
    if phrase not in _WORDS:
        return sheet_words.say(phrase, language, **values)
    return _WORDS[phrase][language == "zh"].format(**values)
