"""The line in plan along which a section is cut."""

from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np
import shapely
from numpy.typing import NDArray

from gisnoise._common.arrays import Floats

ON_THE_LINE = 2.0  # a receiver or a machine this near to the line is shown in it [m]
_TOUCHING = 1e-6  # [m]


@dataclass(frozen=True)
class SectionLine:
    """A polyline with distinct `vertices` of shape (n, 2). The first is at the distance `start` [m]."""

    vertices: Floats
    start: float = 0.0

    @cached_property
    def distances(self) -> Floats:
        """The distance of each vertex along the line [m]."""
        return self.start + np.r_[0.0, np.hypot(*np.diff(self.vertices, axis=0).T).cumsum()]

    @property
    def end(self) -> float:
        """The distance of the last vertex [m]."""
        return float(self.distances[-1])

    @property
    def shape(self) -> shapely.LineString:
        """The line's geometry in the working CRS."""
        return shapely.LineString(self.vertices)

    def point(self, distance: Floats) -> tuple[Floats, Floats]:
        """Return the x and y at distances [m] along the line."""
        x, y = (np.interp(distance, self.distances, axis) for axis in self.vertices.T)
        return x, y

    def crossings(self, shapes: NDArray[np.object_]) -> list[tuple[int, float, float]]:
        """Return the shape's index and the start and end [m] of each part of the line within `shapes`."""
        found = []
        for start, (a, b) in zip(self.distances, pairwise(self.vertices), strict=False):
            leg = shapely.LineString([a, b])
            met = np.flatnonzero(shapely.intersects(shapes, leg))
            parts, owner = shapely.get_parts(shapely.intersection(shapes[met], leg), return_index=True)
            for part, number in zip(parts, met[owner], strict=True):
                if not part.is_empty:
                    along = start + np.hypot(*(shapely.get_coordinates(part) - a).T)
                    found.append((int(number), float(along.min()), float(along.max())))
        merged: list[tuple[int, float, float]] = []
        for number, first, last in sorted(found):
            if merged and merged[-1][0] == number and first <= merged[-1][2] + _TOUCHING:
                merged[-1] = (number, merged[-1][1], max(last, merged[-1][2]))
            else:
                merged.append((number, first, last))
        return sorted(merged, key=lambda crossing: crossing[1])
