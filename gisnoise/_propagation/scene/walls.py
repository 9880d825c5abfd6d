"""Barriers and hoardings as straight pieces that know their neighbours, for the paths round their ends."""

from collections.abc import Sequence

import numpy as np
import shapely
from geopandas import GeoDataFrame

from gisnoise._common.arrays import offsets_from_counts
from gisnoise._propagation.kernels.arrays import BARRIER, Records, TerrainGrid
from gisnoise._propagation.kernels.points.arrays import EVERY_PHASE, JOINT, WALL
from gisnoise._propagation.scene.obstacles import edges_between
from gisnoise._propagation.scene.road_forms import shaped_ground
from gisnoise._read.layers.sources import in_phase
from gisnoise.equations.decibels import to_energy

JOINED = 0.5  # walls this near to each other have no end there [m]
_SHORT_EDGE = 10.0  # [m]


def make_walls(
    barriers: Records,
    hoardings: GeoDataFrame,
    phases: Sequence[str],
    earthworks: Records,
    terrain: TerrainGrid,
) -> tuple[Records, Records]:
    """`PointSourceArrays.walls` and `PointSourceArrays.joints`."""
    parts = [_walls(barriers, 0.0, EVERY_PHASE)]
    if len(hoardings):
        lines = hoardings.geometry.to_numpy()
        if len(earthworks) or terrain.altitude.size:
            lines = shapely.segmentize(lines, _SHORT_EDGE)
        plan, line = shapely.get_coordinates(lines, return_index=True)
        top = shaped_ground(earthworks, terrain, *plan.T)[0] + hoardings["height"].to_numpy(float)[line]
        edges = edges_between(np.column_stack([plan, top]), line, BARRIER)
        through = np.nan_to_num(to_energy(-hoardings["insulation"].to_numpy(float)))[edges["group"]]
        always = (hoardings["phase"] == "").to_numpy()[edges["group"]]
        parts.append(_walls(edges[always], through[always], EVERY_PHASE))
        for number, phase in enumerate(phases):
            own = in_phase(hoardings, phase)[edges["group"]] & ~always
            parts.append(_walls(edges[own], through[own], number))
    walls = np.concatenate(parts, dtype=WALL)

    ends = np.column_stack([walls[name] for name in ("ax", "ay", "bx", "by")]).reshape(-1, 2, 2)
    pieces = shapely.linestrings(ends)
    pairs = shapely.STRtree(pieces).query(pieces, "dwithin", JOINED)
    wall, other = np.unique(pairs[:, pairs[0] != pairs[1]], axis=1)
    joints = np.zeros(len(wall), JOINT)
    links = shapely.get_coordinates(shapely.shortest_line(pieces[wall], pieces[other]))
    joints["x"], joints["y"], joints["wall"] = links[::2, 0], links[::2, 1], other
    walls["first"], walls["stop"] = offsets_from_counts(np.bincount(wall, minlength=len(walls)))
    return walls, joints


def _walls(edges: Records, transmission: np.ndarray | float, phase: int) -> Records:
    walls = np.zeros(len(edges), WALL)
    for end in "ab":
        walls[f"{end}x"], walls[f"{end}y"], walls[f"{end}_top"] = edges[end].T
    walls["transmission"], walls["phase"] = transmission, phase
    return walls
