"""The cells within a distance of the sources, found row by row without a distance for each cell."""

import numpy as np
import shapely
from numpy.typing import NDArray

_SEGMENTS_AT_ONCE = 2000


def short_segments(sources: NDArray[np.object_], buffer: float) -> NDArray[np.float64]:
    """Rows of x0, y0, x1, y1 [m], none much longer than the buffer. A point is a segment of no length."""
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
    vertices, line = shapely.get_coordinates(
        shapely.segmentize(parts[~is_point], max(buffer, 20.0)), return_index=True
    )
    segments = np.hstack([vertices[:-1], vertices[1:]])[line[:-1] == line[1:]]
    return np.vstack([segments, np.hstack([points, points])])


def cells_near(
    segments: NDArray[np.float64], reach: float, row: int, column: int, rows: int, columns: int
) -> NDArray[np.bool_]:
    """Which cells of a window have their centre within `reach` of a segment. All lengths are in cells."""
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
    """Where a row enters and leaves the outline round a segment: two round ends and two straight sides."""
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
