"""Reading traffic from the roads' own columns, or from `[roads] defaults`."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from gisnoise._common.arrays import Floats
from gisnoise._common.diagnostics import Diagnostics, SilentDiagnostics, first_few
from gisnoise._common.i18n import Message
from gisnoise._common.inventory import FileInventory
from gisnoise._read.tables.columns import (
    check_explicit_names,
    find_misspelt_columns,
    match_columns,
)
from gisnoise._read.tables.numbers import is_blank, parse_numbers
from gisnoise._read.tables.unused import ignored_columns
from gisnoise._read.traffic.assign import in_tunnel
from gisnoise._read.traffic.flows import Flows, read_flows
from gisnoise._read.traffic.headers import AMOUNTS, Headers, find_shares, separate_shares
from gisnoise._read.traffic.model import VEHICLE_CLASSES, Scenario, Traffic
from gisnoise._read.traffic.names import (
    FLOW_KEYS,
    LAYER_TRAFFIC_KEYS,
    POWER_KEYS,
    ROAD_TRAFFIC_KEYS,
    SPEED_KEYS,
    FlowUnit,
    period_within,
    read_period,
    read_year,
    refuse_unsupported_units,
    says_daily,
    warn_of_partial_flows,
)
from gisnoise._read.traffic.pairs import is_one_way
from gisnoise._read.traffic.qualifiers import read_qualifiers
from gisnoise._read.traffic.values import (
    FLOW_UNITS,
    Rows,
    check_speeds,
    class_flows,
    class_speeds,
    first_not_nan,
    read_speeds,
)
from gisnoise._read.traffic.vehicle_types import VehicleTypes, likely_class, read_types
from gisnoise.equations.limits import limit_period
from gisnoise.errors import InputError
from gisnoise.settings.layers import RoadSettings, ScenarioSettings, TrafficSettings

# Words in the name of a column that counts vehicles.
_VEHICLES = re.compile(
    r"(?<![a-z])(?:small|medium|large|heavy|cars?|trucks?|lorry|lorries|hgvs?|hv)(?![a-z])|[货客卡汽型轮]车",
    re.IGNORECASE,
)


class RoadColumns:
    """A reader for the flows and speeds in a roads layer."""

    def __init__(
        self,
        settings: RoadSettings,
        attributes: pd.DataFrame,
        roads: pd.DataFrame,
        power: Floats | None,
        inventory: FileInventory,
        diagnostics: Diagnostics,
    ) -> None:
        self.diagnostics = diagnostics
        self.settings, self.roads, self.power, self.inventory = settings, roads, power, inventory
        self.attributes = attributes.drop(columns="geometry", errors="ignore").rename(columns=str)
        files = settings.file if isinstance(settings.file, list) else [settings.file]
        place = first_few(file for file in files if file) or Message("The roads layer")
        self.rows = Rows(place, pd.Index(roads["feature"]), "feature")

    def has_power(self, scenario: int) -> NDArray[np.bool_]:
        """Return which features state a sound power in a scenario, and so need no traffic."""
        if self.power is None:
            return np.zeros(len(self.roads), bool)
        return np.asarray(self.power[:, scenario].any(axis=1))

    def power_without_traffic(
        self, has_traffic: NDArray[np.bool_], diagnostics: Diagnostics
    ) -> Floats | None:
        """Return `Traffic.power`. Traffic wins wherever `has_traffic`, of shape (features, scenarios)."""
        if self.power is None:
            return None
        if (both := (has_traffic & self.power.any(axis=2)).any(axis=1)).any():
            message = Message(
                "{place}: both traffic and a sound power are given, and the traffic is used. To use the "
                "power, give these roads no flows at all: no 0, no default and no row with *.",
                place=self.rows.name(both),
            )
            diagnostics.warn(message, layer="roads")
        power = self.power * ~has_traffic[..., None]
        return power if power.any() else None

    def speeds(self) -> Floats:
        """Return speeds [km/h] of shape (features, classes): from the columns, else defaults, else NaN."""
        defaults = {name: self._default(name) for name in SPEED_KEYS if name in self.settings.defaults}
        return first_not_nan([self._speeds(self._own(SPEED_KEYS)), class_speeds(defaults, len(self.roads))])

    def traffic(self, scenarios: Mapping[str, ScenarioSettings], study: TrafficSettings) -> Traffic:
        """Return the traffic of each of `scenarios`. Without any, the roads' own columns make ``day``.

        Daily traffic makes ``night`` as well. `study` holds the unit, the mix and the daytime share.
        """
        diagnostics, types = self.diagnostics, read_types(study, self.attributes.columns)
        has_scenarios, scenarios = bool(scenarios), scenarios or {"day": ScenarioSettings()}
        flows, speeds, used = [], [], set()
        common_speeds = self.speeds()
        for index, (name, settings) in enumerate(scenarios.items()):
            check_explicit_names(
                settings.columns,
                (*LAYER_TRAFFIC_KEYS, *POWER_KEYS, *types.own),
                f"[scenarios.{name}] columns",
            )
            place = self.rows.place
            if settings.columns:
                place = Message("[scenarios.{name}]: {place}", name=name, place=place)
            rows = Rows(place, self.rows.labels, "feature")
            named = match_columns(self.attributes.columns, settings.columns, settings.columns, place)
            columns = {key: named[key] for key in named if key in types.classes or key in AMOUNTS}
            if not columns and named.keys().isdisjoint(POWER_KEYS):
                columns = self._own_flows(types)
            used |= set(columns.values())
            if day_share := named.get("day_share"):
                columns["day_share"] = day_share
            read = self._flows(columns, study, types, rows, self.has_power(index))
            at_night = limit_period(_make_scenario(name, settings).period) == "night"
            flows.append(read.night if at_night and read.night is not None else read.hourly)
            speeds.append(first_not_nan([self._speeds(named), common_speeds]))
            check_speeds(np.where(in_tunnel(self.roads)[:, None], 0.0, flows[-1]), speeds[-1], rows)
        if unused := [column for column in self._own(FLOW_KEYS).values() if column not in used]:
            for column in unused:
                self.inventory.warned("column", column)
            diagnostics.warn(
                Message(
                    "{place}: no scenario uses {names}. A vehicle class that is not in a scenario's "
                    "`columns` has no traffic.",
                    place=self.rows.place,
                    names=first_few(unused),
                ),
                layer="roads",
            )
        if not has_scenarios:
            self._warn_of_unread_vehicles(diagnostics)
            if read.night is not None:
                scenarios = {**scenarios, "night": ScenarioSettings()}
                flows, speeds = [*flows, read.night], speeds * 2
        described = tuple(_make_scenario(name, settings) for name, settings in scenarios.items())
        flow = np.stack(flows, axis=1)
        power = self.power_without_traffic(~np.isnan(flow[..., 0]), diagnostics)
        return Traffic(described, np.nan_to_num(flow), np.stack(speeds, axis=1), power=power)

    def has_default_flows(self, scenarios: Mapping[str, ScenarioSettings]) -> NDArray[np.bool_]:
        """Return which features have no flow of their own."""
        named = {
            n: c
            for each in scenarios.values()
            for n, c in each.columns.items()
            if n in (*FLOW_KEYS, *AMOUNTS)
        }
        columns = match_columns(self.attributes.columns, named, named, self.rows.place) | self._own(FLOW_KEYS)
        columns = columns or self._daily_columns()
        blank = [np.asarray(is_blank(self.attributes[column])) for column in columns.values()]
        return np.logical_and.reduce([np.ones(len(self.roads), bool), *blank])

    def _warn_of_unread_vehicles(self, diagnostics: Diagnostics) -> None:
        read = {*self._own(ROAD_TRAFFIC_KEYS).values(), *self.settings.columns.values()}
        read.update(
            self.inventory.names("column", "used"),
            ignored_columns(self.attributes.columns, self.settings.ignore),
        )
        unmatched = [c for c in self.attributes.columns if c not in read and _VEHICLES.search(c)]
        if unread := [column for column in unmatched if self._has_numbers(column)]:
            for column in unread:
                self.inventory.warned("column", column)
            diagnostics.warn(
                Message(
                    "{place}: {names} is not read. If it is traffic, name it under [roads], as in columns = "
                    '{{ {vehicle} = "{example}" }}, or in a [scenarios] table.',
                    place=self.rows.place,
                    names=first_few(unread),
                    example=unread[0],
                    vehicle=likely_class(unread[0]),
                ),
                layer="roads",
            )

    def _own(self, keys: Sequence[str]) -> dict[str, str]:
        explicit = self.settings.columns
        taken = {column for name, column in explicit.items() if name not in keys}
        free = [c for c in self.attributes.columns if c not in taken or c in map(explicit.get, keys)]
        found = match_columns(free, keys, explicit, self.rows.place)
        # OpenStreetMap's `bus` and `motorcycle` say yes or no.
        tags = ("bus", "motorcycle")
        return {n: c for n, c in found.items() if n not in tags or n in explicit or self._has_numbers(c)}

    def _daily_columns(self) -> dict[str, str]:
        """Return the columns of a daily forecast. Beside default flows, they count only if they are named."""
        has_defaults = not self.settings.defaults.keys().isdisjoint(FLOW_KEYS)
        return self._own(
            [name for name in ("pcu", "daily") if not has_defaults or name in self.settings.columns]
        )

    def _own_flows(self, types: VehicleTypes) -> dict[str, str]:
        found = self._own(ROAD_TRAFFIC_KEYS)
        if found.keys().isdisjoint(FLOW_KEYS) or self.settings.columns.keys() & {"pcu", "daily"}:
            found |= self._daily_columns()
        taken = {
            *found.values(),
            *self.settings.columns.values(),
            *ignored_columns(self.attributes.columns, self.settings.ignore),
        }
        free = [column for column in self.attributes.columns if column not in taken]
        if not found.keys().isdisjoint(AMOUNTS):
            shares = find_shares(self.attributes, free, types)
            found |= {
                n: c
                for n, c in shares.items()
                if n not in {*found, *self.settings.columns} and self._has_numbers(c)
            }
        if not found.keys().isdisjoint((*FLOW_KEYS, *AMOUNTS)):
            further = self._own([name for name in (*types.own, "articulated") if name not in found])
            found |= {
                n: c
                for n, c in further.items()
                if (c in free or n in self.settings.columns) and self._has_numbers(c)
            }
        missing = [
            name for name in ROAD_TRAFFIC_KEYS if name not in found and name not in self.settings.columns
        ]
        unmatched = [c for c in self.attributes.columns if c in free and c not in found.values()]
        for name, column in find_misspelt_columns(unmatched, missing).items():
            if self._has_numbers(column) and not column.casefold().startswith("max"):
                raise InputError(
                    Message(
                        '{place}: the column "{column}" looks like `{name}`. If it is, write columns = {{ '
                        '{name} = "{column}" }} under [roads]; if not, {name} = "" there.',
                        place=self.rows.place,
                        column=column,
                        name=name,
                    )
                )
        return {name: column for name, column in found.items() if name not in SPEED_KEYS}

    def _has_numbers(self, column: str) -> bool:
        return bool(parse_numbers(self.attributes[column]).notna().any())

    def _default(self, name: str) -> Floats:
        value = self.settings.defaults.get(name, "")
        cell = pd.Series([str(value) if isinstance(value, bool) else value], name=name)
        rows = Rows("[roads] defaults", pd.Index([name]), "key")
        return np.repeat(
            rows.speeds(cell) if name in SPEED_KEYS else rows.numbers(cell, FLOW_UNITS), len(self.roads)
        )

    def _speeds(self, columns: Mapping[str, str]) -> Floats:
        given = {
            name: read_speeds(self.attributes, column, name, self.rows, self.inventory, self.diagnostics)
            for name, column in columns.items()
            if name in SPEED_KEYS
        }
        return class_speeds(given, len(self.roads))

    def _flows(
        self,
        columns: dict[str, str],
        study: TrafficSettings,
        types: VehicleTypes,
        rows: Rows,
        has_power: NDArray[np.bool_],
    ) -> Flows:
        """Return the flows of one scenario, with NaN where a feature needs none."""
        defaults = {name: self._default(name) for name in FLOW_KEYS if name in self.settings.defaults}
        if not (columns or defaults) and has_power.any():
            problem = Message("neither a sound power nor traffic is given. Fill in one of them.")
            rows.refuse(~has_power & ~in_tunnel(self.roads), problem)
            return Flows(np.full((len(self.roads), len(VEHICLE_CLASSES)), np.nan))
        if not (columns or defaults):
            raise InputError(
                Message(
                    "{place} has no traffic. Add a [traffic] table, or name the layer's flows, as in "
                    'columns = {{ small = "CARS", large = "LORRIES" }}, or assume some: defaults = {{ small '
                    "= 300 }}.",
                    place=rows.place,
                )
            )
        if not columns:
            return Flows(class_flows(defaults, rows, self.diagnostics))
        flows = self._read(columns, study, types, rows, defaults)
        rows.refuse(
            np.isnan(flows.hourly).all(axis=1) & ~in_tunnel(self.roads) & ~has_power,
            Message(
                "no flow is given in {names}. Fill it in, with 0 for no traffic, or set defaults = {{ small "
                "= 0 }} under [roads].",
                names=first_few(columns.values()),
            ),
        )
        return flows

    def _read(
        self,
        columns: dict[str, str],
        study: TrafficSettings,
        types: VehicleTypes,
        rows: Rows,
        defaults: dict[str, Floats],
    ) -> Flows:
        """Read the columns as those of a traffic table, and fill the gaps from `defaults` [veh/h]."""
        refuse_unsupported_units(columns.values(), rows.place)
        if not is_one_way(self.roads).all():
            warn_of_partial_flows(columns.values(), rows.place, self.diagnostics)
        ignored = ignored_columns(self.attributes.columns, self.settings.ignore)
        free = [column for column in self.attributes.columns if column not in (*columns.values(), *ignored)]
        qualifiers = read_qualifiers(self.attributes, free, rows)
        headers = Headers(self._own(["day_share"]) | columns, {}, [], FlowUnit(study.unit or ""))
        headers = separate_shares(self.attributes, headers, types)
        if any(says_daily(column) or name in ("pcu", "daily") for name, column in columns.items()):
            amount = next(columns[name] for name in (*AMOUNTS, *columns) if name in columns)
            rows = replace(rows, place=Message('{place}, column "{column}"', place=rows.place, column=amount))
        table = self.attributes[
            list(dict.fromkeys(headers.columns.values()) | dict.fromkeys(columns.values()))
        ]
        arguments = (table, headers, qualifiers, study, types, rows, self.inventory)
        if not defaults:
            return read_flows(*arguments, self.diagnostics)
        if (
            columns.keys() <= set(FLOW_KEYS)
            and not headers.shares
            and read_flows(*arguments, SilentDiagnostics()).is_plain
        ):
            given = dict(defaults)
            for name, column in columns.items():
                given[name] = first_not_nan([rows.numbers(table[column], FLOW_UNITS), self._default(name)])
            # A feature's own `total` or `small` wins over the other one's default.
            for own, other in (("total", "small"), ("small", "total")):
                if own in columns and other in given and other not in columns:
                    given[other] = np.where(is_blank(table[columns[own]]), given[other], np.nan)
            return Flows(class_flows(given, rows, self.diagnostics))
        flows, assumed = (
            read_flows(*arguments, self.diagnostics),
            class_flows(defaults, rows, self.diagnostics),
        )
        night = None if flows.night is None else first_not_nan([flows.night, assumed])
        return Flows(first_not_nan([flows.hourly, assumed]), night)


def _make_scenario(name: str, settings: ScenarioSettings) -> Scenario:
    """Return the scenario. A name such as ``2031_night`` gives the year and period if they are not stated."""
    period = read_period(settings.period) if settings.period else period_within(name) or "day"
    year = read_year(name) or ""
    return Scenario(name, period, settings.year or (int(year) if year.isdigit() else None))
