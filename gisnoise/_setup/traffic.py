"""Where a new project's traffic comes from: the roads' own columns, or a table to fill in."""

import re
from collections import Counter
from collections.abc import Sequence
from itertools import product

import pandas as pd

from gisnoise._common.i18n import ContextMessage
from gisnoise._read.layers.where import split_list_cell
from gisnoise._read.tables.columns import normal_key, squeeze
from gisnoise._read.tables.numbers import parse_numbers
from gisnoise._read.traffic.headers import key_texts
from gisnoise._read.traffic.model import Scenario
from gisnoise._read.traffic.names import (
    FLOW_KEYS,
    OTHER_ROADS,
    name_scenario,
    read_label,
    read_period,
    sort_scenarios,
)
from gisnoise._setup.survey import LayerSurvey

_MAX_NAMES = 60
_MAX_CLASSES = 40
_CLASS_COLUMNS = (
    "highway fclass roadclass 道路等级 道路级别 技术等级 公路等级 建设等级 等级 rteg class type kind layer"
)
# The abbreviations of European noise mappers: total, light, medium and heavy vehicles.
_ABBREVIATED = re.compile(r"(tv|lv|mv|hv|hgv)_(spd_)?([den])")
_VEHICLES = {"tv": "total", "lv": "small", "mv": "medium", "hv": "large", "hgv": "large"}
# The traffic reader must know each translation.
_TABLE_WORDS = (
    ContextMessage("traffic table", "road"),
    ContextMessage("traffic table", "year"),
    ContextMessage("traffic table", "period"),
    ContextMessage("traffic table", "day"),
    ContextMessage("traffic table", "night"),
    ContextMessage("traffic table", "small"),
    ContextMessage("traffic table", "medium"),
    ContextMessage("traffic table", "large"),
    ContextMessage("traffic table", "speed"),
    ContextMessage("traffic table", "pcu"),
    ContextMessage("traffic table", "car (%)"),
    ContextMessage("traffic table", "medium (%)"),
    ContextMessage("traffic table", "large (%)"),
    ContextMessage("traffic table", "articulated (%)"),
    ContextMessage("traffic table", "day_share"),
)


def guess_scenarios(attributes: pd.DataFrame) -> dict[str, dict[str, str]]:
    """Return the `columns` of each scenario that columns such as ``small_night`` or ``TV_D`` make up."""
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
        for scenario in sort_scenarios(found)
        if found[scenario].keys() & FLOW_KEYS
    }


def guess_key(roads: LayerSurvey) -> str | None:
    """Return a column of road classes if the roads' names are too many or too few to use, or else None."""
    names = _names(roads)
    if 2 * sum(map(bool, names)) >= len(names) and len(set(names)) <= _MAX_NAMES:
        return None
    by_spelling = {squeeze(column): column for column in roads.attributes}
    for column in filter(None, map(by_spelling.get, _CLASS_COLUMNS.split())):
        values = [value for value in key_texts(roads.attributes[column]) if value]
        is_informative = len(set(values)) > 1 or not any(names)
        if is_informative and len(set(values)) <= _MAX_CLASSES and 2 * len(values) > len(names):
            return column
    return None


def blank_table(roads: LayerSurvey, key: str | None, years: Sequence[int], *, forecast: bool) -> pd.DataFrame:
    """Return a row for each road (or value of `key`), year and period. A forecast has no periods."""
    axes: dict[str, Sequence[object]] = {"road": _keys(roads, key)}
    if years:
        axes["year"] = sorted(set(years))
    words = {word.text: str(word) for word in _TABLE_WORDS}
    if forecast:
        to_fill = ["pcu", "car (%)", "medium (%)", "large (%)", "articulated (%)", "day_share"]
    else:
        axes["period"] = [words[period] for period in ("day", "night")]
        to_fill = ["small", "medium", "large", "speed"]
    table = pd.DataFrame(product(*axes.values()), columns=list(axes)).assign(**dict.fromkeys(to_fill, ""))
    return table.rename(columns=words | ({"road": key} if key else {}))


def _names(roads: LayerSurvey) -> list[str]:
    column = roads.columns.get("road")
    return key_texts(roads.attributes[column]) if column else [""] * len(roads.attributes)


def _keys(roads: LayerSurvey, key: str | None) -> list[str]:
    """Return each value once, the commonest first, and last the row for roads without one."""
    texts = key_texts(roads.attributes[key]) if key else _names(roads)
    kept = roads.where.get(key or "")
    values = Counter(str(value) for text in texts for value in split_list_cell(text))
    spellings: dict[str, str] = {}
    for value, _ in values.most_common():
        if kept is None or value in kept:
            spellings.setdefault(normal_key(value), value)
    return [value for form, value in spellings.items() if form] + [OTHER_ROADS] * ("" in spellings)
