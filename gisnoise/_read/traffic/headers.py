"""Finding what each column of a traffic table holds: a vehicle type, another quantity, or the road's key.

A column that may hold traffic is never ignored without a warning.
"""

import re
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from gisnoise._common.arrays import Floats
from gisnoise._common.diagnostics import Diagnostics, first_few
from gisnoise._common.i18n import Message, join_lines
from gisnoise._read.tables.columns import (
    check_explicit_names,
    find_column,
    find_misspelt_columns,
    is_known,
    match_columns,
    normal_key,
    split_unit,
    squeeze,
    suggest,
)
from gisnoise._read.tables.numbers import is_number
from gisnoise._read.traffic.model import VEHICLE_CLASSES
from gisnoise._read.traffic.names import ROW_KEYS, TABLE_KEYS, is_remark, read_label, read_unit, unit_in_text
from gisnoise.errors import InputError
from gisnoise.settings.layers import TrafficSettings

DEFAULT_FACTORS = {"small": 1.0, "medium": 1.5, "large": 2.5, "articulated": 4.0}
DEFAULT_CLASSES = {vehicle: vehicle for vehicle in VEHICLE_CLASSES} | {"articulated": "large"}

AMOUNTS = ("pcu", "daily", "total")
_LAYER_KEYS = ("width", "median", "oneway", "surface", "gradient", "elevation", "structure", "correction")
_VEHICLE_LIKE = re.compile(
    r"[货客型挂用]车|[小中大][货客]|拖拉机|truck|lorr|van|h[dg]v|l[dg]v|coach|vehicle|trailer"
)


@dataclass(frozen=True)
class VehicleTypes:
    """The class, the factor [PCU per vehicle] and the project file's share of each vehicle type."""

    classes: dict[str, str]
    factors: dict[str, float]
    mix: dict[str, float]

    @property
    def own(self) -> list[str]:
        """Return the types that the user has added."""
        return [name for name in self.classes if name not in DEFAULT_CLASSES]

    def factor(self, name: str) -> float:
        """Return a type's factor [PCU per vehicle], which only traffic in PCU needs."""
        if name not in self.factors:
            raise InputError(
                Message(
                    '[traffic]: "{name}" has no PCU factor. Give one: factors = {{ "{name}" = 1.5 }}.',
                    name=name,
                )
            )
        return self.factors[name]

    def merge(self, flows: Mapping[str, Floats]) -> dict[str, Floats]:
        """Sum the types' flows by class. A class is NaN where all its types are."""
        merged = {}
        for vehicle in {self.classes[name] for name in flows}:
            members = np.array([flow for name, flow in flows.items() if self.classes[name] == vehicle])
            merged[vehicle] = np.where(np.isnan(members).all(axis=0), np.nan, np.nansum(members, axis=0))
        return merged


def read_types(settings: TrafficSettings) -> VehicleTypes:
    """Return the default types, overridden by the project file's `classes`, `factors` and `mix`."""
    classes = DEFAULT_CLASSES | {
        _built_in(name) or name: vehicle for name, vehicle in settings.classes.items()
    }
    factors = DEFAULT_FACTORS | _by_type(settings.factors, classes, "factors")
    return VehicleTypes(classes, factors, _by_type(settings.mix, classes, "mix"))


def _built_in(name: str) -> str | None:
    return next((ours for ours in DEFAULT_CLASSES if is_known(name, [ours])), None)


def _by_type(values: Mapping[str, float], classes: Mapping[str, str], key: str) -> dict[str, float]:
    types = {normal_key(name): name for name in classes}
    by_type: dict[str, float] = {}
    for name, value in values.items():
        found = _built_in(name) or types.get(normal_key(name))
        if found is None:
            listing = Message("The types are car, {names}.", names=", ".join(list(classes)[1:]))
            raise InputError(
                Message(
                    '[traffic] {key}: unknown vehicle type "{name}". {hint} To add a type, give its class: '
                    'classes = {{ "{name}" = "large" }}.',
                    key=key,
                    name=name,
                    hint=suggest(name, ["car", *classes], 0.75) or listing,
                )
            )
        if found in by_type:
            raise InputError(
                Message(
                    '[traffic] {key}: "{name}" is the type {found}, which is there already. Keep one.',
                    key=key,
                    name=name,
                    found=found,
                )
            )
        by_type[found] = value
    return by_type


@dataclass(frozen=True)
class Headers:
    """The matched columns of a traffic table.

    `columns` maps our names to the user's, `shares` does so for the vehicle mix, and `unmatched` holds the
    rest.
    """

    columns: dict[str, str]
    shares: dict[str, str]
    unmatched: list[str]
    table_unit: str

    def unit(self, name: str) -> str:
        """Return the unit of one of our columns: its header's, else the whole table's, else ""."""
        return self.own_unit(name) or self.table_unit

    def own_unit(self, name: str) -> str:
        """Return the unit in a column's header, or ""."""
        column = self.columns[name]
        return unit_in_text(column) or read_unit(split_unit(column)[1])


def read_headers(
    table: pd.DataFrame, settings: TrafficSettings, types: VehicleTypes, place: Message | str
) -> Headers:
    """Match the columns. The unit distinguishes ``small (km/h)`` and ``small (%)`` from a flow."""
    wanted = (*types.own, *TABLE_KEYS)
    check_explicit_names(settings.columns, wanted, "[traffic] columns")
    named = match_columns(table.columns, settings.columns, settings.columns, place)
    labelled, shares = {}, {}
    for column in table.columns.difference(list(named.values()), sort=False):
        label = read_label(column)
        vehicle = label.get("vehicle") or next((name for name in types.own if is_known(column, [name])), None)
        unit = read_unit(split_unit(column)[1])
        if vehicle in VEHICLE_CLASSES and unit in ("km/h", "mph", "m/s"):
            labelled[f"speed_{vehicle}"] = column
        elif vehicle and len(column) == 1:
            labelled[vehicle] = column
        elif vehicle and (unit == "%" or label.get("quantity") == "share"):
            shares[vehicle] = column
    rest = [column for column in table.columns if column not in shares.values()]
    shares.pop("total", None)
    columns = match_columns(rest, wanted, labelled | dict(settings.columns) | named, place)
    unmatched = [column for column in rest if column not in columns.values()]
    for name in ("period", "year"):
        column = next((column for column in unmatched if _holds_only(table[column], name)), None)
        if column and name not in columns:
            columns[name] = column
    unmatched = [column for column in unmatched if column not in columns.values()]
    return Headers(columns, shares, unmatched, settings.unit or unit_in_text(table.attrs.get("title", "")))


def _holds_only(cells: pd.Series, dimension: str) -> bool:
    """Return whether all cells are periods, or years, whatever the header. A bare 2000 may be anything."""
    filled = set(cells) - {""}
    keys = {"year", "term"} if dimension == "year" else {dimension}
    return bool(filled) and all(keys & read_label(cell).keys() and not is_number(cell) for cell in filled)


def check_unmatched_columns(
    table: pd.DataFrame,
    headers: Headers,
    settings: TrafficSettings,
    place: Message | str,
    diagnostics: Diagnostics,
) -> None:
    """Refuse unused columns that look like traffic, and warn of other unused numbers."""
    unmatched = [column for column in headers.unmatched if any(table[column])]
    numeric = [column for column in unmatched if any(map(is_number, set(table[column])))]
    missing = [
        name for name in TABLE_KEYS if name not in {*headers.columns, *headers.shares, *settings.columns}
    ]
    # 大客车 is one character from 大型车, but a type of its own.
    candidates = [column for column in numeric if not re.search("[客货]", column)]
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
                    example=_likely_class(name),
                )
            )
    if errors:
        raise InputError(join_lines(errors))
    misplaced = [column for column in unmatched if is_known(column, _LAYER_KEYS)]
    if misplaced:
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
    if unused := [column for column in numeric if not is_remark(column) or column.startswith("column")]:
        diagnostics.warn(
            Message(
                "{place}: the numbers under {names} are not used. If they are traffic or speeds, name them "
                "in `columns` under [traffic].",
                place=place,
                names=first_few(unused, 10),
            ),
            layer="traffic",
        )


def _likely_class(name: str) -> str:
    """Guess a class, only for a message's example: the editions of HJ 2.4 class some types differently."""
    return "small" if re.search("小|van|l[dg]v", name) else "medium" if "中" in name else "large"


def _flows_are_named(settings: TrafficSettings) -> bool:
    return any(name in settings.columns for name in VEHICLE_CLASSES)


@dataclass(frozen=True)
class RoadKeys:
    """The link between a traffic table and the roads.

    `column` is the table's key column, or None if the table serves all roads. `values` holds each road
    feature's key, from the roads' column `attribute` (None for their names). `hint` is advice for when the
    keys do not match.
    """

    column: str | None
    values: list[str]
    attribute: str | None = None
    hint: Message | str = ""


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
    if settings.key is not None and (settings.key != "road" or "road" in own):
        attribute = find_column(own, settings.key, "[traffic] key: the roads layer")
        same = [
            name for name in table.columns if squeeze(name) in (squeeze(settings.key), squeeze(attribute))
        ]
        column = column if "road" in settings.columns or not same else same[0]
        if column is None:
            raise InputError(
                Message(
                    '{place} has no column "{key}" to go with `key` under [traffic]. Add it.',
                    place=place,
                    key=settings.key,
                )
            )
        return RoadKeys(column, key_texts(attributes[attribute]), attribute)

    by_spelling = {squeeze(name): name for name in own}
    candidates = [RoadKeys(column, names)] if column else []
    for name in [column] if column else headers.unmatched:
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
    hint = Message(
        'The roads\' column "{column}" has these values: write key = "{column}" under [traffic].',
        column=fitting,
    )
    return RoadKeys(best.column, best.values, best.attribute, hint if fitting else "")


def key_texts(values: pd.Series) -> list[str]:
    """Return a column of the roads as text, with "" for missing values and 1 for 1.0."""
    return [_key_text(value) for value in values]


def _key_text(value: object) -> str:
    if value is None or value is pd.NA or value != value or value == "nan":
        return ""
    return f"{value:.15g}" if isinstance(value, float) else str(value).strip()


def _matches(cells: pd.Series, values: list[str]) -> int:
    return len((set(map(normal_key, set(cells))) & set(map(normal_key, set(values)))) - {""})
