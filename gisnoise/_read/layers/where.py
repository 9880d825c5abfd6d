"""`where`: picking features by their attributes, in the same way for every format."""

import re
import sqlite3
from collections.abc import Mapping
from contextlib import closing
from functools import lru_cache

import numpy as np
import pandas as pd

from gisnoise._common.arrays import Mask
from gisnoise._common.diagnostics import first_few
from gisnoise._read.layers.layer import Layer
from gisnoise._read.tables.columns import find_column, nearest, normal_key
from gisnoise.errors import InputError

_QUOTED = re.compile(r"'(?:[^']|'')*'|\"((?:[^\"]|\"\")*)\"")
_READING = (sqlite3.SQLITE_SELECT, sqlite3.SQLITE_READ, sqlite3.SQLITE_FUNCTION)
_TYPED_IN_CHINESE = str.maketrans("‘’“”（），＝＜＞", "''\"\"(),=<>")


def apply_where(layers: list[Layer], where: str | Mapping[str, object] | None) -> list[Layer]:
    """Keep the features that meet an SQL condition, or that have one of the given values in each column."""
    if not where:
        return layers
    picked = [
        layer.take(_by_sql(layer, where) if isinstance(where, str) else _by_values(layer, where))
        for layer in layers
    ]
    if not any(map(len, picked)):
        table = layers[0].attributes
        named = [name for name in table if name.casefold() in str(where).casefold()]
        hints = "".join(f" {name} has {first_few(table[name].dropna(), 15)}." for name in named[:3])
        raise InputError(f"{layers[0].place}: no feature meets `where` under [{layers[0].kind}].{hints}")
    return [layer for layer in picked if len(layer)]


def _by_values(layer: Layer, where: Mapping[str, object]) -> Mask:
    picked = np.ones(len(layer), bool)
    for name, values in where.items():
        cells = layer.attributes[find_column(list(layer.attributes), name, f"`where`: {layer.place}")]
        wanted = {_key(value) for value in (values if isinstance(values, list) else [values])}
        picked &= np.array([not wanted.isdisjoint(map(_key, listed_values(cell))) for cell in cells], bool)
    return picked


def listed_values(cell: object) -> list[object]:
    """Where OSMnx merges ways, it writes their values as a list: ``['4', '2']``."""
    if isinstance(cell, str) and cell.startswith("[") and cell.endswith("]"):
        return [item.strip(" '\"") for item in cell[1:-1].split(",")]
    return [cell]


def _key(value: object) -> str:
    key = normal_key(value)
    return {"true": "1", "false": "0"}.get(key, key)


def _by_sql(layer: Layer, condition: str) -> Mask:
    if "'" not in condition:
        condition = condition.translate(_TYPED_IN_CHINESE)
    names = {name.casefold(): name for name in layer.attributes if name.casefold() in condition.casefold()}
    table = layer.attributes[list(names.values())]
    # SQLite would take a misspelt column in double quotes for a text, and go on.
    for quoted in _QUOTED.finditer(condition):
        is_value = re.search(r"(=|<>|,|\bin\s*\(|\blike)\s*$", condition[: quoted.start()], re.IGNORECASE)
        if quoted[1] is not None and quoted[1].casefold() not in names and not is_value:
            raise _refusal(layer, f"no such column: {quoted[1]}")
    columns = ["_position", *(_declaration(name, table[name]) for name in table)]
    rows = zip(range(len(table)), *(map(_plain, table[name]) for name in table), strict=True)
    picked = np.zeros(len(layer), bool)
    with closing(sqlite3.connect(":memory:")) as database:
        database.create_collation("alike", _compare)
        database.execute(f"CREATE TABLE features ({', '.join(columns)})")
        database.executemany(f"INSERT INTO features VALUES ({', '.join('?' * len(columns))})", rows)
        database.set_authorizer(
            lambda action, *_: sqlite3.SQLITE_OK if action in _READING else sqlite3.SQLITE_DENY
        )
        try:
            picked[
                [row for (row,) in database.execute(f"SELECT _position FROM features WHERE ({condition})")]
            ] = True
        except (sqlite3.Error, ValueError, IndexError) as error:
            raise _refusal(layer, str(error)) from None
    return picked


def _declaration(name: str, cells: pd.Series) -> str:
    quoted = name.replace('"', '""')
    return f'"{quoted}" {"NUMERIC" if pd.api.types.is_numeric_dtype(cells) else "TEXT"} COLLATE alike'


def _plain(cell: object) -> object:
    if cell is None or cell is pd.NA or (isinstance(cell, float | str) and str(cell) == "nan"):
        return None
    return cell if isinstance(cell, int | float | str) else str(cell)


@lru_cache(maxsize=4096)
def _order(text: str) -> tuple[int, float, str]:
    key = _key(text)
    return (1, float(key), "") if re.fullmatch(r"-?\d+(\.\d+)?", key) else (0, 0.0, key)


def _compare(first: str, second: str) -> int:
    """Texts compare as names do elsewhere, and as numbers where they are numbers."""
    return (_order(first) > _order(second)) - (_order(first) < _order(second))


def _refusal(layer: Layer, cause: str) -> InputError:
    guess = nearest(cause.removeprefix("no such column: "), layer.attributes.columns)
    hint = (
        f'Did you mean "{guess}"?' if guess else "Write it like where = \"highway IN ('primary', 'trunk')\"."
    )
    return InputError(
        f"{layer.place}: `where` under [{layer.kind}] cannot be used ({cause}). {hint} "
        f"Its columns: {first_few(layer.attributes.columns, 30)}."
    )
