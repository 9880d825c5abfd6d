"""A table as people save it, read into named columns of text."""

from collections.abc import Iterable
from itertools import islice, zip_longest
from pathlib import Path

import pandas as pd

from gisnoise._findings import Findings
from gisnoise._tables.cells import Cells, read_cells
from gisnoise._tables.columns import is_known, split_unit
from gisnoise._tables.numbers import is_number
from gisnoise.errors import InputError

_MOST_ROWS_ABOVE_HEADER = 30


def read_table(
    path: Path | str,
    *,
    encoding: str | None = None,
    sheet: str | None = None,
    known: Iterable[str] = (),
    findings: Findings | None = None,
) -> pd.DataFrame:
    """Read CSV, other delimited text or xlsx into trimmed text cells, indexed by the user's row numbers.

    `known` holds the column names that mark the header row. ``attrs["decimal"]`` is for `parse_numbers`.
    """
    names = tuple(known)
    cells = read_cells(Path(path), encoding, sheet, lambda cell: is_known(cell, names), findings)
    return to_table(cells, names)


def to_table(cells: Cells, known: tuple[str, ...]) -> pd.DataFrame:
    """Find the header, and drop what stands above it. A repeated name gets a suffix: ``small #2``."""
    start = _header_row(cells, known)
    header = cells.rows[start]
    body = {number: row for number, row in cells.rows.items() if number > start and row != header}
    while body and _continues_header(header, body[first := next(iter(body))]):
        header = [_join(*pair) for pair in zip_longest(header, body.pop(first), fillvalue="")]
    width = max(position for position, name in enumerate(header) if name) + 1
    for number, row in body.items():
        if len(row) > len(header) and any(row[width:]):
            raise InputError(
                f"{cells.place}, row {number} has {len(row)} cells, but the header has {len(header)}. "
                'Remove thousands separators, or put such a cell in quotes: "1,200".'
            )
    columns: dict[str, list[str]] = {}
    for position, name in enumerate(header):
        values = [row[position] if position < len(row) else "" for row in body.values()]
        if name or any(values):
            columns[_unused_name(" ".join(name.split()) or f"column {position + 1}", columns)] = values
    table = pd.DataFrame(columns, index=pd.Index(list(body), dtype=int), dtype=object)
    table.attrs.update(decimal=cells.decimal, title=cells.text_around(start))
    return table


def _header_row(cells: Cells, known: tuple[str, ...]) -> int:
    """The first row with the most known names; without any, the first that is about as full as the table."""
    top = {number: set(row) - {""} for number, row in islice(cells.rows.items(), _MOST_ROWS_ABOVE_HEADER)}
    hits = {number: sum(is_known(cell, known) for cell in row) for number, row in top.items()}
    if any(hits.values()):
        return max(top, key=lambda number: (hits[number], len(top[number]) > 1))
    fullest = max(len(row) for row in top.values())
    return next(number for number, row in top.items() if len(row) > fullest / 2)


def _continues_header(header: list[str], row: list[str]) -> bool:
    """Whether a row holds the header's units, or the lower half of its merged cells."""
    pairs = [(above, cell) for above, cell in zip_longest(header, row, fillvalue="") if cell]
    if any(is_number(cell) for _, cell in pairs):
        return False
    return any(above == cell for above, cell in pairs) or all(_is_unit(cell) for _, cell in pairs)


def _is_unit(cell: str) -> bool:
    return cell in ("-", "/") or split_unit(f"name {cell}")[0] == "name"


def _join(above: str, below: str) -> str:
    return above if below in (above, "", "-", "/") else f"{above} {below}".strip()


def _unused_name(name: str, taken: dict[str, list[str]]) -> str:
    candidates = (name if count == 1 else f"{name} #{count}" for count in range(1, len(taken) + 2))
    return next(candidate for candidate in candidates if candidate not in taken)
