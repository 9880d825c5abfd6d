"""The further working memory of the second road kernel, and the step from a path to its energy."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from gisnoise._propagation.kernels.arrays import LOW_FLOW, PLAIN, Record, Records, SceneArrays, record
from gisnoise._propagation.kernels.jit import inlined, kernel
from gisnoise._propagation.kernels.lanes import make_columns
from gisnoise._propagation.kernels.methods import hj24
from gisnoise._propagation.kernels.methods.interface import BANDS, HJ24, MIDDLE_BAND, Method, product
from gisnoise._propagation.kernels.paths.beams import Beams, make_beams
from gisnoise._propagation.kernels.paths.legs import Tracer, make_tracer
from gisnoise._propagation.kernels.roads.energy import add_by_law
from gisnoise._propagation.kernels.roads.workspace import Workspace
from gisnoise._propagation.kernels.samples import Samples, log_sample, make_samples

MIN_NORMAL = 0.3  # no receiver is taken to be nearer to a segment's infinite line [m]

# A segment of the block before it is cut to a receiver's radius.
WHOLE_SEGMENT = record(
    x="f8", y="f8", z="f8", length="f8", start_elevation="f8", end_elevation="f8", road="i8", line="i8"
)  # fmt: skip

# The part of a segment that lies in one beam, as seen from the receiver's image.
IMAGE = record(
    start="f8", end="f8", foot="f8", normal="f8",  # along the segment: its ends and the perpendicular's foot
    start_angle="f8", angle="f8",
    deck="f8",  # the altitude of the deck that mirrors it, if it has no beam
    importance="f8", weight="f8",  # as for a beam
    unscreened="f8",  # its importance if nothing were in the way
    beam="i8", segment="i8",
)  # fmt: skip
STATE = record(images="i8")


class BandWorkspace(NamedTuple):
    """`power` is the roads' A-weighted power per metre, of shape (traffic rows, scenarios, bands)."""

    power: NDArray[np.float64]
    tracer: Tracer
    samples: Samples
    beams: Beams
    segments: Records
    segment_ends: NDArray[np.float32]  # for `list_possible`
    state: Records
    images: Records
    reflected: NDArray[np.float64]  # (scenario, band)
    before: NDArray[np.float64]  # its sum by scenario, before the present image
    variance: NDArray[np.float64]  # of that sum
    has_decks: bool


def make_band_workspace(
    scene: SceneArrays,
    method: Method,
    power: NDArray[np.float64],
    reflectors: Records,
    room: int = 1,
    log: int = 0,
) -> BandWorkspace:
    """Allocate for `scene`, with room to `log` that many paths. `room` multiplies what has no bound."""
    nodes, settings, scenarios = len(scene.nodes), scene.settings, scene.energy.shape[2]
    return BandWorkspace(
        power=power,
        tracer=make_tracer(scene.outlines, scene.vertices, scene.terrain, settings.horizon, settings.soft),
        samples=make_samples(log),
        beams=make_beams(reflectors, method.reflection_order, nodes, room),
        segments=np.empty(nodes, WHOLE_SEGMENT),
        segment_ends=make_columns(4, nodes, np.float32),
        state=np.zeros(1, STATE),
        images=np.empty(room * 20_000, IMAGE),
        reflected=np.zeros((scenarios, BANDS)),
        before=np.zeros(scenarios),
        variance=np.zeros(scenarios),
        has_decks=bool(scene.stretches["bridge"].any()),
    )


@inlined
def clip_to_circle(
    x: float, y: float, segment: Record, start: float, stop: float, radius: float
) -> tuple[float, float]:
    """Narrow a range along a segment to within `radius` of a point, from which x, y lead to its start."""
    flat, towards = max(segment.ux**2 + segment.uy**2, 1e-12), -(x * segment.ux + y * segment.uy)
    root = math.sqrt(max(towards * towards - flat * (x * x + y * y - radius * radius), 0.0))
    return max(start, (towards - root) / flat), min(stop, (towards + root) / flat)


@kernel
def deliver(
    scene: SceneArrays,
    method: Method,
    work: Workspace,
    more: BandWorkspace,
    segment: int,
    slot: int,
    energies: NDArray[np.float64],
) -> None:
    """Add to `energies` (scenarios, bands) what the path in a slot brings from a segment's traffic."""
    sample, terms = more.samples.rows[slot], more.samples.terms[slot]
    row, road = (
        scene.stretches[work.stretches[work.segments[segment].stretch].number].row,
        more.segments[segment].road,
    )
    sample.source, sample.road = row, road
    log_sample(more.samples, slot)
    if method.kind != HJ24:
        for band in range(BANDS):
            share = sample.weight * product(terms, band)
            for scenario in range(len(energies)):
                energies[scenario, band] += share * more.power[row, scenario, band]
        return
    share, totals, low_flow = (
        sample.weight * product(terms, MIDDLE_BAND),
        work.totals[0],
        hj24.road_spreading(sample.distance)[1],
    )
    for scenario in range(len(totals)):
        emitted = scene.energy[row, PLAIN, scenario] + low_flow * scene.energy[row, LOW_FLOW, scenario]
        totals[scenario] = 0.0 if scene.law.shape[2] else share * emitted
    add_by_law(totals, scene.law[row], share, sample.distance)
    for scenario in range(len(totals)):
        energies[scenario, MIDDLE_BAND] += totals[scenario] * work.included[road, scenario]
