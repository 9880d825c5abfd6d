"""Which column of the table goes with which column of the roads."""

from dataclasses import dataclass

import pandas as pd

from gisnoise._project.traffic import TrafficSettings
from gisnoise._tables.columns import find_column, squeeze
from gisnoise._tables.keys import normal_key
from gisnoise._tables.numbers import is_number
from gisnoise._traffic.headers import Headers
from gisnoise._traffic.names import is_remark
from gisnoise.errors import InputError


@dataclass(frozen=True)
class RoadKeys:
    """The table's key `column` (None if it serves all roads), and each road feature's value of the key.

    `attribute` is the roads' column, or None for their names. `hint` helps where keys do not match.
    """

    column: str | None
    values: list[str]
    attribute: str | None = None
    hint: str = ""


def choose_keys(
    table: pd.DataFrame,
    headers: Headers,
    settings: TrafficSettings,
    attributes: pd.DataFrame,
    roads: pd.DataFrame,
    place: str,
) -> RoadKeys:
    """`key` if it is set; else the roads' names; else a column that the table and the roads both have."""
    own = [str(name) for name in attributes.columns if name != "geometry"]
    attributes = attributes.rename(columns=str)
    names = key_texts(roads["road"])
    column = headers.columns.get("road")
    if settings.key is not None and (settings.key != "road" or "road" in own):
        attribute = find_column(own, settings.key, "[traffic] key: the roads layer")
        same = [
            name for name in table.columns if squeeze(name) in (squeeze(settings.key), squeeze(attribute))
        ]
        column = column if "road" in settings.columns or not same else same[0]
        if column is None:
            raise InputError(
                f'{place} has no column "{settings.key}" to go with `key` under [traffic]. Add it.'
            )
        return RoadKeys(column, key_texts(attributes[attribute]), attribute)

    by_spelling = {squeeze(name): name for name in own}
    candidates = [RoadKeys(column, names)] if column else []
    for name in [column] if column else headers.spare:
        if attribute := by_spelling.get(squeeze(name), ""):
            candidates.append(RoadKeys(name, key_texts(attributes[attribute]), attribute))
        elif not column and not is_remark(name) and not all(map(is_number, table[name])):
            candidates += [RoadKeys(name, names)] if _matches(table[name], names) else []
    if not candidates:
        return RoadKeys(None, names)
    best = max(candidates, key=lambda keys: _matches(table[keys.column], keys.values))
    if _matches(table[best.column], best.values):
        return best
    fitting = next((name for name in own if _matches(table[best.column], key_texts(attributes[name]))), None)
    hint = f' The roads\' column "{fitting}" has these values: write key = "{fitting}" under [traffic].'
    return RoadKeys(best.column, best.values, best.attribute, hint if fitting else "")


def key_texts(values: pd.Series) -> list[str]:
    """A column of the roads as text, with "" for missing values and 1 for 1.0."""
    return [_key_text(value) for value in values]


def _key_text(value: object) -> str:
    if value is None or value is pd.NA or value != value or value == "nan":
        return ""
    return f"{value:.15g}" if isinstance(value, float) else str(value).strip()


def _matches(cells: pd.Series, values: list[str]) -> int:
    return len((set(map(normal_key, set(cells))) & set(map(normal_key, set(values)))) - {""})
