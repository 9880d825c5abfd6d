"""The rules `housing` and `rows`: which parts of the roads get a corridor, and which borrow one.

A corridor is twice as wide as it is deep, so those of neighbouring roads hold nearly the same buildings. A
quiet part of a road therefore borrows the measures of the nearest corridor, scaled to its own depth.
"""

import math
from typing import NamedTuple

import numpy as np

from gisnoise._propagation.kernels.arrays import NO_AREA_RULE, Record, Records, SceneArrays
from gisnoise._propagation.kernels.fastmath import signed
from gisnoise._propagation.kernels.jit import inlined, kernel
from gisnoise._propagation.kernels.methods import hj24
from gisnoise._propagation.kernels.roads.building_rows import (
    MEASURES,
    Corridor,
    CorridorScratch,
    make_corridor_scratch,
    measure_corridor,
)
from gisnoise._propagation.kernels.roads.energy import estimate_unscreened, weigh_segments
from gisnoise._propagation.kernels.roads.workspace import Workspace
from gisnoise.equations.attenuation import path_transmission

MIN_HALF_WIDTH = 30.0  # [m]
# A part borrows if its energy, in rays' loads, times the other corridor's offset, in depths, is below this.
BORROWING = 0.8


class GroupWorkspace(NamedTuple):
    """One thread's working memory for the rules."""

    measured: Records  # the receiver's corridors so far
    scratch: CorridorScratch


def make_group_workspace(scene: SceneArrays) -> GroupWorkspace | None:
    """Allocate for `scene`, or return None if it has no rule for building groups."""
    if scene.settings.area_rule == NO_AREA_RULE:
        return None
    return GroupWorkspace(np.empty(len(scene.nodes), MEASURES), make_corridor_scratch(scene))


@kernel
def attenuate_by_building_groups(
    scene: SceneArrays, work: Workspace, groups: GroupWorkspace, receiver: Record
) -> None:
    """Set and apply each segment's ``building_group``. A line is cut where it is farthest away."""
    segments, seen = work.segments, work.seen
    estimate_unscreened(work)
    weigh_segments(work)
    share, corridors = 0.0, 0
    for line_index in range(work.sizes[0].lines):
        line = work.lines[line_index]
        first, smallest, qx, qy, qz = signed(line.first_segment), math.inf, 0.0, 0.0, 0.0
        for index in range(line.first_segment, line.stop_segment if line.in_range else line.first_segment):
            segment = segments[index]
            foot = _foot(segment, receiver)
            along = min(max(foot, 0.0), segment.length)
            x, y = segment.x + along * segment.ux, segment.y + along * segment.uy
            square = (x - receiver.x) ** 2 + (y - receiver.y) ** 2
            if square < smallest:
                smallest, qx, qy, qz = square, x, y, segment.z + along * segment.uz
            share += seen.estimated_energy[index] * seen.weight[index]
            last = index + 1 == line.stop_segment
            if last or (foot < segment.length and _foot(segments[index + 1], receiver) > 0.0):
                depth, factor = math.sqrt(smallest), 1.0
                if depth > 0.1:
                    ux, uy = (receiver.x - qx) / depth, (receiver.y - qy) / depth
                    width = 2.0 * max(depth, MIN_HALF_WIDTH)
                    corridor = Corridor(qx, qy, qz, ux, uy, depth, width, (receiver.z - qz) / depth)
                    row = _find_measures(scene, work, groups, receiver, corridor, share, corridors)
                    corridors = max(corridors, row + 1)
                    factor = _transmission(scene.settings.area_rule, groups.measured[row], depth)
                for member in range(first, index + 1):
                    transmission = path_transmission(seen.ground[member], 1.0, factor, 1.0)
                    seen.building_group[member] = factor
                    seen.attenuated_angle[member] = seen.angle[member] * transmission
                first, smallest, share = index + 1, math.inf, 0.0


@inlined
def _foot(segment: Record, receiver: Record) -> float:
    along = (receiver.x - segment.x) * segment.ux + (receiver.y - segment.y) * segment.uy
    return along / max(segment.ux**2 + segment.uy**2, 1e-12)


@inlined
def _find_measures(
    scene: SceneArrays, work: Workspace, groups: GroupWorkspace, receiver: Record, corridor: Corridor,
    share: float, count: int,
) -> int:  # fmt: skip
    """Return the row of `measured` for a part with this `share` of the energy. A new one is row `count`."""
    x, y, nearest, smallest = corridor.x - receiver.x, corridor.y - receiver.y, 0, math.inf
    for row in range(count):
        square = (groups.measured[row].x - x) ** 2 + (groups.measured[row].y - y) ** 2
        nearest, smallest = row if square < smallest else nearest, min(smallest, square)
    if count > 0:
        offset = math.sqrt(smallest) / min(corridor.depth, groups.measured[nearest].depth)
        if share * scene.settings.rays * offset < BORROWING:
            return nearest
    own = groups.measured[count]
    own.x, own.y, own.depth = x, y, corridor.depth
    measure_corridor(scene, work, groups.scratch, receiver, corridor, own)
    return count


@inlined
def _transmission(rule: int, measures: Record, depth: float) -> float:
    scale = depth / measures.depth
    return hj24.building_group(
        rule,
        scale * measures.built_length,
        measures.frontage,
        scale * measures.footprints,
        measures.difference,
    )
