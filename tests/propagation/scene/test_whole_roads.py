import math

import numpy as np
import pytest

from tests.scenes import level, make_scene, road

WEST = [(-300, 0), (0, 0)]


def heading(degrees, **columns):
    return road(
        [(0, 0), (300 * math.cos(math.radians(degrees)), 300 * math.sin(math.radians(degrees)))], **columns
    )


def whole_roads(*roads):
    """The bounds of each, to the metre."""
    table = make_scene(*roads).arrays.roads
    return sorted(tuple(round(each[name]) for name in ("xmin", "ymin", "xmax", "ymax")) for each in table)


@pytest.mark.parametrize(
    ("others", "count"),
    [
        ([heading(120)], 1),
        ([road([(0.4, 0), (300, 0)])], 1),
        ([road([(0.6, 0), (300, 0)])], 2),
        ([heading(44), heading(-90)], 2),
        ([heading(46), heading(-70)], 3),
        ([heading(0, flow=510)], 1),
        ([heading(0, flow=490)], 2),
        ([road([(0, 0), (50, 0)], structure="tunnel"), road([(50, 0), (300, 0)])], 2),
        ([road([(0, 0), (0.2, 0)]), road([(0.2, 0), (0.4, 0)]), road([(0.4, 0), (300, 0)])], 1),
    ],
)
def test_what_joins(others, count):
    assert len(whole_roads(road(WEST), *others)) == count


def test_the_least_deflection_wins():
    assert whole_roads(road(WEST), heading(30), heading(0)) == [(-300, 0, 300, 0), (0, 0, 260, 150)]


def test_a_viaduct_does_not_join_the_road_beneath():
    bridge = {"structure": "bridge", "elevation": 8}
    scene = make_scene(road(WEST), road(WEST, **bridge), heading(0, **bridge), heading(0))
    assert len(scene.arrays.stretches) == 2


@pytest.mark.parametrize("quiet", [1000, 100])
def test_a_ring_is_the_same_wherever_it_starts(quiet):
    angles = np.radians(np.arange(0, 361, 10))
    ring = 200 * np.column_stack([np.cos(angles), np.sin(angles)])
    arcs = [
        road(ring[i : i + 10], lanes=4, width=15, flow=quiet if i == 18 else 1000) for i in range(0, 36, 9)
    ]
    x, y = np.random.default_rng(4).uniform(-300, 300, (2, 50))
    method = {"ground": "soft", "standard": "hj2.4-2021"}
    levels = [level(make_scene(*arcs[first:], *arcs[:first], method=method), x, y) for first in range(4)]
    assert np.ptp(levels, axis=0).max() < 0.001
    assert len(make_scene(*arcs).arrays.roads) == (1 if quiet == 1000 else 2)


def test_offset_lines_keep_their_distance_round_a_corner():
    scene = make_scene(road([(-100, 0), (0, 0), (0, 100)], lanes=4, width=16))
    nodes = sorted(zip(scene.arrays.nodes["x"].round(6), scene.arrays.nodes["y"].round(6), strict=True))
    assert nodes == [(-100, -4), (-100, 4), (-4, 4), (-4, 100), (4, -4), (4, 100)]


def test_a_change_of_lanes_leaves_no_step_in_the_ground_term():
    method = {"ground": "soft", "standard": "hj2.4-2021"}
    halves = road([(-3000, 0), (0, 0)], flow=200), road([(0, 0), (3000, 0)], flow=200, lanes=4, width=15)
    whole = level(make_scene(road([(-3000, 0), (3000, 0)], flow=200), method=method), [-200, 0, 200], 150)
    assert level(make_scene(*halves, method=method), [-200, 0, 200], 150) == pytest.approx(whole, abs=0.05)
