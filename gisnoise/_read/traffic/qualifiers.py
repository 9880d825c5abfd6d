"""Reading what qualifies a flow: its unit, its counting time and its direction, wherever they are stated."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from gisnoise._common.arrays import Floats
from gisnoise._common.i18n import Message
from gisnoise._read.tables.columns import plain_text, split_unit, squeeze
from gisnoise._read.tables.flow_words import clock_minutes, says_both_directions, spell_out
from gisnoise._read.tables.units import unit_text
from gisnoise._read.traffic.names import FlowUnit, flow_unit, read_unit
from gisnoise._read.traffic.values import Rows

BOTH_WAYS, ONE_WAY = "", "one way"

_UNIT_NAME = re.compile(r"(?:flow|traffic|车?流量|交通量|计量)?(?:units?|uom|单位)")
_COUNTING_NAME = re.compile(
    r"(?:监测|统计|计数|观测|调查|测量|采样)(?:时长|时间|历时|间隔|时段)"
    r"|(?:count(?:ing|ed)?|survey|sample)(?:time|duration|period|interval|length|min(?:ute)?s?|hours)"
)
_DURATION_NAME = re.compile(r"时长|历时|时间|分钟数?|duration|interval|time|min(?:ute)?s?")
_DURATION = re.compile(r"(\d+(?:\.\d+)?)-?(min(?:ute)?s?|分钟?|h(?:ou)?r?s?|小时|s(?:ec)?|秒)?")
_USUAL_MINUTES = (5, 10, 15, 20, 30, 60)
_DIRECTION_NAME = re.compile(
    r"(?:行车|行驶|车流|交通|车道)?方向|上下行|幅别|单/?双向|(?:travel)?dir(?:ection)?"
)
_BOTH = re.compile(
    r".*(?:双向|双幅|全幅|断面|合计|上下行).*|both.*|(?:two|2)ways?|total|all|b|combined|bidirectional"
    r"|(?:东西|南北)(?:走?向|方向)?"
)
_ONE = re.compile(r"单向|单幅|单方向|(?:per|each|one|single|1)(?:direction|way)")
_NAMED_DIRECTION = re.compile(
    r"[上下]行.*|[左右][幅线]|[正反]向|[进出入][城京]|[内外][环圈]|.*方向|[由自]?[东南西北]+[向往至到][东南西北]*"
    r"|[往向].+|.+(?:→|>).+|[nsew]b?|(?:north|south|east|west|in|out)(?:bound)?|up|down|forward|backward|reverse"
)
_ONE_WAY_TEXT = re.compile(
    r"(?:单向|单幅)(?![\d一二两三四五六]*车道|[行通路宽])"
    r"|(?:per|each|one)[ _-]direction|one[ _-]way[ _-](?:flow|traffic)"
)


@dataclass
class Qualifiers:
    """The qualifiers of each row.

    `units` holds a row's stated unit, and `minutes` its counting time or NaN. `columns` says what each
    column that was read holds.
    """

    units: list[FlowUnit] | None = None
    minutes: Floats | None = None
    columns: dict[str, str] = field(default_factory=dict)


def read_qualifiers(table: pd.DataFrame, free: Iterable[str], rows: Rows) -> Qualifiers:
    """Look among the `free` columns for a unit of flow and a counting time."""
    found = Qualifiers()
    for column in free:
        name = squeeze(split_unit(column)[0])
        is_counting = bool(_COUNTING_NAME.fullmatch(name) or _COUNTING_NAME.fullmatch(squeeze(column)))
        if found.units is None and _UNIT_NAME.fullmatch(name):
            if (units := _units(table[column], rows)) is not None:
                found.units, found.columns[column] = units, "unit"
        # In a GIS layer, a bare "duration" is more likely a travel time.
        elif found.minutes is None and (
            is_counting or (rows.kind == "row" and _DURATION_NAME.fullmatch(name))
        ):
            minutes = _minutes(table[column], column)
            # Without a word for counting, 16 h may be the length of the period.
            if minutes is not None and (is_counting or np.nanmax(minutes) <= 60):
                found.minutes, found.columns[column] = minutes, "counting time"
    return found


def _units(cells: pd.Series, rows: Rows) -> list[FlowUnit] | None:
    texts = cells.map(unit_text)
    if rows.kind == "row":  # A merged cell saved as CSV has its text in the first row only.
        texts = texts.mask(texts == "").ffill().fillna("")
    units = {text: flow_unit(text) or FlowUnit(read_unit(text)) for text in set(texts)}
    wrong = [text for text, unit in units.items() if text and not unit.name.startswith(("veh", "pcu"))]
    if len(wrong) == len(set(texts) - {""}):
        return None
    problem = Message(
        '"{column}" is not a unit of flow here. Write veh/h, veh/d, pcu/h or pcu/d.', column=cells.name
    )
    rows.refuse(texts.isin(wrong).to_numpy(), problem)
    return [units[text] for text in texts]


def _minutes(cells: pd.Series, column: str) -> Floats | None:
    """Return counting times [min], or None unless every filled cell holds one."""
    stated = re.search(r"min|分|hour|小时|\(h\)|_h$|秒|\(s\)", plain_text(column).casefold())
    texts = cells.map(unit_text)
    read = {
        text: _parse_minutes(text, stated[0].strip("(_)") if stated else "") for text in set(texts) - {""}
    }
    if not read or not all(read.values()):
        return None
    return np.array([read.get(text, np.nan) for text in texts], float)


def _parse_minutes(text: str, header_unit: str) -> float:
    if minutes := clock_minutes(text):
        return minutes if minutes <= 60 else 0.0
    if not (parts := _DURATION.fullmatch(spell_out(text))):
        return 0.0
    value, unit = float(parts[1]), parts[2] or header_unit
    if not unit:
        return value if value in _USUAL_MINUTES else 0.0
    return value * (60 if unit[0] in "h小" else 1 / 60 if unit[0] in "s秒" else 1)


def direction_column(table: pd.DataFrame, free: Iterable[str], key: str | None) -> str | None:
    """Return the column that says in which direction each row's traffic runs, if there is one.

    Words that we do not know count only if each road, by the column `key`, has two of them.
    """
    for column in free:
        words = {squeeze(cell) for cell in set(table[column])} - {""}
        if words and _DIRECTION_NAME.fullmatch(squeeze(column)):
            is_known = all(
                _BOTH.fullmatch(w) or _ONE.fullmatch(w) or _NAMED_DIRECTION.fullmatch(w) for w in words
            )
            roads = table[key].mask(table[key] == "").ffill() if key else np.zeros(len(table))
            if is_known or (table[column].groupby(np.asarray(roads)).nunique() == 2).all():
                return column
    return None


def read_direction(cell: str) -> str:
    """Return `BOTH_WAYS`, `ONE_WAY` for either direction, or the name of one direction."""
    word = squeeze(cell)
    return BOTH_WAYS if not word or _BOTH.fullmatch(word) else ONE_WAY if _ONE.fullmatch(word) else word


def says_one_way(texts: Iterable[str]) -> str:
    """Return the words by which a title or header says that the flows are of one direction, or ""."""
    text = spell_out(" ".join(texts))
    words = _ONE_WAY_TEXT.search(text)
    return words[0] if words and not says_both_directions(text) else ""
