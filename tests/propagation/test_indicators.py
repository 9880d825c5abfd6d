import numpy as np
import pytest

from gisnoise._common.diagnostics import Diagnostics
from gisnoise._propagation.indicators import find_indicators, with_indicators
from gisnoise._read.traffic.model import Scenario
from gisnoise.errors import InputError
from gisnoise.settings.maps import IndicatorSettings

DEN = [Scenario(period, period) for period in ("night", "day", "evening")]


def find(scenarios, **settings):
    return find_indicators(scenarios, IndicatorSettings(**settings), Diagnostics())


@pytest.mark.parametrize(
    ("settings", "levels", "expected"),
    [
        ({}, [50, 60, 55], 60.0),  # The penalties make all three periods 60.
        ({}, [60, 60, 60], 66.40),  # 60 + 10 lg[(12 + 4·3.162 + 8·10) / 24]
        ({"lden_hours": (14, 2, 8)}, [60, 60, 60], 66.21),  # 60 + 10 lg[(14 + 2·3.162 + 8·10) / 24]
        ({}, [np.nan, 60, np.nan], 56.99),  # Half of the day's hours.
        ({}, [np.nan] * 3, np.nan),
        ({"lden": False, "ldn": True}, [60, 60, 0], 66.02),  # 60 + 10 lg[(16 + 8·10) / 24]
        ({"lden": False, "ldn": True, "ldn_hours": (15, 9)}, [60, 60, 0], 66.41),
    ],
)
def test_whole_day_levels(settings, levels, expected):
    result = with_indicators(np.array([levels], float), find(DEN, **settings))
    assert result[0] == pytest.approx([*levels, expected], abs=0.005, nan_ok=True)


def test_each_year_with_all_periods_gets_its_own():
    periods = {2025: ["day", "night"], 2031: ["day", "evening", "night"]}
    scenarios = [Scenario(f"{year}_{p}", p, year) for year, some in periods.items() for p in some]
    assert [(each.scenario.name, each.parts) for each in find(scenarios, ldn=True)] == [
        ("2031_lden", (2, 3, 4)),
        ("2025_ldn", (0, 1)),
        ("2031_ldn", (2, 4)),
    ]


def test_named_variants_are_not_mixed():
    names = ["before_day", "after_day", "after_night", "before_night"]
    found = find([Scenario(name, name.partition("_")[2]) for name in names], ldn=True)
    assert {each.scenario.name: each.parts for each in found} == {"before_ldn": (0, 3), "after_ldn": (1, 2)}


def test_day_and_night_alone_give_nothing_unasked_and_an_error_if_lden_is_asked():
    assert find(DEN[:2]) == ()
    with pytest.raises(InputError, match="needs day, evening, night"):
        find(DEN[:2], lden=True)


def test_hours_must_make_a_day():
    with pytest.raises(ValueError, match="25 hours"):
        IndicatorSettings(ldn_hours=(16, 9))
