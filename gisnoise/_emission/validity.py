"""Warnings about how an emission was computed."""

import numpy as np
import pandas as pd

from gisnoise._common.arrays import Floats
from gisnoise._common.diagnostics import Diagnostics
from gisnoise._emission.inputs import road_names, road_shapes
from gisnoise._emission.model import Conditions, Model
from gisnoise._emission.settings import low_flow_reading
from gisnoise._read.traffic.model import CHINESE_CLASSES, VEHICLE_CLASSES


def warn_of_validity(
    model: Model, conditions: Conditions, roads: pd.DataFrame, diagnostics: Diagnostics
) -> None:
    """One warning for all that lies outside the model's stated ranges."""
    english, chinese = [], []
    anywhere = np.zeros(conditions.flow.shape, dtype=bool)
    for stated in model.ranges(conditions):
        values, outside = np.broadcast_to(stated.values, anywhere.shape), stated.outside(conditions)
        if not outside.any():
            continue
        anywhere |= outside
        names = road_names(roads, outside)
        met = dict.fromkeys(
            f"{round(value, 1):g}" for value in (values[outside].min(), values[outside].max())
        )
        low, high, unit = f"{stated.low:g}", f"{stated.high:g}", stated.unit
        span, span_zh = (
            (f"{low} to {high}", f"{low}～{high}") if high != "inf" else (f"at least {low}", f"≥{low}")
        )
        road, road_zh = (f"road {names}", f"路段 {names} ") if names else ("the road", "本道路")
        english.append(f"{stated.quantity} of {span} {unit}, but {road} has {' to '.join(met)} {unit}")
        chinese.append(f"{stated.chinese}适用范围为 {span_zh} {unit}，而{road_zh}为 {'～'.join(met)} {unit}")
    if english:
        diagnostics.warn(
            f"The emission of {model.title} is stated for {'; and for '.join(english)}. "
            "Levels there are outside its validity.",
            chinese=f"{model.title} 源强公式的{'；'.join(chinese)}，相应结果超出公式适用范围。",
            layer="roads",
            geometries=road_shapes(roads, anywhere),
        )


def warn_of_design_speed(setting: str, rise: Floats, diagnostics: Diagnostics) -> None:
    """Say how much a design-speed setting adds. `rise` [dB] is NaN where there is nothing to compare."""
    known = rise[np.isfinite(rise)]
    if known.size:
        ends = dict.fromkeys(f"{value:+.1f}" for value in (known.min(), known.max()))
        word, word_zh = ("higher", "偏高") if known.mean() >= 0 else ("lower", "偏低")
        effect = f"reads {word} than modelled speeds: {' to '.join(ends)} dB at 7.5 m"
        effect_zh = f"比按公式计算车速的结果{word_zh}，7.5 m 处相差 {'～'.join(ends)} dB"
    else:
        effect = "usually reads several decibels higher than modelled speeds, which collapse at these flows"
        effect_zh = "通常比按公式计算车速的结果高数分贝（该车流量下车速公式已失效，无法比较）"
    meaning, meaning_zh = {
        "design": ("runs all vehicles at the design speed", "各型车均按设计车速计算"),
        "design-emission": (
            "takes the emission at design speed but the density at modelled speed, as no standard does",
            "单车源强按设计车速、流量项按计算车速取值（并非标准规定的做法）",
        ),
    }[setting]
    diagnostics.warn(f'speed = "{setting}" {meaning}. It {effect}.', chinese=f"{meaning_zh}，{effect_zh}。")


def warn_of_settings(
    model: Model, categories: dict[str, str], flow: Floats, diagnostics: Diagnostics
) -> None:
    """Say which settings and vehicle classes the model has no use for."""
    method = model.method
    if method.low_flow not in (None, low_flow_reading(method)):
        diagnostics.warn(
            f'low_flow = "{method.low_flow}" has no effect: {method.standard} has no low-flow law.',
            chinese=f'{method.standard} 没有小流量距离衰减公式，low_flow = "{method.low_flow}" 不起作用。',
        )
    for name in ("bus", "motorcycle"):
        category = categories[name]
        borrowed = category in [model.default_categories[host] for host in VEHICLE_CLASSES[:3]]
        if borrowed and name not in method.categories and flow[..., VEHICLE_CLASSES.index(name)].any():
            diagnostics.warn(
                f"{model.title} has no {name} category, so these vehicles count as '{category}'. "
                f"[method] categories can choose another of {', '.join(model.categories)}.",
                chinese=f"{model.title} 未单列{CHINESE_CLASSES[name]}，"
                f"已按{CHINESE_CLASSES.get(category, f'“{category}”类车')}计。",
            )
