"""Results that are a few tables and plots, saved under names that the user chooses."""

import html
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

import pandas as pd

from gisnoise._display import as_html, showing
from gisnoise._products.named_files import save_figures, save_tables
from gisnoise.errors import InputError

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, kw_only=True, repr=False)
class Savable(ABC):
    notes: dict[str, str]
    warnings: list[str]
    _language: str
    _inputs: tuple[Path, ...] = ()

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

    def _repr_html_(self) -> str:
        figure = self._plot(None) if self._figures() else None
        return as_html({}, warnings=self.warnings, figure=figure) + f"<pre>{html.escape(repr(self))}</pre>"

    def _plot(self, kind: str | None) -> "Figure":
        figures = self._figures()
        if kind is not None and kind not in figures:
            raise InputError(f"There is no plot '{kind}' of this result. It has {', '.join(figures)}.")
        return showing(figures[kind or next(iter(figures))]())

    def save(self, output: Path | str) -> list[Path]:
        """Write the tables as ``.csv`` or ``.xlsx``, or the plots as ``.png``, ``.pdf`` or ``.svg``.

        A workbook or PDF holds all. Otherwise the first takes the name, and each further one adds its own
        to it: ``road_compliance.csv``. Returns the files written.
        """
        path = Path(output)
        if path.suffix.lower() in (".csv", ".xlsx"):
            notes = [*self.notes.items(), *(("Warning", text) for text in self.warnings)]
            return save_tables(path, self.tables, notes, self._inputs)
        return save_figures(path, self._figures(), self._inputs)
