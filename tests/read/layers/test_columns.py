import numpy as np
import pytest

from tests.read.layers.base import HOUSE, MORE_LAYERS, ROAD, box, frame, line, point

HOUSES = [box(30 * n, 30, 30 * n + 20, 40) for n in range(9)]


def houses(**columns):
    return frame(HOUSES[: len(next(iter(columns.values())))], **columns)


def test_heights_are_read_where_they_can_be_and_the_rest_is_counted(read, refused):
    table = houses(height=["12", "12 m", "１２米", "砖4", "nan", None, "0", "-3", "tall"])
    reading = read(buildings=(table, {"defaults": {"height": 7}}))
    assert list(reading.site.buildings["height"]) == [12] * 4 + [7] * 5
    assert "5 features (5, 6, 7, 8, 9): no usable height or floors; the default of 7 m" in reading.warnings
    assert "5 features (5, 6, 7, 8, 9): no usable `height`" in refused(buildings=table)


@pytest.mark.parametrize("kind", ["barriers", "foliage"])
def test_other_layers_read_heights_alike(read, refused, kind):
    table = frame(
        [line((0, 9), (9, 9)), line((0, 19), (9, 19))] if kind == "barriers" else HOUSES[:2],
        高度=["4 m", "nan"],
    )
    assert list(getattr(read(**{kind: (table, {"defaults": {"height": 2}})}).site, kind)["height"]) == [4, 2]
    assert "1 feature (2): no usable `height`" in refused(**{kind: table})
    assert 'columns = { height = "hieght" }' in refused(**{kind: table.rename(columns={"高度": "hieght"})})


def test_storeys(read):
    table = houses(层数=["3", "砖3", "混5", "6F", "十二层", "砖", "3.0"])
    assert list(read(buildings=table).site.buildings["height"]) == [9, 9, 15, 18, 36, 3, 9]
    assert list(read(buildings=houses(height=[0, 20], floors=[2, 2])).site.buildings["height"]) == [6, 20]


def test_a_unit_in_the_header_or_the_cell_counts(read):
    table = houses(**{"height (ft)": ["100", "10 m"]})
    assert list(read(buildings=table).site.buildings["height"]) == pytest.approx([30.48, 10])


def test_roof_altitudes_are_warned_of_and_can_be_declared(read, refused, base):
    table = frame([HOUSE], height=105)
    assert "roof altitudes" in read(buildings=table).warnings
    assert "roof altitudes" in read(buildings=houses(height=[36, 33], floors=[2, 1])).warnings
    assert not read(buildings=houses(height=[99, 96], floors=[33, 32])).warnings
    assert not read(buildings=(table, {"heights": "above_ground"})).warnings
    assert read(buildings=(table, {"heights": "altitude", "ground_altitude": 95})).levels == base
    assert "ground_altitude" in refused(buildings=(table, {"heights": "altitude"}))
    terrain = frame([point(x, y, 95) for x in (-300, 1300) for y in (-300, 400)])
    assert read(buildings=(table, {"heights": "altitude"}), terrain=terrain).levels == base


@pytest.mark.parametrize("settings", [{}, {"defaults": {"height": 9}}])
def test_a_misspelt_height_column_is_an_error(refused, settings):
    assert '"heigth"' in refused(buildings=(frame([HOUSE], heigth=10), settings))
    assert 'Did you mean "H_TOTAL"' in refused(
        buildings=(frame([HOUSE], H_TOTAL=10), settings | {"columns": {"height": "H_TOTL"}})
    )


def test_a_misspelt_key_or_optional_column_is_told(read, refused):
    assert "Did you mean `lanes`" in refused(roads=(frame([ROAD]), {"defaults": {"lane": 4}}))
    assert '"elevaton"' in read(roads=frame([ROAD], elevaton=4)).warnings


def test_the_defaults_of_a_road(read):
    road = read(roads=frame([ROAD], lanes=4, median=2)).site.roads.iloc[0]
    assert road[["width", "boundary", "oneway", "trunk", "surface", "structure", "elevation"]].tolist() == [
        17,
        17,
        False,
        True,
        "asphalt",
        "ground",
        0,
    ]


def test_chinese_road_columns(read):
    columns = {
        "车道": "3.双向四车道",
        "路面类型": "2.水泥混凝",
        "道路形式": "高架桥",
        "路面高差": "8m",
        "单行": "否",
        "设计车速": "60km/h",
        "纵坡": "3%",
    }
    road = read(roads=frame([ROAD], **columns)).site.roads.iloc[0]
    assert road[
        ["lanes", "surface", "structure", "elevation", "oneway", "design_speed", "gradient"]
    ].tolist() == [4, "concrete", "bridge", 8, False, 60, 3]


def test_lanes_come_from_the_cell_then_the_table_then_the_default(read, tmp_path):
    (tmp_path / "t.csv").write_text("road,small,speed,lanes\nA,100,50,6\nB,100,50,\n")
    roads = frame(
        [line((0, 200 * n), (900, 200 * n)) for n in range(3)],
        road=["A", "A", "B"],
        lanes=["['2', '8']", None, "0"],
    )
    assert list(
        read(roads=(roads, {"defaults": {"lanes": 3}}), traffic={"file": "t.csv"}).site.roads["lanes"]
    ) == [8, 6, 3]


@pytest.mark.parametrize(
    ("name", "cell"),
    [
        ("lanes", -2),
        ("lanes", "many"),
        ("oneway", "maybe"),
        ("structure", "ferry"),
        ("elevation", 950),
        ("gradient", 120),
    ],
)
def test_a_wrong_cell_is_refused_and_its_column_can_be_set_aside(read, refused, base, name, cell):
    roads = frame([ROAD], **{name: cell})
    assert f'1 feature (1): column "{name}" has "{cell}"' in refused(roads=roads)
    assert read(roads=(roads, {"columns": {name: ""}})).levels == base


def test_the_elevation_of_a_converted_drawing_is_no_embankment(read, base):
    reading = read(roads=frame([ROAD], Entity="LWPolyline", Layer="DLSS", Elevation=23.5))
    assert reading.levels == base
    assert "comes from CAD" in reading.warnings


def test_keys_match_across_types_and_widths(read, refused, base, tmp_path):
    (tmp_path / "t.csv").write_text('road,small,speed\n1,"1,000",60\n')
    assert read(roads=frame([ROAD], road=1.0), traffic={"file": "t.csv"}).levels == base
    (tmp_path / "t.csv").write_text("road;small;speed\nG205;1000,5;60\n")
    assert (
        read(roads=frame([ROAD], road="Ｇ２０５"), traffic={"file": "t.csv"}).site.traffic.flow.sum()
        == 1000.5
    )
    message = refused(traffic={"file": "t.csv"})
    assert "G205" in message
    assert "滨江路" in message


def test_impossible_flows(read, refused):
    assert "feature 1" in refused(roads=frame([ROAD], small=-5))
    assert "feature 1" in refused(roads=frame([ROAD], speed=0))
    assert "daily" in read(roads=frame([ROAD], small=24_000)).warnings


def test_receivers(read):
    table = frame(
        [point(9 * n, 50) for n in range(4)],
        名称=["=1+1", "001", None, "NA"],
        功能区=["2类", "4A", "Ⅰ类区", None],
        昼间背景值=["52.5", "/", None, "0"],
    )
    receivers = read(receivers=table).site.receivers
    assert receivers[["name", "zone", "height"]].values.tolist() == [
        ["=1+1", "2", 1.2],
        ["001", "4a", 1.2],
        ["R3", "1", 1.2],
        ["NA", "", 1.2],
    ]
    np.testing.assert_equal(receivers["background_day"].to_numpy(), [52.5, np.nan, np.nan, np.nan])


def test_areas_of_one_name_are_one(read):
    areas = read(areas=houses(name=["甲", "乙", "甲", None])).site.areas
    assert dict(zip(areas["name"], areas.area, strict=True)) == {"甲": 400, "乙": 200, "area 4": 200}


def test_ground_and_zones(read, refused):
    site = read(ground=houses(soft=["0.5", "硬地面", "80%"]), zones=houses(zone=[0.0, 3.0])).site
    assert (list(site.ground["soft"]), list(site.zones["zone"])) == ([0.5, 0, 0.8], ["0", "3"])
    assert "4a or 4b" in refused(zones=houses(zone=[4]))
    assert "has no column `soft`" in refused(ground=MORE_LAYERS["zones"])


def test_all_faults_come_at_once_even_without_roads(refused):
    message = refused(
        roads={"file": "none.shp"},
        buildings=frame([HOUSE]),
        zones=houses(zone=["5"]),
        barriers={"file": "gone.shp"},
    )
    assert len(message.splitlines()) == 4


def test_geofabrik_letters_and_lists(read):
    lines = [line((0, 200 * n), (900, 200 * n)) for n in range(3)]
    roads = read(roads=frame(lines, oneway=["B", "F", "T"], tunnel=["F", "F", "T"])).site.roads
    assert roads[["oneway", "structure"]].values.tolist() == [
        [False, "ground"],
        [True, "ground"],
        [True, "tunnel"],
    ]
    assert [shape.equals_exact(drawn, 0) for shape, drawn in zip(roads.geometry, lines, strict=True)] == [
        True,
        True,
        False,
    ]
    assert read(suffix=".geojson", roads=frame([ROAD], lanes=[["4", "2"]])).site.roads["lanes"][0] == 4


def test_an_unknown_word_never_silences_a_road(refused):
    assert "yes or no" in refused(roads=frame([ROAD], tunnel="2.否"))


def test_likely_slips_are_warned_of(read):
    assert "per cent" in read(roads=frame([ROAD], gradient=0.04)).warnings
    assert "yet they carry traffic" in read(roads=frame([ROAD], highway="footway")).warnings


def test_carriageways_that_the_table_finds_become_one_way(read, tmp_path):
    (tmp_path / "t.csv").write_text("road,small,speed\nA,1000,60\n")
    site = read(
        roads=frame([ROAD, line((0, -15), (1000, -15))], road="A"), traffic={"file": "t.csv", "pairs": "find"}
    ).site
    assert (list(site.roads["oneway"]), site.traffic.flow.sum()) == ([True, True], 1000)


def test_trunk_roads_can_be_named_in_the_project(read, refused):
    table = frame([line((0, -50 * n), (1000, -50 * n)) for n in range(3)], road=["Ｇ２０５", "小巷", "7"])
    assert list(read(roads=table).site.roads["trunk"]) == [True, True, True]
    assert list(read(roads=(table, {"trunk": ["G205", 7]})).site.roads["trunk"]) == [True, False, True]
    assert not read(roads=(table, {"trunk": []})).site.roads["trunk"].any()
    assert 'trunk: No road is called "G206"' in refused(roads=(table, {"trunk": ["G206"]}))
    lane = read(roads=(table, {"trunk": ["G205"], "where": {"road": "小巷"}}))
    assert list(lane.site.roads["trunk"]) == [False]
