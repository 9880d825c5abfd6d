"""Results as plain text for a terminal.

What `profile` and `compare` return.
"""

import textwrap
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from gisnoise._output.saving import Savable
from gisnoise.equations.limits import MAX_COMPLIANCE_DISTANCE


def profile_text(
    notes: dict[str, str], emission: pd.DataFrame, levels: pd.DataFrame, compliance: pd.DataFrame
) -> str:
    """The sources, the levels and the compliance distances."""
    sources = emission[emission["flow"] > 0].drop(columns=["road", "method"])
    if sources["feature"].nunique() < 2:
        sources = sources.drop(columns="feature")
    blocks = [_notes(notes), _block("Sources: veh/h, km/h, and dB(A) at 7.5 m", sources, 2)]
    for (scenario, height), rows in levels.groupby(["scenario", "height"], sort=False):
        title = f"{scenario}, {height:g} m high: dB(A) by metres from the centreline"
        blocks.append(
            _block(title, rows.drop(columns=["scenario", "height", "method"]).dropna(axis=1, how="all"))
        )
    cells = compliance.assign(
        cell=[_distances(*pair) for pair in compliance[["from_centreline", "from_boundary"]].to_numpy()],
        zone="class " + compliance["zone"],
    )
    wide = cells.pivot_table(
        index=["scenario", "height"], columns="zone", values="cell", aggfunc="first", sort=False
    )
    title = "GB 3096-2008 is met beyond these metres from the centreline (from the red line)"
    return "\n\n".join([*blocks, _block(title, wide.rename_axis(columns=None).reset_index())])


def comparison_text(
    notes: dict[str, str], levels: pd.DataFrame, errors: pd.DataFrame, methods: pd.DataFrame, advice: str
) -> str:
    """The levels by method, the errors, and what the names mean."""
    blocks = [_notes(notes)]
    for (scenario, height), rows in levels.groupby(["scenario", "height"], sort=False) if len(levels) else ():
        title = f"{scenario}, {height:g} m high: dB(A) by metres from the centreline; drop per doubling"
        blocks.append(
            _block(
                title, rows.drop(columns=["scenario", "height"]).rename(columns={"drop_per_doubling": "drop"})
            )
        )
    if len(errors):
        blocks.append(_block("Predicted minus measured, dB", errors, 2))
    blocks.append(_notes(dict(zip(methods["method"], methods["label"], strict=True))))
    return "\n\n".join(filter(None, [*blocks, textwrap.fill(advice, 100)]))


def _notes(notes: dict[str, str]) -> str:
    width = max(map(len, notes), default=0) + 2
    return "\n".join(f"{heading:<{width}}{text}" for heading, text in notes.items())


def _distances(centreline: float, boundary: float) -> str:
    return (
        f"> {MAX_COMPLIANCE_DISTANCE:.0f}" if np.isinf(centreline) else f"{centreline:.1f} ({boundary:.1f})"
    )


def _block(title: str, table: pd.DataFrame, decimals: int = 1) -> str:
    if table.empty:
        return f"{title}\nnone"

    def cell(value: float) -> str:
        return f"{round(value, decimals) + 0.0:.{decimals}f}"

    with pd.option_context("display.unicode.east_asian_width", True):
        return f"{title}\n{table.to_string(index=False, na_rep='-', float_format=cell, col_space=6)}"


if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, kw_only=True, repr=False)
class Profile(Savable):
    """Level against distance from one straight road. Lengths are in metres and levels in dB(A).

    Attributes
    ----------
    levels
        By ``scenario``, ``height`` and ``distance``: each class, the ``total`` and the ``method``.
    compliance
        By ``scenario``, ``height`` and ``zone``: the ``limit``, and where it is met ``from_centreline`` and
        ``from_boundary``; inf if beyond 5 km.
    emission
        The flows, speeds and levels at 7.5 m.
    spectrum
        A-weighted band levels at 7.5 m; empty unless the model has them.
    method
        Names the method.
    """

    levels: pd.DataFrame
    compliance: pd.DataFrame
    emission: pd.DataFrame
    spectrum: pd.DataFrame
    method: str
    _periods: dict[str, str]

    def __repr__(self) -> str:
        return profile_text(self.notes, self.emission, self.levels, self.compliance)

    def plot(self, kind: str | None = None) -> "Figure":
        """A matplotlib figure: ``distance``, the default, or ``spectrum``."""
        return self._plot(kind)

    def _figures(self) -> dict[str, Callable[[], "Figure"]]:
        from gisnoise._straight import charts as profile

        figures = {
            "distance": lambda: profile.draw_profile(self.levels, self._periods, self.method, self._language)
        }
        if len(self.spectrum):
            figures["spectrum"] = lambda: profile.draw_spectrum(self.spectrum, self.method, self._language)
        return figures


@dataclass(frozen=True, kw_only=True, repr=False)
class Comparison(Savable):
    """Methods side by side. A table that does not apply is empty. Levels are in dB(A), lengths in metres.

    Attributes
    ----------
    levels
        By ``scenario``, ``height`` and ``method``: a column for each distance, and ``drop_per_doubling``.
    errors
        By ``method``, of predicted − measured: ``count``, ``bias``, ``sd`` and ``rmse``. For a project also
        the proposed ``correction`` and its ``leave_one_out`` RMSE.
    predictions
        Each measurement, with a column for each method.
    emission
        Each method's flows, speeds and levels at 7.5 m.
    curves
        The level at 7.5 m of 1,000 vehicles an hour, by ``method``, ``class`` and ``speed``.
    methods
        What each name stands for.
    """

    levels: pd.DataFrame = field(default_factory=pd.DataFrame)
    errors: pd.DataFrame = field(default_factory=pd.DataFrame)
    predictions: pd.DataFrame = field(default_factory=pd.DataFrame)
    emission: pd.DataFrame = field(default_factory=pd.DataFrame)
    curves: pd.DataFrame = field(default_factory=pd.DataFrame)
    methods: pd.DataFrame
    advice: str = ""

    def __repr__(self) -> str:
        return comparison_text(self.notes, self.levels, self.errors, self.methods, self.advice)

    def plot(self, kind: str | None = None) -> "Figure":
        """A matplotlib figure: ``distance``, ``errors`` or ``emission``; by default the first it has."""
        return self._plot(kind)

    def _figures(self) -> dict[str, Callable[[], "Figure"]]:
        from gisnoise._straight import charts as comparison

        figures = {}
        if len(self.levels):
            figures["distance"] = lambda: comparison.draw_distances(
                self.levels, self.predictions, self._language
            )
        if len(self.errors):
            figures["errors"] = lambda: comparison.draw_errors(self.predictions, self.errors, self._language)
        if len(self.curves):
            figures["emission"] = lambda: comparison.draw_curves(self.curves, self._language)
        return figures
