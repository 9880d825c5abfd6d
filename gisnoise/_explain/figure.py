"""The picture of an explanation: a plan of the screening along the roads, and bars of sources and losses."""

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
from gisnoise._common.i18n import _, pgettext
from gisnoise._explain.breakdown import WEAK_ROADS
from gisnoise._explain.terms import ON_THE_WAY, machine_names
from gisnoise._explain.text import heading, source_name
from gisnoise._output.fonts import plot_style
from gisnoise._output.sheets.styles import FOLIAGE, TERRAIN
from gisnoise._read.layers.sources import active_sources, in_phase
from gisnoise._read.site import Site
from gisnoise._read.traffic.model import Scenario
from gisnoise._section.styles import BUILDING_EDGE, BUILDING_FILL, LABELS, RECEIVER_FILL, WALLS, casing, short
from gisnoise.equations.decibels import to_energy

_LEVEL, _FREE, _LOSS, _GAIN = "#2c4f9e", "#d5dfec", "#67a9cf", "#d7301f"


_BAND_EDGES = (0.5, 5, 10, 15)  # of screening [dB]
_COLOURS = ("#d7301f", "#fc8d59", "#e6c229", "#67a9cf", "#2c4f9e")
_SHOWN_SHARE = 0.85  # the plan reaches as far as this much of the energy comes from
_MIN_EXTENT, _MAX_EXTENT = 50.0, 1200.0  # [m]
_REFLECTED, _SIDE = "#7b3294", "#1b7837"
_MAX_PATHS = 40  # of each kind
_MAX_BARS, _BAR_RANGE = 8, 30.0  # and how far below the loudest they go [dB]


def _style_bars(axes: Axes, title: str, names: list[str]) -> None:
    axes.set_title(title, fontsize=10)
    axes.set_yticks(range(len(names)), names, fontsize=9)
    axes.set_ylim(len(names) - 0.4, -0.6)
    axes.tick_params(axis="y", length=0)
    axes.spines[["top", "right", "left"]].set_visible(False)


def draw_sources(axes: Axes, sources: pd.DataFrame) -> None:
    """Draw a bar for each row of `Explanation.sources`."""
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
    names = [short(source_name(name)) for name in sources["source"]]
    _style_bars(axes, _("Loudest sources, dB(A); pale bars: in the free field"), names)


def draw_losses(axes: Axes, sources: pd.DataFrame) -> None:
    """Draw the loudest source's steps from the free field to its level."""
    traced = sources[sources["source"] != WEAK_ROADS]
    if traced.empty:
        axes.set_axis_off()
        return
    source = traced.iloc[0]
    steps = source[list(ON_THE_WAY)].to_numpy(float)
    after = source["free_field"] + steps.cumsum()
    low, high = min(after.min(), source["free_field"]), max(after.max(), source["free_field"])
    base = 5 * np.floor(low / 5) - 5
    lefts = np.r_[base, after - steps, base]
    widths = np.r_[source["free_field"] - base, steps, after[-1] - base]
    colours = [_FREE, *np.where(steps > 0, _GAIN, _LOSS), _LEVEL]
    axes.barh(range(len(widths)), widths, 0.6, lefts, color=colours)
    texts = [f"{source['free_field']:.1f}", *(f"{s:+.1f}" if abs(s) >= 0.05 else "0" for s in steps)]
    for row, text in enumerate([*texts, f"{source['level']:.1f}"]):
        axes.text(lefts[row] + max(widths[row], 0), row, f"  {text}", va="center", fontsize=9)
    axes.set_xlim(base, high + 0.2 * (high - base))
    names = [heading(name) for name in ("free_field", *ON_THE_WAY, "level")]
    _style_bars(
        axes, _("{source}: from the free field to the point, dB", source=short(source["source"])), names
    )


class PlanData(NamedTuple):
    """The content of the plan for one scenario, round the receiver at `origin`.

    `stretches` holds the parts of the source lines, with their ``screening`` [dB] and ``energy``. `paths`
    holds the reflected and side paths with their ``level``, the loudest first.
    """

    site: Site
    scenario: Scenario
    origin: tuple[float, float]
    stretches: pd.DataFrame
    sources: pd.DataFrame
    title: str
    label: str
    paths: pd.DataFrame


def draw_plan(plan: PlanData) -> Figure:
    """Draw the plan on the left, and on the right the loudest sources and the losses of the first."""
    with plot_style():
        figure = Figure(figsize=(12.5, 8.2), layout="constrained")
        loudest = plan.sources.iloc[:_MAX_BARS]
        loudest = loudest[loudest["level"] >= loudest["level"].max() - _BAR_RANGE]
        panels = figure.subplot_mosaic("ab;ac", width_ratios=(1.65, 1), height_ratios=(len(loudest) + 0.5, 9))
        axes, extent = panels["a"], _extent(plan)
        _draw_site(axes, plan, extent)
        if len(plan.stretches):
            frame = shapely.box(-extent, -extent, extent, extent)
            outside = ~shapely.intersects(frame, shapely.linestrings(_ends(plan)))
            if (beyond := 100 * np.average(outside, weights=plan.stretches["energy"])) >= 0.5:
                axes.set_title(
                    _("{share:.0f} % of the energy comes from beyond this plan", share=beyond), fontsize=9
                )
            _draw_stretches(axes, plan._replace(stretches=_merge_by_band(plan.stretches)), extent)
        if plan.scenario.construction:
            _draw_point_sources(axes, plan)
        _draw_paths(axes, plan)
        label = str(LABELS["receiver"])
        axes.plot(0, 0, "o", color=RECEIVER_FILL, mec="white", ms=8, zorder=9, label=label)
        axes.set(xlim=(-extent, extent), ylim=(-extent, extent), aspect="equal")
        axes.set(xlabel=pgettext("explain", "East of the point (m)"), ylabel=_("North of the point (m)"))
        title = _("Road sections, with their share of the energy") if len(plan.stretches) else None
        if title and len(plan.paths):
            title = _(
                "Road sections, with their share of the direct sound; paths, with their share of all sound"
            )
        figure.legend(
            *axes.get_legend_handles_labels(),
            loc="outside lower center", ncols=5, frameon=False, fontsize=9, title=title,
        )  # fmt: skip
        draw_sources(panels["b"], loudest)
        draw_losses(panels["c"], plan.sources)
        figure.suptitle(f"{plan.title}\n{plan.label}", fontsize=11)
        return figure


def _merge_by_band(stretches: pd.DataFrame) -> pd.DataFrame:
    """Add each stretch's ``band`` of screening, and merge the many neighbours that share one."""
    band = np.digitize(-stretches["screening"], _BAND_EDGES)
    run = changes(band, stretches["segment"].to_numpy()).cumsum()
    kept = dict.fromkeys(("source", "band", "x1", "y1"), "first") | {
        "x2": "last",
        "y2": "last",
        "energy": "sum",
    }
    return stretches.assign(band=band).groupby(run).agg(kept)


def _ends(plan: PlanData) -> np.ndarray:
    """Return the stretches' ends relative to the receiver [m], with the shape (stretches, 2, 2)."""
    return plan.stretches[["x1", "y1", "x2", "y2"]].to_numpy().reshape(-1, 2, 2) - plan.origin


def _extent(plan: PlanData) -> float:
    """Return the distance [m] from the receiver to each edge of the plan."""
    if plan.sources.empty:
        return _MAX_EXTENT
    main = nearest = plan.sources["nearest"].iloc[0]
    if len(plan.stretches):
        distance = shapely.distance(shapely.linestrings(_ends(plan)), shapely.Point(0, 0))
        main = np.quantile(distance, _SHOWN_SHARE, weights=plan.stretches["energy"], method="inverted_cdf")
        nearest *= 2
    else:
        nearest = plan.sources["nearest"].iloc[:_MAX_BARS].max()
    if len(plan.paths):
        corners = shapely.get_coordinates(plan.paths["geometry"].iloc[:4].to_numpy(object))
        main = max(main, np.abs(corners - plan.origin).max())
    return float(max(min(1.15 * main, _MAX_EXTENT), 1.25 * nearest, _MIN_EXTENT))


def _shapes(layer: GeoDataFrame, plan: PlanData, extent: float = np.inf) -> np.ndarray:
    shapes = shapely.transform(layer.geometry.to_numpy(), lambda xy: xy - plan.origin)
    return shapes[shapely.distance(shapes, shapely.Point(0, 0)) <= 1.42 * extent]


def _lines(axes: Axes, shapes: np.ndarray, **style: Any) -> None:
    if len(shapes):
        axes.add_collection(LineCollection([shapely.get_coordinates(each) for each in shapes], **style))


def _polygons(axes: Axes, shapes: np.ndarray, **style: Any) -> None:
    if len(shapes):
        rings = shapely.get_rings(shapely.orient_polygons(shapes))
        path = Path.make_compound_path(*(Path(shapely.get_coordinates(ring), closed=True) for ring in rings))
        axes.add_artist(PathPatch(path, **style))


def _draw_site(axes: Axes, plan: PlanData, extent: float) -> None:
    site = plan.site
    if site.terrain is not None:
        steps = np.linspace(-extent, extent, 120)
        altitude = site.terrain.at(*np.meshgrid(steps + plan.origin[0], steps + plan.origin[1]))
        if np.ptp(altitude) > 2:
            lines = axes.contour(steps, steps, altitude, 8, colors=TERRAIN.line, linewidths=0.4, zorder=1)
            axes.clabel(lines, fmt="%g m", fontsize=7)
    trees, houses = _shapes(site.foliage, plan, extent), _shapes(site.buildings, plan, extent)
    _polygons(axes, trees, fc="#cfe6cf", ec=FOLIAGE.line, lw=0.5, zorder=1, label=str(LABELS["trees"]))
    _polygons(
        axes, houses, fc=BUILDING_FILL, ec=BUILDING_EDGE, lw=0.3, zorder=4, label=str(LABELS["building"])
    )
    _lines(axes, _shapes(site.roads, plan, extent), colors="0.8", lw=1.2, zorder=3, label=str(LABELS["road"]))
    walls = {"wall": site.barriers}
    if plan.scenario.construction and len(hoardings := site.construction.hoardings):
        walls["hoarding"] = hoardings[in_phase(hoardings, plan.scenario.phase)]
    for kind, layer in walls.items():
        style = {"colors": WALLS[kind], "lw": 1.4, "path_effects": casing(2.8), "zorder": 7}
        _lines(axes, _shapes(layer, plan, extent), label=str(LABELS[kind]), **style)


def _draw_stretches(axes: Axes, plan: PlanData, extent: float) -> None:
    stretches, ends = plan.stretches, _ends(plan)
    share = 100 * stretches["energy"].to_numpy() / stretches["energy"].sum()
    band = stretches["band"].to_numpy()
    lines = shapely.linestrings(ends)
    inside = shapely.intersects(lines, shapely.box(-extent, -extent, extent, extent))
    labels = [
        pgettext("explain", "Not screened"),
        *(
            pgettext("explain", "Screened by {low}–{high} dB", low=int(a), high=b)
            for a, b in pairwise(_BAND_EDGES)
        ),
        pgettext("explain", "Screened by over {low} dB", low=_BAND_EDGES[-1]),
    ]
    for number, (colour, label) in enumerate(zip(_COLOURS, labels, strict=True)):
        chosen = band == number
        if (chosen & inside).any() or share[chosen].sum() >= 0.5:
            text = pgettext("explain", "{label}: {share:.0f} %", label=label, share=share[chosen].sum())
            axes.add_collection(
                LineCollection(
                    ends[chosen], colors=colour, lw=2.6, capstyle="round", zorder=6 - 0.1 * number, label=text
                )
            )
    feet = shapely.get_coordinates(shapely.shortest_line(lines, shapely.Point(0, 0)))[::2]
    matters = stretches["source"].isin(plan.sources["source"][plan.sources["share"] >= 1]).to_numpy()
    fans = np.concatenate([np.zeros_like(ends[:, :1]), ends], axis=1)[(band == 0) & matters]
    axes.add_collection(PolyCollection(list(fans), fc="#fbe0da", ec="#fbe0da", lw=0.3, zorder=0.5))
    within = np.abs(feet).max(axis=1) < 0.85 * extent
    for name in plan.sources["source"].iloc[:4]:
        if len(own := np.flatnonzero((stretches["source"] == name) & within)):
            _label_source(axes, name, feet[own[np.argmin(np.hypot(*feet[own].T))]])


def _draw_paths(axes: Axes, plan: PlanData) -> None:
    """Draw the loudest reflected paths and side paths. Of a long list, take a sample by energy."""
    is_side, total = plan.paths["kind"].isin(["left", "right"]), to_energy(plan.sources["level"]).sum()
    kinds = ((~is_side, _REFLECTED, _("Reflected paths")), (is_side, _SIDE, _("Side paths")))
    for chosen, colour, label in kinds:
        paths = plan.paths[chosen]
        if energy := (energies := to_energy(paths["level"].to_numpy(float))).sum():
            label = pgettext("explain", "{label}: {share:.0f} %", label=label, share=100 * energy / total)
        if len(paths) > _MAX_PATHS and energy:
            steps = (np.arange(_MAX_PATHS) + 0.5) / _MAX_PATHS
            paths = paths.iloc[np.unique(np.searchsorted(energies.cumsum(), energy * steps))]
        lines = shapely.transform(
            paths["geometry"].iloc[:_MAX_PATHS].to_numpy(object), lambda xy: xy - plan.origin
        )
        _lines(axes, lines, colors=colour, lw=0.7, alpha=0.75, zorder=7.5, label=label)


def _label_source(axes: Axes, name: str, xy: Any) -> None:
    """Write a source's name on its far side from the receiver."""
    away = np.array(xy) / max(float(np.hypot(*xy)), 1e-9)
    axes.annotate(
        short(name), xy, (14 * away[0], 11 * away[1]), textcoords="offset points", ha="center", va="center",
        fontsize=9, zorder=10, path_effects=casing(2.5, "white"),
    )  # fmt: skip


def _draw_point_sources(axes: Axes, plan: PlanData) -> None:
    sources = plan.site.construction.sources
    sources = sources[active_sources(sources, plan.scenario)]
    shapes, colour = _shapes(sources, plan), _COLOURS[0]
    _polygons(axes, shapes[shapely.area(shapes) > 0], fc="none", ec=colour, hatch="//", zorder=5)
    middles = shapely.get_coordinates(shapely.point_on_surface(shapes))
    axes.plot(*middles.T, "^", color=colour, mec="white", ms=9, zorder=8, label=str(LABELS["works"]))
    names = machine_names(sources)
    for source in plan.sources.iloc[:_MAX_BARS].itertuples():
        screened = source.screening + source.buildings < -_BAND_EDGES[0]
        for middle in middles[names == source.source]:
            axes.plot(
                [0, middle[0]], [0, middle[1]], color=colour, lw=0.8, ls="--" if screened else "-", zorder=5
            )
            _label_source(axes, source.source, middle)
