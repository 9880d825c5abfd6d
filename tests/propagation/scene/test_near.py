import pickle

import numpy as np
import pytest

from gisnoise._propagation.engine import compute_levels
from tests.scenes import block, make_scene, road, terrain, wall

TILE = (-150.0, -100.0, 170.0, 220.0)


def busy_scene(*more_roads, far_wall=3, near_wall=3, rule="diffraction"):
    random = np.random.default_rng(5)
    return make_scene(
        *more_roads,
        road([(-9000, -300), (-400, 0), (0, 0)], flow=[900, 200], lanes=4, width=15),
        road([(0, 0), (300, 20)], flow=[900, 200], elevation=5, structure="bridge"),
        road([(300, 20), (700, 200), (9000, 500)], flow=[900, 200], elevation=4),
        road([(-80, -700), (-60, 900)], flow=[100, 0], elevation=-1),
        buildings=[
            block(x, y, x + 15, y + 9, h)
            for x, y, h in random.uniform((-1500, 25, 3), (1500, 400, 20), (300, 3))
        ],
        barriers=[wall([(20, 6), (280, 23)], near_wall), wall([(7000, 440), (7300, 450)], far_wall)],
        ground=[block(-100, 50, 900, 120, soft=0.2)],
        foliage=[block(-400, -80, 100, -30, 12)],
        terrain=terrain(lambda x, y: 8 * np.sin(x / 130) * np.cos(y / 90), 30, 6000),
        method={"standard": "hj2.4-2021", "ground": "soft", "junctions": True, "buildings": rule},
    )


@pytest.mark.parametrize("rule", ["diffraction", "housing"])
def test_a_part_gives_the_same_bits_in_any_order_on_any_threads(rule):
    scene = busy_scene(rule=rule)
    x, y = np.random.default_rng(6).uniform(TILE[:2], TILE[2:], (1200, 2)).T
    part = pickle.loads(pickle.dumps(scene.near(TILE)))
    whole = compute_levels(scene, x, y, 1.2, threads=1)
    assert np.isfinite(whole).mean() > 0.9
    np.testing.assert_array_equal(compute_levels(part, x[::-1], y[::-1], 1.2, threads=3)[::-1], whole)


def test_the_digest_follows_only_what_is_near():
    digest = busy_scene().near(TILE).digest()
    assert busy_scene(far_wall=5).near(TILE).digest() == digest
    assert busy_scene(road([(0, 8000), (123.456, 8100)], flow=[5, 5])).near(TILE).digest() == digest
    assert busy_scene(near_wall=3.5).near(TILE).digest() != digest


def test_nothing_is_near_a_far_place():
    part = busy_scene().near((5e4, 5e4, 5.1e4, 5.1e4))
    assert np.isnan(compute_levels(part, 5e4, 5e4, 1.2)).all()
    assert compute_levels(part, [], [], 1.2).shape == (0, 2)
