"""Compiled kernels check no index. The same code in the interpreter does, and must agree."""

import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from gisnoise._propagation.engine import compute_levels
from tests.propagation.scene.test_near import busy_scene


def busy_levels():
    x, y, height = np.random.default_rng(7).uniform((-200, -60, 1), (350, 120, 9), (5, 3)).T
    return np.array(
        [compute_levels(busy_scene(rule=rule), x, y, height) for rule in ("diffraction", "housing")]
    )


def test_the_interpreter_gives_the_same_levels(tmp_path):
    module = f"tests.propagation.{Path(__file__).stem}"
    script = f"import sys, numpy, {module}; numpy.save(sys.argv[1], {module}.busy_levels())"
    subprocess.run(
        [sys.executable, "-c", script, tmp_path / "levels.npy"],
        env=os.environ | {"NUMBA_DISABLE_JIT": "1"},
        cwd=Path(__file__).parents[2],
        check=True,
    )
    assert np.load(tmp_path / "levels.npy") == pytest.approx(busy_levels(), abs=0.1, nan_ok=True)
