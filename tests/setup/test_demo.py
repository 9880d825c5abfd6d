import codecs
import importlib.util
import re
import tomllib
from pathlib import Path
from unittest.mock import Mock

import docx
import geopandas as gpd
import pandas as pd
import pytest
import shapely
from click.testing import CliRunner
from geopandas.testing import assert_geodataframe_equal

import gisnoise
from gisnoise._cli import main
from gisnoise._setup.demo import FILES, write_demo
from gisnoise.errors import InputError


@pytest.fixture(scope="module")
def demo(tmp_path_factory):
    return write_demo(tmp_path_factory.mktemp("demo") / "演示 project")


def layer(folder, name):
    return gpd.read_file(folder / "site.gpkg", layer=name)


def test_a_ten_kilometre_road_through_four_towns_in_hunan(demo):
    roads, buildings, areas = (layer(demo.parent, name) for name in ("roads", "buildings", "areas"))
    main = roads[roads.road == "S900"]
    assert main.length.sum() > 10_000 and set(main.lanes) == {2} and set(main.design_speed) == {60}
    assert shapely.box(*main.to_crs(4326).total_bounds).contains(shapely.Point(112.99, 27.36))
    assert [200 < buildings.within(area).sum() < 600 for area in areas.geometry] == [True] * 4
    assert not buildings.intersects(roads.union_all()).any()
    assert "SYNTHETIC" in demo.read_text(encoding="utf-8")


def test_the_forecast(demo):
    traffic = pd.read_csv(demo.parent / "traffic.csv").set_index(["road", "year", "period"]).loc["S900"]
    assert traffic.to_numpy().tolist() == [
        *([118, 13, 11, 50], [32, 4, 4, 50]),
        *([185, 20, 17, 50], [50, 5, 6, 50]),
        *([220, 24, 20, 50], [60, 6, 7, 50]),
    ]


@pytest.mark.parametrize("name", ["project.toml", "construction.toml"])
def test_it_gives_no_warning(demo, name):
    check = gisnoise.check_project(demo.with_name(name))
    assert (check.faults, check.warnings) == ([], [])


def test_the_school_exceeds_its_limit_at_night_only(demo):
    levels = gisnoise.point_levels(demo)
    school = levels[levels["name"] == "Hetang Primary School"].groupby("scenario")["exceedance"].max()
    assert school["2039_night"] > 1 and school["2039_day"] == 0
    assert levels.attrs["warnings"] == []


def test_only_the_kindergarten_has_no_limit_at_night(demo):
    levels = gisnoise.point_levels(demo)
    assert set(levels["name"][levels["limit"].isna()]) == {"Yunling Kindergarten"}
    uses = layer(demo.parent, "receivers").set_index("name")["use"]
    assert uses["Hetang Primary School"] == "boarding_school" and uses.notna().all()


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


@pytest.fixture(scope="module")
def chinese(tmp_path_factory):
    return write_demo(tmp_path_factory.mktemp("演示"), language="zh")


@pytest.mark.parametrize("name", ["project.toml", "construction.toml"])
def test_the_chinese_project_files_differ_only_in_language_titles_and_comments(demo, chinese, name):
    english, translated = (
        re.sub(r"(?m)^(language|title) = .*", "", path.with_name(name).read_text(encoding="utf-8"))
        for path in (demo, chinese)
    )
    assert tomllib.loads(translated) == tomllib.loads(english)
    assert tomllib.loads(chinese.with_name(name).read_text(encoding="utf-8"))["language"] == "zh"


def test_the_chinese_demo_has_no_english_names_or_headers(chinese):
    texts = [path.read_text(encoding="utf-8-sig") for path in chinese.parent.glob("*.csv")]
    for name in gpd.list_layers(chinese.with_name("site.gpkg"))["name"]:
        texts.append(layer(chinese.parent, name).filter(regex="name|phase|equipment").to_csv(header=False))
    assert not re.findall("[a-z]{3,}", "".join(texts))
    assert {"荷塘小学", "青溪敬老院"} < set(layer(chinese.parent, "buildings")["name"])
    assert chinese.with_name("traffic.csv").read_bytes().startswith(codecs.BOM_UTF8)


def test_the_chinese_demo_gives_the_same_levels(demo, chinese):
    english, translated = (gisnoise.point_levels(path) for path in (demo, chinese))
    pd.testing.assert_frame_equal(translated.select_dtypes("number"), english.select_dtypes("number"))
    assert set(translated.query("exceedance > 0")["name"]) == {"荷塘小学"}


def test_an_unchanged_demo_can_change_its_language(demo, chinese, tmp_path):
    for language, model in (("en", demo), ("zh", chinese), ("zh", chinese), ("en", demo)):
        write_demo(tmp_path, language=language)
        assert all((tmp_path / name).read_bytes() == model.with_name(name).read_bytes() for name in FILES)
    with pytest.raises(InputError, match='must be "en" or "zh"'):
        write_demo(tmp_path, language="fr")


@pytest.mark.parametrize(
    ("flags", "function", "language"),
    [
        ("", "map_noise", "en"),
        ("--report", "assess", "en"),
        ("--language zh", "assess", "zh"),
        ("--language zh --no-report", "map_noise", "zh"),
    ],
)
def test_the_command_writes_the_report_in_chinese_or_on_request(
    tmp_path, monkeypatch, flags, function, language
):
    for target in ("gisnoise._mapping.api.map_noise", "gisnoise._assess.run.assess"):
        monkeypatch.setattr(target, Mock(side_effect=InputError(f"reached {target}")))
    outcome = CliRunner().invoke(main, ["demo", str(tmp_path), *flags.split()])
    assert outcome.stderr.rstrip().endswith(function)
    assert tomllib.loads((tmp_path / "project.toml").read_text(encoding="utf-8"))["language"] == language


@pytest.mark.slow
def test_the_chinese_demo_ends_in_a_chinese_report(chinese, tmp_path):
    coarse = {"grid": {"spacing": 500}, "assessment": {"range": 1}, "exports": {"qgis": False}}
    result = gisnoise.assess(chinese, tmp_path, draw_sheets=False, **coarse)
    text = "".join(docx.Document(result.report).element.itertext())
    assert all(word in text for word in ("荷塘小学", "学校声屏障", "桥梁施工场地", "混凝土浇筑", "桥头小区"))
    assert not re.findall("Hetang|Qingxi|Yunling|Shiqiao|Bridge|School|earthworks|concreting", text)
