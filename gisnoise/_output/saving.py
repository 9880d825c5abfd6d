"""Saving a result's tables and plots under a name that the user chose, each file whole or not at all."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from gisnoise._common.display import as_html, with_preview
from gisnoise._common.files import atomic_write
from gisnoise._common.i18n import Message, _, join_list, use_language
from gisnoise._output.tables import write_csv
from gisnoise.equations.limits import MAX_COMPLIANCE_DISTANCE
from gisnoise.errors import InputError, OutputError

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def save_tables(
    path: Path, tables: Mapping[str, pd.DataFrame], notes: list[tuple[str, str]], inputs: Iterable[Path]
) -> list[Path]:
    """Write one workbook with the `notes` on its last sheet, or one CSV file for each table."""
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
    """Write one PDF with a page for each figure, or one image for each."""
    kind = path.suffix.lower().removeprefix(".")
    if kind not in ("png", "pdf", "svg"):
        raise InputError(
            Message(
                "{path}: end the name in .csv or .xlsx for tables, or in .png, .pdf or .svg for plots.",
                path=path,
            )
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
    """Write text as UTF-8 with a byte order mark, by which editors on Windows recognise it."""
    with _replacing(_check([path], inputs)[0]) as draft:
        draft.write_text(text, encoding="utf-8-sig")
    return [path]


def _family(path: Path, names: Iterable[str]) -> list[Path]:
    return [path, *(path.with_stem(f"{path.stem}_{name}") for name in list(names)[1:])]


def _check(targets: list[Path], inputs: Iterable[Path]) -> list[Path]:
    read = [file for file in inputs if file.exists()]
    for target in targets:
        if target.is_dir():
            raise InputError(Message("{path} is a folder. Give the name of a file.", path=target))
        if target.exists() and any(target.samefile(file) for file in read):
            raise InputError(
                Message(
                    "{path} is an input, and a result would replace it. Choose another name.", path=target
                )
            )
    return targets


@contextmanager
def _replacing(target: Path) -> Iterator[Path]:
    try:
        with atomic_write(target) as draft:
            yield draft
    except OSError as error:
        raise OutputError(
            Message(
                "Cannot write {path}: {cause}. If it is open in another program, close it.",
                path=target,
                cause=error.strerror or error,
            )
        ) from error


def _without_infinity(table: pd.DataFrame) -> pd.DataFrame:
    """Replace each infinite compliance distance, which lies beyond the search, with words."""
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
    """The base of results that consist of a few tables and plots."""

    notes: dict[str, str]
    warnings: list[str]
    _language: str
    _inputs: tuple[Path, ...] = ()

    @property
    def tables(self) -> dict[str, pd.DataFrame]:
        """The tables that are not empty, by name."""
        return {
            name: table
            for name, table in vars(self).items()
            if isinstance(table, pd.DataFrame) and len(table)
        }

    @abstractmethod
    def _figures(self) -> dict[str, Callable[[], "Figure"]]: ...

    def _repr_html_(self) -> str:
        figure = self._plot(None) if self._figures() else None
        with use_language(self._language):
            return as_html({}, warnings=self.warnings, figure=figure, text=repr(self))

    def _plot(self, kind: str | None) -> "Figure":
        with use_language(self._language):
            figures = self._figures()
        if kind is not None and kind not in figures:
            kinds = join_list(figures)
            raise InputError(
                Message("There is no plot '{kind}' of this result. It has {kinds}.", kind=kind, kinds=kinds)
            )
        with use_language(self._language):
            return with_preview(figures[kind or next(iter(figures))]())

    def save(self, output: Path | str) -> list[Path]:
        """Write the tables as ``.csv`` or ``.xlsx``, or the plots as ``.png``, ``.pdf`` or ``.svg``.

        A workbook or PDF holds all. Otherwise the first takes the name, and each further one adds its own
        to it: ``road_compliance.csv``.

        Parameters
        ----------
        output
            The file's name, whose ending chooses the format.

        Returns
        -------
        list of pathlib.Path
            The files that were written.

        Raises
        ------
        InputError
            If the ending is unknown, or the name is that of a folder or an input.
        OutputError
            If a file cannot be written.
        """
        path = Path(output)
        with use_language(self._language):
            if path.suffix.lower() in (".csv", ".xlsx"):
                notes = [*self.notes.items(), *((_("Warning"), text) for text in self.warnings)]
                return save_tables(path, self.tables, notes, self._inputs)
            return save_figures(path, self._figures(), self._inputs)
