import errno
import shutil
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

import numpy as np
import pytest
import shapely

import gisnoise
from gisnoise._grid import compute
from gisnoise._grid import tiles as store
from gisnoise._grid.tiles import TileLevels, TileStore
from gisnoise._mapping import steps as maps
from tests.mapping.scenes import (
    box,
    building,
    frame,
    line,
    read_levels,
    read_record,
    results,
    road,
    write_project,
)

SMALL_TILES = "[grid]\ntile = 16\nbuffer = 100"


def run(project, output, **options):
    return gisnoise.map_noise(project, output, draw_sheets=False, **options)


def rasters(folder):
    return {name: content for name, content in results(folder).items() if name.endswith(".tif")}


@pytest.fixture(scope="module")
def base(tmp_path_factory):
    """A project of many tiles, and its rasters from an undisturbed run."""
    folder = tmp_path_factory.mktemp("base")
    project = write_project(folder, SMALL_TILES, buildings=building())
    run(project, folder / "out")
    return project, rasters(folder / "out")


@pytest.mark.parametrize("grid", [{"bounds": box(320, 10, 800, 320)}, {"buffer": 150}])
def test_results_are_identical_whatever_the_tiles_and_threads(grid):
    site = {"roads": road(line((0, -3), (600, -3), (1000, -200))), "buildings": building()}
    whole, *others = (
        gisnoise.map_noise(**site, grid=grid | {"tile": tile}, threads=threads)
        for tile, threads in ((1000, 1), (16, 2), (37, 3), (1000, 3))
    )
    assert others[0].record["grid"]["tiles"] >= 6
    for other in others:
        assert rasters(other.folder) == rasters(whole.folder)
        assert other.bands().to_wkb().equals(whole.bands().to_wkb())
        assert other.isolines().to_wkb().equals(whole.isolines().to_wkb())


def test_tiles_in_open_country_share_the_threads_and_give_the_same_results(monkeypatch):
    threads = set()

    def spy(*args):
        threads.add(threading.current_thread())
        return store.compute_tile(*args)

    site = {"roads": road(line((0, 0), (12_000, 300))), "buildings": building(), "method": {"radius": 300}}
    alone = gisnoise.map_noise(**site, grid={"spacing": 20}, threads=1)
    monkeypatch.setattr(compute, "compute_tile", spy)
    shared = gisnoise.map_noise(**site, grid={"spacing": 20}, threads=2)
    assert threading.current_thread() in threads and len(threads) > 1
    assert rasters(shared.folder) == rasters(alone.folder)
    assert shared.bands().to_wkb().equals(alone.bands().to_wkb())


def test_the_outer_bands_of_each_layer_reach_the_extremes_of_all_tiles():
    options = {"grid": {"tile": 16}, "sheets": {"range": [65, 70]}}
    result = gisnoise.map_noise(roads=road(), **options)
    for name, bands in result.bands().groupby("scenario"):
        levels = result.levels(name)
        assert bands["low"].min() == np.nanmin(levels) // 5 * 5 < 60
        assert bands["high"].max() == np.nanmax(levels) // 5 * 5 + 5 > 70


def test_after_a_wall_is_edited_only_tiles_near_it_are_computed(tmp_path):
    def mapped(height, output):
        wall = frame([line((100, 10), (300, 10))], height=[height])
        site = {"roads": road(line((0, 0), (20_000, 0))), "barriers": wall, "method": {"radius": 300}}
        return run(None, tmp_path / output, **site, grid={"spacing": 40, "tile": 32})

    low = mapped(2, "out").levels()
    edited = mapped(5, "out")
    tiles = edited.record["grid"]
    assert tiles["tiles"] * 0.6 < tiles["tiles_reused"] < tiles["tiles"]
    np.testing.assert_array_equal(edited.levels(), mapped(5, "fresh").levels())
    assert np.nanmax(low - edited.levels()) > 3
    assert len(list((tmp_path / "out/.gisnoise/tiles").iterdir())) == tiles["tiles"]


@pytest.mark.slow
@pytest.mark.parametrize(
    "change",
    [
        {"roads": road(small=100)},
        {"roads": road(line((0, 1), (1000, 1)))},
        {"buildings": building().assign(height=3)},
        {"method": {"ground": "hard"}},
        {"method": {"buildings": "housing"}},
        {"method": {"air_absorption": 9}},
        {"foliage": frame([shapely.box(0, 10, 400, 60)], height=[8])},
    ],
)
def test_no_stale_tile_survives_a_change(base, tmp_path, change):
    run(base[0], tmp_path / "out")
    run(base[0], tmp_path / "out", **change)
    run(base[0], tmp_path / "fresh", **change)
    assert rasters(tmp_path / "out") == rasters(tmp_path / "fresh") != base[1]


@pytest.mark.parametrize(
    ("error", "seen"),
    [
        (KeyboardInterrupt(), KeyboardInterrupt),
        (OSError(errno.ENOSPC, "No space left"), gisnoise.OutputError),
    ],
)
def test_an_interrupted_run_publishes_nothing_and_is_resumed(base, tmp_path, monkeypatch, error, seen):
    write, calls = store.atomic_write, iter(range(100))

    @contextmanager
    def fail_at_the_fourth(path):
        with write(path) as draft:
            yield draft
            if next(calls) == 3:
                draft.write_bytes(draft.read_bytes()[:300])
                raise error

    monkeypatch.setattr(store, "atomic_write", fail_at_the_fourth)
    with pytest.raises(seen):
        run(base[0], tmp_path)
    assert not results(tmp_path)
    assert run(base[0], tmp_path).record["grid"]["tiles_reused"] == 3
    assert rasters(tmp_path) == base[1]


KILLED = """
import os, sys, gisnoise
def die(stage, done, total):
    if stage == "Computing levels" and done > total / 2:
        os._exit(9)
gisnoise.map_noise(sys.argv[1], sys.argv[2], draw_sheets=False, progress=die)
"""


@pytest.mark.slow
def test_a_killed_run_is_resumed(base, tmp_path):
    assert subprocess.run([sys.executable, "-c", KILLED, base[0], tmp_path]).returncode == 9
    assert not results(tmp_path)
    tiles = run(base[0], tmp_path).record["grid"]
    assert 0 < tiles["tiles_reused"] < tiles["tiles"]
    assert rasters(tmp_path) == base[1]


def test_damaged_tiles_are_computed_again(base, tmp_path):
    run(base[0], tmp_path)
    empty, cut, flipped, *_ = sorted((tmp_path / ".gisnoise/tiles").iterdir())
    empty.write_bytes(b"")
    cut.write_bytes(cut.read_bytes()[:300])
    content = bytearray(flipped.read_bytes())
    content[-2] ^= 1
    flipped.write_bytes(content)
    tiles = run(base[0], tmp_path).record["grid"]
    assert tiles["tiles_reused"] == tiles["tiles"] - 3
    assert rasters(tmp_path) == base[1]


def test_a_failure_while_writing_leaves_the_earlier_results(base, tmp_path, monkeypatch):
    run(base[0], tmp_path)
    before = results(tmp_path)

    def full(*_):
        raise OSError(errno.ENOSPC, "No space left")

    monkeypatch.setattr(maps, "write_picture", full)
    with pytest.raises(gisnoise.OutputError, match="is full"):
        run(base[0], tmp_path, method={"ground": "hard"})
    assert results(tmp_path) == before


def test_two_runs_into_one_folder_leave_the_whole_of_one(base, tmp_path):
    with ThreadPoolExecutor(2) as pool:
        list(
            pool.map(
                lambda ground: run(base[0], tmp_path / "out", method={"ground": ground}), ["soft", "hard"]
            )
        )
    last = read_record(tmp_path / "out")["settings"]["method"]["ground"]
    alone = run(base[0], tmp_path / "alone", method={"ground": last})
    np.testing.assert_array_equal(read_levels(tmp_path / "out"), alone.levels())


def test_a_tile_is_refused_whichever_byte_is_changed_or_lost(tmp_path):
    tiles, blocks = TileStore(tmp_path), {"0_0_a": np.arange(6).reshape(2, 3).T, "0_0_b": np.zeros((0, 2))}
    tile = TileLevels(np.ones((2, 2), np.uint8), np.full((1, 4), 60, np.float32), blocks)
    tiles.save("a", tile)
    np.testing.assert_equal(tiles.load("a", 1), tile)
    (path,) = tmp_path.iterdir()
    content = path.read_bytes()
    for at, byte in enumerate(content):
        for damaged in (content[:at], content[:at] + bytes([byte ^ 1]) + content[at + 1 :]):
            path.write_bytes(damaged)
            assert tiles.load("a", 1) is None
    with pytest.raises(OSError, match="is damaged"):
        tiles.load_scenario("a", 0)


def test_tiles_of_the_release_are_deleted_and_other_files_are_kept(tmp_path):
    for name in (f"{'a' * 32}.npz", f".{'a' * 32}.tile.partial", f"{'b' * 32}.tile", "notes.npz"):
        (tmp_path / name).touch()
    TileStore(tmp_path).keep_only({"b" * 32})
    assert {path.name for path in tmp_path.iterdir()} == {f"{'b' * 32}.tile", "notes.npz"}


def test_a_change_in_any_computing_module_changes_the_code_digest(tmp_path, monkeypatch):
    original, digest = store.code_digest(), store.code_digest.__wrapped__
    package = tmp_path / "gisnoise"
    shutil.copytree(store._PACKAGE, package, ignore=shutil.ignore_patterns("__pycache__", "*.otf"))
    monkeypatch.setattr(store, "_PACKAGE", package)
    assert digest() == original
    seen = {original}
    for name in ("equations", "_propagation", "_propagation/kernels", "_grid"):
        path = max((package / name).rglob("*.py"), key=lambda path: path.stat().st_size)
        text = path.read_text("utf-8")
        path.write_text(text, "utf-8", newline="\r\n")
        assert digest() in seen
        path.write_text(text + "OFFSET = 5\n", "utf-8")
        assert digest() not in seen
        seen.add(digest())
