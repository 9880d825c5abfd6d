"""The path difference over the top: the convex hull of the edges in a path's profile."""

import math
from typing import NamedTuple

from gisnoise._propagation.kernels.arrays import BUILDING, DECK, EARTHWORK, TERRAIN, Record, Records
from gisnoise._propagation.kernels.jit import inlined
from gisnoise._propagation.kernels.paths.record import Profile, cuts_line_of_sight
from gisnoise.equations.screening import path_difference

SAME_EDGE = 0.05  # edges nearer to each other than this are one, such as a wall drawn twice [m]
CLEAR = -1.0  # a path difference at which no edge has any effect [m]
NO_OBSTACLE = -1

# Sets of obstacle kinds, as bit masks.
ALL_KINDS = (1 << TERRAIN + 1) - 1
_GROUND_KINDS = 1 << EARTHWORK | 1 << DECK | 1 << TERRAIN


class Diffraction(NamedTuple):
    """The shortest way over a path's edges."""

    path_difference: float  # [m]; negative where the line of sight clears them all
    edges: int  # how many it leads over; they are in the profile's ``crest``
    multiple: bool  # whether those are far enough apart to be several
    obstacle: int  # the kind of what screens. It is BUILDING only if buildings alone do.


@inlined
def over_the_top(path: Record, profile: Profile, kinds: int, curvature: float) -> Diffraction:
    """Return the shortest way over the edges of these `kinds`. It reads ``edges``, and fills ``crest``.

    For rays that bend down with a `curvature` [1/m], the edges are chosen on a profile that is lowered by as
    much, and the path difference is that profile's.
    """
    hull, length, rise, left = profile.hull, path.length, path.rise, 0
    for index in range(path.edges):
        edge, kept = profile.edges[index], hull[left]
        kept.distance, kept.rise, kept.kind = edge.distance, edge.rise, edge.kind
        kept.rise -= 0.5 * curvature * edge.distance * (length - edge.distance)
        left += cuts_line_of_sight(kept, path) & (kinds >> edge.kind & 1 != 0)
    if left == 0:
        return _nearest_miss(path, profile.edges, kinds & ~_GROUND_KINDS)

    # From the receiver, go on to the steepest edge, and keep those that still stand above the way ahead.
    # Each adds its own path difference to the way from the edge before it.
    distance = height = difference = 0.0
    first, obstacle, count = -1.0, BUILDING, 0
    first_on_terrain = on_terrain = False
    while left > 0:
        edge = hull[_steepest(hull, left, distance, height)]
        difference += path_difference(
            edge.distance - distance, edge.rise - height, length - distance, rise - height
        )
        distance, height, on_terrain = edge.distance, edge.rise, edge.kind == TERRAIN
        obstacle = obstacle if edge.kind == BUILDING else int(edge.kind)
        point = profile.crest[count]
        point.distance, point.rise = distance, height + 0.5 * curvature * distance * (length - distance)
        count += 1
        if first < 0.0:
            first, first_on_terrain = distance, on_terrain
        left = _keep_above(hull, left, distance, height, length, rise)
    same = path.crest_width if on_terrain or first_on_terrain else SAME_EDGE
    return Diffraction(difference, count, distance - first > same, obstacle)


@inlined
def _steepest(edges: Records, count: int, distance: float, height: float) -> int:
    best, steepest = 0, -math.inf
    for index in range(count):
        slope = (edges[index].rise - height) / (edges[index].distance - distance)
        best = index if slope > steepest else best
        steepest = max(steepest, slope)
    return best


@inlined
def _keep_above(
    edges: Records, count: int, distance: float, height: float, length: float, rise: float
) -> int:
    """Keep the edges that cut the line from one edge to the source, and return how many they are."""
    left = 0
    for index in range(count):
        edge, kept = edges[index], edges[left]
        ahead, above = edge.distance - distance, edge.rise - height
        kept.distance, kept.rise, kept.kind = edge.distance, edge.rise, edge.kind
        left += (ahead > 0.0) & (above * (length - distance) > (rise - height) * ahead)
    return left


@inlined
def _nearest_miss(path: Record, edges: Records, kinds: int) -> Diffraction:
    """Return the way over the edge that the line of sight clears by the least."""
    difference, obstacle = CLEAR, NO_OBSTACLE
    for index in range(path.edges):
        edge = edges[index]
        if kinds >> edge.kind & 1:
            own = path_difference(edge.distance, edge.rise, path.length, path.rise)
            if own > difference:
                difference, obstacle = own, int(edge.kind)
    return Diffraction(difference, 0, False, obstacle)
