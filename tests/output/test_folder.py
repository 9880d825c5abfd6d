import errno
import subprocess
import sys
import threading
from pathlib import Path

import pytest

from gisnoise._output import folder as folder_module
from gisnoise._output.folder import open_output
from gisnoise.errors import InputError, OutputError

OLD = {"levels/day.tif": "old day", "levels/night.tif": "old night", "run.json": "old record"}
NEW = {"levels/day.tif": "new day", "sheets/a.png": "new sheet", "run.json": "new record"}


def publish(path, files, **options):
    with open_output(path, **options) as folder:
        for name, text in files.items():
            folder.stage(name).write_text(text)
        folder.publish()


def contents(path):
    files = (file for file in path.rglob("*") if file.is_file() and ".gisnoise" not in file.parts)
    return {file.relative_to(path).as_posix(): file.read_text() for file in files}


def test_a_second_run_replaces_our_results_and_leaves_the_users(tmp_path):
    publish(tmp_path, OLD)
    (tmp_path / "levels" / "mine.tif").write_text("mine")
    publish(tmp_path, NEW)
    assert contents(tmp_path) == NEW | {"levels/mine.tif": "mine"}


POINTS = {"receivers.csv": "points", "run.json": "record of points"}
MAP = {"contours.gpkg": "bands", "levels/day.tif": "day", "receivers.csv": "map", "run.json": "record of map"}
ASSESS = MAP | {"report.docx": "report"}
BARRIER = POINTS | {"barriers.gpkg": "walls"}


def within(folder, files):
    return {f"{folder}/{name}": text for name, text in files.items()}


@pytest.mark.parametrize(
    ("first", "second", "kept"),
    [
        (MAP, POINTS, "earlier-map"),
        (MAP, BARRIER, "earlier-map"),
        (ASSESS, POINTS, "earlier-assess"),
        (ASSESS, MAP, "earlier-assess"),
        (BARRIER, ASSESS, "earlier-barrier"),
    ],
)
def test_the_work_of_another_command_is_kept_whole(tmp_path, caplog, first, second, kept):
    publish(tmp_path, first)
    publish(tmp_path, second)
    publish(tmp_path, second)
    assert contents(tmp_path) == second | within(kept, first)
    assert kept in caplog.text


def test_results_that_are_made_again_are_not_kept(tmp_path):
    for files in (POINTS, MAP, ASSESS):
        publish(tmp_path, files)
    assert contents(tmp_path) == ASSESS


def test_kept_results_are_never_replaced(tmp_path):
    later = MAP | {"contours.gpkg": "later bands"}
    for files in (MAP, POINTS, later, POINTS):
        publish(tmp_path, files)
    assert contents(tmp_path) == POINTS | within("earlier-map", MAP) | within("earlier-map-2", later)


@pytest.mark.parametrize("name", ["run.json", "levels"])
def test_a_users_file_in_the_way_is_refused(tmp_path, name):
    (tmp_path / name).write_text("mine")
    with pytest.raises(InputError, match="not written by gisnoise"):
        publish(tmp_path, NEW)
    assert contents(tmp_path) == {name: "mine"}


def test_a_result_that_the_user_edited_is_kept_under_another_name(tmp_path):
    publish(tmp_path, OLD)
    (tmp_path / "levels/night.tif").write_text("with my notes")
    publish(tmp_path, NEW)
    assert contents(tmp_path) == NEW | {"levels/night.edited-1.tif": "with my notes"}


def test_an_input_is_never_replaced(tmp_path):
    publish(tmp_path, OLD)
    with pytest.raises(InputError, match="is an input"):
        publish(tmp_path, NEW, inputs=[tmp_path / "levels/day.tif"])
    assert contents(tmp_path) == OLD


@pytest.mark.parametrize("failing", range(6))
@pytest.mark.parametrize(
    ("error", "message"),
    [(PermissionError(errno.EACCES, "in use"), "Excel or QGIS"), (OSError(errno.ENOSPC, "full"), "is full")],
)
def test_a_failure_at_any_move_leaves_the_old_results(tmp_path, monkeypatch, failing, error, message):
    publish(tmp_path, OLD)
    move, calls = folder_module._move, iter(range(100))

    def fail_once(source, target):
        if next(calls) == failing:
            raise error
        move(source, target)

    monkeypatch.setattr(folder_module, "_move", fail_once)
    with pytest.raises(OutputError, match=message):
        publish(tmp_path, NEW)
    assert contents(tmp_path) == OLD


KILLED = """
import os, sys
from gisnoise._output import folder
move, calls = folder._move, iter(range(100))
folder._move = lambda *paths: os._exit(9) if next(calls) == int(sys.argv[2]) else move(*paths)
with folder.open_output(sys.argv[1]) as output:
    for name in sys.argv[3:]:
        output.stage(name).write_text("new")
    output.publish()
"""


@pytest.mark.parametrize("moves", [2, 5])
def test_a_swap_that_was_killed_has_no_record_and_is_undone(tmp_path, moves):
    publish(tmp_path, OLD)
    assert subprocess.run([sys.executable, "-c", KILLED, tmp_path, str(moves), *NEW]).returncode == 9
    assert "run.json" not in contents(tmp_path)
    with open_output(tmp_path):
        assert contents(tmp_path) == OLD


def test_a_file_held_open_on_windows_is_named_before_any_work(tmp_path, monkeypatch):
    publish(tmp_path, {"receivers.csv": "old"})

    def refuse(path, target):
        raise PermissionError(errno.EACCES, "in use", str(path))

    monkeypatch.setattr(Path, "replace", refuse)
    with pytest.raises(OutputError, match=r"receivers\.csv is open in"), open_output(tmp_path) as folder:
        folder.claim(["receivers.csv"])


def test_a_geopackage_open_in_qgis_is_named(tmp_path):
    publish(tmp_path, {"contours.gpkg": "old"})
    (tmp_path / "contours.gpkg-wal").write_text("log")
    with pytest.raises(OutputError, match=r"contours\.gpkg is open in another program"):
        publish(tmp_path, {"contours.gpkg": "new"})


def test_a_second_run_waits_for_the_first(tmp_path):
    second = threading.Thread(target=publish, args=(tmp_path, NEW))
    with open_output(tmp_path) as first:
        first.stage("run.json").write_text("first")
        second.start()
        second.join(0.3)
        first.publish()
        assert contents(tmp_path) == {"run.json": "first"}
    second.join()
    assert contents(tmp_path) == NEW


def test_a_folder_that_cannot_be_made_is_bad_input(tmp_path):
    (tmp_path / "file").write_text("")
    with pytest.raises(InputError, match="Choose another folder"):
        publish(tmp_path / "file" / "out", NEW)


@pytest.mark.parametrize("code", [errno.ENOLCK, errno.EOPNOTSUPP, errno.ENOSYS])
def test_a_drive_without_locks_takes_results(tmp_path, monkeypatch, code):
    def refuse(*_):
        raise OSError(code, "no locks here")

    monkeypatch.setattr(pytest.importorskip("fcntl"), "flock", refuse)
    publish(tmp_path, NEW)
    assert contents(tmp_path) == NEW


def test_a_lock_that_nobody_can_ever_get_is_not_waited_for(tmp_path, monkeypatch, caplog):
    """This is how filelock 3.13 answers on a drive without flock."""

    def busy(lock, *_, **__):
        raise folder_module.filelock.Timeout(lock.lock_file)

    monkeypatch.setattr(folder_module.filelock.FileLock, "acquire", busy)
    publish(tmp_path, NEW)
    assert contents(tmp_path) == NEW and "cannot lock files" in caplog.text
