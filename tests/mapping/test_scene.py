import shutil

import geopandas
import numpy as np
import pandas as pd
import pytest
import shapely

import gisnoise
from tests.mapping.scenes import CRS, X, Y, building, frame, receivers, road


@pytest.fixture(scope="module")
def scene():
    return gisnoise.load_scene(roads=road(), buildings=building())


def test_the_demos_scene_gives_the_levels_of_point_levels_without_its_files(tmp_path):
    project, settings = gisnoise.write_demo(tmp_path / "demo"), {"indicators": {"ldn": True}}
    table, scene = (
        gisnoise.point_levels(project, geometry=True, **settings),
        gisnoise.load_scene(project, **settings),
    )
    shutil.rmtree(project.parent)
    assert table["scenario"].unique().tolist() == scene.scenarios
    points = table[table["scenario"] == scene.scenarios[0]]
    for given, tolerance in ((points, 0), (points.to_crs(4326), 0.01), (points, 0)):
        levels = scene.levels_at(given)
        assert levels.index.equals(given.index) and levels.crs == given.crs and levels.attrs["warnings"] == []
        expected = table["contribution"].to_numpy()
        np.testing.assert_allclose(levels[scene.scenarios].to_numpy().ravel(), expected, 0, tolerance)


def test_pairs_shapes_and_frames_are_the_same_points(scene):
    given = receivers((100, 50), (500, 60))
    expected = gisnoise.point_levels(roads=road(), buildings=building(), receivers=given)["contribution"]
    for points in (given, given.geometry, list(given.geometry), [(X + 100, Y + 50), (X + 500, Y + 60)]):
        levels = scene.levels_at(points)
        assert levels["day"].tolist() == expected.tolist() and levels.crs == CRS
    assert scene.levels_at((X + 100, Y + 50))["day"].tolist() == [expected[0]]
    assert scene.levels_at([]).empty
    behind = scene.levels_at(given.assign(height=99), height=[1.2, 30])["day"]
    assert behind[0] == expected[0] and behind[1] > expected[1] + 2


def test_points_without_a_level_are_named(scene):
    points = receivers((500, 35), (500, 9000), (0, 50), name=["in", "far", "fine"]).set_index("name")
    levels = scene.levels_at(points)
    assert levels["day"].isna().tolist() == [True, True, False]
    inside, far = levels.attrs["warnings"]
    assert "inside a building and get no level: in." in inside and "no level: far." in far


def test_a_point_beyond_the_terrain_is_named():
    corners = [(x, y, 10) for x in (-300, 1300) for y in (-300, 300)]
    terrain = geopandas.GeoDataFrame(geometry=shapely.points(np.add(corners, (X, Y, 0))), crs=CRS)
    scene = gisnoise.load_scene(roads=road(), terrain={"file": terrain, "spacing": 50})
    [warning] = scene.levels_at([(X, Y + 100), (X, Y + 600)]).attrs["warnings"]
    assert "beyond the terrain" in warning and "used: 1." in warning


@pytest.mark.parametrize(
    ("points", "height", "words"),
    [
        (building(), None, "single points"),
        (frame([shapely.Point()]), None, "single points"),
        ([(X, Y, 4)], None, "pairs of x and y"),
        ([(X, np.nan)], None, "pairs of x and y"),
        ("school", None, "pairs of x and y"),
        (pd.DataFrame({"y": [Y], "x": [X]}), None, "GeoDataFrame"),
        ([(X, Y)], -1, "above the ground"),
        ([(X, Y)], [1, 2], "each of the 1 points"),
        (receivers((0, 50), height=[None]), None, "above the ground"),
    ],
)
def test_bad_points_are_refused(scene, points, height, words):
    with pytest.raises(gisnoise.InputError, match=words):
        scene.levels_at(points, height=height)


def test_a_site_grid_takes_no_points_with_a_crs():
    scene = gisnoise.load_scene(roads={"file": road().set_crs(None, allow_override=True), "crs": "local"})
    assert scene.levels_at([(X, Y + 50)]).crs is None
    with pytest.raises(gisnoise.InputError, match="local site grid"):
        scene.levels_at(receivers((0, 50)))


def test_receivers_come_with_geometry_on_request():
    given = receivers((100, 50), (500, 60))
    layers = {"roads": road(), "receivers": given.to_crs(4326)}
    plain, result = gisnoise.point_levels(**layers), gisnoise.map_noise(**layers, grid={"buffer": 20})
    for table in (gisnoise.point_levels(**layers, geometry=True), result.receiver_points):
        assert table.crs == CRS and table.distance(given).max() < 0.001
        pd.testing.assert_frame_equal(pd.DataFrame(table.drop(columns="geometry")), plain)
    assert type(plain) is type(result.receivers) is pd.DataFrame and "geometry" not in result.receivers
    assert gisnoise.map_noise(roads=road(), grid={"buffer": 20}).receiver_points.empty
