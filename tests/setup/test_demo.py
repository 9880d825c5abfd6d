import importlib.util
from pathlib import Path

import geopandas as gpd
import pandas as pd
import pytest
import shapely
from geopandas.testing import assert_geodataframe_equal

import gisnoise
from gisnoise._setup.demo import write_demo
from gisnoise.errors import InputError


@pytest.fixture(scope="module")
def demo(tmp_path_factory):
    return write_demo(tmp_path_factory.mktemp("demo") / "演示 project")


def layer(folder, name):
    return gpd.read_file(folder / "site.gpkg", layer=name)


def test_a_ten_kilometre_road_through_four_towns_in_hunan(demo):
    roads, buildings, areas = (layer(demo.parent, name) for name in ("roads", "buildings", "areas"))
    main = roads[roads.road == "S900"]
    assert main.length.sum() > 10_000 and set(main.lanes) == {2} and set(main.design_speed) == {40}
    assert shapely.box(*main.to_crs(4326).total_bounds).contains(shapely.Point(112.99, 27.36))
    assert [200 < buildings.within(area).sum() < 600 for area in areas.geometry] == [True] * 4
    assert not buildings.intersects(roads.union_all()).any()
    assert "SYNTHETIC" in demo.read_text(encoding="utf-8")


def test_the_forecast(demo):
    traffic = pd.read_csv(demo.parent / "traffic.csv").set_index(["road", "year", "period"]).loc["S900"]
    assert traffic.to_numpy().tolist() == [
        *([73, 10, 45], [53, 7, 33]),
        *([115, 17, 70], [83, 12, 51]),
        *([137, 20, 83], [100, 15, 60]),
    ]


def test_the_school_exceeds_its_limit_at_night_only(demo):
    levels = gisnoise.point_levels(demo)
    school = levels[levels["name"] == "Hetang Primary School"].groupby("scenario")["exceedance"].max()
    assert school["2039_night"] > 1 and school["2039_day"] == 0


def test_the_script_makes_the_shipped_files(demo, tmp_path):
    spec = importlib.util.spec_from_file_location(
        "make_demo", Path(__file__).parents[2] / "scripts/make_demo.py"
    )
    script = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(script)
    script.FOLDER = tmp_path
    script.main()
    assert (tmp_path / "traffic.csv").read_text() == (demo.parent / "traffic.csv").read_text()
    for name in gpd.list_layers(demo.parent / "site.gpkg")["name"]:
        assert_geodataframe_equal(layer(tmp_path, name), layer(demo.parent, name), check_less_precise=True)


def test_writing_it_again_never_replaces_the_users_changes(tmp_path):
    project = write_demo(tmp_path)
    assert write_demo(tmp_path) == project
    project.write_text("format = 1")
    (tmp_path / "traffic.csv").unlink()
    with pytest.raises(InputError, match="not changed"):
        write_demo(tmp_path)
    assert project.read_text() == "format = 1" and not (tmp_path / "traffic.csv").exists()
