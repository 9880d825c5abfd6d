"""This module turns a monitoring layer, long or wide, into one row for each reading."""

import re
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from gisnoise._common.diagnostics import Diagnostics
from gisnoise._common.i18n import Message
from gisnoise._read.layers.layer import Layer
from gisnoise._read.layers.monitoring_table import (
    MEAN,
    POINT_HEADERS,
    READING_HEADERS,
    Heading,
    attribute_of,
    find_date,
    find_period,
    is_other_figure,
    read_heading,
)
from gisnoise._read.layers.placement import stated
from gisnoise._read.layers.values import cell_text
from gisnoise._read.tables.columns import check_explicit_names, find_column, split_unit
from gisnoise._read.tables.numbers import parse_numbers
from gisnoise.errors import InputError
from gisnoise.settings.layers import MonitoringSettings

COUNTED = ("small", "medium", "large")
_FIGURES = ("level", "day", "night", *COUNTED)
_MIN_LEVEL, _MAX_LEVEL = 10.0, 130.0  # [dB(A)]
_COUNT_TIME = re.compile(r"(?:辆|veh\w*)\s*/\s*(\d+)\s*(?:min|分)|(\d+)\s*(?:min|分钟)\s*(?:的)?车流量")
_HOURLY = re.compile(r"(?:辆|veh\w*)\s*/\s*(?:h|小时|时)")


def read_readings(
    layer: Layer, settings: MonitoringSettings, diagnostics: Diagnostics
) -> tuple[Layer, pd.DataFrame]:
    """Return the layer with a row for each reading, and the readings in the same order.

    The layer has the columns of `POINT_HEADERS` under our names, and ``distance`` where a header states one.
    The readings have ``date``, ``period``, ``level`` [dB(A)], ``is_mean`` and `COUNTED` [veh/h].
    """
    table = layer.attributes
    found, headings = _find_columns(layer, settings)
    texts = pd.DataFrame(
        {
            name: [cell_text(cell) for cell in table[found[name]]] if name in found else ""
            for name in (*POINT_HEADERS, *READING_HEADERS)
        },
        index=table.index,
    )
    figures = {column: _figures(layer, column, each, diagnostics) for column, each in headings.items()}
    default = find_period(cell_text(settings.defaults.get("period")))
    rows: list[dict[str, Any]] = []
    for row, own in enumerate(texts.to_dict("records")):
        when = " ".join(own[name] for name in ("date", "time", "period"))
        # A date alone is stored as midnight.
        clock = re.sub(r"(?<=\d)[ T]00:00:00", "", own["date"])
        period = find_period(own["period"]) or find_period(own["time"]) or find_period(clock) or default
        date = find_date(when) or ("" if MEAN.search(own["date"].casefold()) else own["date"])
        present = [(each, column) for column, each in headings.items() if not np.isnan(figures[column][row])]
        for heading, column in present:
            if heading.quantity == "level":
                counts = {
                    each.quantity: figures[other][row] * 60 / _minutes(other, own, table, settings)
                    for each, other in present
                    if each.quantity != "level" and each.period in ("", heading.period or period)
                    if each.date in ("", heading.date or date)
                }
                rows.append(
                    {"row": row, "date": heading.date or date, "period": heading.period or period}
                    | {"level": figures[column][row], "is_mean": heading.is_mean or bool(MEAN.search(when))}
                    | {"floor": heading.floor or own["floor"], "distance": heading.distance}
                    | counts
                )
    columns = ["row", "date", "period", "level", "is_mean", "floor", "distance", *COUNTED]
    readings = pd.DataFrame(rows, columns=columns).astype({"row": int} | dict.fromkeys(COUNTED, float))
    layer.warn(diagnostics, ~np.isin(np.arange(len(layer)), readings["row"]), Message("no reading; skipped."))
    layer.error(
        diagnostics,
        np.isin(np.arange(len(layer)), readings["row"][readings["period"] == ""]),
        Message("it is not stated whether the level is by day or at night. Add a column `period` (时段)."),
    )
    readings = readings[readings["period"] != ""].reset_index(drop=True)
    taken = replace(layer, attributes=texts[list(POINT_HEADERS)]).take(readings["row"].to_numpy())
    attributes = taken.attributes.assign(floor=readings["floor"], distance=readings["distance"])
    attributes.attrs["boundary"] = any(re.search("红线|边界|boundary", column) for column in headings)
    return replace(taken, attributes=attributes), readings.drop(columns=["row", "floor", "distance"])


def _find_columns(layer: Layer, settings: MonitoringSettings) -> tuple[dict[str, str], dict[str, Heading]]:
    """Return the user's column for each of our names, and what each column of figures holds."""
    names, columns = (*POINT_HEADERS, *READING_HEADERS), list(layer.attributes)
    check_explicit_names(settings.columns, [*names, *_FIGURES, "x", "y", "wkt"], "[monitoring] columns")
    check_explicit_names(settings.defaults, [*POINT_HEADERS, "period"], "[monitoring] defaults")
    found = {name: find_column(columns, own, layer.place) for name, own in settings.columns.items() if own}
    headings = {
        found[name]: Heading(name if name in COUNTED else "level", find_period(name), "", "", "", False)
        for name in _FIGURES
        if name in found
    }
    ignored = layer.inventory.names("column", "harmless") if settings.ignore else []
    for column in [column for column in columns if column not in (*found.values(), *ignored)]:
        name = attribute_of(column)
        if name == "name" and "name" in found and "name" not in settings.columns:
            # Of 测点 and 测点位置, the first holds the number.
            found["number" if "number" not in found else "place"] = found["name"]
            found["name"] = column if "place" not in found else found["name"]
        elif name and name not in settings.columns:
            found.setdefault(name, column)
        elif heading := read_heading(column):
            # A column of words, such as 昼间天气, holds no readings.
            if any(re.search(r"\d", cell_text(cell)) for cell in layer.attributes[column]):
                headings[column] = heading
        elif is_other_figure(column):
            layer.inventory.skip("column", column)
    for name, column in [*found.items(), *((each.quantity, column) for column, each in headings.items())]:
        layer.inventory.use("column", column, name)
    if not any(each.quantity == "level" for each in headings.values()):
        raise InputError(
            Message(
                "{place} has no column of levels. Call them `day` and `night` (昼间, 夜间), or `Leq` "
                "beside a column `period` (时段).",
                place=layer.place,
            )
        )
    if scaled := [own for own in found.values() if split_unit(own)[1] in ("km", "cm", "mm", "ft")]:
        raise InputError(
            Message('{place}: give the column "{column}" in metres.', place=layer.place, column=scaled[0])
        )
    return found, headings


def _figures(layer: Layer, column: str, heading: Heading, diagnostics: Diagnostics) -> np.ndarray:
    cells = layer.attributes[column]
    units = dict.fromkeys(("db", "dba", "db(a)", "分贝", "辆", "*"), 1.0)
    numbers = parse_numbers(cells, units=units).to_numpy(float)
    low, high = (_MIN_LEVEL, _MAX_LEVEL) if heading.quantity == "level" else (0.0, 50_000.0)
    # Many programs save an empty cell as 0.
    filled = np.array([bool(stated(cell_text(cell))) for cell in cells], bool) & ((numbers != 0) | (low == 0))
    valid = (numbers >= low) & (numbers <= high)
    problem = Message(
        'column "{column}" must have a number from {low:g} to {high:g}. Correct it, or leave the cell empty.',
        column=column,
        low=low,
        high=high,
    )
    layer.error(diagnostics, filled & ~valid, problem)
    return np.where(valid, numbers, np.nan)


def _minutes(header: str, row: dict[str, str], table: pd.DataFrame, settings: MonitoringSettings) -> float:
    """Return the time over which a column's vehicles were counted [min]."""
    if settings.count_minutes:
        return settings.count_minutes
    for text in map(stated, (header, table.attrs.get("title", ""))):
        if minutes := _COUNT_TIME.search(text):
            return float(minutes[1] or minutes[2])
        if _HOURLY.search(text):
            return 60.0
    own = re.fullmatch(r"([1-9]\d*)\s*(?:min|分钟?)?", stated(row["minutes"]))
    return float(own[1]) if own else 60.0
