"""The road kernel: the steps from a receiver to its energy in all scenarios."""

import math

import numpy as np
from numpy.typing import NDArray

from gisnoise._propagation.kernels.arrays import Records, SceneArrays, block_centre
from gisnoise._propagation.kernels.jit import entry
from gisnoise._propagation.kernels.references import by_reference
from gisnoise._propagation.kernels.roads.building_groups import GroupWorkspace, attenuate_by_building_groups
from gisnoise._propagation.kernels.roads.cones import index_outlines
from gisnoise._propagation.kernels.roads.energy import sum_energy
from gisnoise._propagation.kernels.roads.outlines import select_outlines
from gisnoise._propagation.kernels.roads.rays import trace_rays
from gisnoise._propagation.kernels.roads.segments import compute_unscreened_terms, select_segments
from gisnoise._propagation.kernels.roads.skyline import find_shadow_edges, sort_for_skyline
from gisnoise._propagation.kernels.roads.subsegments import split_segments
from gisnoise._propagation.kernels.roads.workspace import Workspace


@entry
def road_energies(
    arrays: SceneArrays,
    workspace: Workspace,
    receivers: Records,
    energies: NDArray[np.float64],
    groups: GroupWorkspace | None,
) -> bool:
    """Fill `energies` (receivers, scenarios) with 10^(L/10), or 0 where no road is in range.

    `receivers` is of dtype RECEIVER, best sorted by block. Returns False if `work` needs more room. The
    steps are numbered as in docs/architecture.md. Without a rule for building groups, `groups` is None, and
    that step is not compiled.
    """
    scene, work = by_reference(arrays), by_reference(workspace)
    block, sizes, settings = (math.inf, math.inf), work.sizes[0], scene.settings
    always_trace = scene.terrain.altitude.size > 0 or settings.has_zones or sizes.show_rays
    for index in range(len(receivers)):
        receiver = receivers[index]
        if block_centre(receiver) != block:
            block = block_centre(receiver)
            select_segments(scene, work, block[0], block[1])
            if not select_outlines(scene, work, block[0], block[1]):
                return False
            index_outlines(scene, work, block[0], block[1])
        compute_unscreened_terms(scene, work, receiver)  # 1
        sizes.x, sizes.y, sizes.any_outline = receiver.x - block[0], receiver.y - block[1], False
        sizes.outlines = sizes.rays = 0
        if sizes.nearby > 0:
            sort_for_skyline(scene, work, receiver)  # 2
        if groups is not None:
            attenuate_by_building_groups(scene, work, by_reference(groups), receiver)  # 3
        if sizes.roads > 0 and (sizes.any_outline or always_trace):
            find_shadow_edges(scene, work, receiver)  # 4
            if not split_segments(scene, work, receiver):
                return False
            trace_rays(scene, work, receiver)  # 5 to 7
        sum_energy(scene, work, energies[index])  # 8
    return True
