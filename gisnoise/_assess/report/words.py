"""Words and numbers as the report and the workbook write them."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from decimal import ROUND_HALF_UP, Decimal

import pandas as pd

from gisnoise._assess.report.model import speaker
from gisnoise._output.sheets.words import scenario_words
from gisnoise._read.traffic.model import CHINESE_CLASSES, Scenario

_CHINESE = {
    "left": "左侧",
    "right": "右侧",
    "ground": "路基",
    "embankment": "路堤",
    "cutting": "路堑",
    "bridge": "桥梁",
    "tunnel": "隧道",
    **CHINESE_CLASSES,
    "day": "昼间",
    "evening": "晚间",
    "night": "夜间",
    "asphalt": "沥青混凝土",
    "concrete": "水泥混凝土",
    "low_noise": "低噪声",
    "north": "北",
    "east": "东",
    "south": "南",
    "west": "西",
}
_MOST_LISTED = 8
_ENGLISH = {"ground": "at grade", "low_noise": "low-noise"}
_TERMS = (("near term", "近期"), ("middle term", "中期"), ("far term", "远期"))


def shown(value: float, decimals: int = 1) -> str:
    """The figure of ``receivers.csv`` rounded as a spreadsheet shows it, so that all files agree."""
    exact = Decimal(f"{round(value, 2):.2f}").quantize(Decimal(1).scaleb(-decimals), ROUND_HALF_UP)
    return str(exact + 0)


def shown_excess(value: float) -> str:
    """An exceedance never reads as 0.0."""
    return "<0.1" if 0 < round(value, 2) < 0.05 else shown(value)


def is_missing(value: object) -> bool:
    """Whether a cell is empty."""
    return value is None or value is pd.NA or (isinstance(value, float) and math.isnan(value))


@dataclass(frozen=True)
class Words:
    """Call it with an English and a Chinese wording to get that in `language`."""

    language: str
    scenarios: Sequence[Scenario] = ()

    def __call__(self, english: str, chinese: str) -> str:
        return speaker(self.language)(english, chinese)

    def word(self, key: object) -> str:
        """One of our own words for a side, road form, class, period or surface. Others stay as they are."""
        text = "" if is_missing(key) else str(key)
        return self(_ENGLISH.get(text, text), _CHINESE.get(text, text))

    def zone(self, zone: str) -> str:
        """For a cell under the head "Class"."""
        return self(zone, f"{zone}类")

    def window(self, grade: str) -> str:
        """A window's grade; "" is beyond the best."""
        numeral = {"I": "Ⅰ", "II": "Ⅱ", "III": "Ⅲ", "IV": "Ⅳ", "V": "Ⅴ"}.get(grade)
        return self(grade, f"{numeral}级") if grade else self("none is enough", "Ⅰ级仍不足")

    def scenario(self, name: str) -> str:
        """``2039 night``."""
        return scenario_words(next(each for each in self.scenarios if each.name == name), self.language)

    def year(self, year: int, years: Sequence[int]) -> str:
        """Three years are the customary near, middle and far term."""
        if len(years) != len(_TERMS):
            return self(str(year), f"{year}年")
        english, chinese = _TERMS[sorted(years).index(year)]
        return self(f"{year} ({english})", f"{year}年（{chinese}）")

    def listing(self, items: Iterable[object]) -> str:
        """``a, b and c``, cut short if there are many."""
        names, most = [str(item) for item in items], _MOST_LISTED
        if len(names) > most:
            return self(
                f"{', '.join(names[:most])} and {len(names) - most} more", f"{'、'.join(names[:most])}等"
            )
        return self(" and ".join(filter(None, [", ".join(names[:-1]), *names[-1:]])), "、".join(names))

    def count(self, number: int, noun: str) -> str:
        """``1 building`` or ``2 buildings``, for English sentences."""
        return f"{number:,} {noun}{'s' * (number != 1)}"

    def span(self, values: pd.Series) -> str:
        """``50.1 to 56.6``."""
        ends = dict.fromkeys((shown(values.min()), shown(values.max())))
        return self(" to ", "～").join(ends)

    def spot(self, row: pd.Series) -> str:
        """Names the receiver, floor and scenario of a row of results."""
        name, scenario = row["name"], self.scenario(row["scenario"])
        if is_missing(row.get("floor")):
            return self(f"{name} ({scenario})", f"{name}（{scenario}）")
        return self(f"{name} (floor {row['floor']}, {scenario})", f"{name} {row['floor']} 层（{scenario}）")
