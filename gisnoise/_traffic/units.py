"""The units that headers, titles and notes of a traffic table state."""

import re
from collections.abc import Iterable

from gisnoise._findings import Findings
from gisnoise._tables.keys import plain_text
from gisnoise.errors import InputError

_COUNTED = r"(veh(?:icles?)?|pcu|辆次?|台|标准?车|标准小客车)"
_PER = r"\s*(?:/|_|per|每|·|\.)\s*"
_FLOW_UNIT = re.compile(rf"{_COUNTED}{_PER}(h(?:ou)?r?|小时|时|d(?:ay)?|日|天|24h)(?![a-z])")
_ODD_UNIT = re.compile(
    rf"(?:(?<![\d.])[万千百]|10\^?[34]|(?<=\()1,?0000?)\s*(?:veh|pcu|辆)(?:{_PER}\w+)?"
    rf"|{_COUNTED}\s*(?:/|per|每)\s*(?!24h)(?:\d+\s*(?:min|分钟?|h|小时)|min|分钟?|s\b|秒|a\b|year|年|月|周)"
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
_PART_OF_ROAD = re.compile(r"单向|单幅|[每单]车道|(?:per|each|one)[ _-](?:direction|lane|way)|/(?:lane|ln)\b")
_SAYS_DAILY = re.compile(r"日均?(?:交通|车流)量|全天|daily|aadt")


def read_unit(text: str) -> str:
    """Our spelling of a unit: ``辆/小时`` gives ``veh/h``. Empty if the text is no unit."""
    unit = "".join(plain_text(text).casefold().split()).strip("()[]").removeprefix("单位:")
    if flow := _FLOW_UNIT.fullmatch(unit):
        return _flow_unit(flow)
    return next((name for name, spellings in _OTHER_UNITS.items() if unit in spellings), "")


def unit_in_text(text: str) -> str:
    """The unit of flow that a title, note or header states, if it states just one."""
    units = {_flow_unit(flow) for flow in _FLOW_UNIT.finditer(plain_text(text).casefold())}
    return units.pop() if len(units) == 1 else ""


def _flow_unit(flow: re.Match[str]) -> str:
    counted = "pcu" if flow[1].startswith(("pcu", "标")) else "veh"
    return f"{counted}/{'h' if flow[2].startswith(('h', '小', '时')) else 'd'}"


def refuse_odd_units(texts: Iterable[str], place: str) -> None:
    """Flows in ``万辆/日`` or ``veh/20min`` would otherwise pass for vehicles per hour."""
    for text in texts:
        if odd := _ODD_UNIT.search(plain_text(text).casefold()):
            raise InputError(
                f'{place} gives flows in "{odd[0]}". Convert them to veh/h, veh/d or pcu/d, and change '
                "the unit to match."
            )


def warn_of_part_flows(texts: Iterable[str], place: str, findings: Findings) -> None:
    """Warn if the table says that it counts one direction or one lane."""
    if part := _PART_OF_ROAD.search(plain_text(" ".join(texts)).casefold()):
        findings.warn(
            f'{place} says "{part[0]}", but its flows are read as those of the whole road, in both '
            'directions. Convert them, or draw one line for each direction and set pairs = "each".',
            chinese=f"{place}：表中注有“{part[0]}”，但车流量按整条道路的双向合计读取，请核对。",
            layer="traffic",
        )


def warn_of_daily_title(title: str, place: str, findings: Findings) -> None:
    """For flows that are read as hourly only because no unit is stated."""
    if word := _SAYS_DAILY.search(plain_text(title).casefold()):
        findings.warn(
            f'{place} says "{word[0]}", but states no unit, so its flows are read as vehicles per hour. '
            'If they are daily, set unit = "veh/d" or "pcu/d" under [traffic].',
            chinese=f"{place}：表中注有“{word[0]}”但未注明单位，车流量按 辆/h 读取，请核对。",
            layer="traffic",
        )
