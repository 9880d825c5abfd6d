"""The entry point for point and area sources: the energy at each receiver, in each scenario."""

import numpy as np
from numpy.typing import NDArray

from gisnoise._propagation.kernels.arrays import Records, TerrainGrid
from gisnoise._propagation.kernels.jit import entry
from gisnoise._propagation.kernels.points.arrays import EVERY_PHASE, PointSourceArrays, Scratch
from gisnoise._propagation.kernels.points.transfer import block_of, transfer


@entry
def radiate(
    works: PointSourceArrays,
    terrain: TerrainGrid,
    scratch: Scratch,
    receivers: Records,
    energies: NDArray[np.float64],
) -> None:
    """Add 10^(L/10) to `energies` (receivers, scenarios). `receivers` are best sorted by block."""
    phased = False
    for index in range(len(works.walls)):
        phased |= works.walls[index].phase != EVERY_PHASE
    first = 0
    while first < len(receivers):
        stop = first + 1
        while stop < len(receivers) and block_of(receivers[stop]) == block_of(receivers[first]):
            stop += 1
        for number in range(len(works.sources)):
            known = -1
            for scenario in range(len(works.phases)):
                phase, energy = works.phases[scenario], works.energy[number, scenario]
                if energy > 0.0 and (known < 0 or (phased and phase != known)):
                    known = phase
                    transfer(works, terrain, scratch, receivers[first:stop], works.sources[number], phase)
                for index in range(first, stop if energy > 0.0 else first):
                    energies[index, scenario] += scratch.tally[index - first].heard * energy
        first = stop
