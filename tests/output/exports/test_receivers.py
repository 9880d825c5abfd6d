import numpy as np
import pandas as pd

from gisnoise._output.exports.content import verdict_of, verdicts, worst_floors


def rows(**columns):
    return pd.DataFrame({"name": "A", "x": 0.0, "y": 0.0, "scenario": "day"} | columns)


def test_a_point_shows_its_worst_floor():
    table = rows(floor=[1, 2, 3], contribution=[np.nan, 61.0, 60.0])
    assert worst_floors(table)["floor"].tolist() == [2]
    assert worst_floors(table.assign(exceedance=[np.nan, 0, 5]))["floor"].tolist() == [3]


def test_namesakes_and_scenarios_stay_apart():
    assert len(worst_floors(rows(x=[0, 0, 9], scenario=["day", "night", "day"], contribution=50.0))) == 3


def test_a_class_includes_its_upper_end():
    table = worst_floors(
        rows(x=range(7), contribution=[np.nan, *[60] * 6], exceedance=[np.nan, np.nan, 0, 0.01, 3, 3.01, 11])
    )
    assert [verdicts()[position].label for position in verdict_of(table)] == [
        "No level",
        "Receiver without a limit",
        "Meets its limit",
        "Over by up to 3 dB",
        "Over by up to 3 dB",
        "Over by 3–5 dB",
        "Over by more than 10 dB",
    ]
