"""The bars beside an explanation's plan: the loudest sources, and what the first loses on the way."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from gisnoise._levels.explain.account import FAINT
from gisnoise._levels.explain.terms import ON_THE_WAY
from gisnoise._products.closeup.marks import short
from gisnoise._products.closeup.words import heading, say, source_name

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
