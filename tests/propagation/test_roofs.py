"""The way over the roofs, which is found in single precision for eight rays at a time."""

import numpy as np
import pytest
import shapely

from gisnoise._propagation.engine import inside_buildings
from gisnoise._propagation.kernels.roads import workspace
from gisnoise._propagation.trace import trace_receiver
from tests.scenes import block, level, make_scene, path_difference, road, terrain


def star(random, x, y, corners):
    """A concave footprint, with more sides than there are lanes if it has many corners."""
    angles = np.linspace(0, 2 * np.pi, corners, endpoint=False) + random.uniform(0, 1)
    radii = random.uniform(4, 13, corners)
    ring = np.column_stack([x + radii * np.cos(angles), y + radii * np.sin(angles)])
    return {"geometry": shapely.Polygon(ring), "height": random.uniform(2, 14)}


def village(seed, x=0.0, y=0.0):
    random = np.random.default_rng(seed)
    places = [(x + east, y + north) for east in range(-210, 211, 30) for north in range(20, 200, 30)]
    houses = [star(random, *place, random.integers(3, 30)) for place in places if random.random() < 0.6]
    return road([(x - 300, y - 10), (x, y), (x + 300, y - 20)]), houses


def way_over(houses, receiver, source):
    """The path difference by GEOS: over the edges that cut the sight line, or else the nearest miss."""
    ray = shapely.LineString([receiver[:2], source[:2]])
    ends = (0.0, receiver[2]), (ray.length, source[2])
    edges = [
        (ray.project(point), house["height"])
        for house in houses
        for point in shapely.get_parts(house["geometry"].exterior.intersection(ray))
        if not point.is_empty
    ]
    above = [edge for edge in edges if edge[1] > np.interp(edge[0], *zip(*ends, strict=True))]
    if not above:
        return max([-path_difference(ends[0], edge, ends[1]) for edge in edges], default=-np.inf)
    return shapely.MultiPoint([*ends, *above]).convex_hull.length - 2 * np.hypot(*np.subtract(*ends))


@pytest.mark.parametrize(
    ("seed", "x", "y", "height"), [(1, 15, 125, 1.2), (2, -79, 215, 4), (3, 165, 95, 22)]
)
def test_each_ray_has_the_path_difference_of_plain_geometry(seed, x, y, height):
    street, houses = village(seed)
    trace = trace_receiver(make_scene(street, buildings=houses, method={"rays": 200}), x, y, height)
    rays = trace.road_paths.query("aimed and traced").drop_duplicates("ray")
    expected = np.array([way_over(houses, (x, y, height), end) for end in trace.points_on(rays, "position")])
    assert np.count_nonzero(expected > -1) > 20
    assert rays["path_difference"].fillna(-1).tolist() == pytest.approx(expected.clip(-1), abs=1e-4)


def test_large_coordinates_and_a_high_plateau_cost_no_precision():
    x, y = np.random.default_rng(5).uniform((-200, 10), (200, 220), (60, 2)).T
    east, north = 38_500_000, 3_400_000  # whole blocks, so that the rays are the same
    street, houses = village(4)
    near = level(make_scene(street, buildings=houses), x, y)
    street, houses = village(4, east, north)
    plateau = terrain(lambda x, y: 4500.0)
    plateau = type(plateau)(east - 1000, north - 1000, plateau.spacing, plateau.altitude)
    far = level(make_scene(street, buildings=houses, terrain=plateau), x + east, y + north)
    assert np.isfinite(near).sum() > 30
    assert far == pytest.approx(near, abs=0.002, nan_ok=True)


@pytest.mark.parametrize("corners", [8, 16, 24])
def test_no_ray_slips_through_a_corner(corners):
    """Each ray runs exactly through two corners of a round tower, where its chains of walls may meet."""
    angles = 2 * np.pi * np.arange(corners) / corners
    axes = np.column_stack([np.cos(angles), np.sin(angles)])
    tower = {"geometry": shapely.Polygon(10 * axes), "height": 60.0}
    for ux, uy in axes:
        spot = road(
            [(-40 * ux - 0.01 * uy, -40 * uy + 0.01 * ux), (-40 * ux + 0.01 * uy, -40 * uy - 0.01 * ux)]
        )
        method = {"source_lines": "centreline", "rays": 101}
        bare, screened = (make_scene(spot, buildings=own, method=method) for own in ([], [tower]))
        assert level(bare, 30 * ux, 30 * uy) - level(screened, 30 * ux, 30 * uy) == pytest.approx(
            25, abs=0.01
        )


@pytest.mark.parametrize("rule", ["diffraction", "housing"])
def test_the_workspace_grows_for_a_crowded_block(monkeypatch, rule):
    houses = [block(x, y, x + 8, y + 8, 6) for x in range(-100, 100, 20) for y in range(15, 100, 20)]
    scene = make_scene(buildings=houses, method={"buildings": rule})
    assert not inside_buildings(scene, 12, 70, 1.2).any()
    roomy = level(scene, 12, 70)
    monkeypatch.setattr(workspace, "USUAL_NEARBY", 2)
    assert level(scene, 12, 70) == roomy < level(make_scene(), 12, 70) - 1
