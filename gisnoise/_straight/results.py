"""The results of `profile` and `compare`, and their text for a terminal."""

import textwrap
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from gisnoise._common.i18n import ContextMessage, Message, _, inherit_language, pgettext
from gisnoise._output.saving import Savable
from gisnoise._read.traffic.model import Traffic
from gisnoise._straight.methods import Method, emission_curves
from gisnoise._straight.request import Request
from gisnoise.equations.limits import MAX_COMPLIANCE_DISTANCE

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_HEADINGS = {
    "Method": ContextMessage("straight road", "Method"),
    "Road": ContextMessage("straight road", "Road"),
    "Field": ContextMessage("straight road", "Field"),
    "Measurements": ContextMessage("straight road", "Measurements"),
}


def profile_text(
    notes: dict[str, Message], emission: pd.DataFrame, levels: pd.DataFrame, compliance: pd.DataFrame
) -> str:
    """Return the sources, the levels and the compliance distances as text."""
    sources = emission[(emission["flow"] > 0) | (emission["class"] == "power")].drop(
        columns=["road", "method"]
    )
    if sources["feature"].nunique() < 2:
        sources = sources.drop(columns="feature")
    blocks = [_notes(notes), _block(_("Sources: veh/h, km/h, and dB(A) at 7.5 m"), sources, 2)]
    for (scenario, height), rows in levels.groupby(["scenario", "height"], sort=False):
        title = _(
            "{scenario}, {height:g} m high: dB(A) by distance from the centreline in m",
            scenario=scenario,
            height=height,
        )
        table = rows.drop(columns=["scenario", "height", "method"]).dropna(axis=1, how="all")
        blocks.append(_block(title, table))
    cells = compliance.assign(
        cell=[_distances(*pair) for pair in compliance[["from_centreline", "from_boundary"]].to_numpy()],
        zone=[_("class {zone}", zone=zone) for zone in compliance["zone"]],
    )
    wide = cells.pivot_table(
        index=["scenario", "height"], columns="zone", values="cell", aggfunc="first", sort=False
    )
    title = _("GB 3096-2008 is met beyond these distances in m from the centreline (from the red line)")
    return "\n\n".join([*blocks, _block(title, wide.rename_axis(columns=None).reset_index())])


def _comparison_text(
    notes: dict[str, Message],
    tables: dict[str, pd.DataFrame],
    labels: dict[str, Message],
    advice: Message | None,
) -> str:
    """Return the levels by method, the errors and the meaning of the names as text."""
    blocks = [_notes(notes)]
    groups = tables["levels"].groupby(["scenario", "height"], sort=False) if "levels" in tables else ()
    for (scenario, height), rows in groups:
        title = _(
            "{scenario}, {height:g} m high: dB(A) by distance from the centreline in m; decrease per "
            "doubling of distance",
            scenario=scenario,
            height=height,
        )
        table = rows.drop(columns=["scenario", "height"]).rename(columns={"drop_per_doubling": "drop"})
        blocks.append(_block(title, table))
    if "errors" in tables:
        blocks.append(_block(_("Predicted minus measured, dB"), tables["errors"], 2))
    return "\n\n".join(filter(None, [*blocks, _notes(labels), textwrap.fill(str(advice or ""), 100)]))


def _notes(notes: dict[str, Message]) -> str:
    rows = {str(_HEADINGS.get(heading, heading)): text for heading, text in notes.items()}
    width = max(map(len, rows), default=0) + 2
    return "\n".join(f"{heading:<{width}}{text}" for heading, text in rows.items())


def _distances(centreline: float, boundary: float) -> str:
    return (
        f"> {MAX_COMPLIANCE_DISTANCE:.0f}" if np.isinf(centreline) else f"{centreline:.1f} ({boundary:.1f})"
    )


def _block(title: str, table: pd.DataFrame, decimals: int = 1) -> str:
    if table.empty:
        return title + "\n" + pgettext("empty table", "none")

    def cell(value: float) -> str:
        return f"{round(value, decimals) + 0.0:.{decimals}f}"

    with pd.option_context("display.unicode.east_asian_width", True):
        return f"{title}\n{table.to_string(index=False, na_rep='-', float_format=cell, col_space=6)}"


@dataclass(frozen=True, kw_only=True, repr=False)
class Profile(Savable):
    """The result of `gisnoise.profile`: levels beside one straight road, in dB(A) and metres.

    Attributes
    ----------
    levels
        By ``scenario``, ``height`` and ``distance``: each class (a given sound power is the class ``power``),
        the ``total`` and the ``method``.
    compliance
        By ``scenario``, ``height`` and ``zone``: the ``limit``, and where it is met ``from_centreline`` and
        ``from_boundary``; inf if beyond 5 km.
    emission
        The flows, speeds and levels at 7.5 m.
    spectrum
        A-weighted band levels at 7.5 m; empty unless the model has them or the power is given.
    method
        The name of the method.
    notes
        The method, the road and its surroundings in words, by heading.
    warnings
        The warnings, in English.
    """

    levels: pd.DataFrame
    compliance: pd.DataFrame
    emission: pd.DataFrame
    spectrum: pd.DataFrame
    method: str
    _periods: dict[str, str]
    _text: Callable[[], str]

    def __repr__(self) -> str:
        return self._text()

    def plot(self, kind: str | None = None) -> "Figure":
        """Return a matplotlib figure of the kind ``distance`` (the default) or ``spectrum``."""
        return self._plot(kind)

    def _figures(self) -> dict[str, Callable[[], "Figure"]]:
        from gisnoise._straight import charts

        figures: dict[str, Callable[[], Figure]] = {
            "distance": partial(charts.draw_profile, self.levels, self._periods, self.method)
        }
        if len(self.spectrum):
            figures["spectrum"] = partial(charts.draw_spectrum, self.spectrum, self.method)
        return figures


@dataclass(frozen=True, kw_only=True, repr=False)
class Comparison(Savable):
    """The result of `gisnoise.compare`, in dB(A) and metres. A table that does not apply is empty.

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
    advice
        For a project's measurements, whether to use the proposed correction.
    notes
        The road, its surroundings and the measurements in words, by heading.
    warnings
        The warnings, in English.
    """

    levels: pd.DataFrame = field(default_factory=pd.DataFrame)
    errors: pd.DataFrame = field(default_factory=pd.DataFrame)
    predictions: pd.DataFrame = field(default_factory=pd.DataFrame)
    emission: pd.DataFrame = field(default_factory=pd.DataFrame)
    curves: pd.DataFrame = field(default_factory=pd.DataFrame)
    methods: pd.DataFrame
    advice: str
    _methods: list[Method] = field(default_factory=list)
    _text: Callable[[], str]

    def __repr__(self) -> str:
        return self._text()

    def plot(self, kind: str | None = None) -> "Figure":
        """Return a figure of the kind ``distance``, ``errors`` or ``emission``; by default the first."""
        return self._plot(kind)

    def _figures(self) -> dict[str, Callable[[], "Figure"]]:
        from gisnoise._straight import charts

        figures = (
            (
                "distance",
                self.levels,
                partial(charts.draw_distances, self.levels, self.predictions, self._methods),
            ),
            (
                "errors",
                self.errors,
                partial(charts.draw_errors, self.predictions, self.errors, self._methods),
            ),
            ("emission", self.curves, partial(charts.draw_curves, self.curves)),
        )
        return {kind: draw for kind, table, draw in figures if len(table)}


def make_comparison(
    request: Request,
    methods: list[Method],
    *,
    notes: dict[str, Message],
    inputs: tuple[Path, ...],
    advice: Message | None,
    sources: Traffic | None,
    **tables: pd.DataFrame,
) -> Comparison:
    """Return the comparison of these methods, with its texts in the project's language."""
    language, labels = (
        request.project.language,
        {method.name: method.label(sources=sources) for method in methods},
    )
    return Comparison(
        **tables,
        curves=emission_curves(methods),
        methods=pd.DataFrame(
            {"method": list(labels), "label": [each.render(language) for each in labels.values()]}
        ),
        advice=advice.render(language) if advice else "",
        notes={heading: note.render(language) for heading, note in notes.items()},
        warnings=request.diagnostics.messages,
        _methods=methods,
        _text=inherit_language(partial(_comparison_text, notes, tables, labels, advice)),
        _language=language,
        _inputs=inputs,
    )
