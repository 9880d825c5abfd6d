"""`profile` and `compare` for a project."""

from math import log10, sqrt

import numpy as np
import pandas as pd
import pytest

from gisnoise import InputError, compare, point_levels, profile
from tests.mapping import scenes
from tests.mapping.scenes import frame, line, receivers, write_project

WEST, EAST = (-20_000, 0), (20_000, 0)
FLOWS = {"small": 1200, "medium": 400, "large": 350, "speed": 80}


def test_a_road_of_a_project_equals_the_same_road_described(tmp_path):
    form = {"lanes": 6, "median": 2, "gradient": 3, "boundary": 60}
    project = write_project(tmp_path, '[method]\nemission = "cnossos"', roads=scenes.road(**form))
    found, described = profile(project), profile(FLOWS | form, method={"emission": "cnossos"})
    pd.testing.assert_frame_equal(found.levels, described.levels)
    pd.testing.assert_frame_equal(found.compliance, described.compliance)
    assert compare(project).levels.equals(compare(FLOWS | form).levels)


def test_both_carriageways_count(tmp_path):
    lines = [line((-20_000, 9), (20_000, 9)), line((20_000, -9), (-20_000, -9))]
    roads = frame(lines, road="G1", oneway=True, small=[900, 600], speed=80)
    project = write_project(tmp_path, roads=roads, receivers=receivers((0, 30), (0, 100)))
    found = profile(project, distances=[30, 100])
    assert found.levels["total"].tolist() == pytest.approx(
        point_levels(project)["contribution"].tolist(), abs=0.05
    )
    assert "two carriageways" in found.notes["Road"]


@pytest.mark.parametrize("name", ["crtn", "rls90", "asj2008"])
@pytest.mark.parametrize("median", [2, 12])
def test_two_carriageways_in_full_equal_one_divided_road(tmp_path, name, median):
    middle = median / 2 + 3.75
    lines = [line((0, middle), (900, middle)), line((900, -middle), (0, -middle))]
    project = write_project(
        tmp_path, roads=frame(lines, road=["G1"] * 2, oneway=True, small=600, large=80, speed=80)
    )
    keys = {"method": {"emission": name}, "propagation": "own"}
    whole = profile({"lanes": 4, "median": median, "small": 1200, "large": 160, "speed": 80}, **keys)
    assert profile(project, **keys).levels["total"].tolist() == pytest.approx(
        whole.levels["total"].tolist(), abs=0.001
    )


@pytest.fixture
def network(tmp_path):
    lines = [line((0, 0), (500, 0)), line((500, 0), (900, 0)), line((0, 300), (900, 300))]
    return write_project(
        tmp_path, roads=frame(lines, road=["G1", "G1", "S2"], small=[400, 800, 100], speed=60)
    )


def test_a_short_ramp_does_not_stand_for_the_road(tmp_path):
    lines = [line((0, 0), (300, 0)), line((300, 0), (700, 0)), line((700, 0), (1000, 0))]
    project = write_project(tmp_path, roads=frame(lines, road="G1", gradient=[0, 4, 0], small=500, speed=60))
    found = profile(project)
    assert not found.emission["correction"].any()
    assert "2.0 dB more" in found.warnings[0]


def test_the_busiest_part_of_the_named_road_is_taken(network):
    found = profile(network, road="ｇ１")
    assert found.emission["flow"].sum() == 800
    assert "busiest" in found.warnings[0]
    other = str(int(found.emission["feature"].iloc[0]) - 1)
    assert profile(network, feature=other).emission["flow"].sum() == 400


def test_the_project_reading_of_low_flow_looks_at_the_other_roads(network):
    laws = [
        profile(network, road="S2", method={"low_flow": reading}).emission["distance_law"][0]
        for reading in ("total", "project")
    ]
    assert laws == ["15 lg", "10 lg"]


@pytest.mark.parametrize(
    ("keys", "words"), [({}, "G1, S2. Choose one with road="), ({"road": "S22"}, 'Did you mean "S2"')]
)
def test_a_missing_or_unknown_road_lists_the_roads(network, keys, words):
    with pytest.raises(InputError, match=words):
        profile(network, **keys)


POINTS = [(500, 20), (500, 60), (300, 100)]


def measured_project(folder, offsets, points=POINTS, **columns):
    """Its receivers read `offsets` above the levels of its own method."""
    layers = {"buildings": scenes.building(), "receivers": receivers(*points)}
    levels = point_levels(write_project(folder, **layers))["contribution"].fillna(60).to_numpy() + offsets
    columns = {name: make(levels) for name, make in ({"measured_day": lambda own: own} | columns).items()}
    return write_project(folder, **layers | {"receivers": receivers(*points, **columns)})


def test_the_proposed_correction_and_its_leave_one_out_error(tmp_path):
    project = measured_project(tmp_path, [1, 2, 3])
    found = compare(project)
    own = found.errors.iloc[0]
    assert len(found.errors) == 9
    assert own["method"] == "hj2.4-2021"
    assert own[["bias", "rmse", "correction", "leave_one_out"]].tolist() == pytest.approx(
        [-2, sqrt(14 / 3), 2, sqrt(1.5)], abs=0.01
    )
    assert "3 at 3 receivers, in day" in str(found)
    assert "correction = +2.0" in found.advice
    corrected = compare(project, methods="hj2.4-2021", roads={"defaults": {"correction": 2.0}})
    assert corrected.errors["bias"].item() == pytest.approx(0, abs=0.01)
    assert "no improvement" in corrected.advice


def test_the_background_is_taken_out_of_a_measurement(tmp_path):
    project = measured_project(
        tmp_path,
        0,
        measured_day=lambda own: own + 10 * log10(1.5),
        background_day=lambda own: own + 10 * np.log10([0.5, 0.5, 1.2]),
    )
    found = compare(project, methods="hj2.4-2021")
    assert found.errors[["count", "rmse"]].iloc[0].tolist() == pytest.approx([2, 0], abs=0.01)
    assert any("above the background: R3" in text for text in found.warnings)


def test_a_receiver_inside_a_building_is_left_out(tmp_path):
    found = compare(measured_project(tmp_path, 1, [(500, 20), (500, 35)]), methods="hj2.4-2021")
    assert found.errors["count"].item() == 1
    assert "cannot be tested" in found.advice
    assert any("R2 (day)" in text for text in found.warnings)


def test_measurements_belong_to_the_earliest_year_unless_another_is_named(tmp_path):
    traffic = "road,year,period,small,speed\nG1,2040,day,1000,60\nG1,2025,day,500,60\n"
    (tmp_path / "traffic.csv").write_text(traffic)
    layers = {
        "roads": frame([line(WEST, EAST)], road=["G1"]),
        "receivers": receivers((0, 50), measured_day=[60]),
    }
    project = write_project(tmp_path, '[traffic]\nfile = "traffic.csv"', **layers)
    first, last = (compare(project, methods="tnm", scenario=names) for names in ([], ["2040_day"]))
    assert first.predictions["scenario"].item() == "2025_day"
    assert last.errors["bias"].item() - first.errors["bias"].item() == pytest.approx(3.01, abs=0.01)
    with pytest.raises(InputError, match="It has 2025_day, 2040_day"):
        compare(project, scenario=["2030_day"])
