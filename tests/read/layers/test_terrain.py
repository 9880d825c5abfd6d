import numpy as np
import pyproj
import pytest
import rasterio
import shapely
from rasterio.transform import Affine

from gisnoise._read import limits
from tests.read.layers.base import CRS, ORIGIN, at, frame, line, point

X, Y = (axis.ravel() for axis in np.meshgrid(np.arange(0.0, 1000, 7), np.arange(-200.0, 200, 7)))


def slope(x, y):
    return 100 + 0.03 * x + 0.05 * y


def hill(x, y):
    return 100 + 40 * np.exp(-((x - 500) ** 2 + y**2) / 200**2)


def write_raster(path, ground, crs=CRS, cell=30.0, bounds=(-900, -900, 1920, 900), driver="GTiff", **profile):
    forth = pyproj.Transformer.from_crs(CRS, crs or CRS, always_xy=True)
    west, south, east, north = forth.transform_bounds(*(np.tile(ORIGIN, 2) + bounds))
    u, v = np.meshgrid(np.arange(west + cell / 2, east, cell), np.arange(north - cell / 2, south, -cell))
    x, y = forth.transform(u, v, direction="INVERSE")
    values = np.broadcast_to(ground(x - ORIGIN[0], y - ORIGIN[1]), u.shape).astype("float32")
    transform = Affine(cell, 0, west, 0, -cell, north)
    with rasterio.open(path, "w", driver, *u.shape[::-1], 1, crs, transform, "float32", **profile) as file:
        file.write(values, 1)
    return {"file": path}


def error(reading, ground, x=X, y=Y):
    return np.abs(reading.site.terrain.at(x + ORIGIN[0], y + ORIGIN[1]) - ground(x, y)).max()


@pytest.mark.slow
@pytest.mark.parametrize(
    ("crs", "cell"), [(CRS, 30), (None, 30), ("EPSG:4326", 1 / 3600), ("EPSG:3857", 35), ("EPSG:32649", 30)]
)
def test_a_raster_in_any_crs_gives_no_stripes_or_steps(read, tmp_path, crs, cell):
    assert error(read(terrain=write_raster(tmp_path / "a.tif", slope, crs, cell)), slope) < 0.01
    # Linear interpolation over 30 m misses this hill's top by 2 × 30² / 8 × 0.002 = 0.45 m.
    assert error(read(terrain=write_raster(tmp_path / "b.tif", hill, crs, cell)), hill) < 0.5


def test_a_raster_in_the_working_crs_keeps_its_own_values(read, tmp_path):
    terrain = read(
        terrain=write_raster(tmp_path / "a.asc", lambda x, y: 50 * (abs(y - 75) < 1), driver="AAIGrid")
    ).site.terrain
    assert (terrain.spacing, set(np.unique(terrain.altitude.round(6)))) == (30, {0, 50})


def test_flat_terrain_at_any_altitude_changes_nothing(read, base, tmp_path):
    reading = read(terrain=write_raster(tmp_path / "a.tif", lambda x, y: 950, "EPSG:4326", 1 / 3600))
    assert reading.levels == base
    assert not reading.warnings


@pytest.mark.parametrize(
    ("mark", "declared", "stated"),
    [(-1, -1, {}), (np.nan, None, {}), (-32768, None, {}), (0, None, {"nodata": 0})],
)
def test_holes_are_filled_and_reported(read, tmp_path, mark, declared, stated):
    def holed(x, y):
        return np.where((abs(x - 300) < 60) & (abs(y) < 60), mark, slope(x, y))

    reading = read(terrain=write_raster(tmp_path / "a.tif", holed, nodata=declared) | stated)
    assert "1 hole without altitudes, 14,400 m²" in reading.warnings
    assert error(reading, slope) < 0.5


def test_undeclared_zeros_are_warned_of(read, tmp_path):
    assert (
        "nodata = 0" in read(terrain=write_raster(tmp_path / "a.tif", lambda x, y: 300 * (y < 150))).warnings
    )


def test_missing_cover_is_reported_and_none_is_refused(read, refused, tmp_path):
    half = write_raster(tmp_path / "a.tif", slope, cell=10, bounds=(500, -900, 1900, 900))
    assert (
        "does not cover about 50%"
        in read(terrain=half, grid={"bounds": np.tile(ORIGIN, 2) + np.array([0, -99, 1000, 99])}).warnings
    )
    assert "does not overlap the site" in refused(
        terrain=write_raster(tmp_path / "b.tif", slope, bounds=(5000, 0, 6000, 900))
    )


@pytest.mark.parametrize(("crs", "cell"), [(CRS, 30), ("EPSG:4326", 1 / 3600)])
def test_tiles_join_without_a_seam(read, tmp_path, crs, cell):
    with rasterio.open(write_raster(tmp_path / "whole.tif", slope, crs, cell)["file"]) as whole:
        values, profile = whole.read(1), whole.profile
    for name, first, last in (("a.tif", 0, 45), ("b.tif", 45, values.shape[1])):
        changes = {
            "width": last - first,
            "transform": Affine(cell, 0, whole.bounds.left + first * cell, 0, -cell, whole.bounds.top),
        }
        with rasterio.open(tmp_path / name, "w", **profile | changes) as tile:
            tile.write(values[:, first:last], 1)
    reading = read(terrain={"file": ["a.tif", "b.tif"]})
    assert error(reading, slope) < 0.5
    assert not reading.warnings


def test_smoothing_levels_the_bumps_of_a_coarse_model_but_keeps_its_slope(read, tmp_path):
    bumpy = write_raster(tmp_path / "a.tif", lambda x, y: slope(x, y) + 3 * np.sin(np.pi * x / 60))
    assert error(read(terrain=bumpy), slope) > 2
    assert error(read(terrain=bumpy | {"smoothing": 60}), slope) < 0.05


def test_a_large_terrain_is_thinned(read, tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "MAX_TERRAIN_NODES", 20_000)
    reading = read(terrain=write_raster(tmp_path / "a.tif", slope, cell=5, nodata=-1))
    assert reading.site.terrain.altitude.size <= 20_000
    assert error(reading, slope) < 0.02
    assert "resampled from 5 m to 20 m" in reading.warnings


@pytest.mark.parametrize("form", ["z", "高程", "ELEV", "csv"])
def test_height_points(read, tmp_path, form):
    x, y = np.random.default_rng(1).uniform((-500, -500), (1500, 500), (400, 2)).T
    z = slope(x, y)
    if form == "z":
        terrain = frame([point(*xyz) for xyz in zip(x, y, z, strict=True)]).to_crs(4326)
    elif form == "csv":
        np.savetxt(
            tmp_path / "a.csv",
            np.c_[x + ORIGIN[0], y + ORIGIN[1], z],
            "%.3f",
            ",",
            header="x,y,z",
            comments="",
        )
        terrain = {"file": "a.csv"}
    else:
        terrain = frame([point(*xy, 0) for xy in zip(x, y, strict=True)], **{form: z})
    assert error(read(terrain=terrain), slope) < 0.01


def cone(x, y):
    return 150 - 0.1 * np.hypot(x - 500, y)


RINGS = [at(shapely.Point(500, 0).buffer(radius, quad_segs=64).boundary) for radius in range(50, 900, 50)]


def test_contours_with_a_height_point_on_the_summit(read):
    levels = list(range(145, 60, -5))
    slopes = np.hypot(X - 500, Y) > 50
    alone = read(terrain=frame(RINGS, altitude=levels))
    assert error(alone, cone, X[slopes], Y[slopes]) < 0.3
    assert alone.site.terrain.altitude.max() == 145
    assert error(read(terrain=frame([*RINGS, point(500, 0)], altitude=[*levels, 150])), cone) < 0.5


def test_contours_leave_no_terraces_on_a_spur(read):
    # Triangles would be flat in the tip of each V.
    spur = [
        line((tip - 1200, -300, tip / 20), (tip, 0, tip / 20), (tip - 1200, 300, tip / 20))
        for tip in range(-400, 2500, 100)
    ]
    x = np.arange(0.0, 1000, 25)
    crest = read(terrain=frame(spur)).site.terrain.at(x + ORIGIN[0], 0 * x + ORIGIN[1])
    assert np.diff(crest).min() > 0.2
    assert np.abs(crest - x / 20).max() < 2.5


def test_the_floor_of_a_valley_that_is_open_at_its_end_does_not_rise(read):
    def bank(reach, half_width, z):
        return line(
            (reach, half_width, z),
            (-200 - half_width, half_width, z),
            (-200 - half_width, -half_width, z),
            (reach, -half_width, z),
        )

    reading = read(terrain=frame([bank(1200, 150, 10), bank(1500, 200, 20), bank(1500, 250, 30)]))
    floor = (np.abs(Y) < 140) & (X < 900)
    assert error(reading, lambda x, y: 10, X[floor], Y[floor]) < 0.01


def test_heights_that_are_missing_or_span_no_ground(read, refused):
    corners = [point(x, y) for x in (-300, 1300) for y in (-300, 400)]
    assert "has no column `altitude`" in refused(terrain=frame(corners))
    assert "do not define a surface" in refused(terrain=frame(corners[:2], altitude=5))
    reading = read(terrain=frame([*corners, point(5, 5), point(9, 9)], altitude=[300] * 4 + [0, None]))
    assert error(reading, lambda x, y: 300) < 0.001
    assert "altitude 0" in reading.warnings


def test_z_that_does_not_fit_the_terrain_is_warned_of(read, tmp_path):
    roads = (frame([line((0, 0, 0.05), (1000, 0, 0.05))]), {"z": "altitude"})
    assert (
        "above or below the terrain"
        in read(roads=roads, terrain=write_raster(tmp_path / "a.tif", slope)).warnings
    )
