import errno
import io
import struct
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import rasterio
import shapely
from pyproj import CRS

from gisnoise._grid.grid import Window
from gisnoise._output import cog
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
    layer, path = layer_of(ring_road(600, 250)), tmp_path / "day.tif"
    write_levels(path, layer, None, {})
    room = path.stat().st_size - lacking

    class Small(io.FileIO):
        def write(self, content):
            if self.tell() == room:
                raise OSError(errno.ENOSPC, "No space left")
            return super().write(content[: room - self.tell()])

    monkeypatch.setattr(Path, "open", lambda path, mode: io.BufferedWriter(Small(path, mode)))
    with pytest.raises(OSError, match="No space left"):
        write_levels(path, layer, None, {})


@pytest.mark.parametrize("big", [False, True])
def test_blocks_follow_all_directories_in_the_order_of_a_cog(tmp_path, monkeypatch, big):
    if big:
        monkeypatch.setattr(cog, "_MAX_CLASSIC_BYTES", 1)
        monkeypatch.setattr(cog, "_BYTES_IN_MEMORY", 1)
    levels, path = (
        np.random.default_rng(0).uniform(-20, 90, (513, 1025)).astype(np.float32),
        tmp_path / "a.tif",
    )
    write_levels(path, layer_of(levels), CRS(4527), {"ODD": "odd"})
    content = path.read_bytes()
    assert content[:4] == (b"II+\0" if big else b"II*\0") and list(tmp_path.iterdir()) == [path]
    with rasterio.open(path) as raster:
        assert raster.tags(ns="IMAGE_STRUCTURE")["LAYOUT"] == "COG"
        np.testing.assert_array_equal(raster.read(1), levels)
        directories = [int(raster.get_tag_item("IFD_OFFSET", "TIFF", 1, level)) for level in (None, 0, 1)]
        blocks = [
            [
                int(raster.get_tag_item(f"BLOCK_{item}_{x}_{y}", "TIFF", 1, level))
                for item in ("OFFSET", "SIZE")
            ]
            for level, shape in ((1, (1, 2)), (0, (2, 3)), (None, (3, 5)))
            for y, x in np.ndindex(shape)
        ]
    assert directories == sorted(directories) and directories[0] == (200 if big else 192)
    position = blocks[0][0] - 4
    assert position > directories[-1]
    for start, size in blocks:
        assert struct.unpack_from("<I", content, position) == (size,) and start == position + 4
        position = start + size + 4
        assert content[position - 8 : position - 4] == content[position - 4 : position]
    assert position == len(content)


def test_a_crs_that_geotiff_cannot_express_is_kept(tmp_path):
    crs = CRS("+proj=eqearth +ellps=GRS80")
    write_levels(tmp_path / "day.tif", layer_of(np.full((4, 4), 60.0)), crs, {})
    with rasterio.open(tmp_path / "day.tif") as raster:
        assert CRS(raster.crs.to_wkt()) == crs and (raster.read(1) == 60).all()
