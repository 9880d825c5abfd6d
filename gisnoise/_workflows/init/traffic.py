"""Where a new project's traffic comes from: the roads' own columns, or a table to fill in."""

import re
from collections import Counter
from collections.abc import Sequence
from itertools import product

import pandas as pd

from gisnoise._layers.where import listed_values
from gisnoise._tables.columns import squeeze
from gisnoise._tables.keys import normal_key
from gisnoise._tables.numbers import parse_numbers
from gisnoise._traffic.keys import key_texts
from gisnoise._traffic.model import Scenario
from gisnoise._traffic.names import FLOW_KEYS, OTHER_ROADS, in_order, name_scenario, read_label, read_period
from gisnoise._workflows.init.survey import Survey

MOST_NAMES = 60
_MOST_CLASSES = 40
_CLASS_COLUMNS = (
    "highway fclass roadclass 道路等级 道路级别 技术等级 公路等级 建设等级 等级 rteg class type kind layer"
)
# The abbreviations of European noise mappers: total, light, medium and heavy vehicles.
_ABBREVIATED = re.compile(r"(tv|lv|mv|hv|hgv)_(spd_)?([den])")
_VEHICLES = {"tv": "total", "lv": "small", "mv": "medium", "hv": "large", "hgv": "large"}
_CHINESE = {
    "road": "路段",
    "year": "年份",
    "period": "时段",
    "day": "昼间",
    "night": "夜间",
    "small": "小型车（辆/h）",
    "medium": "中型车（辆/h）",
    "large": "大型车（辆/h）",
    "speed": "车速（km/h）",
    "pcu": "交通量（pcu/d）",
    "car (%)": "小型车（%）",
    "medium (%)": "中型车（%）",
    "large (%)": "大型车（%）",
    "articulated (%)": "汽车列车（%）",
    "day_share": "昼间系数",
}


def guess_scenarios(attributes: pd.DataFrame) -> dict[str, dict[str, str]]:
    """The `columns` of each scenario that columns such as ``small_night`` or ``TV_D`` make up."""
    found: dict[Scenario, dict[str, str]] = {}
    for column in attributes:
        label = read_label(column)
        if short := _ABBREVIATED.fullmatch(column.casefold()):
            label = {"vehicle": _VEHICLES[short[1]], "period": read_period(short[3])}
            label |= {"quantity": "speed"} if short[2] else {}
        if "period" not in label or label.get("unit", "veh/h") not in ("veh/h", "km/h"):
            continue
        if label.get("quantity") == "speed":
            name = f"speed_{label.get('vehicle', 'total')}".removesuffix("_total")
        elif label.get("quantity", "flow") == "flow" and label.keys() & {"vehicle", "quantity"}:
            name = label.get("vehicle", "total").replace("articulated", "")
        else:
            continue
        if name and parse_numbers(attributes[column]).notna().any():
            scenario = name_scenario(label.get("year") or label.get("term", ""), label["period"])
            found[scenario] = {name: column} | found.get(scenario, {})
    return {
        scenario.name: dict(reversed(found[scenario].items()))
        for scenario in in_order(found)
        if found[scenario].keys() & FLOW_KEYS
    }


def guess_key(roads: Survey) -> str | None:
    """A column of road classes, where the names are too many or too few to go by; else None."""
    names = _names(roads)
    if 2 * sum(map(bool, names)) >= len(names) and len(set(names)) <= MOST_NAMES:
        return None
    by_spelling = {squeeze(column): column for column in roads.attributes}
    for column in filter(None, map(by_spelling.get, _CLASS_COLUMNS.split())):
        values = [value for value in key_texts(roads.attributes[column]) if value]
        is_telling = len(set(values)) > 1 or not any(names)
        if is_telling and len(set(values)) <= _MOST_CLASSES and 2 * len(values) > len(names):
            return column
    return None


def blank_table(
    roads: Survey, key: str | None, years: Sequence[int], *, forecast: bool, language: str
) -> pd.DataFrame:
    """One row for each road (or value of `key`), year and period; a forecast has no periods."""
    sides: dict[str, Sequence[object]] = {"road": _keys(roads, key)}
    if years:
        sides["year"] = sorted(set(years))
    words = _CHINESE if language == "zh" else {}
    if forecast:
        blanks = ["pcu", "car (%)", "medium (%)", "large (%)", "articulated (%)", "day_share"]
    else:
        sides["period"] = [words.get(period, period) for period in ("day", "night")]
        blanks = ["small", "medium", "large", "speed"]
    table = pd.DataFrame(product(*sides.values()), columns=list(sides)).assign(**dict.fromkeys(blanks, ""))
    return table.rename(columns=words | ({"road": key} if key else {}))


def _names(roads: Survey) -> list[str]:
    column = roads.columns.get("road")
    return key_texts(roads.attributes[column]) if column else [""] * len(roads.attributes)


def _keys(roads: Survey, key: str | None) -> list[str]:
    """Each value once, the commonest first, and last the row for roads without one."""
    texts = key_texts(roads.attributes[key]) if key else _names(roads)
    kept = roads.where.get(key or "")
    values = Counter(str(value) for text in texts for value in listed_values(text))
    spellings: dict[str, str] = {}
    for value, _ in values.most_common():
        if kept is None or value in kept:
            spellings.setdefault(normal_key(value), value)
    return [value for form, value in spellings.items() if form] + [OTHER_ROADS] * ("" in spellings)
