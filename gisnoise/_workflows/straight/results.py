"""What `profile` and `compare` return."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING

import pandas as pd

from gisnoise._display import showing
from gisnoise._products.charts.files import save_figures, save_tables
from gisnoise._products.charts.printing import comparison_text, profile_text
from gisnoise.errors import InputError

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, kw_only=True, repr=False)
class _Result(ABC):
    notes: dict[str, str]
    warnings: list[str]
    language: str
    inputs: tuple[Path, ...] = ()

    @property
    def tables(self) -> dict[str, pd.DataFrame]:
        """Every table that is not empty, by name."""
        return {
            name: table
            for name, table in vars(self).items()
            if isinstance(table, pd.DataFrame) and len(table)
        }

    @abstractmethod
    def _figures(self) -> dict[str, Callable[[], "Figure"]]: ...

    def plot(self, kind: str | None = None) -> "Figure":
        """One matplotlib figure; by default the first kind."""
        figures = self._figures()
        if kind is not None and kind not in figures:
            raise InputError(f"There is no plot '{kind}' of this result. It has {', '.join(figures)}.")
        return showing(figures[kind or next(iter(figures))]())

    def save(self, path: Path | str) -> list[Path]:
        """Write the tables as ``.csv`` or ``.xlsx``, or the plots as ``.png``, ``.pdf`` or ``.svg``.

        A workbook or PDF holds all. Otherwise the first takes the name, and each further one adds its own
        to it: ``road_compliance.csv``. Returns the files written.
        """
        path = Path(path)
        if path.suffix.lower() in (".csv", ".xlsx"):
            notes = [*self.notes.items(), *(("Warning", text) for text in self.warnings)]
            return save_tables(path, self.tables, notes, self.inputs)
        return save_figures(path, self._figures(), self.inputs)


@dataclass(frozen=True, kw_only=True, repr=False)
class Profile(_Result):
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
    label
        Names the method.
    """

    levels: pd.DataFrame
    compliance: pd.DataFrame
    emission: pd.DataFrame
    spectrum: pd.DataFrame
    label: str
    periods: dict[str, str]

    def __repr__(self) -> str:
        return profile_text(self.notes, self.emission, self.levels, self.compliance)

    def _figures(self) -> dict[str, Callable[[], "Figure"]]:
        from gisnoise._products.charts import profile

        figures = {
            "distance": lambda: profile.draw_profile(self.levels, self.periods, self.label, self.language)
        }
        if len(self.spectrum):
            figures["spectrum"] = lambda: profile.draw_spectrum(self.spectrum, self.label, self.language)
        return figures


@dataclass(frozen=True, kw_only=True, repr=False)
class Comparison(_Result):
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

    def _figures(self) -> dict[str, Callable[[], "Figure"]]:
        from gisnoise._products.charts import comparison

        figures = {}
        if len(self.levels):
            figures["distance"] = lambda: comparison.draw_distances(
                self.levels, self.predictions, self.language
            )
        if len(self.errors):
            figures["errors"] = lambda: comparison.draw_errors(self.predictions, self.errors, self.language)
        if len(self.curves):
            figures["emission"] = lambda: comparison.draw_curves(self.curves, self.language)
        return figures
