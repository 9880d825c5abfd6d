"""What the plots of straight roads share: panels, axes and words.

The plots of one straight road.

The plots of methods side by side. A model keeps its colour in all of them.
"""

import math
import re
from typing import Any

import numpy as np
import pandas as pd
from matplotlib import ticker
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from gisnoise._common.choices import STANDARDS
from gisnoise._output.fonts import plot_style
from gisnoise._read.traffic.model import CHINESE_CLASSES, VEHICLE_CLASSES
from gisnoise._straight.methods import SHORTCUT
from gisnoise.equations.limits import ZONE_LIMITS, zone_limit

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


_COLOURS = dict(zip(VEHICLE_CLASSES, ("#0072b2", "#009e73", "#d55e00", "#cc79a7", "#e69f00"), strict=True))


def draw_profile(levels: pd.DataFrame, periods: dict[str, str], label: str, language: str) -> Figure:
    """A panel for each scenario, with its limits: the classes at one height, or the total at several."""
    heights = levels["height"].unique()
    with plot_style():
        figure, grid = panels(len(periods), 2, (5.0, 3.6), margin=1.2)
        for axes, (scenario, rows) in zip(grid, levels.groupby("scenario", sort=False), strict=True):
            title = say(str(scenario), language)
            if len(heights) == 1:
                _draw_classes(axes, rows, "distance", language)
                title += ", " + say("{} m high", language).format(f"{heights[0]:g}")
            else:
                for height, line in rows.groupby("height"):
                    name = say("{} m high", language).format(f"{height:g}")
                    axes.plot(line["distance"], line["total"], marker=".", label=name)
            axes.set_title(title, fontsize=10)
        logarithmic(grid[0])
        for axes, period in zip(grid, periods.values(), strict=True):
            _draw_limits(axes, period, language)
        return finish(figure, label, "Distance from the centreline (m)", "LAeq, dB(A)", language)


def draw_spectrum(spectrum: pd.DataFrame, label: str, language: str) -> Figure:
    """A panel for each scenario, with the A-weighted bands of each class."""
    with plot_style():
        figure, grid = panels(spectrum["scenario"].nunique(), 2, (5.0, 3.6), margin=1.2)
        for axes, (scenario, rows) in zip(grid, spectrum.groupby("scenario", sort=False), strict=True):
            _draw_classes(axes, rows, "frequency", language)
            axes.set_title(say(str(scenario), language), fontsize=10)
        logarithmic(grid[0])
        return finish(figure, label, "Band (Hz)", "Level at 7.5 m, dB(A)", language)


def _draw_classes(axes: Axes, rows: pd.DataFrame, x: str, language: str) -> None:
    axes.plot(
        rows[x],
        rows["total"],
        color="black",
        linewidth=2,
        marker="o",
        markersize=3.5,
        label=say("total", language),
    )
    if "l10" in rows:
        axes.plot(rows[x], rows["l10"], color="black", linewidth=1, linestyle="--", label="L10")
    for name, colour in _COLOURS.items():
        if name in rows and rows[name].notna().any():
            axes.plot(
                rows[x],
                rows[name],
                color=colour,
                linewidth=1.2,
                marker=".",
                markersize=3,
                label=say(name, language),
            )


def _draw_limits(axes: Axes, period: str, language: str) -> None:
    """Those that fall within the plotted levels."""
    low, high = axes.get_ylim()
    zones: dict[float, list[str]] = {}
    for zone in ZONE_LIMITS:
        zones.setdefault(zone_limit(zone, period), []).append(zone)
    for limit, names in zones.items():
        if low < limit < high:
            axes.axhline(limit, color="0.5", linewidth=0.7, linestyle=":")
            text = say("class {}", language).format(", ".join(names))
            axes.text(
                1.01, limit, text, transform=axes.get_yaxis_transform(), va="center", fontsize=8, color="0.35"
            )


_COLOURS_COMPARISON = {
    "hj2.4-2021": "#000000",
    "hj2.4-2009": "#777777",
    "jtg-b03-2006": "#d62728",
    "jtj005-96": "#8c564b",
    "design-speed": "#bcbd22",
    "tnm": "#0072b2",
    "cnossos": "#009e73",
    "crtn": "#e69f00",
    "rls90": "#9467bd",
    "asj2008": "#56b4e9",
}
# JTG B03-2006 often coincides with HJ 2.4-2021, which must show through it.
_DASHES = {"jtg-b03-2006": (0, (3, 3)), "cnossos-2015": "-."}
_FOREIGN_NOTE = (
    "Foreign models without -full: their emission with HJ 2.4 propagation, not the national method"
)


def draw_distances(levels: pd.DataFrame, predictions: pd.DataFrame, language: str) -> Figure:
    """A panel for each scenario and height, with any measurements of that period and height."""
    columns = list(levels.columns[3:-1])
    groups = levels.groupby(["scenario", "height"], sort=False)
    with plot_style():
        figure, grid = panels(len(groups), 2, (5.0, 4.2), margin=1.7)
        for axes, ((scenario, height), rows) in zip(grid, groups, strict=True):
            for name, values in zip(rows["method"], rows[columns].to_numpy(), strict=True):
                axes.plot(
                    np.array(columns, float), values, marker=".", markersize=4, label=name, **_line(name)
                )
            if "measured" in predictions:
                here = predictions[(predictions["period"] == scenario) & (predictions["height"] == height)]
                style: dict[str, Any] = {"facecolor": "white", "edgecolor": "black", "zorder": 3}
                axes.scatter(here["distance"], here["measured"], label=say("measured", language), **style)
            high = say("{} m high", language).format(f"{height:g}")
            axes.set_title(f"{say(str(scenario), language)}, {high}", fontsize=10)
        logarithmic(grid[0])
        return finish(figure, _title(levels), "Distance from the centreline (m)", "LAeq, dB(A)", language)


def draw_errors(predictions: pd.DataFrame, errors: pd.DataFrame, language: str) -> Figure:
    """For each method, a histogram of predicted − measured."""
    differences = [
        (predictions[name] - predictions["measured_l10" if name.endswith("L10") else "measured"]).dropna()
        for name in errors["method"]
    ]
    step = 0.5 if errors["count"].max() >= 200 else 1.0
    everything = np.append(np.concatenate(differences), [-3, 3])
    bins = step * np.arange(np.floor(everything.min() / step), np.ceil(everything.max() / step) + 1)
    with plot_style():
        figure, grid = panels(len(errors), 3 if len(errors) < 10 else 5, (2.4, 2.1))
        for axes, row, difference in zip(grid, errors.itertuples(), differences, strict=True):
            axes.hist(
                difference, list(bins), color=_line(row.method)["color"], edgecolor="white", linewidth=0.4
            )
            axes.axvline(0, color="0.3", linewidth=0.8)
            axes.yaxis.set_major_locator(MaxNLocator(4, integer=True))
            spread = "-" if np.isnan(row.sd) else f"{row.sd:.2f}"
            axes.set_title(
                f"{row.method}\n" + say("mean {}, sd {}", language).format(f"{row.bias:+.2f}", spread),
                fontsize=9,
            )
        return finish(figure, _title(errors), "Predicted − measured (dB)", "Measurements", language)


def draw_curves(curves: pd.DataFrame, language: str) -> Figure:
    """For each class, the emission against speed. Methods with the same curves share a line."""
    same: dict[bytes, list[str]] = {}
    for name, rows in curves.groupby("method", sort=False):
        same.setdefault(rows["level"].round(3).to_numpy().tobytes(), []).append(str(name))
    with plot_style():
        figure, grid = panels(3, 3, (3.3, 4.2), margin=1.7)
        for axes, (vehicle, rows) in zip(grid, curves.groupby("class", sort=False), strict=True):
            for names in same.values():
                line, style = rows[rows["method"] == names[0]], _line(names[0])
                axes.plot(line["speed"], line["level"], color=style["color"], linestyle=":")
                axes.plot(
                    line["speed"], line["level"].where(line["in_range"]), label="\n".join(names), **style
                )
            axes.set_title(say(str(vehicle), language), fontsize=10)
        title = "1,000 vehicles an hour of one class, on level asphalt; dotted outside the stated range"
        return finish(figure, title, "Speed (km/h)", "Level at 7.5 m, dB(A)", language)


def _line(name: str) -> dict[str, Any]:
    colour = _COLOURS_COMPARISON.get(name) or _COLOURS_COMPARISON[name.split("-")[0]]
    return {
        "color": colour,
        "linewidth": 1.4,
        "linestyle": _DASHES.get(name, "--" if "-full" in name else "-"),
    }


def _title(table: pd.DataFrame) -> str:
    return "" if table["method"].isin([*STANDARDS, SHORTCUT]).all() else _FOREIGN_NOTE
