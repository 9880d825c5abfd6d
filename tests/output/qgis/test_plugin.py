import ast
import sys
import zipfile
from pathlib import Path

import filelock
import numpy as np
import pandas as pd
import pytest
import rasterio
import shapely
from click.testing import CliRunner

import gisnoise
from gisnoise._cli import main
from tests.mapping import scenes
from tests.output.exports.mapped import FAR_OVER, colour_at
from tests.output.qgis.real import BOX, in_qgis, need_qgis, pixel

BOW_TIE = shapely.Polygon([(100, 50), (140, 70), (140, 50), (100, 70)])
HOUSES = scenes.frame([shapely.box(490, 30, 510, 40), BOW_TIE], height=[10, 10])
POINT = scenes.receivers((300, 20))
SAME = {"roads": scenes.road(), "buildings": HOUSES, "method": {"ground": "hard"}}


def build(path):
    return CliRunner().invoke(main, ["qgis-plugin", "-o", str(path)])


@pytest.fixture(scope="module")
def home(tmp_path_factory):
    return tmp_path_factory.mktemp("plugin")


@pytest.fixture(scope="module")
def terrain(home):
    """A ridge along the road's northern side."""
    altitude = np.zeros((60, 150), "float32")
    altitude[18:20] = 8
    layout = {"height": 60, "width": 150, "count": 1, "dtype": "float32", "crs": scenes.CRS}
    transform = rasterio.Affine(10, 0, scenes.X - 250, 0, -10, scenes.Y + 300)
    with rasterio.open(home / "ridge.tif", "w", transform=transform, **layout) as raster:
        raster.write(altitude, 1)
    return home / "ridge.tif"


@pytest.fixture(scope="module")
def seen(home, terrain):
    need_qgis()
    assert build(home).exit_code == 0
    roads = pd.concat([scenes.road(), scenes.road(scenes.line((0, 90), (900, 90)), road="Filtered out")])
    roads.rename(columns={"small": '"cars" =1'}).drop(columns="speed").to_file(home / "roads.geojson")
    return in_qgis(
        "use_plugin.py",
        home,
        zip=home / "gisnoise_qgis.zip",
        roads=home / "roads.geojson",
        houses=HOUSES.geometry.to_wkt().tolist(),
        terrain=terrain,
        point=POINT.geometry[0].wkt,
        project=scenes.write_project(
            home / "项目", '[scenarios.night]\nperiod = "night"\n[grid]\nspacing = 50'
        ),
        box=BOX,
    )


def test_the_zip_needs_only_qgis_and_python_3_9(tmp_path):
    assert build(tmp_path / "a.zip").exit_code == build(tmp_path / "a.zip").exit_code == 0
    with zipfile.ZipFile(tmp_path / "a.zip") as archive:
        assert Path(archive.read("gisnoise_qgis/command.txt").decode()).is_file()
        sources = [archive.read(name) for name in archive.namelist() if name.endswith(".py")]
    nodes = [node for source in sources for node in ast.walk(ast.parse(source, feature_version=(3, 9)))]
    modules = [node.module for node in nodes if isinstance(node, ast.ImportFrom) and not node.level]
    modules += [alias.name for node in nodes if isinstance(node, ast.Import) for alias in node.names]
    assert {module.split(".")[0] for module in modules} - sys.stdlib_module_names == {"qgis", "processing"}


def test_another_file_is_not_replaced_by_the_zip(tmp_path):
    (tmp_path / "mine.zip").write_text("mine")
    assert build(tmp_path / "mine.zip").exit_code == 2
    assert (tmp_path / "mine.zip").read_text() == "mine"


def test_the_provider_loads_and_unloads(seen):
    assert seen["algorithms"] == ["map", "points", "project"] and seen["unloaded"]


def test_a_map_from_layers_takes_them_as_qgis_has_them(seen, home, terrain):
    run, expected = seen["map"], gisnoise.map_noise(**SAME, terrain=terrain, grid={"spacing": 20})
    assert run["ok"] and run["tree"] == {"gisnoise: 结果 out": ["day"]}
    with rasterio.open(home / "first.tif") as raster:
        np.testing.assert_allclose(raster.read(1, masked=True).filled(np.nan), expected.levels(), atol=1e-4)
    assert pixel(run, 850, -50) == colour_at(expected, "day", 850, -50)
    assert "Computing levels" in run["stages"] and max(run["shares"]) == 100
    assert any("repaired" in warning for warning in run["warnings"])


def test_a_project_file_replaces_the_loaded_results_of_its_folder(seen):
    assert seen["again"]["ok"] and seen["again"]["tree"] == {"gisnoise: 结果 out": ["night"]}
    assert "report.docx" in seen["again"]["files"]
    assert not [name for name in seen["again"]["files"] if "edited" in name]


def test_levels_at_points_arrive_as_a_styled_layer(seen, terrain):
    run, expected = seen["points"], gisnoise.point_levels(**SAME, terrain=terrain, receivers=POINT)
    assert (run["name"], run["limit"]) == ("=学校", 55)
    assert run["contribution"] == pytest.approx(expected["contribution"][0], abs=0.005)
    assert pixel(run, 300, 20) == FAR_OVER


def test_bad_input_gives_the_commands_message(seen):
    assert not seen["bad"]["ok"]
    assert (
        "Did you mean `spacing`?" in seen["bad"]["errors"][0] and "Traceback" not in seen["bad"]["errors"][0]
    )


def test_a_chinese_qgis_gets_chinese_labels_and_errors(seen):
    run = seen["chinese"]
    assert (run["name"], run["speed"]) == ("由图层绘制噪声图", "车速（km/h）")
    assert "`spacing`" in run["errors"][0] and "Did you mean" not in run["errors"][0]


def test_cancelling_ends_the_command(seen, home):
    assert not seen["cancelled"]["ok"] and seen["cancelled"]["stages"][-1] == "Computing levels"
    with filelock.FileLock(home / "cancelled" / ".gisnoise" / "lock", timeout=0):
        assert not scenes.results(home / "cancelled")


def test_a_missing_command_says_what_to_do(seen):
    assert not seen["missing"]["ok"] and seen["missing"]["tree"]
    assert (
        "nowhere" in seen["missing"]["errors"][0] and "Options > Processing" in seen["missing"]["errors"][0]
    )
