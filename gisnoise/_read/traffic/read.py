"""Reading the traffic of every road feature, from a table or from the roads' own columns."""

from contextlib import suppress
from dataclasses import replace

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from gisnoise._common.arrays import Floats, Shapes
from gisnoise._common.diagnostics import Diagnostics, SilentDiagnostics, first_messages
from gisnoise._common.i18n import Message
from gisnoise._common.inventory import FileInventory
from gisnoise._read.tables.units import SPEEDS
from gisnoise._read.traffic.assign import NO_RECORD, assign_records, in_tunnel
from gisnoise._read.traffic.attributes import RoadColumns
from gisnoise._read.traffic.model import VEHICLE_CLASSES, Traffic
from gisnoise._read.traffic.names import FLOW_KEYS, ROAD_VALUE_KEYS
from gisnoise._read.traffic.pairs import in_named_pair, in_one_way_pair, is_one_way
from gisnoise._read.traffic.records import Records
from gisnoise._read.traffic.sections import key_by_section, split_roads
from gisnoise._read.traffic.table import read_records
from gisnoise._read.traffic.values import check_speeds, first_not_nan, measure_traffic
from gisnoise.errors import InputError
from gisnoise.settings.layers import RoadSettings, TrafficSettings
from gisnoise.settings.project import Project

MAX_METRES_PER_SECOND = 37.0  # 133 km/h
_MIN_USUAL_SPEED = 20.0  # [km/h]
LANE_CAPACITY = 2200.0  # veh/h; a little above what an expressway lane carries at its best.


def read_traffic(
    project: Project,
    attributes: pd.DataFrame,
    roads: pd.DataFrame,
    diagnostics: Diagnostics,
    table: pd.DataFrame | None = None,
    power: Floats | None = None,
    inventory: FileInventory | None = None,
) -> Traffic:
    """Read the traffic that the project names, or else that of `table`.

    `attributes` has the user's own columns and `roads` ours, in the same order: ``road`` and ``feature``,
    and if known ``oneway``, ``structure``, ``lanes`` and the lines in metres. `power` is like
    `Traffic.power`, but may have one entry for all scenarios. It applies where no traffic is given.
    `inventory` learns which of the attributes are used.
    """
    columns = RoadColumns(
        project.roads or RoadSettings(), attributes, roads, power, inventory or FileInventory(), diagnostics
    )
    if not _has_table(project, table):
        traffic = columns.traffic(project.scenarios, project.traffic or TrafficSettings())
        measure_traffic(columns.inventory, traffic.flow, traffic.speed)
        _warn_of_doubled_defaults(roads, columns.has_default_flows(project.scenarios), traffic, diagnostics)
    elif project.scenarios:
        raise InputError(Message("A traffic table and [scenarios] both give the traffic. Keep one of them."))
    else:
        traffic = _from_table(project.traffic or TrafficSettings(), table, columns, diagnostics)
    _warn_of_implausible_flows(traffic, roads, diagnostics)
    stated = (
        unit for file in (columns.inventory, *diagnostics.inventory) for unit in file.names("unit", "used")
    )
    if SPEEDS.keys().isdisjoint(stated):
        _warn_of_metres_per_second(traffic, roads, traffic.table or columns.rows.place, diagnostics)
    speed = np.where(traffic.speed > 0, traffic.speed, np.nan)
    for vehicle, moves_with in (("bus", "large"), ("motorcycle", "small")):
        own, other = VEHICLE_CLASSES.index(vehicle), VEHICLE_CLASSES.index(moves_with)
        speed[..., own] = first_not_nan([speed[..., own], speed[..., other]])
    return replace(traffic, speed=speed)


def _has_table(project: Project, table: pd.DataFrame | None) -> bool:
    """Return whether there is a traffic table. Without a file, [traffic] may describe the roads' columns."""
    settings = project.traffic
    if table is not None or settings is None:
        return table is not None
    return settings.file is not None or not (
        settings.unit or settings.mix or settings.day_share or settings.classes or settings.factors
    )


def traffic_sections(
    project: Project, attributes: pd.DataFrame, roads: pd.DataFrame, table: pd.DataFrame | None
) -> tuple[NDArray[np.intp], Shapes] | None:
    """Return what `split_roads` does, or None unless the table goes by chainage.

    Errors in the table are left to `read_traffic`.
    """
    with suppress(InputError):
        if _has_table(project, table):
            records = read_records(
                project.traffic or TrafficSettings(), table, attributes, roads, SilentDiagnostics()
            )
            if not np.isnan(records.ranges).all():
                return split_roads(records, roads, project.roads or RoadSettings())
    return None


def road_values(
    project: Project, attributes: pd.DataFrame, roads: pd.DataFrame, table: pd.DataFrame | None = None
) -> pd.DataFrame:
    """Return the ``lanes`` and ``design_speed`` [km/h] that the traffic table gives each feature, or NaN.

    Each line of a pair gets half the lanes, and is true in ``oneway``. Errors in the table are left to
    `read_traffic`.
    """
    values = pd.DataFrame(np.nan, index=roads.index, columns=list(ROAD_VALUE_KEYS)).assign(oneway=False)
    if not _has_table(project, table):
        return values
    settings, silent = project.traffic or TrafficSettings(), SilentDiagnostics()
    with suppress(InputError):
        records = read_records(settings, table, attributes, roads, silent)
        records = key_by_section(records, roads, project.roads or RoadSettings(), silent)
        if records.road_values or settings.pairs == "find":
            # As if all were tunnels: what lacks a row simply gets no value.
            _, chosen = assign_records(records, roads.assign(structure="tunnel"), silent, is_subset=True)
            for name, column in records.road_values.items():
                values[name] = np.fmax.reduce(np.append(column, np.nan)[chosen], axis=1)
            halved = _shares_flow(settings, roads, chosen)
            values["lanes"] = np.where(halved, np.ceil(values["lanes"] / 2), values["lanes"])
            values["oneway"] = halved
    return values


def _from_table(
    settings: TrafficSettings, table: pd.DataFrame | None, columns: RoadColumns, diagnostics: Diagnostics
) -> Traffic:
    roads = columns.roads
    records = read_records(settings, table, columns.attributes, roads, diagnostics)
    records = key_by_section(records, roads, columns.settings, diagnostics)
    for attribute in records.road_keys.attributes:
        columns.inventory.use("column", attribute, "key")
    is_subset = bool(getattr(columns.settings, "where", None))
    scenarios, chosen = assign_records(
        records, roads, diagnostics, is_subset=is_subset, has_power=columns.has_power(0)
    )
    found = (chosen != NO_RECORD)[..., None]
    flow = np.where(found, records.flow[chosen], 0.0)
    speed = first_not_nan([np.where(found, records.speed[chosen], np.nan), columns.speeds()[:, None]])
    check_speeds(flow.reshape(len(roads), -1), speed.reshape(len(roads), -1), columns.rows)

    is_one_direction = np.array([*map(bool, records.directions), False])[chosen]
    if is_one_direction.any() and settings.pairs != "each":
        flow[_lack_other_direction(records, roads, chosen, is_one_direction, diagnostics)] *= 2
    halved = _shares_flow(settings, roads, chosen) & ~is_one_direction.all(axis=1)
    if halved.any():
        flow[halved[:, None] & ~is_one_direction] /= 2
        names = _road_names(roads, halved)
        diagnostics.warn(
            Message(
                "{count} one-way lines run in pairs that share a row of {place}, so each carries half its "
                'flow: {names}. If the flows are per direction, set pairs = "each" under [traffic].',
                count=halved.sum(),
                place=records.rows.place,
                names=names,
            ),
            layer="roads",
            geometries=roads["geometry"][halved],
        )
    if settings.pairs == "share" and not is_one_direction.all():
        _warn_of_unmarked_pairs(roads, chosen, diagnostics)
    if ignored := [
        name for name in FLOW_KEYS if columns.settings.columns.get(name) or name in columns.settings.defaults
    ]:
        diagnostics.warn(
            Message(
                "The flows come from {place}, so {names} under [roads] is not used.",
                place=records.rows.place,
                names=", ".join(ignored),
            ),
            layer="traffic",
        )
    table_rows = np.append(records.rows.labels.to_numpy(np.intp), 0)[chosen]
    power = columns.power_without_traffic(chosen != NO_RECORD, diagnostics)
    stated_level = np.where(found, records.stated_level[chosen], np.nan)
    return Traffic(scenarios, flow, speed, records.rows.place, table_rows, power, stated_level)


def _lack_other_direction(
    records: Records,
    roads: pd.DataFrame,
    chosen: NDArray[np.intp],
    is_one_direction: NDArray[np.bool_],
    diagnostics: Diagnostics,
) -> NDArray[np.bool_]:
    """Return where a line that stands for both directions has the flow of only one, and warn of that."""
    lacking = is_one_direction & ~(is_one_way(roads) | in_named_pair(roads, chosen[:, 0]))[:, None]
    if lacking.any():
        message = Message(
            '{place} gives the flow of one direction ("{source}"), so it is doubled to give both directions '
            'of {names}. If each line is one direction, mark it in the column oneway, or set pairs = "each" '
            "under [traffic].",
            place=records.rows.place,
            source=records.direction_source,
            names=_road_names(roads, np.asarray(lacking.any(axis=1))),
        )
        diagnostics.warn(message, layer="traffic")
    return lacking


def _shares_flow(
    settings: TrafficSettings, roads: pd.DataFrame, chosen: NDArray[np.intp]
) -> NDArray[np.bool_]:
    """Return which lines are paired carriageways on one table row, which gives both directions together."""
    if settings.pairs == "each":
        return np.zeros(len(roads), bool)
    marked = in_one_way_pair(roads, chosen[:, 0])
    return marked | in_named_pair(roads, chosen[:, 0]) if settings.pairs == "find" else marked


def _warn_of_unmarked_pairs(roads: pd.DataFrame, chosen: NDArray[np.intp], diagnostics: Diagnostics) -> None:
    unmarked = in_named_pair(roads, chosen[:, 0]) & ~is_one_way(roads) & ~in_tunnel(roads)
    if unmarked.any():
        names = _road_names(roads, unmarked)
        diagnostics.warn(
            Message(
                "{count} lines run beside another of the same name, and each carries the whole flow: "
                "{names}. If they are the two carriageways of one road, that is 3 dB too much: set pairs = "
                '"find" under [traffic], or mark them in the column oneway.',
                count=unmarked.sum(),
                names=names,
            ),
            layer="roads",
            geometries=roads["geometry"][unmarked],
        )


def _warn_of_doubled_defaults(
    roads: pd.DataFrame, defaulted: NDArray[np.bool_], traffic: Traffic, diagnostics: Diagnostics
) -> None:
    assumed = defaulted & traffic.flow.any(axis=(1, 2))
    if (
        assumed.any()
        and (paired := in_one_way_pair(roads, np.where(assumed, -1, np.arange(len(roads))))).any()
    ):
        names = _road_names(roads, paired)
        diagnostics.warn(
            Message(
                "{count} one-way lines run in pairs, and each carries the whole default flow: {names}. If "
                "that is meant for both directions, it is 3 dB too much: give it in a [traffic] table, with "
                "* as the road.",
                count=paired.sum(),
                names=names,
            ),
            layer="roads",
            geometries=roads["geometry"][paired],
        )


def _road_names(roads: pd.DataFrame, mask: NDArray[np.bool_]) -> Message:
    pairs = zip(roads["road"][mask], roads["feature"][mask], strict=True)
    return first_messages([name or Message("feature {feature}", feature=feature) for name, feature in pairs])


def _warn_of_metres_per_second(
    traffic: Traffic, roads: pd.DataFrame, place: Message | str, diagnostics: Diagnostics
) -> None:
    """Warn if all speeds are low, and are either too low for the roads or round numbers once converted."""
    speed = np.where((traffic.flow > 0) & (traffic.speed > 0), traffic.speed, np.nan)
    given = speed[~np.isnan(speed)]
    if not given.size or given.max() > MAX_METRES_PER_SECOND:
        return
    design = roads["design_speed"].to_numpy(float) if "design_speed" in roads else np.nan
    ratio = np.fmax.reduce(speed, axis=(1, 2)) / design
    is_slow = np.isfinite(ratio).any() and np.nanmax(ratio) < 1.25 / 3.6
    is_round = (given % 1 > 0).any() and (np.abs((3.6 * given + 2.5) % 5 - 2.5) < 0.2).all()
    if is_slow or is_round or given.max() < _MIN_USUAL_SPEED:
        message = Message(
            "{place}: no speed is above {speed:g}, so they may be in m/s. They are read as km/h, which would "
            "make the levels far too low. State the unit in the column's name: speed (m/s) or speed (km/h).",
            place=place,
            speed=round(given.max(), 1),
        )
        diagnostics.warn(message, layer="traffic")


def _warn_of_implausible_flows(traffic: Traffic, roads: pd.DataFrame, diagnostics: Diagnostics) -> None:
    busiest = traffic.flow.sum(axis=2).max(axis=1)
    lanes = roads["lanes"].to_numpy(float) if "lanes" in roads else 2.0
    over = busiest > LANE_CAPACITY * lanes
    if over.any():
        names, flow = _road_names(roads, over), busiest[over].max()
        diagnostics.warn(
            Message(
                "Up to {flow:,.0f} vehicles an hour is more than the lanes of {names} can carry. Are these "
                "daily flows? Give vehicles per hour, or a daily forecast; otherwise check `lanes`.",
                flow=flow,
                names=names,
            ),
            layer="roads",
            geometries=roads["geometry"][over] if "geometry" in roads else (),
        )
    if len(roads) and not traffic.is_source.any():
        diagnostics.warn(Message("Every flow is 0, so the roads emit no noise."))
