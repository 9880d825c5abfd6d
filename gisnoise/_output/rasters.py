"""The two GeoTIFFs of a scenario: its levels, and the picture of its bands and isolines."""

from collections.abc import Callable, Mapping, Sequence
from functools import lru_cache, partial
from pathlib import Path
from typing import Any

import numpy as np
import shapely
from numpy.typing import NDArray
from pyproj import CRS
from rasterio.transform import Affine

from gisnoise._common.arrays import Floats, group_and_rank
from gisnoise._grid.field import ScenarioField
from gisnoise._grid.grid import Window
from gisnoise._grid.refined.mesh import BLOCK_CELLS, Block
from gisnoise._grid.refined.outlines import Outlines
from gisnoise._grid.surface import refinement, smooth_surface
from gisnoise._output.cog import RasterLayout, write_cog
from gisnoise._output.colours import band_colours, band_labels, rgb

LEVEL_NODATA = -9999.0
# In the picture, the bands are 1, 2, 3 and so on from the quietest.
PICTURE_NODATA, ISOLINE = 0, 255
_ISOLINE_COLOUR = (60, 60, 60, 255)
_CACHED_BLOCKS = 32
# The sides of the files' blocks [pixels]. Along a road, larger ones are mostly empty.
_LEVEL_BLOCK, _PICTURE_BLOCK = 256, 512

Painted = tuple[Window, NDArray[np.uint8]] | None
"""The part of a window that has bands, and the band of each pixel in it and in one more cell all round."""


def covered_pixels(
    footprints: shapely.STRtree, window: Window, spacing: float, steps: int
) -> NDArray[np.bool_]:
    """Return which of the window's pixels, `steps` to a cell's side, have their centre in a footprint.

    rasterio's `rasterize` is not used, because it swaps the warning filters, which threads share.
    """
    near = footprints.geometries[footprints.query(shapely.box(*window.bounds(spacing)))]
    if not near.size:
        return np.zeros((window.rows * steps, window.columns * steps), bool)
    rings = shapely.get_rings(shapely.orient_polygons(near))
    points, ring = shapely.get_coordinates(rings, return_index=True)
    values = np.append(ring[:-1] == ring[1:], False).astype(np.int16)
    return _sum_over_pixels(points, values, window, spacing, steps) != 0


def _sum_over_pixels(
    points: Floats, values: NDArray[Any], window: Window, spacing: float, steps: int
) -> NDArray[Any]:
    """Return for each pixel the sum of the values of the polygons that hold its centre.

    Each of the `points` [m] starts a side, on whose left the sum exceeds that on the right by its value.
    """
    west, _, _, north = window.bounds(spacing)
    rows, columns = window.rows * steps, window.columns * steps
    x, y = (points[:, 0] - west) * steps / spacing - 0.5, (north - points[:, 1]) * steps / spacing - 0.5
    # Along a row, each side that is crossed adds or takes its value.
    next_row = np.ceil(y).clip(0, rows).astype(np.intp)
    side = np.flatnonzero((values[:-1] != 0) & (next_row[:-1] != next_row[1:]))
    down = y[side + 1] > y[side]
    # From the top, so that two polygons find the same pixel on a side that they share.
    top, bottom = side + ~down, side + down
    crossed, row = group_and_rank(next_row[bottom] - next_row[top])
    row += next_row[top][crossed]
    at = x[top][crossed] + (row - y[top][crossed]) * ((x[bottom] - x[top]) / (y[bottom] - y[top]))[crossed]
    sums, value = np.zeros(rows * (columns + 1), values.dtype), values[side]
    pixel = row * (columns + 1) + np.ceil(at).clip(0, columns).astype(np.intp)
    np.add.at(sums, pixel, np.where(down, value, -value)[crossed])
    # Every row sums to nothing, so one running sum serves for all, and only its changes need adding up.
    changes = np.flatnonzero(sums != 0)
    runs = np.diff(changes, prepend=0, append=sums.size)
    totals = np.concatenate([np.zeros(1, sums.dtype), sums[changes].cumsum(dtype=sums.dtype)])
    return totals.repeat(runs).reshape(rows, columns + 1)[:, :-1]


def write_levels(path: Path, layer: ScenarioField, crs: CRS | None, tags: Mapping[str, str]) -> None:
    """Write the levels [dB(A)] as float32, with one pixel for each cell."""

    def draw(row: int, column: int) -> NDArray[np.float32] | None:
        levels, _ = layer.read(layer.block_window(row, column, _LEVEL_BLOCK))
        missing = np.isnan(levels)
        return None if missing.all() else np.where(missing, np.float32(LEVEL_NODATA), levels)

    frame = _frame(layer, 1)
    layout = RasterLayout(*frame, _LEVEL_BLOCK, crs, "float32", LEVEL_NODATA, layer.name, "dB(A)", tags)
    write_cog(path, layout, layer.blocks(_LEVEL_BLOCK), draw)


def write_picture(
    path: Path,
    layer: ScenarioField,
    edges: Sequence[int],
    footprints: shapely.STRtree,
    crs: CRS | None,
    tags: Mapping[str, str],
    advance: Callable[[], None] = lambda: None,
) -> None:
    """Write the bands between `edges` [dB(A)] with their isolines, and nodata in the `footprints`.

    `advance` is called for each `picture_block`.
    """
    steps, side = refinement(layer.spacing), picture_block(layer)
    paint = partial(_smooth_bands, layer, edges) if layer.refined is None else _refined_bands(layer, edges)

    def draw(row: int, column: int) -> NDArray[np.uint8] | None:
        advance()
        window = layer.block_window(row, column, side)
        if (painted := paint(window)) is None:
            return None
        part, bands = painted
        pixels = _with_isolines(bands)[steps - 1 : 1 - steps, steps - 1 : 1 - steps]
        pixels[covered_pixels(footprints, part, layer.spacing, steps)] = PICTURE_NODATA
        block = np.zeros((_PICTURE_BLOCK, _PICTURE_BLOCK), np.uint8)
        rows, columns = part.within(window)
        block[rows.start * steps : rows.stop * steps, columns.start * steps : columns.stop * steps] = pixels
        return block

    colours = {PICTURE_NODATA: (255, 255, 255, 0), ISOLINE: _ISOLINE_COLOUR}
    colours |= {value: (*rgb(colour), 255) for value, colour in enumerate(band_colours(edges), 1)}
    legend = {f"VALUE_{value:03}": f"{label} dB(A)" for value, label in enumerate(band_labels(edges), 1)}
    tags = {**tags, **legend, f"VALUE_{ISOLINE}": "isoline"}
    frame = _frame(layer, steps)
    layout = RasterLayout(*frame, _PICTURE_BLOCK, crs, "uint8", PICTURE_NODATA, layer.name, "", tags, colours)
    write_cog(path, layout, layer.blocks(side), draw)


def picture_block(layer: ScenarioField) -> int:
    """Return the side of the picture's blocks in cells, each of which has several pixels."""
    return _PICTURE_BLOCK // refinement(layer.spacing)


def _smooth_bands(layer: ScenarioField, edges: Sequence[int], window: Window) -> Painted:
    if (surface := smooth_surface(layer, window, margin=1)) is None:
        return None
    part, nodes = surface
    pairs = nodes[:-1] + nodes[1:]
    levels = (pairs[:, :-1] + pairs[:, 1:]) / 4
    bands = (~np.isnan(levels)).astype(np.uint8)
    for edge in edges:
        bands += levels >= edge
    return part, bands


def _refined_bands(layer: ScenarioField, edges: Sequence[int]) -> Callable[[Window], Painted]:
    """Return a painter that fills the bands' own outlines, so that the picture and the contours agree."""
    refined, spacing, steps = layer.refined, layer.spacing, refinement(layer.spacing)
    assert refined is not None

    @lru_cache(_CACHED_BLOCKS)
    def outlines(block: Block) -> Outlines:
        assert refined.outlines is not None
        return refined.outlines(block, edges)

    def paint(window: Window) -> Painted:
        blocks = [block for block in window.grown(1).squares(BLOCK_CELLS) if block in refined.blocks]
        points, sides = Outlines.of(map(outlines, blocks))
        if not len(points):
            return None
        columns, rows = points[:, 0] / spacing, -points[:, 1] / spacing
        top, left = int(rows.min() // 1), int(columns.min() // 1)
        part = Window(top, left, int(rows.max() - top) + 1, int(columns.max() - left) + 1).overlap(window)
        if not (part.rows and part.columns):
            return None
        bands = _sum_over_pixels(points, sides[:, 0] - sides[:, 1], part.grown(1), spacing, steps)
        return part, bands.view(np.uint8)

    return paint


def _with_isolines(bands: NDArray[np.uint8]) -> NDArray[np.uint8]:
    """Return the pixels, less one all round. An isoline is drawn on its louder side."""
    rank = bands - np.uint8(1)  # Nodata wraps round to the top, and so is never the quieter neighbour.
    lowest = np.minimum(
        np.minimum(rank[:-2, 1:-1], rank[2:, 1:-1]), np.minimum(rank[1:-1, :-2], rank[1:-1, 2:])
    )
    inner = bands[1:-1, 1:-1]
    return np.maximum(inner, ((inner > 0) & (lowest < rank[1:-1, 1:-1])) * np.uint8(ISOLINE))


def _frame(layer: ScenarioField, steps: int) -> tuple[int, int, Affine]:
    west, _, _, north = layer.frame.bounds(layer.spacing)
    pixel = layer.spacing / steps
    return layer.frame.rows * steps, layer.frame.columns * steps, Affine(pixel, 0, west, 0, -pixel, north)
