import numpy as np
import pytest

from gisnoise._common.diagnostics import Diagnostics
from tests.scenes import (
    block,
    endless_wall,
    level,
    make_scene,
    open_level,
    path_difference,
    road,
    soft_ground,
    terrain,
    wall,
)

LONG = [(-30_000, 0), (30_000, 0)]


def behind(*points):
    """The hand level of the LONG road, whose source, edges and receiver are these in the cross-section."""
    distance, rise = np.subtract(points[-1], points[0])
    return open_level(distance, rise) - endless_wall(path_difference(*points))


def along(y, height, stands_on="auto"):
    return wall([(-30_000, y), (30_000, y)], height, stands_on)


@pytest.mark.parametrize("altitude", [0, -30, 950.3, 4200])
def test_flat_terrain_changes_nothing(altitude):
    roads = [road([(-600, 0), (0, 0), (500, 90)]), road([(-300, -200), (200, 300)], elevation=5)]
    layers = {
        "buildings": [block(-60, 30, -20, 42)],
        "barriers": [along(-8, 3)],
        "method": {"ground": "soft"},
    }
    x, y, z = np.random.default_rng(2).uniform((-300, -200, 1), (300, 250, 15), (300, 3)).T
    flat = level(make_scene(*roads, terrain=terrain(lambda x, y: altitude, 30), **layers), x, y, z)
    assert flat == pytest.approx(level(make_scene(*roads, **layers), x, y, z), abs=0.001, nan_ok=True)


@pytest.mark.parametrize(("height", "spacing"), [(3, 2), (8, 2), (20, 5), (8, 10)])
def test_a_sharp_ridge_is_a_wall(height, spacing):
    ridge = terrain(lambda x, y: height * np.maximum(1 - np.abs(y - 30) / 10, 0), spacing, 600)
    short, y = road([(-500, 0), (500, 0)]), np.array([50, 100, 200])
    expected = level(make_scene(short, barriers=[along(30, height)]), 0, y)
    assert level(make_scene(short, terrain=ridge), 0, y) == pytest.approx(expected, abs=0.1)


def test_an_even_slope_neither_screens_nor_lifts_the_path():
    scene = make_scene(road(LONG), terrain=terrain(lambda x, y: 0.2 * y, 30, 3000), method={"ground": "soft"})
    for y, rise in ((100, 20.7), (-100, -19.3)):
        expected = open_level(100, rise) - soft_ground(np.hypot(100, rise), 0.85)
        assert level(scene, 0, y) == pytest.approx(expected, abs=0.03)


def test_a_valley_raises_the_mean_path_height():
    valley = terrain(lambda x, y: -8 * np.maximum(1 - np.abs(y - 100) / 100, 0), 10)
    short = road([(-100, 0), (100, 0)])
    loss = level(make_scene(short), 0, 200) - level(
        make_scene(short, terrain=valley, method={"ground": "soft"}), 0, 200
    )
    assert loss == pytest.approx(soft_ground(200, 0.85 + 4), abs=0.01)


@pytest.mark.parametrize(("elevation", "distance"), [(8, 28), (12, 35)])
def test_embankment(elevation, distance):
    scene = make_scene(road(LONG, elevation=elevation, width=24))
    expected = behind((0, elevation + 0.5), (12, elevation), (distance, 1.2))
    assert level(scene, 0, [distance, -distance]) == pytest.approx(expected, abs=0.5)
    assert level(scene, 0, 30, elevation + 1) == pytest.approx(open_level(30, 0.5), abs=0.05)


@pytest.mark.parametrize(("depth", "distance"), [(3, 30), (6, 40), (10, 80)])
def test_cutting(depth, distance):
    scene = make_scene(road(LONG, elevation=-depth))
    expected = behind((0, 0.5 - depth), (3.75 + 1.5 * depth, 0), (distance, 1.2))
    assert level(scene, 0, [distance, -distance]) == pytest.approx(expected, abs=0.5)


def test_receivers_stand_on_the_shaped_ground():
    for elevation, rise in ((6, 0.7 - 4), (-6, 0.7 + 4)):
        scene = make_scene(road(LONG, elevation=elevation))
        assert level(scene, 0, 0) == pytest.approx(open_level(0), abs=0.02)
        assert level(scene, 0, 9.75, 5.2) == pytest.approx(open_level(9.75, rise + 4), abs=0.02)


def test_two_carriageways_in_one_cutting_have_no_ridge_between_them():
    near, far = (
        road([(-30_000, y), (30_000, y)], elevation=-6, flow=flow) for y, flow in ((5, 0), (-5, 1000))
    )
    assert level(make_scene(near, far), 0, 40) == pytest.approx(
        behind((-5, -5.5), (17.75, 0), (40, 1.2)), abs=0.5
    )
    assert level(make_scene(near, far), 0, 8) == pytest.approx(open_level(13), abs=0.05)


def test_a_cutting_through_a_hill_comes_from_z():
    plateau = terrain(lambda x, y: 106, 30)
    scene = make_scene(road([(-30_000, 0, 100), (30_000, 0, 100)]), terrain=plateau)
    assert level(scene, 0, [0, 40]) == pytest.approx(
        level(make_scene(road(LONG, elevation=-6)), 0, [0, 40]), abs=0.02
    )


def test_z_without_terrain_is_a_height_and_warns_when_unlikely():
    diagnostics = Diagnostics()
    raised = make_scene(road([(-30_000, 0, 5), (30_000, 0, 5)]), diagnostics=diagnostics)
    assert level(raised, 0, 20) == pytest.approx(level(make_scene(road(LONG, elevation=5)), 0, 20), abs=0.001)
    assert not diagnostics.warnings
    make_scene(road([(-30_000, 0, 950), (30_000, 0, 950)]), diagnostics=diagnostics)
    assert "950 m" in diagnostics.warnings[0].message


def test_a_deck_screens_below_but_not_above():
    scene = make_scene(road(LONG, elevation=10, structure="bridge", width=24))
    assert level(scene, 0, 40) == pytest.approx(behind((0, 10.5), (12, 10), (40, 1.2)), abs=0.4)
    assert level(scene, 0, [0, 11, 30], 13) == pytest.approx(open_level(np.array([0, 11, 30]), 2.5), abs=0.05)


def test_sound_reaches_beneath_a_deck_round_its_edge():
    scene = make_scene(road([(-0.5, 0), (0.5, 0)], elevation=6, structure="bridge"))
    in_the_open = open_level(3.5, 1.5) + 10 * np.log10(2 * np.arctan(0.5 / 7.5) / np.pi)
    loss = 10 * np.log10(3 + 40 / 0.68 * path_difference((0, 6.5), (3.75, 6), (3.5, 5)))
    assert level(scene, 0, 3.5, 5) == pytest.approx(in_the_open - loss, abs=0.05)
    scene = make_scene(road(LONG, elevation=6, structure="bridge"))
    assert np.abs(np.diff(level(scene, 0, np.arange(0, 6, 0.1)))).max() < 0.4


def test_a_viaduct_over_a_road_and_both_sound():
    viaduct = road(LONG, elevation=10, structure="bridge", width=24, parapet=1)
    barriers = [along(12, 3)]
    y = np.array([0, 8, 20, 60])
    above = level(make_scene(viaduct, barriers=barriers), 0, y)
    expected = 10 * np.log10(10 ** (0.1 * above) + 10 ** (0.1 * open_level(y)))
    assert level(make_scene(viaduct, road(LONG), barriers=barriers), 0, y) == pytest.approx(expected, abs=0.1)


@pytest.mark.parametrize("structure", ["ground", "bridge"])
@pytest.mark.parametrize("y", [3.5, 4.75])
def test_a_barrier_stands_on_the_road(structure, y):
    scene = make_scene(road(LONG, elevation=6, structure=structure), barriers=[along(y, 2.5)])
    assert level(scene, 0, 40) == pytest.approx(behind((0, 6.5), (y, 8.5), (40, 1.2)), abs=0.4)


def test_a_parapet_is_a_barrier_and_a_wall_may_stay_on_the_ground():
    bridge = {"elevation": 6, "structure": "bridge"}
    assert level(make_scene(road(LONG, parapet=1.2, **bridge)), 0, 40) == pytest.approx(
        behind((0, 6.5), (3.75, 7.2), (40, 1.2)), abs=0.4
    )
    grounded = make_scene(road(LONG, **bridge), barriers=[along(4, 2.5, "ground")])
    assert level(grounded, 0, 40, 8) == pytest.approx(open_level(40, 1.5), abs=0.05)


def test_walls_and_buildings_stand_on_the_terrain():
    step = terrain(lambda x, y: np.clip(y - 20, 0, 10) * 0.2, 10)
    short = road([(-300, 0), (300, 0)])
    on_step = make_scene(short, terrain=step, barriers=[along(40, 3)], buildings=[block(-30, 50, 30, 60, 6)])
    on_flat = make_scene(short, barriers=[along(40, 5)], buildings=[block(-30, 50, 30, 60, 8)])
    assert level(on_step, 0, 80, 1.2) == pytest.approx(level(on_flat, 0, 80, 3.2), abs=0.02)


def test_no_leak_and_no_mound_under_a_bridge_beside_its_abutment():
    bridge = {"elevation": 6, "structure": "bridge"}
    halves = road([(-500, 0), (0, 0)], **bridge), road([(0, 0), (1, 0), (500, 30)], elevation=6)
    x = np.arange(-20, 0, 0.5)
    throughout = level(make_scene(road([(-500, 0), (1, 0), (500, 30)], **bridge)), x, 0)
    levels = level(make_scene(*halves), x, 0)
    assert (levels <= throughout + 0.3).all()
    assert np.abs(np.diff(levels)).max() < 0.3


def test_a_wall_has_no_leak_where_it_passes_from_embankment_to_bridge():
    parts = [
        road([(-30_000, 0), (-80, 0)], elevation=6),
        road([(-80, 0), (80, 0)], elevation=6, structure="bridge"),
        road([(80, 0), (30_000, 0)], elevation=6),
    ]
    x, walls = np.array([0, 60, 100]), [along(3.75, 4)]
    expected = level(make_scene(road(LONG, elevation=6), barriers=walls), x, 30, 7)
    assert level(make_scene(*parts, barriers=walls), x, 30, 7) == pytest.approx(expected, abs=0.1)
