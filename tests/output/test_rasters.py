import os
from dataclasses import replace

import numpy as np
import pytest
import rasterio
import shapely
from pyproj import CRS

from gisnoise._grid.grid import Window
from gisnoise._output.rasters import ISOLINE, covered_pixels, write_levels, write_picture
from tests.output.layers import centres, layer_of, ring_road

EDGES = list(range(35, 85, 5))


def test_levels_are_a_cog_with_overviews_and_the_same_values(tmp_path):
    levels = ring_road(1100, 500).astype(np.float32)
    path = tmp_path / "昼 & 夜.tif"
    write_levels(path, layer_of(levels), CRS(4527), {"METHOD": "源强 <b>"})
    with rasterio.open(path) as raster:
        assert raster.tags(ns="IMAGE_STRUCTURE")["LAYOUT"] == "COG"
        assert (raster.dtypes, raster.units, raster.crs.to_epsg()) == (("float32",), ("dB(A)",), 4527)
        assert tuple(raster.bounds) == (39_444_000, 3_016_000, 39_455_000, 3_027_000)
        assert raster.tags()["METHOD"] == "源强 <b>"
        assert raster.overviews(1) == [2, 4]
        np.testing.assert_array_equal(raster.read(1, masked=True).filled(np.nan), levels)
    with rasterio.open(path, overview_level=1) as overview:
        np.testing.assert_array_equal(overview.read(1, masked=True).filled(np.nan), levels[::4, ::4])
    assert list(tmp_path.iterdir()) == [path]


def test_empty_parts_of_the_frame_take_no_room(tmp_path):
    small = layer_of(np.full((4, 4), 60.0))
    layer = replace(small, frame=Window(small.frame.row, small.frame.column, 4000, 4000))
    write_levels(tmp_path / "day.tif", layer, None, {})
    assert (tmp_path / "day.tif").stat().st_size < 30_000
    with rasterio.open(tmp_path / "day.tif") as raster:
        assert raster.get_tag_item("BLOCK_OFFSET_5_5", "TIFF", bidx=1) is None
        assert raster.read(1, masked=True).count() == 16


@pytest.mark.parametrize(("spacing", "steps"), [(10, 4), (5, 2)])
def test_the_picture_has_bands_isolines_and_their_colours(tmp_path, spacing, steps):
    levels = np.tile(52.05 + 0.02 * np.arange(300), (140, 1))  # 55 dB lies 148 cells from the western edge.
    buildings = np.zeros(levels.shape, bool)
    buildings[5, 5] = True
    layer = layer_of(levels, buildings, spacing=spacing)
    west, _, _, north = layer.frame.bounds(spacing)
    house = shapely.box(
        west + 5 * spacing, north - 6 * spacing, west + 6 * spacing + 2.5, north - 5 * spacing
    )
    write_picture(tmp_path / "day.tif", layer, EDGES, shapely.STRtree([house]), CRS(4527), {})
    with rasterio.open(tmp_path / "day.tif") as raster:
        pixels, colours = raster.read(1), raster.colormap(1)
        assert raster.res == (2.5, 2.5) and raster.tags()["VALUE_005"] == "50–55 dB(A)"
    expected = np.full(pixels.shape, 5)
    expected[:, 148 * steps], expected[:, 148 * steps + 1 :] = ISOLINE, 6
    expected[5 * steps : 6 * steps, 5 * steps : 6 * steps + 1] = 0
    np.testing.assert_array_equal(pixels, expected)
    assert colours[0][3] == 0 and len({colours[value] for value in (*range(1, 12), ISOLINE)}) == 12


def test_pixels_in_overlapping_footprints_and_round_courtyards():
    points = shapely.points(np.random.default_rng(0).uniform(-20, 220, (40, 2)))
    houses = shapely.difference(shapely.buffer(points, 22, quad_segs=2), shapely.buffer(points, 9))
    houses[::2] = shapely.reverse(houses[::2])
    expected = shapely.contains_xy(shapely.union_all(houses), *centres(Window(-80, 4, 72, 64), 2.5))
    found = covered_pixels(shapely.STRtree(houses), Window(-20, 1, 18, 16), 10, 4)
    np.testing.assert_array_equal(found, expected)


@pytest.mark.parametrize("lacking", [1, 5, 3000, 30_000])
def test_a_raster_whose_end_does_not_fit_on_the_disk_is_an_error(tmp_path, monkeypatch, lacking):
    layer, copy = layer_of(ring_road(600, 250)), rasterio.shutil.copy

    def cut_short(source, target, **options):
        copy(source, target, **options)
        if options["driver"] == "COG":
            os.truncate(target, target.stat().st_size - lacking)

    monkeypatch.setattr(rasterio.shutil, "copy", cut_short)
    with pytest.raises(OSError, match="could not be written"):
        write_levels(tmp_path / "day.tif", layer, None, {})
