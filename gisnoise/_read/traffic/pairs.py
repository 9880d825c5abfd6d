"""Finding the lines that are the two carriageways of one road."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import shapely
from numpy.typing import NDArray

from gisnoise._common.arrays import Mask
from gisnoise._read.tables.columns import normal_key

# How far apart two carriageways may lie [m]. Without a common name, a wider gap is a city block.
MAX_NAMED_PAIR_GAP = 150.0
REACH = 50.0
OPPOSED_COSINE = np.cos(np.radians(145))
_PARALLEL_COSINE = np.cos(np.radians(15))
_MIN_GAP = 0.1  # m; a line drawn twice is not a pair: it is used once, with its whole flow.
_SAMPLES = 9


@dataclass(frozen=True)
class _Neighbours:
    """The lines of the same group that lie beside each sample point, with one entry for each such line."""

    sample: NDArray[np.intp]
    cosine: NDArray[np.float64]
    distance: NDArray[np.float64]
    same_name: Mask

    @property
    def is_named_pair(self) -> Mask:
        """Return which neighbours run alongside under the same name, drawn in either direction."""
        is_beside = (self.distance > _MIN_GAP) & (self.distance <= REACH)
        return self.same_name & (np.abs(self.cosine) > _PARALLEL_COSINE) & is_beside


def in_one_way_pair(roads: pd.DataFrame, group: NDArray[np.intp]) -> Mask:
    """Return which one-way lines have a partner of the same `group` beside at least half their length."""
    members = is_one_way(roads)
    if "geometry" not in roads or members.sum() < 2:
        return np.zeros(len(roads), bool)
    found = _neighbours(roads[members], group[members])
    opposed = (found.cosine < OPPOSED_COSINE) & (found.same_name | (found.distance <= REACH))
    return _mostly_paired(members, found.sample[opposed | found.is_named_pair])


def in_named_pair(roads: pd.DataFrame, group: NDArray[np.intp]) -> Mask:
    """Return which lines look like a pair by their name and course, whether marked as one-way or not."""
    members = (roads["road"] != "").to_numpy(bool)
    if "geometry" not in roads or members.sum() < 2:
        return np.zeros(len(roads), bool)
    found = _neighbours(roads[members], group[members])
    return _mostly_paired(members, found.sample[found.is_named_pair])


def is_one_way(roads: pd.DataFrame) -> Mask:
    """Return which lines are marked as one-way."""
    return roads["oneway"].to_numpy(bool) if "oneway" in roads else np.zeros(len(roads), bool)


def _mostly_paired(members: Mask, samples: NDArray[np.intp]) -> Mask:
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
    heading = _unit_vectors(ahead - behind)
    across = MAX_NAMED_PAIR_GAP * heading[:, ::-1] * (-1, 1)
    transects = shapely.linestrings(np.stack([point - across, point + across], axis=1))

    vertices, owner = shapely.get_coordinates(lines, return_index=True)
    starts = np.flatnonzero(owner[1:] == owner[:-1])
    edges = shapely.linestrings(np.stack([vertices[starts], vertices[starts + 1]], axis=1))
    sample, edge = shapely.STRtree(edges).query(transects, predicate="intersects")

    own, other = sampled[sample], owner[starts[edge]]
    kept = (own != other) & (group[own] == group[other])
    sample, edge, own, other = sample[kept], edge[kept], own[kept], other[kept]
    direction = _unit_vectors(vertices[starts[edge] + 1] - vertices[starts[edge]])
    return _Neighbours(
        sample,
        np.sum(heading[sample] * direction, axis=1),
        shapely.distance(shapely.points(point[sample]), edges[edge]),
        (names[own] == names[other]) & (names[own] != ""),
    )


def _unit_vectors(vectors: NDArray[np.float64]) -> NDArray[np.float64]:
    return vectors / np.maximum(np.hypot(*vectors.T), 1e-12)[:, None]


def carriageways(roads: pd.DataFrame, row: int) -> tuple[list[int], list[float]]:
    """Return the rows that make a feature's cross-section, and their offsets from its centreline [m]."""
    if partner := _opposite_carriageway(roads, row):
        other, spacing = partner
        return [row, other], [spacing / 2, -spacing / 2]
    return [row], [0.0]


def _opposite_carriageway(roads: pd.DataFrame, row: int) -> tuple[int, float] | None:
    """Return the row of the nearest opposed one-way line of the same name, and its distance [m]."""
    oneway = roads["oneway"].to_numpy(bool)
    if not oneway[row]:
        return None
    lines = shapely.force_2d(np.asarray(roads["geometry"]))
    middle = shapely.line_interpolate_point(lines[row], 0.5, normalized=True)
    name = normal_key(roads["road"].iloc[row])
    spacing = shapely.distance(middle, lines)
    near = np.flatnonzero(oneway & (spacing <= (MAX_NAMED_PAIR_GAP if name else REACH)))
    heading = _heading(lines[row], middle)
    for other in near[spacing[near].argsort()]:
        step = np.diff(shapely.get_coordinates(shapely.shortest_line(middle, lines[other])), axis=0)[0]
        abreast = abs(step @ heading) <= 0.5 * spacing[other]
        opposed = _heading(lines[other], middle) @ heading < OPPOSED_COSINE
        if opposed and abreast and normal_key(roads["road"].iloc[other]) == name:
            return int(other), float(spacing[other])
    return None


def _heading(line: shapely.LineString, point: shapely.Point) -> np.ndarray:
    """Return the unit direction of a line where it passes a point."""
    along = np.clip(line.project(point) + np.array([-1.0, 1.0]), 0, line.length)
    step = np.diff(shapely.get_coordinates(shapely.line_interpolate_point(line, along)), axis=0)[0]
    return step / max(np.hypot(*step), 1e-12)
