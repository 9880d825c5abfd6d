"""Traffic meets geometry: the only kernels whose work grows with the number of scenarios."""

import numpy as np
from numpy.typing import NDArray

from gisnoise._propagation.kernels.arrays import LOW_FLOW, PLAIN, Record, Records, SceneArrays
from gisnoise._propagation.kernels.jit import inlined, kernel
from gisnoise._propagation.kernels.lanes import LANES, Lanes, first_lanes, larger, load, store, total, where
from gisnoise._propagation.kernels.methods import hj24
from gisnoise._propagation.kernels.roads.workspace import WEIGHT, Workspace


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
    scene.energy        seen.density                  seen.attenuated_angle
    """
    totals, seen = work.totals, work.seen
    for scenario in range(totals.shape[1]):
        totals[0, scenario] = 0.0
    for number in range(work.lines[road.first].first, work.lines[road.stop - 1].stop):
        stretch = work.stretches[number]
        if scene.law.shape[2] > 0:
            for index in range(stretch.first, stretch.stop):
                share = seen.density[index] * seen.attenuated_angle[index]
                add_by_law(totals[0], scene.law[stretch.row], share, seen.distance[index])
            continue
        plain = low_flow = 0.0
        for index in range(stretch.first, stretch.stop, LANES):
            own = first_lanes(stretch.stop - index)
            shares = load(seen.density, index) * load(seen.attenuated_angle, index)
            plain += total(where(own, shares, 0.0))
            low_flow += total(where(own, shares * load(seen.low_flow, index), 0.0))
        for scenario in range(totals.shape[1]):
            totals[0, scenario] += plain * scene.energy[stretch.row, PLAIN, scenario]
            totals[0, scenario] += low_flow * scene.energy[stretch.row, LOW_FLOW, scenario]


@inlined
def add_by_law(totals: NDArray[np.float64], laws: Records, share: float, distance: float) -> None:
    for scenario in range(laws.shape[0]):
        for vehicle in range(laws.shape[1]):
            law = laws[scenario, vehicle]
            if law.energy > 0.0:
                totals[scenario] += share * law.energy * hj24.law_factor(distance, law)


@kernel
def estimate_unscreened(work: Workspace) -> None:
    """Set the estimates of all segments and stretches to their unscreened energy, or 0 out of range."""
    sizes, seen = work.sizes[0], work.seen
    for line_index in range(sizes.lines):
        line = work.lines[line_index]
        for number in range(line.first, line.stop):
            stretch = work.stretches[number]
            plain = low_flow = 0.0
            for index in range(stretch.first, stretch.stop, LANES):
                own = first_lanes((stretch.stop - index) * line.in_range)
                energy = load(seen.angle, index) * load(seen.density, index) * load(seen.ground, index)
                store(seen.estimated_energy, index, where(own, energy, 0.0))
                plain += total(where(own, energy, 0.0))
                low_flow += total(where(own, energy * load(seen.low_flow, index), 0.0))
            work.estimates[PLAIN, number], work.estimates[LOW_FLOW, number] = plain, low_flow
    store(seen.estimated_energy, sizes.segments, 0.0)
    for law in range(2):
        store(work.estimates, (law, sizes.stretches), 0.0)


@kernel
def weigh_segments(work: Workspace) -> None:
    """From the stretches' estimates, set each segment's ``weight``: how much it matters in any scenario."""
    count, scenarios, estimates = work.sizes[0].stretches, work.emission.shape[1], work.estimates
    for scenario in range(scenarios):
        energy = 1e-30
        for index in range(0, count, LANES):
            plain, low_flow = load(estimates, (PLAIN, index)), load(estimates, (LOW_FLOW, index))
            energy += total(_emitted(work, scenario, index, plain, low_flow))
        work.totals[1, scenario] = 1.0 / energy
    for index in range(0, count, LANES):
        low_flow = load(estimates, (LOW_FLOW, index)) / larger(load(estimates, (PLAIN, index)), 1e-300)
        weight = 0.0 * low_flow
        for scenario in range(scenarios):
            weight = larger(weight, _emitted(work, scenario, index, 1.0, low_flow) * work.totals[1, scenario])
        store(estimates, (WEIGHT, index), weight)
    for number in range(count):
        for index in range(work.stretches[number].first, work.stretches[number].stop, LANES):
            store(work.seen.weight, index, estimates[WEIGHT, number])


@inlined
def _emitted(work: Workspace, scenario: int, first: int, plain: Lanes, low_flow: Lanes) -> Lanes:
    """Return the energy of the stretches from `first` on, given what arrives of a unit under each law."""
    own = plain * load(work.emission, (PLAIN, scenario, first))
    return own + low_flow * load(work.emission, (LOW_FLOW, scenario, first))
