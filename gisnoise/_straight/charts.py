"""The plots of `profile` and `compare`, in the active language. A model has the same colour in all."""

import math
import re
from typing import Any

import numpy as np
import pandas as pd
from matplotlib import ticker
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from gisnoise._common.choices import STANDARDS
from gisnoise._common.i18n import _, pgettext
from gisnoise._emission.settings import PROPAGATION_TITLES
from gisnoise._output.fonts import plot_style
from gisnoise._read.traffic.model import VEHICLE_CLASSES, VEHICLE_NAMES
from gisnoise._straight.methods import DESIGN_SPEED_METHOD, Method
from gisnoise.equations.limits import ZONE_LIMITS, zone_limit

_CLASS_COLOURS = dict(
    zip(VEHICLE_CLASSES, ("#0072b2", "#009e73", "#d55e00", "#cc79a7", "#e69f00"), strict=True)
)
_METHOD_COLOURS = {
    "hj2.4-2021": "#000000",
    "hj2.4-2009": "#777777",
    "jtg-b03-2006": "#d62728",
    "jtj005-96": "#8c564b",
    "hj1358-2024": "#17becf",
    "design-speed": "#bcbd22",
    "tnm": "#0072b2",
    "cnossos": "#009e73",
    "crtn": "#e69f00",
    "rls90": "#9467bd",
    "asj2008": "#56b4e9",
}
# JTG B03-2006 often coincides with HJ 2.4-2021, which must show through it.
_DASHES = {"jtg-b03-2006": (0, (3, 3)), "cnossos-2015": "-."}
_PROPAGATION_DASHES = {"iso9613-2": (0, (6, 2)), "cnossos": (0, (1, 1.5)), "rls19": (0, (5, 1.5, 1, 1.5))}


def _scenario_title(scenario: object, height: float | None = None) -> str:
    """Return a scenario's name, translated if it is a period or a year and a period, with a height [m]."""
    title = str(scenario)
    if parts := re.fullmatch(r"(?:(\d{4})_)?(day|night)", title):
        period = pgettext("period", "day") if parts[2] == "day" else pgettext("period", "night")
        title = _("{year}_{period}", year=parts[1], period=period) if parts[1] else period
    return title if height is None else _("{scenario}, {height:g} m high", scenario=title, height=height)


def panels(
    count: int, columns: int, size: tuple[float, float], margin: float = 0.0
) -> tuple[Figure, list[Axes]]:
    """Return a figure whose panels share both axes. `size` is one panel's, and `margin` a legend's [inch]."""
    columns = min(count, columns)
    rows = math.ceil(count / columns)
    figure = Figure(
        figsize=(max(size[0] * columns + margin, 7.5), size[1] * rows + 0.7), layout="constrained"
    )
    grid = list(figure.subplots(rows, columns, sharex=True, sharey=True, squeeze=False).flat)
    for unused in grid[count:]:
        unused.remove()
    for axes in grid[:count]:
        axes.grid(color="0.9", linewidth=0.6)
        axes.set_axisbelow(True)
        axes.tick_params(labelbottom=True)
        axes.spines[["top", "right"]].set_visible(False)
    return figure, grid[:count]


def _set_log_x(axes: Axes) -> None:
    """Make the x axis logarithmic, with plain numbers."""
    axes.set_xscale("log")
    low, high = axes.get_xlim()
    steps = (1, 2, 5) if high > 30 * low else (1, 1.5, 2, 3, 4, 6, 8)
    axes.xaxis.set_major_locator(ticker.LogLocator(subs=steps))
    axes.xaxis.set_major_formatter(ticker.FormatStrFormatter("%g"))
    axes.xaxis.set_minor_locator(ticker.NullLocator())


def finish(figure: Figure, title: str, x_label: str, y_label: str) -> Figure:
    """Add the title, the axis labels, and one legend for all panels."""
    figure.suptitle(title, fontsize=10)
    figure.supxlabel(x_label, fontsize=10)
    figure.supylabel(y_label, fontsize=10)
    entries = {
        label: line
        for axes in figure.axes
        for line, label in zip(*axes.get_legend_handles_labels(), strict=True)
    }
    if entries:
        figure.legend(entries.values(), entries, loc="outside right center", frameon=False, fontsize=9)
    return figure


def draw_profile(levels: pd.DataFrame, periods: dict[str, str], label: str) -> Figure:
    """Draw a panel for each scenario, with its limits: the classes at one height, or the total at several."""
    heights = levels["height"].unique()
    with plot_style():
        figure, grid = panels(len(periods), 2, (5.0, 3.6), margin=1.2)
        for axes, (scenario, rows) in zip(grid, levels.groupby("scenario", sort=False), strict=True):
            if len(heights) == 1:
                _draw_classes(axes, rows, "distance")
            else:
                for height, line in rows.groupby("height"):
                    name = _("{height:g} m high", height=height)
                    axes.plot(line["distance"], line["total"], marker=".", label=name)
            axes.set_title(_scenario_title(scenario, heights[0] if len(heights) == 1 else None), fontsize=10)
        _set_log_x(grid[0])
        for axes, period in zip(grid, periods.values(), strict=True):
            _draw_limits(axes, period)
        return finish(figure, label, _("Distance from the centreline (m)"), _("LAeq, dB(A)"))


def draw_spectrum(spectrum: pd.DataFrame, label: str) -> Figure:
    """Draw a panel for each scenario, with the A-weighted bands of each class."""
    with plot_style():
        figure, grid = panels(spectrum["scenario"].nunique(), 2, (5.0, 3.6), margin=1.2)
        for axes, (scenario, rows) in zip(grid, spectrum.groupby("scenario", sort=False), strict=True):
            _draw_classes(axes, rows, "frequency")
            axes.set_title(_scenario_title(scenario), fontsize=10)
        _set_log_x(grid[0])
        return finish(figure, label, _("Band (Hz)"), _("Level at 7.5 m, dB(A)"))


def _draw_classes(axes: Axes, rows: pd.DataFrame, x: str) -> None:
    axes.plot(
        rows[x],
        rows["total"],
        color="black",
        linewidth=2,
        marker="o",
        markersize=3.5,
        label=pgettext("all vehicle classes", "total"),
    )
    if "l10" in rows:
        axes.plot(rows[x], rows["l10"], color="black", linewidth=1, linestyle="--", label="L10")
    for name, colour in _CLASS_COLOURS.items():
        if name in rows and rows[name].notna().any():
            axes.plot(
                rows[x],
                rows[name],
                color=colour,
                linewidth=1.2,
                marker=".",
                markersize=3,
                label=str(VEHICLE_NAMES[name]),
            )


def _draw_limits(axes: Axes, period: str) -> None:
    """Draw the limits that fall within the plotted levels."""
    low, high = axes.get_ylim()
    zones: dict[float, list[str]] = {}
    for zone in ZONE_LIMITS:
        zones.setdefault(zone_limit(zone, period), []).append(zone)
    for limit, names in zones.items():
        if low < limit < high:
            axes.axhline(limit, color="0.5", linewidth=0.7, linestyle=":")
            text = _("class {zone}", zone=", ".join(names))
            axes.text(
                1.01, limit, text, transform=axes.get_yaxis_transform(), va="center", fontsize=8, color="0.35"
            )


def draw_distances(levels: pd.DataFrame, predictions: pd.DataFrame, methods: list[Method]) -> Figure:
    """Draw a panel for each scenario and height, with any measurements of that period and height."""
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
                axes.scatter(
                    here["distance"], here["measured"], label=pgettext("legend", "measured"), **style
                )
            axes.set_title(_scenario_title(scenario, height), fontsize=10)
        _set_log_x(grid[0])
        return finish(figure, _title(methods), _("Distance from the centreline (m)"), _("LAeq, dB(A)"))


def draw_errors(predictions: pd.DataFrame, errors: pd.DataFrame, methods: list[Method]) -> Figure:
    """Draw a histogram of predicted − measured levels for each method."""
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
            axes.yaxis.set_major_locator(ticker.MaxNLocator(4, integer=True))
            spread = "-" if np.isnan(row.sd) else f"{row.sd:.2f}"
            axes.set_title(
                f"{row.method}\n" + _("mean {mean:+.2f}, sd {sd}", mean=row.bias, sd=spread), fontsize=9
            )
        return finish(
            figure, _title(methods), _("Predicted − measured (dB)"), pgettext("number of", "Measurements")
        )


def draw_curves(curves: pd.DataFrame) -> Figure:
    """Draw each class's emission against speed. Methods with the same curves share a line."""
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
            axes.set_title(str(VEHICLE_NAMES[str(vehicle)]), fontsize=10)
        title = _("1,000 vehicles an hour of one class, on level asphalt; dotted outside the stated range")
        return finish(figure, title, _("Speed (km/h)"), _("Level at 7.5 m, dB(A)"))


def _line(name: str) -> dict[str, Any]:
    name, _joined, propagation = name.partition("+")
    colour = _METHOD_COLOURS.get(name) or _METHOD_COLOURS[name.split("-")[0]]
    return {
        "color": colour,
        "linewidth": 1.4,
        "linestyle": _PROPAGATION_DASHES.get(propagation)
        or _DASHES.get(name, "--" if "-full" in name else "-"),
    }


def _title(methods: list[Method]) -> str:
    """Return what a plot must say of the propagation, which the methods' names leave out."""
    if any("+" in method.name for method in methods):
        return _("Emission + propagation")
    for settings in (method.settings for method in methods):
        if settings.propagation != "hj2.4" or settings.reflection_order:
            return _(
                "Methods without -full: {propagation} propagation, reflection order {order}",
                propagation=PROPAGATION_TITLES[settings.propagation],
                order=settings.reflection_order,
            )
    if all(method.name in (*STANDARDS, DESIGN_SPEED_METHOD) for method in methods):
        return ""
    return _("Foreign models without -full: their emission with HJ 2.4 propagation, not the national method")
