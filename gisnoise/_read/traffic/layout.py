"""Reshaping traffic tables as reports print them, with years, periods or classes across the top or side."""

from collections.abc import Collection
from dataclasses import dataclass
from itertools import product

import pandas as pd

from gisnoise._common.i18n import Message
from gisnoise._read.tables.columns import is_known, normal_key, split_unit
from gisnoise._read.tables.numbers import COMMON_UNITS, EMPTY_MARKERS, is_number
from gisnoise._read.tables.table import Cells
from gisnoise._read.traffic.model import VEHICLE_CLASSES
from gisnoise._read.traffic.names import (
    ROAD_VALUE_KEYS,
    ROW_KEYS,
    SUM_WORDS,
    TABLE_KEYS,
    is_level,
    is_remark,
    read_label,
    read_unit,
)
from gisnoise._read.traffic.values import FLOW_UNITS, Rows
from gisnoise._read.traffic.vehicle_types import likely_class
from gisnoise.errors import InputError

Label = dict[str, str]
Key = tuple[tuple[object, ...], str, str]  # The side's cells, the year and the period.
_SIDE_KEYS = (*ROW_KEYS, *ROAD_VALUE_KEYS, "day_share")
_SAMPLE_ROWS = 200
_TIME = frozenset({"year", "term", "period"})


@dataclass(frozen=True)
class _Column:
    position: int
    headings: list[str]
    cells: list[str]

    @property
    def name(self) -> str:
        return " ".join(dict.fromkeys(filter(None, self.headings))) or f"column {self.position + 1}"


def to_long_form(cells: Cells, own_types: Collection[str], named: Collection[str]) -> pd.DataFrame | None:
    """Return a wide table with one row for each road, year and period, or None if it has that form already.

    `own_types` are the user's further vehicle types, and `named` the headers that the project file names.
    """
    width = max(map(len, cells.rows.values()))
    rows = {number: row + [""] * (width - len(row)) for number, row in cells.rows.items()}
    header, body = _split(rows)
    if not header or not body:
        return None
    rows |= {number: ["" if cell in ("-", "/") else cell for cell in rows[number]] for number in header}
    body = [number for number in body if not _is_total_row(rows[number], rows[body[0]])]
    columns = [_Column(n, [rows[r][n] for r in header], [rows[r][n] for r in body]) for n in range(width)]
    columns = [c for c in columns if any(c.cells) or any(c.headings)]
    if any(
        heading in named and _TIME & read_label(heading).keys() for c in columns for heading in c.headings
    ):
        return None
    types = {normal_key(name): name for name in own_types}
    classes = next((column for column in columns if _lists_classes(column, types)), None)
    values = [column for column in columns if column is not classes and _holds_values(column, types)]
    layers = sum(
        any(_label(c.headings[n], types).keys() - {"unit"} for c in values) for n in range(len(header))
    )
    timed = any(_TIME & read_label(heading).keys() for column in values for heading in column.headings)
    if not values or not (classes or timed or layers > 1):
        return None
    sides = [c for c in columns if c not in values and c is not classes and not is_remark(c.name)]
    where = Rows(cells.place, pd.Index(body))
    for column in values:
        series = pd.Series(column.cells, name=column.name, dtype=object)
        series.attrs["decimal"] = cells.decimal
        where.numbers(series, {**COMMON_UNITS, **FLOW_UNITS})
    table = _collect_records(sides, classes, values, types, where)
    table.attrs.update(decimal=cells.decimal, title=cells.text_around(body[0]))
    return table


def _split(rows: dict[int, list[str]]) -> tuple[list[int], list[int]]:
    """Return the row numbers of the header and those of the body."""
    header: list[int] = []
    for number, row in rows.items():
        numbers = [cell for cell in row if is_number(cell)]
        only_years = all("year" in read_label(cell) for cell in numbers)
        if header and numbers and (not only_years or _starts_body(row, rows[header[-1]])):
            headings = [rows[above] for above in header]
            return header, [later for later in rows if later >= number and rows[later] not in headings]
        first = next(cell for cell in row if cell)
        is_title = set(row) <= {first, ""} and (row[0] == first or "unit" in read_label(first))
        is_heading = any(read_label(cell) or is_known(cell, TABLE_KEYS) for cell in row)
        if only_years and not is_title and (header or is_heading):
            header.append(number)
    return header, []


def _is_total_row(row: list[str], first_row: list[str]) -> bool:
    """Return whether a row says 合计 where others name a road. Among classes, that is a total to check."""
    return normal_key(row[0]) in SUM_WORDS and "vehicle" not in read_label(first_row[0])


def _starts_body(row: list[str], above: list[str]) -> bool:
    """Return whether a row holds flows that look like years, such as 2000, and not a header's years."""
    first, heading = next(pair for pair in zip(row, above, strict=True) if any(pair))
    return bool(first) and first != heading and not is_known(first, ROW_KEYS)


def _label(text: str, types: dict[str, str]) -> Label:
    name, unit = split_unit(text)
    if (key := normal_key(text)) in types:
        return {"vehicle": types[key]}
    return (
        {"vehicle": types[key]} | read_label(unit) if (key := normal_key(name)) in types else read_label(text)
    )


def _lists_classes(column: _Column, types: dict[str, str]) -> bool:
    vehicles = [_label(cell, types).get("vehicle") for cell in column.cells[:_SAMPLE_ROWS] if cell]
    return sum(vehicle not in (None, "total") for vehicle in vehicles) * 3 > len(vehicles)


def _holds_values(column: _Column, types: dict[str, str]) -> bool:
    filled = [cell for cell in column.cells if cell.casefold() not in EMPTY_MARKERS]
    if any(is_known(heading, _SIDE_KEYS) or is_remark(heading) for heading in column.headings):
        return False
    if filled and not any(map(is_number, filled)):
        return False
    return any(
        _label(heading, types) or is_known(heading, ("pcu", "daily")) for heading in column.headings
    ) or (len(column.headings) > 1 and not column.headings[0] and bool(filled))


def _top_labels(values: list[_Column], types: dict[str, str], place: Message | str) -> list[Label]:
    """Return each column's parsed heading. A merged cell saved as CSV has its text in the first cell only."""
    depth = len(values[0].headings)
    period_rows = {n for n in range(depth) for c in values if read_label(c.headings[n]).keys() == {"period"}}
    labels, left = [], [""] * depth
    for column in values:
        spanned = next((n for n, heading in enumerate(column.headings) if heading), 0)
        left = left[:spanned] + column.headings[spanned:]
        label: Label = {}
        for level, heading in enumerate(left):
            parsed = _label(heading, types)
            daily = next((name for name in ("pcu", "daily") if is_known(heading, [name])), None)
            if daily:
                parsed = {"unit": "pcu/d" if daily == "pcu" or "pcu" in heading.casefold() else "veh/d"}
            elif heading and not parsed and level in period_rows:
                parsed = {"period": heading}
            elif heading and not parsed and not is_known(heading, ROW_KEYS):
                raise InputError(
                    Message(
                        '{place}: the heading "{heading}" is not a year, period or vehicle class. Correct '
                        "it, or lay the table out with the columns road, year, period, small, medium, large.",
                        place=place,
                        heading=heading,
                    )
                )
            label |= parsed
        labels.append(label)
    return labels


def _collect_records(
    sides: list[_Column], classes: _Column | None, values: list[_Column], types: dict[str, str], where: Rows
) -> pd.DataFrame:
    tops = _top_labels(values, types, where.place)
    side_cells = [_filled_down(column.cells) if classes else column.cells for column in sides]
    class_cells = _filled_down(classes.cells) if classes else []
    records: dict[Key, dict[str, str]] = {}
    levels: dict[Key, dict[str, str]] = {}
    numbers: dict[tuple[object, ...], int] = {}
    for n, number in enumerate(where.labels):
        side = _label(class_cells[n], types) if classes else {}
        if classes and not side:
            raise InputError(
                Message(
                    '{place}, row {row}: "{name}" is not a vehicle type. Use small, medium or large, or '
                    'give it a class under [traffic]: classes = {{ "{name}" = "{example}" }}.',
                    example=likely_class(class_cells[n]),
                    place=where.place,
                    row=number,
                    name=class_cells[n],
                )
            )
        group = (*(cells[n] for cells in side_cells), None if classes else number)
        numbers.setdefault(group, number)
        for column, top in zip(values, tops, strict=True):
            label = top | side
            time = (label.get("year") or label.get("term", ""), label.get("period", ""))
            if is_level(label):
                vehicle = label.get("vehicle")
                name = f"{vehicle} emission" if vehicle in VEHICLE_CLASSES else "emission"
                levels.setdefault((group, *time), {}).setdefault(name, column.cells[n])
                continue
            record, name = records.setdefault((group, *time), {}), _column_name(label)
            if name in record:
                when = " ".join(filter(None, time)) or Message("one road")
                raise InputError(
                    Message(
                        "{place}, row {row}, column {column}: {name} is given twice for {when}. Put each "
                        "year and period above the first of its columns, and give each class one row.",
                        place=where.place,
                        row=number,
                        column=column.position + 1,
                        name=name,
                        when=when,
                    )
                )
            record[name] = column.cells[n]
    records = _broadcast_shared_values(records, where.place)
    _fill_from(levels, records)
    table = pd.DataFrame(
        list(records.values()), index=[numbers[group] for group, _, _ in records], dtype=object
    )
    _refuse_missing_cells(table, list(records), where.place)
    for position, column in enumerate(sides):
        table[_side_name(column)] = [group[position] for group, _, _ in records]
    for position, name in ((1, "year"), (2, "period")):
        if any(key[position] for key in records):
            table.insert(0, name, [key[position] for key in records], allow_duplicates=True)
    if table.columns.has_duplicates:
        twice = table.columns[table.columns.duplicated()][0]
        raise InputError(
            Message(
                "{place}: {name} is given both in the column headings and in the row headings. Keep one.",
                place=where.place,
                name=twice,
            )
        )
    return table.fillna("")


def _broadcast_shared_values(
    records: dict[Key, dict[str, str]], place: Message | str
) -> dict[Key, dict[str, str]]:
    """Copy a speed or share that has no year or no period of its own to all years or periods."""
    has_year, has_period = (any(key[position] for key in records) for position in (1, 2))
    whole = {
        key: record
        for key, record in records.items()
        if (bool(key[1]), bool(key[2])) == (has_year, has_period)
    }
    for key in records.keys() - whole.keys():
        if flows := [name for name in records[key] if not name.startswith("speed") and "%" not in name]:
            raise InputError(
                Message(
                    "{place}: a column of {name} lacks its year or period. Complete the header.",
                    place=place,
                    name=flows[0],
                )
            )
    _fill_from(records, whole)
    return whole


def _fill_from(given: dict[Key, dict[str, str]], records: dict[Key, dict[str, str]]) -> None:
    """Add to each record what is `given` for it, or for all years or periods of its row."""
    for (group, year, period), record in records.items():
        for wider in product([group], (year, ""), (period, "")):
            record.update(given.get(wider, {}) | record)


def _refuse_missing_cells(table: pd.DataFrame, keys: list[Key], place: Message | str) -> None:
    for name in table.columns:
        missing = table[name].isna().to_numpy()
        if missing.any() and not name.startswith("speed") and not name.endswith("emission"):
            time = " ".join(filter(None, keys[missing.argmax()][1:]))
            row = table.index[missing.argmax()]
            problem = (
                Message("{name} is missing for {time}", name=name, time=time)
                if time
                else Message("{name} is missing here", name=name)
            )
            raise InputError(
                Message(
                    "{place}, row {row}: {problem}, though it is given elsewhere. Check the headings, and "
                    "type 0 where there is no traffic.",
                    place=place,
                    row=row,
                    problem=problem,
                )
            )


def _column_name(label: Label) -> str:
    vehicle, unit = label.get("vehicle", "total"), label.get("unit", "")
    if label.get("quantity") == "speed" or unit in ("km/h", "mph", "m/s"):
        vehicle = "speed" if vehicle == "total" else f"speed_{vehicle}"
    elif label.get("quantity") == "share":
        unit = "%"
    return f"{vehicle} ({unit})" if unit else vehicle


def _side_name(column: _Column) -> str:
    known = [heading for heading in column.headings if is_known(heading, _SIDE_KEYS)]
    if known and not any(map(read_unit, filter(None, column.headings))):
        # A corner may name the header's rows too; then the side's own heading is the last one.
        return known[-1]
    return column.name


def _filled_down(cells: list[str]) -> list[str]:
    filled = cells[:1]
    for cell in cells[1:]:
        filled.append(cell or filled[-1])
    return filled
