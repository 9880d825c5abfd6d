"""Corrections for urban streets: junctions at grade, and reflections in street canyons."""

import numpy as np
import pandas as pd
import shapely
from geopandas import GeoDataFrame

from gisnoise._common.arrays import Floats, changes
from gisnoise._propagation.scene.road_network import (
    JOIN_DISTANCE,
    SAME_LEVEL,
    RoadNetwork,
    mid_stations,
    split_stretches,
)
from gisnoise.equations.road import JUNCTION_REACH, street_reflection

_STRETCH_LENGTH = 10.0  # near junctions and in street canyons [m]

FRONTAGE = 0.7  # the minimum share of both sides that must be lined
WINDOW = 100.0  # the length of road over which that is judged [m]
SETBACK = 50.0  # a façade farther than this from the road's edge lines no street [m]
_SAMPLE = 2.0  # [m]
_CHUNK = 20_000


def find_junctions(roads: GeoDataFrame) -> Floats:
    """Return the x and y where three or more arms meet at grade, with or without a shared vertex."""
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
    """Return the plan distance [m] to the nearest junction, or infinity if none is in range."""
    from scipy.spatial import KDTree  # Slow to import, and most projects leave junctions out.

    return KDTree(junctions).query(np.column_stack([x, y]), distance_upper_bound=JUNCTION_REACH + 1e-9)[0]


def with_junction_distances(network: RoadNetwork, stretches: pd.DataFrame, junctions: Floats) -> pd.DataFrame:
    """Split the stretches near junctions, and add the ``junction_distance`` [m] for emission models."""
    _, station = network.every(_STRETCH_LENGTH)
    near = np.isfinite(distance_to_junction(junctions, *network.point(station)))
    stretches = split_stretches(stretches, station[near | np.roll(near, 1) | np.roll(near, -1)])
    return stretches.assign(
        junction_distance=distance_to_junction(junctions, *network.point(mid_stations(stretches)))
    )


def with_reflections(
    network: RoadNetwork, stretches: pd.DataFrame, buildings: GeoDataFrame, absorptive: bool
) -> pd.DataFrame:
    """Split the stretches, and add the ``reflection`` [dB] where façades line both sides of the road."""
    stretches = split_stretches(stretches, network.every(_STRETCH_LENGTH)[1])
    chain, station = network.every(_SAMPLE)
    station = 0.5 * (station[1:] + station[:-1])[chain[1:] == chain[:-1]]
    at = stretches.iloc[np.searchsorted(stretches["start"].to_numpy(), station, side="right") - 1]
    middle, chain = mid_stations(stretches), stretches["chain"].to_numpy()
    low = np.searchsorted(station, np.maximum(middle - 0.5 * WINDOW, network.start[chain]))
    high = np.searchsorted(station, np.minimum(middle + 0.5 * WINDOW, network.stop[chain]))

    def window_sum(values: Floats) -> Floats:
        total = np.cumsum(np.append(0.0, values))
        return total[high] - total[low]

    lined, spacing, lower = (
        np.ones(len(stretches), bool),
        np.zeros(len(stretches)),
        np.full(len(stretches), np.inf),
    )
    for side in (1.0, -1.0):
        distance, height = _facades(network, station, at, side, buildings)
        hits = window_sum((height > 0).astype(float))
        lined &= (hits > 0) & (hits >= FRONTAGE * (high - low) - 1e-9)
        spacing += window_sum(distance) / np.maximum(hits, 1)
        lower = np.minimum(lower, window_sum(height) / np.maximum(hits, 1))
    gain = street_reflection(lower, np.maximum(spacing, 1.0), absorptive)
    # Rounded, so that neighbouring stretches merge again.
    return stretches.assign(reflection=np.where(lined, np.round(gain * 20.0) / 20.0, 0.0))


def _facades(
    network: RoadNetwork, station: Floats, stretches: pd.DataFrame, side: float, buildings: GeoDataFrame
) -> tuple[Floats, Floats]:
    """Return the distance to the first façade on one side, and its height above the road [m], or zeros."""
    centre = np.column_stack(network.point(station))
    across = np.column_stack(network.point(station + 0.01)) - np.column_stack(network.point(station - 0.01))
    across = side * across[:, ::-1] * [-1.0, 1.0] / np.maximum(np.hypot(*across.T), 1e-12)[:, None]
    far = centre + across * (0.5 * stretches["width"].to_numpy() + SETBACK)[:, None]
    road = np.maximum(stretches["elevation"].to_numpy(), 0.0)
    footprints, roofs = buildings.geometry.to_numpy(), buildings["height"].to_numpy(float)
    tree = shapely.STRtree(footprints)
    distance, height = np.zeros(len(station)), np.zeros(len(station))
    for first in range(0, len(station), _CHUNK):
        rays = shapely.linestrings(np.stack([centre, far], axis=1)[first : first + _CHUNK])
        ray, building = tree.query(rays, predicate="intersects")
        inside = shapely.intersection(rays[ray], footprints[building])
        ray += first
        away, above = shapely.distance(shapely.points(centre[ray]), inside), roofs[building] - road[ray]
        order = np.lexsort((-above, away, ray))
        order = order[(above[order] > 0) & (away[order] > 0)]
        nearest = order[changes(ray[order])]
        distance[ray[nearest]], height[ray[nearest]] = away[nearest], above[nearest]
    return distance, height
