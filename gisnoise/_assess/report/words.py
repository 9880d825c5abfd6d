"""This module words the terms, lists and numbers of the report and the workbook."""

import math
from collections.abc import Iterable, Sequence
from decimal import ROUND_HALF_UP, Decimal

import pandas as pd

from gisnoise._assess.result import Results
from gisnoise._common.i18n import ContextMessage, Message, _, join_sentences, ngettext, pgettext
from gisnoise._output.sheets.titles import scenario_title
from gisnoise._read.traffic.model import VEHICLE_NAMES

_MAX_LISTED = 8
_TERMS: dict[str, Message] = {
    **VEHICLE_NAMES,
    "left": ContextMessage("road side", "left"),
    "right": ContextMessage("road side", "right"),
    "ground": ContextMessage("road form", "at grade"),
    "embankment": ContextMessage("road form", "embankment"),
    "cutting": ContextMessage("road form", "cutting"),
    "bridge": ContextMessage("road form", "bridge"),
    "tunnel": ContextMessage("road form", "tunnel"),
    "day": ContextMessage("period", "day"),
    "evening": ContextMessage("period", "evening"),
    "night": ContextMessage("period", "night"),
    "asphalt": ContextMessage("road surface", "asphalt"),
    "concrete": ContextMessage("road surface", "concrete"),
    "low_noise": ContextMessage("road surface", "low-noise"),
    "north": ContextMessage("side of a site", "north"),
    "east": ContextMessage("side of a site", "east"),
    "south": ContextMessage("side of a site", "south"),
    "west": ContextMessage("side of a site", "west"),
    "point": ContextMessage("source kind", "point"),
    "area": ContextMessage("source kind", "area"),
    "indoor": ContextMessage("source kind", "indoor"),
}
_ROMAN_NUMERALS = {"I": "Ⅰ", "II": "Ⅱ", "III": "Ⅲ", "IV": "Ⅳ", "V": "Ⅴ"}


def format_number(value: float, decimals: int = 1) -> str:
    """Round the value of ``receivers.csv`` as a spreadsheet does, so that all files agree."""
    exact = Decimal(f"{round(value, 2):.2f}").quantize(Decimal(1).scaleb(-decimals), ROUND_HALF_UP)
    return str(exact + 0)


def format_exceedance(value: float) -> str:
    """Format an exceedance [dB] so that it never reads as 0.0."""
    return "<0.1" if 0 < round(value, 2) < 0.05 else format_number(value)


def is_missing(value: object) -> bool:
    """Return whether a cell is empty."""
    return value is None or value is pd.NA or (isinstance(value, float) and math.isnan(value))


def format_range(values: pd.Series) -> str:
    """Return the range of the values, such as ``50.1 to 56.6``."""
    low, high = format_number(values.min()), format_number(values.max())
    return low if low == high else pgettext("range of levels", "{low} to {high}", low=low, high=high)


def format_list(items: Iterable[object]) -> str:
    """Return ``a, b and c``, cut short if there are many items."""
    texts = [str(item) for item in items]
    names = pgettext("list", "{a}, {b}", a="", b="").join(texts[: min(len(texts) - 1, _MAX_LISTED)])
    if len(texts) > _MAX_LISTED:
        return pgettext("report", "{names} and {count} more", names=names, count=len(texts) - _MAX_LISTED)
    return pgettext("report", "{names} and {last}", names=names, last=texts[-1]) if names else "".join(texts)


def format_households(count: int) -> str:
    """Return the number of households, with its noun."""
    return ngettext("{count:,} household", "{count:,} households", count)


def paragraph(*sentences: str) -> str:
    """Join whole sentences as the active language does."""
    return str(join_sentences(sentences))


def term(key: object) -> str:
    """Translate a side, road form, vehicle class, period, surface or kind of source, and keep other text."""
    text = "" if is_missing(key) else str(key)
    return str(_TERMS.get(text, text))


def zone_label(zone: str) -> str:
    """Return a zone's class for a cell under the head "Class"."""
    return pgettext("zone class", "{zone}", zone=zone)


def window_label(grade: str) -> str:
    """Return the name of a window grade, where "" means that even the best is not enough."""
    if not grade:
        return _("none is enough")
    return pgettext("window grade", "{grade}", grade=grade, numeral=_ROMAN_NUMERALS[grade])


def year_label(year: int, years: Sequence[int]) -> str:
    """Return the label of a year. Three years are the customary near, middle and far term."""
    if len(years) != 3:
        return pgettext("year", "{year}", year=year)
    terms = (
        _("{year} (near term)", year=year),
        _("{year} (middle term)", year=year),
        _("{year} (far term)", year=year),
    )
    return terms[sorted(years).index(year)]


def scenario_label(results: Results, name: str) -> str:
    """Return the label of the scenario with that name, such as ``2039 night``."""
    return scenario_title(next(each for each in results.all_scenarios if each.name == name))


def point_label(results: Results, row: pd.Series) -> str:
    """Name the receiver or construction site, the floor and the scenario of a row of results."""
    name, scenario = row.get("name", row.get("site")), scenario_label(results, row["scenario"])
    if is_missing(floor := row.get("floor")):
        return _("{name} ({scenario})", name=name, scenario=scenario)
    return _("{name} (floor {floor}, {scenario})", name=name, floor=floor, scenario=scenario)
