"""A straight road with HJ 2.4's propagation, against hand values and against the map."""

import inspect
from math import atan, hypot, log10, pi, sqrt

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from gisnoise import InputError, compare, profile
from gisnoise._straight.road import Surroundings
from tests import scenes
from tests.scenes import AT_7_5, PLAIN

ROAD = {"small": 1000, "speed": 60}


def level(distance, height=0.5, road=None, method=None, **keys):
    found = profile(
        ROAD | (road or {}), distances=distance, heights=height, method=PLAIN | (method or {}), **keys
    )
    return found.levels["total"].to_numpy().squeeze()


def compliance(road, **keys):
    return profile(road, **keys).compliance.set_index(["scenario", "zone"])


@pytest.mark.parametrize(
    ("distance", "keys", "change"),
    [
        (3, {}, 0),
        (75, {}, -10),
        (60, {"height": 45.5}, -10),
        (60, {"road": {"elevation": 45}}, -10),
        (75, {"method": {"ground": "soft"}}, -10 - (4.8 - 21 / 75)),
        (75, {"soft_share": 0.5}, -10 - (4.8 - 21 / 75) / 2),
        (750, {"method": {"air_absorption": 2.8}}, -20 - 2.8 * 0.7425),
        (75, {"angle": 90}, -10 + 10 * log10(0.5)),
        (75, {"length": 100}, -10 + 10 * log10(2 * atan(50 / 75) / pi)),
        (75, {"road": {"small": 100}, "method": {"standard": "hj2.4-2021"}}, -10 - 15),
        (20, {"road": {"lanes": 4}}, 10 * log10(3.75 / 16.25 + 3.75 / 23.75)),
        (
            20,
            {"road": {"lanes": 4, "median": 3}, "equivalent": True},
            10 * log10(7.5 / sqrt(12.875 * 27.125)),
        ),
        (75, {"street_height": 10, "street_width": 20}, -10 + 2),
        (75, {"street_height": 10, "street_width": 20, "method": {"reflections": "absorptive"}}, -10 + 1),
        (30, {"junction_distance": 40}, 10 * log10(0.25) + 2),
        (75, {"barrier_distance": 80, "barrier_height": 3}, -10),
    ],
)
def test_each_term(distance, keys, change):
    assert level(distance, **keys) == pytest.approx(AT_7_5 + change, abs=1e-6)


@pytest.mark.parametrize("top", [1.0, 2.0, 4.0])
def test_an_endless_wall_gives_the_standards_closed_form(top):
    loss = level(40) - level(40, barrier_distance=8, barrier_height=top)
    assert loss == pytest.approx(
        scenes.endless_wall(scenes.path_difference((0, 0.5), (8, top), (40, 0.5))), abs=0.3
    )


@pytest.mark.parametrize("lines", ["carriageways", "centreline", "lanes"])
@pytest.mark.parametrize(
    "choice",
    [{"standard": "hj2.4-2021"}, {"standard": "jtj005-96"}, {"emission": "cnossos"}, {"emission": "asj2008"}],
)
def test_the_map_gives_the_same_levels(lines, choice):
    method = {"ground": "soft", "air_absorption": 2.8, "source_lines": lines} | choice
    form = {"lanes": 6, "width": 26, "median": 3.5}
    scene = scenes.make_scene(scenes.road(flow=250, **form), method=method)
    distances = np.array([14.0, 20, 35, 80, 200, 600])
    for height in (1.2, 15):
        mapped = scenes.level(scene, 0, distances, height)
        assert level(distances, height, form | {"small": 250}, method) == pytest.approx(mapped, abs=0.05)


@pytest.mark.parametrize("height", [1.2, 10, 16])
def test_the_map_gives_the_same_levels_behind_a_wall(height):
    method = {"ground": "soft"}
    scene = scenes.make_scene(barriers=[scenes.wall([(-50_000, 10), (50_000, 10)], 3)], method=method)
    ours = level(40, height, method=method, barrier_distance=10, barrier_height=3)
    assert ours == pytest.approx(scenes.level(scene, 0, 40, height), abs=0.15)


def test_classes_add_up_and_a_silent_one_is_empty():
    table = profile({"small": 600, "large": 90, "speed": 70}).levels
    assert table["medium"].isna().all()
    energy = 10 ** (table[["small", "large", "total"]].to_numpy() / 10)
    assert energy[:, 0] + energy[:, 1] == pytest.approx(energy[:, 2])


def test_compliance_distances_by_day_and_night():
    table = compliance(ROAD | {"boundary": 40, "night": {"small": 100}}, method=PLAIN, heights=0.5)
    for key, source, limit in [(("day", "2"), AT_7_5, 60), (("night", "4a"), AT_7_5 - 10, 55)]:
        exact = 7.5 * 10 ** ((source - limit) / 10)
        assert table.loc[key, "limit"] == limit
        assert exact <= table.loc[key, "from_centreline"] <= exact + 0.11
        assert table.loc[key, "from_boundary"] == pytest.approx(table.loc[key, "from_centreline"] - 20)
    assert table.loc[("night", "4b"), "from_boundary"] == 0


def test_a_limit_met_everywhere_or_nowhere():
    assert compliance({"small": 10, "speed": 50}).loc[("day", "4a"), "from_centreline"] == 0
    assert not compliance({"small": 0})["from_centreline"].any()
    loud = compliance({"night": {"large": 1500}, "speed": 90}, method=PLAIN)
    assert loud.loc[("night", "0"), "from_centreline"] == np.inf


@settings(max_examples=10)
@given(flow=st.floats(20, 2000), height=st.floats(0, 40), wall=st.sampled_from([None, 12.0, 60.0]))
def test_the_limit_holds_for_good_beyond_the_compliance_distance(flow, height, wall):
    road = {"small": flow, "large": flow / 5, "speed": 80, "lanes": 4}
    keys = {"heights": height} | ({"barrier_distance": wall, "barrier_height": 4} if wall else {})
    distance = compliance(road, **keys).loc[("day", "1"), "from_centreline"]
    beyond = profile(road, distances=np.geomspace(max(distance, 1), 4000, 60), **keys).levels["total"]
    assert beyond.max() <= 55.01
    if distance > 1:
        assert profile(road, distances=distance - 0.15, **keys).levels["total"].item() > 55


def test_the_equivalent_distance_is_reported():
    table = profile(ROAD | {"lanes": 6}, distances=30, heights=4.5, equivalent=True).levels
    assert table["equivalent_distance"].item() == pytest.approx(sqrt(hypot(20.625, 4) * hypot(39.375, 4)))


def test_the_night_takes_the_days_speeds_unless_it_has_its_own():
    road = {"small": 500, "large": 50, "speed": 80, "night": {"small": 100, "large": 20, "speed_large": 60}}
    assert profile(road).emission["speed"].dropna().tolist() == [80, 80, 80, 60]


@pytest.mark.parametrize(("name", "bands"), [("cnossos", 8), ("tnm", 24)])
def test_the_spectrum_adds_up_to_the_emission(name, bands):
    found = profile(ROAD | {"large": 100, "gradient": 3}, method={"emission": name})
    assert len(found.spectrum) == bands
    energy = (10 ** (found.spectrum["total"] / 10)).sum()
    assert energy == pytest.approx((10 ** (found.emission["level"] / 10)).sum(), rel=2e-3)


@pytest.mark.parametrize(
    ("road", "keys", "words"),
    [
        ({}, {}, "no traffic"),
        ({"small": -1}, {}, "`small` is -1"),
        ({"small": float("nan")}, {}, "finite"),
        ({"smal": 5}, {}, "Did you mean `small`"),
        ({"small": 500}, {}, "design speed"),
        ({"small": 5000, "design_speed": 80}, {}, "formula fails"),
        (ROAD | {"width": 5, "median": 6}, {}, "includes the median"),
        (ROAD, {"angle": 200}, "`angle` is 200"),
        (ROAD, {"angle": 90, "length": 50}, "not both"),
        (ROAD, {"barrier_height": 3}, "give both"),
        (ROAD, {"distances": [10, -5]}, "distances must be"),
        (ROAD, {"distances": "30"}, "distances must be"),
        (ROAD, {"heights": []}, "heights must be"),
        (ROAD, {"facade": True}, "no term for `facade`"),
        (ROAD, {"propagation": "own"}, "crtn, rls90, asj2008"),
        (ROAD, {"method": {"standrad": "x"}}, "Did you mean `standard`"),
        (ROAD, {"road": "G1"}, "project"),
    ],
)
def test_refusals(road, keys, words):
    with pytest.raises(InputError, match=words):
        profile(road, **keys)


@pytest.mark.parametrize(
    ("road", "keys", "words"),
    [
        ({"lanes": 8}, {"distances": 10}, "on the road itself"),
        ({"elevation": 6}, {}, "without the screening"),
        ({"small": 20_000}, {}, "hourly"),
        ({}, {"method": {"reflections": "reflective"}}, "reflections are left out"),
        ({}, {"method": {"junctions": True}}, "Junctions are left out"),
    ],
)
def test_warnings(road, keys, words):
    (message,) = profile(ROAD | road, **keys).warnings
    assert words in message


@pytest.mark.parametrize("function", [profile, compare])
def test_the_surroundings_are_keywords_that_editors_can_see(function):
    parameters = inspect.signature(function).parameters
    for name, field in Surroundings.model_fields.items():
        assert parameters[name].default == field.default
        assert name in function.__doc__


@pytest.mark.parametrize(
    ("language", "words"),
    [("en", "barrier distance 15, barrier height 3"), ("zh", "声屏障距离 15 m、声屏障高度 3 m")],
)
def test_the_surroundings_are_named_in_the_project_s_language(language, words):
    found = profile(ROAD, language=language, barrier_distance=15, barrier_height=3)
    assert found.notes["Field"].endswith(words)


def test_a_chinese_profile_speaks_chinese_but_keeps_its_warnings_in_english(caplog):
    found = profile(ROAD | {"elevation": 6}, language="zh", method={"emission": "crtn"}, propagation="own")
    assert found.method == "CRTN 1988 源强及其自身的传播计算"
    assert "达标距离" in repr(found)
    assert "路面高差 6 m" in found.notes["Road"]
    assert found.plot().get_supylabel() == "等效声级 dB(A)"
    assert "存在高差" in caplog.text
    assert "above or below the ground" in found.warnings[0]
    with pytest.raises(InputError, match="须同时给出"):
        profile(ROAD, language="zh", barrier_height=3)
    assert "is met beyond" in repr(profile(ROAD))
