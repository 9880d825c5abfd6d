import math

import numpy as np
import pytest

from gisnoise.equations.attenuation import air_absorption
from tests.scenes import block, level, make_scene, open_level, road, soft_ground, terrain

SHORT = [(-1, 0), (1, 0)]


@pytest.mark.parametrize(
    ("temperature", "humidity", "expected"),
    [(10, 70, 1.9), (20, 70, 2.8), (30, 70, 3.1), (15, 20, 2.7), (15, 50, 2.2), (15, 80, 2.4)],
)
def test_air_absorption_table(temperature, humidity, expected):
    assert air_absorption(temperature, humidity) == pytest.approx(expected, abs=0.05)
    weather = {"air_absorption": None, "temperature": temperature, "humidity": humidity}
    loss = level(make_scene(), 0, 507.5) - level(make_scene(method=weather), 0, 507.5)
    assert loss == pytest.approx(expected / 2, abs=0.03)


@pytest.mark.parametrize(
    ("default", "zones", "share"),
    [
        ("hard", [(-500, 500, 1)], 1),
        ("soft", [(-500, 500, 0)], 0),
        ("hard", [(3.75, 53.75, 1)], 0.5),
        ("soft", [(53.75, 500, 0.4)], 0.7),
        ("soft", [(-3.75, 3.75, 0)], 1),  # the carriageway does not count
        ("hard", [(0, 103.75, 1), (53.75, 103.75, 0)], 0.5),  # the later polygon wins
    ],
)
def test_ground_zones_scale_the_ground_term(default, zones, share):
    ground = [block(-50_000, low, 50_000, high, soft=soft) for low, high, soft in zones]
    scene = make_scene(road([(-900, 0), (900, 0)]), ground=ground, method={"ground": default})
    loss = level(make_scene(road([(-900, 0), (900, 0)])), 0, 103.75) - level(scene, 0, 103.75)
    assert loss == pytest.approx(share * soft_ground(103.75, 0.85), abs=0.01)


@pytest.mark.parametrize(("depth", "expected"), [(9, 0), (11, 1), (19, 1), (60, 3), (200, 10), (300, 10)])
def test_foliage_table(depth, expected):
    scene = make_scene(road(SHORT), foliage=[block(-99, 20, 99, 20 + depth, 12)])
    assert level(make_scene(road(SHORT)), 0, 400) - level(scene, 0, 400) == pytest.approx(expected, abs=0.01)


def test_only_the_path_below_the_crowns_counts():
    trees = [block(-99, 0, 99, 200, 5.5), block(-99, 10, 99, 40, 3)]
    loss = level(make_scene(road(SHORT)), 0, 100, [1.2, 10.5]) - level(
        make_scene(road(SHORT), foliage=trees), 0, 100, [1.2, 10.5]
    )
    assert loss == pytest.approx([5, 0.05 * math.hypot(50, 5)], abs=0.01)


def street(cover, north=20, south=9):
    return [
        block(x, y, x + cover * 20, y + 10, height)
        for x in range(-2000, 2000, 20)
        for y, height in ((15, north), (-25, south))
    ]


@pytest.mark.parametrize(
    ("kind", "buildings", "gain"),
    [
        ("reflective", street(1), 4 * 9 / 30),
        ("absorptive", street(0.8), 2 * 9 / 30),
        ("reflective", street(0.8, 60, 50), 3.2),
        ("absorptive", street(1, 60, 50), 1.6),
        ("reflective", street(0.6), 0),
        ("reflective", street(1)[::2], 0),
        ("off", street(1), 0),
    ],
)
def test_street_reflections(kind, buildings, gain):
    line = road([(-2000, 0), (2000, 0)])
    scene = make_scene(line, buildings=buildings, method={"reflections": kind})
    assert level(scene, 0, 10) - level(make_scene(line, buildings=buildings), 0, 10) == pytest.approx(
        gain, abs=0.03
    )


@pytest.mark.parametrize(
    ("other", "additions"),
    [
        (road([(0, -300), (0, 300)]), [3, 2, 1, 0]),
        (road([(0, -300), (0, -0.3)]), [3, 2, 1, 0]),
        (road([(0, -300), (0, -5)]), [0, 0, 0, 0]),
        (road([(0, -300), (0, 300)], structure="bridge"), [0, 0, 0, 0]),
        (road([(0, -300), (0, 300)], elevation=-6), [0, 0, 0, 0]),
        (road([(0, -300), (0, 300)], structure="tunnel"), [0, 0, 0, 0]),
    ],
)
def test_junctions(other, additions):
    roads = road([(-500, 0), (20, 0)]), road([(20, 0), (500, 0)]), other
    x = y = np.array([39, 69, 99, 101]) / math.sqrt(2)
    added = level(make_scene(*roads, method={"junctions": True}), x, y) - level(make_scene(*roads), x, y)
    assert added == pytest.approx(additions)


def test_gradient_from_altitudes():
    climbing = road([(-5000, 0, 0), (5000, 0, 400)])
    slope = terrain(lambda x, y: 200 + 0.04 * x, 100, 5000)
    for scene in (
        make_scene(climbing, terrain=slope, gradient="altitude"),
        make_scene(road([(5000, 0), (-5000, 0)]), terrain=slope, gradient="altitude"),
    ):
        assert np.abs(scene.roads["gradient"]).to_numpy() == pytest.approx(4)
        assert level(scene, 0, 20) == pytest.approx(open_level(20) + 50 * 0.04, abs=0.02)
    assert (scene.roads["gradient"] < 0).all()


def test_a_coarse_terrain_model_invents_no_hills():
    # Whole metres with an error of ±1.5 m read up to 10 % from cell to cell.
    noisy = terrain(lambda x, y: np.round(np.random.default_rng(3).uniform(-1.5, 1.5, x.shape)), 30)
    scene = make_scene(road([(-900, 0), (900, 40)]), terrain=noisy, gradient="altitude")
    assert np.abs(scene.roads["gradient"]).mean() < 0.5
