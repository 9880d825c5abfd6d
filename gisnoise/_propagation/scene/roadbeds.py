"""The roads' surfaces as straight strips, and the ground as embankments and cuttings shape it."""

from typing import NamedTuple

import numpy as np
import pandas as pd
import shapely

from gisnoise._common.arrays import Floats, Indices, changes, exact, runs
from gisnoise._propagation.kernels.arrays import SIDE_SLOPE, Records, TerrainGrid, record
from gisnoise._propagation.scene.relief import natural_ground
from gisnoise._propagation.scene.stretches import Centres
from gisnoise._propagation.scene.track import Track

AT_GRADE = 0.01  # [m]

# `a` and `b` are x, y, altitude and elevation. A run of one form ends in vertical faces, which lie `before`
# metres behind a strip's start and `after` metres past its end.
STRIP = record(a="4f8", b="4f8", half_width="f8", before="f8", after="f8", owner="i8", run="i8", bridge="?")


class Footing(NamedTuple):
    """Pairs of a point and a strip near it."""

    point: Indices
    strip: Indices
    beside: Floats  # from the strip's edge; negative on the strip [m]
    beyond: Floats  # past its start (negative) or its end [m]
    altitude: Floats
    elevation: Floats


def form_runs(stretches: pd.DataFrame, centres: Centres) -> Indices:
    """Number the runs of stretches that are bridges, or earthworks; −1 for those at grade."""
    bridge = (stretches["structure"] == "bridge").to_numpy()
    shaped = bridge | (np.bincount(centres.stretch, np.abs(centres.elevation) > AT_GRADE, len(bridge)) > 0)
    return np.where(shaped, np.cumsum(changes(stretches["whole"].to_numpy(), bridge, shaped)), -1)


def make_strips(track: Track, stretches: pd.DataFrame, centres: Centres) -> Records:
    """One strip between each two centre points."""
    points = np.column_stack([*track.point(centres.station), centres.altitude, centres.elevation])
    start = np.flatnonzero(centres.stretch[1:] == centres.stretch[:-1])
    start = start[(points[start, :2] != points[start + 1, :2]).any(axis=1)]
    stretch = centres.stretch[start]
    strips = np.zeros(len(start), STRIP)
    strips["a"], strips["b"] = points[start], points[start + 1]
    strips["half_width"] = 0.5 * stretches["width"].to_numpy()[stretch]
    strips["owner"] = stretches["whole"].to_numpy()[stretch]
    strips["bridge"] = (stretches["structure"] == "bridge").to_numpy()[stretch]
    strips["run"] = form_runs(stretches, centres)[stretch]
    length = exact(np.hypot(*(strips["b"] - strips["a"])[:, :2].T))
    reached = np.cumsum(length)
    first, stop = runs(changes(strips["run"]))
    strips["before"] = reached - length - np.repeat((reached - length)[first], stop - first)
    strips["after"] = np.repeat(reached[stop - 1], stop - first) - reached
    return strips


def strip_bounds(strips: Records, margin: Floats | float) -> Floats:
    """Boxes that reach `margin` beyond the strips' edges."""
    reach = (strips["half_width"] + margin)[:, None]
    a, b = strips["a"][:, :2], strips["b"][:, :2]
    return np.hstack([np.minimum(a, b) - reach, np.maximum(a, b) + reach])


def slope_reach(strips: Records) -> Floats:
    """How far an earthwork's slope can run. It is doubled for ground that falls away beneath it [m]."""
    return 2.0 * SIDE_SLOPE * np.maximum(np.abs(strips["a"][:, 3]), np.abs(strips["b"][:, 3]))


def footing(strips: Records, x: Floats, y: Floats, margin: Floats | float) -> Footing:
    """Place points against all strips whose edge is within `margin`."""
    point, strip = shapely.STRtree(shapely.box(*strip_bounds(strips, margin).T)).query(shapely.points(x, y))
    a, step = strips["a"][strip], (strips["b"] - strips["a"])[strip]
    length = np.hypot(step[:, 0], step[:, 1])
    dx, dy = x[point] - a[:, 0], y[point] - a[:, 1]
    along = (dx * step[:, 0] + dy * step[:, 1]) / length
    beside = np.abs(dx * step[:, 1] - dy * step[:, 0]) / length - strips["half_width"][strip]
    foot = np.clip(along, 0.0, length)
    heights = a[:, 2:] + step[:, 2:] * (foot / length)[:, None]
    near = np.hypot(np.maximum(beside, 0.0), along - foot) <= np.broadcast_to(margin, len(strips))[strip]
    return Footing(*(values[near] for values in (point, strip, beside, along - foot, *heights.T)))


def shaped_ground(earthworks: Records, terrain: TerrainGrid, x: Floats, y: Floats) -> tuple[Floats, Floats]:
    """The altitudes of the ground that one stands on, and of the natural ground [m]."""
    natural = natural_ground(terrain, x, y)
    if not len(earthworks):
        return natural, natural
    at = footing(earthworks, x, y, slope_reach(earthworks))
    within = (-at.beyond <= earthworks["before"][at.strip]) & (at.beyond <= earthworks["after"][at.strip])
    slope = np.hypot(np.maximum(at.beside, 0.0), at.beyond) / SIDE_SLOPE
    ground = natural.copy()
    cut, fill = within & (at.elevation < 0), within & (at.elevation > 0)
    np.minimum.at(ground, at.point[cut], (at.altitude + slope)[cut])
    np.maximum.at(ground, at.point[fill], (at.altitude - slope)[fill])
    return ground, natural
