"""This module defines the parts of a report, whatever the file's format."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

from gisnoise._output.workbook import Table


@dataclass(frozen=True)
class Figure:
    """A figure is a PNG, given as a file or as bytes."""

    title: str
    picture: Path | bytes


@dataclass(frozen=True)
class Heading:
    """A heading starts a section within a chapter."""

    title: str


@dataclass(frozen=True)
class Formula:
    """A formula is written in the notation of `omml`. `symbols` pairs each symbol with its meaning."""

    text: str
    symbols: Sequence[tuple[str, str]] = ()


Block = str | Heading | Table | Figure | Formula


@dataclass(frozen=True)
class Chapter:
    """A chapter is a list of blocks, where plain text is a paragraph. An `appendix` has no number."""

    title: str
    blocks: list[Block] = field(default_factory=list)
    appendix: bool = False


def headed(parts: Mapping[str, Sequence[Block]]) -> list[Block]:
    """Return each part that has any content under its heading."""
    return [block for title, own in parts.items() if own for block in (Heading(title), *own)]


def without_columns(table: Table, left_out: Collection[int]) -> Table:
    """Return the table without the columns at these positions."""
    kept = [position for position in range(len(table.columns)) if position not in left_out]
    columns, rows = [table.columns[i] for i in kept], [[row[i] for i in kept] for row in table.rows]
    return replace(table, columns=columns, rows=rows)


@dataclass(frozen=True)
class Figures:
    """These are the report's maps and sections, by the part that shows them.

    `areas_left_out` counts the areas whose `isolines` the report has no room for.
    """

    monitoring: Sequence[Figure] = ()
    construction: Sequence[Figure] = ()
    isolines: Sequence[Figure] = ()
    areas_left_out: int = 0
    vertical: Sequence[Figure] = ()
    differences: Sequence[Figure] = ()
