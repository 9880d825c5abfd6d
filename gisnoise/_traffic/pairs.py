"""Finding the one-way lines that are the two carriageways of one road."""

import numpy as np
import pandas as pd
import shapely
from numpy.typing import NDArray

from gisnoise._tables.keys import normal_key

# How far apart two carriageways may lie [m]. Without a common name, a wider gap is a city block.
REACH_WITH_SAME_NAME = 150.0
REACH = 50.0
_OPPOSED = np.cos(np.radians(145))
_SAMPLES = 9


def in_one_way_pair(roads: pd.DataFrame, group: NDArray[np.intp]) -> NDArray[np.bool_]:
    """Which one-way lines have an opposed one of the same `group` beside at least half their length."""
    paired = np.zeros(len(roads), bool)
    if "oneway" not in roads or "geometry" not in roads:
        return paired
    members = np.flatnonzero(roads["oneway"].to_numpy(bool))
    if len(members) < 2:
        return paired
    lines = shapely.force_2d(np.asarray(roads["geometry"])[members])
    names = np.array([normal_key(name) for name in roads["road"].to_numpy()[members]])

    sampled = np.repeat(np.arange(len(lines)), _SAMPLES)
    along = np.tile((np.arange(_SAMPLES) + 0.5) / _SAMPLES, len(lines))
    behind, point, ahead = (
        shapely.get_coordinates(shapely.line_interpolate_point(lines[sampled], along + step, normalized=True))
        for step in (-0.01, 0.0, 0.01)
    )
    heading = _unit(ahead - behind)
    across = REACH_WITH_SAME_NAME * heading[:, ::-1] * (-1, 1)
    probes = shapely.linestrings(np.stack([point - across, point + across], axis=1))

    vertices, owner = shapely.get_coordinates(lines, return_index=True)
    starts = np.flatnonzero(owner[1:] == owner[:-1])
    edges = shapely.linestrings(np.stack([vertices[starts], vertices[starts + 1]], axis=1))
    sample, edge = shapely.STRtree(edges).query(probes, predicate="intersects")

    own, other = sampled[sample], owner[starts[edge]]
    direction = _unit(vertices[starts[edge] + 1] - vertices[starts[edge]])
    is_partner = (
        (own != other)
        & (group[members[own]] == group[members[other]])
        & (np.sum(heading[sample] * direction, axis=1) < _OPPOSED)
        & (
            ((names[own] == names[other]) & (names[own] != ""))
            | (shapely.distance(shapely.points(point[sample]), edges[edge]) <= REACH)
        )
    )
    accompanied = np.bincount(sampled[np.unique(sample[is_partner])], minlength=len(lines))
    paired[members] = 2 * accompanied >= _SAMPLES
    return paired


def _unit(vectors: NDArray[np.float64]) -> NDArray[np.float64]:
    return vectors / np.maximum(np.hypot(*vectors.T), 1e-12)[:, None]
