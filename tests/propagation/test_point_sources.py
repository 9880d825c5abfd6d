"""Losses from a point source at the origin, 1.5 m high, against hand calculations."""

import math
import pickle
from dataclasses import replace

import numpy as np
import pytest
import shapely
from pytest import approx

from gisnoise._mapping.job import make_job
from gisnoise._propagation.engine import compute_levels
from tests import scenes
from tests.propagation.construction_sites import decibels, frame, free, job, level, passing, warnings

OVER_THE_TOP = passing((0, 1.5), (10, 4), (50, 1.5))


def walls(*lines, height=4, **columns):
    return frame(*((line, {"height": height, **columns}) for line in lines))


def gain(**layers):
    return level(job(**layers), 50) - free(50)


def test_ground_and_air():
    site = job(method={"ground": "soft", "air_absorption": 2.8})
    assert level(site, 200) == approx(free(200) - scenes.soft_ground(200, 1.5) - 2.8 * 0.195)


def test_ground_zones_count_by_their_share_of_the_path():
    site = job(ground=frame((shapely.box(150, -50, 300, 50), {"soft": 1})))
    assert level(site, [200, 400]) == approx(
        [free(200) - scenes.soft_ground(200, 1.5) / 4, free(400) - scenes.soft_ground(400, 1.5) * 3 / 8]
    )


def test_foliage():
    assert gain(foliage=frame((shapely.box(-5, -50, 30, 50), {"height": 10}))) == approx(-1.5, abs=0.001)


def test_a_source_on_a_corner_is_not_screened_where_it_is_in_plain_view():
    site = job(buildings=frame((shapely.box(-20, -10, 0, 0), {"height": 9})))
    x, y = np.array([(30, 40), (-30, 40), (30, -40)]).T
    assert level(site, x, y) == approx(free(50), abs=0.01)


def test_a_finite_wall_has_three_paths():
    ends = passing((0, 0), (10, -3), (50, 0)) + passing((0, 0), (10, 6), (50, 0))
    assert gain(barriers=walls([(10, -3), (10, 6)])) == approx(decibels(OVER_THE_TOP + ends))


@pytest.mark.parametrize(
    "lines",
    [
        [[(10, 6), (10, 0), (10, -3)]],
        [[(10, -3), (10, 1)], [(10, 6), (10, 1.3)]],
        [[(10, -3), (10, 2)], [(10, 1), (10, 6)]],
        [[(10, -3), (10, 6)], [(10, -3), (10, 6)]],
        [[(10, -3), (10, 6)], [(10, 1), (12, 1)]],
    ],
    ids=["vertex on the ray", "hairline gap", "overlap", "twice", "buttress"],
)
def test_the_way_a_wall_is_drawn_changes_nothing(lines):
    assert gain(barriers=walls(*lines)) == approx(gain(barriers=walls([(10, -3), (10, 6)])))


def test_paths_wrap_round_a_bent_wall():
    ends = passing((0, 0), (-2, 5), (10, 5), (50, 0)) + passing((0, 0), (10, -3), (50, 0))
    assert gain(barriers=walls([(-2, 5), (10, 5), (10, -3)])) == approx(decibels(OVER_THE_TOP + ends))


def test_a_low_neighbour_does_not_lengthen_a_wall():
    both = frame(([(10, -3), (10, 6)], {"height": 4}), ([(10, 6), (10, 60)], {"height": 1}))
    assert gain(barriers=both) == approx(gain(barriers=walls([(10, -3), (10, 6)])))


def test_a_ring_has_no_ends_and_sound_passes_through_a_hoarding():
    ring = shapely.box(-10, -10, 10, 10)
    assert gain(hoardings=walls(ring)) == approx(decibels(OVER_THE_TOP))
    assert gain(hoardings=walls(ring, insulation=15)) == approx(decibels(OVER_THE_TOP + 10**-1.5))
    assert gain(hoardings=walls(ring, ring, insulation=15)) == approx(decibels(OVER_THE_TOP + 10**-1.5))


def test_the_cap_holds_for_diffraction_alone():
    ring = shapely.box(-10, -10, 10, 10)
    assert gain(hoardings=walls(ring, height=30)) == approx(-20)
    assert gain(hoardings=walls(ring, height=30, insulation=20)) == approx(-16.99, abs=0.01)


def test_a_wall_takes_the_place_of_the_ground_term():
    wall = walls(shapely.box(-10, -10, 10, 10))
    assert gain(barriers=wall, method={"ground": "soft"}) == approx(decibels(OVER_THE_TOP))


def test_a_hoarding_stands_in_its_phase_and_never_before_traffic():
    sources = frame(((0, 0), {"level": 97, "phase": "a; b"}))
    road = frame(([(0, -500), (0, 500)], {"small": 1000, "speed": 60}))
    site = job(sources, roads=road, hoardings=walls(shapely.box(-10, -10, 10, 10), phase="b"))
    traffic = level(job(roads=road), 50)
    expected = [traffic, free(50), free(50) + decibels(OVER_THE_TOP)]
    assert [level(site, 50, scenario=n) for n in range(3)] == approx(expected)


@pytest.mark.parametrize("rule", ["diffraction", "housing"])
def test_a_building_has_two_edges(rule):
    house = frame((shapely.box(10, -30, 20, 30), {"height": 4}))
    top, side = passing((0, 1.5), (10, 4), (20, 4), (50, 1.5)), passing((0, 0), (10, 30), (20, 30), (50, 0))
    assert gain(buildings=house, method={"buildings": rule, "side_paths": False}) == approx(decibels(top))
    assert gain(buildings=house, method={"buildings": rule}) == approx(decibels(top + 2 * side))
    assert gain(buildings=house, method={"buildings": "none"}) == approx(0)


def test_a_facade_is_outside_for_receivers_and_sources():
    houses = frame((shapely.box(50, -9, 60, 9), {"height": 9}), (shapely.box(-9, -9, 0, 9), {"height": 4}))
    site = job(buildings=houses)
    assert level(site, 50) == approx(free(50))
    top, side = passing((0, 1.5), (0, 4), (9, 4), (50, 1.5)), passing((0, 0), (0, 9), (9, 9), (50, 0))
    assert level(site, -50) - free(50) == approx(decibels(top + 2 * side), abs=0.01)


def test_a_source_is_not_screened_by_its_own_building():
    site = job(buildings=frame((shapely.box(-5, -5, 5, 5), {"height": 9})))
    assert level(site, 50) == approx(free(50))
    assert "inside a building" in warnings(site)


def test_a_ridge_screens_and_level_terrain_does_not():
    def on(altitude):
        flat = job()
        return level(
            make_job(flat.project, replace(flat.site, terrain=scenes.terrain(altitude)), flat.run), 100
        )

    assert on(lambda x, y: 300 + 0 * x) == approx(free(100))
    ridge = on(lambda x, y: np.maximum(6 - np.abs(x - 50) / 5, 0))
    assert ridge - free(100) == approx(decibels(passing((0, 1.5), (50, 6), (100, 1.5))), abs=0.01)


def test_an_embankment_screens_and_a_bridge_does_not():
    def beyond(structure):
        columns = {"small": 100, "speed": 60, "width": 10, "elevation": 5, "structure": structure}
        return level(job(roads=frame(([(25, -500), (25, 500)], columns))), 50, scenario=1) - free(50)

    assert beyond("ground") == approx(decibels(passing((0, 1.5), (20, 5), (30, 5), (50, 1.5))))
    assert beyond("bridge") == approx(0)


def test_a_wall_before_half_an_area_takes_half_its_energy():
    area = frame((shapely.box(-5, -40, 5, 40), {"level": 80}))
    house = frame((shapely.box(20, 0, 40, 300), {"height": 30}))
    screened = job(area, {"side_paths": False}, buildings=house)
    assert level(screened, 300) - level(job(area), 300) == approx(-3, abs=0.05)


def test_sources_count_within_the_radius():
    assert level(job(), 2500) == approx(free(2500))
    assert math.isnan(level(job(), 3100))
    assert math.isnan(level(job(method={"radius": 500}), 510))


def test_junctions_raise_only_the_traffic():
    flows = {"small": 500, "speed": 60}
    roads = frame(([(40, -99), (40, 99)], flows), ([(-99, 9), (99, 9)], flows))
    assert level(job(roads=roads, method={"junctions": True}), 50, scenario=1) == approx(free(50))


def test_a_part_of_the_scene_gives_the_same_bits_and_its_digest_sees_every_change():
    random = np.random.default_rng(1)
    corners = random.uniform(-900, 900, (300, 2))
    layers = {
        "sources": frame(((0, 0), {"level": 97}), (shapely.box(500, 0, 900, 30), {"equipment": "paver"})),
        "buildings": frame(*((shapely.box(*c, *(c + 15)), {"height": 8}) for c in corners)),
        "hoardings": walls([(-20, 800), (-20, -20), (30, -20)], insulation=20),
        "ground": frame((shapely.box(-400, -400, 2000, -100), {"soft": 1})),
        "method": {"radius": 700},
    }
    scene = job(**layers).scene
    for corner in ((-300, -300), (600, -250), (1300, 0), (5000, 0)):
        x, y = (corner + random.uniform(0, 200, (200, 2))).T
        part = pickle.loads(pickle.dumps(scene.near((*corner, *np.add(corner, 200)))))
        np.testing.assert_array_equal(compute_levels(part, x, y, 1.2), compute_levels(scene, x, y, 1.2))
    changes = [
        {},
        {"hoardings": walls([(-20, 800), (-20, -20), (30, -20)], insulation=21)},
        {"sources": layers["sources"].assign(count=2)},
        {"sources": layers["sources"].assign(height=2)},
    ]
    assert len({job(**layers | change).scene.near((0, 0, 9, 9)).digest() for change in changes}) == 4


def test_a_long_strip_behind_a_wall_is_screened_like_its_points():
    strip = frame((shapely.box(-2, -1000, 2, 1000), {"equipment": "loader"}))
    row = frame(*(((0, y), {"equipment": "loader"}) for y in range(-998, 1000, 4)))
    wall = walls([(10, -150), (10, 150)])
    strip_gain, row_gain = (
        level(job(each, barriers=wall), 40) - level(job(each), 40) for each in (strip, row)
    )
    assert row_gain < -8
    assert strip_gain == approx(row_gain, abs=0.5)


@pytest.mark.parametrize(("height", "screened"), [(1.5, False), (6.5, True), (14.0, False)])
def test_a_deck_screens_a_machine_at_its_own_level_only_as_it_does_a_road(height, screened):
    """A parapet from 6 to 9 m. The line of sight passes under the deck from 1.5 m, and from 14 m as well."""
    columns = {"small": 1, "speed": 60, "structure": "bridge", "elevation": 6, "parapet": 3, "width": 8}
    deck = frame(([(85, -500), (85, 500)], columns))
    source = frame(((0, 0), {"level": 97, "height": height}))
    receiver_height = 7.0 if screened else 1.5
    found = level(job({"file": source, "mapped": True}, roads=deck), 100, 0, receiver_height, scenario=-1)
    unscreened = free(math.hypot(100, height - receiver_height))
    assert found < unscreened - 10 if screened else found == pytest.approx(unscreened, abs=0.01)
