"""What the plots of straight roads share: panels, axes and words."""

import math
import re

from matplotlib import ticker
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from gisnoise._traffic.model import CHINESE_CLASSES

_CHINESE = {
    "Distance from the centreline (m)": "距道路中心线距离（m）",
    "LAeq, dB(A)": "等效声级 dB(A)",
    "Level at 7.5 m, dB(A)": "7.5 m 处声级 dB(A)",
    "Band (Hz)": "频带（Hz）",
    "Speed (km/h)": "车速（km/h）",
    "Predicted − measured (dB)": "预测值 − 实测值（dB）",
    "Measurements": "样本数",
    "1,000 vehicles an hour of one class, on level asphalt; dotted outside the stated range": (
        "单一车型 1000 辆/h，平直沥青路面；点线表示超出公式适用范围"
    ),
    "Foreign models without -full: their emission with HJ 2.4 propagation, not the national method": (
        "国外模型为其源强 + HJ 2.4 传播计算，并非该国完整方法；带 -full 的为完整方法"
    ),
    "{} m high": "高 {} m",
    "class {}": "{} 类",
    "mean {}, sd {}": "均值 {}，标准差 {}",
    "measured": "实测",
    "total": "合计",
    **CHINESE_CLASSES,
    "day": "昼间",
    "night": "夜间",
}


def say(text: str, language: str) -> str:
    """A plot's words in its language."""
    if language != "zh":
        return text
    if scenario := re.fullmatch(r"(\d{4})_(day|night)", text):
        return f"{scenario[1]} 年{_CHINESE[scenario[2]]}"
    return _CHINESE.get(text, text)


def panels(
    count: int, columns: int, size: tuple[float, float], margin: float = 0.0
) -> tuple[Figure, list[Axes]]:
    """Panels that share both axes. `size` is one panel's, and `margin` a legend's width [inch]."""
    columns = min(count, columns)
    rows = math.ceil(count / columns)
    figure = Figure(
        figsize=(max(size[0] * columns + margin, 7.5), size[1] * rows + 0.7), layout="constrained"
    )
    grid = list(figure.subplots(rows, columns, sharex=True, sharey=True, squeeze=False).flat)
    for spare in grid[count:]:
        spare.remove()
    for axes in grid[:count]:
        axes.grid(color="0.9", linewidth=0.6)
        axes.set_axisbelow(True)
        axes.tick_params(labelbottom=True)
        axes.spines[["top", "right"]].set_visible(False)
    return figure, grid[:count]


def logarithmic(axes: Axes) -> None:
    """A logarithmic x axis with plain numbers."""
    axes.set_xscale("log")
    low, high = axes.get_xlim()
    steps = (1, 2, 5) if high > 30 * low else (1, 1.5, 2, 3, 4, 6, 8)
    axes.xaxis.set_major_locator(ticker.LogLocator(subs=steps))
    axes.xaxis.set_major_formatter(ticker.FormatStrFormatter("%g"))
    axes.xaxis.set_minor_locator(ticker.NullLocator())


def finish(figure: Figure, title: str, x_label: str, y_label: str, language: str) -> Figure:
    """Add the title, the axes' names, and one legend for all panels."""
    figure.suptitle(say(title, language), fontsize=10)
    figure.supxlabel(say(x_label, language), fontsize=10)
    figure.supylabel(say(y_label, language), fontsize=10)
    entries = {
        label: line
        for axes in figure.axes
        for line, label in zip(*axes.get_legend_handles_labels(), strict=True)
    }
    if entries:
        figure.legend(entries.values(), entries, loc="outside right center", frameon=False, fontsize=9)
    return figure
