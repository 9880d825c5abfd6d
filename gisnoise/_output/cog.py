"""Sparse Cloud Optimized GeoTIFFs, written block by block with their overviews."""

import tempfile
from collections.abc import Callable, Mapping
from contextlib import ExitStack
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import numpy as np
import rasterio
import rasterio.shutil
from numpy.typing import NDArray
from pyproj import CRS
from rasterio._err import CPLE_BaseError
from rasterio.errors import RasterioError
from rasterio.transform import Affine
from rasterio.windows import Window

from gisnoise._common.i18n import Message

BLOCK = 512
_CACHE_BYTES = 32 << 20

Block = NDArray[Any]
Colour = tuple[int, int, int, int]


@dataclass(frozen=True)
class RasterLayout:
    """The size, position and metadata of a one-band raster."""

    height: int
    width: int
    transform: Affine
    crs: CRS | None
    dtype: str
    nodata: float
    description: str
    unit: str = ""
    tags: Mapping[str, str] = field(default_factory=dict)
    colours: Mapping[int, Colour] | None = None


def limit_gdal_cache() -> rasterio.Env:
    """Limit GDAL's block cache, which would otherwise fill a twentieth of the machine's memory."""
    return rasterio.Env(GDAL_CACHEMAX=_CACHE_BYTES)


def write_cog(
    path: Path, layout: RasterLayout, blocks: set[tuple[int, int]], draw: Callable[[int, int], Block | None]
) -> None:
    """Write the `blocks` (row, column) of `BLOCK` pixels a side, as `draw` gives them; the rest is nodata.

    GDAL would build the overviews from every pixel of the frame, which for a corridor is nearly all empty.
    Here each is made from the blocks that exist, by taking every other pixel.
    """
    depth = ((max(layout.height, layout.width) - 1) // BLOCK).bit_length()
    try:
        with tempfile.TemporaryDirectory(dir=path.parent) as name, limit_gdal_cache():
            # Plain names, since the overviews are found through XML.
            parts = [Path(name) / f"{level}.tif" for level in range(depth + 1)]
            written = _write_pyramid(parts, layout, blocks, draw)
            size = sum(map(len, written)) * BLOCK**2 * np.dtype(layout.dtype).itemsize
            rasterio.shutil.copy(
                _join_pyramid(parts),
                path,
                driver="COG",
                blocksize=BLOCK,
                compress="DEFLATE",
                level=1,
                predictor="NO" if layout.colours else "YES",
                sparse_ok="TRUE",
                bigtiff="YES" if size > 2e9 else "NO",
                overviews="FORCE_USE_EXISTING" if depth else "NONE",
            )
        _check_written(path, written)
    except (RasterioError, CPLE_BaseError) as error:
        raise OSError(f"{path.name}: {error.__cause__ or error}") from error


def _write_pyramid(
    parts: list[Path],
    layout: RasterLayout,
    blocks: set[tuple[int, int]],
    draw: Callable[[int, int], Block | None],
) -> list[list[tuple[int, int]]]:
    """Write the raster and its overviews, and return the blocks of each that hold any value."""
    wanted = [{(row >> level, column >> level) for row, column in blocks} for level in range(len(parts))]
    written: list[list[tuple[int, int]]] = [[] for _ in parts]

    def write(level: int, row: int, column: int) -> Block | None:
        if (row, column) not in wanted[level]:
            return None
        block = draw(row, column) if level == 0 else merge(level, row, column)
        if block is not None:
            raster = rasters[level]
            rows, columns = min(BLOCK, raster.height - row * BLOCK), min(BLOCK, raster.width - column * BLOCK)
            raster.write(
                block[None, :rows, :columns], window=Window(column * BLOCK, row * BLOCK, columns, rows)
            )
            if (block[:rows, :columns] != layout.nodata).any():
                written[level].append((row, column))
        return block

    def merge(level: int, row: int, column: int) -> Block | None:
        block, half = None, BLOCK // 2
        for down, right in np.ndindex(2, 2):
            if (child := write(level - 1, 2 * row + down, 2 * column + right)) is not None:
                block = np.full((BLOCK, BLOCK), layout.nodata, layout.dtype) if block is None else block
                block[down * half :, right * half :][:half, :half] = child[::2, ::2]
        return block

    with ExitStack() as stack:
        rasters = [stack.enter_context(_create(part, layout, level)) for level, part in enumerate(parts)]
        write(len(parts) - 1, 0, 0)
    return written


def _check_written(path: Path, levels: list[list[tuple[int, int]]]) -> None:
    """Raise `OSError` if a block is missing.

    GDAL does not report a write that fails on closing, and in a sparse file a lost block reads as nodata.
    """
    length = path.stat().st_size
    with rasterio.open(path) as raster:
        for level, blocks in enumerate(levels):
            for row, column in blocks:
                start, size = (
                    raster.get_tag_item(
                        f"BLOCK_{item}_{column}_{row}", "TIFF", 1, level - 1 if level else None
                    )
                    for item in ("OFFSET", "SIZE")
                )
                # Each block is followed by a copy of its last four bytes.
                if not start or not size or int(start) + int(size) + 4 > length:
                    raise OSError(
                        Message("{name}: a part of the raster could not be written", name=path.name)
                    )


def _create(path: Path, layout: RasterLayout, level: int) -> Any:
    # Written out, since affine 2 multiplies only with `*`, of which affine 3 warns.
    (a, b, x, d, e, y), scale = tuple(layout.transform)[:6], 1 << level
    raster = rasterio.open(
        path,
        "w",
        driver="GTiff",
        height=-(-layout.height >> level),
        width=-(-layout.width >> level),
        count=1,
        dtype=layout.dtype,
        nodata=layout.nodata,
        crs=None if layout.crs is None else layout.crs.to_wkt(),
        transform=Affine(a * scale, b * scale, x, d * scale, e * scale, y),
        tiled=True,
        blockxsize=BLOCK,
        blockysize=BLOCK,
        sparse_ok=True,
        compress="ZSTD",
        zstd_level=1,
        bigtiff="YES",
    )
    if layout.colours:
        raster.write_colormap(1, layout.colours)
    raster.update_tags(**layout.tags)
    raster.set_band_description(1, layout.description)
    raster.set_band_unit(1, layout.unit)
    return raster


def _join_pyramid(parts: list[Path]) -> Path:
    """Return a virtual raster of the first part that has the others as its overviews."""
    if len(parts) == 1:
        return parts[0]
    path = parts[0].with_suffix(".vrt")
    rasterio.shutil.copy(parts[0], path, driver="VRT")
    tree = ElementTree.parse(path)
    (band,) = tree.findall("VRTRasterBand")
    for part in parts[1:]:
        overview = ElementTree.SubElement(band, "Overview")
        ElementTree.SubElement(overview, "SourceFilename", relativeToVRT="1").text = part.name
        ElementTree.SubElement(overview, "SourceBand").text = "1"
    tree.write(path, encoding="utf-8")
    return path
