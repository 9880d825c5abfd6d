"""Stretches offset into source lines, as the kernels' tables."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from gisnoise._common.arrays import (
    Floats,
    Indices,
    changes,
    expand,
    group_and_rank,
    offsets_from_counts,
    runs,
)
from gisnoise._propagation.kernels.arrays import LINE, NODE, ROAD, STRETCH, Records, TerrainGrid
from gisnoise._propagation.scene.relief import natural_ground
from gisnoise._propagation.scene.stretches import Centres
from gisnoise._propagation.scene.track import Track
from gisnoise.equations.decibels import to_energy
from gisnoise.equations.road import source_line_count, source_offset


class SourceTables(NamedTuple):
    """See `SceneArrays`."""

    roads: Records
    lines: Records
    stretches: Records
    nodes: Records


def make_source_lines(
    track: Track,
    terrain: TerrainGrid,
    stretches: pd.DataFrame,
    centres: Centres,
    layout: str,
    source_height: float,
) -> SourceTables:
    """`layout` is the method's ``source_lines``. The stretches must have their ``reach``."""
    count = source_line_count(layout, stretches["lanes"].to_numpy(float))
    stretch, place = group_and_rank(count)
    whole = stretches["whole"].to_numpy()
    order = np.lexsort((stretch, place, count[stretch], whole[stretch]))
    stretch, place = stretch[order], place[order]
    of = stretches.iloc[stretch]
    count, whole = count[stretch], whole[stretch]

    table = np.zeros(len(stretch), STRETCH)
    table["share"], table["row"] = 1.0 / count, of["row"]
    table["reflection"] = to_energy(of["reflection"].to_numpy())
    table["offset"] = source_offset(place, count, of["width"].to_numpy(), of["median"].to_numpy())
    table["half_width"], table["parapet"] = 0.5 * of["width"], of["parapet"]
    table["bridge"] = of["structure"] == "bridge"
    first, stop = runs(changes(centres.stretch))
    size = (stop - first)[stretch]
    table["first"], table["stop"] = offsets_from_counts(size)

    centre = expand(first[stretch], stop[stretch])
    nodes = np.zeros(len(centre), NODE)
    x, y = track.point(centres.station[centre], np.repeat(table["offset"], size))
    nodes["x"], nodes["y"], nodes["elevation"] = x, y, centres.elevation[centre]
    # A road at grade leans with the ground; any other is level across.
    level = np.repeat(of["has_z"].to_numpy() | (of["elevation"].to_numpy() != 0), size)
    nodes["z"] = np.where(level, centres.altitude[centre], natural_ground(terrain, x, y)) + source_height

    first, stop = runs(changes(whole, count, place))
    lines = np.zeros(len(first), LINE)
    lines["first"], lines["stop"], lines["layout"] = first, stop, count[first]
    return SourceTables(_roads(lines, table, nodes, whole, of["reach"].to_numpy()), lines, table, nodes)


def _roads(lines: Records, stretches: Records, nodes: Records, whole: Indices, reach: Floats) -> Records:
    first, stop = runs(changes(whole[lines["first"]]))
    roads = np.zeros(len(first), ROAD)
    first_stretch = lines["first"][first]
    roads["first"], roads["stop"], roads["identity"] = first, stop, whole[first_stretch]
    roads["reach"] = np.maximum.reduceat(reach, first_stretch)
    for axis in "xy":
        roads[f"{axis}min"] = np.minimum.reduceat(nodes[axis], stretches["first"][first_stretch])
        roads[f"{axis}max"] = np.maximum.reduceat(nodes[axis], stretches["first"][first_stretch])
    return roads
