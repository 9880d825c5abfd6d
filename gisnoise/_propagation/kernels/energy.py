"""Traffic meets geometry: the only kernels whose work grows with the number of scenarios."""

import numpy as np
from numpy.typing import NDArray

from gisnoise._propagation.kernels.arrays import REFERENCE_DISTANCE, Record, Records, SceneArrays
from gisnoise._propagation.kernels.jit import inlined, kernel
from gisnoise._propagation.kernels.workspace import Workspace


@inlined
def road_energy(scene: SceneArrays, work: Workspace, road: Record) -> None:
    """Put into ``work.totals[0]`` what the road's segments deliver, by scenario."""
    totals = work.totals[0]
    for scenario in range(len(totals)):
        totals[scenario] = 0.0
    for index in range(work.lines[road.first].first, work.lines[road.stop - 1].stop):
        span = work.spans[index]
        row = scene.stretches[span.stretch].row
        plain = low_flow = 0.0
        for segment_index in range(span.first, span.stop):
            segment = work.segments[segment_index]
            heard = segment.density * segment.heard
            plain += heard
            low_flow += heard * segment.low_flow
            if scene.law.shape[2] > 0:
                _add_by_law(totals, scene.law[row], heard, segment.distance)
        if scene.law.shape[2] == 0:
            for scenario in range(len(totals)):
                totals[scenario] += plain * scene.energy[row, 0, scenario]
                totals[scenario] += low_flow * scene.energy[row, 1, scenario]


@inlined
def _add_by_law(totals: NDArray[np.float64], laws: Records, heard: float, distance: float) -> None:
    ratio = REFERENCE_DISTANCE / distance
    for scenario in range(laws.shape[0]):
        for vehicle in range(laws.shape[1]):
            law = laws[scenario, vehicle]
            if law.energy > 0.0:
                near = distance <= law.knee
                excess = ratio ** (law.near_power if near else law.far_power)
                totals[scenario] += heard * law.energy * excess * (1.0 if near else law.far_factor)


@kernel
def total_energy(scene: SceneArrays, work: Workspace, energies: NDArray[np.float64]) -> None:
    """Sum the roads that count into `energies`, one per scenario."""
    for scenario in range(len(energies)):
        energies[scenario] = 0.0
    for index in range(work.counts[0].roads):
        road = work.roads[index]
        if work.lines[road.first].counts:
            road_energy(scene, work, road)
            for scenario in range(len(energies)):
                energies[scenario] += work.totals[0, scenario] * work.audible[index, scenario]


@kernel
def weigh_spans(scene: SceneArrays, work: Workspace) -> None:
    """From the spans' estimated `plain` and `low_flow`, find how much each matters in any scenario."""
    totals = work.totals[1]
    scenarios = len(totals)
    for scenario in range(scenarios):
        totals[scenario] = 1e-30
    for index in range(work.counts[0].spans):
        span = work.spans[index]
        row = scene.stretches[span.stretch].row
        for scenario in range(scenarios):
            totals[scenario] += span.plain * scene.energy[row, 0, scenario]
            totals[scenario] += span.low_flow * scene.energy[row, 1, scenario]
    for scenario in range(scenarios):
        totals[scenario] = 1.0 / totals[scenario]
    for index in range(work.counts[0].spans):
        span = work.spans[index]
        row = scene.stretches[span.stretch].row
        low_flow = span.low_flow / max(span.plain, 1e-300)
        span.weight = 0.0
        for scenario in range(scenarios):
            emitted = scene.energy[row, 0, scenario] + low_flow * scene.energy[row, 1, scenario]
            span.weight = max(span.weight, emitted * totals[scenario])
