"""The published equations are the ones that compute: changing one changes every kind of result alike.

The kernels run in the interpreter here, where a function can be changed without a minute of compiling.
`tests/propagation/test_compilation.py` shows that the compiled ones agree, and follow a change of the source.
"""

import json
import os
import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path
from types import FunctionType

import numpy as np
import pytest
import rasterio
import shapely

import gisnoise
from gisnoise import equations
from gisnoise._propagation import trace
from tests.propagation.construction_sites import frame

pytestmark = pytest.mark.slow

FLOW = {"small": 1000, "speed": 60}
METHOD = {"source_lines": "centreline", "rays": 50}
GRID = {"refine": False, "spacing": 10, "height": 1.2, "bounds": [0, 40, 20, 50]}
X, Y = 5, 45  # the centre of a cell
ROAD_RESULTS = ("profile", "map", "explain")
ALL_RESULTS = (*ROAD_RESULTS, "construction", "explain_construction")

# For each equation: a change of its result by 2 dB, whether it needs a barrier to matter, and where it shows.
CHANGES = {
    "road.distance_term": (lambda term: term - 2, False, ROAD_RESULTS),
    "road.angle_term": (lambda term: term - 2, False, ROAD_RESULTS),
    "attenuation.air_attenuation": (lambda term: term + 2, False, ALL_RESULTS),
    "attenuation.ground_attenuation": (lambda term: term + 2, False, ALL_RESULTS),
    "attenuation.path_transmission": (lambda share: share * 10**-0.2, True, ALL_RESULTS),
    "screening.barrier_transmission": (lambda share: share * 10**-0.2, True, ROAD_RESULTS),
    # A constant factor would cancel, since the level is stated at 5 m. The receiver is 9 times as far.
    "point_sources.spreading_divisor": (lambda area: area ** (1 + 0.1 / np.log10(9)), False, ALL_RESULTS[3:]),
}


def levels(barrier):
    wall = {"barriers": frame(([(-2500, 5), (2500, 5)], {"height": 4}))} if barrier else {}
    common = {"crs": "local", "method": METHOD | {"ground": "hard" if barrier else "soft"}, **wall}
    road = {"roads": frame(([(-2500, 0), (2500, 0)], FLOW)), **common}
    machine = {"sources": frame(((X, 0), {"level": 97})), **common}
    in_front = {"barrier_distance": 5, "barrier_height": 4} if barrier else {}
    straight = gisnoise.profile(FLOW, distances=Y, length=5000, method=common["method"], **in_front)
    noise_map = gisnoise.map_noise(grid=GRID, threads=1, **road)
    with rasterio.open(next(Path(noise_map.folder, "levels").glob("*.tif"))) as raster:
        ((mapped,),) = raster.sample([(X, Y)])
    receivers = frame(((X, Y), {"height": 1.2}))
    found = {
        "profile": straight.levels["total"].iloc[0],
        "map": mapped,
        "explain": gisnoise.explain(at=(X, Y), height=1.2, **road).terms["level"].iloc[0],
        "construction": gisnoise.point_levels(receivers=receivers, **machine)["contribution"].iloc[0],
        "explain_construction": gisnoise.explain(at=(X, Y), height=1.2, **machine).terms["level"].iloc[0],
    }
    return {name: float(level) for name, level in found.items()}


@contextmanager
def changed(name, change):
    """Edit an equation in place, as if its source had been changed."""
    module, function = name.split(".")
    function = getattr(getattr(equations, module), function)
    code = function.__code__
    original = FunctionType(code, function.__globals__, argdefs=function.__defaults__)
    function.__globals__["_edited"] = lambda *arguments: change(original(*arguments))
    function.__code__ = (lambda *arguments: _edited(*arguments)).__code__  # noqa: F821
    yield
    function.__code__ = code


def building_rule_shift(rule):
    houses = frame(*((shapely.box(x, 20, x + 10, 28), {"height": 9}) for x in range(-100, 100, 20)))
    method = METHOD | {"buildings": rule, "ground": "hard"}
    project = {"roads": frame(([(-100, 0), (100, 0)], FLOW)), "receivers": frame(((X, Y), {"height": 1.2}))}

    def level():
        return gisnoise.point_levels(crs="local", buildings=houses, method=method, **project)["contribution"][
            0
        ]

    before = level()
    with changed(f"screening.{rule}_attenuation", lambda term: term + 2):
        return level() - before


def all_shifts():
    trace._FINE_RAYS = 0  # they only draw the picture, and would take minutes here
    before, shifts = {barrier: levels(barrier) for barrier in (False, True)}, {}
    for name, (change, barrier, _) in CHANGES.items():
        with changed(name, change):
            shifts[name] = {
                result: level - before[barrier][result] for result, level in levels(barrier).items()
            }
    with changed("screening.path_difference", lambda difference: 2 * difference):
        shifts["path_difference"] = {
            result: level - before[True][result] for result, level in levels(True).items()
        }
    return shifts | {rule: building_rule_shift(rule) for rule in ("housing", "rows")}


@pytest.fixture(scope="module")
def shifts():
    script = (
        f"import json, tests.equations.{Path(__file__).stem} as test; print(json.dumps(test.all_shifts()))"
    )
    done = subprocess.run(
        [sys.executable, "-c", script],
        env=os.environ | {"NUMBA_DISABLE_JIT": "1"},
        cwd=Path(__file__).parents[2],
        stdout=subprocess.PIPE,
        check=True,
    )
    return json.loads(done.stdout)


def test_a_changed_equation_moves_every_result_that_it_is_part_of(shifts):
    for name, (_, barrier, results) in CHANGES.items():
        found = np.array([shifts[name][result] for result in results])
        # Behind a barrier the change also moves the rays.
        assert found == pytest.approx(-2, abs=0.1 if barrier else 0.011), (name, shifts[name])
    assert shifts["screening.barrier_transmission"]["construction"] == pytest.approx(-2, abs=0.1)


def test_the_path_difference_and_the_building_rules_make_the_levels(shifts):
    assert [shifts["housing"], shifts["rows"]] == pytest.approx([-2, -2], abs=0.02)
    # Twice δ in 10 lg(3 + 20·N) adds a little under 3 dB.
    assert all(-3 < shifts["path_difference"][result] < -1.5 for result in ALL_RESULTS), shifts[
        "path_difference"
    ]
