"""Reading the flows of a traffic table: hourly flows, or a daily forecast that is converted to them."""

import re
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from gisnoise._common.arrays import Floats
from gisnoise._common.diagnostics import Diagnostics
from gisnoise._common.i18n import Message
from gisnoise._common.inventory import FileInventory
from gisnoise._read.tables.columns import plain_text
from gisnoise._read.traffic.headers import AMOUNTS, Headers, holds_shares
from gisnoise._read.traffic.model import VEHICLE_CLASSES
from gisnoise._read.traffic.names import FlowUnit, says_daily, says_hourly
from gisnoise._read.traffic.qualifiers import Qualifiers
from gisnoise._read.traffic.values import FLOW_UNITS, Rows, class_flows, first_not_nan, warn_of_empty_cells
from gisnoise._read.traffic.vehicle_types import VehicleTypes
from gisnoise.equations.traffic import hourly_flows, vehicles_by_number, vehicles_by_pcu
from gisnoise.errors import InputError
from gisnoise.settings.layers import TrafficSettings

_SHARE_TOLERANCE = 0.005
_PER_CENT = {"%": 0.01}


@dataclass(frozen=True)
class Flows:
    """Hourly flows [veh/h] of shape (rows, classes), with NaN in empty rows.

    A daily forecast gives `night` as well, and then `hourly` holds the day's. `is_plain` says that the
    columns held these very numbers.
    """

    hourly: Floats
    night: Floats | None = None
    is_plain: bool = False


def read_flows(
    table: pd.DataFrame,
    headers: Headers,
    qualifiers: Qualifiers,
    settings: TrafficSettings,
    types: VehicleTypes,
    rows: Rows,
    inventory: FileInventory,
    diagnostics: Diagnostics,
) -> Flows:
    """Read the flows of a traffic table, or of a roads layer, in whatever unit each row states."""
    units = [unit if unit.name else headers.table_unit for unit in qualifiers.units or ()]
    hourly, night = np.full((2, len(table), len(VEHICLE_CLASSES)), np.nan)
    readers = []
    for unit in dict.fromkeys(units or [headers.table_unit]):
        own = np.array([each == unit for each in units]) if units else np.ones(len(table), bool)
        minutes = None if qualifiers.minutes is None else qualifiers.minutes[own]
        own_rows = replace(rows, labels=rows.labels[own])
        reader = FlowReader(table[own], replace(headers, table_unit=unit), settings, types, own_rows, minutes)
        flow = reader.by_class(diagnostics)
        if reader.is_daily and "period" in headers.columns:
            message = Message(
                '{place} has daily traffic, but also a column "{column}". Remove it: day_share divides the '
                "day. Or give vehicles per hour for each period.",
                place=rows.place,
                column=headers.columns["period"],
            )
            raise InputError(message)
        hourly[own], night[own] = reader.by_period(flow) if reader.is_daily else (flow, flow)
        reader.record(inventory)
        readers.append(reader)
    for column, meaning in qualifiers.columns.items():
        inventory.use("column", column, meaning)
    if len({reader.is_daily for reader in readers}) > 1:
        raise InputError(
            Message("{place} mixes hourly and daily flows. Give all classes in one unit.", place=rows.place)
        )
    if not readers[0].is_daily:
        _refuse_day_share(settings, headers, rows)
    return Flows(hourly, night if readers[0].is_daily else None, all(reader.is_plain for reader in readers))


def _refuse_day_share(settings: TrafficSettings, headers: Headers, rows: Rows) -> None:
    if settings.day_share is not None or ("day_share" in headers.columns and rows.kind == "row"):
        raise InputError(
            Message(
                "day_share is given, but the flows of {place} are read as hourly. If they are daily, set "
                'unit = "pcu/d" or "veh/d" under [traffic]. If they are hourly, remove day_share.',
                place=rows.place,
            )
        )


class FlowReader:
    """A reader for rows of one unit. `is_daily` is true for a daily forecast and false for hourly flows.

    `minutes` is each row's counting time, which applies to flows whose unit has no time.
    """

    def __init__(
        self,
        table: pd.DataFrame,
        headers: Headers,
        settings: TrafficSettings,
        types: VehicleTypes,
        rows: Rows,
        minutes: Floats | None = None,
    ) -> None:
        self.minutes = minutes
        self.table, self.headers, self.settings, self.types, self.rows = table, headers, settings, types, rows
        self.counts = {name: column for name, column in headers.columns.items() if name in types.classes}
        self.shares = dict(headers.shares)
        self.amount = next((name for name in AMOUNTS if name in headers.columns), None)
        self._separate_counts_and_shares()
        measured = list(self.counts) or [name for name in [self.amount] if name]
        if not measured:
            raise InputError(
                Message(
                    "{place} has no flows. It needs the columns small, medium and large in vehicles per "
                    "hour, or pcu for a daily forecast, but has: {names}.",
                    place=rows.place,
                    names=", ".join(table.columns),
                )
            )
        times = {self._unit(name)[-1] for name in measured}
        if len(times) > 1:
            raise InputError(
                Message(
                    "{place} mixes hourly and daily flows. Give all classes in one unit.", place=rows.place
                )
            )
        self.is_daily, self._measured = times == {"d"}, measured

    @property
    def is_plain(self) -> bool:
        """Return whether the columns hold vehicles per hour, with nothing to convert or to split."""
        is_split = not self.counts and bool(self.shares or self.types.mix)
        return not is_split and all(
            self._unit(name) == "veh/h" and np.all(self._factor(name) == 1) for name in self._measured
        )

    def record(self, inventory: FileInventory) -> None:
        """Record the columns and the units that were read."""
        for name, column in self.shares.items():
            if name in self.counts:
                inventory.skip("column", column)
            else:
                inventory.use("column", column, f"{name} (%)")
        for name, column in self.headers.columns.items():
            if name in self._measured or (
                self._checks_sum(name) if name in AMOUNTS else name == "day_share" and self.is_daily
            ):
                inventory.use("column", column, name)
            elif name in AMOUNTS:  # The same traffic in another unit.
                inventory.skip("column", column)
        for name in self._measured:
            factor = self.headers.factor(name)
            inventory.use("unit", self._unit(name), "" if factor == 1 else f"× {factor:g}")

    def _checks_sum(self, name: str) -> bool:
        return {self._unit(each) for each in self.counts} == {self._unit(name)} and "veh" in self._unit(name)

    def _factor(self, name: str) -> Floats | float:
        has_time = "/" in self.headers.unit(name) or says_hourly(self.headers.columns[name])
        if self.minutes is None or has_time or self._unit(name).endswith("d"):
            return self.headers.factor(name)
        return np.where(np.isnan(self.minutes), 1.0, 60 / self.minutes)

    def _has_per_cent(self, column: str) -> NDArray[np.bool_]:
        if pd.api.types.is_numeric_dtype(self.table[column]):
            return np.zeros(len(self.table), bool)
        return np.array(["%" in str(cell) or "％" in str(cell) for cell in self.table[column]], bool)

    def _separate_counts_and_shares(self) -> None:
        """Decide whether the columns of vehicle types beside a daily total are flows or the vehicle mix."""
        if not self.counts or self.amount is None:
            return
        has_percentages = any(self._has_per_cent(column).any() for column in self.counts.values())
        if self._unit(self.amount).endswith("d") or has_percentages:
            have_units = any(
                "/" in self.headers.own_unit(name) or says_daily(c) for name, c in self.counts.items()
            )
            sums = np.nansum([self._numbers(column, _PER_CENT) for column in self.counts.values()], axis=0)
            look_like_shares = (np.isclose(sums, 1, rtol=0.02) | np.isclose(sums, 100, rtol=0.02)).all()
            are_hourly = "period" in self.headers.columns and not look_like_shares
            if has_percentages or not (have_units or are_hourly or self.shares):
                are_parts = self._unit(self.amount) == "veh/d" and not (has_percentages or look_like_shares)
                if are_parts and np.allclose(sums, self._vehicles(self.amount), rtol=0.01):
                    self.headers = replace(
                        self.headers, table_unit=FlowUnit("veh/d", self.headers.table_unit.factor)
                    )
                else:
                    self.shares, self.counts = self.counts | self.shares, {}

    def _unit(self, name: str) -> str:
        stated = self.headers.unit(name)
        column = self.headers.columns[name]
        in_pcu = name == "pcu" or stated.startswith("pcu") or re.search("pcu|当量", column.casefold())
        counted = "pcu" if in_pcu else "veh"
        has_own_unit = "/" in self.headers.own_unit(name) or (name == "pcu" and self.settings.unit)
        is_daily = name in ("pcu", "daily") or (says_daily(column) and not self.settings.unit)
        if is_daily and not has_own_unit:
            return f"{counted}/d"
        if stated.endswith(("/h", "/d")):
            return counted + stated[-2:]
        return f"{counted}/d" if name in ("pcu", "daily") else f"{counted}/h"

    def _numbers(self, column: str, units: dict[str, float]) -> Floats:
        return self.rows.numbers(self.table[column], units)

    def _vehicles(self, name: str) -> Floats:
        unit = self._unit(name)
        units = {**(FLOW_UNITS if unit == "veh/h" else {}), unit: 1.0}
        return self._numbers(self.headers.columns[name], units) * self._factor(name)

    def by_class(self, diagnostics: Diagnostics) -> Floats:
        """Return flows of shape (rows, classes) [veh/h, or veh/d if `is_daily`], with NaN in empty rows."""
        if self.counts:
            if self.settings.mix:
                raise InputError(
                    Message(
                        "{place} gives each class's flow, so remove `mix` from [traffic].",
                        place=self.rows.place,
                    )
                )
            return self._from_counts(diagnostics)
        assert self.amount is not None
        amount, in_pcu = self._vehicles(self.amount), self._unit(self.amount).startswith("pcu")
        if not (self.shares or self.types.mix or in_pcu or self.is_daily):
            diagnostics.warn(
                Message(
                    '{place} gives only "{column}", which is read as small vehicles per hour. Add the '
                    "columns medium and large, or `mix` under [traffic].",
                    place=self.rows.place,
                    column=self.headers.columns[self.amount],
                ),
                layer="traffic",
            )
            return class_flows({"total": amount}, self.rows, diagnostics)
        if self.shares and not in_pcu and all(self.types.classes[name] != "small" for name in self.shares):
            return self._from_heavy_shares(amount, diagnostics)
        names, shares = self._mix(amount)
        if in_pcu or self.settings.mix_by == "pcu":
            factors = np.array([self.types.factor(name) for name in names])
            convert = vehicles_by_pcu if self.settings.mix_by == "pcu" else vehicles_by_number
            vehicles = convert(np.ones(len(amount)), shares, factors)
            shares = vehicles if in_pcu else vehicles / vehicles.sum(axis=1, keepdims=True)
        by_type = dict(zip(names, (amount[:, None] * shares).T, strict=True))
        return class_flows(self.types.merge(by_type), self.rows, diagnostics)

    def _from_counts(self, diagnostics: Diagnostics) -> Floats:
        for column in (column for column in self.counts.values() if holds_shares(self.table, column)):
            message = Message(
                '{place}: "{column}" is named like a share, but there is no total flow, so it is read as a '
                "number of vehicles. If it is a share, name the total flow as `total` in `columns`.",
                place=self.rows.place,
                column=column,
            )
            diagnostics.warn(message, layer="traffic")
        by_type = {
            name: self._vehicles(name) / (self.types.factor(name) if "pcu" in self._unit(name) else 1.0)
            for name in self.counts
        }
        if len(set(map(self.types.classes.get, by_type))) < len(by_type):
            warn_of_empty_cells(by_type, self.rows, diagnostics)
        given = self.types.merge(by_type)
        for name in AMOUNTS:
            if name in self.headers.columns and self._checks_sum(name):
                given["total"] = self._vehicles(name)
        if shares := [name for name in self.shares if self.types.classes[name] not in given]:
            if "total" not in given:
                message = Message(
                    '{place}: "{column}" is a share, but the total flow is missing. Add the column total, '
                    "or give each class's flow.",
                    place=self.rows.place,
                    column=self.shares[shares[0]],
                )
                raise InputError(message)
            given |= self.types.merge({name: given["total"] * self._share(name) for name in shares})
        if self.amount and "small" not in given and "total" not in given:
            raise InputError(
                Message(
                    '{place}: small vehicles cannot be calculated from "{column}", which has another unit. '
                    "Add the column small.",
                    place=self.rows.place,
                    column=self.headers.columns[self.amount],
                )
            )
        return class_flows(given, self.rows, diagnostics)

    def _share(self, name: str) -> Floats:
        """Return a type's share as a fraction."""
        column = self.shares[name]
        share, is_bare = self._numbers(column, _PER_CENT), ~self._has_per_cent(column)
        says_per_cent = bool(re.search("%|pct|perc|百分", plain_text(column).casefold()))
        return np.where(is_bare & (says_per_cent or (share[is_bare] > 1).any()), share / 100, share)

    def _from_heavy_shares(self, total: Floats, diagnostics: Diagnostics) -> Floats:
        """Split a total by the shares of the larger types. The rest are small vehicles."""
        shares = {name: self._share(name) for name in self.shares}
        self.rows.refuse(
            np.nansum(list(shares.values()), axis=0) > 1 + _SHARE_TOLERANCE,
            Message(
                "the shares of {names} add up to more than 100 %. Correct them. (If they are flows, put "
                "their unit in the headers: veh/d or veh/h.)",
                names=", ".join(self.shares.values()),
            ),
        )
        by_class = self.types.merge({name: total * share for name, share in shares.items()})
        return class_flows(by_class | {"total": total}, self.rows, diagnostics)

    def _mix(self, amount: Floats) -> tuple[list[str], Floats]:
        """Return the types and their shares as fractions: a row's own, else those of the project file."""
        names = list(dict.fromkeys([*self.shares, *self.types.mix]))
        stated = np.array([self.types.mix.get(name, 0.0) for name in names])
        if self.types.mix and not _adds_up(stated.sum()):
            raise InputError(
                Message(
                    "[traffic] mix: the shares add up to {total:g}. They must add up to 100, or to 1.",
                    total=stated.sum(),
                )
            )
        blank = np.full(len(amount), np.nan)
        own = [
            self._numbers(self.shares[name], _PER_CENT) if name in self.shares else blank for name in names
        ]
        shares = np.array(own).reshape(len(names), len(amount)).T
        has_own = np.count_nonzero(~np.isnan(shares), axis=1) > 0
        self.rows.refuse(
            ~has_own & (amount > 0) & (not self.types.mix),
            Message(
                "the vehicle mix is missing. Give shares in the columns car, medium, large and articulated, "
                "or under [traffic]: mix = {{ car = 70, medium = 20, large = 10 }}."
            ),
        )
        if not names:
            return ["small"], np.ones((len(amount), 1))
        shares = np.where(has_own[:, None], np.nan_to_num(shares), stated)
        sums = shares.sum(axis=1)
        wrong = ~_adds_up(sums) & (amount > 0)
        if wrong.any():
            first = sums[wrong][0]
            self.rows.refuse(
                wrong,
                Message(
                    "the shares of {names} add up to {total:g} %. They must add up to 100 %. (If they are "
                    "flows, put their unit in the headers: veh/d or veh/h.)",
                    names=", ".join(self.shares.values()),
                    total=first * 100 if first < 2 else first,
                ),
            )
        shares[sums == 0] = 1.0
        return names, shares / shares.sum(axis=1, keepdims=True)

    def by_period(self, daily: Floats) -> tuple[Floats, Floats]:
        """Convert daily flows [veh/d] to hourly flows by day and by night [veh/h]."""
        share = np.full(len(daily), self.settings.day_share or np.nan)
        if "day_share" in self.headers.columns:
            share = first_not_nan([self._numbers(self.headers.columns["day_share"], _PER_CENT), share])
        self.rows.refuse(
            np.isnan(share) & ~np.isnan(daily[:, 0]),
            Message(
                "daily traffic needs the share that passes from 06:00 to 22:00. Give it in a column "
                "day_share, or under [traffic], such as day_share = 0.9."
            ),
        )
        self.rows.refuse(
            (share == 0) | ((share > 1) & (share < 30)) | (share > 100),
            Message(
                "day_share is not a share of the daily traffic. Give it like 0.9 or 90; a ratio of 4:1 is "
                "0.8."
            ),
        )
        return hourly_flows(daily, np.where(share > 1, share / 100, share)[:, None])


def _adds_up(total: Floats) -> NDArray[np.bool_]:
    return np.isclose(total, 1, rtol=_SHARE_TOLERANCE) | np.isclose(total, 100, rtol=_SHARE_TOLERANCE)
