"""Ground, roads, walls, trees and buildings in a section, and the figures on their floors."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from gisnoise._layers.others import RECEIVER_HEIGHT
from gisnoise._levels.section.things import Thing
from gisnoise._products.closeup.marks import BUILDING_EDGE, BUILDING_FILL, RECEIVER_FILL, WALLS, casing, short
from gisnoise._products.closeup.words import say
from gisnoise._products.sheets.styles import FOLIAGE, ROADS, TERRAIN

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
