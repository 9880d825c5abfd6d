"""Methods side by side, and against tables of measurements."""

from math import log10, sqrt

import numpy as np
import pandas as pd
import pytest

from gisnoise import InputError, compare, profile
from gisnoise._straight.measurements import leave_one_out_error
from tests.scenes import AT_7_5

ROAD = {"lanes": 4, "design_speed": 80, "small": 900, "medium": 200, "large": 150}
NINE = ["hj2.4-2021", "hj2.4-2009", "jtg-b03-2006", "jtj005-96", "tnm", "cnossos", "crtn", "rls90", "asj2008"]
PLAIN = {"methods": ["hj2.4-2009"], "heights": 0.5, "method": {"ground": "hard", "air_absorption": 0}}


def write(tmp_path, text, encoding="utf-8"):
    path = tmp_path / "measured.csv"
    path.write_text(text, encoding=encoding)
    return path


def test_each_method_equals_its_profile():
    found = compare(ROAD, distances=[30, 120])
    table = found.levels.set_index("method")
    assert set(table.index) == {*NINE, "design-speed", "crtn-full", "rls90-full", "asj2008-full"}
    for name, keys in {
        "jtj005-96": {"method": {"standard": "jtj005-96"}},
        "design-speed": {"method": {"standard": "hj2.4-2009", "speed": "design-emission"}},
        "tnm": {"method": {"emission": "tnm"}},
        "crtn-full": {"method": {"emission": "crtn"}, "propagation": "own"},
    }.items():
        expected = profile(ROAD, distances=[30, 120], **keys).levels["total"]
        assert table.loc[name, ["30", "120"]].tolist() == pytest.approx(expected.tolist())
    assert "not the national method" in found.methods.set_index("method").loc["cnossos", "label"]


@pytest.mark.parametrize("distances", [50, [20, 50, 200]])
def test_drop_per_doubling(distances):
    keys = PLAIN | {"methods": ["hj2.4-2009", "hj2.4-2021"]}
    drops = compare({"small": 100, "speed": 60}, distances=distances, **keys).levels["drop_per_doubling"]
    assert drops.tolist() == pytest.approx([10 * log10(2), 15 * log10(2)])


def test_a_chinese_low_flow_reading_leaves_foreign_models_alone():
    keys = {"methods": ["cnossos", "hj2.4-2009", "hj2.4-2021"], "distances": 100}
    road = {"small": 250, "large": 20, "speed": 60}
    found = compare(road, method={"low_flow": "total"}, **keys)
    assert found.levels["100"].tolist() == pytest.approx(compare(road, **keys).levels["100"].tolist())
    assert found.warnings == []


def test_a_method_without_the_surface_is_left_out_unless_it_was_asked_for():
    road = ROAD | {"surface": "concrete"}
    found = compare(road)
    assert "cnossos" not in set(found.levels["method"])
    assert any(text.startswith("Left out cnossos:") for text in found.warnings)
    assert "cnossos" in set(compare(road, method={"surfaces": {"concrete": "NL06"}}).levels["method"])
    for keys in ({"source": road, "methods": ["tnm", "cnossos"]}, {"source": ROAD | {"surface": "moss"}}):
        with pytest.raises(InputError, match="has no surface"):
            compare(**keys)
    with pytest.raises(InputError, match="no model has 'NL99'"):
        compare(ROAD, method={"surfaces": {"asphalt": "NL99"}})


def test_emission_against_speed():
    curves = compare(ROAD).curves.set_index(["method", "class", "speed"])
    assert curves.loc[("hj2.4-2021", "small", 60), "level"] == pytest.approx(AT_7_5)
    assert curves.loc[("asj2008", "large", 100), "level"] == pytest.approx(53.2 + 60 + 10 - 41.78)
    assert [curves.loc[("hj2.4-2021", "small", speed), "in_range"] for speed in (46, 48)] == [False, True]


def test_bias_and_spread_at_a_few_distances():
    measured = pd.DataFrame({"distance": [7.5, 75, 750], "measured": AT_7_5 - np.array([1, 12, 26])})
    errors = compare({"small": 1000, "speed": 60}, measurements=measured, **PLAIN).errors.iloc[0]
    assert errors[["count", "bias", "sd", "rmse"]].tolist() == pytest.approx([3, 3, sqrt(7), sqrt(41 / 3)])


def test_a_monitoring_station():
    random = np.random.default_rng(0)
    flow, heavy, speed = (
        random.uniform(300, 3000, 990),
        random.uniform(2, 30, 990),
        random.uniform(30, 70, 990),
    )
    l10 = 42.2 + 10 * np.log10(flow) + 33 * np.log10(speed + 40 + 500 / speed) - 68.8 - 1
    l10 += 10 * np.log10(1 + 5 * heavy / speed)
    noise = random.normal(0.57, 1.9, 990)
    hours = {"total": flow, "heavy": flow * heavy / 100, "speed": speed, "L10": l10 - noise}
    table = pd.DataFrame(hours | {"LAeq": 0.94 * l10 + 0.77 - noise})
    found = compare(
        {"lanes": 4, "width": 14}, measurements=table, distances=17, heights=0.5, method={"ground": "hard"}
    )
    errors = found.errors.set_index("method")
    assert set(errors.index) > set(NINE)
    for name in ("crtn-full", "crtn-full L10"):
        assert errors.loc[name, ["count", "bias", "sd"]].tolist() == pytest.approx(
            [990, noise.mean(), noise.std(ddof=1)]
        )
    assert [sum(bar.get_height() for bar in axes.patches) for axes in found.plot().axes] == [990] * len(
        errors
    )


def test_night_rows_take_jtj_speeds_from_their_own_sites_day():
    sites = {"a": (900, 200), "b": (300, 100)}
    rows = [
        (site, period, flow)
        for site in sites
        for period, flow in zip(("day", "night"), sites[site], strict=True)
    ]
    table = pd.DataFrame(rows, columns=["site", "period", "small"]).assign(distance=50, measured=60)
    found = compare({"design_speed": 80}, measurements=table, methods="jtj005-96").predictions["jtj005-96"]
    expected = [
        profile(
            {"design_speed": 80, "small": day, "night": {"small": night}},
            distances=50,
            method={"standard": "jtj005-96"},
        ).levels["total"]
        for day, night in sites.values()
    ]
    assert found.tolist() == pytest.approx(np.concatenate(expected))


def test_a_chinese_table_with_gaps(tmp_path):
    text = "监测结果\n时段,小型车(辆/h),车速(km/h),距离(m),实测值 dB(A)\n"
    text += "昼间,1000,60,75,60\n夜间,1000,60,75,\n夜间,,,75,50\n"
    found = compare(measurements=write(tmp_path, text, "gbk"), **PLAIN)
    assert found.errors["bias"].item() == pytest.approx(AT_7_5 - 70)
    assert "row 4, 5: left out" in found.warnings[0]


@pytest.mark.parametrize(
    ("text", "road", "words"),
    [
        ("distance,level\n30,60\n", ROAD, "no column `measured`"),
        ("measured\n60\n", ROAD, "row 2: there is no distance"),
        ("distance,measured\n30,60\n40,6o\n", ROAD, "row 3"),
        ("distance,measured\n30,605\n", ROAD, "row 2: measured is outside"),
        ("distance (km),measured\n0.03,60\n", ROAD, "Give metres"),
        ("distance,measured\n30,60\n", ROAD | {"night": {"small": 50}}, "needs a column `period`"),
        ("distance,measured,period\n30,60,night\n", ROAD, "row 2: no traffic is given"),
        ("distance,measured,small\n30,60,500\n", ROAD, "its own flows"),
        ("distance,measured,small,lrage\n30,60,500,50\n", {"speed": 60}, "looks like `large`"),
        ("distance,measured,total,heavy (%)\n30,60,500,20\n", {"speed": 60}, "Give vehicles per hour"),
        ("distance,measured,small,lanes\n30,60,500,0\n", {"speed": 60}, "row 2: `lanes` is 0"),
        ("distance,measured,small\n30,60,500\n30,60,9000\n", {"design_speed": 60}, "row 3: .*formula fails"),
    ],
)
def test_refusals_name_the_row(tmp_path, text, road, words):
    with pytest.raises(InputError, match=words):
        compare(road, measurements=write(tmp_path, text), methods=["hj2.4-2021"])


def test_leave_one_out_drops_a_receivers_periods_together():
    # Each receiver is corrected by the other's mean: 1 − 6, 3 − 6 and 6 − 2.
    assert leave_one_out_error(np.array([1.0, 3, 6]), np.array([0, 0, 1])) == pytest.approx(sqrt(50 / 3))
    assert np.isnan(leave_one_out_error(np.array([1.0, 3]), np.array([0, 0])))
