"""This module measures the area above the limit on a lattice of its own, whatever the grid's spacing.

The strip above a limit is often narrower than a cell, so counting cells can miss it or double it. The map
decides only the lattice points that are clearly above or below their limit; the engine computes the rest.
"""

from typing import NamedTuple

import numpy as np
import pandas as pd
import shapely
from scipy.ndimage import maximum_filter, minimum_filter

from gisnoise._assess.sections import limit_array
from gisnoise._common.arrays import Floats, Indices, Mask
from gisnoise._grid.field import LevelField
from gisnoise._grid.grid import Window
from gisnoise._mapping.job import Job
from gisnoise._propagation.engine import compute_levels
from gisnoise._receivers.roadside import boundary_offset
from gisnoise._receivers.zones import Zoning

# Rows of the lattice rise by the golden ratio, so that they run along no road drawn on the map's axes.
_SLOPE = (np.sqrt(5) - 1) / 2
_AXES = np.array([[1, _SLOPE], [-_SLOPE, 1]]) / np.hypot(1, _SLOPE)
_FINEST = 1.0  # [m]
_MAX_POINTS = 150_000
_BLOCK = 200  # the lattice is laid in blocks of about this many steps, only where the map has cells
# The engine computes about this many points: in the open, and among buildings, where each costs far more.
_IN_THE_OPEN, _AMONG_BUILDINGS = 40_000, 4_000
_SHARE_OF_CELLS = 0.1  # the least number of computed points, for a large map
_MARGIN = 0.5  # a level between cells may lie this far outside theirs [dB]


class _Samples(NamedTuple):
    """Lattice points with their class, and their verdicts by scenario, which are `unsure` for some points."""

    xy: Floats
    zone: Indices
    above: Mask
    unsure: Mask


class AreaGauge:
    """This measures the areas of a project's map and of its variants' on the same lattice."""

    def __init__(self, job: Job, zoning: Zoning, field: LevelField) -> None:
        self._zoning, self._grid, self._scenarios = zoning, field.grid, job.site.traffic.scenarios
        limits = dict(sorted(zoning.settings.zone_limits.items()))
        self._zones, self._limits = list(limits), limit_array(limits, self._scenarios)
        roads = zoning.site.roads
        rows = np.flatnonzero(roads["structure"] != "tunnel")
        lines = roads.geometry.to_numpy()[rows]
        self._roadways = shapely.STRtree(shapely.buffer(lines, boundary_offset(roads, rows)))
        self._roads = shapely.STRtree(lines)
        self._counts: dict[str, Indices] = {}

        mapped = max(field.receivers, 1) * self._grid.settings.spacing**2
        self._step = np.sqrt(mapped / (_MAX_POINTS / 20))
        unsure = sum(self._samples(field, tile).unsure.sum() for tile in self._tiles(field)) * self._step**2
        budget = _AMONG_BUILDINGS if len(job.site.buildings) else _IN_THE_OPEN
        budget = max(budget, int(_SHARE_OF_CELLS * field.receivers))
        self._step = max(
            np.sqrt(unsure / budget), np.sqrt(mapped / max(_MAX_POINTS, field.receivers)), _FINEST
        )

    def areas(self, job: Job, field: LevelField) -> pd.DataFrame:
        """Return the area above the limit [m²] by scenario and class, without buildings and roadways."""
        counts = np.zeros((len(self._scenarios), len(self._zones)), np.intp)
        for tile in self._tiles(field):
            if (key := field.keys[tile]) not in self._counts:  # a variant leaves most tiles as they were
                self._counts[key] = self._count(job, self._samples(field, tile))
            counts += self._counts[key]
        names = [each.name for each in self._scenarios]
        return pd.DataFrame(counts * self._step**2, index=names, columns=self._zones)

    def _tiles(self, field: LevelField) -> list[tuple[int, int]]:
        return list(field.keys) if self._scenarios else []

    def _count(self, job: Job, samples: _Samples) -> Indices:
        xy, zone, above, unsure = samples
        x, y = xy[unsure].T
        levels = compute_levels(job.scene, x, y, self._grid.settings.height, threads=job.run.threads)
        above[unsure] = levels[:, : len(self._scenarios)] > self._limits[zone[unsure]]
        return np.array([np.bincount(zone[own], minlength=len(self._zones)) for own in above.T])

    def _samples(self, field: LevelField, tile: tuple[int, int]) -> _Samples:
        """Return the tile's lattice points that may be above a limit, judged by the nine cells round each."""
        settings, window = self._grid.settings, self._grid.tile_window(tile)
        wide = Window(window.row - 1, window.column - 1, window.rows + 2, window.columns + 2)
        cells = [layer.read(wide) for layer in list(field.layers())[: len(self._scenarios)]]
        levels, in_building = np.stack([own[0] for own in cells], axis=2), cells[0][1]
        silent = np.isnan(levels)
        mapped = ~silent.all(axis=2) | in_building
        highest = maximum_filter(np.where(silent, -np.inf, levels), (3, 3, 1)) + _MARGIN
        # Nothing is known of the level in a building's lee, or beyond the map's edge.
        lowest = minimum_filter(np.where(silent, -np.inf, levels), (3, 3, 1)) - _MARGIN
        highest[maximum_filter(~mapped, 3) & (settings.spacing > 2 * self._step)] = np.inf

        region = maximum_filter(mapped, 3) if settings.bounds else mapped
        side = int(np.clip(_BLOCK * self._step / settings.spacing, 1, window.rows))
        blocks = (
            Window(window.row + row, window.column + column, side, side).overlap(window)
            for row, column in side * np.unique(np.argwhere(region[1:-1, 1:-1]) // side, axis=0)
        )
        xy = np.vstack([np.empty((0, 2)), *(self._lattice(own.bounds(settings.spacing)) for own in blocks)])
        row, column = (np.floor(own / settings.spacing).astype(int) for own in (-xy[:, 1], xy[:, 0]))
        row, column = row - wide.row, column - wide.column
        kept = region[row, column]
        if settings.bounds:
            kept &= _within(xy, settings.bounds)
        xy, highest, lowest = xy[kept], highest[row[kept], column[kept]], lowest[row[kept], column[kept]]

        points = shapely.points(xy)
        # The level peaks on a road, which may run between the cells.
        highest[self._roads.query(points, "dwithin", 1.5 * settings.spacing)[0]] = np.inf
        zone = np.searchsorted(self._zones, self._zoning.at(*xy.T).astype(str))
        possible = highest > self._limits[zone]
        kept = possible.any(axis=1)
        kept[self._roadways.query(points, "intersects")[0]] = False
        kept[self._zoning.site.buildings.sindex.query(points, "intersects")[0]] = False
        above = lowest[kept] > self._limits[zone[kept]]
        return _Samples(xy[kept], zone[kept], above, (above != possible[kept]).any(axis=1))

    def _lattice(self, bounds: tuple[float, float, float, float]) -> Floats:
        corners = shapely.get_coordinates(shapely.box(*bounds)) @ _AXES.T / self._step
        ranges = (np.arange(np.floor(own.min()), own.max() + 1) for own in corners.T)
        xy = np.column_stack([own.ravel() for own in np.meshgrid(*ranges)]) @ _AXES * self._step
        return xy[_within(xy, bounds)]


def _within(xy: Floats, bounds: tuple[float, float, float, float]) -> Mask:
    return np.asarray(((xy >= bounds[:2]) & (xy < bounds[2:])).all(axis=1))
