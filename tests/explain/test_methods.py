"""`explain` and `section` under reflections and the other propagation methods."""

import numpy as np
import pytest
import shapely

import gisnoise
from gisnoise._explain.terms import TERMS
from gisnoise.equations.decibels import sum_levels
from tests.propagation.construction_sites import frame

TRAFFIC = {"road": "A", "small": 900, "large": 120, "speed": 60}
ROAD = ([(-300, 0), (300, 0)], TRAFFIC)
METHODS = [
    {"reflection_order": 2},
    {"propagation": "iso9613-2", "reflection_order": 1},
    {"propagation": "cnossos", "reflection_order": 1},
    {"propagation": "rls19"},
]


def town(method):
    houses = [shapely.box(-60, -30, 40, -15), shapely.box(-10, 15, 10, 25), shapely.box(-50, 60, 50, 70)]
    return {
        "crs": "local",
        "roads": frame(ROAD, ([(80, -200), (80, 200)], {"road": "B", "power": 75})),
        "buildings": frame(*((each, {"height": 12}) for each in houses)),
        "method": method,
    }


@pytest.mark.parametrize("method", METHODS, ids=str)
def test_terms_bands_and_paths_add_up_to_the_level_at_points(method):
    point = frame(((3, 40), {"name": "P", "height": 4}))
    found = gisnoise.explain(receiver="P", receivers=point, **town(method))
    level = gisnoise.point_levels(receivers=point, **town(method))["contribution"].iloc[0]
    assert found.levels[["level", "sum_of_terms"]].iloc[0].tolist() == pytest.approx([level] * 2, abs=0.006)
    assert found.terms[list(TERMS)].sum(axis=1).tolist() == pytest.approx(found.terms["level"].tolist())
    assert found.levels["more_rays"].iloc[0] == pytest.approx(level, abs=0.5)
    assert (found.terms["reflection"] > 0).any() == ("reflection_order" in method)
    assert found.terms.query("source == 'B'")[["class", "emission"]].to_numpy().tolist() == [
        ["power", pytest.approx(75)]
    ]
    direct = found.rays.get("level_day", [])
    assert sum_levels(np.r_[direct, found.paths["level_day"]]) == pytest.approx(level, abs=0.006)
    assert found.bands.empty == (method.get("propagation") not in ("iso9613-2", "cnossos"))
    if len(found.bands):
        assert sum_levels(found.bands["level"].to_numpy()) == pytest.approx(level, abs=0.006)
        assert "A by octave band" in repr(found)


def mirror(**more):
    return {
        "crs": "local",
        "roads": frame(ROAD),
        "buildings": frame((shapely.box(-1000, 30.8, 1000, 40), {"height": 20, "absorption": 0})),
        "method": {"reflection_order": 1, "ground": "hard", "air_absorption": 0},
    } | more


def test_the_cell_takes_the_reflection_that_the_point_before_a_facade_leaves_out():
    site = mirror(grid={"spacing": 20, "height": 4})
    levels = gisnoise.explain(at=(10, 30), **site).levels.iloc[0]
    assert levels["map_cell"] - levels["level"] == pytest.approx(
        2.9, abs=0.2
    )  # twice the energy, a little further
    cut = gisnoise.section(line=[(10, 20), (10, 35)], spacing=4, top=8, **site)
    cell = cut.levels.query("offset == 10 and altitude == 2")["level_day"].iloc[0]
    assert cell - cut.floors["level"].iloc[0] == pytest.approx(2.9, abs=0.2)


def test_the_plan_draws_reflected_paths_to_the_facade():
    axes = gisnoise.explain(at=(0, 20), **mirror()).plot().axes[0]
    (lines,) = (each for each in axes.collections if each.get_label().startswith("Reflected paths"))
    assert [path[1, 1] for path in lines.get_segments()] == pytest.approx(
        [10.8] * len(lines.get_segments()), abs=0.05
    )
