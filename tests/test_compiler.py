"""The shorter pipeline gives what Python gives, and leaves numba as it is for other code."""

import math

import numpy as np
import pytest
from numba import njit
from numba.core.compiler import Compiler

from gisnoise._compiler import compile_inner, linking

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
