"""Lden and Ldn as further scenarios."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from gisnoise._common.diagnostics import Diagnostics, first_few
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
        """From the levels of `parts` [dB(A)]. A period without a level is silent; NaN if all are."""
        levels = [np.where(np.isnan(level), -np.inf, level.astype(float)) for level in periods]
        whole = _FORMULAS[self.scenario.period](*levels, self.hours)
        return np.where(np.isfinite(whole), whole, np.nan)


def is_derived(scenario: Scenario) -> bool:
    """Whether it is a whole-day level, to which no limit or background applies."""
    return scenario.period in PERIODS


def find_indicators(
    scenarios: Sequence[Scenario], settings: IndicatorSettings, diagnostics: Diagnostics
) -> tuple[Indicator, ...]:
    """One Lden, and one Ldn if asked for, for each set of periods that belong together."""
    groups = _group_periods(scenarios)
    found: list[Indicator] = []
    for kind, wanted, hours in (
        ("lden", settings.lden, settings.lden_hours),
        ("ldn", settings.ldn, settings.ldn_hours),
    ):
        whole = {stem: parts for stem, parts in groups.items() if set(PERIODS[kind]) <= set(parts)}
        if wanted and not whole:
            raise InputError(
                f"[indicators] {kind} = true needs {', '.join(PERIODS[kind])} scenarios of one year, but "
                f"the scenarios are {first_few(each.name for each in scenarios)}. Add the traffic that is "
                f"missing, or remove `{kind}`."
            )
        for stem, parts in whole.items() if wanted is not False else ():
            name, year = f"{stem}_{kind}" if stem else kind, scenarios[parts["day"]].year
            if any(each.name == name for each in scenarios):
                raise InputError(
                    f'The scenario "{name}" has the name of a derived result. Rename it, '
                    f"or set {kind} = false under [indicators]."
                )
            found.append(Indicator(Scenario(name, kind, year), tuple(parts[p] for p in PERIODS[kind]), hours))
            if kind == "ldn" and "evening" in parts:
                diagnostics.warn(
                    "Ldn takes the day scenario for the whole daytime; the evening scenario is not in it.",
                    chinese="Ldn 的昼间声级全部取自昼间情景，未计入晚间情景。",
                )
    return tuple(found)


def with_indicators(levels: NDArray[np.float64], indicators: Sequence[Indicator]) -> NDArray[np.float64]:
    """Levels of shape (receivers, scenarios), with one more column for each indicator."""
    return np.column_stack(
        [levels, *(each.combine([levels[:, part] for part in each.parts]) for each in indicators)]
    )


def _group_periods(scenarios: Sequence[Scenario]) -> dict[str, dict[str, int]]:
    """By year; where a year has a period twice, by what the names hold besides the period."""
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
