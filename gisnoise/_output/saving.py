"""Saving tables and plots under a name that the user chose. Each file appears whole or not at all.

Results that are a few tables and plots, saved under names that the user chooses.
"""

import html
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from gisnoise._common.display import as_html, showing
from gisnoise._common.files import atomic_write
from gisnoise._output.tables import write_csv
from gisnoise.equations.limits import MAX_COMPLIANCE_DISTANCE
from gisnoise.errors import InputError, OutputError

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def save_tables(
    path: Path, tables: Mapping[str, pd.DataFrame], notes: list[tuple[str, str]], inputs: Iterable[Path]
) -> list[Path]:
    """One workbook with the `notes` on its last sheet, or one CSV file for each table."""
    readable = {name: _without_infinity(table) for name, table in tables.items()}
    if path.suffix.lower() == ".xlsx":
        from gisnoise._output.workbook import Table, write_workbook

        _check([path], inputs)
        readable["notes"] = pd.DataFrame(notes, columns=["item", "text"])
        with _replacing(path) as draft:
            write_workbook(draft, [Table.from_frame(name, table) for name, table in readable.items()])
        return [path]
    targets = _check(_family(path, tables), inputs)
    for target, table in zip(targets, readable.values(), strict=True):
        with _replacing(target) as draft:
            write_csv(draft, table)
    return targets


def save_figures(
    path: Path, figures: Mapping[str, Callable[[], "Figure"]], inputs: Iterable[Path]
) -> list[Path]:
    """One PDF with a page for each figure, or one image for each."""
    kind = path.suffix.lower().removeprefix(".")
    if kind not in ("png", "pdf", "svg"):
        raise InputError(
            f"{path}: end the name in .csv or .xlsx for tables, or in .png, .pdf or .svg for plots."
        )

    from gisnoise._output.fonts import plot_style

    targets = _check([path] if kind == "pdf" else _family(path, figures), inputs)
    with plot_style():
        if kind == "pdf":
            from matplotlib.backends.backend_pdf import PdfPages

            with _replacing(path) as draft, PdfPages(draft) as pages:
                for draw in figures.values():
                    pages.savefig(draw())
            return targets
        for target, draw in zip(targets, figures.values(), strict=True):
            with _replacing(target) as draft:
                draw().savefig(draft, format=kind, dpi=150)
    return targets


def save_text(path: Path, text: str, inputs: Iterable[Path]) -> list[Path]:
    """With a byte order mark, by which Windows' editors know UTF-8."""
    with _replacing(_check([path], inputs)[0]) as draft:
        draft.write_text(text, encoding="utf-8-sig")
    return [path]


def _family(path: Path, names: Iterable[str]) -> list[Path]:
    return [path, *(path.with_stem(f"{path.stem}_{name}") for name in list(names)[1:])]


def _check(targets: list[Path], inputs: Iterable[Path]) -> list[Path]:
    read = [file for file in inputs if file.exists()]
    for target in targets:
        if target.is_dir():
            raise InputError(f"{target} is a folder. Give the name of a file.")
        if target.exists() and any(target.samefile(file) for file in read):
            raise InputError(f"{target} is an input, and a result would replace it. Choose another name.")
    return targets


@contextmanager
def _replacing(target: Path) -> Iterator[Path]:
    try:
        with atomic_write(target) as draft:
            yield draft
    except OSError as error:
        raise OutputError(
            f"Cannot write {target}: {error.strerror or error}. If it is open in another program, close it."
        ) from error


def _without_infinity(table: pd.DataFrame) -> pd.DataFrame:
    """A compliance distance beyond the search is written in words."""
    endless = [name for name, column in table.select_dtypes(float).items() if np.isinf(column).any()]
    return table.assign(
        **{
            name: table[name]
            .astype(object)
            .mask(np.isinf(table[name]), f"beyond {MAX_COMPLIANCE_DISTANCE:.0f} m")
            for name in endless
        }
    )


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
