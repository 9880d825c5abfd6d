"""Reading a traffic table into records, one for each road and scenario."""

import re
from dataclasses import replace
from itertools import islice

import numpy as np
import pandas as pd

from gisnoise._common.arrays import Floats, Mask
from gisnoise._common.diagnostics import Diagnostics, first_few
from gisnoise._common.i18n import Message
from gisnoise._common.inventory import FileInventory
from gisnoise._read.tables.columns import check_explicit_names, is_known, nearest, normal_key
from gisnoise._read.tables.numbers import is_number, parse_numbers
from gisnoise._read.tables.table import Cells, frame_cells, read_cells, to_table
from gisnoise._read.tables.unused import ignored_columns, skip_ignored
from gisnoise._read.traffic import names
from gisnoise._read.traffic.flows import read_flows
from gisnoise._read.traffic.headers import (
    AMOUNTS,
    Headers,
    RoadKeys,
    check_unmatched_columns,
    choose_keys,
    read_headers,
)
from gisnoise._read.traffic.layout import to_long_form
from gisnoise._read.traffic.model import VEHICLE_CLASSES
from gisnoise._read.traffic.names import (
    refuse_unsupported_units,
    warn_of_partial_flows,
    warn_of_unstated_unit,
)
from gisnoise._read.traffic.qualifiers import (
    BOTH_WAYS,
    ONE_WAY,
    Qualifiers,
    direction_column,
    read_direction,
    read_qualifiers,
    says_one_way,
)
from gisnoise._read.traffic.records import Records, merge_directions
from gisnoise._read.traffic.sections import read_ranges
from gisnoise._read.traffic.values import (
    MAX_TRAFFIC_SPEED,
    Rows,
    check_speeds,
    class_speeds,
    measure_traffic,
    read_speeds,
)
from gisnoise._read.traffic.vehicle_types import VehicleTypes, read_types
from gisnoise.errors import InputError
from gisnoise.settings.layers import TrafficSettings

_DEFAULTS = ("year", "period", *names.SPEED_KEYS)


def read_records(
    settings: TrafficSettings,
    frame: pd.DataFrame | None,
    attributes: pd.DataFrame,
    roads: pd.DataFrame,
    diagnostics: Diagnostics,
) -> Records:
    """Read the table in `frame`, or else in the file, and find the roads' column that it is keyed by."""
    table, types, inventory = _open_table(settings, frame, diagnostics)
    place = inventory.place
    table, stated_levels = _without_levels(table, settings, inventory, diagnostics)
    table = _with_defaults(table, settings, read_headers(table, settings, types, place))
    headers = read_headers(table, settings, types, place)
    road_keys = _choose_keys(table, headers, settings, attributes, roads, place)
    kept = ~_is_sum(table, road_keys)
    table = table[kept]
    rows = Rows(place, table.index)

    named_road = [headers.columns["road"]] if "road" in headers.columns else []
    free = [column for column in (*headers.unmatched, *named_road) if column != road_keys.column]
    qualifiers = read_qualifiers(table, free, rows)
    range_columns, ranges = read_ranges(table, free)
    directions, direction_source = _read_directions(table, headers, free, road_keys.column, inventory)
    qualifiers.columns |= dict.fromkeys(range_columns, "chainage")
    given = {name: table[column] for name, column in headers.columns.items()}
    speeds = {
        name: read_speeds(table, column, name, rows, inventory, diagnostics)
        for name, column in headers.columns.items()
        if name in (*names.SPEED_KEYS, "design_speed")
    }
    taken = {*qualifiers.columns, *inventory.names("column", "used")}
    headers = replace(headers, unmatched=[c for c in headers.unmatched if c in free and c not in taken])
    check_unmatched_columns(table, headers, settings, inventory, diagnostics)
    if road_keys.column is None:
        _warn_of_unused_names(table, headers, place, diagnostics)

    flows = read_flows(table, headers, qualifiers, settings, types, rows, inventory, diagnostics)
    _check_filled(flows.hourly, rows)
    counts = {name: column for name, column in headers.columns.items() if name in types.classes}
    _warn_of_decimal_points(table, list(counts.values()), rows, diagnostics)
    _check_title(table.attrs["title"], headers, types, qualifiers, rows, diagnostics)
    speed = class_speeds(speeds, len(table))
    check_speeds(flows.hourly, speed, rows)
    if settings.pairs != "each" and not direction_source:
        warn_of_partial_flows([table.attrs["title"], *headers.columns.values()], place, diagnostics)
    for name, found in (headers.columns | {"road": road_keys.column}).items():
        if found and name in (*names.ROW_KEYS, "lanes"):
            inventory.use("column", found, name)

    keys = _fill_down(table[road_keys.column], rows, diagnostics) if road_keys.column else None
    keys = keys or [names.OTHER_ROADS] * len(table)
    # A layer may itself have a class of that name.
    others = names.OTHER_ROADS_WORDS - set(map(normal_key, road_keys.values))
    keys = [names.OTHER_ROADS if normal_key(key) in others else key for key in keys]
    years = _read_years(given.get("year"), given.get("period"), rows, diagnostics)
    if flows.night is None:
        periods = _read_periods(given.get("period"), rows, diagnostics)
        flow_names = [name for name in headers.columns if name in (*types.classes, *AMOUNTS)]
        if flows.is_plain and not (qualifiers.units or any("/" in headers.unit(n) for n in flow_names)):
            texts = [
                table.attrs["title"],
                *(headers.columns[name] for name in counts or flow_names),
                *periods,
            ]
            warn_of_unstated_unit(texts, periods, place, diagnostics)
    else:
        periods = ["day"] * len(table)
    records = Records(
        rows,
        road_keys,
        keys,
        list(map(names.name_scenario, years, periods)),
        flows.hourly,
        speed,
        stated_levels[kept],
        _road_values(given, speeds, rows),
        directions,
        direction_source,
        ranges,
        inventory,
    )
    if flows.night is not None:
        records = replace(
            records.take(np.tile(np.arange(len(table)), 2)),
            scenarios=[*records.scenarios, *(names.name_scenario(year, "night") for year in years)],
            flow=np.concatenate([flows.hourly, flows.night]),
        )
    measure_traffic(inventory, records.flow, records.speed)
    return records if settings.pairs == "each" else merge_directions(records)


def _open_table(
    settings: TrafficSettings, frame: pd.DataFrame | None, diagnostics: Diagnostics
) -> tuple[pd.DataFrame, VehicleTypes, FileInventory]:
    """Return the table with one row for each road, year and period, its vehicle types and its inventory."""
    known = (*names.TABLE_KEYS, *read_types(settings).own, *settings.columns.values())
    cells = _cells(settings, frame, known, diagnostics)
    top = list(dict.fromkeys(cell for row in islice(cells.rows.values(), 30) for cell in row))
    refuse_unsupported_units([*cells.notes, *top], cells.place)
    types = read_types(settings, top)
    table = to_long_form(cells, types.own, settings.columns.values())
    table = to_table(cells, (*known, *types.own)) if table is None else table
    if table.empty:
        raise InputError(
            Message(
                "{place} has a header but no rows. Add a row for each road and period.", place=cells.place
            )
        )
    inventory = diagnostics.inventory.file("traffic", cells.place)
    inventory.items |= {(item.category, item.name): item for item in cells.parts}
    inventory.add_columns(table, is_table=True)
    skip_ignored(inventory, table.columns, settings.ignore)
    return table, types, inventory


def _choose_keys(
    table: pd.DataFrame,
    headers: Headers,
    settings: TrafficSettings,
    attributes: pd.DataFrame,
    roads: pd.DataFrame,
    place: Message | str,
) -> RoadKeys:
    """Link the table to the roads. A column 路段 may hold ranges of chainage in place of names."""
    keys = choose_keys(table, headers, settings, attributes, roads, place)
    if not keys.column or keys.hint or not read_ranges(table, [keys.column])[0]:
        return keys
    if set(map(normal_key, table[keys.column])) & set(map(normal_key, keys.values)):
        return keys
    others = replace(headers, columns={n: c for n, c in headers.columns.items() if n != "road"})
    return choose_keys(table, others, settings, attributes, roads, place)


def _read_directions(
    table: pd.DataFrame, headers: Headers, free: list[str], key: str | None, inventory: FileInventory
) -> tuple[list[str], str]:
    """Return each row's direction, and the column or the words that state it."""
    if column := direction_column(table, free, key):
        inventory.use("column", column, "direction")
        return [read_direction(cell) for cell in table[column]], column
    words = says_one_way([table.attrs["title"], *headers.columns.values()])
    return [ONE_WAY if words else BOTH_WAYS] * len(table), words


def _check_title(
    title: str,
    headers: Headers,
    types: VehicleTypes,
    qualifiers: Qualifiers,
    rows: Rows,
    diagnostics: Diagnostics,
) -> None:
    """Report a title whose units contradict each other, or that has only a counting time."""
    flows = [name for name in headers.columns if name in (*types.classes, *AMOUNTS)]
    if qualifiers.units or all("/" in headers.own_unit(name) for name in flows):
        return
    units = names.flow_units(title)
    if len(units) > 1 and not headers.table_unit.name:
        message = Message(
            "{place} states several units of flow, so those without one in their header are read as vehicles "
            "per hour. If that is wrong, put the unit in each header.",
            place=rows.place,
        )
        diagnostics.warn(message, layer="traffic")
    elif not units and headers.table_unit.factor != 1:
        message = Message(
            "{place} mentions {minutes:g} min, so its flows are read as counts over that time, and are "
            'multiplied by {factor:g}. If they are hourly, set unit = "veh/h" under [traffic].',
            place=rows.place,
            minutes=60 / headers.table_unit.factor,
            factor=headers.table_unit.factor,
        )
        diagnostics.warn(message, layer="traffic")


def _cells(
    settings: TrafficSettings, frame: pd.DataFrame | None, known: tuple[str, ...], diagnostics: Diagnostics
) -> Cells:
    if frame is not None:
        return frame_cells(frame, Message("The traffic table"))
    if settings.file is None:
        raise InputError(Message('[traffic] has no `file`. Add file = "traffic.csv".'))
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


def _without_levels(
    table: pd.DataFrame, settings: TrafficSettings, inventory: FileInventory, diagnostics: Diagnostics
) -> tuple[pd.DataFrame, Floats]:
    """Return the table without its own emission levels, and those by row and vehicle class [dB(A)]."""
    levels, unused = np.full((len(table), len(VEHICLE_CLASSES)), np.nan), []
    taken = {*settings.columns.values(), *ignored_columns(table.columns, settings.ignore)}
    columns = [c for c in table.columns if c not in taken and names.is_level(names.read_label(c))]
    for column in columns:
        if (vehicle := names.read_label(column).get("vehicle")) in VEHICLE_CLASSES:
            levels[:, VEHICLE_CLASSES.index(vehicle)] = parse_numbers(table[column])
            inventory.use("column", column, Message("compared with the computed emission"))
        elif any(table[column]):
            inventory.warned("column", column)
            unused.append(column)
    if unused:
        message = Message(
            "{place}: the levels under {names} belong to no vehicle class, so they are neither used nor "
            "compared. The emission is computed from the flows and speeds.",
            place=inventory.place,
            names=first_few(unused),
        )
        diagnostics.warn(message, layer="traffic")
    return table.drop(columns=columns), levels


def _is_sum(table: pd.DataFrame, road_keys: RoadKeys) -> Mask:
    if road_keys.column is None:
        return np.zeros(len(table), bool)
    sums = names.SUM_WORDS - set(map(normal_key, set(road_keys.values)))
    return np.asarray(table[road_keys.column].map(normal_key).isin(sums))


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


def _road_values(given: dict[str, pd.Series], speeds: dict[str, Floats], rows: Rows) -> dict[str, Floats]:
    values = {}
    if "lanes" in given:
        lanes = values["lanes"] = rows.numbers(given["lanes"].str.removeprefix("双向"), {"车道": 1.0})
        rows.refuse((lanes < 1) | (lanes % 1 > 0), Message("lanes must be a whole number, 1 or more."))
    if "design_speed" in given:
        speed = values["design_speed"] = speeds["design_speed"]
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
        if guess not in (None, period) and not re.search(r"高峰|平峰|peak|rush|\d:", period.casefold()):
            diagnostics.warn(
                Message(
                    '{place}: "{period}" is read as a separate period. Did you mean "{guess}"?',
                    place=rows.place,
                    period=period,
                    guess=guess,
                ),
                layer="traffic",
            )
    return [periods[text] for text in texts] or ["day"] * len(rows.labels)
