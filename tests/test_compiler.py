"""The shorter pipeline gives what Python gives, and leaves numba as it is for other code."""

import importlib
import math
import subprocess
import sys
import uuid

import numpy as np
import pytest
from numba import njit
from numba.core.compiler import Compiler

from gisnoise._compiler import compile_inner, linking, second_core
from gisnoise._compiler.second_core import compile_on_two_cores

NUMBERS = [(1.5, -2.7, 3), (-4.0, 7.9, -9), (math.nan, 1.0, 2), (1.0, 2.0, 0)]


def extremes(a, b, whole):
    return min(a, b), max(a, b, whole), max(whole, 1), min((b, 0.5)), int(b), int(whole), b**2


def through(pipeline, function):
    inner = compile_inner(function)
    return njit(pipeline_class=pipeline)(lambda a, b, whole: inner(a, b, whole))


def test_min_max_and_int_are_those_of_python():
    compiled = through(linking.ENTRY_PIPELINE, extremes)
    for numbers in NUMBERS:
        np.testing.assert_equal(compiled(*numbers), extremes(*numbers))
    assert [type(each) for each in compiled(*NUMBERS[0])] == [float, float, int, float, int, int, float]


def test_numba_compiles_other_code_as_usual():
    def with_closure(a, b, whole):
        def nearest(value):
            return min(value, whole)

        return nearest(a) + nearest(b)

    assert through(linking.ENTRY_PIPELINE, lambda a, b, whole: min(a, whole))(1.0, 5.0, 3) == 1.0
    assert njit(with_closure)(1.0, 5.0, 3) == 4.0


@pytest.mark.parametrize("missing", [False, True])
def test_the_usual_pipeline_runs_only_if_numba_lacks_a_private_method(monkeypatch, missing):
    monkeypatch.setattr(linking, "_OVERRIDDEN", linking._OVERRIDDEN + ("_absent",) * missing)
    assert (linking._pipeline(linking._EntryLibrary) is Compiler) == missing


TWO_ENTRIES = """
from gisnoise._compiler import compile_entry

@compile_entry
def double(x):
    return 2 * x

@compile_entry
def square(x):
    return x * x
"""


@pytest.fixture
def entries(tmp_path, monkeypatch):
    """A module whose entries are in no cache."""
    name = f"entries_{uuid.uuid4().hex}"
    (tmp_path / f"{name}.py").write_text(f"# {name}{TWO_ENTRIES}")
    monkeypatch.syspath_prepend(tmp_path)
    yield importlib.import_module(name)
    del sys.modules[name]


def share(entries, meanwhile=None):
    """Compile and call both entries, and return whether each came from the cache."""
    compile_on_two_cores([(entries.double, (3,)), (entries.square, (3,))], meanwhile)
    assert (entries.double(3), entries.square(3)) == (6, 9)
    return [bool(entry.stats.cache_hits) for entry in (entries.double, entries.square)]


def test_a_second_process_compiles_the_last_entry_once(entries, monkeypatch):
    done = []
    assert share(entries, lambda: done.append("cold")) == [False, True]
    monkeypatch.delattr(subprocess, "Popen")
    assert share(importlib.reload(entries), lambda: done.append("warm")) == [True, True]
    assert done == ["cold"]


def test_one_entry_alone_starts_no_process(entries, monkeypatch):
    monkeypatch.delattr(subprocess, "Popen")
    compile_on_two_cores([(entries.double, (3,))])
    assert entries.double(3) == 6


def test_a_host_such_as_qgis_is_never_started(entries, monkeypatch):
    monkeypatch.setattr(sys, "executable", "C:/OSGeo4W/bin/qgis-bin.exe")
    monkeypatch.delattr(subprocess, "Popen")
    assert share(entries) == [False, False]


def test_all_is_compiled_here_if_no_process_starts(entries, monkeypatch, tmp_path):
    monkeypatch.setattr(sys, "executable", str(tmp_path / "python"))
    assert share(entries) == [False, False]


def test_all_is_compiled_here_if_the_second_process_fails(entries, monkeypatch):
    monkeypatch.setattr(second_core, "__name__", "no_such_module")
    assert share(entries) == [False, False]


def test_ctrl_c_ends_the_second_process(entries, monkeypatch):
    def interrupt():
        raise KeyboardInterrupt

    started, start = [], subprocess.Popen
    monkeypatch.setattr(subprocess, "Popen", lambda *a, **k: started.append(start(*a, **k)) or started[0])
    with pytest.raises(KeyboardInterrupt):
        compile_on_two_cores([(entries.double, (3,))], interrupt)
    assert started[0].returncode not in (None, 0)
