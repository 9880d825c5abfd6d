"""What each column of a traffic table holds. No column that may hold traffic is passed over in silence."""

import re
from dataclasses import dataclass

import pandas as pd

from gisnoise._findings import Findings, first_few
from gisnoise._project.traffic import TrafficSettings
from gisnoise._tables.columns import check_explicit_names, is_known, match_columns, near_misses, split_unit
from gisnoise._tables.numbers import is_number
from gisnoise._traffic.model import VEHICLE_CLASSES
from gisnoise._traffic.names import ROW_KEYS, TABLE_KEYS, is_remark, read_label
from gisnoise._traffic.types import VehicleTypes
from gisnoise._traffic.units import read_unit, unit_in_text
from gisnoise.errors import InputError

AMOUNTS = ("pcu", "daily", "total")
_LAYER_KEYS = ("width", "median", "oneway", "surface", "gradient", "elevation", "structure", "correction")
_VEHICLE_LIKE = re.compile(
    r"[货客型挂用]车|[小中大][货客]|拖拉机|truck|lorr|van|h[dg]v|l[dg]v|coach|vehicle|trailer"
)


@dataclass(frozen=True)
class Headers:
    """`columns` maps our names to the user's, `shares` does so for the mix, and `spare` holds the rest."""

    columns: dict[str, str]
    shares: dict[str, str]
    spare: list[str]
    table_unit: str

    def unit(self, name: str) -> str:
        """The unit of one of our columns, from its header or else the whole table's; "" if unstated."""
        return self.own_unit(name) or self.table_unit

    def own_unit(self, name: str) -> str:
        """The unit in a column's header, or ""."""
        column = self.columns[name]
        return unit_in_text(column) or read_unit(split_unit(column)[1])


def read_headers(table: pd.DataFrame, settings: TrafficSettings, types: VehicleTypes, place: str) -> Headers:
    """Match the columns. A unit tells ``small (km/h)`` and ``small (%)`` from a flow."""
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
    spare = [column for column in rest if column not in columns.values()]
    for name in ("period", "year"):
        column = next((column for column in spare if _all_say(table[column], name)), None)
        if column and name not in columns:
            columns[name] = column
    spare = [column for column in spare if column not in columns.values()]
    return Headers(columns, shares, spare, settings.unit or unit_in_text(table.attrs.get("title", "")))


def _all_say(cells: pd.Series, dimension: str) -> bool:
    """Whether a column's cells are periods, or years, whatever its header. A bare 2000 may be anything."""
    filled = set(cells) - {""}
    said = {"year", "term"} if dimension == "year" else {dimension}
    return bool(filled) and all(said & read_label(cell).keys() and not is_number(cell) for cell in filled)


def check_spare_columns(
    table: pd.DataFrame, headers: Headers, settings: TrafficSettings, place: str, findings: Findings
) -> None:
    """Refuse unused columns that look like traffic, and warn of other unused numbers."""
    spare = [column for column in headers.spare if any(table[column])]
    numeric = [column for column in spare if any(map(is_number, set(table[column])))]
    missing = [
        name for name in TABLE_KEYS if name not in {*headers.columns, *headers.shares, *settings.columns}
    ]
    # 大客车 is one character from 大型车, but a type of its own.
    spelt = [column for column in numeric if not re.search("[客货]", column)]
    misses = near_misses(spelt, missing) | near_misses(spare, [name for name in missing if name in ROW_KEYS])
    faults = [
        f'{place}: the column "{column}" looks like `{name}`. Rename it, or write '
        f'columns = {{ {name} = "{column}" }} under [traffic].'
        for name, column in misses.items()
    ]
    for column in (column for column in numeric if column not in misses.values()):
        twin = next((n for n in headers.columns if is_known(re.sub(r" #\d+$", "", column), [n])), None)
        if twin and twin not in settings.columns and twin != "road":
            faults.append(f'{place}: "{headers.columns[twin]}" and "{column}" both give `{twin}`. Keep one.')
        elif not twin and _VEHICLE_LIKE.search(column.casefold()) and not _flows_are_named(settings):
            name = split_unit(column)[0]
            faults.append(
                f'{place}: the column "{column}" is an unknown vehicle type. Call it small, medium or large, '
                f'or give it its class under [traffic]: classes = {{ "{name}" = "{_likely_class(name)}" }}.'
            )
    if faults:
        raise InputError("\n".join(faults))
    misplaced = [column for column in spare if is_known(column, _LAYER_KEYS)]
    if misplaced:
        findings.warn(
            f"{place}: {first_few(misplaced)} is not read from a traffic table. Give it in the roads layer, "
            "or in `defaults` under [roads].",
            chinese=f"{place}：交通量表中的 {first_few(misplaced)} 未使用，应在道路图层中给出。",
            layer="traffic",
        )
    numeric = [column for column in numeric if column not in misplaced]
    if unused := [column for column in numeric if not is_remark(column) or column.startswith("column")]:
        findings.warn(
            f"{place}: the numbers under {first_few(unused, 10)} are not used. If they are traffic or "
            "speeds, name them in `columns` under [traffic].",
            chinese=f"{place}：未使用以下各列的数值：{first_few(unused, 10)}。",
            layer="traffic",
        )


def _likely_class(name: str) -> str:
    """Only for the example in a message: the editions of HJ 2.4 class some types differently."""
    return "small" if re.search("小|van|l[dg]v", name) else "medium" if "中" in name else "large"


def _flows_are_named(settings: TrafficSettings) -> bool:
    return any(name in settings.columns for name in VEHICLE_CLASSES)
