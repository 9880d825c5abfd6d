"""This module defines the parts of a report, whatever the file's format."""

from collections.abc import Sequence
from dataclasses import dataclass, field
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
    """A chapter is a list of blocks, where plain text is a paragraph. A `wide` one gets landscape pages."""

    title: str
    blocks: list[Block] = field(default_factory=list)
    wide: bool = False
