"""Ground, roads, walls, trees and buildings in a section, and the figures on their floors.

The picture of a section: isolines, and what stands under them.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from scipy.ndimage import distance_transform_edt

from gisnoise._common.arrays import Floats
from gisnoise._explain.marks import BUILDING_EDGE, BUILDING_FILL, RECEIVER_FILL, WALLS, casing, short
from gisnoise._explain.section.features import Thing
from gisnoise._explain.section.levels import Lattice
from gisnoise._explain.words import say
from gisnoise._output.colours import BAND_COLOURS, band_colours
from gisnoise._output.fonts import plot_style
from gisnoise._output.sheets.styles import FOLIAGE, ISOLINE, ROADS, TERRAIN
from gisnoise._read.layers.receivers_and_areas import RECEIVER_HEIGHT
from gisnoise.settings.maps import BAND_WIDTH

DECK_DEPTH = 1.2  # as drawn; the calculation gives a deck no thickness [m]
_SOURCE_MARKERS = {"source": "o", "works": "^"}
_FIGURE_SIZE = 7.0  # [pt]
_CHARACTER = 0.009  # its width, as a share of the section's
_FIGURE_WIDTH = 2.5 * _FIGURE_SIZE


def draw_things(axes: Axes, things: list[Thing], language: str, points_per_metre: float) -> None:
    """Each with its label for the legend. The axes' limits must be set."""
    lowest = axes.get_ylim()[0]
    _name_roads(axes, things)
    for kind, _, distance, bottom, top, _ in things:
        style: dict[str, Any] = {"label": say(kind, language), "zorder": 6}
        if kind == "ground":
            axes.fill_between(distance, lowest, top, fc="#ddd2bd", ec="#5c4a2c", lw=0.8, zorder=5)
            if np.abs(top - bottom).max() > 0.2:
                style["label"] = say("natural", language)
                natural = np.where(np.abs(top - bottom) > 0.01, bottom, np.nan)
                axes.plot(distance, natural, color=TERRAIN.line, lw=0.7, ls="--", **style)
        elif kind == "building":
            axes.fill_between(distance, bottom, top, fc=BUILDING_FILL, ec=BUILDING_EDGE, lw=0.7, **style)
        elif kind == "trees":
            style["zorder"] = 4
            axes.fill_between(
                distance, bottom, top, fc="none", ec=FOLIAGE.line, lw=0.7, hatch="o", alpha=0.6, **style
            )
        elif kind == "road":
            axes.fill_between(distance, top - 3 / points_per_metre, top, fc="#26282b", lw=0, **style)
        elif kind == "bridge":
            axes.fill_between(
                distance, bottom - DECK_DEPTH, bottom, fc=ROADS["bridge"].line, ec="black", lw=0.7, **style
            )
            axes.vlines(distance[[0, -1]], bottom[[0, -1]], top[[0, -1]], color="black", lw=1.2, zorder=6)
        elif kind in _SOURCE_MARKERS:
            style |= {
                "marker": _SOURCE_MARKERS[kind] if len(distance) == 1 else "",
                "ms": 4.5,
                "mec": "black",
                "mew": 0.6,
            }
            axes.plot(
                distance,
                top,
                color="white",
                ls="none" if len(distance) == 1 else "-",
                lw=1,
                path_effects=casing(2, "black") * (len(distance) > 1),
                **style,
            )
        else:
            outline = np.r_[distance[0], distance, distance[-1]], np.r_[bottom[0], top, bottom[-1]]
            axes.plot(
                *outline, color=WALLS[kind], lw=1.6, solid_capstyle="butt", path_effects=casing(3), **style
            )


def _name_roads(axes: Axes, things: list[Thing]) -> None:
    """Each under its widest part, as far as there is room: at the foot, or just below a deck."""
    roads = sorted((t for t in things if t.kind in ("road", "bridge")), key=lambda t: -np.ptp(t.distance))
    per_character = _CHARACTER * np.ptp(axes.get_xlim())
    placed: dict[str, tuple[str, float]] = {}
    for road in roads:
        name, middle = short(road.name), road.distance.mean()
        if name in placed or any(
            kind == road.kind and abs(middle - at) < per_character * (len(name) + len(other)) / 2
            for other, (kind, at) in placed.items()
        ):
            continue
        placed[name] = (road.kind, middle)
        style: dict[str, Any] = {"ha": "center", "fontsize": _FIGURE_SIZE, "zorder": 7}
        if road.kind == "bridge":
            under = road.bottom[len(road.bottom) // 2] - 1.2 * DECK_DEPTH
            axes.text(middle, under, name, va="top", path_effects=casing(1.8, "white"), **style)
        else:
            axes.text(middle, 0.005, name, va="bottom", transform=axes.get_xaxis_transform(), **style)


def draw_floors(
    axes: Axes,
    things: list[Thing],
    floors: pd.DataFrame,
    column: str,
    scales: tuple[float, float],
    language: str,
) -> None:
    """Floor lines, and `column` inside each façade where there is room. `scales` are in points per metre."""
    for number, rows in floors[floors["kind"] == "building"].groupby("number"):
        thing = things[int(number) - 1]
        start, end = thing.distance[[0, -1]]
        slabs = np.unique(rows["height"])[1:] - RECEIVER_HEIGHT
        for slab in slabs:
            axes.plot(thing.distance, thing.bottom + slab, color="white", lw=0.6, zorder=6.2)
        storey = slabs[0] if len(slabs) else (thing.top - thing.bottom).min()
        every = int(np.ceil(_FIGURE_SIZE / max(storey * scales[1], 0.1)))
        facades = [stack for _, stack in rows.dropna(subset=column).groupby("offset")]
        facades.sort(key=lambda stack: -stack["level"].max())
        room = (end - start) * scales[0] / _FIGURE_WIDTH
        for stack in facades[: 2 if room >= 2.5 else 1 if room >= 0.8 else 0]:
            on_left = stack["offset"].iloc[0] < start
            for row in stack.iloc[::every].itertuples():
                axes.annotate(
                    f"{round(getattr(row, column), 1) + 0.0:.1f}", (start if on_left else end, row.altitude),
                    (1.5 if on_left else -1.5, 1), textcoords="offset points",
                    ha="left" if on_left else "right", va="center", fontsize=_FIGURE_SIZE, zorder=8,
                )  # fmt: skip
    for (name, offset), stack in floors[floors["kind"] == "receiver"].groupby(["name", "offset"]):
        label = say("receiver", language)
        axes.plot(
            stack["offset"],
            stack["altitude"],
            "o",
            color=RECEIVER_FILL,
            mec="white",
            ms=5,
            zorder=9,
            label=label,
        )
        roofs = [
            t.top.max() for t in things if t.kind == "building" and np.abs(t.distance - offset).min() < 10
        ]
        axes.annotate(
            short(name), (offset, max([stack["altitude"].max(), *roofs])), (0, 7), textcoords="offset points",
            ha="center", fontsize=8, color=RECEIVER_FILL, zorder=9, path_effects=casing(2.2, "white"),
        )  # fmt: skip


_WIDTH, _PLOT_WIDTH = 13.0, 11.2  # of the figure and its panels [inch]
_LEAST_HEIGHT, _MOST_HEIGHT = 2.2, 5.5  # of a panel [inch]
_STRETCHES = (1, 2, 3, 5, 10, 20, 50, 100)
_REDUCTION_EDGES = (1, 3, 5, 10, 15)
_REDUCTION_COLOURS = ("#ffffff", "#e3eff9", "#bcd9ee", "#8cbfe0", "#5398cc", "#2f68ad")
_MOST_BANDS = 11
_FOOT = 0.07  # of the height, drawn below the lowest ground


class Cut(NamedTuple):
    """One scenario. `levels` and `reduction` (None without walls) have the lattice's shape.

    `axis` is the phrase for the horizontal axis.
    """

    lattice: Lattice
    levels: Floats
    reduction: Floats | None
    things: list[Thing]
    floors: pd.DataFrame
    axis: str
    title: str
    label: str
    language: str


def draw_section(cut: Cut) -> Figure:
    """The levels, and below them what the walls take off, if that is anywhere a decibel."""
    distance, altitude, language = cut.lattice.distance, cut.lattice.altitude, cut.language
    edges = _band_edges(cut.levels)
    fields = [(cut.levels, "level", edges, band_colours(edges), "key")]
    if cut.reduction is not None and (cut.reduction >= _REDUCTION_EDGES[0]).any():
        fields.append((cut.reduction, "reduction", _REDUCTION_EDGES, list(_REDUCTION_COLOURS), "reduction"))
    bottom = cut.lattice.ground.min() - _FOOT * np.ptp(altitude)
    true_height = _PLOT_WIDTH * (altitude[-1] - bottom) / np.ptp(distance)
    stretch = next((factor for factor in _STRETCHES if factor * true_height >= _LEAST_HEIGHT), _STRETCHES[-1])
    height = min(stretch * true_height, _MOST_HEIGHT)
    points_per_metre = 72 * height / (altitude[-1] - bottom)
    with plot_style():
        figure = Figure(figsize=(_WIDTH, len(fields) * (height + 0.45) + 1.25), layout="compressed")
        panels = figure.subplots(len(fields), squeeze=False)[:, 0]
        for axes, (values, column, edges, colours, key) in zip(panels, fields, strict=True):
            axes.set(xlim=(distance[0], distance[-1]), ylim=(bottom, altitude[-1]), aspect=stretch)
            axes.set_ylabel(say("altitude", language))
            axes.ticklabel_format(useOffset=False, style="plain")
            _draw_field(
                axes,
                cut.lattice,
                np.where(_in_decks(cut), np.nan, values),
                edges,
                colours,
                say(key, language),
            )
            draw_things(axes, cut.things, language, points_per_metre)
            scales = (points_per_metre / stretch, points_per_metre)
            draw_floors(axes, cut.things, cut.floors, column, scales, language)
        notes = [
            cut.label,
            say("cells", language, *(np.round(axis[1] - axis[0], 2) for axis in cut.lattice[:2])),
        ]
        notes += [say("stretched", language, factor=stretch)] * (stretch > 1)
        notes += [say("floor_figures", language)] * bool(len(cut.floors))
        panels[0].set_title(("；" if language == "zh" else "; ").join(notes), fontsize=9, color="0.3")
        panels[-1].set_xlabel(say(cut.axis, language))
        figure.suptitle(cut.title, fontsize=12)
        handles, labels = panels[0].get_legend_handles_labels()
        entries = dict(zip(labels, handles, strict=True))
        figure.legend(
            entries.values(), entries, loc="outside lower center", ncols=9, frameon=False, fontsize=9
        )
        return figure


def _band_edges(levels: Floats) -> Sequence[int]:
    """To suit the section, which reaches nearer to the source than a map. Each band keeps its colour."""
    known = levels[~np.isnan(levels)]
    low, high = np.percentile(known, (0.5, 100)) // BAND_WIDTH * BAND_WIDTH if known.size else (0, 0)
    lowest = min(BAND_COLOURS) + BAND_WIDTH
    high = np.clip(high, lowest + BAND_WIDTH, max(BAND_COLOURS))
    low = np.clip(low + BAND_WIDTH, max(lowest, high - _MOST_BANDS * BAND_WIDTH), high - BAND_WIDTH)
    return range(int(low), int(high) + 1, BAND_WIDTH)


def _in_decks(cut: Cut) -> np.ndarray:
    """The cells that a deck hides. Isolines would crowd there, between the levels above and below it."""
    distance, altitude = cut.lattice.distance, cut.lattice.altitude[:, None]
    hidden = np.zeros(cut.levels.shape, bool)
    for deck in (thing for thing in cut.things if thing.kind == "bridge"):
        surface = np.interp(distance, deck.distance, deck.bottom, left=np.nan, right=np.nan)
        hidden |= (altitude <= surface) & (altitude > surface - DECK_DEPTH)
    return hidden


def _draw_field(
    axes: Axes, lattice: Lattice, values: Floats, edges: Sequence[int], colours: list[str], key: str
) -> None:
    altitude = np.r_[2 * lattice.altitude[0] - lattice.altitude[1], lattice.altitude]
    values = np.vstack([np.full(values.shape[1], np.nan), values])
    missing = np.isnan(values)
    if missing.all():
        return
    # The bands run on for two cells under the ground and into the buildings, which are drawn over them.
    away, nearest = distance_transform_edt(missing, return_indices=True)
    filled = np.ma.masked_where(away > 2, values[tuple(nearest)])
    grid = (lattice.distance, altitude)
    bands = axes.contourf(*grid, filled, edges, colors=colours, extend="both")
    bar = axes.figure.colorbar(bands, ax=axes, pad=0.012, aspect=14, ticks=edges)
    bar.set_label(key, fontsize=9)
    bar.ax.tick_params(labelsize=8)
    present = [edge for edge in edges if filled.min() < edge < filled.max()]
    if present:
        lines = axes.contour(
            *grid, np.ma.masked_where(missing, values), present, colors=ISOLINE.line, linewidths=0.5
        )
        for text in axes.clabel(lines, fmt="%g", fontsize=8, colors="black"):
            text.set_path_effects(casing(1.8, "white"))
