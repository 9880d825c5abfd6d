"""The reflections of roads, from façades, barriers and the undersides of decks.

Each beam shows an *image* of the segments within it. There are far more beams and images than are worth
tracing, so all that matter are traced, with a fair sample of the rest.
"""

import math

import numpy as np
from numpy.typing import NDArray

from gisnoise._propagation.kernels.arrays import Record, SceneArrays
from gisnoise._propagation.kernels.fastmath import hypot
from gisnoise._propagation.kernels.jit import inlined, kernel
from gisnoise._propagation.kernels.methods import hj24
from gisnoise._propagation.kernels.methods.interface import (
    BANDS,
    HJ24,
    MIDDLE_BAND,
    REFLECTION,
    Method,
    product,
)
from gisnoise._propagation.kernels.paths.beams import unfold
from gisnoise._propagation.kernels.paths.legs import trace_legs
from gisnoise._propagation.kernels.paths.record import leg_between
from gisnoise._propagation.kernels.roads.band_workspace import BandWorkspace, deliver
from gisnoise._propagation.kernels.roads.images import (
    NO_BEAM,
    add_first_order_beams,
    add_images,
    add_images_in_decks,
    add_second_order,
    sample_if_many,
)
from gisnoise._propagation.kernels.roads.road_paths import source_on_road
from gisnoise._propagation.kernels.roads.workspace import Workspace
from gisnoise._propagation.kernels.samples import REFLECTED, UNDER_DECK, attenuate
from gisnoise.equations.road import REFERENCE_DISTANCE

DECK_ABSORPTION = 0.1  # our rule

# The budgets, as multiples of the setting `rays`: first-order beams, those that are followed to a second
# reflector, beams of the second order, images that are traced, and further rays for the loud images.
BEAMS, PARENTS, SECOND_BEAMS, IMAGES, FURTHER_RAYS = 0.9, 0.4, 1.5, 0.75, 0.2
SECOND_ORDER_RAYS = 2.0  # the last two grow by this factor
TOLERANCE = 0.1  # for the standard error of the sample, as a share of the energy (0.4 dB)
REFINEMENT, ROUNDS = 4.0, 3  # above it, the budgets grow by this factor, in at most so many rounds
SMALL_SCENE = 1500  # fewer reflectors in range leave time for larger budgets, by up to REFINEMENT
SPARE_RAYS = 1.0  # for each image that the budget has room for
SHADOW_EDGE = 2.0  # neighbouring rays that differ by this factor have a shadow edge between them
BISECTIONS = 4  # to find it


@kernel
def add_reflections(
    scene: SceneArrays,
    method: Method,
    work: Workspace,
    more: BandWorkspace,
    receiver: Record,
    energies: NDArray[np.float64],
) -> bool:
    """Add the reflected sound to the direct sound in `energies` (scenarios, bands).

    Where the sample proves too uncertain, a larger one is drawn. Returns False if there is no room.
    """
    rays, logged, reflected = scene.settings.rays, more.samples.state[0].logged, more.reflected
    growth = min(max(SMALL_SCENE / (more.beams.state[0].near + 1.0), 1.0), REFINEMENT)
    rays, tolerance = rays * growth, TOLERANCE / math.sqrt(growth)
    for _ in range(ROUNDS):
        more.samples.state[0].logged, uncertain = logged, False
        for scenario in range(len(energies)):
            more.variance[scenario] = more.before[scenario] = 0.0
            for band in range(BANDS):
                reflected[scenario, band] = 0.0
        if not _sample_reflections(scene, method, work, more, receiver, rays):
            return False
        for scenario in range(len(energies)):
            total = more.before[scenario]
            for band in range(BANDS):
                total += energies[scenario, band]
            uncertain |= more.variance[scenario] > (tolerance * total) ** 2
        if not uncertain:
            break
        rays *= REFINEMENT
    for scenario in range(len(energies)):
        for band in range(BANDS):
            energies[scenario, band] += reflected[scenario, band]
    return True


@kernel
def _sample_reflections(
    scene: SceneArrays, method: Method, work: Workspace, more: BandWorkspace, receiver: Record, rays: float
) -> bool:
    """Fill ``reflected`` and its ``variance``, with the budgets of that many `rays`."""
    beams, state = more.beams, more.beams.state[0]
    add_first_order_beams(scene, work, beams, receiver)
    first_order = state.beams
    if first_order >= len(beams.beams):
        return False
    sample_if_many(beams.beams, 0, first_order, BEAMS * rays)
    more.state[0].images = 0
    for number in range(first_order):
        if beams.beams[number].weight > 0.0:
            add_images(scene, method, work, more, receiver, number)
    if method.kind == HJ24 and more.has_decks:
        add_images_in_decks(scene, method, work, more, receiver)
    if method.reflection_order > 1:
        if not add_second_order(scene, beams, first_order, PARENTS * rays, SECOND_BEAMS * rays):
            return False
        for number in range(first_order, state.beams):
            if beams.beams[number].weight > 0.0:
                add_images(scene, method, work, more, receiver, number)
        rays *= SECOND_ORDER_RAYS
    count, total, unscreened = more.state[0].images, 1e-300, 1e-300
    if count > len(more.images):
        return False
    sample_if_many(more.images, 0, count, IMAGES * rays)
    for index in range(count):
        total, unscreened = total + more.images[index].importance, unscreened + more.images[index].unscreened
    # A scene with few images has rays to spare. They go where the guesses could be most wrong.
    spare = SPARE_RAYS * max(IMAGES * rays - count, 0.0)
    for index in range(count):
        image = more.images[index]
        if image.weight > 0.0:
            further = FURTHER_RAYS * rays * image.importance / total + spare * image.unscreened / unscreened
            _integrate(scene, method, work, more, receiver, image, 1 + int(further), more.reflected)
            _add_variance(more, image.weight)
    return True


@inlined
def _add_variance(more: BandWorkspace, weight: float) -> None:
    """Estimate what the last image adds to the variance, from the `weight` that sampling has given it."""
    for scenario in range(len(more.variance)):
        total = 0.0
        for band in range(BANDS):
            total += more.reflected[scenario, band]
        more.variance[scenario] += (total - more.before[scenario]) ** 2 * max(1.0 - 1.0 / weight, 0.0)
        more.before[scenario] = total


@kernel
def _integrate(
    scene: SceneArrays, method: Method, work: Workspace, more: BandWorkspace, receiver: Record,
    image: Record, rays: int, energies: NDArray[np.float64],
) -> None:  # fmt: skip
    """Trace that many `rays` at equal angles across an image, and find the shadow edges between them."""
    # From three rays on, the outer ones lie at the image's ends, so that no edge near an end is missed.
    segment, inset = work.segments[image.segment], 0.5 if rays < 3 else 0.001
    step = image.angle / (rays - 1 + 2.0 * inset)
    stretch, distance = (
        scene.stretches[work.stretches[segment.stretch].number],
        max(image.normal, work.seen.distance[image.segment]),
    )
    spreading = hj24.road_spreading(distance)[0] * distance if method.kind == HJ24 else 1.0
    per_radian = image.weight * stretch.share * spreading / image.normal
    before, start = 0.0, 0.0
    for place in range(rays + 1):
        slot, middle, here, end = (
            place & 1,
            (place + inset) * step,
            0.0,
            min(max((place + inset - 0.5) * step, 0.0), image.angle),
        )
        if place < rays:
            here = _trace_image(scene, method, work, more, receiver, image, middle, slot)
        if 0 < place < rays and max(here, before) > SHADOW_EDGE * min(here, before):
            low, high = middle - step, middle
            for _ in range(BISECTIONS):
                probe = _trace_image(scene, method, work, more, receiver, image, 0.5 * (low + high), 2)
                like_before = (probe * probe > here * before) == (before > here)
                low, high = (0.5 * (low + high), high) if like_before else (low, 0.5 * (low + high))
            end = 0.5 * (low + high)
        if before > 0.0:
            sample = more.samples.rows[1 - slot]
            sample.angle, sample.weight = end - start, (end - start) * per_radian
            deliver(scene, method, work, more, image.segment, 1 - slot, energies)
        before, start = here, end


@kernel
def _trace_image(
    scene: SceneArrays,
    method: Method,
    work: Workspace,
    more: BandWorkspace,
    receiver: Record,
    image: Record,
    angle: float,
    slot: int,
) -> float:
    """Fill a slot with the path to the point `angle` into an image, and return its transmission or 0."""
    segment, samples, profile = work.segments[image.segment], more.samples, more.tracer.profile
    sample, corners, path = samples.rows[slot], samples.corners[slot], samples.paths[0]
    along = image.start + (image.end - image.start) * angle / max(image.angle, 1e-300)
    if image.end - image.start > 0.15 * (abs(image.start - image.foot) + image.normal):
        along = min(
            max(image.foot + image.normal * math.tan(image.start_angle + angle), image.start), image.end
        )
    x, y, order = segment.x + along * segment.ux, segment.y + along * segment.uy, 0
    corners[0, 0], corners[0, 1], corners[1, 0], corners[1, 1] = receiver.x, receiver.y, x, y
    if image.beam != NO_BEAM:
        order = unfold(more.beams, image.beam, receiver, x, y, corners, profile)
    leg = leg_between(corners[order, 0], corners[order, 1], x, y, 0.0)
    source = source_on_road(scene, work, work.lines[more.segments[image.segment].line], segment, along, leg)
    trace_legs(more.tracer, receiver, source, corners, order + 2, path)
    profile.ends[0].reflections = order
    sample.kind, sample.corners, sample.altitude = REFLECTED if order else UNDER_DECK, order + 2, source.z
    sample.distance, sample.reference = (
        max(image.normal, work.seen.distance[image.segment]),
        REFERENCE_DISTANCE,
    )
    if method.kind != HJ24:
        sample.distance = hypot(path.length, path.rise)
    if not order and not _mirror_in_deck(more, image.deck - receiver.z, path):
        return 0.0
    if not attenuate(method, more.tracer, more.beams.reflectors, samples, slot):
        return 0.0
    for band in range(0 if order else BANDS):
        samples.terms[slot, REFLECTION, band] = 1.0 - DECK_ABSORPTION
    return product(samples.terms[slot], MIDDLE_BAND) + product(samples.terms[slot], BANDS - 3)


@inlined
def _mirror_in_deck(more: BandWorkspace, deck_rise: float, path: Record) -> bool:
    """Lift the source to its image in a deck. Returns False if an edge cuts the way up from the source."""
    edges, ends, kept = more.tracer.profile.edges, more.tracer.profile.ends[0], 0
    ends.source_height += 2.0 * (deck_rise - path.rise)
    path.rise = 2.0 * deck_rise - path.rise
    for index in range(path.edges):
        line = path.rise * edges[index].distance / path.length
        if line > deck_rise and edges[index].rise > 2.0 * deck_rise - line:
            return False
        if line <= deck_rise:
            edges[kept] = edges[index]
            kept += 1
    path.edges = kept
    return True
