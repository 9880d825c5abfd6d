"""Traffic meets geometry: the only kernels whose work grows with the number of scenarios."""

import numpy as np
from numpy.typing import NDArray

from gisnoise._propagation.kernels.arrays import LOW_FLOW, PLAIN, Record, Records, SceneArrays
from gisnoise._propagation.kernels.jit import inlined, kernel
from gisnoise._propagation.kernels.methods import hj24
from gisnoise._propagation.kernels.roads.workspace import Workspace


@kernel
def sum_energy(scene: SceneArrays, work: Workspace, energies: NDArray[np.float64]) -> None:
    """Sum the roads in range into `energies`, one for each scenario."""
    for scenario in range(len(energies)):
        energies[scenario] = 0.0
    for index in range(work.sizes[0].roads):
        road = work.roads[index]
        if work.lines[road.first].in_range:
            road_energy(scene, work, road)
            for scenario in range(len(energies)):
                energies[scenario] += work.totals[0, scenario] * work.included[index, scenario]


@inlined
def road_energy(scene: SceneArrays, work: Workspace, road: Record) -> None:
    """Put one road's energy by scenario into ``work.totals[0]``. It is this sum over its segments::

    energy at 7.5 m  ·  share · 7.5/(π·r_g) · air  ·  Σ Δθ · transmission
    scene.energy        segment.density               segment.attenuated_angle
    """
    totals = work.totals[0]
    for scenario in range(len(totals)):
        totals[scenario] = 0.0
    for index in range(work.lines[road.first].first, work.lines[road.stop - 1].stop):
        stretch = work.stretches[index]
        row = scene.stretches[stretch.number].row
        plain = low_flow = 0.0
        for segment_index in range(stretch.first, stretch.stop):
            segment = work.segments[segment_index]
            share = segment.density * segment.attenuated_angle
            plain += share
            low_flow += share * segment.low_flow
            if scene.law.shape[2] > 0:
                add_by_law(totals, scene.law[row], share, segment.distance)
        if scene.law.shape[2] == 0:
            for scenario in range(len(totals)):
                totals[scenario] += plain * scene.energy[row, PLAIN, scenario]
                totals[scenario] += low_flow * scene.energy[row, LOW_FLOW, scenario]


@inlined
def add_by_law(totals: NDArray[np.float64], laws: Records, share: float, distance: float) -> None:
    for scenario in range(laws.shape[0]):
        for vehicle in range(laws.shape[1]):
            law = laws[scenario, vehicle]
            if law.energy > 0.0:
                totals[scenario] += share * law.energy * hj24.law_factor(distance, law)


@inlined
def estimate_unscreened(work: Workspace) -> None:
    """Set the estimates of all segments and stretches to their unscreened energy."""
    for line_index in range(work.sizes[0].lines):
        line = work.lines[line_index]
        for stretch_index in range(line.first, line.stop):
            stretch = work.stretches[stretch_index]
            plain = low_flow = 0.0
            for index in range(stretch.first, stretch.stop if line.in_range else stretch.first):
                segment = work.segments[index]
                segment.first_subsegment = segment.stop_subsegment = 0
                segment.estimated_energy = segment.angle * segment.density * segment.ground
                plain += segment.estimated_energy
                low_flow += segment.estimated_energy * segment.low_flow
            stretch.plain, stretch.low_flow = plain, low_flow


@kernel
def weigh_stretches(scene: SceneArrays, work: Workspace) -> None:
    """From the stretches' estimates, set each one's ``weight``: how much it matters in any scenario."""
    totals = work.totals[1]
    scenarios = len(totals)
    for scenario in range(scenarios):
        totals[scenario] = 1e-30
    for index in range(work.sizes[0].stretches):
        stretch = work.stretches[index]
        row = scene.stretches[stretch.number].row
        for scenario in range(scenarios):
            totals[scenario] += stretch.plain * scene.energy[row, PLAIN, scenario]
            totals[scenario] += stretch.low_flow * scene.energy[row, LOW_FLOW, scenario]
    for scenario in range(scenarios):
        totals[scenario] = 1.0 / totals[scenario]
    for index in range(work.sizes[0].stretches):
        stretch = work.stretches[index]
        row = scene.stretches[stretch.number].row
        low_flow = stretch.low_flow / max(stretch.plain, 1e-300)
        stretch.weight = 0.0
        for scenario in range(scenarios):
            emitted = scene.energy[row, PLAIN, scenario] + low_flow * scene.energy[row, LOW_FLOW, scenario]
            stretch.weight = max(stretch.weight, emitted * totals[scenario])
