"""Reading a traffic table into records, one for each road and scenario."""

import re
from dataclasses import dataclass, replace
from itertools import islice

import numpy as np
import pandas as pd

from gisnoise._common.arrays import Floats
from gisnoise._common.diagnostics import Diagnostics, first_few
from gisnoise._common.i18n import Message
from gisnoise._read.tables.columns import check_explicit_names, is_known, nearest, normal_key
from gisnoise._read.tables.numbers import is_number
from gisnoise._read.tables.table import Cells, frame_cells, read_cells, to_table
from gisnoise._read.traffic import names
from gisnoise._read.traffic.flows import FlowReader
from gisnoise._read.traffic.headers import (
    Headers,
    RoadKeys,
    check_unmatched_columns,
    choose_keys,
    read_headers,
    read_types,
)
from gisnoise._read.traffic.layout import to_long_form
from gisnoise._read.traffic.model import Scenario
from gisnoise._read.traffic.names import refuse_unsupported_units, warn_of_daily_title, warn_of_partial_flows
from gisnoise._read.traffic.values import MAX_TRAFFIC_SPEED, Rows, check_speeds, class_speeds
from gisnoise.errors import InputError
from gisnoise.settings.layers import TrafficSettings

_DEFAULTS = ("year", "period", *names.SPEED_KEYS)


@dataclass(frozen=True)
class Records:
    """The rows of a traffic table, one for each road and scenario.

    `flow` [veh/h] and `speed` [km/h] have the shape (records, classes). `road_values` holds the lanes and
    design speeds [km/h], if the table has them.
    """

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
    diagnostics: Diagnostics,
) -> Records:
    """Read the table in `frame`, or else in the file, and find the roads' column that it is keyed by."""
    types = read_types(settings)
    known = (*names.TABLE_KEYS, *types.own, *settings.columns.values())
    cells = _cells(settings, frame, known, diagnostics)
    refuse_unsupported_units(
        {*cells.notes, *(cell for row in islice(cells.rows.values(), 30) for cell in row)}, cells.place
    )
    table = to_long_form(cells, types.own, settings.columns.values())
    table = to_table(cells, known) if table is None else table
    if table.empty:
        raise InputError(
            Message(
                "{place} has a header but no rows. Add a row for each road and period.", place=cells.place
            )
        )
    table = _with_defaults(table, settings, read_headers(table, settings, types, cells.place))
    headers = read_headers(table, settings, types, cells.place)
    road_keys = choose_keys(table, headers, settings, attributes, roads, cells.place)
    headers = replace(
        headers, unmatched=[column for column in headers.unmatched if column != road_keys.column]
    )
    table = _without_sums(table, road_keys)
    check_unmatched_columns(table, headers, settings, cells.place, diagnostics)
    if road_keys.column is None:
        _warn_of_unused_names(table, headers, cells.place, diagnostics)

    rows = Rows(cells.place, table.index)
    reader = FlowReader(table, headers, settings, types, rows)
    flow = reader.by_class(diagnostics)
    _check_filled(flow, rows)
    _warn_of_decimal_points(table, list(reader.counts.values()), rows, diagnostics)
    given = {name: table[column] for name, column in headers.columns.items()}
    speed = class_speeds({n: rows.speeds(given[n]) for n in names.SPEED_KEYS if n in given}, len(table))
    check_speeds(flow, speed, rows)
    values = _road_values(given, rows)
    if settings.pairs != "each":
        warn_of_partial_flows([table.attrs["title"], *headers.columns.values()], rows.place, diagnostics)

    keys = _fill_down(table[road_keys.column], rows, diagnostics) if road_keys.column else None
    keys = keys or [names.OTHER_ROADS] * len(table)
    years = _read_years(given.get("year"), given.get("period"), rows, diagnostics)
    if not reader.is_daily:
        _refuse_day_share(settings, headers, rows)
        if "period" not in given and not any(map(headers.unit, reader.counts)):
            warn_of_daily_title(table.attrs["title"], rows.place, diagnostics)
        periods = _read_periods(given.get("period"), rows, diagnostics)
        return Records(
            rows, road_keys, keys, list(map(names.name_scenario, years, periods)), flow, speed, values
        )
    if "period" in given:
        raise InputError(
            Message(
                '{place} has daily traffic, but also a column "{column}". Remove it: day_share divides the '
                "day. Or give vehicles per hour for each period.",
                place=rows.place,
                column=given["period"].name,
            )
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


def _cells(
    settings: TrafficSettings, frame: pd.DataFrame | None, known: tuple[str, ...], diagnostics: Diagnostics
) -> Cells:
    if frame is not None:
        return frame_cells(frame, Message("The traffic table"))
    if settings.file is None:
        raise InputError(Message('[traffic] names no file. Add file = "traffic.csv".'))
    return read_cells(
        settings.file,
        settings.encoding,
        settings.layer,
        lambda cell: is_known(cell, known) or bool(names.read_label(cell)),
        diagnostics,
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
    sums = names.SUM_WORDS - set(map(normal_key, set(road_keys.values)))
    return table[~table[road_keys.column].map(normal_key).isin(sums)]


def _check_filled(flow: Floats, rows: Rows) -> None:
    empty = np.isnan(flow).all(axis=1)
    if empty.all():
        raise InputError(
            Message(
                "{place} is not filled in yet. Type each row's flows, save it and run again.",
                place=rows.place,
            )
        )
    rows.refuse(empty, Message("no flow is given. Fill it in, and type 0 where there is no traffic."))


def _warn_of_decimal_points(
    table: pd.DataFrame, columns: list[str], rows: Rows, diagnostics: Diagnostics
) -> None:
    """Warn of ``1.200`` among whole numbers, which is probably not 1.2 vehicles."""
    dotted = [cell for column in columns for cell in table[column] if "." in cell]
    if table.attrs["decimal"] == "." and dotted and all(re.fullmatch(r"[1-9]\.\d{3}", c) for c in dotted):
        diagnostics.warn(
            Message(
                "{place}: the point in {names} is read as a decimal point. Remove it if it separates "
                "thousands.",
                place=rows.place,
                names=first_few(dotted),
            ),
            layer="traffic",
        )


def _refuse_day_share(settings: TrafficSettings, headers: Headers, rows: Rows) -> None:
    if settings.day_share is not None or "day_share" in headers.columns:
        raise InputError(
            Message(
                "day_share is given, but the flows of {place} read as hourly. If they are daily, set unit = "
                '"pcu/d" or "veh/d" under [traffic]. If they are hourly, remove day_share.',
                place=rows.place,
            )
        )


def _road_values(given: dict[str, pd.Series], rows: Rows) -> dict[str, Floats]:
    values = {}
    if "lanes" in given:
        lanes = values["lanes"] = rows.numbers(given["lanes"].str.removeprefix("双向"), {"车道": 1.0})
        rows.refuse((lanes < 1) | (lanes % 1 > 0), Message("lanes must be a whole number, 1 or more."))
    if "design_speed" in given:
        speed = values["design_speed"] = rows.speeds(given["design_speed"])
        rows.refuse(
            (speed == 0) | (speed > MAX_TRAFFIC_SPEED),
            Message(
                "design_speed must be above 0 and at most {limit:g} km/h. Correct it.",
                limit=MAX_TRAFFIC_SPEED,
            ),
        )
    return values


def _warn_of_unused_names(
    table: pd.DataFrame, headers: Headers, place: Message | str, diagnostics: Diagnostics
) -> None:
    """Warn of a text column in a table without a key, since it may be meant to name the roads."""
    for column in headers.unmatched:
        if not names.is_remark(column) and any(cell and not is_number(cell) for cell in table[column]):
            diagnostics.warn(
                Message(
                    '{place} has no column road, so every road gets the same traffic. If "{column}" names '
                    'the roads, write columns = {{ road = "{column}" }} under [traffic].',
                    place=place,
                    column=column,
                ),
                layer="traffic",
            )


def _fill_down(cells: pd.Series, rows: Rows, diagnostics: Diagnostics) -> list[str]:
    """Fill each empty cell from the one above, because that is how a CSV file stores merged cells."""
    empty = (cells == "").to_numpy()
    if empty.all():
        return []
    rows.refuse(
        np.logical_and.accumulate(empty), Message('"{column}" is empty. Fill it in.', column=cells.name)
    )
    if empty.any():
        diagnostics.warn(
            Message(
                '{place}: the empty "{column}" is taken from the row above.',
                place=rows.name(empty),
                column=cells.name,
            ),
            layer="traffic",
        )
    return list(cells.mask(empty).ffill())


def _read_years(
    cells: pd.Series | None, periods: pd.Series | None, rows: Rows, diagnostics: Diagnostics
) -> list[str]:
    """Return each row's year or term, or "". Without a year column it may be in the period: ``2031_day``."""
    if cells is None and periods is not None:
        texts = _fill_down(periods, rows, diagnostics) or [""] * len(periods)
        labels = {text: names.read_label(text) for text in set(texts)}
        return [labels[text].get("year") or labels[text].get("term", "") for text in texts]
    texts = [] if cells is None else _fill_down(cells, rows, diagnostics)
    years = {text: names.read_year(text) or "" for text in set(texts)}
    wrong = np.array([not years[text] for text in texts])
    if wrong.any():
        rows.refuse(wrong, Message('"{text}" is not a year. Write it like 2031.', text=texts[wrong.argmax()]))
    return [years[text] for text in texts] or [""] * len(rows.labels)


def _read_periods(cells: pd.Series | None, rows: Rows, diagnostics: Diagnostics) -> list[str]:
    """Return each row's period, or ``day`` if the table has none."""
    texts = [] if cells is None else _fill_down(cells, rows, diagnostics)
    spellings: dict[str, str] = {}
    periods = {}
    for text in dict.fromkeys(texts):
        label = names.read_label(text)
        period = label["period"] if label.keys() - {"year", "term"} == {"period"} else names.read_period(text)
        periods[text] = spellings.setdefault(normal_key(period), period)
        guess = nearest(period, ("day", "evening", "night"), 0.8) or names.period_within(period)
        if guess not in (None, period):
            diagnostics.warn(
                Message(
                    '{place}: "{period}" counts as a period of its own. Did you mean "{guess}"?',
                    place=rows.place,
                    period=period,
                    guess=guess,
                ),
                layer="traffic",
            )
    return [periods[text] for text in texts] or ["day"] * len(rows.labels)
