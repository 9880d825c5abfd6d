"""The lines that a block's mesh follows: the outline of its mapped cells, and both sides of every wall."""

import numpy as np
import shapely

from gisnoise._common.arrays import Floats, Mask, Shapes, changes, group_and_rank, runs
from gisnoise._grid.grid import line_segments
from gisnoise._grid.refined.mesh import BLOCK_CELLS, CELL, QUANTUM, SIDE, Block, Nodes, block_corner
from gisnoise._propagation.scene.scene import Scene
from gisnoise.settings.maps import Bounds

FACADE_OFFSET = 0.3  # How far outside a building its nodes stand [m].
_FACADE_TOLERANCE = 0.25  # How far the line through them may cut corners [m].
_SCREEN_OFFSET = 0.003  # How far to each side of a barrier or a deck's edge the nodes stand [m].
# Behind a screen the level changes fast across it and slowly along it, so rows of nodes run beside it [m].
_ROWS = (0.25, 0.9, 2.7)
_LONGEST = 3.0  # The most from one node on a façade to the next [cells].
_OUTER_TURN = 0.7  # The least turn at an outer corner [rad].
_FREE_LENGTH = 0.8  # A shorter wall gets no node in its middle [cells].


class Walls:
    """The buildings and screens within `bounds`, grown by the distance at which levels are computed."""

    def __init__(self, scene: Scene, bounds: Bounds, spacing: float) -> None:
        self._spacing = spacing
        # A fine grid has cells nearer to the walls, and a coarse one has a coarser unit.
        least = 3 * spacing * QUANTUM / CELL
        self._offset = max(min(FACADE_OFFSET, spacing / 10), 5 * least)
        footprints = scene.footprints.within(bounds)
        self._buildings = _grown(footprints.polygons[footprints.values > 0], self._offset)
        screens = shapely.clip_by_rect(scene.screen_lines(), *bounds)
        self._screens = _grown(screens[~shapely.is_empty(screens)], max(_SCREEN_OFFSET, least))
        self._solids = [
            shapely.multipolygons(parts) for parts in (self._buildings, self._screens) if len(parts)
        ]
        shapely.prepare(self._solids)

    def __bool__(self) -> bool:
        return bool(self._solids)

    def contain(self, points: Floats) -> Mask:
        """Return which points [m] lie in a building or a screen, or nearer to it than its nodes."""
        return np.any([shapely.contains_xy(solid, points) for solid in self._solids], axis=0)

    def way_out(self, points: Floats) -> Floats:
        """Return for each point [m] in a building the nearest place outside it, to the millimetre."""
        places, moved = shapely.points(points), points.copy()
        point, building = shapely.STRtree(self._buildings).query(places, "within")
        ways = shapely.shortest_line(places[point], shapely.boundary(self._buildings[building]))
        moved[point] = shapely.get_coordinates(ways)[1::2].round(3)
        return moved

    def segments(self, block: Block, mapped: Mask) -> tuple[Nodes, Nodes]:
        """Return the walls' sides, and the rows beside the screens, as segments."""
        corner = block_corner(block)
        area = shapely.transform(_area(mapped), lambda cells: (cells + corner) * self._spacing)
        shapely.prepare(area)
        # Cut before they are simplified, so that two blocks find the same place on their common border.
        lines = shapely.simplify(
            _rings_within(self._buildings, area),
            self._offset * _FACADE_TOLERANCE / FACADE_OFFSET,
            preserve_topology=False,
        )
        lines, rows = _divided(lines, self._spacing), np.zeros((0, 2, 2))
        if len(screens := _rings_within(self._screens, area)):
            screens = shapely.segmentize(screens[shapely.length(screens) > 0], self._spacing)
            lines = shapely.get_parts(shapely.union_all([*lines, *screens]))
            rows = _rows_beside(line_segments(screens), [row for row in _ROWS if row < self._spacing / 2])
            clear = shapely.linestrings(rows)
            clear = shapely.contains_properly(area, clear) & ~np.any(
                [shapely.intersects(solid, clear) for solid in self._solids], axis=0
            )
            rows = rows[clear]
        sides, rows = (
            np.rint((each / self._spacing - corner) * (CELL // QUANTUM))
            for each in (line_segments(lines), rows)
        )
        return (sides.astype(np.int64) * QUANTUM).clip(0, SIDE), rows.astype(np.int64) * QUANTUM


def _divided(facades: Shapes, spacing: float) -> Shapes:
    """Return the lines, which have their buildings on the left, with the first nodes between their corners.

    A *free* wall joins two outer corners. It gets a node in its middle, where its own shadow is deepest,
    since the levels at its ends give no hint of that.
    """
    if not len(facades := facades[shapely.length(facades) > 0]):
        return facades
    points, line = shapely.get_coordinates(facades, return_index=True)
    first, stop = runs(changes(line))
    last = stop - 1
    leaving = np.diff(points[:, 0] + 1j * points[:, 1], append=0)
    leaving[last] = leaving[first]
    arriving = np.roll(leaving, 1)
    arriving[first] = leaving[last - 1]
    outer = np.angle(leaving * arriving.conj()) > _OUTER_TURN
    leaving[last] = 0
    # The next block may see other corners of a ring that is cut, and must divide their border alike.
    maybe_border = ~shapely.is_closed(facades)[line] & (leaving.real * leaving.imag == 0)
    free = (outer & np.roll(outer, -1)) | maybe_border
    cells = np.abs(leaving) / spacing
    parts = np.maximum(np.ceil(cells / _LONGEST).astype(np.intp), 1 + (free & (cells > _FREE_LENGTH)))
    vertex, rank = group_and_rank(parts)
    along = leaving[vertex] * rank / parts[vertex]
    return shapely.linestrings(points[vertex] + np.c_[along.real, along.imag], indices=line[vertex])


def _rows_beside(segments: Floats, distances: list[float]) -> Floats:
    """Return copies of the segments at `distances` [m] to their right. Those that were joined stay so."""
    step = segments[:, 1] - segments[:, 0]
    right = step[:, ::-1] * [1, -1] / np.hypot(*step.T)[:, None]
    vertices, vertex = np.unique(segments.reshape(-1, 2), axis=0, return_inverse=True)
    vertex = vertex.reshape(-1, 2)
    # Weighted by length, so that a row keeps its distance up to a screen's end.
    outwards = np.zeros(vertices.shape)
    np.add.at(outwards, vertex, (right * np.hypot(*step.T)[:, None])[:, None])
    outwards /= np.maximum(np.hypot(*outwards.T), 1e-9)[:, None]
    return (segments + np.multiply.outer(distances, outwards[vertex])).reshape(-1, 2, 2)


def outline_segments(mapped: Mask) -> Nodes:
    """Return the sides of the cells that bound the `mapped` ones. Its first row is the northern one."""
    padded = np.pad(mapped[::-1], 1)
    y, x = np.nonzero(padded[1:, 1:-1] != padded[:-1, 1:-1])
    level = np.column_stack([x, y, x + 1, y])
    y, x = np.nonzero(padded[1:-1, 1:] != padded[1:-1, :-1])
    segments = np.vstack([level, np.column_stack([x, y, x, y + 1])]).astype(np.int64)
    return segments.reshape(-1, 2, 2) * CELL


def _grown(shapes: Shapes, distance: float) -> Shapes:
    """Return the polygons within `distance` [m] of the shapes, with sharp corners and no overlaps."""
    if not len(shapes):
        return shapes
    grown = shapely.buffer(shapes, distance, cap_style="square", join_style="mitre", mitre_limit=2)
    return shapely.get_parts(shapely.disjoint_subset_union_all(grown))


def _area(mapped: Mask) -> shapely.Geometry:
    row, column = np.nonzero(np.diff(np.pad(mapped, ((0, 0), (1, 1))), axis=1))
    top = BLOCK_CELLS - row[::2]
    return shapely.simplify(shapely.union_all(shapely.box(column[::2], top - 1, column[1::2], top)), 0)


def _rings_within(polygons: Shapes, area: shapely.Geometry) -> Shapes:
    rings = shapely.get_rings(shapely.orient_polygons(polygons))
    whole = shapely.contains_properly(area, rings)
    cut = rings[~whole & shapely.intersects(area, rings)]
    points, ring = shapely.get_coordinates(rings[whole], return_index=True)
    closed = shapely.linestrings(points, indices=ring) if len(ring) else []
    return np.concatenate([closed, shapely.get_parts(shapely.intersection(cut, area))])
