"""This module applies the `where` setting, which filters features by attribute alike in every format."""

import re
import sqlite3
from collections.abc import Mapping
from contextlib import closing
from functools import lru_cache

import numpy as np
import pandas as pd

from gisnoise._common.arrays import Mask
from gisnoise._common.diagnostics import first_few
from gisnoise._common.i18n import Message, join_sentences
from gisnoise._read.layers.layer import Layer
from gisnoise._read.tables.columns import find_column, normal_key, suggest
from gisnoise.errors import InputError

_QUOTED = re.compile(r"'(?:[^']|'')*'|\"((?:[^\"]|\"\")*)\"")
_ALLOWED_ACTIONS = (sqlite3.SQLITE_SELECT, sqlite3.SQLITE_READ, sqlite3.SQLITE_FUNCTION)
_FULL_WIDTH_TO_ASCII = str.maketrans("‘’“”（），＝＜＞", "''\"\"(),=<>")


def apply_where(layers: list[Layer], where: str | Mapping[str, object] | None) -> list[Layer]:
    """Keep the features that meet an SQL condition, or that have one of the given values in each column."""
    if not where:
        return layers
    selected = [
        layer.take(_by_sql(layer, where) if isinstance(where, str) else _by_values(layer, where))
        for layer in layers
    ]
    if not any(map(len, selected)):
        table = layers[0].attributes
        named = [name for name in table if name.casefold() in str(where).casefold()]
        hints = [
            Message("{name} has {values}.", name=name, values=first_few(table[name].dropna(), 15))
            for name in named[:3]
        ]
        problem = Message(
            "{place}: no feature matches `where` under [{kind}].", place=layers[0].place, kind=layers[0].kind
        )
        raise InputError(join_sentences([problem, *hints]))
    return [layer for layer in selected if len(layer)]


def _by_values(layer: Layer, where: Mapping[str, object]) -> Mask:
    selected, place = np.ones(len(layer), bool), Message("`where`: {place}", place=layer.place)
    for name, values in where.items():
        column = find_column(list(layer.attributes), name, place)
        layer.inventory.skip("column", column, "where")
        cells = layer.attributes[column]
        wanted = {_key(value) for value in (values if isinstance(values, list) else [values])}
        selected &= np.array(
            [not wanted.isdisjoint(map(_key, split_list_cell(cell))) for cell in cells], bool
        )
    return selected


def split_list_cell(cell: object) -> list[object]:
    """Split a cell that holds a list, as OSMnx writes where it merges ways: ``['4', '2']``."""
    if isinstance(cell, str) and cell.startswith("[") and cell.endswith("]"):
        return [item.strip(" '\"") for item in cell[1:-1].split(",")]
    return [cell]


def _key(value: object) -> str:
    key = normal_key(value)
    return {"true": "1", "false": "0"}.get(key, key)


def _by_sql(layer: Layer, condition: str) -> Mask:
    if "'" not in condition:
        condition = condition.translate(_FULL_WIDTH_TO_ASCII)
    names = {name.casefold(): name for name in layer.attributes if name.casefold() in condition.casefold()}
    table = layer.attributes[list(names.values())]
    for name in table:
        if re.search(rf"(?<!\w){re.escape(name)}(?!\w)", condition, re.IGNORECASE):
            layer.inventory.skip("column", name, "where")
    # SQLite would take a misspelt column in double quotes for a string, without an error.
    for quoted in _QUOTED.finditer(condition):
        is_value = re.search(r"(=|<>|,|\bin\s*\(|\blike)\s*$", condition[: quoted.start()], re.IGNORECASE)
        if quoted[1] is not None and quoted[1].casefold() not in names and not is_value:
            raise _where_error(layer, f"no such column: {quoted[1]}")
    columns = ["_position", *(_column_definition(name, table[name]) for name in table)]
    rows = zip(range(len(table)), *(map(_sql_value, table[name]) for name in table), strict=True)
    selected = np.zeros(len(layer), bool)
    with closing(sqlite3.connect(":memory:")) as database:
        database.create_collation("alike", _compare)
        database.execute(f"CREATE TABLE features ({', '.join(columns)})")
        database.executemany(f"INSERT INTO features VALUES ({', '.join('?' * len(columns))})", rows)
        database.set_authorizer(
            lambda action, *_: sqlite3.SQLITE_OK if action in _ALLOWED_ACTIONS else sqlite3.SQLITE_DENY
        )
        try:
            selected[
                [row for (row,) in database.execute(f"SELECT _position FROM features WHERE ({condition})")]
            ] = True
        except (sqlite3.Error, ValueError, IndexError) as error:
            raise _where_error(layer, str(error)) from None
    return selected


def _column_definition(name: str, cells: pd.Series) -> str:
    quoted = name.replace('"', '""')
    return f'"{quoted}" {"NUMERIC" if pd.api.types.is_numeric_dtype(cells) else "TEXT"} COLLATE alike'


def _sql_value(cell: object) -> object:
    if cell is None or cell is pd.NA or (isinstance(cell, float | str) and str(cell) == "nan"):
        return None
    return cell if isinstance(cell, int | float | str) else str(cell)


@lru_cache(maxsize=4096)
def _sort_key(text: str) -> tuple[int, float, str]:
    key = _key(text)
    return (1, float(key), "") if re.fullmatch(r"-?\d+(\.\d+)?", key) else (0, 0.0, key)


def _compare(first: str, second: str) -> int:
    """Compare two texts as normalised names, or as numbers if both are numbers."""
    return (_sort_key(first) > _sort_key(second)) - (_sort_key(first) < _sort_key(second))


def _where_error(layer: Layer, cause: str) -> InputError:
    example = Message("Write it like where = \"highway IN ('primary', 'trunk')\".")
    hint = suggest(cause.removeprefix("no such column: "), layer.attributes.columns) or example
    message = Message(
        "{place}: `where` under [{kind}] cannot be used ({cause}). {hint} Its columns: {columns}.",
        place=layer.place,
        kind=layer.kind,
        cause=cause,
        hint=hint,
        columns=first_few(layer.attributes.columns, 30),
    )
    return InputError(message)
