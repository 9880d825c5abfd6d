"""The compiled kernels, their cache, and their fast forms of elementary functions."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from numba import njit

import gisnoise
from gisnoise._propagation.engine import Engine, compute_levels
from gisnoise._propagation.kernels.fastmath import angle_along, tangent, to_transmission
from tests.propagation.scene.test_near import busy_scene
from tests.scenes import block, make_scene, road, terrain, wall


def busy_levels():
    x, y, height = np.random.default_rng(7).uniform((-200, -60, 1), (350, 120, 9), (5, 3)).T
    houses = [block(-500, 10, 500, 15, 6), block(-100, 17, 100, 19, 8)]
    levels = [compute_levels(busy_scene(rule=rule), x, y, height) for rule in ("diffraction", "housing")]
    return np.hstack([*levels, compute_levels(make_scene(buildings=houses), x, np.abs(y) + 20, height)])


@pytest.mark.slow
def test_the_interpreter_gives_the_same_levels(tmp_path):
    """Compiled code checks no index, but the interpreter does."""
    module = f"tests.propagation.{Path(__file__).stem}"
    script = f"import sys, numpy, {module}; numpy.save(sys.argv[1], {module}.busy_levels())"
    subprocess.run(
        [sys.executable, "-c", script, tmp_path / "levels.npy"],
        env=os.environ | {"NUMBA_DISABLE_JIT": "1"},
        cwd=Path(__file__).parents[2],
        check=True,
    )
    assert np.load(tmp_path / "levels.npy") == pytest.approx(busy_levels(), abs=0.001, nan_ok=True)


def test_only_a_scene_with_more_than_buildings_needs_the_other_tracer():
    area = [block(0, 10, 50, 20, 5, soft=1.0)]
    others = [
        make_scene(barriers=[wall([(0, 8), (50, 8)], 3)]),
        make_scene(ground=area),
        make_scene(foliage=area),
        make_scene(terrain=terrain(lambda x, y: 0.01 * y)),
        make_scene(road(elevation=6, structure="bridge")),
        make_scene(road(elevation=-3)),
    ]
    plain = [make_scene(buildings=area, method={"buildings": rule}) for rule in ("diffraction", "rows")]
    assert [len(list(Engine(scene).inner_calls())) for scene in others + plain] == [1] * 6 + [0] * 2


def test_walls_are_never_dropped_for_want_of_an_address(monkeypatch):
    scene = make_scene(barriers=[wall([(0, 8), (50, 8)], 3)])
    compute_levels(scene, 25, 20, 1.2)
    monkeypatch.setattr("numba.core.codegen.JITCodeLibrary.get_pointer_to_function", lambda *_: 0)
    with pytest.raises(RuntimeError, match="no address"):
        compute_levels(scene, 25, 20, 1.2)


def test_any_change_in_compiled_code_gives_the_kernels_a_new_cache(tmp_path):
    package = tmp_path / "gisnoise"
    shutil.copytree(
        Path(gisnoise.__file__).parent, package, ignore=shutil.ignore_patterns("__pycache__", "font")
    )
    script = """
import pathlib
from gisnoise._propagation.kernels import jit
from gisnoise._propagation.kernels.roads.kernel import road_energies
assert road_energies.__qualname__.endswith(jit.SOURCE_DIGEST)
print(jit.SOURCE_DIGEST)
for name in "equations/road.py", "_propagation/kernels/methods/hj24.py", "_propagation/kernels/arrays.py":
    with pathlib.Path("gisnoise", name).open("r+") as file:
        file.write("#")
    print(jit._source_digest())
"""
    environment = os.environ | {"PYTHONPATH": str(tmp_path)}
    printed = subprocess.check_output([sys.executable, "-c", script], cwd=tmp_path, env=environment)
    assert len(set(printed.split())) == 4


def test_the_fast_functions_equal_the_plain_ones():
    for attenuation in np.linspace(0, 60, 121):
        assert -10 * np.log10(to_transmission.py_func(attenuation)) == pytest.approx(attenuation, abs=1e-4)
    angles = np.linspace(-1.57, 1.57, 201)
    assert [compiled_angle(30 * np.tan(angle), 30.0) for angle in angles] == pytest.approx(angles, abs=1.2e-5)
    assert [tangent.py_func(angle) for angle in angles] == pytest.approx(np.tan(angles), rel=1e-9)


@njit
def compiled_angle(position, normal):
    return angle_along(position, normal)
