"""The two commands, and the files that they write."""

import subprocess
import sys
from pathlib import Path

import openpyxl
import pandas as pd
import pytest
from click.testing import CliRunner
from matplotlib.image import imread

from gisnoise._cli import main
from tests.scenes import AT_7_5

ROAD = ["--small", "1000", "--speed", "60", "--ground", "hard", "--air-absorption", "0", "--height", "0.5"]


@pytest.fixture(autouse=True)
def _in_a_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def run(*arguments, status=0):
    result = CliRunner().invoke(main, arguments, catch_exceptions=False)
    assert result.exit_code == status, result.output
    return result


def test_profile_prints_and_writes_its_tables():
    result = run(
        "profile",
        *ROAD,
        "--night-small",
        "400",
        "--distances",
        "7.5,25:75:25",
        "-o",
        "路.csv",
        "-o",
        "out/r.xlsx",
    )
    assert f"{AT_7_5 - 10:.1f}" in result.stdout
    assert "class 4a" in result.stdout
    levels = pd.read_csv("路.csv")
    assert levels["distance"].tolist() == [7.5, 25, 50, 75] * 2
    assert levels["total"][3] == round(AT_7_5 - 10, 2)
    assert len(pd.read_csv("路_compliance.csv")) == 12
    book = pd.read_excel("out/r.xlsx", sheet_name=None)
    assert list(book) == ["levels", "compliance", "emission", "notes"]
    assert book["levels"]["total"].tolist() == levels["total"].tolist()


def test_a_distance_beyond_the_search_is_written_in_words():
    run("profile", *ROAD, "--night-large", "1500", "-o", "r.csv")
    table = pd.read_csv("r_compliance.csv", dtype=str)
    assert table["from_centreline"][6] == "beyond 5000 m"
    assert float(table["from_centreline"][2]) == pytest.approx(7.5 * 10 ** (AT_7_5 / 10 - 6), abs=0.11)


def test_every_output_names_a_foreign_emission():
    result = run(
        "profile",
        *ROAD,
        "--emission",
        "cnossos",
        "--set",
        "method.cnossos.edition=2015",
        "-o",
        "r.csv",
        "-o",
        "r.svg",
    )
    label = "CNOSSOS-EU 2015 emission with HJ 2.4 propagation, not the national method"
    assert label in result.stdout
    for name in ("r.csv", "r_compliance.csv", "r_emission.csv", "r_spectrum.csv", "r.svg", "r_spectrum.svg"):
        assert label in Path(name).read_text(encoding="utf-8")


def test_compare_with_measurements_writes_three_plots(tmp_path):
    (tmp_path / "m.csv").write_text(f"site,distance,measured\n=1+1,75,{AT_7_5 - 12}\n")
    result = run(
        "compare",
        *ROAD,
        "--measurements",
        "m.csv",
        "--methods",
        "hj2.4-2009,crtn-full",
        "--language",
        "zh",
        "-o",
        "c.png",
        "-o",
        "c.xlsx",
    )
    assert "2.00" in result.stdout
    assert all(imread(name).std() > 0.02 for name in ("c.png", "c_errors.png", "c_emission.png"))
    cell = openpyxl.load_workbook("c.xlsx")["predictions"]["B2"]
    assert (cell.value, cell.data_type) == ("=1+1", "s")


def test_an_input_is_never_replaced(tmp_path):
    text = "distance,measured\n75,60\n"
    (tmp_path / "m.csv").write_text(text)
    assert "is an input" in run("compare", *ROAD, "--measurements", "m.csv", "-o", "m.csv", status=2).stderr
    assert (tmp_path / "m.csv").read_text() == text


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["profile"], "no traffic"),
        (["profile", *ROAD, "-o", "out"], ".xlsx"),
        (["profile", *ROAD, "--distances", "10:5:0"], "first:last:step"),
        (["profile", *ROAD, "--emission", "cnossos", "--surface", "gravel"], "REF, NL01"),
        (
            ["profile", *ROAD, "--emission", "tnm", "--set", "method.categories.bus=tram"],
            "auto, medium_truck",
        ),
        (["profile", *ROAD, "--set", "grid.spacing=5"], "Unknown key `grid`"),
        (["profile", ".", "--small", "5"], "set it there"),
        (["compare", *ROAD, "--methods", "nord2000"], "Choose from hj2.4-2021"),
    ],
)
def test_bad_input_exits_2(arguments, words):
    assert words in run(*arguments, status=2).stderr


def test_profile_loads_no_heavy_library():
    code = (
        "import sys; from gisnoise._cli import main;"
        f"main(['profile', *{ROAD}, '-o', 'r.csv'], standalone_mode=False);"
        "print({'numba', 'geopandas', 'shapely', 'rasterio', 'matplotlib', 'scipy'} & set(sys.modules))"
    )
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True)
    assert done.stdout.splitlines()[-1] == "set()"
