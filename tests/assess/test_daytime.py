import geopandas
import pytest
from shapely import LineString, Point

import gisnoise


@pytest.mark.parametrize(
    ("name", "period", "limit", "warned"),
    [
        ("n", None, 60, True),
        ("n", "peak", 60, True),
        ("n", "night", 50, False),
        ("plan_day", None, 60, False),
    ],
)
def test_a_scenario_without_a_time_of_day_takes_the_days_limit_and_says_so(name, period, limit, warned):
    roads = geopandas.GeoDataFrame({"cars": [500], "speed": [60]}, geometry=[LineString([(0, 0), (500, 0)])])
    school = geopandas.GeoDataFrame({"name": ["School"], "zone": ["2"]}, geometry=[Point(250, 80)])
    scenario = {"columns": {"small": "cars"}} | ({"period": period} if period else {})
    rows = gisnoise.point_levels(roads=roads, receivers=school, scenarios={name: scenario})
    assert rows["limit"].tolist() == [limit]
    assert any("No time of day" in warning for warning in rows.attrs["warnings"]) == warned
