"""ISO 9613-2, CNOSSOS-EU and RLS-19 against hand calculations, and side paths round buildings."""

import math

import numpy as np
import pytest
import shapely
from pytest import approx

import gisnoise
from tests.propagation import construction_sites as sites
from tests.propagation.construction_sites import frame
from tests.propagation.test_reflections import energy_sum, level, line, scene

BANDS = (63, 125, 250, 500, 1000, 2000, 4000, 8000)
FLAT = {f"power_{band}": 100 for band in BANDS}
STILL = {"ground": "hard", "air_absorption": 0}


def band_levels(propagation, method=None, **layers):
    table = gisnoise.point_levels(
        crs="local",
        sources=frame(((0, 0), FLAT | {"height": 1})),
        receivers=frame(((200, 0), {"height": 3})),
        method={"propagation": propagation, **STILL, **(method or {})},
        **layers,
    )
    return table[[f"level_{band}" for band in BANDS]].to_numpy()[0]


def test_iso_over_hard_ground_gains_3_db_and_the_middle_region():
    middle = 3 * (1 - 30 * 4 / 200)
    assert band_levels("iso9613-2") == approx(100 - 20 * math.log10(200) - 11 + 3 + middle, abs=0.01)


def test_cnossos_over_hard_ground_mixes_its_two_conditions():
    free, beyond = 100 - 20 * math.log10(200) - 11, 1 + 2 * (1 - 30 * 4 / 200)
    expected = energy_sum(free + 3 + 10 * math.log10(0.7), free + 3 * beyond + 10 * math.log10(0.3))
    assert band_levels("cnossos", {"favourable": 0.3}) == approx(expected, abs=0.01)


def test_iso_screens_by_band_up_to_20_db():
    first, second, direct = math.hypot(20, 5), math.hypot(180, 3), math.hypot(200, 2)
    z = first + second - direct
    weather = math.exp(-math.sqrt(first * second * direct / (2 * z)) / 2000)
    expected = np.minimum(10 * np.log10(3 + 20 * 62.5 * 2.0 ** np.arange(8) / 340 * z * weather), 20)
    wall = frame(([(20, -900), (20, 900)], {"height": 6}))
    assert band_levels("iso9613-2") - band_levels("iso9613-2", barriers=wall) == approx(expected, abs=0.01)


@pytest.mark.parametrize("propagation", ["iso9613-2", "cnossos", "rls19"])
def test_a_road_is_the_sum_of_its_pieces_within_the_radius(propagation):
    """Each piece of 2 m is a machine. Under the road and round it the ground is hard."""
    method = {"ground": "hard", "radius": 150, "side_paths": False}
    wall = {"barriers": frame(([(-30, 8), (60, 8)], {"height": 3}))}
    road = frame((line(0, 400), {f"power_{band}": 80 for band in BANDS}))
    power = {f"power_{band}": 80 + 10 * math.log10(2) for band in BANDS}
    pieces = frame(*(((x, 0), power | {"height": 0.5}) for x in range(-399, 400, 2)))
    found, expected = (
        level(scene(propagation, 0, method, **wall, **each), 10, 50)
        for each in ({"roads": road}, {"sources": pieces})
    )
    assert found == approx(expected, abs=0.1)


def behind(*shapes, method=None, height=30):
    buildings = frame(*((shape, {"height": height}) for shape in shapes))
    return sites.level(sites.job(None, method, buildings=buildings), 60)


def test_a_machine_is_heard_round_both_sides_of_a_tall_narrow_building():
    tower = shapely.box(20, -3, 30, 5)
    top = sites.passing((0, 1.5), (20, 30), (30, 30), (60, 1.5))
    sides = sum(sites.passing((0, 0), (20, y), (30, y), (60, 0)) for y in (-3, 5))
    assert behind(tower) == approx(sites.free(60) + sites.decibels(top + sides), abs=0.01)
    assert behind(tower, method={"side_paths": False}) == approx(sites.free(60) - 25, abs=0.01)


def test_the_way_round_also_passes_the_neighbours_and_what_stands_in_it():
    attached, apart = shapely.box(20, 5, 30, 9), shapely.box(38, -6, 42, -1)
    top = sites.passing((0, 1.5), (20, 30), (30, 30), (60, 1.5))
    sides = sites.passing((0, 0), (20, 9), (30, 9), (60, 0)) + sites.passing(
        (0, 0), (38, -6), (42, -6), (60, 0)
    )
    assert behind(shapely.box(20, -3, 30, 5), attached, apart) == approx(
        sites.free(60) + sites.decibels(top + sides), abs=0.01
    )


@pytest.mark.parametrize("propagation", ["hj2.4", "iso9613-2", "cnossos"])
@pytest.mark.parametrize("centre", [0, 60])
def test_there_is_no_way_round_a_closed_courtyard(propagation, centre):
    ring = shapely.box(centre - 14, -14, centre + 14, 14) - shapely.box(centre - 8, -8, centre + 8, 8)
    with_sides, without = (
        behind(ring, method={"propagation": propagation, "side_paths": on}, height=12) for on in (True, False)
    )
    assert with_sides == approx(without, abs=1e-9)
