"""The traffic of every road feature, from a table or from the roads' own columns."""

from contextlib import suppress
from dataclasses import replace

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from gisnoise._common.diagnostics import Diagnostics, SilentDiagnostics, first_few
from gisnoise._read.traffic.assign import NO_RECORD, assign_records, in_tunnel
from gisnoise._read.traffic.attributes import RoadColumns
from gisnoise._read.traffic.model import VEHICLE_CLASSES, Traffic
from gisnoise._read.traffic.names import FLOW_KEYS, ROAD_VALUE_KEYS
from gisnoise._read.traffic.pairs import in_named_pair, in_one_way_pair, is_one_way
from gisnoise._read.traffic.table import read_records
from gisnoise._read.traffic.values import check_speeds, first_given
from gisnoise.errors import InputError
from gisnoise.settings.layers import RoadSettings, TrafficSettings
from gisnoise.settings.project import Project

LANE_CAPACITY = 2200.0  # veh/h; a little above what an expressway lane carries at its best.


def read_traffic(
    project: Project,
    attributes: pd.DataFrame,
    roads: pd.DataFrame,
    diagnostics: Diagnostics,
    table: pd.DataFrame | None = None,
) -> Traffic:
    """Read the traffic that the project names, or else that of `table`.

    `attributes` has the user's own columns and `roads` ours, in the same order: ``road`` and ``feature``,
    and if known ``oneway``, ``structure``, ``lanes`` and the lines in metres.
    """
    columns = RoadColumns(project.roads or RoadSettings(), attributes, roads)
    if project.traffic is None and table is None:
        traffic = columns.traffic(project.scenarios, diagnostics)
        _warn_of_doubled_defaults(roads, columns.has_default_flows(project.scenarios), traffic, diagnostics)
    elif project.scenarios:
        raise InputError("A traffic table and [scenarios] both give the traffic. Keep one of them.")
    else:
        traffic = _from_table(project.traffic or TrafficSettings(), table, columns, diagnostics)
    _warn_of_implausible_flows(traffic, roads, diagnostics)
    speed = np.where(traffic.speed > 0, traffic.speed, np.nan)
    for vehicle, moves_with in (("bus", "large"), ("motorcycle", "small")):
        own, other = VEHICLE_CLASSES.index(vehicle), VEHICLE_CLASSES.index(moves_with)
        speed[..., own] = first_given([speed[..., own], speed[..., other]])
    return replace(traffic, speed=speed)


def road_values(
    project: Project, attributes: pd.DataFrame, roads: pd.DataFrame, table: pd.DataFrame | None = None
) -> pd.DataFrame:
    """The ``lanes`` and ``design_speed`` that the traffic table gives each feature; NaN where it gives none.

    Each line of a pair gets half the lanes, and is true in ``oneway``. Faults of the table are left to
    `read_traffic`.
    """
    values = pd.DataFrame(np.nan, index=roads.index, columns=list(ROAD_VALUE_KEYS)).assign(oneway=False)
    if project.traffic is None and table is None:
        return values
    settings, unheard = project.traffic or TrafficSettings(), SilentDiagnostics()
    with suppress(InputError):
        records = read_records(settings, table, attributes, roads, unheard)
        if records.road_values or settings.pairs == "find":
            # As if all were tunnels: what lacks a row simply gets no value.
            _, chosen = assign_records(records, roads.assign(structure="tunnel"), unheard, is_subset=True)
            for name, column in records.road_values.items():
                values[name] = np.fmax.reduce(np.append(column, np.nan)[chosen], axis=1)
            halved = _halved(settings, roads, chosen)
            values["lanes"] = np.where(halved, np.ceil(values["lanes"] / 2), values["lanes"])
            values["oneway"] = halved
    return values


def _from_table(
    settings: TrafficSettings, table: pd.DataFrame | None, columns: RoadColumns, diagnostics: Diagnostics
) -> Traffic:
    roads = columns.roads
    records = read_records(settings, table, columns.attributes, roads, diagnostics)
    is_subset = bool(getattr(columns.settings, "where", None))
    scenarios, chosen = assign_records(records, roads, diagnostics, is_subset=is_subset)
    found = (chosen != NO_RECORD)[..., None]
    flow = np.where(found, records.flow[chosen], 0.0)
    speed = first_given([np.where(found, records.speed[chosen], np.nan), columns.speeds()[:, None]])
    check_speeds(flow.reshape(len(roads), -1), speed.reshape(len(roads), -1), columns.rows)

    halved = _halved(settings, roads, chosen)
    if halved.any():
        flow[halved] /= 2
        names = first_few(_labels(roads, halved))
        diagnostics.warn(
            f"{halved.sum()} one-way lines run in pairs that share a row of {records.rows.place}, so "
            f'each carries half its flow: {names}. If the flows are per direction, set pairs = "each" under '
            "[traffic].",
            chinese=f"{halved.sum()} 条单向线为同一道路的上下行车道，"
            f"各按交通量表中双向车流量的一半计：{names}。",
            layer="roads",
            geometries=roads["geometry"][halved],
        )
    if settings.pairs == "share":
        _warn_of_unmarked_pairs(roads, chosen, diagnostics)
    if ignored := [
        name for name in FLOW_KEYS if columns.settings.columns.get(name) or name in columns.settings.defaults
    ]:
        diagnostics.warn(
            f"The flows come from {records.rows.place}, so {', '.join(ignored)} under [roads] is not used.",
            chinese=f"车流量取自 {records.rows.place}，[roads] 中的 {'、'.join(ignored)} 未使用。",
            layer="traffic",
        )
    table_rows = np.append(records.rows.labels.to_numpy(np.intp), 0)[chosen]
    return Traffic(scenarios, flow, speed, records.rows.place, table_rows)


def _halved(settings: TrafficSettings, roads: pd.DataFrame, chosen: NDArray[np.intp]) -> NDArray[np.bool_]:
    """A row gives both directions, so two carriageways that read the same row must share it."""
    if settings.pairs == "each":
        return np.zeros(len(roads), bool)
    marked = in_one_way_pair(roads, chosen[:, 0])
    return marked | in_named_pair(roads, chosen[:, 0]) if settings.pairs == "find" else marked


def _warn_of_unmarked_pairs(roads: pd.DataFrame, chosen: NDArray[np.intp], diagnostics: Diagnostics) -> None:
    twins = in_named_pair(roads, chosen[:, 0]) & ~is_one_way(roads) & ~in_tunnel(roads)
    if twins.any():
        names = first_few(_labels(roads, twins))
        diagnostics.warn(
            f"{twins.sum()} lines run beside another of the same name, and each carries the whole flow: "
            f"{names}. If they are the two carriageways of one road, that is 3 dB too much: set "
            'pairs = "find" under [traffic], or mark them in the column oneway.',
            chinese=f"{twins.sum()} 条道路线与同名线并行，且各自按双向全部车流量计：{names}。"
            '若为同一道路的上下行车道，结果将偏高 3 dB，请在 [traffic] 中设置 pairs = "find"。',
            layer="roads",
            geometries=roads["geometry"][twins],
        )


def _warn_of_doubled_defaults(
    roads: pd.DataFrame, defaulted: NDArray[np.bool_], traffic: Traffic, diagnostics: Diagnostics
) -> None:
    assumed = defaulted & traffic.flow.any(axis=(1, 2))
    if (
        assumed.any()
        and (paired := in_one_way_pair(roads, np.where(assumed, -1, np.arange(len(roads))))).any()
    ):
        names = first_few(_labels(roads, paired))
        diagnostics.warn(
            f"{paired.sum()} one-way lines run in pairs, and each carries the whole default flow: {names}. "
            "If that is meant for both directions, it is 3 dB too much: give it in a [traffic] table, with * "
            "as the road.",
            chinese=f"{paired.sum()} 条单向线成对并行，且各自按全部默认车流量计：{names}。"
            "若默认值为双向车流量，结果将偏高 3 dB。",
            layer="roads",
            geometries=roads["geometry"][paired],
        )


def _labels(roads: pd.DataFrame, chosen: NDArray[np.bool_]) -> list[str]:
    picked = roads[chosen]
    return [
        name or f"feature {feature}" for name, feature in zip(picked["road"], picked["feature"], strict=True)
    ]


def _warn_of_implausible_flows(traffic: Traffic, roads: pd.DataFrame, diagnostics: Diagnostics) -> None:
    busiest = traffic.flow.sum(axis=2).max(axis=1)
    lanes = roads["lanes"].to_numpy(float) if "lanes" in roads else 2.0
    over = busiest > LANE_CAPACITY * lanes
    if over.any():
        names, most = first_few(_labels(roads, over)), f"{busiest[over].max():,.0f}"
        diagnostics.warn(
            f"Up to {most} vehicles an hour is more than the lanes of {names} can carry. Are these daily "
            "flows? Give vehicles per hour, or a daily forecast; otherwise check `lanes`.",
            chinese=f"{names} 的车流量（最高 {most} 辆/h）超过车道通行能力，"
            "请核对是否误填了日车流量，或车道数有误。",
            layer="roads",
            geometries=roads["geometry"][over] if "geometry" in roads else (),
        )
    if len(roads) and not busiest.any():
        diagnostics.warn("Every flow is 0, so no road makes any noise.", chinese="所有道路的车流量均为 0。")
