"""Finding the lines that are the two carriageways of one road."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import shapely
from numpy.typing import NDArray

from gisnoise._common.arrays import Mask
from gisnoise._read.tables.columns import normal_key

# How far apart two carriageways may lie [m]. Without a common name, a wider gap is a city block.
REACH_WITH_SAME_NAME = 150.0
REACH = 50.0
OPPOSED = np.cos(np.radians(145))
_PARALLEL = np.cos(np.radians(15))
_COINCIDENT = 0.1  # m; a line drawn twice is no pair: it counts once, with its whole flow.
_SAMPLES = 9


@dataclass(frozen=True)
class _Neighbours:
    """One entry for each line of the same group that lies abeam of a sample point on another."""

    sample: NDArray[np.intp]
    cosine: NDArray[np.float64]
    distance: NDArray[np.float64]
    same_name: Mask

    @property
    def are_twins(self) -> Mask:
        """Side by side under one name, in whichever direction they were drawn."""
        is_beside = (self.distance > _COINCIDENT) & (self.distance <= REACH)
        return self.same_name & (np.abs(self.cosine) > _PARALLEL) & is_beside


def in_one_way_pair(roads: pd.DataFrame, group: NDArray[np.intp]) -> Mask:
    """Which one-way lines have a partner of the same `group` beside at least half their length."""
    members = is_one_way(roads)
    if "geometry" not in roads or members.sum() < 2:
        return np.zeros(len(roads), bool)
    found = _neighbours(roads[members], group[members])
    opposed = (found.cosine < OPPOSED) & (found.same_name | (found.distance <= REACH))
    return _accompanied(members, found.sample[opposed | found.are_twins])


def in_named_pair(roads: pd.DataFrame, group: NDArray[np.intp]) -> Mask:
    """Which lines look like such a pair by their name and course, whether marked as one-way or not."""
    members = (roads["road"] != "").to_numpy(bool)
    if "geometry" not in roads or members.sum() < 2:
        return np.zeros(len(roads), bool)
    found = _neighbours(roads[members], group[members])
    return _accompanied(members, found.sample[found.are_twins])


def is_one_way(roads: pd.DataFrame) -> Mask:
    """Which lines are marked as one-way."""
    return roads["oneway"].to_numpy(bool) if "oneway" in roads else np.zeros(len(roads), bool)


def _accompanied(members: Mask, samples: NDArray[np.intp]) -> Mask:
    paired = np.zeros(len(members), bool)
    paired[members] = 2 * np.bincount(np.unique(samples) // _SAMPLES, minlength=members.sum()) >= _SAMPLES
    return paired


def _neighbours(roads: pd.DataFrame, group: NDArray[np.intp]) -> _Neighbours:
    lines = shapely.force_2d(np.asarray(roads["geometry"]))
    names = np.array([normal_key(name) for name in roads["road"]])

    sampled = np.repeat(np.arange(len(lines)), _SAMPLES)
    along = np.tile((np.arange(_SAMPLES) + 0.5) / _SAMPLES, len(lines))
    behind, point, ahead = (
        shapely.get_coordinates(shapely.line_interpolate_point(lines[sampled], along + step, normalized=True))
        for step in (-0.001, 0.0, 0.001)
    )
    heading = _unit(ahead - behind)
    across = REACH_WITH_SAME_NAME * heading[:, ::-1] * (-1, 1)
    probes = shapely.linestrings(np.stack([point - across, point + across], axis=1))

    vertices, owner = shapely.get_coordinates(lines, return_index=True)
    starts = np.flatnonzero(owner[1:] == owner[:-1])
    edges = shapely.linestrings(np.stack([vertices[starts], vertices[starts + 1]], axis=1))
    sample, edge = shapely.STRtree(edges).query(probes, predicate="intersects")

    own, other = sampled[sample], owner[starts[edge]]
    kept = (own != other) & (group[own] == group[other])
    sample, edge, own, other = sample[kept], edge[kept], own[kept], other[kept]
    direction = _unit(vertices[starts[edge] + 1] - vertices[starts[edge]])
    return _Neighbours(
        sample,
        np.sum(heading[sample] * direction, axis=1),
        shapely.distance(shapely.points(point[sample]), edges[edge]),
        (names[own] == names[other]) & (names[own] != ""),
    )


def _unit(vectors: NDArray[np.float64]) -> NDArray[np.float64]:
    return vectors / np.maximum(np.hypot(*vectors.T), 1e-12)[:, None]
