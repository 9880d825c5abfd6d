"""Sources through the commands and the public functions."""

import math

import pandas as pd
import pytest
import rasterio
import shapely
from click.testing import CliRunner
from matplotlib.text import Text
from pytest import approx

import gisnoise
from gisnoise._cli import main
from tests.propagation.construction_sites import decibels, frame, free, passing, settings

PROJECT = """
format = 1
crs = "local"
language = "zh"
[sources]
file = "sources.csv"
[receivers]
file = "receivers.csv"
[method]
ground = "hard"
air_absorption = 0
[grid]
buffer = 120
height = 1.5
[sheets]
dpi = 72
"""


def test_a_project_without_roads_is_checked_and_mapped(tmp_path):
    (tmp_path / "project.toml").write_text(PROJECT, "utf-8")
    (tmp_path / "sources.csv").write_text("设备名称,x,y,源强\n打桩机,1005,2005,97\n", "gbk")
    (tmp_path / "receivers.csv").write_text("name,x,y,zone\nschool,1115,2005,2\n")
    assert gisnoise.check_project(tmp_path / "project.toml").features == {"receivers": 1, "sources": 1}
    result = CliRunner().invoke(main, ["map", str(tmp_path / "project.toml"), "-o", str(tmp_path / "out")])
    assert result.exit_code == 0, result.output
    with rasterio.open(tmp_path / "out/levels/construction.tif") as raster:
        assert next(raster.sample([(1105, 2005)]))[0] == approx(free(100), abs=0.01)
    row = pd.read_csv(tmp_path / "out/receivers.csv").iloc[0]
    assert (row.scenario, row.contribution, row.exceedance) == ("construction", 70.15, 10.15)
    assert (tmp_path / "out/sheets/overview_construction.png").is_file()


def test_unmapped_sources_are_only_in_the_tables():
    given = settings(
        {"file": frame(((0, 0), {"level": 97})), "mapped": False},
        roads=frame(([(0, 300), (100, 300)], {"small": 100, "speed": 60})),
        receivers=frame(((110, 0), {"name": "near"}), ((3500, 300), {"name": "far"})),
    )
    assert set(gisnoise.point_levels(**given)["scenario"]) == {"day"}
    receivers = gisnoise.construction_noise(**given).receivers
    assert receivers[["name", "contribution"]].values.tolist() == [["near", approx(70.15, abs=0.01)]]


def test_each_scenario_names_its_own_method():
    road = frame(([(0, 50), (100, 50)], {"small": 100, "speed": 60}))
    given = settings(roads=road, receivers=frame(((20, 0), {})), method={"emission": "cnossos"})
    result = gisnoise.map_noise(**given, grid={"buffer": 30})
    traffic, works = result.receivers["method"]
    assert "CNOSSOS" in traffic
    assert works == "HJ 2.4 point sources"
    with rasterio.open(result.folder / "levels/construction.tif") as raster:
        assert raster.tags()["METHOD"] == works
    texts = " ".join(text.get_text() for text in result.plot("construction").findobj(Text))
    assert works in texts
    assert "CNOSSOS" not in texts


def test_levels_against_distance_and_distances_to_the_limits():
    sources = frame(((0, 0), {"equipment": "loader"}), ((9, 0), {"equipment": "roller", "count": 2}))
    tables = gisnoise.construction_noise(**settings(sources))
    together = decibels(10**9.5 + 2 * 10**9)
    at_100 = tables.distances.query("distance == 100").set_index("source")["level"]
    assert at_100.to_dict() == approx({"loader": 68.98, "roller": 66.99, "": together - 26.02}, abs=0.01)
    reach = tables.compliance.set_index("source")
    assert reach.loc["loader", ["day", "night"]].tolist() == approx([88.91, 500], abs=0.01)
    assert reach.loc["", "day"] == approx(5 * 10 ** ((together - 70) / 20))
    assert tables.boundary.empty


def test_an_area_that_is_quiet_enough_meets_the_limit_at_its_edge():
    area = frame((shapely.box(0, 0, 10 * math.pi, 100 * math.pi), {"level": 60}))
    row = gisnoise.construction_noise(**settings(area)).compliance.iloc[0]
    assert (row.day, row.night) == approx((0, 10 * 10**0.5))


def test_each_side_of_the_boundary_has_its_highest_level():
    site = shapely.box(-19, -49, 99, 199)
    given = settings(
        frame(((0, 0), {"level": 97, "night": True})),
        site_boundary={"file": frame((site, {"name": "yard"})), "height": 1.5},
    )
    table = gisnoise.construction_noise(**given).boundary
    day, night = (table[table.period == period].set_index("side") for period in ("day", "night"))
    expected = {"east": free(100), "south": free(50), "west": free(20), "north": free(200)}
    assert day["level"].to_dict() == approx(expected, abs=0.02)
    assert day["exceedance"].tolist() == approx([0.98, 7, 14.96, 0], abs=0.02)
    assert night["exceedance"]["north"] == approx(9.96, abs=0.02)

    fenced = gisnoise.construction_noise(**given, hoardings=frame((site, {"height": 2.5}))).boundary
    loss = decibels(passing((0, 1.5), (19, 2.5), (20, 1.5)))
    assert fenced.query("side == 'west'")["level"].iloc[0] == approx(free(20) + loss, abs=0.05)


def test_tables_need_sources():
    road = frame(([(0, 0), (100, 0)], {"small": 100, "speed": 60}))
    with pytest.raises(gisnoise.InputError, match="no sources"):
        gisnoise.construction_noise(roads=road, crs="local")
