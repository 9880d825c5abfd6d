"""Protected targets that are listed by chainage, against the same places drawn by hand."""

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely

import gisnoise
from gisnoise._common.diagnostics import Diagnostics
from gisnoise._read.layers.read import read_site
from gisnoise._read.project import assemble_project
from gisnoise._receivers.criteria import listed_points
from gisnoise._receivers.roadside import Roadside
from gisnoise._receivers.targets import positions_by_road
from gisnoise.errors import InputError

HEADER = "名称,桩号,方位,距中心线,与路面高差,户数\n"


def roads(*ys, **columns):
    """Roads that run east from x = 0, so that left is north."""
    lines = [shapely.LineString([(0, y), (2000, y)]) for y in ys or [0]]
    usual = {"road": "S1", "width": 10, "small": 1200, "large": 100, "speed": 60}
    return gpd.GeoDataFrame(usual | columns, index=range(len(lines)), geometry=lines)


def drawn(x, y, height=1.2):
    return pd.DataFrame({"name": ["R"], "x": x, "y": y, "height": height})


@pytest.fixture
def listed(tmp_path):
    def write(text, **keys):
        (tmp_path / "targets.csv").write_text(text, encoding="utf-8")
        return {"file": tmp_path / "targets.csv", **keys}

    return write


def read(**tables):
    tables["roads"] = {"file": tables.get("roads", roads()), "crs": "local"}
    project, frames = assemble_project(None, tables)
    diagnostics = Diagnostics()
    return read_site(project, diagnostics, frames), project, " ".join(diagnostics.messages)


def places(site):
    return shapely.get_coordinates(site.receivers.geometry).round(2).tolist()


def levels(**tables):
    return gisnoise.point_levels(**{"crs": "local", "roads": roads()} | tables)["contribution"].tolist()


def test_the_table_of_hj_2_4_is_read_whole(listed):
    text = (
        "表3 声环境保护目标调查表\n"
        "序号,声环境保护目标名称,所在路段,里程范围,线路形式,方位,声环境保护目标预测点与路面高差/m,"
        "距道路边界（红线）距离/m,户数,层数,用途,声环境保护目标情况说明\n"
        "N1,王家村,一标段,K0+400～K0+600,路基,路北,±0,20,12户,1~2层,居民点,砖混\n"
        "N2,镇小学,一标段,K1+000,路基,右侧,0,35,/,3,学校（无住宿）,\n"
    )
    site, _, said = read(roads=roads(boundary=30), receivers=listed(text))
    assert places(site) == [[500, 35], [1000, -50]]
    first = site.receivers.iloc[0]
    assert first[["number", "households", "floors", "description"]].tolist() == ["N1", 12, 2, "砖混"]
    assert first["stated_chainage"] == "K0+400~K0+600"
    assert site.receivers["use"].tolist() == ["dwelling", "school"]
    assert not said


def test_height_differences_hold_for_each_target_alone(listed):
    table = listed(HEADER + "A,K1+000,左,40,0,1\nB,K1+000,左,40,3,1\nC,K1+000,左,40,-4,1\n")
    expected = [
        *levels(receivers=drawn(1000, 40)),
        *levels(receivers=drawn(1000, 40, 4.2)),
        *levels(roads=roads(elevation=4), receivers=drawn(1000, 40)),
    ]
    assert len(set(expected)) == 3
    assert levels(receivers=table) == pytest.approx(expected, abs=0.01)
    explained = gisnoise.explain(crs="local", roads=roads(), receivers=table, receiver="C")
    assert explained.levels["level"][0] == pytest.approx(expected[2], abs=0.01)


def test_the_sign_can_be_reversed_and_the_road_can_be_a_bridge(listed):
    table = listed(
        "名称,桩号,方位,距中心线,高差,线路形式\nA,K1+000,左,20,9,高架桥\n", above_road="路面减敏感点"
    )
    expected = levels(roads=roads(elevation=9, structure="bridge"), receivers=drawn(1000, 20))
    assert levels(receivers=table) == pytest.approx(expected, abs=0.01)


@pytest.mark.parametrize(("stated", "warned"), [(-5.5, False), (-2, True), (6, True)])
def test_given_geometry_decides(listed, stated, warned):
    site, _, said = read(roads=roads(elevation=6), receivers=listed(HEADER + f"A,K1+000,左,40,{stated},1\n"))
    assert site.receivers.loc[0, ["height", "lift"]].tolist() == [1.2, 0]
    assert ("differs by over 1 m" in said) == warned


def test_barriers_are_designed_for_the_raised_road(listed):
    common = {"crs": "local", "assessment": {"zone": "4a", "limits": {"4a": {"day": 60}}}}
    table = listed(HEADER + "A,K1+000,左,30,-3,1\n")
    walls = gisnoise.design_barriers(roads=roads(), receivers=table, **common).walls
    expected = gisnoise.design_barriers(roads=roads(elevation=3), receivers=drawn(1000, 30), **common).walls
    assert walls["area"].sum() == pytest.approx(expected["area"].sum())
    assert len(walls)


def test_both_sides_and_two_classes_each_get_a_point(listed):
    text = "名称,桩号,方位,距中心线,4a类户数,2类户数\nA,K1+000,两侧,左20/右25,3/0,9\n"
    site, _, said = read(receivers=listed(text))
    # The strip of class 4a ends 35 m beyond the road's edge.
    assert places(site) == [[1000, 20], [1000, 40.1], [1000, -25]]
    assert site.receivers["zone"].tolist() == ["4a", "2", "2"]
    assert site.receivers["households"].tolist() == [3, 5, 4]
    assert "half of its households" in said


def test_distances_count_from_the_middle_of_two_carriageways(listed):
    pair = roads(-8, 8, oneway=True)
    pair.loc[1, "geometry"] = pair.geometry[1].reverse()
    site, *_ = read(roads=pair, receivers=listed(HEADER + "A,K1+000,北,40,,1\nB,K1+000,南,40,,1\n"))
    assert places(site) == [[1000, 40], [1000, -40]]


def test_rows_with_and_without_coordinates_keep_their_order(listed):
    site, *_ = read(receivers=listed("name,x,y,chainage,side,to_centreline\nA,,,K0+100,left,30\nB,5,60,,,\n"))
    assert places(site) == [[100, 30], [5, 60]]


def test_a_target_is_listed_first_against_the_road_that_sets_its_class(listed):
    table = listed("名称,道路,桩号,方位,距中心线\nA,S1,K1+000,左,130\n")
    site, project, _ = read(
        roads=roads(0, 150, 900, road=["S1", "G2", "far"]), receivers=table, assessment={"zone": "2"}
    )
    found = positions_by_road(Roadside(site, project), listed_points(site, project, Diagnostics()), project)
    assert found[["road", "side"]].to_numpy().tolist() == [["G2", "right"], ["S1", "left"]]
    assert np.allclose(found["to_centreline"], [20, 130])


@pytest.mark.parametrize(
    ("row", "cure"),
    [
        ("B,K9+000,左,40,0,1", "outside the road"),
        ("B,村口,左,40,0,1", "Write it like"),
        ("B,,左,40,0,1", "Give x and y"),
        ("B,K1+000,,40,0,1", "Write left or right"),
        ("B,K1+000,东,40,0,1", "along the road"),
        ("B,K1+000,左,,0,1", "distance is missing"),
        ("B,K1+000,左,3,0,1", "on the road"),
        ("B,K1+000,左,紧邻,0,1", "`to_centreline` must be"),
        ("B,K1+000,左,40,略高,1", "`above_road` must be"),
    ],
)
def test_bad_rows_are_named_with_their_cure(listed, row, cure):
    with pytest.raises(InputError, match=rf"(row 3|row \(3\)).*{cure}"):
        read(receivers=listed(HEADER + f"A,K1+000,左,40,0,1\n{row}\n"))


def test_a_drawn_layer_may_use_the_new_names_for_other_things():
    site, _, said = read(receivers=drawn(5, 60).assign(use="shop", households="many", side="x", road="?"))
    assert places(site) == [[5, 60]]
    assert '"shop"' in said
    assert '"many"' in said


def blocks(*bounds):
    return gpd.GeoDataFrame(
        {"height": 9}, range(len(bounds)), geometry=[shapely.box(*each) for each in bounds]
    )


@pytest.mark.parametrize(
    ("bounds", "y"),
    [
        ([(490, 36, 510, 48)], 35),
        ([(490, 36, 510, 48), (490, 30, 510, 35.5)], 29),  # past an annex
        ([(490, 40, 510, 48)], 40),  # on the wall
        ([(490, 2, 510, 48)], 40),  # the way out would end on the road
    ],
)
def test_a_listed_target_inside_a_building_moves_to_the_facade_that_faces_the_road(listed, bounds, y):
    site, _, said = read(receivers=listed(HEADER + "村,K0+500,左,40,0,5\n"), buildings=blocks(*bounds))
    assert places(site) == [[500, y]]
    assert (f"村 ({40 - y:.1f} m)" in said) == (y != 40)


def test_the_point_behind_the_strip_leaves_a_building_along_the_road(listed):
    """The strip ends 5 + 35 m from the centreline, and the nearer gable is at x = 506."""
    table = listed("名称,桩号,方位,距中心线,4a类户数,2类户数\n村,K0+500,左,20,3,8\n")
    site, _, said = read(receivers=table, buildings=blocks((480, 36, 506, 48)))
    assert places(site) == [[500, 20], [507, 40.1]]
    assert "村 [2] (7.0 m)" in said


def test_a_drawn_receiver_inside_a_building_stays():
    site, _, _ = read(receivers=drawn(500, 40), buildings=blocks((490, 36, 510, 48)))
    assert places(site) == [[500, 40]]
