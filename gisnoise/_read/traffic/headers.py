"""Finding what each column of a traffic table holds: a vehicle type, another quantity, or the road's key.

A column that may hold traffic is never ignored without a warning.
"""

import re
from collections.abc import Iterable
from dataclasses import dataclass, replace
from itertools import combinations

import pandas as pd

from gisnoise._common.diagnostics import Diagnostics, first_few
from gisnoise._common.i18n import Message, join_lines
from gisnoise._common.inventory import FileInventory
from gisnoise._read.layers.where import split_list_cell
from gisnoise._read.tables.columns import (
    check_explicit_names,
    find_column,
    find_misspelt_columns,
    is_known,
    match_columns,
    normal_key,
    split_unit,
    squeeze,
)
from gisnoise._read.tables.numbers import is_number, parse_numbers
from gisnoise._read.tables.unused import ignored_columns, is_name_or_remark
from gisnoise._read.traffic.model import VEHICLE_CLASSES
from gisnoise._read.traffic.names import (
    ROW_KEYS,
    TABLE_KEYS,
    FlowUnit,
    flow_unit,
    flow_units,
    is_remark,
    is_share,
    read_label,
    read_unit,
    share_symbol,
    without_share,
)
from gisnoise._read.traffic.vehicle_types import VehicleTypes, likely_class
from gisnoise.errors import InputError
from gisnoise.settings.layers import TrafficSettings

AMOUNTS = ("pcu", "daily", "total")
_LAYER_KEYS = ("width", "median", "oneway", "surface", "gradient", "elevation", "structure", "correction")
_VEHICLE_LIKE = re.compile(
    r"[货客型挂用]车|[小中大][货客]|拖拉机|truck|lorr|van|h[dg]v|l[dg]v|coach|vehicle|trailer"
)


@dataclass(frozen=True)
class Headers:
    """The matched columns of a traffic table.

    `columns` maps our names to the user's, `shares` does so for the vehicle mix, and `unmatched` holds the
    rest.
    """

    columns: dict[str, str]
    shares: dict[str, str]
    unmatched: list[str]
    table_unit: FlowUnit

    def unit(self, name: str) -> str:
        """Return the unit of one of our columns: its header's, else the whole table's, else ""."""
        return self.own_unit(name) or self.table_unit.name

    def own_unit(self, name: str) -> str:
        """Return the unit in a column's header, or ""."""
        column = self.columns[name]
        return (flow_unit(column) or FlowUnit(read_unit(split_unit(column)[1]))).name

    def factor(self, name: str) -> float:
        """Return the factor that converts one of our columns to its `unit`."""
        if "/" in self.own_unit(name):
            return (flow_unit(self.columns[name]) or FlowUnit()).factor
        return self.table_unit.factor


def holds_shares(table: pd.DataFrame, column: str) -> bool:
    """Return whether a column is named as a share. A mere symbol, such as ``pHV``, needs numbers that fit."""
    if is_share(column) or not share_symbol(column):
        return is_share(column)
    return bool(parse_numbers(table[column], units={"%": 1.0}).max() <= 100)


def find_shares(table: pd.DataFrame, columns: Iterable[str], types: VehicleTypes) -> dict[str, str]:
    """Return the columns whose names make them the share of a vehicle type, such as ``hgv_pct``."""
    shares: dict[str, str] = {}
    for column in (column for column in columns if holds_shares(table, column)):
        if name := next((name for name in types.classes if is_known(without_share(column), [name])), None):
            shares.setdefault(name, column)
    return shares


def separate_shares(table: pd.DataFrame, headers: Headers, types: VehicleTypes) -> Headers:
    """Treat a type's column as a share of the total if its name says so, even if the user named it."""
    if headers.columns.keys().isdisjoint(AMOUNTS):
        return headers
    shares = {
        name: c for name, c in headers.columns.items() if name in types.classes and holds_shares(table, c)
    }
    columns = {name: column for name, column in headers.columns.items() if name not in shares}
    return replace(headers, columns=columns, shares=headers.shares | shares)


def read_headers(
    table: pd.DataFrame, settings: TrafficSettings, types: VehicleTypes, place: Message | str
) -> Headers:
    """Match the columns. The unit distinguishes ``small (km/h)`` and ``small (%)`` from a flow."""
    wanted, ignored = (*types.own, *TABLE_KEYS), ignored_columns(table.columns, settings.ignore)
    check_explicit_names(settings.columns, wanted, "[traffic] columns")
    named = match_columns(table.columns, settings.columns, settings.columns, place)
    free = [column for column in table.columns if column not in {*named.values(), *ignored}]
    labelled, shares = {}, {}
    for column in free:
        label = read_label(column)
        vehicle = label.get("vehicle") or next((name for name in types.own if is_known(column, [name])), None)
        unit = read_unit(split_unit(column)[1])
        if vehicle in VEHICLE_CLASSES and unit in ("km/h", "mph", "m/s"):
            labelled[f"speed_{vehicle}"] = column
        elif vehicle and len(column) == 1:
            labelled[vehicle] = column
        elif vehicle and (unit == "%" or label.get("quantity") == "share"):
            shares[vehicle] = column
    has_amount = not named.keys().isdisjoint(AMOUNTS) or any(is_known(column, AMOUNTS) for column in free)
    candidates = [c for c in free if c not in shares.values() and (has_amount or is_share(c))]
    shares = find_shares(table, candidates, types) | shares
    rest = [c for c in table.columns if c in named.values() or (c in free and c not in shares.values())]
    shares.pop("total", None)
    columns = match_columns(rest, wanted, labelled | dict(settings.columns) | named, place)
    unmatched = [column for column in rest if column not in columns.values()]
    for name in ("period", "year"):
        column = next((column for column in unmatched if _holds_only(table[column], name)), None)
        if column and name not in columns:
            columns[name] = column
    unmatched = [column for column in unmatched if column not in columns.values()]
    title = table.attrs.get("title", "")
    stated = flow_unit(title) or FlowUnit()
    if settings.unit and (settings.unit != stated.name or not flow_units(title)):
        stated = FlowUnit(settings.unit)
    return separate_shares(table, Headers(columns, shares, unmatched, stated), types)


def _holds_only(cells: pd.Series, dimension: str) -> bool:
    """Return whether all cells are periods, or years, whatever the header. A bare 2000 may be anything."""
    filled = set(cells) - {""}
    keys = {"year", "term"} if dimension == "year" else {dimension}
    return bool(filled) and all(keys & read_label(cell).keys() and not is_number(cell) for cell in filled)


def check_unmatched_columns(
    table: pd.DataFrame,
    headers: Headers,
    settings: TrafficSettings,
    inventory: FileInventory,
    diagnostics: Diagnostics,
) -> None:
    """Refuse unused columns that look like traffic, and warn of other unused numbers."""
    place = inventory.place
    unmatched = [column for column in headers.unmatched if any(table[column])]
    numeric = [column for column in unmatched if any(map(is_number, set(table[column])))]
    missing = [
        name for name in TABLE_KEYS if name not in {*headers.columns, *headers.shares, *settings.columns}
    ]
    # 大客车 is one character from 大型车, but a type of its own.
    candidates = [column for column in numeric if not re.search("[客货]|电动|自行|机动", column)]
    misses = find_misspelt_columns(candidates, missing) | find_misspelt_columns(
        unmatched, [name for name in missing if name in ROW_KEYS]
    )
    errors = [
        Message(
            '{place}: the column "{column}" looks like `{name}`. Rename it, or write columns = {{ {name} = '
            '"{column}" }} under [traffic].',
            place=place,
            column=column,
            name=name,
        )
        for name, column in misses.items()
    ]
    for column in (column for column in numeric if column not in misses.values()):
        duplicate = next((n for n in headers.columns if is_known(re.sub(r" #\d+$", "", column), [n])), None)
        if duplicate and duplicate not in settings.columns and duplicate != "road":
            errors.append(
                Message(
                    '{place}: "{first}" and "{column}" both give `{name}`. Keep one.',
                    place=place,
                    first=headers.columns[duplicate],
                    column=column,
                    name=duplicate,
                )
            )
        elif not duplicate and _VEHICLE_LIKE.search(column.casefold()) and not _flows_are_named(settings):
            name = split_unit(column)[0]
            errors.append(
                Message(
                    '{place}: the column "{column}" is an unknown vehicle type. Call it small, medium or '
                    'large, or give it its class under [traffic]: classes = {{ "{name}" = "{example}" }}.',
                    place=place,
                    column=column,
                    name=name,
                    example=likely_class(name),
                )
            )
    if errors:
        raise InputError(join_lines(errors))
    misplaced = [column for column in unmatched if is_known(column, _LAYER_KEYS)]
    if misplaced:
        for column in misplaced:
            inventory.warned("column", column)
        diagnostics.warn(
            Message(
                "{place}: {names} is not read from a traffic table. Give it in the roads layer, or in "
                "`defaults` under [roads].",
                place=place,
                names=first_few(misplaced),
            ),
            layer="traffic",
        )
    numeric = [column for column in numeric if column not in misplaced]
    if unused := [column for column in numeric if not is_name_or_remark(column)]:
        for column in unused:
            inventory.warned("column", column)
        diagnostics.warn(
            Message(
                "{place}: the numbers under {names} are not used. If they are traffic or speeds, name them "
                "in `columns` under [traffic].",
                place=place,
                names=first_few(unused, 10),
            ),
            layer="traffic",
        )


def _flows_are_named(settings: TrafficSettings) -> bool:
    return any(name in settings.columns for name in VEHICLE_CLASSES)


@dataclass(frozen=True)
class RoadKeys:
    """The link between a traffic table and the roads.

    `column` is the table's key column, or None if the table serves all roads. `values` holds each road
    feature's key, from the roads' columns `attributes` (none for their names). `hint` is advice for when the
    keys do not match. If `key` lists several columns, `choices` holds the values of them all.
    """

    column: str | None
    values: list[str]
    attributes: tuple[str, ...] = ()
    hint: Message | str = ""
    choices: frozenset[str] = frozenset()

    @property
    def attribute(self) -> str:
        """Return the roads' key columns as messages name them, or "" for the roads' names."""
        return " / ".join(self.attributes)


def choose_keys(
    table: pd.DataFrame,
    headers: Headers,
    settings: TrafficSettings,
    attributes: pd.DataFrame,
    roads: pd.DataFrame,
    place: Message | str,
) -> RoadKeys:
    """Link the table to the roads: by `key` if it is set, else by name, else by a column that both have."""
    own = [str(name) for name in attributes.columns if name != "geometry"]
    attributes = attributes.rename(columns=str)
    names = key_texts(roads["road"])
    column = headers.columns.get("road")
    keys = [settings.key] if isinstance(settings.key, str) else settings.key or []
    if keys and (keys != ["road"] or "road" in own):
        found = {}
        for key in keys:
            is_name = key == "road" and "road" not in own
            attribute = key if is_name else find_column(own, key, "[traffic] key: the roads layer")
            found[attribute] = names if is_name else key_texts(attributes[attribute])
        same = [name for key in (*keys, *found) for name in table.columns if squeeze(name) == squeeze(key)]
        column = column if "road" in settings.columns or not same else same[0]
        if column is None:
            raise InputError(
                Message(
                    '{place} has no column "{key}" to match `key` under [traffic]. Add it.',
                    place=place,
                    key=keys[0],
                )
            )
        if len(found) > 1:
            return _first_with_a_row(table[column], found, place)
        return RoadKeys(column, found[attribute], (attribute,))

    by_spelling = {squeeze(name): name for name in own}
    candidates = [RoadKeys(column, names)] if column else []
    for name in [column] if column else headers.unmatched:
        if attribute := by_spelling.get(squeeze(name), ""):
            candidates.append(RoadKeys(name, key_texts(attributes[attribute]), (attribute,)))
        elif not column and not is_remark(name) and not all(map(is_number, table[name])):
            candidates += [RoadKeys(name, names)] if _matches(table[name], names) else []
    if not candidates:
        return RoadKeys(None, names)
    best = max(candidates, key=lambda keys: _matches(table[keys.column], keys.values))
    if _matches(table[best.column], best.values):
        return best
    fitting = next((name for name in own if _matches(table[best.column], key_texts(attributes[name]))), None)
    hint = Message(
        'The roads\' column "{column}" has these values: write key = "{column}" under [traffic].',
        column=fitting,
    )
    return replace(best, hint=hint if fitting else "")


def _first_with_a_row(cells: pd.Series, columns: dict[str, list[str]], place: Message | str) -> RoadKeys:
    """Key each road by the first of the roads' `columns` whose value has a row, or else by the last."""
    rows = {normal_key(cell): cell for cell in cells if cell}
    forms = {
        value: {normal_key(str(part)) for part in (value, *split_list_cell(value))} & rows.keys()
        for value in set().union(*columns.values())
    }
    for (first, values), (second, others) in combinations(columns.items(), 2):
        # A road numbered 1 must not take the row of class 1, unless that is its class too.
        later = set().union(*(forms[other] for other in set(others)))
        for value, other in dict.fromkeys(zip(values, others, strict=True)):
            if both := (forms[value] & later) - forms[other]:
                raise InputError(
                    Message(
                        '{place}: "{value}" is a value of both "{first}" and "{second}" in the roads layer. '
                        "Rename one of the two values, or keep only one column in `key` under [traffic].",
                        place=place,
                        value=rows[min(both)],
                        first=first,
                        second=second,
                    )
                )
    chosen = [next(filter(forms.get, own), own[-1]) for own in zip(*columns.values(), strict=True)]
    choices = {str(part) for value in forms for part in (value, *split_list_cell(value))} - {""}
    return RoadKeys(str(cells.name), chosen, tuple(columns), choices=frozenset(choices))


def key_texts(values: pd.Series) -> list[str]:
    """Return a column of the roads as text, with "" for missing values and 1 for 1.0."""
    return [_key_text(value) for value in values]


def _key_text(value: object) -> str:
    if value is None or value is pd.NA or value != value or value == "nan":
        return ""
    return f"{value:.15g}" if isinstance(value, float) else str(value).strip()


def _matches(cells: pd.Series, values: list[str]) -> int:
    return len((set(map(normal_key, set(cells))) & set(map(normal_key, set(values)))) - {""})
