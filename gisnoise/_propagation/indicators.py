"""Lden and Ldn as further scenarios."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from gisnoise._common.diagnostics import Diagnostics, first_few
from gisnoise._common.i18n import Message
from gisnoise._read.traffic.model import Scenario
from gisnoise.equations.decibels import day_evening_night_level, day_night_level
from gisnoise.equations.quantity import Quantity
from gisnoise.errors import InputError
from gisnoise.settings.maps import IndicatorSettings

PERIODS = {"lden": ("day", "evening", "night"), "ldn": ("day", "night")}
_FORMULAS: dict[str, Callable[..., Quantity]] = {"lden": day_evening_night_level, "ldn": day_night_level}


@dataclass(frozen=True)
class Indicator:
    """A whole-day level. `parts` are the positions of its periods among the computed scenarios."""

    scenario: Scenario
    parts: tuple[int, ...]
    hours: tuple[float, ...]

    def combine(self, periods: Sequence[NDArray[np.floating]]) -> NDArray[np.float64]:
        """Combine the levels [dB(A)] of `parts`. A NaN period counts as silent; if all are NaN, so is the
        result.
        """
        levels = [np.where(np.isnan(level), -np.inf, level.astype(float)) for level in periods]
        whole = _FORMULAS[self.scenario.period](*levels, self.hours)
        return np.where(np.isfinite(whole), whole, np.nan)


def is_derived(scenario: Scenario) -> bool:
    """Return whether the scenario is a whole-day level, to which no limit or background applies."""
    return scenario.period in PERIODS


def find_indicators(
    scenarios: Sequence[Scenario], settings: IndicatorSettings, diagnostics: Diagnostics
) -> tuple[Indicator, ...]:
    """Return one Lden, and one Ldn if asked for, for each set of periods that belong together."""
    groups = _group_periods(scenarios)
    found: list[Indicator] = []
    for kind, wanted, hours in (
        ("lden", settings.lden, settings.lden_hours),
        ("ldn", settings.ldn, settings.ldn_hours),
    ):
        whole = {stem: parts for stem, parts in groups.items() if set(PERIODS[kind]) <= set(parts)}
        if wanted and not whole:
            raise InputError(
                Message(
                    "[indicators] {kind} = true needs {periods} scenarios of one year, but "
                    "the scenarios are {names}. Add the traffic that is missing, or remove `{kind}`.",
                    kind=kind,
                    periods=", ".join(PERIODS[kind]),
                    names=first_few(each.name for each in scenarios),
                )
            )
        for stem, parts in whole.items() if wanted is not False else ():
            name, year = f"{stem}_{kind}" if stem else kind, scenarios[parts["day"]].year
            if any(each.name == name for each in scenarios):
                raise InputError(
                    Message(
                        'The scenario "{name}" has the name of a derived result. Rename it, '
                        "or set {kind} = false under [indicators].",
                        name=name,
                        kind=kind,
                    )
                )
            found.append(Indicator(Scenario(name, kind, year), tuple(parts[p] for p in PERIODS[kind]), hours))
            if kind == "ldn" and "evening" in parts:
                diagnostics.warn(
                    Message(
                        "Ldn takes the day scenario for the whole daytime; the evening scenario is not in it."
                    )
                )
    return tuple(found)


def with_indicators(levels: NDArray[np.float64], indicators: Sequence[Indicator]) -> NDArray[np.float64]:
    """Append a column for each indicator to levels [dB(A)] of shape (receivers, scenarios)."""
    return np.column_stack(
        [levels, *(each.combine([levels[:, part] for part in each.parts]) for each in indicators)]
    )


def _group_periods(scenarios: Sequence[Scenario]) -> dict[str, dict[str, int]]:
    """Group the scenarios by year or, where a year has a period twice, by the rest of their names."""
    years: dict[int | None, list[int]] = defaultdict(list)
    for position, scenario in enumerate(scenarios):
        if scenario.period in PERIODS["lden"]:
            years[scenario.year].append(position)
    groups: dict[str, dict[str, int]] = defaultdict(dict)
    for year, positions in years.items():
        each_once = len({scenarios[position].period for position in positions}) == len(positions)
        for position in positions:
            name, period = scenarios[position].name, scenarios[position].period
            stem = str(year or "") if each_once else name.replace(period, "").strip("_- ")
            groups[stem].setdefault(period, position)
    return groups
