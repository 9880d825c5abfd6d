"""Where a new project's traffic comes from: the roads' own columns, or a table to fill in."""

import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import product

import pandas as pd

from gisnoise._common.i18n import ContextMessage, Message, by_interface, option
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

_KEY = option("key")
_MAX_NAMES = 20
_LONGEST = 10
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


@dataclass(frozen=True)
class TableRows:
    """What the rows of a new traffic table stand for.

    `key` is the setting of that name, `header` the first column's name if it is not ``road``, and `values`
    its cells. `advice` says how to go on from there.
    """

    key: str | list[str] | None
    header: str | None
    values: list[str]
    advice: Message | str = ""


def choose_rows(roads: LayerSurvey, key: str | None) -> TableRows:
    """Go by the user's `key`. Without one, keep the table short: few names, classes, or the longest roads."""
    if key:
        return TableRows(key, key, _distinct(roads, key))
    column = roads.columns.get("road")
    names = _distinct(roads, column)
    named = sum(map(bool, key_texts(roads.attributes[column]))) if column else 0
    is_short = len(names) <= _MAX_NAMES
    grade = None if is_short and 2 * named >= len(roads.attributes) else _class_column(roads, named > 0)
    if grade:
        classes = _distinct(roads, grade)
        common = set(map(normal_key, classes)) & set(map(normal_key, names)) - {OTHER_ROADS}
        if common or not named:
            advice = Message(
                'Its rows go by "{key}" ({option} chooses another column).', key=grade, option=_KEY
            )
            return TableRows(grade, grade, classes, advice)
        name_key = str(column) if "road" in roads.attributes else "road"
        advice = Message(
            'Its rows are the road classes in "{key}". To give one road its own traffic, add rows with its '
            'name, such as "{name}".',
            key=grade,
            name=names[0],
        )
        return TableRows([name_key, grade], None, classes, advice)
    if is_short:
        return TableRows(None, None, names)
    advice = Message(
        "It lists the {count} longest roads, and * stands for all others. Add rows for any other road by its "
        "name, or list them all with {option}.",
        count=_LONGEST,
        option=by_interface(cli=f'--key "{column}"', python=f'key="{column}"'),
    )
    return TableRows(None, None, [*names[:_LONGEST], OTHER_ROADS], advice)


def blank_table(rows: TableRows, years: Sequence[int], *, forecast: bool) -> pd.DataFrame:
    """Return a row for each road or class, year and period. A forecast has no periods."""
    axes: dict[str, Sequence[object]] = {"road": rows.values}
    if years:
        axes["year"] = sorted(set(years))
    words = {word.text: str(word) for word in _TABLE_WORDS}
    if forecast:
        to_fill = ["pcu", "car (%)", "medium (%)", "large (%)", "articulated (%)", "day_share"]
    else:
        axes["period"] = [words[period] for period in ("day", "night")]
        to_fill = ["small", "medium", "large", "speed"]
    table = pd.DataFrame(product(*axes.values()), columns=list(axes)).assign(**dict.fromkeys(to_fill, ""))
    return table.rename(columns=words | ({"road": rows.header} if rows.header else {}))


def _class_column(roads: LayerSurvey, has_names: bool) -> str | None:
    by_spelling = {squeeze(column): column for column in roads.attributes}
    for column in filter(None, map(by_spelling.get, _CLASS_COLUMNS.split())):
        values = [value for value in key_texts(roads.attributes[column]) if value]
        count = len({str(part) for value in set(values) for part in split_list_cell(value)})
        if (count > 1 or not has_names) and count <= _MAX_CLASSES and 2 * len(values) > len(roads.attributes):
            return column
    return None


def _distinct(roads: LayerSurvey, column: str | None) -> list[str]:
    """Return each value once, that with the most road first, and last the row for roads without one."""
    texts = key_texts(roads.attributes[column]) if column else [""] * len(roads.attributes)
    kept = roads.where.get(column or "")
    spellings: dict[str, str] = {}
    lengths: dict[str, float] = defaultdict(float)
    for text, length in zip(texts, roads.lengths, strict=True):
        for value in map(str, split_list_cell(text)):
            if kept is None or value in kept:
                spellings.setdefault(normal_key(value), value)
                lengths[normal_key(value)] += length
    order = sorted(filter(None, spellings), key=lambda form: -lengths[form])
    return [spellings[form] for form in order] + [OTHER_ROADS] * ("" in spellings)
