"""What explanations and sections share: how they are saved."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from html import escape
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from gisnoise._common.display import as_html
from gisnoise._explain.text import notes_text
from gisnoise._explain.words import heading, say
from gisnoise._mapping.job import Job
from gisnoise._output.saving import Savable, save_figures, save_tables, save_text
from gisnoise._output.text import safe_file_names
from gisnoise._read.traffic.model import Scenario

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_PICTURES = (".png", ".pdf", ".svg")


@dataclass(frozen=True, kw_only=True, repr=False)
class CloseUp(Savable):
    """`_stem` names its files in a folder, and `_drawings` has a picture for each scenario."""

    _text: str
    _stem: str
    _worded_warnings: list[str]  # in the project's language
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
        """The picture of one scenario as a matplotlib figure; by default the first."""
        return self._plot(scenario)

    def _repr_html_(self) -> str:
        return f"{as_html({}, figure=self.plot())}<pre>{escape(repr(self))}</pre>"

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
            tables = {
                name: table.rename(columns=lambda c: heading(c, "zh")) if self._language == "zh" else table
                for name, table in self.tables.items()
            }
            warnings = [(say("warning", self._language), text) for text in self._worded_warnings]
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
    """Under a picture's title: the variant, if any, and the method."""
    return " – ".join(filter(None, [notes.get("variant"), job.label_of(scenario)]))


def common_fields(job: Job, notes: Iterable[tuple[str, str]]) -> dict[str, Any]:
    """The fields that all close-ups share. `notes` are pairs of a phrase for the heading, and a text."""
    language = job.project.language
    return {
        "notes": {say(key, language): text for key, text in notes},
        "warnings": [w.message for w in job.run.diagnostics.warnings],
        "_worded_warnings": [w.worded(language) for w in job.run.diagnostics.warnings],
        "_language": language,
        "_inputs": job.inputs,
    }
