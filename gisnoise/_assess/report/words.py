"""This module words the terms, lists and numbers of the report and the workbook."""

import math
from collections.abc import Iterable, Sequence
from decimal import ROUND_HALF_UP, Decimal
from pathlib import Path

import pandas as pd

from gisnoise._assess.result import Results
from gisnoise._common.diagnostics import Diagnostics
from gisnoise._common.i18n import (
    ContextMessage,
    Message,
    _,
    active_language,
    join_sentences,
    ngettext,
    pgettext,
)
from gisnoise._output.sheets.titles import scenario_title, term_title
from gisnoise._output.workbook import Cell, Column
from gisnoise._read.traffic.model import VEHICLE_NAMES, Scenario, term_names
from gisnoise.equations.limits import MAX_COMPLIANCE_DISTANCE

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


def printed_difference(first: float, second: float) -> float:
    """Return the difference of two levels as they are printed [dB], or NaN if one is missing."""
    if math.isnan(first + second):
        return math.nan
    return round(float(format_number(first)) - float(format_number(second)), 1)


def format_exceedance(value: float) -> str:
    """Format an exceedance [dB] so that it never reads as 0.0."""
    return "<0.1" if 0 < round(value, 2) < 0.05 else format_number(value)


def format_distance(distance: float, decimals: int = 1) -> str:
    """Format a compliance distance [m], which is inf if the limit is not met within reach."""
    return f"> {MAX_COMPLIANCE_DISTANCE:g}" if math.isinf(distance) else format_number(distance, decimals)


def distance_cell(distance: float) -> Cell:
    """Return a compliance distance [m] for a table."""
    return format_distance(distance) if math.isinf(distance) else distance


def is_missing(value: object) -> bool:
    """Return whether a cell is empty."""
    return value is None or value is pd.NA or (isinstance(value, float) and math.isnan(value))


def format_range(values: pd.Series) -> str:
    """Return the range of the values, such as ``50.1 to 56.6``."""
    return format_span(values.min(), values.max())


def format_span(least: float, greatest: float) -> str:
    """Return the range between two values, or one value if they read the same."""
    low, high = format_number(least), format_number(greatest)
    return low if low == high else pgettext("range of levels", "{low} to {high}", low=low, high=high)


def format_stretch(road: str, span: str, side: str = "") -> str:
    """Return ``G1 left K1+200–K1+450``, with the active language's sign for a range."""
    span = span.replace("–", pgettext("between two chainages", "{a}–{b}", a="", b=""))
    return " ".join(filter(None, (road, term(side), span)))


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


def printed_cost(cost: float | None) -> float | None:
    """Return a cost as tables print it: in 万元 with two decimals in Chinese, and else in whole units."""
    if cost is None:
        return None
    return float(format_number(cost / 100, 0)) / 100 if _in_ten_thousands() else float(format_number(cost, 0))


def limit_column(limits: pd.Series) -> Column:
    """Return the column for these limits, with a decimal only if one of them has any."""
    return Column(pgettext("report", "Limit"), int((limits % 1 > 0).any()), width=0.9)


def cost_column() -> Column:
    """Return the column for values of `printed_cost`."""
    return Column(pgettext("in 万元 in Chinese", "Cost"), 2 if _in_ten_thousands() else 0, width=1.4)


def format_money(printed: float) -> str:
    """Return a value of `printed_cost` for a sentence."""
    return pgettext("in 万元 in Chinese", "{cost:,.0f}", cost=printed)


def _in_ten_thousands() -> bool:
    return active_language() == "zh"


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


def term_labels(scenarios: Sequence[Scenario]) -> dict[str, str]:
    """Return each scenario's label without its period, such as ``2039 (long term)``, or ""."""
    names, labels = term_names(scenarios), {}
    for each in scenarios:
        dated = {
            "近期": _("{year} (near term)", year=each.year),
            "中期": _("{year} (medium term)", year=each.year),
            "远期": _("{year} (long term)", year=each.year),
        }
        labels[each.name] = (
            dated[names[each.name]] if each.year and names[each.name] in dated else term_title(each)
        )
    return labels


def scenario_label(results: Results, name: str) -> str:
    """Return the label of the scenario with that name, such as ``2039 night``."""
    return scenario_title(next(each for each in results.all_scenarios if each.name == name))


def point_label(row: pd.Series, scenarios: Iterable[Scenario]) -> str:
    """Name the receiver or construction site, the floor and the scenario of a row of results."""
    name = row.get("name", row.get("site"))
    scenario = scenario_title(next(each for each in scenarios if each.name == row["scenario"]))
    if not name:
        return scenario
    if is_missing(floor := row.get("floor")):
        return _("{name} ({scenario})", name=name, scenario=scenario)
    return _("{name} (floor {floor}, {scenario})", name=name, floor=floor, scenario=scenario)


def warning_texts(
    diagnostics: Diagnostics, files: Iterable[Path], scenarios: Iterable[Scenario] = ()
) -> list[str]:
    """Return the warnings for a report that is passed on: files by their names, and terms by their titles."""
    texts = [str(each.text) for each in diagnostics.warnings]
    for file in files:
        texts = [text.replace(str(file), file.name) for text in texts]
    for each in sorted(scenarios, key=lambda each: -len(each.name)):
        if each.term and "_" in each.name:
            texts = [text.replace(each.name, scenario_title(each)) for text in texts]
    return texts
