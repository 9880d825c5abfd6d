"""A run into an output folder that a release wrote."""

import shutil

import numpy as np
import pytest
import rasterio

import gisnoise
from tests.compatibility.promises import RELEASES, label, read

pytestmark = pytest.mark.parametrize("release", RELEASES, ids=label)


@pytest.fixture
def output(release, tmp_path):
    return shutil.copytree(release / "output", tmp_path / "out")


def visible_files(folder):
    names = (path.relative_to(folder) for path in folder.rglob("*") if path.is_file())
    return {name.as_posix() for name in names if ".gisnoise" not in name.parts}


def night_levels(folder):
    with rasterio.open(folder / "levels" / "2030_night.tif") as raster:
        return raster.read(1, masked=True).filled(np.nan)


def test_a_new_run_replaces_the_results_and_keeps_the_users_file(release, projects, output):
    result = gisnoise.map_noise(projects / "small.toml", output, draw_sheets=False)
    assert (output / "notes.txt").read_bytes() == (release / "output" / "notes.txt").read_bytes()
    assert visible_files(output) == {*result.record["results"], "run.json", "notes.txt"}
    assert visible_files(output) >= visible_files(release / "output")
    assert read(output, "run")["created"] != read(release / "output", "run")["created"]
    np.testing.assert_allclose(night_levels(output), night_levels(release / "output"), atol=0.01)


def test_the_releases_tiles_do_not_serve_changed_input(release, projects, output):
    assert list((output / ".gisnoise" / "tiles").iterdir())
    louder = {"defaults": {"correction": 3}}
    result = gisnoise.map_noise(projects / "small.toml", output, draw_sheets=False, roads=louder)
    assert result.record["grid"]["tiles_reused"] == 0
    np.testing.assert_allclose(night_levels(output), night_levels(release / "output") + 3, atol=0.01)


def test_a_result_that_the_user_edited_is_kept(projects, output):
    (output / "receivers.csv").write_bytes(b"edited")
    gisnoise.map_noise(projects / "small.toml", output, draw_sheets=False)
    assert (output / "receivers.edited-1.csv").read_bytes() == b"edited"
    assert "School" in (output / "receivers.csv").read_text(encoding="utf-8-sig")


def test_another_command_moves_the_releases_map_aside_whole(release, projects, output):
    gisnoise.point_levels(projects / "small.toml", output)
    assert (output / "notes.txt").is_file()
    for name in visible_files(release / "output") - {"notes.txt"}:
        assert (output / "earlier-map" / name).read_bytes() == (release / "output" / name).read_bytes()
