"""What `profile` and `compare` return."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import pandas as pd

from gisnoise._products.charts.printing import comparison_text, profile_text
from gisnoise._workflows.saving import Savable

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
        from gisnoise._products.charts import profile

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
        from gisnoise._products.charts import comparison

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
