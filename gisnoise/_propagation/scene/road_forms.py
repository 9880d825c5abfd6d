"""Road forms: bridges, embankments and cuttings, and the ground as the earthworks shape it.

The road surface is modelled as straight strips, one for each segment of the centreline.
"""

from typing import NamedTuple

import numpy as np
import pandas as pd
import shapely

from gisnoise._common.arrays import Floats, Indices, changes, exact, runs
from gisnoise._propagation.kernels.arrays import SIDE_SLOPE, Records, TerrainGrid, record
from gisnoise._propagation.scene.road_network import RoadNetwork
from gisnoise._propagation.scene.source_lines import CentrelinePoints
from gisnoise._propagation.scene.terrain import natural_ground

AT_GRADE = 0.01  # [m]

# `a` and `b` are x, y, altitude and elevation. A run of one form ends in vertical faces, which lie `before`
# metres behind a strip's start and `after` metres past its end.
STRIP = record(a="4f8", b="4f8", half_width="f8", before="f8", after="f8", owner="i8", run="i8", bridge="?")


class StripProjection(NamedTuple):
    """Pairs of a point and a strip near it, with the point's position relative to the strip."""

    point: Indices
    strip: Indices
    beside: Floats  # from the strip's edge; negative on the strip [m]
    beyond: Floats  # past its start (negative) or its end [m]
    altitude: Floats
    elevation: Floats


def form_runs(stretches: pd.DataFrame, centreline: CentrelinePoints) -> Indices:
    """Number the unbroken runs of bridge or of earthwork. Stretches at grade get −1."""
    bridge = (stretches["structure"] == "bridge").to_numpy()
    shaped = bridge | (
        np.bincount(centreline.stretch, np.abs(centreline.elevation) > AT_GRADE, len(bridge)) > 0
    )
    # A cutting runs on where only the emission steps: an end face would stand across it like a wall.
    sunk = np.bincount(centreline.stretch, centreline.elevation < -AT_GRADE, len(bridge)) > 0
    runs_on = np.zeros(len(bridge), bool)
    runs_on[1:] = sunk[1:] & sunk[:-1] & ~bridge[1:]
    runs_on[1:] &= stretches["start"].to_numpy()[1:] == stretches["stop"].to_numpy()[:-1]
    ends = (changes(stretches["road_id"].to_numpy()) & ~runs_on) | changes(bridge, shaped)
    return np.where(shaped, np.cumsum(ends), -1)


def segment_starts(points: Floats, group: Indices) -> Indices:
    """Return the indices of the points whose successor is in the same group and elsewhere in plan."""
    start = np.flatnonzero(group[1:] == group[:-1])
    return start[(points[start, :2] != points[start + 1, :2]).any(axis=1)]


def make_strips(network: RoadNetwork, stretches: pd.DataFrame, centreline: CentrelinePoints) -> Records:
    """Return one strip between each two neighbouring points of the centreline."""
    points = np.column_stack([*network.point(centreline.station), centreline.altitude, centreline.elevation])
    start = segment_starts(points, centreline.stretch)
    stretch = centreline.stretch[start]
    strips = np.zeros(len(start), STRIP)
    strips["a"], strips["b"] = points[start], points[start + 1]
    strips["half_width"] = 0.5 * stretches["width"].to_numpy()[stretch]
    strips["owner"] = stretches["road_id"].to_numpy()[stretch]
    strips["bridge"] = (stretches["structure"] == "bridge").to_numpy()[stretch]
    strips["run"] = form_runs(stretches, centreline)[stretch]
    length = exact(np.hypot(*(strips["b"] - strips["a"])[:, :2].T))
    reached = np.cumsum(length)
    first, stop = runs(changes(strips["run"]))
    strips["before"] = reached - length - np.repeat((reached - length)[first], stop - first)
    strips["after"] = np.repeat(reached[stop - 1], stop - first) - reached
    return strips


def strip_bounds(strips: Records, margin: Floats | float) -> Floats:
    """Return the bounding boxes of the strips, widened by `margin` [m]."""
    reach = (strips["half_width"] + margin)[:, None]
    a, b = strips["a"][:, :2], strips["b"][:, :2]
    return np.hstack([np.minimum(a, b) - reach, np.maximum(a, b) + reach])


def slope_width(strips: Records) -> Floats:
    """Return the greatest width [m] of each side slope, doubled for ground that falls away beneath it."""
    return 2.0 * SIDE_SLOPE * np.maximum(np.abs(strips["a"][:, 3]), np.abs(strips["b"][:, 3]))


def project_onto_strips(strips: Records, x: Floats, y: Floats, margin: Floats | float) -> StripProjection:
    """Project points onto all strips whose edge is within `margin` [m]."""
    point, strip = shapely.STRtree(shapely.box(*strip_bounds(strips, margin).T)).query(shapely.points(x, y))
    a, step = strips["a"][strip], (strips["b"] - strips["a"])[strip]
    length = np.hypot(step[:, 0], step[:, 1])
    dx, dy = x[point] - a[:, 0], y[point] - a[:, 1]
    along = (dx * step[:, 0] + dy * step[:, 1]) / length
    beside = np.abs(dx * step[:, 1] - dy * step[:, 0]) / length - strips["half_width"][strip]
    foot = np.clip(along, 0.0, length)
    heights = a[:, 2:] + step[:, 2:] * (foot / length)[:, None]
    near = np.hypot(np.maximum(beside, 0.0), along - foot) <= np.broadcast_to(margin, len(strips))[strip]
    return StripProjection(*(values[near] for values in (point, strip, beside, along - foot, *heights.T)))


def shaped_ground(earthworks: Records, terrain: TerrainGrid, x: Floats, y: Floats) -> tuple[Floats, Floats]:
    """Return the altitudes [m] of the ground with its earthworks, and of the natural ground."""
    natural = natural_ground(terrain, x, y)
    if not len(earthworks):
        return natural, natural
    at = project_onto_strips(earthworks, x, y, slope_width(earthworks))
    within = (-at.beyond <= earthworks["before"][at.strip]) & (at.beyond <= earthworks["after"][at.strip])
    slope = np.hypot(np.maximum(at.beside, 0.0), at.beyond) / SIDE_SLOPE
    ground = natural.copy()
    cut, fill = within & (at.elevation < 0), within & (at.elevation > 0)
    np.minimum.at(ground, at.point[cut], (at.altitude + slope)[cut])
    np.maximum.at(ground, at.point[fill], (at.altitude - slope)[fill])
    return ground, natural
