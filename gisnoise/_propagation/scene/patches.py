"""Polygons that each carry one number: footprints, ground zones, foliage."""

from typing import NamedTuple

import numpy as np
import shapely
from geopandas import GeoDataFrame
from numpy.typing import NDArray

from gisnoise._common.arrays import Floats, Indices, Mask, changes, runs

# Zones are moved this far, so that no receiver at round coordinates stands exactly on a border [m].
_NUDGE = (1.37e-5, 2.93e-5)


class Patches(NamedTuple):
    """Polygons, their values, and their bounds."""

    polygons: NDArray[np.object_]
    values: Floats
    bounds: Floats

    @classmethod
    def of(cls, polygons: NDArray[np.object_], values: Floats) -> "Patches":
        """From single polygons."""
        return cls(polygons, values, shapely.bounds(polygons))

    @classmethod
    def from_layer(cls, layer: GeoDataFrame, column: str) -> "Patches":
        """From a layer of the site."""
        return cls.of(layer.geometry.to_numpy(), layer[column].to_numpy(float))

    def within(self, bounds: tuple[float, float, float, float]) -> "Patches":
        """Those whose bounds meet these."""
        meets = (self.bounds[:, :2] <= bounds[2:]).all(axis=1) & (self.bounds[:, 2:] >= bounds[:2]).all(
            axis=1
        )
        return Patches(self.polygons[meets], self.values[meets], self.bounds[meets])

    def disjoint(self, largest_wins: bool) -> "Patches":
        """Without overlaps. The largest value wins, or else the later polygon."""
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
        parts, whole = shapely.get_parts(polygons, return_index=True)
        kept = shapely.area(parts) > 1e-6
        return Patches.of(parts[kept], self.values[whole[kept]])

    def nudged(self) -> "Patches":
        """Moved by some micrometres."""
        return Patches.of(shapely.transform(self.polygons, lambda plan: plan + _NUDGE), self.values)

    def meeting(self, x: Floats, y: Floats) -> tuple[Indices, Indices]:
        """All pairs of a point and a polygon that holds or touches it."""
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
        """For disjoint patches."""
        values = np.full(len(x), elsewhere)
        point, polygon = self.meeting(x, y)
        values[point] = self.values[polygon]
        return values

    def enclose(self, x: Floats, y: Floats, height: Floats) -> Mask:
        """Whether each point lies inside footprints that rise above `height`. A façade is outside."""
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
