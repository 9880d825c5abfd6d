"""The lines that part the bands, from which isolines, bands and pictures are all made.

Bands are the faces between the isolines and the rim of the mapped area, so they share their vertices, and
leave neither gaps nor overlaps. Blocks are joined by dropping the lines on their common borders.
"""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
import shapely
from numpy.typing import NDArray

from gisnoise._common.arrays import Floats, Indices, Mask, Shapes
from gisnoise._grid.isolines import ContourSet
from gisnoise._grid.joining import merge_lines
from gisnoise._grid.refined.mesh import BLOCK_CELLS, find

NO_BAND = -1


class Outlines(NamedTuple):
    """Lines that meet only at their ends, as vertices [m] and the `sides` of the segment that each starts.

    The sides are the bands on the left and on the right. An isoline has the louder one on its right, the rim
    has `NO_BAND` there, and the last vertex of a line has `NO_BAND` on both.
    """

    points: Floats
    sides: NDArray[np.int8]

    @classmethod
    def of(cls, parts: Iterable["Outlines"]) -> "Outlines":
        """Return the lines of all the parts, if there are any."""
        none = np.empty((0, 2)), np.empty((0, 2), np.int8)
        return cls(*(np.concatenate(arrays) for arrays in zip(none, *parts, strict=True)))

    def ends(self) -> Mask:
        """Return which vertices are the last of their line."""
        return self.sides[:, 0] == self.sides[:, 1]

    def lines(self) -> Shapes:
        """Return the lines as geometries."""
        ends = self.ends()
        return shapely.linestrings(self.points, indices=np.cumsum(ends) - ends)

    def contours(self) -> ContourSet:
        """Return the isolines and bands of one block."""
        lines = self.lines()
        return ContourSet(_isolines(self, lines), _bands(self, shapely.polygonize(lines)))


def join_outlines(blocks: Iterable[Outlines], spacing: float) -> ContourSet | None:
    """Return the isolines and bands of several blocks of cells of `spacing` [m], without seams.

    None if rounding has spoilt a face, which would take the band of all the blocks with it.
    """
    outlines = Outlines.of(blocks)
    joined = _without_seams(outlines, spacing)
    faces, *left_over = shapely.polygonize_full(joined.lines())
    if not shapely.is_empty(left_over).all():
        return None
    isolines = {position: merge_lines(own) for position, own in _isolines(outlines, outlines.lines()).items()}
    return ContourSet(isolines, _bands(joined, faces))


def _without_seams(outlines: Outlines, spacing: float) -> Outlines:
    """Keep of the blocks' borders only the stretches that have different bands on their two sides."""
    points, sides = outlines
    on_border = np.rint(points / (BLOCK_CELLS * spacing)) * BLOCK_CELLS * spacing == points
    inner, borders = ~outlines.ends(), []
    for axis in range(2):
        vertices = np.flatnonzero(on_border[:, axis])
        starts = vertices[inner[vertices] & (sides[vertices, 1] == NO_BAND)]
        starts = starts[points[starts + 1, axis] == points[starts, axis]]
        borders.append(_borders(outlines, vertices, starts, axis))
        inner[starts] = False
    # The other lines must end wherever they touch a border.
    starts = np.flatnonzero(inner)
    is_last = (~inner | on_border[:, 0] | on_border[:, 1])[starts + 1]
    vertices, ends = starts.repeat(1 + is_last), np.cumsum(1 + is_last)[is_last] - 1
    vertices[ends] += 1
    others = Outlines(points.take(vertices, 0), sides.take(vertices, 0))
    others.sides[ends] = NO_BAND
    return Outlines.of([others, *borders])


def _borders(outlines: Outlines, vertices: Indices, starts: Indices, axis: int) -> Outlines:
    """Return the lines between different bands on the borders where the coordinate `axis` is constant.

    `vertices` are all those on such a border, and `starts` begin the segments that run along one.
    """
    points, sides = outlines
    across, along = points[:, axis], points[:, 1 - axis]
    # Walking along a border, the band on one side begins at one end of each segment, and stops at the other.
    backwards = (along[starts + 1] < along[starts]).astype(np.intp)
    changes, value = np.zeros((len(points), 2), np.int8), sides[starts, 0] - NO_BAND
    np.add.at(changes, (starts + backwards, backwards), value)
    np.add.at(changes, (starts + 1 - backwards, backwards), -value)
    walk = vertices[np.lexsort((along[vertices], across[vertices]))]
    bands = np.cumsum(changes[walk], axis=0, dtype=np.int8) + NO_BAND
    kept = np.flatnonzero((bands[:-1, 0] != bands[:-1, 1]) & (np.diff(along[walk]) > 0))
    steps = np.column_stack([kept, kept + 1]).ravel()
    borders = Outlines(points[walk[steps]], bands[steps])
    borders.sides[1::2] = NO_BAND
    return borders


def _isolines(outlines: Outlines, lines: Shapes) -> dict[int, Shapes]:
    left, right = outlines.sides[np.flatnonzero(outlines.ends()) - 1].T
    return _by_position(lines, np.where(right == NO_BAND, NO_BAND, left))


def _bands(outlines: Outlines, collection: shapely.Geometry) -> dict[int, Shapes]:
    """Sort the faces between the lines into their bands, which one segment of each tells."""
    faces = shapely.get_parts(collection)
    rings = shapely.get_exterior_ring(faces)
    sizes = shapely.get_num_coordinates(rings)
    corners, first = shapely.get_coordinates(rings).view(np.complex128).ravel(), np.cumsum(sizes) - sizes
    points, starts = outlines.points.view(np.complex128).ravel(), np.flatnonzero(~outlines.ends())
    middles, wanted = points[starts] + points[starts + 1], corners[first] + corners[first + 1]
    few = np.flatnonzero(np.isin(middles.real, wanted.real))
    segment = starts[few[find(wanted, middles[few])]]
    on_left = (points[segment] == corners[first]) == shapely.is_ccw(rings)
    left, right = outlines.sides[segment].T
    return _by_position(faces, np.where(on_left, left, right))


def _by_position(shapes: Shapes, positions: NDArray[np.integer]) -> dict[int, Shapes]:
    return {position: shapes[positions == position] for position in sorted({*positions.tolist()} - {NO_BAND})}
