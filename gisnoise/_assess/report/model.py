"""What a report and a workbook are made of, whatever the file's format."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from pathlib import Path

HEAD_FILL, EXCESS_FILL, EXCESS_INK = "E7E6E6", "FDE0DD", "C00000"

Cell = str | float | None
Speak = Callable[[str, str], str]
"""Chooses between an English and a Chinese wording."""


def speaker(language: str) -> Speak:
    """For ``en`` or ``zh``."""
    return lambda english, chinese: chinese if language == "zh" else english


@dataclass(frozen=True)
class Column:
    """Numbers are shown with `decimals`; a column of text has none. Neighbours of one `group` share a head.

    `width` is relative to a column of numbers. In an `excess` column, a number above 0 is marked.
    `prose` is set flush left.
    """

    title: str
    decimals: int | None = None
    group: str = ""
    width: float = 1.0
    excess: bool = False
    prose: bool = False

    def marks(self, value: Cell) -> bool:
        """Whether that value is an exceedance."""
        return self.excess and isinstance(value, float | int) and round(value, 2) > 0


@dataclass(frozen=True)
class Table:
    """`sheet` names it in the workbook. A missing value is None or NaN.

    In the report, the first `merged` columns show a value once for as long as it and those before it stay.
    """

    title: str
    sheet: str
    columns: Sequence[Column]
    rows: Sequence[Sequence[Cell]]
    notes: Sequence[str] = ()
    merged: int = 0


@dataclass(frozen=True)
class Figure:
    """A PNG, as a file or as bytes."""

    title: str
    picture: Path | bytes


@dataclass(frozen=True)
class Heading:
    """Starts a section within a chapter."""

    title: str


Block = str | Heading | Table | Figure


@dataclass(frozen=True)
class Chapter:
    """A block of plain text is a paragraph. A `wide` chapter gets landscape pages."""

    title: str
    blocks: list[Block] = field(default_factory=list)
    wide: bool = False
