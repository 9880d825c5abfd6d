import ast
import configparser
import sys
import zipfile
from pathlib import Path

import filelock
import numpy as np
import pandas as pd
import pyproj
import pytest
import rasterio
import shapely
from click.testing import CliRunner

import gisnoise
from gisnoise._cli import main
from gisnoise._common.choices import FOREIGN_MODELS, PROPAGATION_METHODS, STANDARDS
from tests.mapping import scenes
from tests.output.exports.mapped import FAR_OVER, colour_at
from tests.output.qgis.real import BOX, in_qgis, need_qgis, pixel

BOW_TIE = shapely.Polygon([(100, 50), (140, 70), (140, 50), (100, 70)])
HOUSES = scenes.frame([shapely.box(490, 30, 510, 40), BOW_TIE], height=[10, 10])
POINT = scenes.receivers((300, 20))
BEHIND, INDOORS = (scenes.X + 500, scenes.Y + 50), (scenes.X + 500, scenes.Y + 35)
PROJECT = """[traffic]
file = "traffic.csv"
[grid]
spacing = 50
[variants.slow]
title = "Slow"
ban = ["large"]
"""
SAME = {"roads": scenes.road(), "buildings": HOUSES, "method": {"ground": "hard"}}


def on_web_map(x, y):
    return pyproj.Transformer.from_crs(scenes.CRS, 3857, always_xy=True).transform(x, y)


def headline(explanation):
    return f"{explanation.levels['level'][0]:.2f} dB(A)"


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
    project = scenes.write_project(home / "项目", PROJECT, roads=scenes.road()[["road", "geometry"]])
    project.with_name("traffic.csv").write_text("road,period,small,large,speed\nG1,night,300,100,80\n")
    return in_qgis(
        "use_plugin.py",
        home,
        zip=home / "gisnoise_qgis.zip",
        roads=home / "roads.geojson",
        houses=HOUSES.geometry.to_wkt().tolist(),
        terrain=terrain,
        point=POINT.geometry[0].wkt,
        project=project,
        clicks={"behind": ["EPSG:3857", *on_web_map(*BEHIND)], "indoors": [scenes.CRS, *INDOORS]},
        box=BOX,
    )


def test_the_zip_needs_only_qgis_and_python_3_9(tmp_path):
    assert build(tmp_path / "a.zip").exit_code == build(tmp_path / "a.zip").exit_code == 0
    with zipfile.ZipFile(tmp_path / "a.zip") as archive:
        assert Path(archive.read("gisnoise_qgis/command.txt").decode()).is_file()
        metadata = configparser.ConfigParser()
        metadata.read_string(archive.read("gisnoise_qgis/metadata.txt").decode())
        assert metadata["general"]["qgisMaximumVersion"] == "4.99"
        assert f"gisnoise_qgis/{metadata['general']['icon']}" in archive.namelist()
        sources = [archive.read(name) for name in archive.namelist() if name.endswith(".py")]
    nodes = [node for source in sources for node in ast.walk(ast.parse(source, feature_version=(3, 9)))]
    modules = [node.module for node in nodes if isinstance(node, ast.ImportFrom) and not node.level]
    modules += [alias.name for node in nodes if isinstance(node, ast.Import) for alias in node.names]
    assert {module.split(".")[0] for module in modules} - sys.stdlib_module_names == {"qgis", "processing"}


def test_another_file_is_not_replaced_by_the_zip(tmp_path):
    (tmp_path / "mine.zip").write_text("mine")
    assert build(tmp_path / "mine.zip").exit_code == 2
    assert (tmp_path / "mine.zip").read_text() == "mine"


@pytest.mark.slow
def test_the_provider_loads_and_unloads(seen):
    assert seen["algorithms"] == ["assess", "barrier", "map", "points", "project"] and seen["unloaded"]


@pytest.mark.slow
def test_every_enum_member_is_named_as_qt_6_needs(seen):
    assert seen["unscoped"] == ["Qt.LeftButton"]  # This one is planted, to show that the search works.


@pytest.mark.slow
def test_every_method_can_be_chosen(seen):
    choices = seen["choices"]
    assert choices["method.standard"] == list(STANDARDS)
    assert choices["method.emission"] == [None, *FOREIGN_MODELS]
    assert choices["method.propagation"] == [None, *PROPAGATION_METHODS[1:]]


@pytest.mark.slow
def test_a_map_from_layers_takes_them_as_qgis_has_them(seen, home, terrain):
    run, expected = seen["map"], gisnoise.map_noise(**SAME, terrain=terrain, grid={"spacing": 20})
    assert run["ok"] and run["tree"] == {"gisnoise: 结果 out": ["day"]}
    with rasterio.open(home / "first.tif") as raster:
        np.testing.assert_allclose(raster.read(1, masked=True).filled(np.nan), expected.levels(), atol=1e-4)
    assert pixel(run, 850, -50) == colour_at(expected, "day", 850, -50)
    assert "Computing levels" in run["stages"] and max(run["shares"]) == 100
    assert any("repaired" in warning for warning in run["warnings"])


@pytest.mark.slow
def test_a_project_file_replaces_the_loaded_results_of_its_folder(seen):
    assert seen["again"]["ok"] and seen["again"]["tree"] == {"gisnoise: 结果 out": ["night", "Slow: night"]}
    assert "report.docx" in seen["again"]["files"]
    assert not [name for name in seen["again"]["files"] if "edited" in name]


@pytest.mark.slow
def test_levels_at_points_arrive_as_a_styled_layer(seen, terrain):
    method = {
        "standard": "hj1358-2024",
        "emission": "cnossos",
        "propagation": "cnossos",
        "reflection_order": 1,
    }
    settings = SAME | {"method": SAME["method"] | method}
    run, expected = seen["points"], gisnoise.point_levels(**settings, terrain=terrain, receivers=POINT)
    assert run["level_500"] == pytest.approx(expected["level_500"][0], abs=0.005)
    assert (run["name"], run["limit"]) == ("=学校", 55)
    assert run["contribution"] == pytest.approx(expected["contribution"][0], abs=0.005)
    assert pixel(run, 300, 20) == FAR_OVER


@pytest.mark.slow
def test_an_assessment_from_layers_offers_its_report(seen, home):
    run, settings = seen["assess"], scenes.read_record(home / "assessed")["settings"]
    assert run["ok"] and Path(run["results"]["REPORT"]).is_file()
    assert (home / "assessed" / "report.docx").as_uri() in run["message"]
    chosen = [settings["assessment"][key] for key in ("zone", "receivers", "background_day")]
    assert chosen == ["2", "both", 45] and settings["grid"]["refine"] is False


@pytest.mark.slow
def test_a_barrier_design_arrives_with_its_levels(seen, terrain):
    limits, design = {"zone": "4a", "background_day": 45}, {"max_height": 9, "margin": 1}
    expected = gisnoise.design_barriers(
        **SAME, terrain=terrain, receivers=POINT, assessment=limits, design=design
    )
    run = seen["barrier"]
    assert run["heights"] == expected.walls["height"].tolist() != []
    assert run["reduction"] == pytest.approx(expected.receivers["reduction"][0], abs=0.005)
    assert f"{run['heights'][0]:g} m" in run["labels"]


@pytest.mark.slow
def test_a_click_in_another_crs_explains_the_level_of_the_map(seen, terrain):
    shown, expected = seen["behind"], gisnoise.explain(**SAME, terrain=terrain, at=BEHIND)
    assert (
        shown["was_busy"] and headline(expected) in shown["headline"] and "changed" not in shown["headline"]
    )
    assert "x 500500.00, y 3000050.00" in shown["text"] and "10 lg(N/v)" in shown["text"]
    assert shown["kinds"] == ["open", "screened"] and "repaired" in shown["text"]
    for drawn in shown["drawn"]:
        start = shapely.get_coordinates(shapely.from_wkt(drawn))[0]
        assert start == pytest.approx(on_web_map(*BEHIND), abs=0.02)
    assert not seen["cleared"]["drawn"] and not seen["cleared"]["text"]


@pytest.mark.slow
def test_a_click_without_a_level_says_why(seen, terrain):
    assert "No noise map is shown" in seen["no map"]["text"]
    assert "inside the building" in seen["indoors"]["text"] and not seen["indoors"]["kinds"]
    above = gisnoise.explain(**SAME, terrain=terrain, at=INDOORS, height=12)
    assert headline(above) in seen["roof"]["headline"]


@pytest.mark.slow
def test_a_click_follows_the_ticked_variant_and_names_changed_files(seen, home):
    expected = gisnoise.explain(home / "项目" / "project.toml", at=BEHIND, variant="slow")
    assert headline(expected) in seen["variant"]["headline"] and "traffic.csv" in seen["variant"]["headline"]


@pytest.mark.slow
def test_bad_input_gives_the_commands_message(seen):
    assert not seen["bad"]["ok"]
    assert (
        "Did you mean `spacing`?" in seen["bad"]["errors"][0] and "Traceback" not in seen["bad"]["errors"][0]
    )


@pytest.mark.slow
def test_a_chinese_qgis_gets_chinese_labels_and_errors(seen):
    run = seen["chinese"]
    assert (run["name"], run["speed"]) == ("由图层绘制噪声图", "车速（km/h）")
    assert "`spacing`" in run["errors"][0] and "Did you mean" not in run["errors"][0]


@pytest.mark.slow
def test_cancelling_ends_the_command(seen, home):
    assert not seen["cancelled"]["ok"] and seen["cancelled"]["stages"][-1] == "Computing levels"
    with filelock.FileLock(home / "cancelled" / ".gisnoise" / "lock", timeout=0):
        assert not scenes.results(home / "cancelled")


@pytest.mark.slow
def test_a_missing_command_says_what_to_do(seen):
    assert not seen["missing"]["ok"] and seen["missing"]["tree"]
    assert (
        "nowhere" in seen["missing"]["errors"][0] and "Options > Processing" in seen["missing"]["errors"][0]
    )
