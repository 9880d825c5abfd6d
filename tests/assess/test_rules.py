import numpy as np
import pytest
import shapely

from gisnoise._assess.report.words import format_exceedance, format_number
from gisnoise._assess.verdicts import computed_grade, find_grade
from gisnoise._common.diagnostics import Diagnostics
from gisnoise._receivers.facades import facade_positions
from gisnoise.equations.limits import bedroom_limits, window_grade


@pytest.mark.parametrize(
    ("zones", "rise", "grade"),
    [
        (["0"], 0, 1),
        (["3"], 5.01, 1),
        (["3"], 5, 2),
        (["4a"], 3, 2),
        (["1"], 0, 2),
        (["2", "4a"], np.nan, 2),
        (["3", "4a", "4b"], 2.99, 3),
    ],
)
def test_the_grade(zones, rise, grade):
    assert computed_grade(zones, rise) == grade


def test_the_user_may_raise_the_grade_but_not_lower_it():
    diagnostics = Diagnostics()
    assert find_grade(["2"], 1, True, 1, diagnostics).value == 1 and not diagnostics.warnings
    assert (
        find_grade(["2"], 1, True, 3, diagnostics).value == 2
        and "not lowered" in diagnostics.warnings[0].message
    )


@pytest.mark.parametrize(
    ("insulation", "grade"),
    [(3, "V"), (25, "V"), (25.1, "IV"), (30.1, "III"), (40, "II"), (45, "I"), (45.1, None)],
)
def test_window_grades(insulation, grade):
    assert window_grade(insulation) == grade


def test_bedroom_limits():
    assert bedroom_limits("gb50118-2010", "4a") == (45, 37)
    assert [bedroom_limits("gb55016-2021", zone) for zone in ("1", "2", "4a")] == [
        (40, 30),
        (45, 35),
        (45, 35),
    ]


@pytest.mark.parametrize("clockwise", [False, True])
def test_points_stand_a_metre_before_each_wall(clockwise):
    xy, _ = facade_positions(np.array([shapely.box(0, 0, 20, 10, ccw=not clockwise)]), 10)
    assert set(map(tuple, xy)) == {(5, -1), (15, -1), (5, 11), (15, 11), (-1, 5), (21, 5)}


def test_courtyards_round_towers_and_kiosks_get_points():
    court = shapely.box(0, 0, 30, 30) - shapely.box(10, 10, 20, 20)
    footprints = np.array([court, shapely.Point(100, 0).buffer(3, 32), shapely.box(200, 0, 201.5, 1.5)])
    xy, owner = facade_positions(footprints, 10)
    assert shapely.distance(shapely.points(xy), footprints[owner]) == pytest.approx(1, abs=0.11)
    assert (15, 11) in set(map(tuple, xy)) and (np.bincount(owner) >= [16, 4, 1]).all()


def test_figures_round_as_a_spreadsheet_shows_the_csv():
    assert [format_number(value) for value in (50.25, 50.249, 50.15, -0.04, -1.25)] == [
        "50.3",
        "50.3",
        "50.2",
        "0.0",
        "-1.3",
    ]
    assert [format_exceedance(value) for value in (0.01, 0.05)] == ["<0.1", "0.1"]
