"""The two GeoTIFFs of a scenario: its levels, and the picture of its bands and isolines."""

from collections.abc import Callable, Mapping, Sequence
from pathlib import Path

import numpy as np
import shapely
from numpy.typing import NDArray
from pyproj import CRS
from rasterio.transform import Affine

from gisnoise._grid.field import ScenarioField
from gisnoise._grid.grid import Window
from gisnoise._grid.surface import refinement, smooth_surface
from gisnoise._output.cog import BLOCK, RasterLayout, write_cog
from gisnoise._output.colours import band_colours, band_labels, rgb

LEVEL_NODATA = -9999.0
# In the picture, the bands are 1, 2, 3 and so on from the quietest.
PICTURE_NODATA, ISOLINE = 0, 255
_ISOLINE_COLOUR = (60, 60, 60, 255)


def covered_pixels(
    footprints: shapely.STRtree, window: Window, spacing: float, steps: int
) -> NDArray[np.bool_]:
    """Return which of the window's pixels, `steps` to a cell's side, have their centre in a footprint.

    rasterio's `rasterize` is not used, because it swaps the warning filters, which threads share.
    """
    west, _, _, north = bounds = window.bounds(spacing)
    rows, columns = window.rows * steps, window.columns * steps
    near = footprints.geometries[footprints.query(shapely.box(*bounds))]
    if not near.size:
        return np.zeros((rows, columns), bool)
    points, ring = shapely.get_coordinates(
        shapely.get_rings(shapely.orient_polygons(near)), return_index=True
    )
    points = (points - [west, north]) * [1, -1] * steps / spacing - 0.5
    (x0, y0), (x1, y1) = points[:-1][ring[:-1] == ring[1:]].T, points[1:][ring[:-1] == ring[1:]].T
    # Along a row, each wall that is crossed adds or takes one: the sum counts the footprints over a pixel.
    first, stop = np.ceil(np.sort([y0, y1], axis=0)).clip(0, rows).astype(int)
    wall = np.repeat(np.arange(first.size), stop - first)
    row = np.arange(wall.size) + (stop - np.cumsum(stop - first))[wall]
    x = x0[wall] + (row - y0[wall]) * (x1 - x0)[wall] / (y1 - y0)[wall]
    counts = np.zeros((rows, columns + 1), np.int16)
    np.add.at(counts, (row, np.ceil(x).clip(0, columns).astype(int)), np.where(y1 > y0, 1, -1)[wall])
    return counts.cumsum(axis=1, dtype=np.int16)[:, :-1] != 0


def write_levels(path: Path, layer: ScenarioField, crs: CRS | None, tags: Mapping[str, str]) -> None:
    """Write the levels [dB(A)] as float32, with one pixel for each cell."""

    def draw(row: int, column: int) -> NDArray[np.float32] | None:
        levels, _ = layer.read(layer.block_window(row, column, BLOCK))
        missing = np.isnan(levels)
        return None if missing.all() else np.where(missing, np.float32(LEVEL_NODATA), levels)

    layout = RasterLayout(*_frame(layer, 1), crs, "float32", LEVEL_NODATA, layer.name, "dB(A)", tags)
    write_cog(path, layout, layer.blocks(BLOCK), draw)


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

    def draw(row: int, column: int) -> NDArray[np.uint8] | None:
        advance()
        window = layer.block_window(row, column, side)
        if (surface := smooth_surface(layer, window, margin=1)) is None:
            return None
        part, nodes = surface
        pixels = _paint(nodes, edges)[steps - 1 : 1 - steps, steps - 1 : 1 - steps]
        pixels[covered_pixels(footprints, part, layer.spacing, steps)] = PICTURE_NODATA
        block = np.zeros((BLOCK, BLOCK), np.uint8)
        rows, columns = part.within(window)
        block[rows.start * steps : rows.stop * steps, columns.start * steps : columns.stop * steps] = pixels
        return block

    colours = {PICTURE_NODATA: (255, 255, 255, 0), ISOLINE: _ISOLINE_COLOUR}
    colours |= {value: (*rgb(colour), 255) for value, colour in enumerate(band_colours(edges), 1)}
    legend = {f"VALUE_{value:03}": f"{label} dB(A)" for value, label in enumerate(band_labels(edges), 1)}
    tags = {**tags, **legend, f"VALUE_{ISOLINE}": "isoline"}
    layout = RasterLayout(*_frame(layer, steps), crs, "uint8", PICTURE_NODATA, layer.name, "", tags, colours)
    write_cog(path, layout, layer.blocks(side), draw)


def picture_block(layer: ScenarioField) -> int:
    """Return the side of the picture's blocks in cells, each of which has several pixels."""
    return BLOCK // refinement(layer.spacing)


def _paint(nodes: NDArray[np.float32], edges: Sequence[int]) -> NDArray[np.uint8]:
    """Return the pixels between the nodes, less one all round. An isoline is drawn on its louder side."""
    pairs = nodes[:-1] + nodes[1:]
    levels = (pairs[:, :-1] + pairs[:, 1:]) / 4
    bands = (~np.isnan(levels)).astype(np.uint8)
    for edge in edges:
        bands += levels >= edge
    rank = bands - np.uint8(1)  # Nodata wraps round to the top, and so is never the quieter neighbour.
    lowest = np.minimum(
        np.minimum(rank[:-2, 1:-1], rank[2:, 1:-1]), np.minimum(rank[1:-1, :-2], rank[1:-1, 2:])
    )
    inner = bands[1:-1, 1:-1]
    return np.where((inner > 0) & (lowest < rank[1:-1, 1:-1]), np.uint8(ISOLINE), inner)


def _frame(layer: ScenarioField, steps: int) -> tuple[int, int, Affine]:
    west, _, _, north = layer.frame.bounds(layer.spacing)
    pixel = layer.spacing / steps
    return layer.frame.rows * steps, layer.frame.columns * steps, Affine(pixel, 0, west, 0, -pixel, north)
