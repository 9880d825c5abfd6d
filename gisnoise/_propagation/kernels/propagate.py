"""The kernels' entry point: the energy at each receiver, for all scenarios at once."""

import math

import numpy as np
from numpy.typing import NDArray

from gisnoise._propagation.kernels.arrays import BLOCK, NO_AREA_RULE, Records, SceneArrays
from gisnoise._propagation.kernels.energy import total_energy
from gisnoise._propagation.kernels.gather import gather
from gisnoise._propagation.kernels.housing import screen_by_area_rule
from gisnoise._propagation.kernels.jit import entry
from gisnoise._propagation.kernels.open_field import hear_in_the_open
from gisnoise._propagation.kernels.rays import screen_lines
from gisnoise._propagation.kernels.sectors import sort_outlines
from gisnoise._propagation.kernels.skyline import survey
from gisnoise._propagation.kernels.slivers import cut_slivers
from gisnoise._propagation.kernels.workspace import Workspace


@entry
def propagate(scene: SceneArrays, work: Workspace, receivers: Records, energies: NDArray[np.float64]) -> bool:
    """Fill `energies` (receivers, scenarios) with 10^(L/10); 0 where no source counts.

    `receivers` is of dtype RECEIVER, best sorted by block. Returns False if `work` needs more room.
    """
    block_x = block_y = math.inf
    counts, rules = work.counts[0], scene.rules
    always_trace = scene.terrain.altitude.size > 0 or rules.zoned or rules.area_rule != NO_AREA_RULE
    for index in range(len(receivers)):
        receiver = receivers[index]
        x, y = (math.floor(receiver.x / BLOCK) + 0.5) * BLOCK, (math.floor(receiver.y / BLOCK) + 0.5) * BLOCK
        if x != block_x or y != block_y:
            block_x, block_y = x, y
            gather(scene, work, x, y)
        hear_in_the_open(scene, work, receiver)
        counts.seen = counts.rays = 0
        if counts.nearby > 0 or always_trace:
            sort_outlines(scene, work, receiver)
        if counts.roads > 0 and (counts.seen > 0 or always_trace):
            if rules.area_rule != NO_AREA_RULE:
                screen_by_area_rule(scene, work, receiver)
            survey(scene, work, receiver)
            if not cut_slivers(scene, work, receiver):
                return False
            screen_lines(scene, work, receiver)
        total_energy(scene, work, energies[index])
    return True
