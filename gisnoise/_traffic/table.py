"""A traffic table as records: one for each road and scenario."""

import re
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from gisnoise._findings import Findings, first_few
from gisnoise._project.traffic import TrafficSettings
from gisnoise._tables.cells import Cells, frame_cells, read_cells
from gisnoise._tables.columns import check_explicit_names, is_known, nearest
from gisnoise._tables.keys import normal_key
from gisnoise._tables.table import to_table
from gisnoise._traffic import names
from gisnoise._traffic.flows import FlowReader
from gisnoise._traffic.headers import Headers, check_spare_columns, read_headers
from gisnoise._traffic.keys import RoadKeys, choose_keys
from gisnoise._traffic.layout import unfold
from gisnoise._traffic.model import Scenario
from gisnoise._traffic.types import read_types
from gisnoise._traffic.values import SPEED_UNITS, Floats, Rows, check_speeds, class_speeds
from gisnoise.errors import InputError

_SUM_ROWS = frozenset({"合计", "总计", "小计", "total", "sum"})
_DEFAULTS = ("year", "period", *names.SPEED_KEYS)


@dataclass(frozen=True)
class Records:
    """`flow` [veh/h] and `speed` [km/h] have the shape (records, classes); `road_values` is by column."""

    rows: Rows
    road_keys: RoadKeys
    keys: list[str]
    scenarios: list[Scenario]
    flow: Floats
    speed: Floats
    road_values: dict[str, Floats]


def read_records(
    settings: TrafficSettings,
    frame: pd.DataFrame | None,
    attributes: pd.DataFrame,
    roads: pd.DataFrame,
    findings: Findings,
) -> Records:
    """Read the table in `frame`, or else in the file, and find the roads' column that it is keyed by."""
    types = read_types(settings)
    known = (*names.TABLE_KEYS, *types.own, *settings.columns.values())
    cells = _cells(settings, frame, known)
    table = unfold(cells, types.own, settings.columns.values())
    table = to_table(cells, known) if table is None else table
    if table.empty:
        raise InputError(f"{cells.place} has a header but no rows. Add a row for each road and period.")
    table = _with_defaults(table, settings, read_headers(table, settings, types, cells.place))
    headers = read_headers(table, settings, types, cells.place)
    road_keys = choose_keys(table, headers, settings, attributes, roads, cells.place)
    headers = replace(headers, spare=[column for column in headers.spare if column != road_keys.column])
    table = _without_sums(table, road_keys)
    check_spare_columns(table, headers, settings, cells.place, findings)

    rows = Rows(cells.place, table.index)
    reader = FlowReader(table, headers, settings, types, rows)
    flow = reader.by_class(findings)
    _check_filled(flow, rows)
    _warn_of_points(table, list(reader.counts.values()), rows, findings)
    given = {name: table[column] for name, column in headers.columns.items()}
    speed = class_speeds({n: rows.speeds(given[n]) for n in names.SPEED_KEYS if n in given}, len(table))
    check_speeds(flow, speed, rows)
    values = {
        n: rows.numbers(given[n], {**SPEED_UNITS, "车道": 1}) for n in names.ROAD_VALUE_KEYS if n in given
    }

    keys = _merged_down(table[road_keys.column], rows, findings) if road_keys.column else None
    keys = keys or [names.OTHER_ROADS] * len(table)
    years = _years(given.get("year"), rows, findings)
    if not reader.is_daily:
        _refuse_forecast_settings(settings, rows)
        periods = _periods(given.get("period"), rows, findings)
        return Records(
            rows, road_keys, keys, list(map(names.name_scenario, years, periods)), flow, speed, values
        )
    if "period" in given:
        raise InputError(
            f'{rows.place} has daily traffic, but also a column "{given["period"].name}". Remove it: '
            "day_share divides the day. Or give vehicles per hour for each period."
        )
    return Records(
        Rows(rows.place, rows.labels.append(rows.labels)),
        road_keys,
        keys * 2,
        [names.name_scenario(year, period) for period in ("day", "night") for year in years],
        np.concatenate(reader.by_period(flow)),
        np.concatenate([speed, speed]),
        {name: np.tile(column, 2) for name, column in values.items()},
    )


def _cells(settings: TrafficSettings, frame: pd.DataFrame | None, known: tuple[str, ...]) -> Cells:
    if frame is not None:
        return frame_cells(frame, "The traffic table")
    if settings.file is None:
        raise InputError('[traffic] names no file. Add file = "traffic.csv".')
    return read_cells(
        settings.file,
        settings.encoding,
        settings.layer,
        lambda cell: is_known(cell, known) or bool(names.read_label(cell)),
    )


def _with_defaults(table: pd.DataFrame, settings: TrafficSettings, headers: Headers) -> pd.DataFrame:
    check_explicit_names(settings.defaults, _DEFAULTS, "[traffic] defaults")
    table = table.copy()
    for name, value in settings.defaults.items():
        # Four decimals can never be taken for a thousands group.
        text = value if isinstance(value, str) else f"{value:.4f}".removesuffix(".0000")
        column = headers.columns.get(name, name)
        table[column] = table[column].replace("", text) if name in headers.columns else text
    return table


def _without_sums(table: pd.DataFrame, road_keys: RoadKeys) -> pd.DataFrame:
    if road_keys.column is None:
        return table
    sums = _SUM_ROWS - set(map(normal_key, set(road_keys.values)))
    return table[~table[road_keys.column].map(normal_key).isin(sums)]


def _check_filled(flow: Floats, rows: Rows) -> None:
    empty = np.isnan(flow).all(axis=1)
    if empty.all():
        raise InputError(f"{rows.place} is not filled in yet. Type each row's flows, save it and run again.")
    rows.refuse(empty, "no flow is given. Fill it in, and type 0 where there is no traffic.")


def _warn_of_points(table: pd.DataFrame, columns: list[str], rows: Rows, findings: Findings) -> None:
    """``1.200`` among whole numbers is probably not 1.2 vehicles."""
    dotted = [cell for column in columns for cell in table[column] if "." in cell]
    if table.attrs["decimal"] == "." and dotted and all(re.fullmatch(r"[1-9]\.\d{3}", c) for c in dotted):
        findings.warn(
            f"{rows.place}: the point in {first_few(dotted)} is read as a decimal point. "
            "Remove it if it separates thousands.",
            chinese=f"{rows.place}：{first_few(dotted)} 中的“.”按小数点读取。",
            layer="traffic",
        )


def _refuse_forecast_settings(settings: TrafficSettings, rows: Rows) -> None:
    if settings.day_share is not None:
        raise InputError(
            f"[traffic] has day_share, but the flows of {rows.place} read as hourly. Call the column pcu or "
            "daily, or put the unit in the headers, as in small (veh/d). For hourly flows, remove day_share."
        )


def _merged_down(cells: pd.Series, rows: Rows, findings: Findings) -> list[str]:
    """An empty cell repeats the one above: that is what is left of merged cells in a CSV file."""
    empty = (cells == "").to_numpy()
    if empty.all():
        return []
    rows.refuse(np.logical_and.accumulate(empty), f'"{cells.name}" is empty. Fill it in.')
    if empty.any():
        findings.warn(
            f'{rows.name(empty)}: the empty "{cells.name}" is taken from the row above.',
            chinese=f"{rows.place}：第 {first_few(rows.labels[empty])} 行的“{cells.name}”为空，"
            "已沿用上一行。",
            layer="traffic",
        )
    return list(cells.mask(empty).ffill())


def _years(cells: pd.Series | None, rows: Rows, findings: Findings) -> list[str]:
    texts = [] if cells is None else _merged_down(cells, rows, findings)
    years = {text: names.read_year(text) or "" for text in set(texts)}
    wrong = np.array([not years[text] for text in texts])
    if wrong.any():
        rows.refuse(wrong, f'"{texts[wrong.argmax()]}" is no year. Write it like 2031.')
    return [years[text] for text in texts] or [""] * len(rows.labels)


def _periods(cells: pd.Series | None, rows: Rows, findings: Findings) -> list[str]:
    texts = [] if cells is None else _merged_down(cells, rows, findings)
    spellings: dict[str, str] = {}
    periods = {}
    for text in dict.fromkeys(texts):
        label = names.read_label(text)
        period = label["period"] if label.keys() == {"year", "period"} else names.read_period(text)
        periods[text] = spellings.setdefault(normal_key(period), period)
        if (guess := nearest(period, ("day", "evening", "night"), 0.8)) not in (None, period):
            findings.warn(
                f'{rows.place}: "{period}" counts as a period of its own. Did you mean "{guess}"?',
                chinese=f"{rows.place}：“{period}”被视为单独的时段，请核对是否应为“{guess}”。",
                layer="traffic",
            )
    return [periods[text] for text in texts] or ["day"] * len(rows.labels)
