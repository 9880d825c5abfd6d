import math

import numpy as np
import pytest
import shapely

from tests.scenes import block, endless_wall, level, make_scene, open_level, path_difference, road, wall


def rows_of_houses(count, cover, depth=8, height=8, pitch=10):
    """Rows 20 m apart, from 21 m, each covering the share `cover` of the road's length."""
    return [
        block(x, 21 + 20 * row, x + cover * pitch, 21 + 20 * row + depth, height)
        for row in range(count)
        for x in range(-400, 400, pitch)
    ]


def loss(rule, buildings, y=100, height=1.2, **layers):
    scene = make_scene(buildings=buildings, method={"buildings": rule}, **layers)
    return open_level(y, height - 0.5) - level(scene, 0, y, height)


@pytest.mark.parametrize(
    ("count", "cover", "expected"),
    [
        (1, 0.5, 0.1 * 4 + 3.01),
        (3, 0.5, 0.1 * 12 + 3.01),
        (2, 0.8, 0.1 * 12.8 + 6.99),
        (2, 0.2, 0.1 * 3.2 + 0.97),
        (3, 1.0, 10),
    ],
)
def test_housing(count, cover, expected):
    assert loss("housing", rows_of_houses(count, cover)) == pytest.approx(expected, abs=0.25)


@pytest.mark.parametrize("angle", [0, 17, 90, 205])
def test_rows_that_touch_a_bands_border_stay_two_rows(angle):
    """Each covers 40 % of the road, in the other's gaps. Rounding must not join them into one of 80 %."""
    houses = [
        block(x + 5 * row, 20 + 10 * row, x + 5 * row + 4, 30 + 10 * row)
        for x in range(-400, 400, 10)
        for row in (0, 1)
    ]
    street, points = road(), shapely.multipoints([(x, 100) for x in np.arange(0.1, 30, 1.7)])
    for feature in (*houses, street):
        feature["geometry"] = shapely.affinity.rotate(feature["geometry"], angle, (0, 0))
    x, y = shapely.get_coordinates(shapely.affinity.rotate(points, angle, (0, 0))).T
    levels = level(make_scene(street, buildings=houses, method={"buildings": "housing"}), x, y)
    assert open_level(100) - levels == pytest.approx(0.1 * 8 - 10 * math.log10(0.6), abs=0.15)


def test_housing_row_loses_no_more_than_a_wall_in_its_place():
    as_a_wall = endless_wall(path_difference((0, 0.5), (22, 1.5), (100, 1.2)))
    assert loss("housing", rows_of_houses(1, 0.9, depth=2, height=1.5)) == pytest.approx(
        0.18 + as_a_wall, abs=0.1
    )


@pytest.mark.parametrize(
    ("count", "cover", "expected"),
    [(1, 0.2, 1.5), (1, 0.5, 3), (1, 0.8, 5), (2, 0.2, 2.25), (3, 0.5, 6), (3, 0.8, 8), (7, 0.8, 10)],
)
def test_rows(count, cover, expected):
    assert loss("rows", rows_of_houses(count, cover), y=180) == pytest.approx(expected, abs=0.25)


@pytest.mark.parametrize("rule", ["housing", "rows"])
def test_upper_floors_and_the_first_row_lose_nothing(rule):
    assert loss(rule, rows_of_houses(2, 0.8), height=60) == pytest.approx(0, abs=0.01)
    assert loss(rule, rows_of_houses(2, 0.8), y=20) == pytest.approx(0, abs=0.01)


@pytest.mark.parametrize("rule", ["housing", "rows"])
def test_duplicates_count_once(rule):
    houses = rows_of_houses(2, 0.5)
    assert loss(rule, houses + houses) == pytest.approx(loss(rule, houses), abs=0.01)


def test_courtyards_are_not_built():
    ring = [{"geometry": shapely.box(-900, 20, 900, 60) - shapely.box(-890, 22, 890, 58), "height": 1.3}]
    solid = [block(-900, 20, 900, 60, 1.3)]
    assert loss("housing", solid) - loss("housing", ring) == pytest.approx(0.1 * 36, abs=0.05)


def test_barriers_still_screen_and_add():
    barriers = [wall([(-50_000, 8), (50_000, 8)], 3)]
    alone = loss("rows", [], barriers=barriers)
    assert loss("rows", rows_of_houses(1, 0.5), barriers=barriers) == pytest.approx(alone + 3, abs=0.05)


def test_a_road_that_bends_round_has_a_window_for_each_part():
    hairpin = road([(-3000, 0), (3000, 0), (3000, 200), (-3000, 200)])
    scenes = (
        make_scene(hairpin, buildings=houses, method={"buildings": "rows"})
        for houses in ([], rows_of_houses(1, 0.8))
    )
    bare, built = (level(scene, 0, 100) for scene in scenes)
    assert built - bare == pytest.approx(10 * math.log10((1 + 10**-0.5) / 2), abs=0.1)


@pytest.mark.parametrize("rule", ["housing", "rows"])
def test_the_map_is_smooth_behind_the_rows(rule):
    scene = make_scene(buildings=rows_of_houses(3, 0.6, pitch=20), method={"buildings": rule})
    assert np.abs(np.diff(level(scene, np.arange(0, 40, 0.5), 95))).max() < 0.15
