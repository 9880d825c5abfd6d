"""HJ 1358-2024, against hand calculations from its recalled rules."""

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely

import gisnoise
from gisnoise._emission.sources import standards_used
from gisnoise.equations.traffic import hj1358_speed
from gisnoise.errors import InputError
from gisnoise.settings import MethodSettings

METHOD = {"standard": "hj1358-2024"}
ROAD = {"lanes": 4, "design_speed": 80, "small": 400, "medium": 100, "large": 100}  # 800 pcu/h


@pytest.mark.parametrize(
    ("load", "design", "expected"),
    [
        (0.2, 120, [114, 72, 72]),
        (0.1, 80, [76, 58.5, 58.5]),
        (0.1, 90, [85.5, 63, 63]),
        (0.71, 100, [50, 50, 50]),
        # u = 100 for S: −6.1748 + 149.65 − 1/0.0233596 = 100.67.
        (0.7, 120, [100.67]),
    ],
)
def test_speeds_follow_the_load(load, design, expected):
    speeds = hj1358_speed(load, np.array([100.0, 0, 0]), design)
    assert speeds[: len(expected)] == pytest.approx(expected, abs=0.01)


@pytest.mark.parametrize(("capacity", "speeds"), [(4000, (76, 58.5)), (1100, (40, 40))])
def test_it_is_hj_2_4_at_those_speeds_with_the_projects_flow(capacity, speeds):
    def levels(method, **columns):
        roads = gpd.GeoDataFrame([ROAD | columns], geometry=[shapely.LineString([(-900, 0), (900, 0)])])
        receivers = pd.DataFrame({"x": [0], "y": [80]})
        return gisnoise.point_levels(crs="local", roads=roads, receivers=receivers, method=method)

    given = {"speed_small": speeds[0], "speed_medium": speeds[1], "speed_large": speeds[1]}
    expected = levels({"low_flow": "project"}, **given)["contribution"][0]
    assert levels(METHOD, capacity=capacity)["contribution"][0] == pytest.approx(expected, abs=0.01)


def test_profile_and_compare_warn_once_that_it_is_recalled():
    road = ROAD | {"capacity": 4000}
    for result in (gisnoise.profile(road, method=METHOD), gisnoise.compare(road)):
        assert sum("have not been checked" in warning for warning in result.warnings) == 1


def test_modelled_speeds_need_a_capacity():
    with pytest.raises(InputError, match="Give it a `capacity`"):
        gisnoise.profile(ROAD, method=METHOD)


def test_the_emission_is_credited_to_the_highway_standard():
    used = {text.render("en"): name for name, text in standards_used(MethodSettings())}
    assert used["the emission of vehicles"] == "JTG B03-2006"
    assert used["the propagation"] == "HJ 2.4-2021"
