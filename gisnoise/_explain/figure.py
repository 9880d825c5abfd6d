"""The bars beside an explanation's plan: the loudest sources, and what the first loses on the way.

The picture of an explanation: which stretches are heard and which are screened, and what is lost.
"""

from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import shapely
from geopandas import GeoDataFrame
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.figure import Figure
from matplotlib.patches import PathPatch
from matplotlib.path import Path

from gisnoise._common.arrays import changes
from gisnoise._explain.account import FAINT
from gisnoise._explain.marks import BUILDING_EDGE, BUILDING_FILL, RECEIVER_FILL, WALLS, casing, short
from gisnoise._explain.terms import ON_THE_WAY
from gisnoise._explain.words import heading, say, source_name
from gisnoise._output.fonts import plot_style
from gisnoise._output.sheets.styles import FOLIAGE, TERRAIN
from gisnoise._read.layers.sources import at_work, in_phase
from gisnoise._read.site import Site
from gisnoise._read.traffic.model import Scenario

_LEVEL, _FREE, _LOSS, _GAIN = "#2c4f9e", "#d5dfec", "#67a9cf", "#d7301f"


def _bare(axes: Axes, title: str, names: list[str]) -> None:
    axes.set_title(title, fontsize=10)
    axes.set_yticks(range(len(names)), names, fontsize=9)
    axes.set_ylim(len(names) - 0.4, -0.6)
    axes.tick_params(axis="y", length=0)
    axes.spines[["top", "right", "left"]].set_visible(False)


def draw_sources(axes: Axes, sources: pd.DataFrame, language: str) -> None:
    """A bar for each row of `Explanation.sources`."""
    if sources.empty:
        axes.set_axis_off()
        return
    base, rows = 5 * np.floor(sources["level"].min() / 5) - 5, np.arange(len(sources))
    axes.barh(rows, (sources["free_field"] - base).clip(lower=0).fillna(0), 0.6, base, color=_FREE)
    axes.barh(rows, sources["level"] - base, 0.6, base, color=_LEVEL)
    for row, source in enumerate(sources.itertuples()):
        axes.text(source.level, row, f"  {source.level:.1f} ({source.share:.0f} %)", va="center", fontsize=9)
    highest = sources[["level", "free_field"]].max(axis=None)
    axes.set_xlim(base, max(highest + 1, base + 1.35 * (sources["level"].max() - base)))
    names = [short(source_name(name, language)) for name in sources["source"]]
    _bare(axes, say("loudest", language), names)


def draw_losses(axes: Axes, sources: pd.DataFrame, language: str) -> None:
    """The first source's steps from the free field to its level."""
    traced = sources[sources["source"] != FAINT]
    if traced.empty:
        axes.set_axis_off()
        return
    source = traced.iloc[0]
    steps = source[list(ON_THE_WAY)].to_numpy(float)
    after = source["free_field"] + steps.cumsum()
    low, high = min(after.min(), source["free_field"]), max(after.max(), source["free_field"])
    base = 5 * np.floor(low / 5) - 5
    lefts, widths = (
        np.r_[base, after - steps, base],
        np.r_[source["free_field"] - base, steps, after[-1] - base],
    )
    colours = [_FREE, *np.where(steps > 0, _GAIN, _LOSS), _LEVEL]
    axes.barh(range(len(widths)), widths, 0.6, lefts, color=colours)
    texts = [f"{source['free_field']:.1f}", *(f"{s:+.1f}" if abs(s) >= 0.05 else "0" for s in steps)]
    for row, text in enumerate([*texts, f"{source['level']:.1f}"]):
        axes.text(lefts[row] + max(widths[row], 0), row, f"  {text}", va="center", fontsize=9)
    axes.set_xlim(base, high + 0.2 * (high - base))
    names = [heading(name, language) for name in ("free_field", *ON_THE_WAY, "level")]
    _bare(axes, say("steps", language, source=short(source["source"])), names)


_EDGES = (0.5, 5, 10, 15)  # of screening [dB]
_COLOURS = ("#d7301f", "#fc8d59", "#e6c229", "#67a9cf", "#2c4f9e")
_SHOWN = 0.85  # the plan reaches as far as this much of the energy comes from
_LEAST_REACH, _MOST_REACH = 50.0, 1200.0  # [m]
_MOST_BARS, _BAR_RANGE = 8, 30.0  # and how far below the loudest they go [dB]


class Plan(NamedTuple):
    """One scenario at the point `origin`. `stretches` are the `stretch_table`'s, with their ``energy``."""

    site: Site
    scenario: Scenario
    origin: tuple[float, float]
    stretches: pd.DataFrame
    sources: pd.DataFrame
    title: str
    label: str
    language: str


def draw_plan(plan: Plan) -> Figure:
    """The plan on the left; on the right the loudest sources, and the losses of the first."""
    with plot_style():
        figure = Figure(figsize=(12.5, 8.2), layout="constrained")
        loudest = plan.sources.iloc[:_MOST_BARS]
        loudest = loudest[loudest["level"] >= loudest["level"].max() - _BAR_RANGE]
        panels = figure.subplot_mosaic("ab;ac", width_ratios=(1.65, 1), height_ratios=(len(loudest) + 0.5, 9))
        axes, reach = panels["a"], _reach(plan)
        _draw_site(axes, plan, reach)
        if len(plan.stretches):
            frame = shapely.box(-reach, -reach, reach, reach)
            outside = ~shapely.intersects(frame, shapely.linestrings(_ends(plan)))
            if (beyond := 100 * np.average(outside, weights=plan.stretches["energy"])) >= 0.5:
                axes.set_title(say("beyond", plan.language, share=beyond), fontsize=9)
            _draw_stretches(axes, plan._replace(stretches=_joined(plan.stretches)), reach)
        if plan.scenario.construction:
            _draw_works(axes, plan)
        label = say("receiver", plan.language)
        axes.plot(0, 0, "o", color=RECEIVER_FILL, mec="white", ms=8, zorder=9, label=label)
        axes.set(xlim=(-reach, reach), ylim=(-reach, reach), aspect="equal")
        axes.set(xlabel=say("east", plan.language), ylabel=say("north", plan.language))
        title = say("plan_key", plan.language) if len(plan.stretches) else None
        figure.legend(
            *axes.get_legend_handles_labels(),
            loc="outside lower center", ncols=5, frameon=False, fontsize=9, title=title,
        )  # fmt: skip
        draw_sources(panels["b"], loudest, plan.language)
        draw_losses(panels["c"], plan.sources, plan.language)
        figure.suptitle(f"{plan.title}\n{plan.label}", fontsize=11)
        return figure


def _joined(stretches: pd.DataFrame) -> pd.DataFrame:
    """With each one's ``band`` of screening. Neighbours in one band become one, since there are thousands."""
    band = np.digitize(-stretches["screening"], _EDGES)
    run = changes(band, stretches["segment"].to_numpy()).cumsum()
    kept = dict.fromkeys(("source", "band", "x1", "y1"), "first") | {
        "x2": "last",
        "y2": "last",
        "energy": "sum",
    }
    return stretches.assign(band=band).groupby(run).agg(kept)


def _ends(plan: Plan) -> np.ndarray:
    """Of shape (stretches, 2, 2), from the point."""
    return plan.stretches[["x1", "y1", "x2", "y2"]].to_numpy().reshape(-1, 2, 2) - plan.origin


def _reach(plan: Plan) -> float:
    if plan.sources.empty:
        return _MOST_REACH
    most = nearest = plan.sources["nearest"].iloc[0]
    if len(plan.stretches):
        distance = shapely.distance(shapely.linestrings(_ends(plan)), shapely.Point(0, 0))
        most = np.quantile(distance, _SHOWN, weights=plan.stretches["energy"], method="inverted_cdf")
        nearest *= 2
    else:
        nearest = plan.sources["nearest"].iloc[:_MOST_BARS].max()
    return float(max(min(1.15 * most, _MOST_REACH), 1.25 * nearest, _LEAST_REACH))


def _shapes(layer: GeoDataFrame, plan: Plan, reach: float = np.inf) -> np.ndarray:
    shapes = shapely.transform(layer.geometry.to_numpy(), lambda xy: xy - plan.origin)
    return shapes[shapely.distance(shapes, shapely.Point(0, 0)) <= 1.42 * reach]


def _lines(axes: Axes, shapes: np.ndarray, **style: Any) -> None:
    if len(shapes):
        axes.add_collection(LineCollection([shapely.get_coordinates(each) for each in shapes], **style))


def _polygons(axes: Axes, shapes: np.ndarray, **style: Any) -> None:
    if len(shapes):
        rings = shapely.get_rings(shapely.orient_polygons(shapes))
        path = Path.make_compound_path(*(Path(shapely.get_coordinates(ring), closed=True) for ring in rings))
        axes.add_artist(PathPatch(path, **style))


def _draw_site(axes: Axes, plan: Plan, reach: float) -> None:
    site, language = plan.site, plan.language
    if site.terrain is not None:
        steps = np.linspace(-reach, reach, 120)
        altitude = site.terrain.at(*np.meshgrid(steps + plan.origin[0], steps + plan.origin[1]))
        if np.ptp(altitude) > 2:
            lines = axes.contour(steps, steps, altitude, 8, colors=TERRAIN.line, linewidths=0.4, zorder=1)
            axes.clabel(lines, fmt="%g m", fontsize=7)
    trees, houses = _shapes(site.foliage, plan, reach), _shapes(site.buildings, plan, reach)
    _polygons(axes, trees, fc="#cfe6cf", ec=FOLIAGE.line, lw=0.5, zorder=1, label=say("trees", language))
    _polygons(
        axes, houses, fc=BUILDING_FILL, ec=BUILDING_EDGE, lw=0.3, zorder=4, label=say("building", language)
    )
    _lines(
        axes, _shapes(site.roads, plan, reach), colors="0.8", lw=1.2, zorder=3, label=say("road", language)
    )
    walls = {"wall": site.barriers}
    if plan.scenario.construction and len(hoardings := site.construction.hoardings):
        walls["hoarding"] = hoardings[in_phase(hoardings, plan.scenario.phase)]
    for kind, layer in walls.items():
        style = {"colors": WALLS[kind], "lw": 1.4, "path_effects": casing(2.8), "zorder": 7}
        _lines(axes, _shapes(layer, plan, reach), label=say(kind, language), **style)


def _draw_stretches(axes: Axes, plan: Plan, reach: float) -> None:
    stretches, language, ends = plan.stretches, plan.language, _ends(plan)
    share = 100 * stretches["energy"].to_numpy() / stretches["energy"].sum()
    band = stretches["band"].to_numpy()
    lines = shapely.linestrings(ends)
    inside = shapely.intersects(lines, shapely.box(-reach, -reach, reach, reach))
    labels = [
        say("in_view", language),
        *(say("screened_by", language, low=int(a), high=b) for a, b in pairwise(_EDGES)),
        say("screened_over", language, low=_EDGES[-1]),
    ]
    for number, (colour, label) in enumerate(zip(_COLOURS, labels, strict=True)):
        chosen = band == number
        if (chosen & inside).any() or share[chosen].sum() >= 0.5:
            text = say("energy", language, label=label, share=share[chosen].sum())
            axes.add_collection(
                LineCollection(
                    ends[chosen], colors=colour, lw=2.6, capstyle="round", zorder=6 - 0.1 * number, label=text
                )
            )
    feet = shapely.get_coordinates(shapely.shortest_line(lines, shapely.Point(0, 0)))[::2]
    matters = stretches["source"].isin(plan.sources["source"][plan.sources["share"] >= 1]).to_numpy()
    fans = np.concatenate([np.zeros_like(ends[:, :1]), ends], axis=1)[(band == 0) & matters]
    axes.add_collection(PolyCollection(list(fans), fc="#fbe0da", ec="#fbe0da", lw=0.3, zorder=0.5))
    within = np.abs(feet).max(axis=1) < 0.85 * reach
    for name in plan.sources["source"].iloc[:4]:
        if len(own := np.flatnonzero((stretches["source"] == name) & within)):
            _name(axes, name, feet[own[np.argmin(np.hypot(*feet[own].T))]])


def _name(axes: Axes, name: str, xy: Any) -> None:
    """On the far side from the point."""
    away = np.array(xy) / max(float(np.hypot(*xy)), 1e-9)
    axes.annotate(
        short(name), xy, (14 * away[0], 11 * away[1]), textcoords="offset points", ha="center", va="center",
        fontsize=9, zorder=10, path_effects=casing(2.5, "white"),
    )  # fmt: skip


def _draw_works(axes: Axes, plan: Plan) -> None:
    sources = plan.site.construction.sources
    sources = sources[at_work(sources, plan.scenario)]
    shapes, colour = _shapes(sources, plan), _COLOURS[0]
    _polygons(axes, shapes[shapely.area(shapes) > 0], fc="none", ec=colour, hatch="//", zorder=5)
    middles = shapely.get_coordinates(shapely.point_on_surface(shapes))
    axes.plot(*middles.T, "^", color=colour, mec="white", ms=9, zorder=8, label=say("works", plan.language))
    names = sources["name"].mask(sources["name"] == "", "#" + sources["feature"]).to_numpy(object)
    for source in plan.sources.iloc[:_MOST_BARS].itertuples():
        screened = source.screening + source.buildings < -_EDGES[0]
        for middle in middles[names == source.source]:
            axes.plot(
                [0, middle[0]], [0, middle[1]], color=colour, lw=0.8, ls="--" if screened else "-", zorder=5
            )
            _name(axes, source.source, middle)
