"""The vocabulary of traffic tables: column names, units, periods and years, in English and Chinese."""

import re
from collections.abc import Iterable
from typing import NamedTuple

from gisnoise._common.diagnostics import Diagnostics
from gisnoise._common.i18n import Message
from gisnoise._read.tables.aliases import ALIASES, VEHICLE_WORDS
from gisnoise._read.tables.columns import normal_key, plain_text, split_unit, squeeze
from gisnoise._read.tables.flow_words import clock_minutes, other_measure, part_of_road, spell_out
from gisnoise._read.traffic.model import VEHICLE_CLASSES, Scenario
from gisnoise.equations.bands import FREQUENCIES
from gisnoise.equations.limits import limit_period
from gisnoise.errors import InputError

_COUNTED = r"(veh(?:icles?)?|pcu|辆次?|台|标准?车|标准小客车)"
_PER = r"\s*(?:/|_|per|每|·|\.)\s*"
_FLOW_UNIT = re.compile(rf"{_COUNTED}{_PER}(h(?:ou)?r?|小时|时|d(?:ay)?|日|天|24h)(?![a-z])")
_UNSUPPORTED_UNIT = re.compile(
    rf"(?:(?<![\d.])[万千百]|10\^?[34]|(?<=\()1,?0000?)\s*(?:veh|pcu|辆)(?:{_PER}\w+)?"
    rf"|{_COUNTED}\s*(?:/|per|每)\s*(?!24h)(?:\d+\s*(?:min|分钟?|h|小时)|min|分钟?|s\b|秒|a\b|year|年|月|周)"
)
_SCALED_UNIT = re.compile(
    rf"(?:(?P<times>(?<![\d.])[万千百]|10\^?[34]|(?:(?<=\()|^)1,?0000?)\s*)?{_COUNTED}{_PER}(?P<count>\d+(?:\.\d+)?)?"
    r"\s*(?P<time>min(?:ute)?s?|分钟?|h(?:ou)?r?s?|小时|时|d(?:ay)?|日|天)(?![a-z])"
)
_MULTIPLES = {"百": 100, "千": 1000, "103": 1000, "1000": 1000, "万": 10_000, "104": 10_000, "10000": 10_000}
_COUNTING_TIME = re.compile(r"(?<![\d.:点时])(\d+)[ -]?(?:min(?:ute)?s?(?![a-z])|分钟)")
_DAILY_NAME = re.compile(
    r"日均?(?:交通|车?流)量|全天|全日|daily|per_?day|(?<![a-z])(?:a?a[dw]t|aawdt|aadf|dtv|tmja|vpd)|(?<!\d)24h"
)
_SHARE = re.compile(
    r"%|pct|percent(?:age)?|perc|(?<![a-z])(?:share|ratio|prop(?:ortion)?|frac(?:tion)?)|百分比|比例|占比|比重|混入率|[比率]$"
    r"|anteil|^p_?(?=heavy|truck)|^p_(?=h[gd]?v)|(?:(?<=hv)|(?<=h[gd]v)|(?<=heavy)|(?<=truck))_pc?(?![a-z])"
)
# The symbol of the heavy share, alone or with a class or period. PHV may also be a peak hour's volume.
_SHARE_SYMBOL = re.compile(r"p(?P<heavy>h[gd]?v|sv|lkw)?(?P<suffix>[12dent]|day|evening|night|tag|nacht)?")
_HEAVY = re.compile(
    r"h[gd]?vs?|heavy(?:goods)?(?:vehicles?)?|trucks?|lorry|lorries|sv|lkw|schwerverkehrs?|[重货卡]车|[大重]型?货车?"
)
_OTHER_UNITS = {
    "km/h": ("km/h", "kmh", "km_h", "kph", "km/hr", "公里/小时", "千米/小时", "公里/时", "千米/时"),
    "mph": ("mph",),
    "m/s": ("m/s",),
    "%": ("%",),
    "dB": ("db", "dba", "db(a", "分贝"),
    "veh/h": ("vph", "/h", "hourly", "perhour"),
    "veh/d": ("vpd", "/d", "daily", "perday"),
    "pcu": ("pcu",),
    "veh": ("veh", "vehicles", "辆"),
}

FLOW_KEYS = (*VEHICLE_CLASSES, "total")
SPEED_KEYS = ("speed", *(f"speed_{vehicle}" for vehicle in VEHICLE_CLASSES))
ROAD_TRAFFIC_KEYS = (*FLOW_KEYS, *SPEED_KEYS)
LAYER_TRAFFIC_KEYS = (*ROAD_TRAFFIC_KEYS, "articulated", "pcu", "daily", "day_share")
POWER_BANDS = tuple(f"power_{frequency:g}" for frequency in FREQUENCIES)
POWER_KEYS = ("power", *POWER_BANDS)
ROAD_VALUE_KEYS = ("lanes", "design_speed")
ROW_KEYS = ("road", "year", "period")
TABLE_KEYS = (*ROW_KEYS, *ROAD_TRAFFIC_KEYS, *ROAD_VALUE_KEYS, "articulated", "pcu", "daily", "day_share")
OTHER_ROADS = "*"
OTHER_ROADS_WORDS = frozenset({"其他道路", "其它道路", "其余道路", "其他路段", "其余路段", "otherroads"})
SUM_WORDS = frozenset({"合计", "总计", "小计", "total", "sum"})

_PERIODS = {
    "day": "day daytime 昼间 昼 白天 日间",
    "evening": "evening 傍晚 晚间",
    "night": "night nighttime 夜间 夜 夜晚",
}
_TERMS = ("现状", "近期", "中期", "远期")
_YEAR = r"(?:19|20|21)\d\d"
_REMARKS = re.compile(r"序号|编号|备注|说明|no|#|index|unnamed:\d+|column\d+|(remark|note|comment)s?")
_SHORT_NAMES = {"小": "small", "中": "medium", "大": "large"}
_HOURS = {("6", "22"): "day", ("22", "6"): "night"}

# What each word of a heading says, as (dimension, value).
_WORDS = {
    **{word: ("period", period) for period, words in _PERIODS.items() for word in words.split()},
    **{word: ("vehicle", name) for name, words in VEHICLE_WORDS.items() for word in (name, *words.split())},
    **dict.fromkeys(("articulated", *ALIASES["articulated"]), ("vehicle", "articulated")),
    **dict.fromkeys(("total", "合计", "总计", "小计", "总"), ("vehicle", "total")),
    **dict.fromkeys(("车流量", "交通量", "流量", "数量", "flow", "flows", "traffic"), ("quantity", "flow")),
    **dict.fromkeys(("车速", "速度", "speed", "speeds"), ("quantity", "speed")),
    **dict.fromkeys(("车型比例", "车型比", "比例", "占比", "share", "mix"), ("quantity", "share")),
    **dict.fromkeys(("源强", "噪声源强", "单车辐射声级", "辐射声级", "emission"), ("quantity", "level")),
    **{term: ("term", term) for term in _TERMS},
    **dict.fromkeys(
        ("年", "预测", "平均", "小时", "运营", "营运", "行驶", "year", "hourly", "/", ","), ("", "")
    ),
}
_WORD = re.compile("|".join((_YEAR, *sorted(_WORDS, key=len, reverse=True))))


def read_unit(text: str) -> str:
    """Return our spelling of a unit, such as ``veh/h`` for ``辆/小时``, or "" if the text is not a unit."""
    unit = "".join(plain_text(text).casefold().split()).strip("()[]").removeprefix("单位:")
    if flow := _FLOW_UNIT.fullmatch(unit):
        return _flow_unit(flow)
    return next((name for name, spellings in _OTHER_UNITS.items() if unit in spellings), "")


class FlowUnit(NamedTuple):
    """One of our units of flow, and the factor that converts the stated numbers to it."""

    name: str = ""
    factor: float = 1.0


def flow_units(text: str) -> set[FlowUnit]:
    """Return the units of flow in a text: ``辆/20min`` is 3 times veh/h, ``万辆/日`` 10,000 times veh/d."""
    units = set()
    for unit in _SCALED_UNIT.finditer(spell_out(text)):
        hours = float(unit["count"] or 1) * (
            1 / 60 if unit["time"][0] in "m分" else 24 if unit["time"][0] in "d日天" else 1
        )
        times = _MULTIPLES.get(re.sub("[,^]", "", unit["times"] or ""), 1)
        counted = "pcu" if unit[2].startswith(("pcu", "标")) else "veh"
        if hours >= 24:
            units.add(FlowUnit(f"{counted}/d", times * 24 / hours))
        elif hours:
            units.add(FlowUnit(f"{counted}/h", round(times / hours, 9)))
    return units


def flow_unit(text: str) -> FlowUnit | None:
    """Return the one unit of flow that a text states, or else its one counting time, or None."""
    units = flow_units(text) or {
        FlowUnit("veh/h", 60 / int(minutes))
        for minutes in _COUNTING_TIME.findall(spell_out(text))
        if int(minutes) and not says_hourly(text)
    }
    return units.pop() if len(units) == 1 else None


def says_hourly(text: str) -> bool:
    """Return whether a title or header says, without a unit, that the flows are per hour already."""
    return bool(re.search(r"小时|折算|换算|hour|vph|[_/]h\b", spell_out(text)))


def says_daily(header: str) -> bool:
    """Return whether a column's name, such as AADT, says that it holds daily traffic."""
    return bool(_DAILY_NAME.search(plain_text(header).casefold())) and not says_hourly(header)


def is_share(header: str) -> bool:
    """Return whether a column's name says that it holds a share."""
    return bool(_SHARE.search(plain_text(header).casefold()))


def share_symbol(header: str) -> re.Match[str] | None:
    """Match a name such as ``p``, ``pHV`` or ``p_night``, with the groups ``heavy`` and ``suffix``."""
    return _SHARE_SYMBOL.fullmatch(squeeze(header))


def without_share(header: str) -> str:
    """Return the vehicle type in the name of a share. Heavy vehicles and lorries are ``large``."""
    rest = squeeze(_SHARE.sub("", _SHARE.sub("", plain_text(header).casefold()).strip(" ()")))
    symbol = share_symbol(header)
    return (
        "large" if _HEAVY.fullmatch(rest) or (symbol and symbol["heavy"] and not symbol["suffix"]) else rest
    )


def _flow_unit(flow: re.Match[str]) -> str:
    counted = "pcu" if flow[1].startswith(("pcu", "标")) else "veh"
    return f"{counted}/{'h' if flow[2].startswith(('h', '小', '时')) else 'd'}"


def refuse_unsupported_units(texts: Iterable[str], place: Message | str) -> None:
    """Raise an `InputError` for units like ``万辆`` or ``veh/year``, which would pass for veh/h."""
    for text in texts:
        if unit := _UNSUPPORTED_UNIT.search(_SCALED_UNIT.sub("", plain_text(text).casefold())):
            raise InputError(
                Message(
                    '{place} gives flows in "{unit}". Convert them to veh/h, veh/d or pcu/d, and change the '
                    "unit to match.",
                    place=place,
                    unit=unit[0],
                )
            )


def warn_of_partial_flows(texts: Iterable[str], place: Message | str, diagnostics: Diagnostics) -> None:
    """Warn if the table says that its flows are those of one direction or one lane."""
    if part := part_of_road(" ".join(texts)):
        diagnostics.warn(
            Message(
                '{place} says "{words}", but its flows are read as those of the whole road, in both '
                'directions. Convert them, or draw one line for each direction and set pairs = "each".',
                place=place,
                words=part,
            ),
            layer="traffic",
        )


def warn_of_unstated_unit(
    texts: Iterable[str], periods: Iterable[str], place: Message | str, diagnostics: Diagnostics
) -> None:
    """Warn if flows without a unit are read as veh/h, although the table's words suggest otherwise."""
    short = (period for period in periods if 0 < clock_minutes(plain_text(period)) < 60)
    if words := next(filter(None, map(other_measure, texts)), "") or next(short, ""):
        diagnostics.warn(
            Message(
                '{place} says "{words}", but states no unit, so its flows are read as vehicles per hour. '
                'State the unit in the headers or the title, such as veh/20min, or set unit = "veh/h", '
                '"pcu/h", "veh/d" or "pcu/d" under [traffic].',
                place=place,
                words=words,
            ),
            layer="traffic",
        )


def read_label(text: str) -> dict[str, str]:
    """Parse a heading such as ``2025年昼间`` or ``small_night (veh/h)``. Any unknown word makes it empty.

    The keys are ``year``, ``term``, ``period``, ``vehicle``, ``quantity`` and ``unit``.
    """
    if unit := _label_unit(text):
        return {"unit": unit}
    if text in _SHORT_NAMES:
        return {"vehicle": _SHORT_NAMES[text]}
    name, bracketed = split_unit(text)
    label = {"unit": unit} if (unit := _label_unit(bracketed)) else {}
    rest = normal_key(name) if label else normal_key(text)
    rest = squeeze(re.sub(r"\(?\d\d?:\d\d[-~至]+(次日)?\d\d?:\d\d\)?|(?<=[间yt])\(\d+(h|小时)\)", "", rest))
    if _WORD.sub("", rest):
        return {}
    for word in _WORD.findall(rest):
        dimension, value = _WORDS.get(word, ("year", word))
        if dimension and label.setdefault(dimension, value) != value:
            return {}
    return label


def is_level(label: dict[str, str]) -> bool:
    """Return whether a heading from `read_label` is that of an emission level."""
    return label.get("quantity") == "level" or label.get("unit") == "dB"


def _label_unit(text: str) -> str:
    """Return our spelling of a unit, or the text itself for a unit of flow that needs a factor."""
    unit = "".join(plain_text(text).casefold().split()).strip("()[]").removeprefix("单位:")
    return read_unit(text) or (unit if _SCALED_UNIT.fullmatch(unit) else "")


def read_period(text: str) -> str:
    """Return ``day``, ``evening`` or ``night`` for any of their names, and else the user's own word."""
    label = read_label(text)
    if label.keys() == {"period"}:
        return label["period"]
    hours = re.fullmatch(r"0?(\d+)(?::00)?[-~至]+(?:次日)?0?(\d+)(?::00)?[h时]?", normal_key(text))
    if hours and (hours[1], hours[2]) in _HOURS:
        return _HOURS[hours[1], hours[2]]
    return {"d": "day", "e": "evening", "n": "night"}.get(normal_key(text), plain_text(text))


def period_within(text: str) -> str | None:
    """Return the one period that a longer name such as ``方案一夜间`` or ``night_b`` mentions, or None."""
    lowered = plain_text(text).casefold()
    found = [period for period, words in _PERIODS.items() if any(word in lowered for word in words.split())]
    if limit_period(lowered) == "night":
        return "night"
    return found[0] if len(found) == 1 else None


def read_year(text: str) -> str | None:
    """Return the year in ``2025``, ``2025年`` or ``近期(2025)``, else a term such as ``近期``, else None."""
    plain = re.sub(r"^(\d)[,.' ](\d{3})(?:[.,]0+)?$", r"\1\2", plain_text(text))
    years = re.findall(rf"(?<![\d.]){_YEAR}(?!\d)", plain)
    if len(years) == 1:
        return str(years[0])
    return None if years else read_label(text).get("term")


def is_remark(header: str) -> bool:
    """Return whether a column only numbers the rows or comments on them."""
    return bool(_REMARKS.fullmatch(squeeze(header)))


def name_scenario(year: str, period: str) -> Scenario:
    """Return the scenario named ``<year>_<period>``, or ``<period>`` without a year."""
    return Scenario(f"{year}_{period}" if year else period, period, int(year) if year.isdigit() else None)


def sort_scenarios(scenarios: Iterable[Scenario]) -> tuple[Scenario, ...]:
    """Return the distinct scenarios sorted by year, then day, evening, night and the user's own periods."""
    periods = list(_PERIODS)

    def position(scenario: Scenario) -> tuple[int, int, int]:
        term = next((order for order, term in enumerate(_TERMS) if scenario.name.startswith(term)), -1)
        period = periods.index(scenario.period) if scenario.period in periods else len(periods)
        return scenario.year or 0, term, period

    return tuple(sorted(dict.fromkeys(scenarios), key=position))
