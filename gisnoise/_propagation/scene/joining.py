"""Road features joined end to end into chains."""

from typing import NamedTuple

import numpy as np
import shapely
from geopandas import GeoDataFrame
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

from gisnoise._common.arrays import Floats, Indices, Mask

JOIN_DISTANCE = 0.5  # [m]
SAME_LEVEL = 2.0  # roads nearer to each other in height than this meet [m]
MOST_DEFLECTION = 45.0  # [°]
_DOUBLING_BACK = 175.0  # a line that turns by more lies on the other, as a viaduct does on a road [°]
_HEADING_LENGTH = 2.0  # an end's heading is taken over this length, to ignore a ragged last vertex [m]


class Chains(NamedTuple):
    """Features in order along their chains. `closed` is by chain, the rest by place in that order."""

    feature: Indices
    backwards: Mask
    chain: Indices
    closed: Mask


def join_features(roads: GeoDataFrame) -> Chains:
    """Two ends join unless they double back; where more meet, those of least deflection do, up to 45°."""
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
    """Each end's partner, or −1. Feature i starts at end 2i and stops at end 2i + 1."""
    lines = np.repeat(roads.geometry.to_numpy(), 2)
    length = shapely.length(lines)
    at_stop = np.arange(len(lines)) % 2 == 1
    ends = shapely.get_coordinates(shapely.get_point(lines, -at_stop.astype(int)), include_z=True)
    inward = np.minimum(_HEADING_LENGTH, 0.5 * length)
    within = shapely.line_interpolate_point(lines, np.where(at_stop, length - inward, inward))
    heading = ends[:, :2] - shapely.get_coordinates(within)

    a, b = KDTree(ends[:, :2]).query_pairs(JOIN_DISTANCE + 1e-6, output_type="ndarray").T
    gap = np.hypot(*(ends[a, :2] - ends[b, :2]).T)
    # The second test keeps the two ends of a very short feature apart.
    meet = ~(np.abs(ends[a, 2] - ends[b, 2]) > SAME_LEVEL) & (gap <= 0.45 * np.minimum(length[a], length[b]))
    a, b, gap = a[meet], b[meet], gap[meet]
    _, node = connected_components(coo_array((np.ones(len(a)), (a, b)), shape=(len(lines), len(lines))))
    deflection = _deflection(heading[a], heading[b])
    allowed = (np.bincount(node)[node[a]] == 2) | (deflection <= MOST_DEFLECTION + 1e-6)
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
    """The turn [°] from leaving one feature to entering another; both headings point out of their feature."""
    cross = out[:, 0] * other[:, 1] - out[:, 1] * other[:, 0]
    return np.degrees(np.abs(np.arctan2(cross, -(out * other).sum(axis=1))))
