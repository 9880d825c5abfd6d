import geopandas
import numpy as np
import pandas as pd
import pytest
import rasterio
import shapely
from openpyxl import load_workbook

import gisnoise
from tests.assess.sites import assess, houses, line, receivers, road, traffic
from tests.mapping.scenes import X, Y, box, frame

pytestmark = pytest.mark.usefixtures("without_word")

STATED = {"zone": 2, "background_day": 45, "background_night": 40}
HARD = {"ground": "hard", "air_absorption": 0}
ENDLESS = road(line((-20_000, 0), (20_000, 0)))
# 400 small vehicles at 60 km/h: 12.6 + 34.73 lg 60 + 10 lg(400/60) − 16 at 7.5 m.
CARS, AT_7_5 = traffic(small=400, large=0), 66.594


def test_chainage_side_height_and_distances(tmp_path):
    roads = {"file": road(elevation=4), "chainage": {"G1": "K12+000"}}
    table = assess(tmp_path, roads=roads, receivers=receivers((345, 60), (700, -12))).receivers[::2]
    columns = ["road", "chainage", "side", "above_road", "to_centreline", "to_boundary"]
    assert table[columns].to_numpy().tolist() == [
        ["G1", "K12+345", "left", -4, 60, 45],
        ["G1", "K12+700", "right", -4, 12, 0],
    ]


def test_distances_are_from_the_assessed_road_and_the_middle_of_a_pair(tmp_path):
    lines = line((0, -6), (1000, -6)), line((1000, 6), (1, 6)), line((510, 20), (510, 300))
    roads = road(*lines, road=["G1", "G1", "lane"], oneway=[True, True, False])
    settings = {"roads": roads, "traffic": traffic(road="*"), "receivers": receivers((500, 80))}
    row = assess(tmp_path, assessment={"roads": ["G1"]}, **settings).receivers.iloc[0]
    assert row[["road", "chainage", "side", "to_centreline", "to_boundary"]].tolist() == [
        "G1",
        "K0+500",
        "left",
        80,
        65,
    ]
    assert assess(tmp_path, **settings).receivers.iloc[0][["road", "chainage"]].tolist() == ["lane", "K0+060"]


def test_each_building_in_range_gets_its_loudest_point_on_each_floor(tmp_path):
    boxes = (490, 60, 510, 70), (100, -120, 110, -110), (800, 80, 810, 90), (300, 2000, 310, 2010)
    buildings = houses(
        *boxes,
        floors=[3, 1, 1, 1],
        height=[12, 3, 3, 3],
        name=["学校", "", "shed", "far"],
        sensitive=[1, 1, 0, 1],
    )
    result = assess(tmp_path, buildings=buildings, assessment=STATED)
    night = result.receivers.query("scenario == '2030_night'")
    assert night["name"].tolist() == ["学校"] * 3 + ["B1"]
    assert night["height"].tolist() == pytest.approx([1.2, 5.2, 9.2, 1.2])
    assert (night["y"] - Y).tolist() == [59, 59, 59, -109]
    again = gisnoise.point_levels(
        roads=road(),
        traffic=traffic(),
        buildings=buildings,
        receivers=receivers((night["x"].iloc[2] - X, 59), height=[9.2]),
    )
    assert night["contribution"].iloc[2] == pytest.approx(again["contribution"][1])
    assert len(geopandas.read_file(tmp_path / "assessment.gpkg", layer="facades")) == 6 * 3 + 4


def test_a_building_in_two_classes_is_judged_in_each(tmp_path):
    table = assess(tmp_path, buildings=houses((490, 20, 510, 30), floors=[3]), assessment=STATED).receivers
    assert dict(zip(table["name"], table["limit"], strict=True)) == {"B0 [2]": 50, "B0 [4a]": 55}


def test_a_party_wall_has_points_only_above_the_neighbours_roof(tmp_path):
    assess(
        tmp_path, buildings=houses((490, 60, 500, 70), (500, 60, 510, 70), floors=[3, 1]), assessment=STATED
    )
    facades = geopandas.read_file(tmp_path / "assessment.gpkg", layer="facades")
    assert facades[facades.geometry.x.between(X + 498, X + 502)]["floor"].tolist() == [2, 3]


def test_the_range_goes_on_while_a_limit_is_exceeded(tmp_path):
    # 50 dB is reached at 7.5 · 10^((66.594 − 50) / 10) = 342.4 m.
    buildings = houses((490, 330, 500, 340), (600, 350, 610, 360), floors=[1, 1], name=["near", "far"])
    result = assess(
        tmp_path,
        roads=ENDLESS,
        traffic=CARS,
        method=HARD,
        buildings=buildings,
        assessment=STATED,
        grid={"spacing": 500, "refine": False},
    )
    assert set(result.receivers["name"]) == {"near"}
    # From there even this road fills only 98.9 % of the view.
    reach = 7.5 * 10 ** ((AT_7_5 - 50) / 10) * np.arctan(20_000 / 339) / (np.pi / 2)
    assert result.record["assessment"]["range"] == pytest.approx(reach, abs=0.2)
    assert any("increase `buffer`" in warning for warning in result.record["warnings"])


def test_the_ground_above_the_limit(tmp_path):
    # At night 55 dB is reached at 108.3 m and 60 dB at 34.2 m. The strip runs from 15 m to 50 m.
    settings = STATED | {"limits": {"4a": {"night": 60}, "2": {"night": 55}}}
    grid = {"bounds": box(400, 0, 500, 150), "spacing": 1}
    assess(tmp_path, roads=ENDLESS, traffic=CARS, method=HARD, assessment=settings, grid=grid)
    day, night = load_workbook(tmp_path / "tables.xlsx")["Counts"].iter_rows(4, 5, values_only=True)
    assert day[-3:] == (0, 0, 0) and night[-3:] == pytest.approx((0.58, 0.19, 0.77))
    with rasterio.open(tmp_path / "exceedance/2030_night.tif") as raster:
        found = [value[0] for value in raster.sample([(X + 450.5, Y + y) for y in (40.5, 60.5)])]
    assert found == pytest.approx(AT_7_5 - 10 * np.log10(np.array([40.5, 60.5]) / 7.5) - [60, 55], abs=0.02)
    lines = geopandas.read_file(tmp_path / "assessment.gpkg", layer="limit_lines").query(
        "scenario == '2030_night'"
    )
    assert sorted(lines.centroid.y - Y) == pytest.approx([34.2, 50, 108.3], abs=0.6)


def test_households_are_given_or_estimated_and_count_by_floors(tmp_path):
    estate = shapely.multipolygons([shapely.box(100, 60, 130, 70), shapely.box(200, 60, 210, 70)])
    buildings = frame([shapely.box(490, 60, 514, 70), estate], floors=[5, 1], 户数=[None, 8])
    wall = frame([line((0, 45), (1000, 45))], height=[8])
    settings = STATED | {"limits": {"2": {"day": 90, "night": 60}}}
    night = assess(tmp_path, buildings=buildings, barriers=wall, assessment=settings).buildings[1::2]
    assert night["households"].tolist() == [10, 6, 2]  # 24 · 10 · 5 / 120, and 8 shared by area
    # The open field has 66 dB. The wall takes 5 dB at the fourth floor, on its sight line, and 10 below it.
    assert night[["floors_above", "households_above"]].to_numpy().tolist() == [[2, 4], [0, 0], [0, 0]]


def test_a_named_receiver_speaks_for_its_building_and_lends_its_background(tmp_path):
    buildings = houses((490, 20, 510, 30), (600, 20, 610, 30), floors=[1, 1], name=["school", "house"])
    school = receivers(
        (500, 19),
        (900, 19),
        name=["gate", "kerb"],
        zone=["1", "4a"],
        background_day=[51, 63],
        background_night=[42, 50],
    )
    result = assess(
        tmp_path, buildings=buildings, receivers=school, assessment={"zone": 2, "receivers": "both"}
    )
    day = result.receivers[::2]
    assert day[["name", "zone", "background"]].to_numpy().tolist() == [
        ["gate", "1", 51],
        ["kerb", "4a", 63],
        ["school", "1", 51],
        ["house", "4a", 63],
    ]
    assert any("from the nearest receiver" in warning for warning in result.record["warnings"])


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"receivers": "given"}, r"Add \[receivers\]"),
        ({"receivers": "facades"}, r"Add \[buildings\]"),
        ({"roads": ["G2"]}, 'No road is called "G2"'),
        ({"scenarios": ["night"]}, "Choose from: 2030_day, 2030_night"),
    ],
)
def test_bad_settings_are_refused_before_anything_is_written(tmp_path, settings, message):
    with pytest.raises(gisnoise.InputError, match=message):
        assess(tmp_path / "out", assessment=settings)
    assert not (tmp_path / "out").exists()


def test_a_section_takes_its_elevation_from_z_and_a_cutting_screens(tmp_path):
    def levels(roads):
        assess(tmp_path, roads=roads, traffic=traffic(road="*"))
        table = pd.read_csv(tmp_path / "distances.csv").query("scenario == '2030_day'")
        return table.pivot(index="distance", columns="road", values="level")

    lines = [line((0, y), (1000, y)) for y in (0, 1000, 2000)]
    given = levels(road(*lines, road=["raised", "level", "cut"], elevation=[8, 0, -5]))
    drawn = levels({"file": road().set_geometry(road().force_3d(8)), "z": "altitude"})
    assert drawn["G1"].equals(given["raised"]) and not given["level"].equals(given["raised"])
    assert given["cut"][50] < given["level"][50] - 5
