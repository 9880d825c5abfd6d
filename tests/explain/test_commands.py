"""`explain` and `section` as users run them."""

import re
from pathlib import Path

import openpyxl
import pandas as pd
import pytest
import rasterio
import shapely
from click.testing import CliRunner
from pyproj import Transformer

import gisnoise
import gisnoise._explain
from gisnoise._cli import main
from gisnoise._common.catalogue import mo_path
from gisnoise._explain.terms import TERMS
from gisnoise._output.fonts import PACKAGED_FONT
from tests.mapping.scenes import CRS, X, Y, box, building, frame, line, receivers, road, write_project
from tests.propagation import construction_sites as sites

WALL = '[variants.wall]\nwalls = [{ road = "G1", side = "left", start = 0, end = 1000, height = 4 }]\n'


def run(*arguments):
    return CliRunner().invoke(main, [str(argument) for argument in arguments], catch_exceptions=False)


@pytest.fixture(scope="module")
def project(tmp_path_factory):
    points = receivers((500, 29), (300, 50), (310, 50), name=["=学校/1", "Twin", "Twin"], floors=[3, 1, 1])
    text = f"{WALL}[grid]\nbounds = {box(480, 40, 540, 80)}\nheight = 4"
    return write_project(tmp_path_factory.mktemp("site"), text, buildings=building(), receivers=points)


def test_the_written_terms_add_up_to_the_cell_of_the_map(project, tmp_path):
    assert run("map", project, "-o", tmp_path, "--no-sheets").exit_code == 0
    result = run("explain", project, "--at", X + 505, Y + 55, "-o", tmp_path)
    with rasterio.open(tmp_path / "levels" / "day.tif") as raster:
        (mapped,) = next(raster.sample([(X + 505, Y + 55)]))
    stem = f"explain_{X + 505}_{Y + 55}"
    terms = pd.read_csv(tmp_path / f"{stem}.csv")
    assert list(terms["class"]) == ["small", "medium", "large"] and (terms["buildings"] < -1).all()
    total = sum(10 ** (0.1 * terms[list(TERMS)].sum(axis=1)))
    assert total == pytest.approx(10 ** (0.1 * mapped), rel=0.0115)  # 0.05 dB
    assert f"{mapped:.2f}" in result.stdout and all(term in result.stdout for term in TERMS)
    assert (tmp_path / f"{stem}.txt").read_text("utf-8-sig") == result.stdout
    assert (tmp_path / f"{stem}_day.png").read_bytes().startswith(b"\x89PNG")
    assert run("map", project, "-o", tmp_path, "--no-sheets").exit_code == 0
    assert (tmp_path / f"{stem}.csv").exists()


def test_a_receiver_by_name_and_floor_is_the_one_in_points(project):
    expected = gisnoise.point_levels(project)["contribution"]
    for floor in (None, 3):
        levels = gisnoise.explain(project, receiver="=学校/1", floor=floor).levels
        assert levels["sum_of_terms"][0] == pytest.approx(expected[(floor or 1) - 1], abs=1e-6)
        assert levels["map_cell"].isna().all()


def test_longitude_and_latitude_find_the_same_point(project):
    degrees = Transformer.from_crs(CRS, 4326, always_xy=True).transform(X + 400, Y + 60)
    by_degrees, by_metres = (
        gisnoise.explain(project, **p) for p in ({"lonlat": degrees}, {"at": (X + 400, Y + 60)})
    )
    assert by_degrees.levels["level"][0] == pytest.approx(by_metres.levels["level"][0], abs=0.001)
    assert "use --lonlat" in run("explain", project, "--at", *degrees).stderr


def test_a_point_indoors_is_refused_with_one_that_works(project):
    result = run("explain", project, "--at", X + 500, Y + 32)
    assert result.exit_code == 2 and f"--at {X + 500}.00 {Y + 29}.00" in result.stderr
    assert "above a roof" in repr(gisnoise.explain(project, at=(X + 500, Y + 32), height=11))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["explain"], "Give one point"),
        (["explain", "--at", Y, X], "swapped"),
        (["explain", "--at", "nan", 0], "two numbers"),
        (["explain", "--lonlat", 27, 114], "in that order"),
        (["explain", "--receiver", "Twn"], 'Did you mean "Twin"'),
        (["explain", "--receiver", "Twin"], "Choose one with --at"),
        (["explain", "--receiver", "=学校/1", "--floor", 4], "from 1 to 3"),
        (["explain", "--at", X, Y, "--height", -1], "0 or more"),
        (["explain", "--at", X, Y, "--scenario", "night"], "The scenarios: day"),
        (["explain", "--at", X, Y, "--variant", "fence"], "The variants: wall"),
        (["explain", "--at", X, Y, "--set", "height=2"], "Use --height"),
        (["section"], "section's position"),
        (["section", "--from", X, Y], "both --from and --to"),
    ],
)
def test_bad_input_exits_2_and_writes_nothing(project, tmp_path, arguments, message):
    result = run(arguments[0], project, *arguments[1:], "-o", tmp_path / "out")
    assert result.exit_code == 2 and message in result.stderr
    assert not (tmp_path / "out").exists()


def test_a_variants_section_in_chinese(project, tmp_path):
    outputs = ["-o", tmp_path, "-o", tmp_path / "断面.xlsx", "-o", tmp_path / "断面.pdf"]
    flags = ["--receiver", "=学校/1", "--variant", "wall", "--language", "zh", "--spacing", 2]
    result = run("section", project, *flags, *outputs)
    assert result.exit_code == 0 and "屏障降噪量" in result.stdout and "G1 K0+500 横断面" in result.stdout
    floors = pd.read_csv(tmp_path / "section_=学校_1_wall_floors.csv").query("kind == 'receiver'")
    before = gisnoise.point_levels(project)["contribution"][:3]
    assert list(floors["without_walls"]) == pytest.approx(list(before), abs=0.006)
    assert set(floors["name"]) == {"'=学校/1"} and (floors["reduction"] > 5).all()
    sheet = openpyxl.load_workbook(tmp_path / "断面.xlsx")["floors"]
    assert "屏障降噪量" in [cell.value for cell in sheet[1]]
    assert (tmp_path / "断面.pdf").read_bytes().startswith(b"%PDF")


def test_lden_brings_its_periods(tmp_path):
    flows = {"day": 900, "evening": 600, "night": 0}
    traffic = pd.DataFrame({"road": "G1", "period": list(flows), "small": flows.values(), "speed": 60})
    roads = road()[["road", "geometry"]]
    found = gisnoise.explain(roads=roads, traffic=traffic, at=(X + 500, Y + 40), scenario="lden")
    levels = found.levels.set_index("scenario")
    assert list(levels.index) == [*flows, "lden"] and "night: no source is in range" in repr(found)
    assert levels["sum_of_terms"]["lden"] == pytest.approx(levels["level"]["lden"], abs=1e-6)
    assert [file.name for file in found.save(tmp_path / "p.svg")] == [f"p_{period}.svg" for period in flows]


def test_unmapped_construction_is_explained_on_request():
    sources = {"file": frame([shapely.Point(500, 100)], level=[97], name=["Crusher"]), "mapped": False}
    found = gisnoise.explain(
        roads=road(), sources=sources, method=sites.PLAIN, at=(X + 610, Y + 100), scenario="construction"
    )
    assert found.terms["level"].tolist() == pytest.approx([70.2], abs=0.06)
    assert "Crusher" in repr(found) and found.rays.empty
    assert "Crusher" in [text.get_text() for text in found.plot().axes[0].texts]


def test_a_point_that_hears_nothing_is_told_so(tmp_path):
    found = gisnoise.explain(roads=road(small=1, medium=0, large=0), at=(X, Y + 2000))
    assert "no source is in range" in repr(found) and found.terms.empty
    assert found.save(tmp_path / "nothing.xlsx")[0].exists()
    assert [file.suffix for file in found.save(tmp_path)] == [".txt", *[".csv"] * 6, ".png"]


def test_the_manuals_worked_example_is_what_the_command_prints():
    manual = (Path(__file__).parents[2] / "docs" / "explain.md").read_text("utf-8")
    found = gisnoise.explain(
        roads=road(line((-100, 0), (300, 0)), small=900, medium=0, large=120, speed=60), at=(X, Y + 60)
    )
    (worksheet,) = re.findall(r"```text\n(day: G1.*?)\n```", manual, re.S)
    assert worksheet in repr(found)


def test_the_packaged_font_has_every_word():
    from babel.messages.mofile import read_mo
    from matplotlib.ft2font import FT2Font

    font = FT2Font(str(PACKAGED_FONT))
    code = "".join(file.read_text("utf-8") for file in Path(gisnoise._explain.__file__).parent.rglob("*.py"))
    with mo_path("zh").open("rb") as file:
        messages = [each for each in read_mo(file) if isinstance(each.id, str) and f'"{each.id}"' in code]
    chinese = {c for each in messages if each.id for c in each.string if c >= "\u3000"}
    assert set("声屏障断面") <= chinese
    assert [c for c in chinese if not font.get_char_index(ord(c))] == []
