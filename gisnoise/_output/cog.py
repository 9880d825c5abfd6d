"""Sparse Cloud Optimized GeoTIFFs, written block by block with their overviews.

GDAL's own COG driver visits every pixel of the frame, which for a corridor is nearly all empty. So GDAL only
encodes the metadata here, and each block that has values is compressed once and copied to its place.
The format is that of TIFF 6.0 and BigTIFF, in the order of https://gdal.org/drivers/raster/cog.html.
"""

import struct
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from tempfile import SpooledTemporaryFile
from typing import Any, NamedTuple

import numpy as np
import rasterio.shutil
from numpy.typing import NDArray
from pyproj import CRS
from rasterio._err import CPLE_BaseError
from rasterio.errors import RasterioError
from rasterio.io import MemoryFile
from rasterio.transform import Affine
from zlib_ng import zlib_ng

_MAX_OVERVIEW = 512  # Overviews are added until one has no longer side [pixels].
_BYTES_IN_MEMORY = 16 << 20  # More compressed blocks than these wait on the disk.
_MAX_CLASSIC_BYTES = 2_000_000_000  # A larger file is a BigTIFF, which fewer programs read.

_RULES = (
    b"LAYOUT=IFDS_BEFORE_DATA\nBLOCK_ORDER=ROW_MAJOR\nBLOCK_LEADER=SIZE_AS_UINT4\n"
    b"BLOCK_TRAILER=LAST_4_BYTES_REPEATED\nKNOWN_INCOMPATIBLE_EDITION=NO\n "
)
_GHOST_AREA = b"GDAL_STRUCTURAL_METADATA_SIZE=%06d bytes\n%s\0" % (len(_RULES), _RULES)
_SUBFILE_TYPE, _WIDTH, _HEIGHT, _BLOCK_OFFSETS, _BLOCK_SIZES = 254, 256, 257, 324, 325
_GEOTIFF_AND_METADATA = {33550, 33922, 34264, 34735, 34736, 34737, 42112}  # Overviews do not repeat these.
_TEXT, _SHORT, _LONG, _DOUBLE, _LONG8 = 2, 3, 4, 12, 16
_TYPES = {_TEXT: "u1", _SHORT: "<u2", _LONG: "<u4", _DOUBLE: "<f8", _LONG8: "<u8"}

Block = NDArray[Any]
Colour = tuple[int, int, int, int]
_Place = tuple[int, int, int]
"""A block's level, which is 0 at full resolution, and its row and column."""


@dataclass(frozen=True)
class RasterLayout:
    """The size, position and metadata of a one-band raster, and the side of its blocks [pixels]."""

    height: int
    width: int
    transform: Affine
    block: int
    crs: CRS | None
    dtype: str
    nodata: float
    description: str
    unit: str = ""
    tags: Mapping[str, str] = field(default_factory=dict)
    colours: Mapping[int, Colour] | None = None


class _Tag(NamedTuple):
    """An entry of a TIFF directory: one of the `_TYPES`, and its values."""

    kind: int
    values: Any


def write_cog(
    path: Path, layout: RasterLayout, blocks: set[tuple[int, int]], draw: Callable[[int, int], Block | None]
) -> None:
    """Write the `blocks` (row, column), as `draw` gives them; the rest is nodata."""
    depth = ((max(layout.height, layout.width) - 1) // _MAX_OVERVIEW).bit_length()
    with SpooledTemporaryFile(_BYTES_IN_MEMORY, dir=str(path.parent)) as spool:
        starts, sizes = {}, {}
        for place, block in _pyramid(layout, depth, blocks, draw):
            starts[place], sizes[place] = spool.tell(), spool.write(_compress(block))
        # The smallest overview comes first.
        sizes = {place: sizes[place] for place in sorted(sizes, key=lambda place: (-place[0], place))}
        head = _head(layout, _metadata(path, layout), depth, sizes)
        with path.open("wb") as file:
            file.write(head)
            for place, size in sizes.items():
                spool.seek(starts[place])
                content = spool.read(size)
                file.writelines([struct.pack("<I", size), content, content[-4:]])


def _pyramid(
    layout: RasterLayout, depth: int, blocks: set[tuple[int, int]], draw: Callable[[int, int], Block | None]
) -> Iterator[tuple[_Place, Block]]:
    """Yield the blocks that hold any value. Each overview takes every other pixel of the level below."""
    wanted = {(level, row >> level, column >> level) for row, column in blocks for level in range(depth + 1)}
    side, half = layout.block, layout.block // 2

    def visit(level: int, row: int, column: int, quarter: Block) -> Iterator[tuple[_Place, Block]]:
        if (level, row, column) not in wanted:
            return
        if level == 0:
            block = draw(row, column)
        else:
            block = np.full((side, side), layout.nodata, layout.dtype)
            for down, right in np.ndindex(2, 2):
                own = block[down * half :, right * half :][:half, :half]
                yield from visit(level - 1, 2 * row + down, 2 * column + right, own)
        if block is not None and (block != block.dtype.type(layout.nodata)).any():
            quarter[:] = block[::2, ::2]
            yield (level, row, column), block

    for place in wanted:
        if place[0] == depth:
            yield from visit(*place, np.empty((half, half), layout.dtype))


def _compress(block: Block) -> bytes:
    """Deflate a block. Floats first pass the predictor of Adobe's TIFF Technical Note 3."""
    if block.dtype == np.float32:
        # Each row lists the highest byte of every pixel, then the next, and keeps only their differences.
        bits, planes = block.view(np.uint32), np.empty((len(block), 4, len(block)), np.uint8)
        for plane in range(4):
            np.right_shift(bits, 24 - 8 * plane, out=planes[:, plane], casting="unsafe")
        rows = planes.reshape(len(block), -1)
        block = np.empty_like(rows)
        block[:, 0] = rows[:, 0]
        np.subtract(rows[:, 1:], rows[:, :-1], out=block[:, 1:])
    # ISA-L is faster still, but its output varies with the address of its memory.
    return zlib_ng.compress(block.data, 2)


def _head(layout: RasterLayout, main: dict[int, _Tag], depth: int, sizes: Mapping[_Place, int]) -> bytes:
    """Return all that precedes the blocks, which have these `sizes` [bytes] and follow in this order."""
    big = sum(sizes.values()) > _MAX_CLASSIC_BYTES
    overview = {code: tag for code, tag in main.items() if code not in _GEOTIFF_AND_METADATA}
    overview[_SUBFILE_TYPE] = _Tag(_LONG, [1])
    directories = []
    for level in range(depth + 1):
        height, width = -(-layout.height >> level), -(-layout.width >> level)
        shape = -(-height // layout.block), -(-width // layout.block)
        own = {
            _HEIGHT: _Tag(_LONG, [height]),
            _WIDTH: _Tag(_LONG, [width]),
            _BLOCK_OFFSETS: _Tag(_LONG8 if big else _LONG, np.zeros(shape, np.int64)),
            _BLOCK_SIZES: _Tag(_LONG, np.zeros(shape, np.int64)),
        }
        directories.append((overview if level else main) | own)
    position = len(_encode(directories, big))
    for (level, row, column), size in sizes.items():
        # Four bytes lead each block, and four trail it.
        directories[level][_BLOCK_OFFSETS].values[row, column] = position + 4
        directories[level][_BLOCK_SIZES].values[row, column] = size
        position += size + 8
    return _encode(directories, big)


def _metadata(path: Path, layout: RasterLayout) -> dict[int, _Tag]:
    """Return the tags that GDAL gives to such a raster of one pixel."""
    with MemoryFile() as file:
        with file.open(
            driver="GTiff",
            height=1,
            width=1,
            count=1,
            dtype=layout.dtype,
            nodata=layout.nodata,
            crs=None if layout.crs is None else layout.crs.to_wkt(),
            transform=layout.transform,
            tiled=True,
            blockxsize=layout.block,
            blockysize=layout.block,
            sparse_ok=True,
            compress="DEFLATE",
            predictor=3 if layout.dtype == "float32" else 1,
            endianness="LITTLE",
        ) as raster:
            if layout.colours:
                raster.write_colormap(1, layout.colours)
            raster.update_tags(**layout.tags)
            raster.set_band_description(1, layout.description)
            raster.set_band_unit(1, layout.unit)
        content = file.read()
        try:
            with file.open() as raster:
                if len(raster.files) > 1:  # A CRS that GeoTIFF cannot express goes into a file beside it.
                    rasterio.shutil.copyfiles(file.name, path)
        except (RasterioError, CPLE_BaseError) as error:
            raise OSError(f"{path.name}: {error}") from error
    (directory,) = struct.unpack_from("<I", content, 4)
    (entries,) = struct.unpack_from("<H", content, directory)
    tags = {}
    for entry in range(directory + 2, directory + 2 + 12 * entries, 12):
        code, kind, count, offset = struct.unpack_from("<HHII", content, entry)
        inline = count * np.dtype(_TYPES[kind]).itemsize <= 4
        tags[code] = _Tag(kind, np.frombuffer(content, _TYPES[kind], count, entry + 8 if inline else offset))
    return tags


def _encode(directories: list[dict[int, _Tag]], big: bool) -> bytes:
    """Return the header, the directories, and then the values that do not fit in their entries."""
    signature, counter, word = (b"II+\0\x08\0\0\0", "<Q", "Q") if big else (b"II*\0", "<H", "I")
    width = struct.calcsize(word)
    entry, link = struct.Struct(f"<HH{word}{width}s"), struct.Struct(f"<{word}")
    head = bytearray(signature + link.pack(len(signature) + width + len(_GHOST_AREA)) + _GHOST_AREA)
    end = len(head) + sum(struct.calcsize(counter) + len(tags) * entry.size + width for tags in directories)
    rest = bytearray()
    for tags in directories:
        head += struct.pack(counter, len(tags))
        for code, (kind, values) in sorted(tags.items()):
            content = np.asarray(values, _TYPES[kind]).tobytes()
            if len(content) > width:
                offset = end + len(rest)
                rest += content + bytes(len(content) % 2)
                content = link.pack(offset)
            head += entry.pack(code, kind, np.size(values), content)
        head += link.pack(0 if tags is directories[-1] else len(head) + width)
    return bytes(head + rest)
