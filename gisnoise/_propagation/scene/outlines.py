"""Edges strung into the kernels' short outlines."""

from typing import Any

import numpy as np
import shapely
from numpy.typing import NDArray

from gisnoise._common.arrays import Floats, Indices, Mask, changes, group_and_rank, offsets_from_counts, runs
from gisnoise._propagation.kernels.arrays import (
    COURTYARD,
    FOOTPRINT,
    OUTLINE,
    VERTEX,
    Records,
    TerrainGrid,
    record,
)
from gisnoise._propagation.scene.relief import natural_ground

MOST_EDGES = 12  # longer outlines have circles that rays can seldom pass by

# `a` and `b` are x, y and the top's altitude. `group` tells lines apart; the rest is as in OUTLINE.
EDGE = record(a="3f8", b="3f8", value="f8", owner="i8", kind="u4", group="i8")


def edges_between(points: Floats, group: Indices, kind: Any, value: Any = 0.0, owner: Any = -1) -> Records:
    """The edges between neighbouring points of the same group. The last three are one value, or one each."""
    start = np.flatnonzero(group[1:] == group[:-1])
    start = start[(points[start, :2] != points[start + 1, :2]).any(axis=1)]
    edges = np.zeros(len(start), EDGE)
    edges["a"], edges["b"] = points[start], points[start + 1]
    for name, values in (("kind", kind), ("value", value), ("owner", owner), ("group", group)):
        edges[name] = np.broadcast_to(values, len(points))[start]
    return edges


def polygon_edges(polygons: NDArray[np.object_], values: Floats, terrain: TerrainGrid, kind: int) -> Records:
    """All rings, with the polygon on their left, and with tops `values` above the ground."""
    rings, polygon = shapely.get_rings(shapely.orient_polygons(polygons), return_index=True)
    if terrain.altitude.size:
        rings = shapely.segmentize(rings, max(terrain.spacing, 10.0))
    plan, ring = shapely.get_coordinates(rings, return_index=True)
    value = values[polygon[ring]]
    points = np.column_stack([plan, natural_ground(terrain, *plan.T) + value])
    kinds = np.where(changes(polygon), FOOTPRINT, COURTYARD)[ring] if kind == FOOTPRINT else kind
    return edges_between(points, ring, kinds, value)


def make_outlines(edges: Records) -> tuple[Records, Records]:
    """`SceneArrays.outlines` and `SceneArrays.corners`. Footprints and courtyards stay whole rings."""
    edges = _straightened(edges)
    first, stop = runs(_starts_line(edges))
    run, place = group_and_rank(stop - first)
    size = (stop - first)[run]
    parts = np.where(edges["kind"] >= FOOTPRINT, 1, -(-size // MOST_EDGES))
    first, stop = runs(changes(run, place * parts // size))

    outline, place = group_and_rank(stop - first + 1)
    edge = first[outline] + np.maximum(place - 1, 0)
    points = np.where((place == 0)[:, None], edges["a"][edge], edges["b"][edge])
    corners = np.zeros(len(points), VERTEX)
    corners["x"], corners["y"], corners["top"] = points.T

    outlines = np.zeros(len(first), OUTLINE)
    for name in ("value", "owner", "kind"):
        outlines[name] = edges[name][first]
    first, outlines["stop"] = offsets_from_counts(stop - first + 1)
    high = np.maximum.reduceat(points, first)
    centre = 0.5 * (np.minimum.reduceat(points, first) + high)[:, :2]
    radius = np.maximum.reduceat(np.hypot(*(points[:, :2] - centre[outline]).T), first)
    # A courtyard takes its footprint's circle, so that both are always found together.
    holder = np.maximum.accumulate(np.where(outlines["kind"] == COURTYARD, 0, np.arange(len(first))))
    outlines["x"], outlines["y"] = centre[holder].T
    outlines["radius"], outlines["top"], outlines["first"] = radius[holder], high[:, 2], first
    return outlines, corners


def _starts_line(edges: Records) -> Mask:
    starts = changes(*(edges[name] for name in ("group", "kind", "value", "owner")))
    starts[1:] |= (edges["a"][1:] != edges["b"][:-1]).any(axis=1)
    return starts


def _straightened(edges: Records) -> Records:
    """Merge edges that lie in one straight line, as those do that were divided to follow level ground."""
    step = edges["b"] - edges["a"]
    stray = np.linalg.norm(np.cross(step[1:], step[:-1]), axis=1)
    bends = _starts_line(edges)
    bends[1:] |= stray > 1e-6 * np.linalg.norm(step[1:] + step[:-1], axis=1)
    bends[1:] |= (step[1:] * step[:-1]).sum(axis=1) <= 0
    first, stop = runs(bends)
    merged = edges[first]
    merged["b"] = edges["b"][stop - 1]
    return merged
