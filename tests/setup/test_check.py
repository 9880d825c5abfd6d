from types import SimpleNamespace

import geopandas as gpd
import pytest
from click.testing import CliRunner

import gisnoise
from gisnoise._cli import main
from gisnoise._setup import check as setup_check
from tests.read.layers.base import CRS, HOUSE, LAYERS, ROAD, box, frame, point, save

PROJECT = """format = 1
[roads]
file = "roads.gpkg"
defaults = {{ small = 1000, {more} }}
[buildings]
file = "buildings.gpkg"
[receivers]
file = "receivers.gpkg"
"""


def project(folder, more="speed = 60", **layers):
    for kind, table in (LAYERS | layers).items():
        save(table, folder / f"{kind}.gpkg")
    (folder / "project.toml").write_text(PROJECT.format(more=more))
    return folder / "project.toml"


def check(*arguments):
    return CliRunner().invoke(main, ["check", *map(str, arguments)])


def test_a_clean_project_gets_an_estimate(tmp_path):
    found = gisnoise.check_project(project(tmp_path))
    assert (found.faults, found.warnings, found.features_file) == ([], [], None)
    assert found.features == {"roads": 1, "buildings": 1, "receivers": 3}
    assert found.cells == pytest.approx((1000 * 400 + 3.1416 * 200**2) / 100, rel=0.01)
    assert found.seconds > 0


@pytest.mark.slow
@pytest.mark.parametrize("refine", [True, False])
def test_the_estimate_counts_the_levels_that_refinement_adds_among_houses(tmp_path, monkeypatch, refine):
    """With a clock by which each level takes one second, the estimate is a number of levels."""
    timed = []
    monkeypatch.setattr(setup_check, "compute_levels", lambda scene, x, *_, **__: timed.append(len(x)))
    clock = SimpleNamespace(thread_time=lambda: sum(timed), perf_counter=lambda: 0)
    monkeypatch.setattr(setup_check, "time", clock)
    houses = [box(x, y, x + 12, y + 9) for x in range(3, 300, 30) for y in range(23, 140, 30)]
    file = project(tmp_path, buildings=frame(houses, height=[6] * len(houses)))
    settings = {"grid": {"spacing": 20, "bounds": box(0, 0, 320, 160).bounds, "refine": refine}, "threads": 1}

    grid = gisnoise.map_noise(file, **settings).record["grid"]
    levels = grid["receivers"] + grid["extra_receivers"]
    assert levels / 2 < gisnoise.check_project(file, **settings).seconds < 2 * levels
    assert (levels > 5 * grid["receivers"]) == refine


def test_faults_of_layers_and_emission_come_together_with_their_features(tmp_path):
    lacking = box(0, 30, 9, 39)
    layers = {"roads": frame([ROAD, ROAD]), "buildings": frame([HOUSE, lacking], height=[10, None])}
    result = check(project(tmp_path, "lanes = 2", **layers))
    assert result.exit_code == 2
    for part in ("no usable `height`", "design", "count once"):
        assert part in result.stderr
    assert "Errors: 2. Warnings: 1." in result.stdout
    polygons, lines = (gpd.read_file(tmp_path / "check.gpkg", layer=name) for name in ("polygons", "lines"))
    assert (polygons["severity"][0], polygons.crs, lines["severity"][0]) == ("fault", CRS, "warning")
    assert polygons.geometry[0].equals(lacking)


def test_the_file_goes_when_all_is_fixed_but_a_foreign_one_is_never_touched(tmp_path):
    result = check(project(tmp_path, receivers=frame([point(500, 35)], name="室内")))
    assert result.exit_code == 0
    assert "室内" in gpd.read_file(tmp_path / "check.gpkg")["message"][0]
    assert check(project(tmp_path)).exit_code == 0
    assert not (tmp_path / "check.gpkg").exists()
    before = (tmp_path / "roads.gpkg").read_bytes()
    assert check(tmp_path / "project.toml", "-o", tmp_path / "roads.gpkg").exit_code == 2
    assert (tmp_path / "roads.gpkg").read_bytes() == before


def test_the_grid_limit_shows_beside_other_faults(tmp_path):
    found = gisnoise.check_project(project(tmp_path, "lanes = 2"), grid={"spacing": 0.0001})
    assert len(found.faults) == 2
    assert "spacing" in found.faults[1]
