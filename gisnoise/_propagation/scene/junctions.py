"""At-grade crossings of three or more arms."""

import numpy as np
import pandas as pd
import shapely
from geopandas import GeoDataFrame
from scipy.spatial import KDTree

from gisnoise._common.arrays import Floats
from gisnoise._propagation.scene.joining import JOIN_DISTANCE, SAME_LEVEL
from gisnoise._propagation.scene.track import Track, cut_pieces, middles
from gisnoise.equations.road import JUNCTION_REACH

_PIECE = 10.0  # [m]


def find_junctions(roads: GeoDataFrame) -> Floats:
    """Their x and y, whether or not the lines share a vertex there."""
    roads = roads[roads["structure"] != "tunnel"]
    lines = roads.geometry.to_numpy()
    tree = shapely.STRtree(lines)
    a, b = tree.query(lines, predicate="intersects")
    a, b = a[a < b], b[a < b]
    parts, pair = shapely.get_parts(shapely.intersection(lines[a], lines[b]), return_index=True)
    crossing = shapely.get_type_id(parts) == shapely.GeometryType.POINT
    # A crossing is tried from both its lines, since only roads at that line's level count as arms.
    points = np.concatenate(
        [parts[crossing], parts[crossing], *(shapely.get_point(lines, i) for i in (0, -1))]
    )
    owner = np.concatenate([a[pair[crossing]], b[pair[crossing]], *[np.arange(len(lines))] * 2])

    point, line = tree.query(points, predicate="dwithin", distance=JOIN_DISTANCE)
    along = shapely.line_locate_point(lines[line], points[point])
    arms = (along > JOIN_DISTANCE).astype(int) + (shapely.length(lines[line]) - along > JOIN_DISTANCE)
    arms[shapely.is_closed(lines[line])] = 2
    level = shapely.get_z(shapely.line_interpolate_point(lines[line], along))
    level = np.where(np.isnan(level), roads["elevation"].to_numpy(float)[line], level)
    own_level = np.zeros(len(points))
    own_level[point[line == owner[point]]] = level[line == owner[point]]
    flies_over = (roads["structure"].to_numpy()[line] == "bridge") & (arms == 2)
    arms[flies_over | (np.abs(level - own_level[point]) > SAME_LEVEL)] = 0
    found = np.bincount(point, arms, len(points)) >= 3
    return np.unique(shapely.get_coordinates(points[found]), axis=0)


def distance_to_junction(junctions: Floats, x: Floats, y: Floats) -> Floats:
    """In plan [m]; inf where none is in reach."""
    return KDTree(junctions).query(np.column_stack([x, y]), distance_upper_bound=JUNCTION_REACH + 1e-9)[0]


def with_junction_distances(track: Track, pieces: pd.DataFrame, junctions: Floats) -> pd.DataFrame:
    """Pieces cut short near junctions, with the ``junction_distance`` that some emission models need."""
    _, station = track.every(_PIECE)
    near = np.isfinite(distance_to_junction(junctions, *track.point(station)))
    pieces = cut_pieces(pieces, station[near | np.roll(near, 1) | np.roll(near, -1)])
    return pieces.assign(junction_distance=distance_to_junction(junctions, *track.point(middles(pieces))))
