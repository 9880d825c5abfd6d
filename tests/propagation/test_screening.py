import math

import numpy as np
import pytest
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st

from gisnoise._propagation.engine import inside_buildings
from tests.propagation.reference import reference_level, walls_of
from tests.scenes import (
    block,
    endless_wall,
    level,
    make_scene,
    open_level,
    path_difference,
    road,
    soft_ground,
    wall,
)

KILOMETRE = [(-500, 0), (500, 0)]


def long_wall(y, height):
    return wall([(-50_000, y), (50_000, y)], height)


@pytest.mark.parametrize(
    ("height", "distance"), [(1, 30), (1.5, 20), (2, 50), (3, 30), (4, 15), (5, 100), (6, 30)]
)
def test_endless_wall_gives_the_closed_form(height, distance):
    loss = open_level(distance) - level(make_scene(barriers=[long_wall(8, height)]), 0, distance)
    assert loss == pytest.approx(
        endless_wall(path_difference((0, 0.5), (8, height), (distance, 1.2))), abs=0.3
    )


@pytest.mark.parametrize("half_length", [10, 30, 60])
def test_finite_wall_gives_the_closed_form(half_length):
    scene = make_scene(barriers=[wall([(-half_length, 8), (half_length, 8)], 3)])
    hidden = 2 * math.atan(half_length / 22) / math.pi
    passed = 10 ** (-0.1 * endless_wall(path_difference((0, 0.5), (8, 3), (30, 1.2))))
    assert level(scene, 0, 30) - open_level(30) == pytest.approx(
        10 * math.log10(hidden * passed + 1 - hidden), abs=0.4
    )


@pytest.mark.parametrize(
    ("layers", "cap"),
    [
        ({"barriers": [long_wall(10, 60)]}, 20),
        ({"barriers": [long_wall(10, 60), long_wall(10, 60)]}, 20),
        ({"barriers": [long_wall(10, 60), long_wall(20, 60)]}, 25),
        ({"buildings": [block(-300, 10, 300, 20, 60)]}, 25),
    ],
)
def test_caps(layers, cap):
    short = road([(-100, 0), (100, 0)])
    assert level(make_scene(short), 0, 30) - level(make_scene(short, **layers), 0, 30) == pytest.approx(
        cap, abs=0.01
    )


def test_a_wall_below_the_sight_line_fades_out():
    short = road([(-1, 0), (1, 0)])
    for height in (0.2, 1.5, 2.0, 2.5):
        difference = -path_difference((0, 0.5), (20, height), (40, 4.5))
        loss = level(make_scene(short), 0, 40, 4.5) - level(
            make_scene(short, barriers=[long_wall(20, height)]), 0, 40, 4.5
        )
        assert loss == pytest.approx(10 * math.log10(max(1, 3 + 40 * difference / 0.68)), abs=0.01)


def test_only_the_greater_of_ground_and_screening_counts():
    soft = {"ground": "soft"}
    high = [long_wall(8, 4)]
    assert level(make_scene(barriers=high, method=soft), 0, 80) == pytest.approx(
        level(make_scene(barriers=high), 0, 80), abs=0.01
    )
    kerb = make_scene(road([(-20, 0), (20, 0)]), barriers=[long_wall(100, 0.1)], method=soft)
    bare = make_scene(road([(-20, 0), (20, 0)]))
    assert level(bare, 0, 200, 3) - level(kerb, 0, 200, 3) == pytest.approx(soft_ground(200, 1.75), abs=0.01)


def test_a_thin_building_is_a_barrier():
    y = np.array([12, 20, 50, 150])
    thin = level(make_scene(road(KILOMETRE), buildings=[block(-100, 7.9, 100, 8.1, 3)]), 0, y)
    assert thin == pytest.approx(
        level(make_scene(road(KILOMETRE), barriers=[wall([(-100, 8), (100, 8)], 3)]), 0, y), abs=0.3
    )


@pytest.mark.slow
@pytest.mark.parametrize(("gap", "y"), [(2, 45), (2, 120), (3, 60), (0.5, 200)])
def test_a_narrow_gap_is_found(gap, y):
    blocks = [block(-700, 25, -gap / 2, 37, 30), block(gap / 2, 25, 700, 37, 30)]
    x = np.array([0, 0.5, 1.5, 4, 11])
    expected = [reference_level(KILOMETRE, walls_of(blocks), (at, y, 1.2), step=0.01) for at in x]
    assert level(make_scene(road(KILOMETRE), buildings=blocks), x, y) == pytest.approx(expected, abs=0.1)


def test_receivers_in_awkward_places_get_finite_levels():
    court = {"geometry": shapely.box(100, 20, 140, 60) - shapely.box(110, 30, 130, 50), "height": 12}
    scene = make_scene(
        road(KILOMETRE), buildings=[block(-10, 30, 10, 40), court], barriers=[wall([(-80, 10), (-40, 10)], 3)]
    )
    places = [
        (0, 30),
        (0, 40),
        (10, 30),
        (10, 35),
        (10, 90),
        (60, 30),
        (-60, 10),
        (-40, 10),
        (0, 0),
        (700, 0),
        (120, 40),
    ]
    assert np.isfinite(level(scene, *np.transpose(places))).all()
    # On a façade, the level is that just before it.
    assert level(scene, 0, [30, 40]) == pytest.approx(level(scene, 0, [29.99, 40.01]), abs=0.2)


@pytest.mark.parametrize("propagation", ["hj2.4", "cnossos"])
@pytest.mark.parametrize("gap", [0, 0.0004])
def test_a_receiver_on_a_corner_hears_what_one_just_before_it_hears(propagation, gap):
    terrace = [block(-10, 30, 10, 40), block(10, 30, 25, 40, 14), block(-30, 35, -10, 45)]
    scene = make_scene(road(KILOMETRE), buildings=terrace, method={"propagation": propagation})
    # Outer corners, the end of a party wall and an inner corner, each with its way out.
    corners = np.array(
        [(-10, 30, -1, -1), (25, 30, 1, -1), (25, 40, 1, 1), (10, 30, 0, -1), (-10, 35, -1, -1)]
    )
    on, before = (level(scene, *(corners[:, :2] + step * corners[:, 2:]).T) for step in (gap, 0.02))
    assert on == pytest.approx(before, abs=0.2)
    if propagation == "hj2.4":  # The whole road is in plain view from the front.
        assert on[[0, 1, 3]] == pytest.approx([level(make_scene(road(KILOMETRE)), 0, 30)] * 3, abs=0.02)


def test_no_level_inside_a_building_but_one_above_its_roof():
    scene = make_scene(buildings=[block(-10, 30, 0, 40), block(0, 30, 10, 40)])
    assert inside_buildings(scene, [5, 0, 5, 5], [35, 35, 35, 30], [1.2, 1.2, 11, 1.2]).tolist() == [
        1,
        1,
        0,
        0,
    ]
    assert np.isnan(level(scene, 5, 35, [1.2, 11])).tolist() == [True, False]


def test_a_duplicate_changes_nothing_and_the_taller_wins():
    tall, low = block(-10, 30, 10, 40, 15), block(-10, 30, 10, 40, 4)
    x = np.arange(-30, 31, 5)
    alone = level(make_scene(buildings=[tall]), x, 50)
    assert level(make_scene(buildings=[low, tall, tall]), x, 50) == pytest.approx(alone, abs=0.01)


def test_buildings_can_be_left_out():
    scene = make_scene(buildings=[block(-100, 30, 100, 40)], method={"buildings": "none"})
    assert level(scene, 0, 50) == pytest.approx(open_level(50), abs=0.01)
    assert math.isnan(level(scene, 0, 35))


def test_no_leak_past_the_radius_behind_a_long_block():
    buildings = [block(x, 10, x + 50, 20, 40) for x in range(-5000, 5000, 50)]
    near, far = (
        make_scene(road([(-5000, 0), (5000, 0)]), buildings=buildings, method={"radius": r})
        for r in (200, 6000)
    )
    assert level(near, 0, 40) == pytest.approx(level(far, 0, 40), abs=0.2)


@given(
    heights=st.lists(st.floats(0.1, 15), min_size=2, max_size=2).map(sorted),
    ends=st.lists(st.tuples(st.floats(-150, 150), st.floats(4, 40)), min_size=2, max_size=2, unique=True),
    ground=st.sampled_from(["soft", "hard"]),
)
def test_raising_a_lone_wall_never_makes_it_louder(heights, ends, ground):
    x, y, z = np.random.default_rng(1).uniform((-200, -50, 0), (200, 200, 20), (60, 3)).T
    low, high = (
        level(make_scene(road(KILOMETRE), barriers=[wall(ends, height)], method={"ground": ground}), x, y, z)
        for height in heights
    )
    assert (high <= low + 0.01).all()


@settings(max_examples=4)
@given(st.integers(0, 10**6))
def test_a_random_village_agrees_with_plain_python(seed):
    random = np.random.default_rng(seed)
    buildings = []
    for x, y, width, depth, height, turn in random.uniform(
        (-120, 18, 6, 6, 3, 0), (120, 90, 30, 14, 20, 90), (12, 6)
    ):
        shape = shapely.affinity.rotate(shapely.box(x, y, x + width, y + depth), turn)
        buildings.append({"geometry": shape, "height": height})
    barriers = [wall([(-90, 6), (-20, 9), (30, 5)], random.uniform(1, 5))]
    points = [(-300, -40), (-60, 0), (90, 0), (260, 70)]
    scene = make_scene(
        road(points), buildings=buildings, barriers=barriers, method={"ground": "soft", "air_absorption": 2.8}
    )
    for receiver in random.uniform((-100, 20, 1), (100, 130, 12), (4, 3)):
        if not inside_buildings(scene, *receiver)[0]:
            walls = walls_of(buildings, barriers)
            expected = reference_level(points, walls, tuple(receiver), soft=True, absorption=2.8)
            assert level(scene, *receiver) == pytest.approx(expected, abs=0.1)


@pytest.mark.parametrize(("start", "screened"), [(170, True), (177, False)])
def test_the_last_ray_inside_the_radius_decides_for_the_rest(start, screened):
    # At a radius of 200 m, the last ray from (0, 100) ends at x = 173.2 and passes y = 4 at x = 166.3.
    buildings = [block(start - 10, 4, start - 2, 4.5, 80)]
    scene = make_scene(road([(150, 0), (5000, 0)]), buildings=buildings, method={"radius": 200, "rays": 50})
    beyond = make_scene(road([(185, 0), (5000, 0)]))
    assert (level(scene, 0, 100) < level(beyond, 0, 100) - 5) == screened


def test_a_road_that_runs_into_a_building_is_screened_from_its_own_line():
    buildings = [block(14, -20, 400, 20, 30)]
    expected = reference_level(KILOMETRE, walls_of(buildings), (0, 0.1, 1.2))
    assert level(make_scene(road(KILOMETRE), buildings=buildings), 0, 0.1) == pytest.approx(
        expected, abs=0.05
    )
