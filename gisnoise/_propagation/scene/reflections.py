"""Street canyons: where façades line both sides of a road, and what they add."""

import numpy as np
import pandas as pd
import shapely
from geopandas import GeoDataFrame

from gisnoise._common.arrays import Floats, changes
from gisnoise._propagation.scene.track import Track, cut_pieces, middles
from gisnoise.equations.road import street_reflection

FRONTAGE = 0.7  # the least share of both sides that must be lined
WINDOW = 100.0  # the length of road over which that is judged [m]
SETBACK = 50.0  # a façade farther than this from the road's edge lines no street [m]
_PIECE = 10.0  # [m]
_SAMPLE = 2.0  # [m]
_CHUNK = 20_000


def with_reflections(
    track: Track, pieces: pd.DataFrame, buildings: GeoDataFrame, absorptive: bool
) -> pd.DataFrame:
    """Short pieces, each with its ``reflection`` [dB]."""
    pieces = cut_pieces(pieces, track.every(_PIECE)[1])
    chain, station = track.every(_SAMPLE)
    station = 0.5 * (station[1:] + station[:-1])[chain[1:] == chain[:-1]]
    at = pieces.iloc[np.searchsorted(pieces["start"].to_numpy(), station, side="right") - 1]
    middle, chain = middles(pieces), pieces["chain"].to_numpy()
    low = np.searchsorted(station, np.maximum(middle - 0.5 * WINDOW, track.start[chain]))
    high = np.searchsorted(station, np.minimum(middle + 0.5 * WINDOW, track.stop[chain]))

    def window_sum(values: Floats) -> Floats:
        total = np.cumsum(np.append(0.0, values))
        return total[high] - total[low]

    lined, spacing, lower = np.ones(len(pieces), bool), np.zeros(len(pieces)), np.full(len(pieces), np.inf)
    for side in (1.0, -1.0):
        distance, height = _facades(track, station, at, side, buildings)
        hits = window_sum((height > 0).astype(float))
        lined &= (hits > 0) & (hits >= FRONTAGE * (high - low) - 1e-9)
        spacing += window_sum(distance) / np.maximum(hits, 1)
        lower = np.minimum(lower, window_sum(height) / np.maximum(hits, 1))
    gain = street_reflection(lower, np.maximum(spacing, 1.0), absorptive)
    # Rounded, so that neighbouring pieces merge again.
    return pieces.assign(reflection=np.where(lined, np.round(gain * 20.0) / 20.0, 0.0))


def _facades(
    track: Track, station: Floats, pieces: pd.DataFrame, side: float, buildings: GeoDataFrame
) -> tuple[Floats, Floats]:
    """The distance to the first façade square to the road, and its height above the road; 0 if none."""
    centre = np.column_stack(track.point(station))
    across = np.column_stack(track.point(station + 0.01)) - np.column_stack(track.point(station - 0.01))
    across = side * across[:, ::-1] * [-1.0, 1.0] / np.maximum(np.hypot(*across.T), 1e-12)[:, None]
    far = centre + across * (0.5 * pieces["width"].to_numpy() + SETBACK)[:, None]
    road = np.maximum(pieces["elevation"].to_numpy(), 0.0)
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
