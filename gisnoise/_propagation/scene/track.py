"""All centrelines on one axis of stations, so that any place on a road is a single number."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import shapely
from geopandas import GeoDataFrame

from gisnoise._common.arrays import (
    Floats,
    Indices,
    Mask,
    changes,
    evenly,
    exact,
    group_and_rank,
    offsets_from_counts,
    runs,
    with_cuts,
)
from gisnoise._propagation.scene.joining import join_features

TOLERANCE = 0.02  # vertices that stray less from a straight line are dropped [m]
MITRE_LIMIT = 2.0
_SPIKE = 3.0  # a line that turns back for less than this was drawn carelessly [m]
_TAPER = 30.0  # a limited mitre narrows the road for at most this far from its vertex [m]
_GAP = 10.0  # between the stations of two chains [m]


@dataclass(frozen=True)
class Track:
    """Chains of joined features. Stations [m] rise along each chain, and from one chain to the next.

    Attributes
    ----------
    start, stop, closed
        By chain.
    station, plan, mitre
        By vertex. A point 1 m to the left of the centreline lies at ``plan + mitre``.
    profile_station, profile
        The lines' own altitudes, where they have any.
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
        """The x and y of points `offset` metres to the left of the centreline."""
        x, y, left_x, left_y = (np.interp(station, self.station, v) for v in (*self.plan.T, *self.mitre.T))
        return x + offset * left_x, y + offset * left_y

    def altitude(self, station: Floats) -> Floats:
        """The lines' own Z."""
        if not len(self.profile):
            return np.full(len(station), np.nan)
        return np.interp(station, self.profile_station, self.profile)

    def every(self, step: float) -> tuple[Indices, Floats]:
        """Equally spaced stations on every chain, at most `step` apart, each with its chain."""
        return evenly(self.start, self.stop, step)


def lay_track(roads: GeoDataFrame) -> tuple[Track, pd.DataFrame]:
    """The track, and its pieces in order, one for each feature.

    Pieces have ``chain``, ``start`` and ``stop``, the ``feature``'s row, whether that is drawn ``backwards``,
    and whether it ``has_z``.
    """
    chains = join_features(roads)
    lines = roads.geometry.to_numpy()[chains.feature]
    lines = np.where(chains.backwards, shapely.reverse(lines), lines)
    xyz, piece = shapely.get_coordinates(lines, include_z=True, return_index=True)
    has_z = np.bincount(piece, np.isnan(xyz[:, 2])) == 0
    first, stop = runs(changes(piece))
    opens = changes(chains.chain)

    # A feature starts where the one before it stops, which closes gaps and overlaps.
    xyz[first[~opens], :2] = xyz[first[~opens] - 1, :2]
    chain = chains.chain[piece]
    chain_first, chain_stop = runs(changes(chain))
    xyz[chain_stop[chains.closed] - 1, :2] = xyz[chain_first[chains.closed], :2]
    step = exact(np.hypot(*np.diff(xyz[:, :2], axis=0, prepend=xyz[:1, :2]).T))
    step[chain_first] = _GAP
    station = np.cumsum(step)

    kept = _without_spikes(xyz[:, :2], chain, _simplified(xyz[:, :2], chain))
    known = np.flatnonzero(has_z[piece])
    known = known[
        _simplified(np.column_stack([station, xyz[:, 2]])[known], np.cumsum(changes(piece[known])) - 1)
    ]
    at, plan, mitre = _tapered(
        station[kept], xyz[kept, :2], _mitres(xyz[kept, :2], chain[kept], chains.closed), chain[kept]
    )
    track = Track(
        start=station[chain_first],
        stop=station[chain_stop - 1],
        closed=chains.closed,
        station=at,
        plan=plan,
        mitre=mitre,
        profile_station=station[known],
        profile=xyz[known, 2],
    )
    pieces = {"chain": chains.chain, "start": station[first], "stop": station[stop - 1]}
    return track, pd.DataFrame(
        pieces | {"feature": chains.feature, "backwards": chains.backwards, "has_z": has_z}
    )


def cut_pieces(pieces: pd.DataFrame, cuts: Floats) -> pd.DataFrame:
    """Divide the pieces at the sorted stations `cuts`."""
    piece, station = with_cuts(pieces["start"].to_numpy(), pieces["stop"].to_numpy(), cuts)
    inner = piece[1:] == piece[:-1]
    parts = pieces.iloc[piece[1:][inner]].reset_index(drop=True)
    return parts.assign(start=station[:-1][inner], stop=station[1:][inner])


def middles(pieces: pd.DataFrame) -> Floats:
    """The station halfway along each piece."""
    return 0.5 * (pieces["start"].to_numpy() + pieces["stop"].to_numpy())


def _simplified(points: Floats, line: Indices) -> Indices:
    """The vertices that Douglas–Peucker keeps. Their numbers travel through it as Z."""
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
