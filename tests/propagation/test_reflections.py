"""Reflections, against mirrored sources and a brute-force image search."""

import math
from itertools import pairwise

import numpy as np
import pytest
import shapely
from pytest import approx

from gisnoise._mapping.job import Run, load_job
from gisnoise._propagation.engine import compute_levels
from gisnoise._propagation.trace import trace_receiver
from tests.propagation import image_search
from tests.propagation.construction_sites import frame
from tests.scenes import AT_7_5, open_level

METHODS = ["hj2.4", "iso9613-2", "cnossos", "rls19"]
TRAFFIC = {"small": 1000, "speed": 60}


def line(y, half=300):
    return [(-half, y), (half, y)]


def scene(propagation="hj2.4", order=1, method=None, **layers):
    keys = {"propagation": propagation, "reflection_order": order, "source_lines": "centreline"}
    return load_job(None, {"crs": "local", "method": keys | (method or {}), **layers}, Run(threads=1)).scene


def level(scene, x, y, height=4.0, **keywords):
    return compute_levels(scene, x, y, height, threads=1, **keywords)[:, 0].squeeze()


def energy_sum(*levels):
    return 10 * np.log10(sum(10 ** (0.1 * np.asarray(each)) for each in levels))


def source(kind, y):
    return {kind: frame((line(y), TRAFFIC) if kind == "roads" else ((0, y), {"level": 90}))}


@pytest.mark.parametrize("kind", ["roads", "sources"])
@pytest.mark.parametrize("propagation", METHODS)
def test_a_reflection_equals_the_mirrored_source(propagation, kind):
    wall = frame((line(-10, 2000), {"height": 50, "absorption": 0.3}))
    direct, mirrored = (level(scene(propagation, 0, **source(kind, y)), 20, 40) for y in (0, -20))
    found = level(scene(propagation, barriers=wall, **source(kind, 0)), 20, 40)
    assert found == approx(energy_sum(direct, mirrored + 10 * math.log10(0.7)), abs=0.05)


def test_between_two_walls_the_second_order_adds_two_more_images():
    walls = frame(*((line(y, 3000), {"height": 40, "absorption": 0.2}) for y in (-10, 20)))
    method = {"standard": "hj2.4-2009", "ground": "hard", "air_absorption": 0}
    found = level(
        scene("hj2.4", 2, method, roads=frame((line(0, 3000), TRAFFIC)), barriers=walls), 0, 10, 1.2
    )
    images = [(0, 1), (-20, 0.8), (40, 0.8), (60, 0.64), (-60, 0.64)]
    assert found == approx(
        energy_sum(*(open_level(abs(10 - y)) + 10 * math.log10(k) for y, k in images)), abs=0.05
    )


def town(seed):
    """Turned boxes on both sides of a road, their walls, and receivers among them."""
    random, boxes = np.random.default_rng(seed), []
    for x, y in ((x, y) for x in (-45, 0, 45) for y in (-25, 25, 65)):
        box = shapely.affinity.rotate(shapely.box(0, 0, *random.uniform(10, 26, 2)), random.uniform(-25, 25))
        boxes.append((shapely.affinity.translate(box, x - 10, y - 10), random.uniform(4, 18)))
    corners = [(shapely.get_coordinates(box), height) for box, height in boxes]
    walls = [(*a, *b, height) for ring, height in corners for a, b in pairwise(ring)]
    points = random.uniform((-70, -45, 1.2), (70, 90, 8), (30, 3))
    clear = (
        shapely.distance(shapely.points(points[:, :2]), shapely.union_all([box for box, _ in boxes])) > 1.5
    )
    return boxes, walls, points[clear & (np.abs(points[:, 1]) > 4)]


def buildings(boxes, absorption):
    return frame(*((box, {"height": height, "absorption": absorption}) for box, height in boxes))


@pytest.mark.parametrize(("seed", "order"), [(1, 1), (2, 1), (3, 2), (4, 2)])
def test_a_brute_force_image_search_agrees(seed, order):
    boxes, walls, points = town(seed)
    ours = scene("rls19", order, roads=frame((line(0, 80), {"power": 80})), buildings=buildings(boxes, 0.1))
    points = points[: 4 // order]
    expected = [image_search.level(line(0, 80), 80, walls, 0.1, point, order) for point in points]
    assert level(ours, *points.T) == approx(expected, abs=0.3)


@pytest.mark.parametrize("kind", ["roads", "sources"])
@pytest.mark.parametrize("propagation", METHODS)
def test_reflections_never_lower_a_level_and_full_absorption_changes_nothing(propagation, kind):
    boxes, _, points = town(5)
    none, absorbed, first, second = (
        level(scene(propagation, order, buildings=buildings(boxes, absorption), **source(kind, 0)), *points.T)
        for order, absorption in ((0, 0.2), (2, 1.0), (1, 0.2), (2, 0.2))
    )
    assert absorbed == approx(none, abs=1e-6)
    assert (first >= none - 1e-9).all() and (second >= first - 0.05).all()
    assert (first - none).max() > 1


def test_a_receiver_before_a_facade_has_the_incident_level_and_a_grid_point_does_not():
    layers = {
        "roads": frame((line(0), TRAFFIC)),
        "buildings": buildings([(shapely.box(-900, 30, 900, 40), 30)], 0.2),
    }
    method = {"ground": "hard", "air_absorption": 0}
    off, on = scene(order=0, method=method, **layers), scene(method=method, **layers)
    assert level(on, 0, 29) == approx(level(off, 0, 29), abs=1e-6)
    gain = 10 * math.log10(1 + 0.8 * 29 / 31)
    assert level(on, 0, 29, on_grid=True) - level(off, 0, 29) == approx(gain, abs=0.1)
    assert level(on, 0, 28) - level(off, 0, 28) > 2


@pytest.mark.parametrize(("height", "reflects"), [(1.5, False), (2.5, True)])
def test_a_path_must_meet_the_wall_below_its_top(height, reflects):
    """From 0.5 m up to 8 m over 50 m, the path meets the wall 10 m along, at 2 m."""
    layers = {"roads": frame((line(0), TRAFFIC)), "barriers": frame((line(-10, 900), {"height": height}))}
    gain = level(scene(**layers), 0, 30, 8) - level(scene(order=0, **layers), 0, 30, 8)
    assert gain > 1 if reflects else gain == approx(0, abs=1e-9)


def test_a_shared_wall_reflects_only_above_the_lower_roof_and_an_overlap_reflects_once():
    road, tower = frame((line(0), TRAFFIC)), (shapely.box(-500, -40, 500, -20), 40)
    alone = level(scene(roads=road, buildings=buildings([tower], 0.2)), 0, 40)
    podium = (shapely.box(-500, -60, 500, -20), 10)  # its façade lies in the tower's
    assert level(scene(roads=road, buildings=buildings([tower, podium], 0.2)), 0, 40) == approx(
        alone, abs=0.01
    )
    annex = (shapely.box(-500, -20, 500, -10), 40)
    covered = frame(
        (tower[0], {"height": 40, "absorption": 0.0}), (annex[0], {"height": 40, "absorption": 1.0})
    )
    assert level(scene(roads=road, buildings=covered), 0, 40) == approx(
        level(scene(order=0, roads=road), 0, 40), abs=0.05
    )


def test_the_underside_of_a_deck_mirrors_the_road_beneath_it():
    """From 0.5 m to 1.2 m by way of a deck at 8 m, the reflection lies 10.5 m out, under its 15 m."""
    deck = {"small": 0, "speed": 60, "structure": "bridge", "elevation": 8, "width": 30}
    roads = frame(
        (line(0, 3000), TRAFFIC | {"structure": "ground", "elevation": 0, "width": 7.5}),
        (line(0.6, 3000), deck),
    )
    own = scene(method={"standard": "hj2.4-2009", "ground": "hard", "air_absorption": 0}, roads=roads)
    image = AT_7_5 - 10 * math.log10(math.hypot(20, 15.5 - 1.2) / 7.5) + 10 * math.log10(0.9)
    assert level(own, 0, 20, 1.2) == approx(energy_sum(open_level(20), image), abs=0.05)
    assert level(own, 0, 40, 1.2) == approx(open_level(40), abs=0.05)


def barrier_level(y=6, **columns):
    method = {"standard": "hj2.4-2009", "ground": "hard", "air_absorption": 0}
    walls = frame((line(y, 9000), {"height": 4, **columns}))
    return level(scene("hj2.4", 0, method, roads=frame((line(0, 9000), TRAFFIC)), barriers=walls), 0, 30, 1.2)


def test_an_overhang_moves_the_edge_towards_the_road():
    assert barrier_level(overhang=2) == approx(barrier_level(y=4), abs=1e-6)
    assert barrier_level(overhang=2) < barrier_level() - 0.5


def test_a_barriers_insulation_adds_the_sound_that_passes_through_it():
    assert barrier_level(insulation=15) == approx(energy_sum(barrier_level(), open_level(30) - 15), abs=0.05)


@pytest.mark.parametrize("propagation", ["hj2.4", "cnossos"])
def test_a_part_of_the_scene_gives_the_same_bits_and_its_trace_adds_up(propagation):
    boxes, _, points = town(6)
    far = [(shapely.box(x, 3500, x + 20, 3520), 9) for x in range(-200, 200, 50)]
    whole = scene(
        propagation, 2, buildings=buildings(far + boxes, 0.2), **source("roads", 0), **source("sources", 3)
    )
    levels = compute_levels(whole, *points.T, threads=1)
    part = whole.near((-70, -45, 70, 90))
    assert len(part.reflectors) < len(whole.reflectors)
    assert (compute_levels(part, *points[::-1].T, threads=2)[::-1] == levels).all()
    trace = trace_receiver(whole, *points[0])
    energies = trace.road_band_paths.energies().sum(axis=(0, 2)) + trace.source_paths.energies().sum(
        axis=(0, 2)
    )
    energies[0] += trace.road_energies().sum() if len(trace.segments) else 0.0
    assert 10 * np.log10(energies) == approx(levels[0], abs=0.001)
