"""A map's own measured error: levels computed at random points, against the bands that are drawn there."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import shapely

from gisnoise._common.arrays import Floats, Shapes
from gisnoise._grid.grid import Grid
from gisnoise._grid.sampling import LevelSource

_POINTS, _SEED = 500, 2021


class MapCheck:
    """Check points in the mapped area. `compare` takes the bands as they are written."""

    def __init__(self, source: LevelSource, grid: Grid, names: Sequence[str], edges: Sequence[int]) -> None:
        points = _random_points(grid, 2 * _POINTS)
        # A small map must not cost more to check than to compute.
        points = points[~source.indoors(points)][: grid.count_cells(at_most=_POINTS)]
        self._levels = source.layers(points).astype(float)
        self._points = shapely.STRtree(shapely.points(points))
        self._names, self._limits = list(names), [-np.inf, *edges, np.inf]
        self._errors = np.full(self._levels.shape, np.nan)

    def compare(self, name: str, position: int, polygons: Shapes) -> None:
        """Note how far the levels in some polygons of a layer's band lie outside that band."""
        point, layer = self._points.query(polygons, "contains")[1], self._names.index(name)
        levels = self._levels[point, layer]
        self._errors[point, layer] = np.abs(levels - levels.clip(*self._limits[position : position + 2]))

    def facts(self) -> dict[str, Any]:
        """Return the shares [%] of the levels that lie outside their band, and the worst."""
        known = ~np.isnan(self._errors)
        errors = self._errors[known]
        figures = {
            "percent_over_1_db": 100 * np.count_nonzero(errors > 1) / max(errors.size, 1),
            "percent_over_3_db": 100 * np.count_nonzero(errors > 3) / max(errors.size, 1),
            "largest_db": errors.max(initial=0),
        }
        return {"points": int(known.any(axis=1).sum())} | {
            name: round(float(figure), 2) if errors.size else None for name, figure in figures.items()
        }


def _random_points(grid: Grid, count: int) -> Floats:
    """Return the same points [m] in every run: within the frame, or else within the buffer of a source."""
    random = np.random.default_rng(_SEED)
    if grid.segments is None:
        bounds = grid.frame.bounds(grid.settings.spacing)
        return random.uniform(bounds[:2], bounds[2:], (count, 2))
    start, step = grid.segments[:, :2], grid.segments[:, 2:] - grid.segments[:, :2]
    weights = np.hypot(*step.T) + 1  # A point source has no length.
    segment = random.choice(len(start), count, p=weights / weights.sum())
    along, radius, turn = random.random((3, count, 1))
    aside = np.hstack([np.cos(2 * np.pi * turn), np.sin(2 * np.pi * turn)]) * np.sqrt(radius)
    return start[segment] + along * step[segment] + aside * grid.settings.buffer
