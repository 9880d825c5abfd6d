"""Receivers as maps show them: one point each, coloured by its worst floor."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from gisnoise._products.colours import EXCEEDANCE_COLOURS, EXCEEDANCE_EDGES
from gisnoise._products.exports.words import say
from gisnoise._products.sheets.model import INK, Style
from gisnoise._products.sheets.styles import RECEIVER

LEVELS = ("contribution", "background", "predicted", "limit", "exceedance")
# The most by which each class exceeds its limit [dB], and its colour.
_STEPS = tuple(zip((*EXCEEDANCE_EDGES, np.inf), EXCEEDANCE_COLOURS, strict=True))


@dataclass(frozen=True)
class Verdict:
    """Receivers whose exceedance is over `low` and at most `high` [dB]. Both are NaN where there is none."""

    label: str
    style: Style
    low: float = np.nan
    high: float = np.nan


def verdicts(language: str) -> list[Verdict]:
    """No level, no limit, and then the classes of exceedance, rising."""
    found = [
        Verdict(say("no_level", language), replace(RECEIVER, fill="#777777", line="white", size=2)),
        Verdict(say("no_limit", language), RECEIVER),
    ]
    low = -np.inf
    for high, colour in _STEPS:
        phrase = {-np.inf: "meets", 0: "over_up_to"}.get(
            low, "over_between" if high < np.inf else "over_beyond"
        )
        style = replace(RECEIVER, fill=colour, line=INK)
        found.append(Verdict(say(phrase, language, low=low, high=high), style, low, high))
        low = high
    return found


def verdict_of(table: pd.DataFrame) -> NDArray[np.intp]:
    """Each row's position in `verdicts`."""
    exceedance = table["exceedance"].to_numpy(float)
    has_level = table[["contribution", "predicted"]].notna().any(axis=1).to_numpy()
    judged = 2 + np.searchsorted(EXCEEDANCE_EDGES, exceedance)
    return np.where(np.isnan(exceedance), has_level.astype(np.intp), judged)


def worst_floors(table: pd.DataFrame) -> pd.DataFrame:
    """Of the rows of ``receivers.csv``, the worst of each point and scenario, with all of `LEVELS`."""
    table = table.reset_index(drop=True)
    table = table.assign(**{name: np.nan for name in LEVELS if name not in table})
    ranked = table.sort_values(["exceedance", "predicted", "contribution"], ascending=False, kind="stable")
    worst = ranked.drop_duplicates(["name", "x", "y", "scenario"]).sort_index()
    return worst.assign(**{name: worst[name].astype(float).round(2) for name in LEVELS})


def facts(row: dict, language: str) -> list[tuple[str, str]]:
    """What a pop-up says of one row: titles and figures."""
    place = [
        (say(name, language), f"{row[name]:g}") for name in ("floor", "height") if pd.notna(row.get(name))
    ]
    return place + [
        (say(name, language), f"{row[name]:.2f} {'dB' if name == 'exceedance' else 'dB(A)'}")
        for name in LEVELS
        if pd.notna(row[name])
    ]
