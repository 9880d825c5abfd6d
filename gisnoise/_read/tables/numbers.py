"""Parsing numbers as people type them: with units, thousands separators and either decimal mark."""

import math
import re
from collections.abc import Iterable, Mapping

import numpy as np
import pandas as pd

from gisnoise._common.diagnostics import first_messages
from gisnoise._common.i18n import Message
from gisnoise._read.tables.columns import plain_text
from gisnoise.errors import InputError

COMMON_UNITS: Mapping[str, float] = dict.fromkeys(
    ("m", "米", "km/h", "kmh", "kph", "公里/小时", "%", "db", "dba", "db(a)", "分贝", "层"), 1.0
)
EMPTY_MARKERS = frozenset(
    {"", "nan", "none", "null", "<null>", "<na>", "na", "n/a", "-", "--", "/", "\\", "无", "<空>"}
)

_NUMBER = re.compile(r"'?([+-]?)((?:\d[\d.,' ]*)?\d[.,]?|[.,]\d+)(e[+-]?\d+)?\s*(万?)\s*(.*)", re.ASCII)
_AMBIGUOUS = re.compile(r"[1-9]\d{0,2}[.,]\d{3}")
_WITH_MARK = {
    ".": re.compile(r"(\d*|[1-9]\d{0,2}(?:[,' ]\d{3})+)(\.\d*)?"),
    ",": re.compile(r"(\d*|[1-9]\d{0,2}(?:[.' ]\d{3})+)(,\d*)?"),
}


class _AmbiguousError(ValueError):
    """The number is like ``1,200``, and nothing shows whether the comma is a decimal mark."""


def parse_numbers(
    values: pd.Series, *, place: Message | str | None = None, units: Mapping[str, float] = COMMON_UNITS
) -> pd.Series:
    """Read a column as finite floats; blank cells give NaN.

    Other cells that are no number give NaN too, unless `place` is given: then they raise an `InputError`
    that names their rows by the index. `units` holds the suffixes allowed, in lower case, with their factors.
    ``1,200`` and ``1.200`` follow ``values.attrs["decimal"]``, which `read_table` sets (to "" if the table
    leaves it open); without that they follow the column's other cells, and else the point is the mark.
    """
    if pd.api.types.is_numeric_dtype(values):
        numbers = pd.Series(values.to_numpy(dtype=float, na_value=np.nan), values.index, name=values.name)
        return numbers.where(np.isfinite(numbers))
    cells = [cell if isinstance(cell, int | float) else plain_text(cell) for cell in values]
    mark = values.attrs.get("decimal")
    if mark is None:
        mark = "," if decimal_marks(cell for cell in cells if isinstance(cell, str)) == {","} else "."
    read: dict[object, float] = {}
    failed: dict[object, ValueError] = {}
    for cell in set(cells):
        try:
            read[cell] = parse_number(cell, mark, units)
        except ValueError as error:
            failed[cell] = error
    if failed and place is not None:
        raise InputError(_describe_failures(values, cells, failed, place))
    return pd.Series([read.get(cell, np.nan) for cell in cells], values.index, float, values.name)


def parse_number(cell: str | float, mark: str = ".", units: Mapping[str, float] = COMMON_UNITS) -> float:
    """Return the number in a cell, or NaN if the cell is empty. Raise ValueError for any other text.

    `mark` is the decimal mark, which decides how ``1,200`` and ``1.200`` are read.
    """
    if not isinstance(cell, str):
        return float(cell) if math.isfinite(cell) else math.nan
    text = plain_text(cell).casefold().replace("。", ".")
    if text in EMPTY_MARKERS:
        return math.nan
    parts = _NUMBER.fullmatch(text)
    if not parts or (parts[5] and parts[5].replace(" ", "") not in units):
        raise ValueError(cell)
    sign, digits, exponent, ten_thousands, unit = parts.groups("")
    ambiguous = _AMBIGUOUS.fullmatch(digits)
    if ambiguous and exponent:
        mark = digits[-4]
    if ambiguous and not mark:
        raise _AmbiguousError(cell)
    for candidate in mark if ambiguous else ".,":
        if number := _WITH_MARK[candidate].fullmatch(digits):
            whole, fraction = re.sub(r"\D", "", number[1]), (number[2] or "")[1:]
            value = float(f"{sign}{whole}.{fraction}{exponent}")
            value *= (10_000 if ten_thousands else 1) * units.get(unit.replace(" ", ""), 1.0)
            if math.isfinite(value):
                return value
    raise ValueError(cell)


def is_number(cell: str) -> bool:
    """Return whether a cell holds a number, with or without one of the common units."""
    try:
        return not math.isnan(parse_number(cell))
    except ValueError:
        return False


def is_blank(values: pd.Series) -> pd.Series:
    """Return which cells are empty, or hold a marker for that: ``nan``, ``NULL``, ``-``, ``/``."""
    return pd.Series([plain_text(cell).casefold() in EMPTY_MARKERS for cell in values], values.index, bool)


def decimal_marks(cells: Iterable[str]) -> set[str]:
    """Return the decimal marks of those cells that can be read in one way only."""
    marks = set()
    for cell in set(cells):
        parts = _NUMBER.fullmatch(plain_text(cell).casefold())
        if parts and (not parts[5] or parts[5] in COMMON_UNITS) and not _AMBIGUOUS.fullmatch(parts[2]):
            fitting = [mark for mark, pattern in _WITH_MARK.items() if pattern.fullmatch(parts[2])]
            if len(fitting) == 1:
                marks.add(fitting[0])
    return marks


def _describe_failures(
    values: pd.Series, cells: list[str | float], failed: dict[object, ValueError], place: Message | str
) -> Message:
    rows = [(row, cell) for row, cell in zip(values.index, cells, strict=True) if cell in failed]
    unreadable = [(row, cell) for row, cell in rows if not isinstance(failed[cell], _AmbiguousError)]
    listed = first_messages(
        [Message('row {row} has "{cell}"', row=row, cell=cell) for row, cell in unreadable or rows]
    )
    if unreadable:
        return Message(
            '{place}, column "{column}": {items}, which is not a number. Type a plain number.',
            place=place,
            column=values.name,
            items=listed,
        )
    return Message(
        '{place}, column "{column}": {items}, which is ambiguous: the mark may be a decimal mark or a '
        "thousands separator. Write the number without thousands separator, or with fewer decimals.",
        place=place,
        column=values.name,
        items=listed,
    )
