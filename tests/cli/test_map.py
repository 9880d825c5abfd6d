import os
import subprocess
import sys
from functools import partial

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner

from gisnoise._cli import main
from gisnoise._mapping import api as _api
from tests.mapping.scenes import building, read_levels, read_record, receivers, results, road, write_project


def gisnoise(*arguments):
    return CliRunner().invoke(main, [str(argument) for argument in arguments], catch_exceptions=False)


def test_help_loads_no_heavy_library():
    code = (
        "import sys; from gisnoise._cli import main; "
        "[main(['map', '--help', '--language', to], standalone_mode=False) for to in ('en', 'zh')]; "
        "sys.exit(len({'numpy', 'numba', 'pandas', 'rich', 'pydantic'} & set(sys.modules)))"
    )
    assert subprocess.run([sys.executable, "-c", code], capture_output=True).returncode == 0


def test_a_map_without_sheets_loads_no_library_that_it_does_not_use(tmp_path):
    project = write_project(tmp_path, "[grid]\nspacing = 20", buildings=building())
    gisnoise("map", project, "-o", tmp_path / "first", "--no-sheets")  # This fills the cache of the kernels.
    code = "import sys; from gisnoise._cli import main; main(standalone_mode=False); print(*sys.modules)"
    arguments = ["map", project, "-o", tmp_path / "second", "--no-sheets", "-q"]
    loaded = set(subprocess.check_output([sys.executable, "-c", code, *arguments], text=True).split())
    unused = {"docx", "ezdxf", "fiona", "matplotlib", "numba.np.linalg", "openpyxl", "rich", "xlrd"}
    unused |= {f"scipy.{name}" for name in ("linalg", "ndimage", "sparse", "spatial")}
    assert "numba" in loaded
    assert loaded & unused == set()


def test_only_the_command_tunes_the_process():
    code = (
        "import gc, os, sys; state = lambda: (gc.get_threshold(), os.environ.get('OPENBLAS_NUM_THREADS')); "
        "before = state(); import gisnoise._cli; {}; print(state() == before, state()[1])"
    )
    environment = {name: value for name, value in os.environ.items() if name != "OPENBLAS_NUM_THREADS"}
    printed = [
        subprocess.check_output([sys.executable, "-c", code.format(use)], env=environment, text=True).split()
        for use in ("gisnoise.map_noise", "gisnoise._cli.main(['--version'], standalone_mode=False)")
    ]
    assert [words[-2:] for words in printed] == [["True", "None"], ["False", "1"]]


def test_a_roads_layer_with_flags_equals_a_project(tmp_path):
    project = write_project(tmp_path, "[grid]\nspacing = 20\n[method]\nground = 'hard'", buildings=building())
    road()[["geometry"]].to_file(tmp_path / "bare.shp")
    flags = ["--small", 1200, "--medium", 400, "--large", 350, "--speed", 80, "--spacing", 20]
    flags += ["--buildings", tmp_path / "buildings.gpkg", "--set", "method.ground=hard"]
    by_flags = gisnoise("map", tmp_path / "bare.shp", *flags, "-o", tmp_path / "a", "--no-sheets")
    quiet = gisnoise("map", project, "-o", tmp_path / "b", "--no-sheets", "-q")
    assert (by_flags.exit_code, quiet.exit_code, by_flags.stdout, quiet.output) == (0, 0, "", "")
    assert "Computing levels" in by_flags.stderr and "HJ 2.4-2021" in by_flags.stderr
    np.testing.assert_array_equal(read_levels(tmp_path / "a"), read_levels(tmp_path / "b"))


def test_flags_override_one_key_of_a_project(tmp_path):
    project = write_project(tmp_path, "[grid]\nspacing = 20\nbuffer = 60")
    assert gisnoise("map", project, "--spacing", 30, "-o", tmp_path / "out", "--no-sheets").exit_code == 0
    grid = read_record(tmp_path / "out")["settings"]["grid"]
    assert (grid["spacing"], grid["buffer"]) == (30, 60)


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--spacing", 0.0001], "Increase `spacing`"),
        (["--spacing", "nan"], "spacing"),
        (["--bounds", 9, 0, 1, 5], "minimum below its maximum"),
        (["--small", 5], "applies only to a roads layer"),
        (["--set", "method.grund=hard"], "Did you mean `ground`"),
        (["--set", "ground"], "KEY=VALUE"),
        (["--set", "threads=2"], "not a key of the project file"),
        (["--set", "indicators.lden=true"], "needs day, evening, night"),
    ],
)
def test_bad_input_exits_2_and_writes_nothing(tmp_path, flags, message):
    outcome = gisnoise("map", write_project(tmp_path), "-o", tmp_path / "out", *flags)
    assert outcome.exit_code == 2 and message in outcome.stderr
    assert not (tmp_path / "out").exists()


def test_the_users_receivers_file_is_not_replaced_by_ours(tmp_path):
    (tmp_path / "receivers.csv").write_text("name,x,y\nR,500500,3000050\n")
    project = write_project(tmp_path, '[receivers]\nfile = "receivers.csv"\ncrs = "EPSG:4547"')
    before = results(tmp_path)
    outcome = gisnoise("points", project, "-o", tmp_path)
    assert outcome.exit_code == 2 and "is an input" in outcome.stderr
    assert results(tmp_path) == before


@pytest.mark.slow
def test_a_gbk_console_shows_chinese_and_survives_what_it_lacks(tmp_path):
    project = write_project(
        tmp_path, buildings=building(), receivers=receivers((500, 35), name=["学校🏫[/b]"])
    )
    command = [sys.executable, "-m", "gisnoise", "points", project, "-o", tmp_path / "out"]
    outcome = subprocess.run(command, env=os.environ | {"PYTHONIOENCODING": "gbk"}, capture_output=True)
    assert outcome.returncode == 0 and "学校\\U0001f3eb[/b]" in outcome.stderr.decode("gbk")
    assert pd.read_csv(tmp_path / "out/receivers.csv")["name"].tolist() == ["学校🏫[/b]"]


@pytest.mark.slow
def test_the_demo_maps_six_scenarios(tmp_path, monkeypatch):
    monkeypatch.setattr(_api, "map_noise", partial(_api.map_noise, grid={"spacing": 100}))
    assert gisnoise("demo", tmp_path, "--no-sheets").exit_code == 0
    day, night = (read_levels(tmp_path / "out", f"2039_{period}") for period in ("day", "night"))
    assert len(list((tmp_path / "out/levels").glob("*.tif"))) == 6
    assert 4.5 < np.nanmean(day - night) < 6  # By class, S900's night has 25 to 35 % of the day's flows.
