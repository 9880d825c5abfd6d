"""The base class of explanations and sections, which prints, plots and saves them."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from gisnoise._common.display import as_html
from gisnoise._common.i18n import ContextMessage, _, use_language
from gisnoise._explain.text import column_title, notes_text
from gisnoise._mapping.job import Job
from gisnoise._output.saving import Savable, save_figures, save_tables, save_text
from gisnoise._output.text import safe_file_names
from gisnoise._read.traffic.model import Scenario

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_PICTURES = (".png", ".pdf", ".svg")
_NOTE_TITLES = {
    "point": ContextMessage("explain note", "Point"),
    "place": ContextMessage("explain note", "Place"),
    "line": ContextMessage("explain note", "Line"),
    "method": ContextMessage("explain note", "Method"),
    "settings": ContextMessage("explain note", "Settings"),
    "variant": ContextMessage("explain note", "Variant"),
    "coordinates": ContextMessage("explain note", "Coordinates"),
    "note": ContextMessage("explain note", "Note"),
}


@dataclass(frozen=True, kw_only=True, repr=False)
class DetailResult(Savable):
    """A result for one point or one section.

    `_stem` names its files in a folder, and `_drawings` has a picture for each scenario.
    """

    _text: str
    _stem: str
    _translated_warnings: list[str]  # in the project's language
    _drawings: Mapping[str, Callable[[], "Figure"]] = field(compare=False)

    @property
    def tables(self) -> dict[str, pd.DataFrame]:
        """Every table by name. Empty ones too, so that saving leaves no file of an earlier run standing."""
        return {name: table for name, table in vars(self).items() if isinstance(table, pd.DataFrame)}

    def _figures(self) -> dict[str, Callable[[], "Figure"]]:
        return dict(self._drawings)

    def __repr__(self) -> str:
        return f"{notes_text(self.notes)}\n\n{self._text}"

    def plot(self, scenario: str | None = None) -> "Figure":
        """Return the picture of one scenario, by default the first, as a matplotlib figure."""
        return self._plot(scenario)

    def _repr_html_(self) -> str:
        return as_html({}, figure=self.plot(), text=repr(self))

    def save(self, output: Path | str) -> list[Path]:
        """Write the tables (``.csv``, ``.xlsx``), pictures (``.png``, ``.pdf``, ``.svg``) or text (``.txt``).

        Any other `output` is a folder, which gets the text, CSV and PNG files. A workbook or PDF holds all.
        Further CSV files add their table's name to the name given, and several images their scenario's.
        Returns the files written.
        """
        path = Path(output)
        ending = path.suffix.lower()
        if path.is_dir() or ending not in (".txt", ".csv", ".xlsx", *_PICTURES):
            stem = safe_file_names([self._stem])[self._stem].replace(" ", "_")
            text, table, image = (path / f"{stem}.{each}" for each in ("txt", "csv", "png"))
            return [*self.save(text), *self.save(table), *self._save_images(image)]
        if ending == ".txt":
            return save_text(path, f"{self!r}\n", self._inputs)
        if ending == ".csv":
            return save_tables(path, self.tables, [], self._inputs)
        if ending == ".xlsx":
            with use_language(self._language):
                tables = {name: table.rename(columns=column_title) for name, table in self.tables.items()}
                warnings = [(_("Warning"), text) for text in self._translated_warnings]
                return save_tables(path, tables, [*self.notes.items(), *warnings], self._inputs)
        if ending == ".pdf" or len(self._drawings) == 1:
            return save_figures(path, self._drawings, self._inputs)
        return self._save_images(path)

    def _save_images(self, path: Path) -> list[Path]:
        return [
            file
            for name, stem in safe_file_names(self._drawings).items()
            for file in save_figures(
                path.with_stem(f"{path.stem}_{stem}"), {name: self._drawings[name]}, self._inputs
            )
        ]


def caption(job: Job, notes: Mapping[str, str], scenario: Scenario) -> str:
    """Return the line under a picture's title, which names the variant and the method."""
    return " – ".join(filter(None, [notes.get("variant"), job.label_of(scenario)]))


def common_fields(job: Job, notes: Iterable[tuple[str, str]]) -> dict[str, Any]:
    """Return the fields of a `DetailResult`. `notes` are pairs of a key in `_NOTE_TITLES` and a text."""
    language = job.project.language
    return {
        "notes": {_NOTE_TITLES[key].render(language): text for key, text in notes},
        "warnings": job.run.diagnostics.messages,
        "_translated_warnings": [w.text.render(language) for w in job.run.diagnostics.warnings],
        "_language": language,
        "_inputs": job.inputs,
    }
