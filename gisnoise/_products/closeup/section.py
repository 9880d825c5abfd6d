"""The picture of a section: isolines, and what stands under them."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from scipy.ndimage import distance_transform_edt

from gisnoise._arrays import Floats
from gisnoise._levels.section.field import Lattice
from gisnoise._levels.section.things import Thing
from gisnoise._products.closeup.marks import casing
from gisnoise._products.closeup.scenery import DECK_DEPTH, draw_floors, draw_things
from gisnoise._products.closeup.words import say
from gisnoise._products.colours import BAND_COLOURS, band_colours
from gisnoise._products.fonts import plot_style
from gisnoise._products.sheets.styles import ISOLINE
from gisnoise._project.sheets import BAND_WIDTH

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
