"""The road network: features joined end to end into chains, and all chains laid on one axis of stations.

A feature is a row of the user's road layer. A station [m] is a distance along the chains, so any place on a
road is a single number. A stretch is a range of stations with one set of attributes. Each feature starts as
one stretch, which is split where its gradient, junction distance or street reflection varies.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd
import shapely
from geopandas import GeoDataFrame

from gisnoise._common.arrays import (
    Floats,
    Indices,
    Mask,
    changes,
    exact,
    group_and_rank,
    offsets_from_counts,
    runs,
    subdivide_at,
    subdivide_evenly,
)

JOIN_DISTANCE = 0.5  # [m]
SAME_LEVEL = 2.0  # roads nearer to each other in height than this meet [m]
MAX_DEFLECTION = 45.0  # [°]
_DOUBLING_BACK = 175.0  # a line that turns by more lies on the other, as a viaduct does on a road [°]
_HEADING_LENGTH = 2.0  # an end's heading is taken over this length, to ignore a ragged last vertex [m]

TOLERANCE = 0.02  # vertices that stray less from a straight line are dropped [m]
MITRE_LIMIT = 2.0
_SPIKE = 3.0  # a line that turns back for less than this is a digitising error [m]
_TAPER = 30.0  # a limited mitre narrows the road for at most this far from its vertex [m]
_GAP = 10.0  # between the stations of two chains [m]


class Chains(NamedTuple):
    """The features in order along their chains.

    `closed` has one item for each chain, and the other arrays have one for each feature.
    """

    feature: Indices
    backwards: Mask
    chain: Indices
    closed: Mask


def join_features(roads: GeoDataFrame) -> Chains:
    """Join road features end to end into chains.

    Two ends join unless they double back. Where more meet, those of least deflection join, up to 45°.
    """
    partner = _pair_ends(roads).tolist()
    taken = [False] * len(roads)
    ends: list[int] = []
    chain: list[int] = []
    closed: list[bool] = []
    loose = [end for end, other in enumerate(partner) if other < 0]
    # Whatever is left after the chains with a loose end is a ring.
    for end in [*loose, *range(0, len(partner), 2)]:
        if taken[end // 2]:
            continue
        closed.append(partner[end] >= 0)
        while end >= 0 and not taken[end // 2]:
            taken[end // 2] = True
            ends.append(end)
            chain.append(len(closed) - 1)
            end = partner[end ^ 1]
    entered = np.array(ends, np.intp)
    return Chains(entered // 2, entered % 2 == 1, np.array(chain, np.intp), np.array(closed, bool))


def _pair_ends(roads: GeoDataFrame) -> Indices:
    """Return each end's partner, or −1. Feature i starts at end 2i and stops at end 2i + 1."""
    lines = np.repeat(roads.geometry.to_numpy(), 2)
    length = shapely.length(lines)
    at_stop = np.arange(len(lines)) % 2 == 1
    ends = shapely.get_coordinates(shapely.get_point(lines, -at_stop.astype(int)), include_z=True)
    inward = np.minimum(_HEADING_LENGTH, 0.5 * length)
    within = shapely.line_interpolate_point(lines, np.where(at_stop, length - inward, inward))
    heading = ends[:, :2] - shapely.get_coordinates(within)

    points = shapely.points(ends[:, :2])
    pairs = shapely.STRtree(points).query(points, "dwithin", JOIN_DISTANCE + 1e-6)
    a, b = pairs[:, pairs[0] < pairs[1]]
    gap = np.hypot(*(ends[a, :2] - ends[b, :2]).T)
    # The second test keeps the two ends of a very short feature apart.
    meet = ~(np.abs(ends[a, 2] - ends[b, 2]) > SAME_LEVEL) & (gap <= 0.45 * np.minimum(length[a], length[b]))
    a, b, gap = a[meet], b[meet], gap[meet]
    neighbours = np.bincount(np.r_[a, b], minlength=len(lines))
    deflection = _deflection(heading[a], heading[b])
    allowed = ((neighbours[a] == 1) & (neighbours[b] == 1)) | (deflection <= MAX_DEFLECTION + 1e-6)
    allowed &= deflection < _DOUBLING_BACK

    # The small additions only decide between ends that are about as straight, as on and under a viaduct.
    cost = deflection + 2.0 * gap
    for column, penalty in (("elevation", 1.0), ("structure", 1.0), ("road", 0.1)):
        values = roads[column].to_numpy()
        cost += penalty * (values[a // 2] != values[b // 2])
    partner = np.full(len(lines), -1)
    for pair in np.lexsort((b, a, np.round(cost, 6))):
        if allowed[pair] and partner[a[pair]] < 0 and partner[b[pair]] < 0:
            partner[a[pair]], partner[b[pair]] = b[pair], a[pair]
    return partner


def _deflection(out: Floats, other: Floats) -> Floats:
    """Return the turn [°] from one feature into another. Both headings point out of their feature."""
    cross = out[:, 0] * other[:, 1] - out[:, 1] * other[:, 0]
    return np.degrees(np.abs(np.arctan2(cross, -(out * other).sum(axis=1))))


@dataclass(frozen=True)
class RoadNetwork:
    """Chains of joined features. Stations [m] rise along each chain, and from one chain to the next.

    Attributes
    ----------
    start, stop, closed
        The first and last station of each chain, and whether it is a ring.
    station, plan, mitre
        One for each vertex. A point 1 m to the left of the centreline lies at ``plan + mitre``.
    profile_station, profile
        The stations and altitudes [m] of the lines that have Z.
    """

    start: Floats
    stop: Floats
    closed: Mask
    station: Floats
    plan: Floats
    mitre: Floats
    profile_station: Floats
    profile: Floats

    def point(self, station: Floats, offset: Floats | float = 0.0) -> tuple[Floats, Floats]:
        """Return the x and y [m] of points `offset` metres to the left of the centreline."""
        x, y, left_x, left_y = (np.interp(station, self.station, v) for v in (*self.plan.T, *self.mitre.T))
        return x + offset * left_x, y + offset * left_y

    def altitude(self, station: Floats) -> Floats:
        """Return the Z [m] of the user's lines at the stations, or NaN if no line has any."""
        if not len(self.profile):
            return np.full(len(station), np.nan)
        return np.interp(station, self.profile_station, self.profile)

    def every(self, step: float) -> tuple[Indices, Floats]:
        """Return the chains and stations of equally spaced points, at most `step` metres apart."""
        return subdivide_evenly(self.start, self.stop, step)


def build_network(roads: GeoDataFrame) -> tuple[RoadNetwork, pd.DataFrame]:
    """Return the network, and a table with one stretch for each feature, in order of station.

    A stretch has its ``chain``, its ``start`` and ``stop`` stations, its ``feature``'s row, whether that is
    drawn ``backwards``, and whether it ``has_z``.
    """
    chains = join_features(roads)
    lines = roads.geometry.to_numpy()[chains.feature]
    lines = np.where(chains.backwards, shapely.reverse(lines), lines)
    xyz, stretch = shapely.get_coordinates(lines, include_z=True, return_index=True)
    has_z = np.bincount(stretch, np.isnan(xyz[:, 2])) == 0
    first, stop = runs(changes(stretch))
    opens = changes(chains.chain)

    # A feature starts where the one before it stops, which closes gaps and overlaps.
    xyz[first[~opens], :2] = xyz[first[~opens] - 1, :2]
    chain = chains.chain[stretch]
    chain_first, chain_stop = runs(changes(chain))
    xyz[chain_stop[chains.closed] - 1, :2] = xyz[chain_first[chains.closed], :2]
    step = exact(np.hypot(*np.diff(xyz[:, :2], axis=0, prepend=xyz[:1, :2]).T))
    step[chain_first] = _GAP
    station = np.cumsum(step)

    kept = _without_spikes(xyz[:, :2], chain, _simplified(xyz[:, :2], chain))
    known = np.flatnonzero(has_z[stretch])
    known = known[
        _simplified(np.column_stack([station, xyz[:, 2]])[known], np.cumsum(changes(stretch[known])) - 1)
    ]
    at, plan, mitre = _tapered(
        station[kept], xyz[kept, :2], _mitres(xyz[kept, :2], chain[kept], chains.closed), chain[kept]
    )
    network = RoadNetwork(
        start=station[chain_first],
        stop=station[chain_stop - 1],
        closed=chains.closed,
        station=at,
        plan=plan,
        mitre=mitre,
        profile_station=station[known],
        profile=xyz[known, 2],
    )
    stretches = {"chain": chains.chain, "start": station[first], "stop": station[stop - 1]}
    return network, pd.DataFrame(
        stretches | {"feature": chains.feature, "backwards": chains.backwards, "has_z": has_z}
    )


def split_stretches(stretches: pd.DataFrame, cuts: Floats) -> pd.DataFrame:
    """Split the stretches at the sorted stations `cuts`."""
    stretch, station = subdivide_at(stretches["start"].to_numpy(), stretches["stop"].to_numpy(), cuts)
    inner = stretch[1:] == stretch[:-1]
    parts = stretches.iloc[stretch[1:][inner]].reset_index(drop=True)
    return parts.assign(start=station[:-1][inner], stop=station[1:][inner])


def mid_stations(stretches: pd.DataFrame) -> Floats:
    """Return the station halfway along each stretch [m]."""
    return 0.5 * (stretches["start"].to_numpy() + stretches["stop"].to_numpy())


def _simplified(points: Floats, line: Indices) -> Indices:
    """Return the indices of the vertices that Douglas–Peucker keeps. They pass through it as Z."""
    if not len(points):
        return np.empty(0, np.intp)
    lines = shapely.linestrings(np.column_stack([points, np.arange(len(points))]), indices=line)
    simple = shapely.simplify(lines, TOLERANCE, preserve_topology=False)
    numbers = shapely.get_coordinates(simple, include_z=True)[:, 2].astype(np.intp)
    first, stop = runs(changes(line))  # a ring may have lost its seam
    return np.unique(np.concatenate([numbers, first, stop - 1]))


def _without_spikes(plan: Floats, chain: Indices, kept: Indices) -> Indices:
    """Drop the vertices at which a line steps back a little: its offsets would swing across the road."""
    while True:
        step = np.diff(plan[kept], axis=0)
        length, owner = np.hypot(*step.T), chain[kept]
        turns_back = (step[:-1] * step[1:]).sum(axis=1) < -0.5 * length[:-1] * length[1:]
        # A tiny ring must keep some length.
        goes_on = np.maximum(length[:-1], length[1:]) > 2.0 * np.minimum(length[:-1], length[1:])
        spike = (
            turns_back & goes_on & (np.minimum(length[:-1], length[1:]) < _SPIKE) & (owner[:-2] == owner[2:])
        )
        spike[1:] &= ~spike[:-1]
        if not spike.any():
            return kept
        kept = np.delete(kept, np.flatnonzero(spike) + 1)


def _mitres(plan: Floats, chain: Indices, closed: Mask) -> Floats:
    """Return, for each vertex, the vector to the line that runs 1 m to the left of the centreline."""
    first, stop = offsets_from_counts(np.bincount(chain))
    _, place = group_and_rank(stop - first)
    step = np.diff(plan, axis=0)
    left = np.column_stack([-step[:, 1], step[:, 0]]) / np.maximum(np.hypot(*step.T), 1e-9)[:, None]
    vertex = np.arange(len(plan))
    before = np.where(place == 0, np.where(closed, stop - 2, first)[chain], vertex - 1)
    after = np.where(vertex == stop[chain] - 1, np.where(closed, first, stop - 2)[chain], vertex)
    mean = 0.5 * (left[before] + left[after])
    size = np.maximum(np.hypot(*mean.T), 1e-9)
    return mean * (np.minimum(1.0 / size, MITRE_LIMIT) / size)[:, None]


def _tapered(station: Floats, plan: Floats, mitre: Floats, chain: Indices) -> tuple[Floats, Floats, Floats]:
    """Add a vertex of full width on each side of a hairpin, whose limited mitre falls short of it."""
    step, length = np.diff(plan, axis=0), np.diff(station)
    left = np.column_stack([-step[:, 1], step[:, 0]]) / np.maximum(np.hypot(*step.T), 1e-9)[:, None]
    reach = np.column_stack([(mitre[:-1] * left).sum(axis=1), (mitre[1:] * left).sum(axis=1)])
    segment, at_stop = np.nonzero((reach < 0.99) & ((chain[1:] == chain[:-1]) & (length > 1.0))[:, None])
    taper = exact(np.minimum(_TAPER, length[segment] / 3))
    along = np.where(at_stop, length[segment] - taper, taper)
    points = plan[segment] + step[segment] * (along / length[segment])[:, None]
    return (
        np.insert(station, segment + 1, station[segment] + along),
        np.insert(plan, segment + 1, points, axis=0),
        np.insert(mitre, segment + 1, left[segment], axis=0),
    )
