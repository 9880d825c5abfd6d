import numpy as np
import pandas as pd
import pytest

import gisnoise
from gisnoise._read.traffic.model import Scenario
from gisnoise._receivers.table import by_floor, receiver_table
from tests.mapping.scenes import building, receivers, results, road, write_project

DAY, NIGHT = Scenario("day", "day"), Scenario("night", "night")


def judged(scenario, contribution, inside=False, **columns):
    empty = dict.fromkeys(
        ["floors", "background_day", "background_night", "existing_day", "existing_night"], np.nan
    )
    values = {name: [value] for name, value in (empty | {"height": 1.2, "zone": ""} | columns).items()}
    points = by_floor(receivers((0, 0), **values))
    return receiver_table(points, [scenario], np.array([[contribution]]), np.array([inside])).iloc[0]


@pytest.mark.parametrize(
    ("scenario", "contribution", "columns", "expected"),
    [
        (DAY, 65, {"zone": "4a", "background_day": 52}, [70, 65.2, 13.2, 0]),
        (DAY, 41, {"background_day": 50.6}, [np.nan, 51.1, 0.5, np.nan]),
        (NIGHT, 48, {"zone": "4a", "background_day": 70, "background_night": 54.6}, [55, 55.5, 0.9, 0.5]),
        (DAY, 43, {"zone": "1", "background_day": 61.1}, [55, 61.2, 0.1, 6.2]),
        (DAY, 65, {"zone": "2", "background_day": 52, "existing_day": 60}, [60, 65.2, 5.2, 5.2]),
        (DAY, 65, {"zone": "2"}, [60, 65, np.nan, 5]),
        (NIGHT, np.nan, {"zone": "2", "background_night": 52}, [50, 52, 0, 2]),
        (DAY, np.nan, {"zone": "2", "background_day": 52, "inside": True}, [60, np.nan, np.nan, np.nan]),
    ],
)
def test_levels_against_backgrounds_and_limits(scenario, contribution, columns, expected):
    row = judged(scenario, contribution, **columns)
    found = row[["limit", "predicted", "increase", "exceedance"]].tolist()
    assert found == pytest.approx(expected, abs=0.051, nan_ok=True)


def test_a_receiver_inside_a_building_has_no_level_and_is_named():
    points = receivers(
        (500, 35), (500, 35), (500, 30), (490, 40), (500, 9000), height=[1.2, 12, 1.2, 1.2, 1.2]
    )
    table = gisnoise.point_levels(roads=road(), buildings=building(), receivers=points)
    assert table["contribution"].isna().tolist() == [True, False, False, False, True]
    indoors, unheard = table.attrs["warnings"]
    assert "inside a building and get no level: R1." in indoors and "no contribution: R5." in unheard


def test_storeys_give_a_row_for_each_floor():
    table = gisnoise.point_levels(roads=road(), receivers=receivers((500, 80), (500, 80), floors=[3, None]))
    assert table["height"].tolist() == pytest.approx([1.2, 4.2, 7.2, 1.2])
    assert table["floor"].fillna(0).tolist() == [1, 2, 3, 0]
    first, second, third, plain = table["contribution"]
    assert plain == first < second < third  # Soft ground takes less from a higher path.


def test_the_file_has_the_fixed_columns_and_keeps_text_as_text(tmp_path):
    points = receivers((500, 50), (500, 35), name=["=1+1", "学校"])
    table = gisnoise.point_levels(
        write_project(tmp_path, buildings=building(), receivers=points), tmp_path / "out"
    )
    assert sorted(results(tmp_path / "out")) == ["emission.csv", "receivers.csv", "run.json"]
    written = pd.read_csv(tmp_path / "out/receivers.csv", dtype=str, keep_default_na=False)
    assert list(written) == ["name", "height", "scenario", "contribution", "x", "y", "method"]
    assert written["name"].tolist() == ["'=1+1", "学校"]
    assert written["contribution"].tolist() == [f"{table['contribution'][0]:.2f}", ""]


def test_points_without_receivers_is_bad_input():
    with pytest.raises(gisnoise.InputError, match="has no receivers"):
        gisnoise.point_levels(roads=road())
