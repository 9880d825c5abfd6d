"""The words that qualify a flow, whether they stand in a title, a header, a period or a remark."""

import re

from gisnoise._read.tables.columns import plain_text

_MINUTES = {"五": 5, "十": 10, "十五": 15, "二十": 20, "三十": 30, "六十": 60}
_SYNONYMS = {
    r"半个?小时|half[ -](?:an )?hour(?:ly|s)?": "30min",
    r"一刻钟|quarter[ -](?:of an )?hour(?:ly|s)?": "15min",
    r"(?<![a-z])pces?(?![a-z])|passenger[ -]car (?:unit|equivalent)s?": "pcu",
    "单方向": "单向",
}
_PER_LANE = re.compile(r"(?:每条?|单)车道|[/·]车道|(?:per|each)[ _-]lane|/(?:lane|ln)\b")
_ONE_DIRECTION = re.compile(
    r"(?:单向|单幅|半幅)(?![\d一二两三四五六]*车道)|单侧(?!.{0,3}屏)|(?<![上下])[上下]行(?!政)|[左右]幅"
    r"|(?:per|each|one|single)[ _-](?:direction|way|carriageway)|(?<![a-z-])directional"
    r"|(?:north|south|east|west)bound"
)
_BOTH_DIRECTIONS = re.compile(
    r"双向(?![\d二两四六八十]+车道)|both|two[ _-]way|上行.*下行|左幅.*右幅"
    r"|northbound.*southbound|eastbound.*westbound"
)
_OTHER_COUNT = re.compile(r"pcu|标准(?:小客)?车|当量|(?<=\()折算(?=\))|折算(?:交通|车?流)量|\([x×*] ?10+\)")
_HOURLY = re.compile(r"(?<!\d)小时(?:交通|车?流)量|hourly|per hour|(?:veh|辆)/(?:h|小时)")
_OTHER_TIME = re.compile(
    r"(?:veh|辆)/[d日天昼夜]"
    r"|(?<![\d.:点时])(?!60)\d+[ -]?(?:min|分钟)|日均?(?:交通|车流)量|全天|daily|aadt"
    r"|\d\d[ -]?(?:h|小时|hour)s? ?(?:交通量|车?流量|合计|总|flow|traffic|total|count)"
    r"|(?<=[车量]\()(?:\d\dh|日均)(?=\))"
)
_CLOCK_RANGE = re.compile(r"(\d\d?):(\d\d)\s*[-~至]\s*(\d\d?):(\d\d)")


def spell_out(text: object) -> str:
    """Return a text in lower case with one spelling of each unit: ``半小时`` gives ``30min``."""
    plain = plain_text(text).casefold()
    plain = re.sub(
        "[一二三四五六七八九十]+(?=分钟)", lambda number: str(_MINUTES.get(number[0], number[0])), plain
    )
    for pattern, word in _SYNONYMS.items():
        plain = re.sub(pattern, word, plain)
    return plain


def says_both_directions(text: str) -> bool:
    """Return whether a text says that the flows are those of both directions."""
    return bool(_BOTH_DIRECTIONS.search(spell_out(text)))


def part_of_road(text: str) -> str:
    """Return the words by which a text limits the flows to one lane or one direction, or ""."""
    plain = spell_out(text)
    words = _PER_LANE.search(plain) or (None if says_both_directions(text) else _ONE_DIRECTION.search(plain))
    return words[0] if words else ""


def other_measure(text: str) -> str:
    """Return the words by which a text suggests that flows are not vehicles per hour, or ""."""
    plain = spell_out(text)
    words = _OTHER_COUNT.search(plain) or (None if _HOURLY.search(plain) else _OTHER_TIME.search(plain))
    return words[0] if words else ""


def clock_minutes(text: str) -> int:
    """Return the length of a range such as ``10:00-10:20`` [min], or 0 for any other text."""
    if not (clock := _CLOCK_RANGE.fullmatch(text)):
        return 0
    return (60 * (int(clock[3]) - int(clock[1])) + int(clock[4]) - int(clock[2])) % 1440
