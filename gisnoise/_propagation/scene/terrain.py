"""The terrain, and the polygons that cover it: building footprints, ground zones and foliage."""

import math
from typing import NamedTuple

import numpy as np
import shapely
from geopandas import GeoDataFrame
from numpy.typing import NDArray

from gisnoise._common.arrays import Floats, Indices, Mask, changes, expand, runs
from gisnoise._propagation.kernels.arrays import TerrainGrid
from gisnoise._read.site import Terrain, bilinear
from gisnoise.settings.maps import Bounds

# Zones are moved this far, so that no receiver at round coordinates stands exactly on a border [m].
_SHIFT = (1.37e-5, 2.93e-5)
_ON_CORNER, _OFF_CORNER = 0.002, 0.005  # A point this near to a footprint's corner is moved so far [m].


def make_terrain_grid(terrain: Terrain | None) -> TerrainGrid:
    """Convert the terrain to the kernels' form, which is an empty grid for flat ground."""
    if terrain is None:
        return TerrainGrid(np.empty((0, 0), np.float32), 0.0, 0.0, 1.0, 0, 0)
    altitude = np.array(terrain.altitude, np.float32, order="C")
    return TerrainGrid(altitude, float(terrain.x0), float(terrain.y0), float(terrain.spacing), 0, 0)


def natural_ground(terrain: TerrainGrid, x: Floats, y: Floats) -> Floats:
    """Return the terrain's altitude [m] at the points, or 0 without terrain."""
    if not terrain.altitude.size:
        return np.zeros(len(x))
    rows = (y - terrain.y0) / terrain.spacing - terrain.row0
    columns = (x - terrain.x0) / terrain.spacing - terrain.column0
    return bilinear(terrain.altitude, rows, columns)


def crop_terrain_grid(terrain: TerrainGrid, bounds: Bounds) -> TerrainGrid:
    """Return the part of the grid that gives the same altitudes inside `bounds`."""
    if not terrain.altitude.size:
        return terrain

    def nodes(low: float, high: float, origin: float, offset: int, size: int) -> slice:
        first, last = (math.floor((edge - origin) / terrain.spacing) - offset for edge in (low, high))
        return slice(min(max(first - 1, 0), size - 1), min(max(last + 3, 1), size))

    rows = nodes(bounds[1], bounds[3], terrain.y0, terrain.row0, terrain.altitude.shape[0])
    columns = nodes(bounds[0], bounds[2], terrain.x0, terrain.column0, terrain.altitude.shape[1])
    window = np.array(terrain.altitude[rows, columns], order="C")
    return terrain._replace(
        altitude=window, row0=terrain.row0 + rows.start, column0=terrain.column0 + columns.start
    )


class PolygonSet(NamedTuple):
    """Polygons with one value each, such as a height [m], and their bounding boxes."""

    polygons: NDArray[np.object_]
    values: Floats
    bounds: Floats

    @classmethod
    def of(cls, polygons: NDArray[np.object_], values: Floats) -> "PolygonSet":
        """Build the set from single polygons."""
        return cls(polygons, values, shapely.bounds(polygons))

    @classmethod
    def from_layer(cls, layer: GeoDataFrame, column: str) -> "PolygonSet":
        """Build the set from a layer of the site, with the values in `column`."""
        return cls.of(layer.geometry.to_numpy(), layer[column].to_numpy(float))

    def within(self, bounds: Bounds) -> "PolygonSet":
        """Return the polygons whose bounding boxes intersect `bounds`."""
        meets = (self.bounds[:, :2] <= bounds[2:]).all(axis=1) & (self.bounds[:, 2:] >= bounds[:2]).all(
            axis=1
        )
        return PolygonSet(self.polygons[meets], self.values[meets], self.bounds[meets])

    def disjoint(self, largest_wins: bool) -> "PolygonSet":
        """Remove overlaps, in favour of the largest value or else of the later polygon."""
        polygons = self.polygons.copy()
        rank = (
            np.argsort(np.argsort(self.values, kind="stable")) if largest_wins else np.arange(len(polygons))
        )
        loser, winner = shapely.STRtree(polygons).query(polygons, predicate="intersects")
        loser, winner = loser[rank[loser] < rank[winner]], winner[rank[loser] < rank[winner]]
        overlap = ~shapely.touches(polygons[loser], polygons[winner])
        loser, winner = loser[overlap], winner[overlap]
        for first, stop in zip(*runs(changes(loser)), strict=True):
            polygons[loser[first]] -= shapely.union_all(self.polygons[winner[first:stop]])
        parts, parent = shapely.get_parts(polygons, return_index=True)
        kept = shapely.area(parts) > 1e-6
        return PolygonSet.of(parts[kept], self.values[parent[kept]])

    def shifted(self) -> "PolygonSet":
        """Move the polygons by some micrometres, off round coordinates."""
        return PolygonSet.of(shapely.transform(self.polygons, lambda plan: plan + _SHIFT), self.values)

    def meeting(self, x: Floats, y: Floats) -> tuple[Indices, Indices]:
        """Return the indices of all pairs of a point and a polygon that intersect."""
        if not len(x) or not len(self.polygons):
            return np.empty(0, np.intp), np.empty(0, np.intp)
        near = np.flatnonzero(
            (self.bounds[:, :2] <= (x.max(), y.max())).all(axis=1)
            & (self.bounds[:, 2:] >= (x.min(), y.min())).all(axis=1)
        )
        point, polygon = shapely.STRtree(self.polygons[near]).query(shapely.points(x, y))
        polygon = near[polygon]
        # A copy, since testing prepares a geometry in place, which threads must not share.
        used, place = np.unique(polygon, return_inverse=True)
        meets = shapely.intersects_xy(shapely.force_2d(self.polygons[used])[place], x[point], y[point])
        return point[meets], polygon[meets]

    def value_at(self, x: Floats, y: Floats, elsewhere: float) -> Floats:
        """Return the value at each point, or `elsewhere` outside the polygons, which must be disjoint."""
        values = np.full(len(x), elsewhere)
        point, polygon = self.meeting(x, y)
        values[point] = self.values[polygon]
        return values

    def enclose(self, x: Floats, y: Floats, height: Floats) -> Mask:
        """Return whether each point is inside footprints higher than `height` [m]. A façade is outside."""
        point, polygon = self.meeting(x, y)
        above = self.values[polygon] > height[point]
        point, polygon = point[above], polygon[above]
        on_wall = shapely.intersects_xy(shapely.boundary(self.polygons[polygon]), x[point], y[point])
        inside = np.zeros(len(x), bool)
        inside[point[~on_wall]] = True
        for party_wall in np.flatnonzero((np.bincount(point, minlength=len(x)) > 1) & ~inside):
            block = shapely.union_all(self.polygons[polygon[point == party_wall]])
            inside[party_wall] = shapely.contains_xy(block, x[party_wall], y[party_wall])
        return inside

    def off_corners(self, x: Floats, y: Floats, height: Floats) -> tuple[Floats, Floats]:
        """Return the points, with those on a corner of footprints higher than `height` [m] just before it.

        A ray from the corner itself would count as entering the building, even if it only touches it.
        """
        if not len(x) or not len(self.polygons):
            return x, y
        near = self.within((x.min() - 1, y.min() - 1, x.max() + 1, y.max() + 1))
        (east, north), order = shapely.get_coordinates(near.polygons).T, np.argsort(x)
        first, stop = (np.searchsorted(x[order], east + way) for way in (-_ON_CORNER, _ON_CORNER))
        points = order[expand(first, stop)]
        x, y = x.copy(), y.copy()
        for index in np.unique(points[np.abs(y[points] - north.repeat(stop - first)) < _ON_CORNER]):
            disc = shapely.Point(x[index], y[index]).buffer(2 * _OFF_CORNER)
            own = near.within(disc.bounds)
            free = shapely.get_parts(disc - shapely.union_all(own.polygons[own.values > height[index]]))
            if 0 < shapely.area(free).sum() < 0.99 * disc.area:
                way = shapely.get_coordinates(max(free, key=shapely.area).centroid)[0] - (x[index], y[index])
                x[index], y[index] = (x[index], y[index]) + _OFF_CORNER * way / np.hypot(*way)
        return x, y
