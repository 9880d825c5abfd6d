"""The plots of methods side by side. A model keeps its colour in all of them."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from gisnoise._products.charts.frame import finish, logarithmic, panels, say
from gisnoise._products.fonts import plot_style
from gisnoise._project.choices import STANDARDS
from gisnoise._straight.methods import SHORTCUT

_COLOURS = {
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
    colour = _COLOURS.get(name) or _COLOURS[name.split("-")[0]]
    return {
        "color": colour,
        "linewidth": 1.4,
        "linestyle": _DASHES.get(name, "--" if "-full" in name else "-"),
    }


def _title(table: pd.DataFrame) -> str:
    return "" if table["method"].isin([*STANDARDS, SHORTCUT]).all() else _FOREIGN_NOTE
