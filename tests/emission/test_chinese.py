"""Speeds and levels by the four Chinese standards, against values worked by hand."""

from math import log10

import numpy as np
import pandas as pd
import pytest

from gisnoise._common.diagnostics import Diagnostics
from gisnoise._emission.compute import compute_emission
from gisnoise._emission.result import emission_table
from gisnoise._read.traffic.model import Scenario, Traffic
from gisnoise.errors import InputError
from gisnoise.settings.method import MethodSettings
from tests.emission.roads import COLUMNS, emit, five, total, warnings_of

DAY_AND_NIGHT = (Scenario("day", "day"), Scenario("night", "night"))


def several(flows, rows=({},), speed=np.nan, **method):
    """`flows` lists, for each road, the day's and the night's."""
    flow = np.array([[five(each, 0) for each in road] for road in flows])
    roads = pd.DataFrame([COLUMNS | {"design_speed": 120} | row for row in rows])
    traffic = Traffic(DAY_AND_NIGHT, flow, np.full_like(flow, speed))
    return roads, compute_emission(roads, traffic, MethodSettings(**method), Diagnostics())


def test_speeds_and_levels_of_a_published_report():
    emission = emit([318, 91, 45], design_speed=50)
    assert emission.speed[0, 0] == pytest.approx([41.77, 30.23, 30.09], abs=0.01)
    assert emission.vehicle_level[0, 0] == pytest.approx([68.89, 68.73, 75.70], abs=0.01)
    assert emission.level[0, 0, 0] == pytest.approx(68.89 + 10 * log10(318 / 41.77) - 16, abs=0.01)


def test_a_design_speed_above_120_counts_as_120():
    assert total([500], design_speed=140) == total([500], design_speed=120)


def test_given_speeds_win_class_by_class():
    assert emit([318, 91, 45], [70], design_speed=50).speed[0, 0] == pytest.approx(
        [70, 30.23, 30.09], abs=0.01
    )


@pytest.mark.parametrize(
    ("speed", "keys", "expected"),
    [
        (60, {"gradient": 4}, [2, 2.92, 3.92]),
        (60, {"gradient": -4, "oneway": True}, [2, 2.92, 3.92]),
        ([25, 35, 80], {"surface": "concrete"}, [1, 1.25, 2]),
        (60, {"surface": "low_noise"}, [-3, -3, -3]),
        (60, {"surface": "SMA", "surfaces": {"sma": "low_noise"}, "low_noise_correction": -1}, [-1, -1, -1]),
        (60, {"correction": 1.5}, [1.5, 1.5, 1.5]),
        (60, {"standard": "jtg-b03-2006", "gradient": 3, "surface": "concrete"}, [2, 0, 0]),
        (60, {"standard": "jtg-b03-2006", "gradient": 5}, [0, 1, 1]),
        (60, {"standard": "jtg-b03-2006", "gradient": -7}, [0, 3, 3]),
        (60, {"standard": "jtg-b03-2006", "gradient": 7.1}, [0, 5, 5]),
    ],
)
def test_corrections(speed, keys, expected):
    corrected = emit([500, 500, 500], speed, **keys)
    assert corrected.correction[0, 0] == pytest.approx(expected)
    assert (corrected.level - emit([500, 500, 500], speed).level)[0, 0] == pytest.approx(expected)


@pytest.mark.parametrize(
    ("flow", "keys", "slopes"),
    [
        ([300, 299, 10], {}, [0, 5, 5]),
        ([150, 149, 10], {"oneway": True}, [0, 5, 5]),
        ([200, 90, 10], {"low_flow": "total"}, [0, 0, 0]),
        ([200, 89, 10], {"low_flow": "total"}, [5, 5, 5]),
        ([10, 10, 10], {"low_flow": "off"}, [0, 0, 0]),
        ([10, 10, 10], {"standard": "hj2.4-2009"}, [0, 0, 0]),
        ([10, 10, 10], {"standard": "jtg-b03-2006"}, [5, 5, 5]),
    ],
)
def test_low_flow_readings(flow, keys, slopes):
    assert emit(flow, 60, **keys).near_slope[0, 0].tolist() == slopes


@pytest.mark.parametrize(("busiest", "slope"), [(300, 0), (299, 5)])
def test_the_project_reading_takes_the_busiest_road_and_scenario(busiest, slope):
    _, emission = several([[[50], [10]], [[busiest], [10]]], [{}, {}], low_flow="project")
    assert (emission.near_slope[..., 0] == slope).all()


def test_jtj_night_speeds_come_from_the_day():
    _, emission = several([[[1000, 10, 500], [100, 100, 50]]], standard="jtj005-96")
    day = np.array([237 * 1000**-0.1602, 212 * 25**-0.1747, 0.8 * 212 * 25**-0.1747])
    assert emission.speed[0] == pytest.approx(np.array([day, 0.8 * day]))
    assert emission.level[0, 0, 0] == pytest.approx(59.3 + 0.23 * day[0] + 10 * log10(1000 / day[0]) - 13)


@pytest.mark.parametrize("day", ["day", "昼间高峰"])
def test_jtj_takes_a_night_peak_as_night(day):
    flow = np.array([[five([1000], 0), five([100], 0)]])
    scenarios = (Scenario(day, day), Scenario("夜间高峰", "夜间高峰"))
    traffic, roads = Traffic(scenarios, flow, flow * np.nan), pd.DataFrame([COLUMNS | {"design_speed": 120}])
    emission = compute_emission(roads, traffic, MethodSettings(standard="jtj005-96"), Diagnostics())
    assert emission.speed[0, 1, 0] == pytest.approx(0.8 * 237 * 1000**-0.1602)


def test_jtj_warns_of_a_night_without_its_day():
    assert "daytime flow" in warnings_of([900], design_speed=100, period="night", standard="jtj005-96")[0]


@pytest.mark.parametrize(("setting", "travel"), [("design", 50), ("design-emission", 41.779)])
def test_design_speed_settings_say_how_much_higher_they_read(setting, travel):
    keys = {"design_speed": 50, "speed": setting}
    emission = emit([318, 91, 45], **keys)
    assert emission.level[0, 0, 0] == pytest.approx(71.605 + 10 * log10(318 / travel) - 16, abs=0.01)
    rise = total([318, 91, 45], **keys) - total([318, 91, 45], design_speed=50)
    assert any(
        f"than modelled speeds do: +{rise:.1f} dB" in text for text in warnings_of([318, 91, 45], **keys)
    )


@pytest.mark.parametrize(
    ("standard", "speed", "span"), [("hj2.4-2021", 40, "48 to 140"), ("jtj005-96", 110, "20 to 100")]
)
def test_one_warning_names_the_road_and_the_range(standard, speed, span):
    (message,) = warnings_of([500, 50, 50], speed, standard=standard)
    assert span in message
    assert "G1" in message


@pytest.mark.parametrize(
    ("flow", "keys", "words"),
    [
        ([4200], {"design_speed": 80, "lanes": 2}, "Road G1, scenario day.*2,100 vehicles per hour on each"),
        ([500], {}, "Road G1.*no design speed"),
        ([500], {"design_speed": 80, "surface": "gravel"}, "asphalt, concrete, low_noise"),
    ],
)
def test_refusals(flow, keys, words):
    with pytest.raises(InputError, match=words):
        emit(flow, **keys)


@pytest.mark.parametrize(("standard", "bus"), [("hj2.4-2021", [20, 10, 0]), ("hj2.4-2009", [20, 0, 10])])
def test_buses_and_motorcycles_join_a_class(standard, bus):
    assert emit([0, 0, 0, 10, 20], 60, standard=standard).flow[0, 0].tolist() == bus


def test_table_has_one_set_of_rows_for_like_features():
    roads, emission = several([[[600], [0]]] * 2, [{}, {"feature": "2"}], speed=60)
    table = emission_table(roads, DAY_AND_NIGHT, emission)
    assert len(table) == 6
    assert table.iloc[0][["flow", "speed", "level", "distance_law"]].tolist() == [600, 60, 68.36, "10 lg"]
    assert table["level"].iloc[1:].isna().all()
