"""The receiver grid: its extent, its tiles, and the cells that lie within the buffer of a source.

All runs with the same spacing share one grid: column ``c`` spans x from ``c * spacing`` eastwards, and row
``r`` spans y from ``-r * spacing`` southwards. Tiles are fixed on that grid, so that a change at one end
of a corridor leaves the tiles at the other end as they were.
"""

import math
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import shapely
from numpy.typing import NDArray

from gisnoise._common.arrays import Floats, Shapes
from gisnoise._common.i18n import Message, by_interface
from gisnoise.errors import InputError
from gisnoise.settings.maps import Bounds, GridSettings

_SEGMENTS_AT_ONCE = 2000

MAX_CELLS = 500_000_000
MAX_CELLS_IN_FRAME = 20_000_000_000
MAX_SIDE = 2_000_000.0


class Window(NamedTuple):
    """A rectangle of grid cells."""

    row: int
    column: int
    rows: int
    columns: int

    def grown(self, cells: int) -> "Window":
        """Return the window with a margin of so many cells all round."""
        return Window(self.row - cells, self.column - cells, self.rows + 2 * cells, self.columns + 2 * cells)

    def overlap(self, other: "Window") -> "Window":
        """Return the cells that lie in both windows. Its sides are 0 if there are none."""
        row, column = max(self.row, other.row), max(self.column, other.column)
        rows = min(self.row + self.rows, other.row + other.rows) - row
        columns = min(self.column + self.columns, other.column + other.columns) - column
        return Window(row, column, max(rows, 0), max(columns, 0))

    def within(self, outer: "Window") -> tuple[slice, slice]:
        """Return the slices that select this window from an array that holds `outer`."""
        row, column = self.row - outer.row, self.column - outer.column
        return slice(row, row + self.rows), slice(column, column + self.columns)

    def around(self, chosen: NDArray[np.bool_]) -> "Window":
        """Return the smallest window that holds the `chosen` cells, of which there must be one."""
        rows, columns = (np.flatnonzero(chosen.any(axis=axis)).tolist() for axis in (1, 0))
        size = rows[-1] - rows[0] + 1, columns[-1] - columns[0] + 1
        return Window(self.row + rows[0], self.column + columns[0], *size)

    def squares(self, side: int) -> set[tuple[int, int]]:
        """Return the row and column of each square of the grid, `side` cells wide, that the window meets."""
        rows, columns = (
            range(first // side, (first + count - 1) // side + 1)
            for first, count in ((self.row, self.rows), (self.column, self.columns))
        )
        return {(row, column) for row in rows for column in columns}

    def bounds(self, spacing: float) -> Bounds:
        """Return xmin, ymin, xmax and ymax [m]."""
        edges = self.column, -self.row - self.rows, self.column + self.columns, -self.row
        xmin, ymin, xmax, ymax = (edge * spacing for edge in edges)
        return xmin, ymin, xmax, ymax


@dataclass(frozen=True)
class Grid:
    """A map's grid: the rasters' `frame`, and the (row, column) of the `tiles` that may be mapped.

    `segments` (x0, y0, x1, y1) are those of the sources, or None when the whole frame is mapped.
    """

    settings: GridSettings
    frame: Window
    tiles: tuple[tuple[int, int], ...]
    segments: NDArray[np.float64] | None = None
    index: shapely.STRtree | None = None

    def tile_window(self, tile: tuple[int, int]) -> Window:
        """Return all the cells of a tile, inside the frame or not."""
        side = self.settings.tile
        return Window(tile[0] * side, tile[1] * side, side, side)

    def mapped(self, window: Window) -> NDArray[np.bool_]:
        """Return which of the window's cells are mapped."""
        spacing = self.settings.spacing
        if self.segments is None or self.index is None:
            mapped = np.zeros((window.rows, window.columns), bool)
            mapped[window.overlap(self.frame).within(window)] = True
            return mapped
        near = self.segments[self.index.query(shapely.box(*window.bounds(spacing)))]
        return cells_near(near * [1, -1, 1, -1] / spacing, self.settings.buffer / spacing, *window)

    def count_cells(self, at_most: int | None = None) -> int:
        """Count the mapped cells, including those inside buildings. The count stops at `at_most`."""
        count = 0
        for tile in self.tiles:
            count += int(self.mapped(self.tile_window(tile)).sum())
            if at_most is not None and count >= at_most:
                return at_most
        return count


def plan_grid(sources: Any, settings: GridSettings) -> Grid:
    """Return the grid round `sources` (lines, points or polygons), or over the settings' `bounds`.

    Raises
    ------
    InputError
        If it is beyond the limits, before anything of its size is made.
    """
    if settings.bounds is not None:
        frame = _frame(settings.bounds, settings)
        _check_cells(float(frame.rows) * frame.columns, settings)
        side = settings.tile
        rows = range(frame.row // side, (frame.row + frame.rows - 1) // side + 1)
        columns = range(frame.column // side, (frame.column + frame.columns - 1) // side + 1)
        return Grid(settings, frame, tuple((row, column) for row in rows for column in columns))

    reach = settings.buffer * np.array([-1, -1, 1, 1])
    sources = np.asarray(sources, dtype=object)
    frame = _frame(tuple(shapely.total_bounds(sources) + reach), settings)
    segments = short_segments(sources, settings.buffer)
    ends = segments.reshape(-1, 2, 2)
    boxes = np.hstack([ends.min(axis=1), ends.max(axis=1)]) + reach
    if float(frame.rows) * frame.columns > MAX_CELLS:
        _check_cells(_covered_area(boxes, settings.buffer) / settings.spacing**2, settings)
    tiles = _squares_touched(boxes, settings.tile * settings.spacing)
    index = shapely.STRtree(shapely.box(*boxes.T))
    return Grid(settings, frame, tuple((row, column) for row, column in tiles.tolist()), segments, index)


def _frame(bounds: tuple[float, ...], settings: GridSettings) -> Window:
    width, height = float(bounds[2] - bounds[0]), float(bounds[3] - bounds[1])
    extent = Message(
        "The map would span {width:,.1f} × {height:,.1f} km "
        "(x {west:.0f} to {east:.0f}, y {south:.0f} to {north:.0f})",
        width=width / 1000,
        height=height / 1000,
        west=bounds[0],
        south=bounds[1],
        east=bounds[2],
        north=bounds[3],
    )
    if max(width, height) > MAX_SIDE:
        raise InputError(
            Message(
                "{extent}, and the limit is {limit:,.0f} km on each side. Look for a stray vertex in the "
                "roads, set `bounds` under [grid], or split the job with {batch}.",
                extent=extent,
                limit=MAX_SIDE / 1000,
                batch=by_interface(cli="`gisnoise batch --by`", python="`gisnoise.map_batch(by=...)`"),
            )
        )
    if (cells := width / settings.spacing * height / settings.spacing) > MAX_CELLS_IN_FRAME:
        raise InputError(
            Message(
                "{extent}: at a spacing of {spacing:g} m that is a raster of {cells:.1e} cells, and the "
                "limit is {limit:.0e}. Increase `spacing` or set `bounds` under [grid]; if the extent is "
                "unexpected, look for a stray vertex in the roads.",
                extent=extent,
                spacing=settings.spacing,
                cells=cells,
                limit=MAX_CELLS_IN_FRAME,
            )
        )
    # Rounded first, so that an edge that lies on a multiple of 0.1 m stays there.
    west, south, east, north = (round(edge / settings.spacing, 6) for edge in bounds)
    row, column = -math.ceil(north), math.floor(west)
    return Window(row, column, max(-math.floor(south) - row, 1), max(math.ceil(east) - column, 1))


def _check_cells(cells: float, settings: GridSettings) -> None:
    if cells > MAX_CELLS:
        minimum = settings.spacing * math.sqrt(cells / MAX_CELLS)
        raise InputError(
            Message(
                "[grid] spacing = {spacing:g} gives about {cells:.1e} cells to compute, and the limit is "
                "{limit:,}. Increase `spacing` above {minimum:.2g} m (5 or 10 is usual), or map a smaller "
                "area with `buffer` or `bounds`.",
                spacing=settings.spacing,
                cells=cells,
                limit=MAX_CELLS,
                minimum=minimum,
            )
        )


def _covered_area(boxes: NDArray[np.float64], buffer: float) -> float:
    """Return the smaller of two overestimates [m²], one for a dense town and one for a lone road."""
    side = max(buffer / 2, 50.0)
    areas = (boxes[:, 2] - boxes[:, 0]) * (boxes[:, 3] - boxes[:, 1])
    return min(len(_squares_touched(boxes, side)) * side**2, float(areas.sum()))


def _squares_touched(boxes: NDArray[np.float64], side: float) -> NDArray[np.int64]:
    """Return the sorted rows and columns of the squares of `side` [m] that any box touches."""
    spans = np.unique(np.floor(boxes * [1, -1, 1, -1] / side).astype(np.int64), axis=0)
    squares = {
        (row, column)
        for west, south, east, north in spans.tolist()
        for row in range(north, south + 1)
        for column in range(west, east + 1)
    }
    return np.array(sorted(squares), dtype=np.int64)


def line_segments(lines: Shapes) -> Floats:
    """Return the lines' segments, of shape (segments, 2, 2)."""
    points, line = shapely.get_coordinates(lines, return_index=True)
    return np.stack([points[:-1], points[1:]], axis=1)[line[:-1] == line[1:]]


def short_segments(sources: NDArray[np.object_], buffer: float) -> NDArray[np.float64]:
    """Cut the sources into rows of x0, y0, x1, y1 [m] no longer than about `buffer` [m].

    A point becomes a segment of zero length.
    """
    parts = shapely.get_parts(sources)
    is_area = shapely.get_dimensions(parts) == 2
    # Rings at every buffer's width inside an area bring all of it within reach.
    areas, lines = parts[is_area], [parts[~is_area]]
    while areas.size:
        lines.append(shapely.get_parts(shapely.boundary(areas)))
        areas = shapely.buffer(areas, -buffer)
        areas = areas[~shapely.is_empty(areas)]
    parts = np.concatenate(lines)
    is_point = shapely.length(parts) == 0
    points = shapely.get_coordinates(parts[is_point])
    segments = line_segments(shapely.segmentize(parts[~is_point], max(buffer, 20.0))).reshape(-1, 4)
    return np.vstack([segments, np.hstack([points, points])])


def cells_near(
    segments: NDArray[np.float64], reach: float, row: int, column: int, rows: int, columns: int
) -> NDArray[np.bool_]:
    """Return which cells of a window have their centre within `reach` of a segment.

    All lengths are in cells. Rows are scanned, so no distance is computed for each cell.
    """
    steps = np.zeros(rows * (columns + 1), np.int64)
    y = np.arange(row, row + rows, dtype=np.float64) + 0.5
    for start in range(0, len(segments), _SEGMENTS_AT_ONCE):
        some = segments[start : start + _SEGMENTS_AT_ONCE]
        top, bottom = some[:, 1::2].min(axis=1) - reach, some[:, 1::2].max(axis=1) + reach
        segment, line = np.nonzero((y >= top[:, None]) & (y <= bottom[:, None]))
        west, east = _span(some[segment], y[line], reach)
        first = np.clip(np.ceil(west - 0.5) - column, 0, columns)
        end = np.clip(np.floor(east - 0.5) + 1 - column, 0, columns)
        hit = first < end
        for edge, sign in ((first, 1), (end, -1)):
            steps += sign * np.bincount(line[hit] * (columns + 1) + edge[hit].astype(int), None, steps.size)
    return steps.reshape(rows, columns + 1).cumsum(axis=1)[:, :-1] > 0


def _span(
    segments: NDArray[np.float64], y: NDArray[np.float64], reach: float
) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """Return where a row enters and leaves a segment's buffer, which has round ends and straight sides."""
    x0, y0, x1, y1 = segments.T
    crossings = []
    with np.errstate(invalid="ignore", divide="ignore"):
        for x_end, y_end in ((x0, y0), (x1, y1)):
            half = np.sqrt(reach**2 - (y - y_end) ** 2)
            crossings += [x_end - half, x_end + half]
        dx, dy = x1 - x0, y1 - y0
        for offset in (reach / np.hypot(dx, dy), -reach / np.hypot(dx, dy)):
            share = (y - y0 - offset * dx) / dy
            crossings.append(np.where((share >= 0) & (share <= 1), x0 - offset * dy + share * dx, np.nan))
    return np.fmin.reduce(crossings), np.fmax.reduce(crossings)
