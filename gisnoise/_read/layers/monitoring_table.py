"""This module reads the layout of a laboratory's table: its title rows, stacked headers and merged cells."""

import re
from collections.abc import Callable
from itertools import pairwise, zip_longest
from typing import NamedTuple

import pandas as pd

from gisnoise._common.i18n import Message
from gisnoise._read.tables.aliases import VEHICLE_WORDS
from gisnoise._read.tables.columns import is_known, plain_text, split_unit, squeeze
from gisnoise._read.tables.numbers import is_number
from gisnoise._read.tables.table import Cells
from gisnoise.errors import InputError

# Laboratories write 检测 or 监测, and begin most headers with one of them.
_PREFIX = r"(?:噪声)?(?:[监检]测点位?|[监检]测|测量|测点|采样|点位)?"
_OWN_HEADERS = {
    "number": rf"{_PREFIX}(?:编号|点号|代号)|测点号|number|point(?:number|no|id)|id",
    "name": rf"[监检]测点位?|测点|点位|{_PREFIX}(?:名称|位置|地点|名称及位置)|name|point|location",
    "target": r"(?:所在|对应)?(?:敏感点|(?:声环境)?保护目标|敏感目标)(?:名称)?|target|receiver",
    "represents": r"(?:可?代表|类比|引用)的?(?:敏感点|保护目标|点位?)?|represents",
    "floor": rf"{_PREFIX}(?:楼层|层数)|floor|storey",
    "height": rf"{_PREFIX}(?:离地)?高度|height",
    "transect": rf"{_PREFIX}(?:衰减)?断面(?:名称|编号)?|transect",
    "kind": rf"{_PREFIX}(?:类型|性质|目的)|kind|type",
    "date": rf"{_PREFIX}日期|date",
    "period": rf"{_PREFIX}(?:时段|时间段|昼夜|昼/夜)|period",
    "time": rf"{_PREFIX}(?:起止|开始)?时间|time",
    "minutes": rf"{_PREFIX}时长|minutes|duration",
}
_SHARED_HEADERS = (
    "zone",
    "road",
    "chainage",
    "side",
    "to_centreline",
    "to_boundary",
    "above_road",
    "structure",
)
POINT_HEADERS = (
    "number",
    "name",
    "target",
    "represents",
    "floor",
    "height",
    "transect",
    "kind",
    *_SHARED_HEADERS,
)
READING_HEADERS = ("date", "period", "time", "minutes")
_COORDINATES = ("x", "y", "wkt")

_DATE = re.compile(
    r"(?:(?:19|20)\d\d\s*[-./年]\s*\d\d?\s*[-./月]\s*\d\d?\s*日?|\d\d?\s*月\s*\d\d?\s*日?)(?:\s*[~-]\s*\d\d?日)?"
    r"|第\s*[一二三四\d]\s*[天日]|day[ _]?\d(?![\d:])"
)
_CLOCK = re.compile(r"(?<![\d:])([012]?\d):[0-5]\d")
_LEVEL = re.compile(
    r"l_?a?_?eq|等效|结果|[监检]测值|测量值|实测|噪声值|声级|现状|背景|level|measured|existing|background|db"
)
_OTHER_FIGURES = re.compile(
    r"l_?a?f?_?(?:\d\d|max|min)|ldn|\bsd\b|σ|最大|最小|标准|限值|达标|超标|评价|天气|气象|风向|仪器|风速|温度|湿度|气压|声源|备注|序号|合计|总|"
    r"校准|pcu|车速|limit|exceed|wind|total|speed|remark|note"
)
MEAN = re.compile(r"平均|均值|mean|average")
FLOOR = re.compile(r"第?(?<![a-z\d#])(\d+|[一二三四五六七八九十]+)\s*(?:f\b|层|楼(?!层))|floor\s*(\d+)")
DISTANCE = re.compile(r"(?<![\d.+])(\d+(?:\.\d+)?)\s*(?:m|米)(?![a-z])")
_SUMMARY = re.compile(r".*(?:标准值?|限值)|.*(?:达标|超标)(?:情况|量|分析|率)|合计|备注.*|limits?")
_SHORT_VEHICLES = {"小": "small", "中": "medium", "大": "large"}


class Heading(NamedTuple):
    """What a column of figures holds: the ``level`` or a vehicle class, and whatever else its header says."""

    quantity: str
    period: str
    date: str
    floor: str
    distance: str
    is_mean: bool


def attribute_of(header: str) -> str | None:
    """Return our name for a column that describes a point or a reading, or None."""
    for name, pattern in _OWN_HEADERS.items():
        if re.fullmatch(pattern, squeeze(split_unit(header)[0])):
            return name
    return next((name for name in (*_SHARED_HEADERS, *_COORDINATES) if is_known(header, [name])), None)


def find_date(text: str) -> str:
    """Return the date in a text, as ``2024-03-05`` if it has a year, or ""."""
    if not (date := _DATE.search(plain_text(text).casefold())):
        return ""
    parts = re.findall(r"\d+", date[0])
    return "{}-{:0>2}-{:0>2}".format(*parts) if len(parts) > 2 and len(parts[0]) == 4 else date[0]


def find_period(text: str) -> str:
    """Return "day" or "night" from a word or a time of day, or "". The day lasts from 06:00 to 22:00."""
    text = re.sub(r"day[ _]?\d(?![\d:])", "", plain_text(text).casefold())
    day = re.search(r"昼|白天|日间|day|(?<![a-z])l?_?d(?![a-z])", text)
    night = re.search(r"夜|night|(?<![a-z])l?_?n(?![a-z\d])", text)
    if bool(day) != bool(night):
        return "day" if day else "night"
    if not day and (clock := _CLOCK.search(text)):
        return "day" if 6 <= int(clock[1]) < 22 else "night"
    return ""


def read_heading(header: str) -> Heading | None:
    """Parse a header such as ``3月5日 昼间 Leq``. Other figures, such as L10, give None."""
    text = re.sub(r" #\d+$", "", plain_text(header).casefold())
    if is_other_figure(text):
        return None
    vehicles = {
        name
        for name in _SHORT_VEHICLES.values()
        if any(word in text for word in (name, *VEHICLE_WORDS[name].split()))
    } or {name for word, name in _SHORT_VEHICLES.items() if word in text.split()}
    period, date = find_period(text), find_date(text)
    rest = _DATE.sub(" ", text)
    floor, distance = FLOOR.search(rest), DISTANCE.search(rest)
    if len(vehicles) > 1 or (
        not vehicles and re.search("流量|辆|flow|时间|时段|time(?<!daytime)(?<!nighttime)", text)
    ):
        return None
    if not (vehicles or period or date or floor or distance or _LEVEL.search(text)):
        return None
    return Heading(
        vehicles.pop() if vehicles else "level",
        period,
        date,
        floor[0] if floor else "",
        distance[1] if distance else "",
        bool(MEAN.search(text)),
    )


def is_other_figure(header: str) -> bool:
    """Return whether a column holds figures that are no readings, such as L90, the limit or the wind."""
    return bool(_OTHER_FIGURES.search(plain_text(header).casefold()))


def is_heading(cell: str) -> bool:
    """Return whether a cell could head a column of a monitoring table."""
    return len(cell) < 30 and bool(attribute_of(cell) or read_heading(cell))


def laboratory_table(cells: Cells, own_names: tuple[str, ...] = ()) -> pd.DataFrame:
    """Return the table with one header for each column, and with the cells of merged ranges filled in.

    `own_names` are headers that the user has named. Later blocks may have headers of their own.
    """
    rows = {number: row for number, row in cells.rows.items() if not _is_banner(row)}

    def is_key(cell: str) -> bool:
        return cell in own_names or attribute_of(cell) in ("number", "name", "target", "chainage", "x", "wkt")

    def is_header(row: list[str]) -> bool:
        return any(map(is_key, row)) and not any(map(_is_plain_number, row)) and len(set(row) - {""}) > 1

    starts: list[int] = []
    numbers = list(rows)
    for above, number in zip([None, *numbers], numbers, strict=False):
        continues = (
            above is not None
            and starts
            and not any(
                any(map(_is_plain_number, rows[each])) for each in numbers if starts[-1] <= each <= above
            )
        )
        if is_header(rows[number]) and not (continues and _continues(rows[starts[-1]], rows[number], is_key)):
            starts.append(number)
    if not starts:
        raise InputError(
            Message(
                "{place} has no point names. Name a column `name` (测点名称) or `number` (测点编号).",
                place=cells.place,
            )
        )
    blocks = [
        _block({number: row for number, row in rows.items() if start <= number < stop}, is_key)
        for start, stop in pairwise([*starts, numbers[-1] + 1])
    ]
    table = pd.concat(blocks).fillna("").astype(object)
    table.attrs.update(decimal=cells.decimal, title=cells.text_around(starts[0]))
    return table


def _is_banner(row: list[str]) -> bool:
    """Return whether one merged cell spans the row."""
    return len(row) > 2 and row[0] == row[1] == row[2] != "" and len(set(row) - {""}) == 1


def _is_plain_number(cell: str) -> bool:
    return (
        is_number(cell) and not DISTANCE.fullmatch(plain_text(cell)) and not FLOOR.fullmatch(plain_text(cell))
    )


def _continues(top: list[str], row: list[str], is_key: Callable[[str], bool]) -> bool:
    """Return whether a row is a lower part of the header: it has no figure, and names no point."""
    keys = [(above, cell) for above, cell in zip_longest(top, row, fillvalue="") if is_key(above)]
    return not any(map(_is_plain_number, row)) and all(
        cell in ("", above) or is_key(cell) for above, cell in keys
    )


def _block(rows: dict[int, list[str]], is_key: Callable[[str], bool]) -> pd.DataFrame:
    width = max(map(len, rows.values()))
    body = {number: row + [""] * (width - len(row)) for number, row in rows.items()}
    head = [body.pop(next(iter(body)))]
    while body and _continues(head[0], body[first := next(iter(body))], is_key):
        head.append(body.pop(first))
    headers: list[str] = []
    for header in _join_headers(head):
        headers.append(f"{header} #{len(headers) + 1}" if header in headers or not header else header)
    table = pd.DataFrame(list(body.values()), pd.Index(list(body), dtype=int), headers, object)
    table = table.loc[:, [not name.startswith(" #") or (table[name] != "").any() for name in table]]
    return _fill_merged_cells(table)


def _join_headers(head: list[list[str]]) -> list[str]:
    """Join the rows of a header. In a text file, a merged cell has its text only in its first column."""
    for level, row in enumerate(head[:-1]):
        for column in range(1, len(row)):
            same_parent = all(above[column] == above[column - 1] for above in head[:level])
            has_parts = all(any(below[each] for below in head[level + 1 :]) for each in (column - 1, column))
            if not row[column] and same_parent and has_parts:
                row[column] = row[column - 1]
    headers = []
    for stack in zip(*head, strict=True):
        parts = [" ".join(part.split()) for part in dict.fromkeys(stack) if part]
        # Under a shared top such as 测点, the lowest cell alone names the column.
        is_own = len(parts) > 1 and attribute_of(parts[-1]) and not find_period(" ".join(parts[:-1]))
        headers.append(parts[-1] if is_own else " ".join(parts))
    return headers


def _fill_merged_cells(table: pd.DataFrame) -> pd.DataFrame:
    """Repeat a point's cells in the rows that continue it, and drop rows of limits and verdicts."""
    meaning = {column: attribute_of(column) for column in table}
    keys = [column for column in table if meaning[column] in ("number", "name", "target")]
    labels = [column for column in table if meaning[column] in ("number", "name", "date", "period", "time")]
    is_summary = [any(_SUMMARY.fullmatch(squeeze(cell)) for cell in row) for row in table[labels].to_numpy()]
    table = table[~pd.Series(is_summary, table.index, bool)].copy()
    if not keys:
        return table
    of_point = [column for column in table if meaning[column] in (*POINT_HEADERS, *_COORDINATES)]
    of_visit = [column for column in table if meaning[column] in ("date", "transect")]
    has_time = "time" in meaning.values()
    of_visit += [column for column in table if meaning[column] == "period" and not has_time]
    for above, row in pairwise(table.index):
        continues = all(table.at[row, key] in ("", table.at[above, key]) for key in keys)
        dates = [column for column in of_visit if meaning[column] != "transect"]
        for column in [*of_point, *of_visit] if continues else dates:
            table.at[row, column] = table.at[row, column] or table.at[above, column]
    return table
