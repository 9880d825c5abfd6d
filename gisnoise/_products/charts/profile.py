"""The plots of one straight road."""

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from gisnoise._equations.limits import ZONE_LIMITS, zone_limit
from gisnoise._products.charts.frame import finish, logarithmic, panels, say
from gisnoise._products.fonts import plot_style
from gisnoise._traffic.model import VEHICLE_CLASSES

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
