"""The picture of a section: isolines, the ground and what stands on it, and the levels at each floor."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from scipy.ndimage import distance_transform_edt

from gisnoise._common.arrays import Floats
from gisnoise._common.i18n import Message, _, join_clauses, pgettext
from gisnoise._output.colours import BAND_COLOURS, band_colours
from gisnoise._output.fonts import plot_style
from gisnoise._output.sheets.styles import FOLIAGE, ISOLINE, ROADS, TERRAIN
from gisnoise._read.layers.receivers_and_areas import RECEIVER_HEIGHT
from gisnoise._section.features import SectionFeature
from gisnoise._section.levels import SectionGrid
from gisnoise._section.styles import BUILDING_EDGE, BUILDING_FILL, LABELS, RECEIVER_FILL, WALLS, casing, short
from gisnoise.settings.maps import BAND_WIDTH

DECK_DEPTH = 1.2  # as drawn; the calculation gives a deck no thickness [m]
_SOURCE_MARKERS = {"source": "o", "works": "^"}
_LABEL_SIZE = 7.0  # [pt]
_CHARACTER = 0.009  # its width, as a share of the section's
_LABEL_WIDTH = 2.5 * _LABEL_SIZE


_WIDTH, _PLOT_WIDTH = 13.0, 11.2  # of the figure and its panels [inch]
_MIN_HEIGHT, _MAX_HEIGHT = 2.2, 5.5  # of a panel [inch]
_EXAGGERATIONS = (1, 2, 3, 5, 10, 20, 50, 100)
_REDUCTION_EDGES = (1, 3, 5, 10, 15)
_REDUCTION_COLOURS = ("#ffffff", "#e3eff9", "#bcd9ee", "#8cbfe0", "#5398cc", "#2f68ad")
_MAX_BANDS = 11
_FOOT = 0.07  # of the height, drawn below the lowest ground


def draw_features(axes: Axes, features: list[SectionFeature], points_per_metre: float) -> None:
    """Draw each feature with its label for the legend. The axes' limits must be set."""
    lowest = axes.get_ylim()[0]
    _name_roads(axes, features)
    for kind, _name, distance, bottom, top, _row in features:
        style: dict[str, Any] = {"label": str(LABELS[kind]), "zorder": 6}
        if kind == "ground":
            axes.fill_between(distance, lowest, top, fc="#ddd2bd", ec="#5c4a2c", lw=0.8, zorder=5)
            if np.abs(top - bottom).max() > 0.2:
                style["label"] = str(LABELS["natural"])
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


def _name_roads(axes: Axes, features: list[SectionFeature]) -> None:
    """Name each road under its widest part if there is room, at the foot or just below a deck."""
    roads = sorted((t for t in features if t.kind in ("road", "bridge")), key=lambda t: -np.ptp(t.distance))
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
        style: dict[str, Any] = {"ha": "center", "fontsize": _LABEL_SIZE, "zorder": 7}
        if road.kind == "bridge":
            under = road.bottom[len(road.bottom) // 2] - 1.2 * DECK_DEPTH
            axes.text(middle, under, name, va="top", path_effects=casing(1.8, "white"), **style)
        else:
            axes.text(middle, 0.005, name, va="bottom", transform=axes.get_xaxis_transform(), **style)


def draw_floors(
    axes: Axes, features: list[SectionFeature], floors: pd.DataFrame, column: str, scales: tuple[float, float]
) -> None:
    """Draw floor lines, and write `column` inside each façade. `scales` are in points per metre."""
    for number, rows in floors[floors["kind"] == "building"].groupby("number"):
        feature = features[int(number) - 1]
        start, end = feature.distance[[0, -1]]
        slabs = np.unique(rows["height"])[1:] - RECEIVER_HEIGHT
        for slab in slabs:
            axes.plot(feature.distance, feature.bottom + slab, color="white", lw=0.6, zorder=6.2)
        storey = slabs[0] if len(slabs) else (feature.top - feature.bottom).min()
        every = int(np.ceil(_LABEL_SIZE / max(storey * scales[1], 0.1)))
        facades = [stack for _offset, stack in rows.dropna(subset=column).groupby("offset")]
        facades.sort(key=lambda stack: -stack["level"].max())
        room = (end - start) * scales[0] / _LABEL_WIDTH
        for stack in facades[: 2 if room >= 2.5 else 1 if room >= 0.8 else 0]:
            on_left = stack["offset"].iloc[0] < start
            for row in stack.iloc[::every].itertuples():
                axes.annotate(
                    f"{round(getattr(row, column), 1) + 0.0:.1f}", (start if on_left else end, row.altitude),
                    (1.5 if on_left else -1.5, 1), textcoords="offset points",
                    ha="left" if on_left else "right", va="center", fontsize=_LABEL_SIZE, zorder=8,
                )  # fmt: skip
    for (name, offset), stack in floors[floors["kind"] == "receiver"].groupby(["name", "offset"]):
        label = str(LABELS["receiver"])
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
            t.top.max() for t in features if t.kind == "building" and np.abs(t.distance - offset).min() < 10
        ]
        axes.annotate(
            short(name), (offset, max([stack["altitude"].max(), *roofs])), (0, 7), textcoords="offset points",
            ha="center", fontsize=8, color=RECEIVER_FILL, zorder=9, path_effects=casing(2.2, "white"),
        )  # fmt: skip


class SectionData(NamedTuple):
    """The content of the picture for one scenario.

    `levels` and `reduction` (None without barriers) have the grid's shape. `axis` labels the horizontal axis.
    """

    grid: SectionGrid
    levels: Floats
    reduction: Floats | None
    features: list[SectionFeature]
    floors: pd.DataFrame
    axis: Message
    title: str
    label: str


def draw_section(data: SectionData) -> Figure:
    """Draw the levels, and below them the barriers' insertion loss if it reaches 1 dB anywhere."""
    distance, altitude = data.grid.distance, data.grid.altitude
    edges = section_edges(data.levels)
    fields = [(data.levels, "level", edges, band_colours(edges), _("Noise contribution, dB(A)"))]
    if data.reduction is not None and (data.reduction >= _REDUCTION_EDGES[0]).any():
        fields.append(
            (
                data.reduction,
                "reduction",
                _REDUCTION_EDGES,
                list(_REDUCTION_COLOURS),
                _("Insertion loss of the barriers, dB"),
            )
        )
    bottom = data.grid.ground.min() - _FOOT * np.ptp(altitude)
    true_height = _PLOT_WIDTH * (altitude[-1] - bottom) / np.ptp(distance)
    exaggeration = next(
        (factor for factor in _EXAGGERATIONS if factor * true_height >= _MIN_HEIGHT), _EXAGGERATIONS[-1]
    )
    height = min(exaggeration * true_height, _MAX_HEIGHT)
    points_per_metre = 72 * height / (altitude[-1] - bottom)
    with plot_style():
        figure = Figure(figsize=(_WIDTH, len(fields) * (height + 0.45) + 1.25), layout="compressed")
        panels = figure.subplots(len(fields), squeeze=False)[:, 0]
        for axes, (values, column, edges, colours, key) in zip(panels, fields, strict=True):
            axes.set(xlim=(distance[0], distance[-1]), ylim=(bottom, altitude[-1]), aspect=exaggeration)
            axes.set_ylabel(pgettext("explain", "Altitude (m)"))
            axes.ticklabel_format(useOffset=False, style="plain")
            draw_field(axes, data.grid, np.where(in_decks(data), np.nan, values), edges, colours, key)
            draw_features(axes, data.features, points_per_metre)
            scales = (points_per_metre / exaggeration, points_per_metre)
            draw_floors(axes, data.features, data.floors, column, scales)
        across, up = (np.round(axis[1] - axis[0], 2) for axis in (distance, altitude))
        notes = [data.label, _("cells {width:g} × {height:g} m", width=across, height=up)]
        notes += [_("vertical exaggeration {factor:g}", factor=exaggeration)] * (exaggeration > 1)
        notes += [_("numbers: levels 1 m in front of each floor")] * bool(len(data.floors))
        panels[0].set_title(str(join_clauses(notes)), fontsize=9, color="0.3")
        panels[-1].set_xlabel(str(data.axis))
        figure.suptitle(data.title, fontsize=12)
        handles, labels = panels[0].get_legend_handles_labels()
        entries = dict(zip(labels, handles, strict=True))
        figure.legend(
            entries.values(), entries, loc="outside lower center", ncols=9, frameon=False, fontsize=9
        )
        return figure


def section_edges(levels: Floats) -> Sequence[int]:
    """Choose the bands [dB(A)] for a section, which is louder than a map. Each band keeps its colour."""
    known = levels[~np.isnan(levels)]
    low, high = np.percentile(known, (0.5, 100)) // BAND_WIDTH * BAND_WIDTH if known.size else (0, 0)
    lowest = min(BAND_COLOURS) + BAND_WIDTH
    high = np.clip(high, lowest + BAND_WIDTH, max(BAND_COLOURS))
    low = np.clip(low + BAND_WIDTH, max(lowest, high - _MAX_BANDS * BAND_WIDTH), high - BAND_WIDTH)
    return range(int(low), int(high) + 1, BAND_WIDTH)


def in_decks(data: SectionData) -> np.ndarray:
    """Return the cells that a deck hides, where isolines would crowd between the levels above and below."""
    distance, altitude = data.grid.distance, data.grid.altitude[:, None]
    hidden = np.zeros(data.levels.shape, bool)
    for deck in (feature for feature in data.features if feature.kind == "bridge"):
        surface = np.interp(distance, deck.distance, deck.bottom, left=np.nan, right=np.nan)
        hidden |= (altitude <= surface) & (altitude > surface - DECK_DEPTH)
    return hidden


def draw_field(
    axes: Axes, grid: SectionGrid, values: Floats, edges: Sequence[int], colours: list[str], key: str
) -> None:
    """Draw the bands and labelled isolines, and a colour bar with the title `key` unless that is empty."""
    altitude = np.r_[2 * grid.altitude[0] - grid.altitude[1], grid.altitude]
    values = np.vstack([np.full(values.shape[1], np.nan), values])
    missing = np.isnan(values)
    if missing.all():
        return
    # The bands run on for two cells under the ground and into the buildings, which are drawn over them.
    away, nearest = distance_transform_edt(missing, return_indices=True)
    filled = np.ma.masked_where(away > 2, values[tuple(nearest)])
    mesh = (grid.distance, altitude)
    bands = axes.contourf(*mesh, filled, edges, colors=colours, extend="both")
    if key:
        bar = axes.figure.colorbar(bands, ax=axes, pad=0.012, aspect=14, ticks=edges)
        bar.set_label(key, fontsize=9)
        bar.ax.tick_params(labelsize=8)
    present = [edge for edge in edges if filled.min() < edge < filled.max()]
    if present:
        lines = axes.contour(
            *mesh, np.ma.masked_where(missing, values), present, colors=ISOLINE.line, linewidths=0.5
        )
        for text in axes.clabel(lines, fmt="%g", fontsize=8, colors="black"):
            text.set_path_effects(casing(1.8, "white"))
