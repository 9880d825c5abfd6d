"""The ground behind a frontage of three storeys or more, which a 4a strip does not reach."""

import numpy as np
import shapely

from gisnoise._arrays import Floats, Mask, Shapes

# So far beside a building is still behind its façade, so that receivers before its gables are [m].
_BESIDE = 2.0
_ACROSS = np.array([0.1, 0.3, 0.5, 0.7, 0.9])


def behind_frontage(road: shapely.Geometry, footprints: Shapes, tall: Mask, depth: float) -> shapely.Geometry:
    """What lies in or behind the `tall` footprints, seen from `road`, for `depth` metres.

    A tall building is no frontage if low ones hide most of its width.
    """
    low = shapely.STRtree(footprints[~tall])
    sights = shapely.shortest_line(road, shapely.centroid(footprints[tall]))
    shadows = []
    for footprint, sight in zip(footprints[tall], sights, strict=True):
        if sight.length == 0:
            continue
        origin, centre = shapely.get_coordinates(sight)
        away = (centre - origin) / sight.length
        axes = np.array([[away[1], -away[0]], away])
        ring = (shapely.get_coordinates(footprint.exterior) - origin) @ axes.T
        (first, front), last = ring.min(axis=0), ring[:, 0].max()
        across = first + _ACROSS * (last - first)
        views = _corners([(across, 0.0), (across, front)]) @ axes + origin
        hidden = np.unique(low.query(shapely.linestrings(views), predicate="intersects")[0])
        if 2 * len(hidden) < len(_ACROSS):
            shadow = _shadow(ring, front + depth)
            shadows.append(shapely.transform(shadow, lambda xy, a=axes, o=origin: xy @ a + o))
    return shapely.union_all(shapely.make_valid(shadows, method="structure", keep_collapsed=False))


def _shadow(ring: Floats, far: float) -> shapely.Geometry:
    """All that lies behind a ring, whose x runs along the road and whose y away from it."""
    (x0, y0), (x1, y1) = ring[:-1].T, ring[1:].T
    far = max(far, ring[:, 1].max() + 1)
    behind_walls = shapely.polygons(_corners([(x0, y0), (x1, y1), (x1, far), (x0, far)]))[abs(x1 - x0) > 1e-6]
    flanks = []
    for edge in (x0.min(), x0.max()):
        front = y0[abs(x0 - edge) <= _BESIDE].min()
        flanks.append(shapely.box(edge - _BESIDE, front, edge + _BESIDE, far))
    return shapely.union_all([*behind_walls, *flanks], grid_size=1e-4)


def _corners(points: list[tuple[Floats, Floats | float]]) -> Floats:
    """Coordinates of shape (shapes, corners, 2)."""
    return np.stack([np.column_stack(np.broadcast_arrays(x, y)) for x, y in points], axis=1)
