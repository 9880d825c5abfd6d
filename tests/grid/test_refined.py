"""The refined field, against levels computed at points and against formulas."""

import numpy as np
import pytest
import rasterio
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st
from shapely import affinity

import gisnoise
from gisnoise._grid.refined.mesh import CELL, QUANTUM, SIDE, Mesh, Triangulation, edge_ends
from gisnoise._grid.refined.tracing import Tracer
from gisnoise._output.rasters import ISOLINE
from tests.mapping.scenes import X, Y, box, frame, line, receivers, road

EDGES = list(range(35, 85, 5))
# Blocks of 10 m cells meet at x = 480 and y = 320, so the village lies on four of them.
CENTRE = (480, 320)


def turned(shape, degrees=17):
    return affinity.translate(affinity.rotate(shape, degrees, origin=(0, 0)), *CENTRE)


HOUSES = [turned(shapely.box(x, y, x + 17, y + 9)) for x in range(-80, 80, 27) for y in (-4, 24, 52)]
WALL = turned(line((-100, -28), (10, -28)))
VILLAGE = {
    "roads": road(turned(line((-600, -40), (600, -40)))),
    "buildings": frame(HOUSES, height=[7] * len(HOUSES)),
    "barriers": frame([WALL], height=[4]),
}
AREA = box(350, 220, 610, 430)


@pytest.fixture(scope="module")
def village():
    return gisnoise.map_noise(**VILLAGE, grid={"bounds": AREA})


def outside_their_band(result, points):
    """How far the level computed at each point lies outside the band that is drawn there."""
    levels = gisnoise.point_levels(**VILLAGE, receivers=receivers(*points))["contribution"].to_numpy()
    bands = result.bands()
    band, point = shapely.STRtree(shapely.points(np.add(points, [X, Y]))).query(bands.geometry, "contains")
    assert sorted(point) == list(range(len(points)))
    return np.abs(levels[point] - levels[point].clip(*bands[["low", "high"]].to_numpy()[band].T))


def points_near(shape, nearest, farthest):
    points = shapely.points(np.random.default_rng(3).uniform((350, 220), (610, 430), (20_000, 2)))
    distance = shapely.distance(shape, points)
    clear = shapely.distance(shapely.union_all(HOUSES), points) > 0.5
    return shapely.get_coordinates(points[(distance > nearest) & (distance < farthest) & clear])


@pytest.mark.parametrize(
    "where", [(shapely.union_all(HOUSES), 1, 3), (WALL, 0, 15)], ids=["façades", "barrier"]
)
def test_bands_hold_the_levels_beside_walls(village, where):
    errors = outside_their_band(village, points_near(*where))
    assert len(errors) > 500
    assert (errors > 1).mean() <= 0.005 and (errors > 3).mean() <= 0.001


def test_the_record_measures_the_error_with_and_without_refinement(village):
    plain = gisnoise.map_noise(**VILLAGE, grid={"bounds": AREA, "refine": False})
    np.testing.assert_array_equal(plain.levels(), village.levels())
    assert plain.record["grid"]["extra_receivers"] == 0 < village.record["grid"]["extra_receivers"]
    share = 100 * (outside_their_band(plain, points_near(WALL, 0, 999)[:2000]) > 1).mean()
    measured, refined = (each.record["grid"]["error"] for each in (plain, village))
    assert share > 1 and measured["percent_over_1_db"] == pytest.approx(share, abs=2)
    assert refined["points"] == 500 and refined["percent_over_1_db"] <= 0.5


def test_bands_fill_the_map_without_seams_and_hold_each_cell(village):
    bands, levels = village.bands(), village.levels()
    assert bands.is_valid.all() and shapely.coverage_is_valid(bands.geometry.to_numpy())
    assert bands.area.sum() == pytest.approx(260 * 210, abs=1e-3)
    assert all(len(shapely.get_parts(own.union_all())) == len(own) for _, own in bands.groupby("low"))
    rows, columns = np.nonzero(~np.isnan(levels))
    cells = shapely.points(*rasterio.transform.xy(village.transform, rows, columns))
    band, cell = shapely.STRtree(cells).query(bands.geometry, "contains")
    assert (bands["low"].to_numpy()[band] == levels[rows, columns][cell] // 5 * 5).all()
    isolines = village.isolines()
    assert isolines[~isolines.is_closed].boundary.within(shapely.box(*AREA).boundary).all()


def test_the_last_band_reaches_up_to_a_ridge_between_the_cells():
    street = road(line((-2000, 0), (2000, 0)))  # 50 m from the nearest cells
    settings = {"grid": {"spacing": 100, "bounds": box(0, -200, 300, 200)}, "sheets": {"range": [40, 55]}}
    result = gisnoise.map_noise(roads=street, **settings)
    on_the_road = gisnoise.point_levels(roads=street, receivers=receivers((150, 0)))["contribution"].max()
    assert np.nanmax(result.levels()) + 5 < on_the_road < result.bands()["high"].max()


def test_the_picture_shows_the_bands(village):
    with rasterio.open(village.folder / "isolines/day.tif") as raster:
        pixels = raster.read(1)
        rows, columns = np.nonzero((pixels != 0) & (pixels != ISOLINE))
        centres = shapely.points(*raster.xy(rows, columns))
    bands = village.bands()
    band, pixel = shapely.STRtree(centres).query(bands.geometry, "contains")
    assert len(pixel) == len(centres) > pixels.size / 2
    assert (pixels[rows, columns][pixel] == (bands["low"].to_numpy()[band] - 25) / 5).all()


def test_other_isolines_are_traced_from_the_tiles_that_are_kept(tmp_path):
    def mapped(output, lowest):
        options = {"grid": {"bounds": box(400, 260, 560, 380)}, "sheets": {"range": [lowest, 75]}}
        return gisnoise.map_noise(None, tmp_path / output, draw_sheets=False, **VILLAGE, **options)

    mapped("out", 35)
    again = mapped("out", 60)
    assert again.record["grid"]["tiles_reused"] == 4 and again.isolines()["level"].min() == 60
    assert again.bands().to_wkb().equals(mapped("fresh", 60).bands().to_wkb())


@pytest.mark.parametrize(
    ("degrees", "flow", "height"),
    [(2, 300, 1.2), (7, 1200, 1.2), (31, 700, 1.2), (45, 2500, 1.2), (66, 900, 4), (86, 1700, 1.2)],
)
@pytest.mark.parametrize("ground", ["soft", "hard"])
def test_isolines_along_a_straight_road_do_not_ripple_even_between_blocks(degrees, flow, height, ground):
    straight = road(turned(line((-30_000, 0), (30_000, 0)), degrees), small=flow, medium=0, large=flow / 5)
    area = box(330, 170, 630, 470)
    result = gisnoise.map_noise(
        roads=straight, method={"ground": ground}, grid={"bounds": area, "height": height}
    )
    borders = shapely.box(*box(*CENTRE, 999, 999)).boundary | shapely.box(*box(0, 0, *CENTRE)).boundary
    assert result.isolines().crosses(borders).sum() >= 4
    assert result.isolines().boundary.within(shapely.box(*area).boundary).all()
    for isoline in result.isolines().geometry:
        assert np.ptp(shapely.distance(shapely.points(isoline.coords), straight.geometry[0])) <= 0.3


@pytest.mark.parametrize("radius", [200, 800])
def test_isolines_follow_a_bend(radius):
    circle = shapely.Point(0, radius).buffer(radius, quad_segs=100).exterior
    bend = road(turned(shapely.LineString(circle.coords)), small=500, medium=0, large=100)
    isolines = gisnoise.map_noise(roads=bend, grid={"bounds": box(400, 240, 560, 400)}).isolines()
    near = isolines.geometry[isolines.distance(bend.geometry[0]) < 40]
    assert len(near) >= 4
    for isoline in near.segmentize(2):
        assert np.ptp(shapely.distance(shapely.points(isoline.coords), bend.geometry[0])) <= 0.3


@pytest.mark.parametrize("degrees", [4, 23])
def test_the_70_db_isoline_keeps_its_place_in_a_street_canyon(degrees):
    street = road(turned(line((-3000, 0), (3000, 0)), degrees), small=600, medium=0, large=50, speed=60)
    blocks = [turned(shapely.box(-400, y, 400, y + 12), degrees) for y in (-27, 15)]
    layers = {"roads": street, "buildings": frame(blocks, height=[15, 15]), "method": {"ground": "hard"}}
    across = np.arange(0, 15, 0.05)
    points = shapely.get_coordinates([turned(shapely.Point(0, y), degrees) for y in across])
    levels = gisnoise.point_levels(**layers, receivers=receivers(*points))["contribution"].to_numpy()
    assert levels[0] > 70 > levels[-1]
    isolines = gisnoise.map_noise(**layers, grid={"bounds": box(340, 240, 470, 400)}).isolines()
    vertices = shapely.points(shapely.get_coordinates(isolines.geometry[isolines["level"] == 70]))
    distance = shapely.distance(vertices, street.geometry[0])
    assert len(distance) > 4 and distance == pytest.approx(across[levels >= 70].max(), abs=0.5)


@settings(max_examples=25)
@given(st.integers(0, 10_000), st.sampled_from([0, 6]))
def test_any_mesh_is_a_triangulation_whose_bands_cover_it(seed, decimals):
    random, net = np.random.default_rng(seed), Triangulation()
    # On a coarse lattice, so that many nodes lie on one line or one circle.
    segments = random.integers(0, 17, (3, 2, 2)) * 8 * CELL
    net.constrain(segments)
    # Off the lattice of the nodes below, each with its own grain.
    stretched = np.unique(random.integers(1, SIDE // QUANTUM, (30, 2)), axis=0) * QUANTUM + 1
    net.insert(stretched, random.uniform(-0.7, 0.7, stretched.shape))
    net.include(
        np.vstack(
            [
                random.integers(0, 17, (60, 2)) * 8 * CELL,
                random.integers(0, SIDE, (40, 2)) // QUANTUM * QUANTUM,
            ]
        )
    )
    levels = random.uniform(42, 68, (len(net.nodes), 1)).round(decimals).astype(np.float32)
    levels[random.random(len(levels)) < 0.1] = np.nan
    mesh = Mesh((-2400, 30_800), 10.0, net.nodes, net.origin, net.twin, net.kind, levels)
    for each in (mesh.unstretched(), mesh):
        inner = np.flatnonzero(each.twin >= 0)
        assert (each.origin[each.twin[inner]] == edge_ends(each.origin)[inner]).all()
        triangles = shapely.polygons(each.nodes[each.origin].reshape(-1, 3, 2) / CELL)
        assert shapely.is_ccw(shapely.get_exterior_ring(triangles)).all()
        assert shapely.area(triangles).sum() == pytest.approx(128**2)

    bands = Tracer(mesh).trace(0, EDGES).bands
    shapes = np.concatenate(list(bands.values()))
    drawn = ~np.isnan(levels[net.origin]).reshape(-1, 3).any(axis=1)
    assert shapely.is_valid(shapes).all()
    assert shapely.union_all(shapes).area == pytest.approx(shapely.area(shapes).sum(), abs=1e-6)
    assert shapely.area(shapes).sum() == pytest.approx(100 * shapely.area(triangles[drawn]).sum(), abs=0.01)
    for node in np.unique(net.origin.reshape(-1, 3)[drawn]):
        own = bands[np.searchsorted(EDGES, levels[node, 0], side="right")]
        assert shapely.dwithin(own, shapely.Point(mesh.place(net.nodes[node] / CELL)), 1e-6).any()
