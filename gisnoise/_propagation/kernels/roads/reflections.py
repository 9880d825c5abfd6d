"""The reflections of roads, from façades, barriers and the undersides of decks.

Each beam shows an *image* of the segments within it. There are far more beams and images than are worth
tracing, so `choose_by_importance` keeps all that matter and a fair sample of the rest. The guesses that guide
it decide only where rays go: levels come from the rays themselves.
"""

import math

import numpy as np
from numpy.typing import NDArray

from gisnoise._propagation.kernels.arrays import BARRIER, Record, Records, SceneArrays
from gisnoise._propagation.kernels.fastmath import SECTORS, angle_along, bearing, hypot, signed, turn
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
from gisnoise._propagation.kernels.paths.beams import (
    NO_PARENT,
    Beams,
    add_beam,
    add_second_order_beams,
    beam_width,
    choose_by_importance,
    clip_to_beam,
    clip_to_half_plane,
    list_possible,
    reflects_to,
    unfold,
    window_distance,
)
from gisnoise._propagation.kernels.paths.grid_index import cut_outlines_on_grid
from gisnoise._propagation.kernels.paths.legs import Tracer, trace_legs
from gisnoise._propagation.kernels.paths.record import Leg, along_and_left, leg_between
from gisnoise._propagation.kernels.paths.tracing import intersect
from gisnoise._propagation.kernels.roads.band_workspace import (
    MIN_NORMAL,
    BandWorkspace,
    clip_to_circle,
    deliver,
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
UNSAMPLED = 2.0  # up to this many times its budget, a table is kept whole, and so is exact
TOLERANCE = 0.1  # for the standard error of the sample, as a share of the energy (0.4 dB)
REFINEMENT, ROUNDS = 4.0, 3  # above it, the budgets grow by this factor, in at most so many rounds
SMALL_SCENE = 1500  # fewer reflectors in range leave time for larger budgets, by up to REFINEMENT
SPARE_RAYS = 1.0  # for each image that the budget has room for
SHADOW_EDGE = 2.0  # neighbouring rays that differ by this factor have a shadow edge between them
BISECTIONS = 4  # to find it
_OPEN_RANGE = 40.0  # a usual free length in a town [m]
_OFF_WALL = 0.1  # a probe starts this far from a reflector [m]
_NARROW = 0.15  # a beam up to this wide gets one probe [rad]

# The guesses are of the root mean square, for which sampling is best, and a rare gap dominates that. So they
# are much flatter than the physics. Their factors and powers were fitted to all paths at points in a town.
_HIDDEN, _BETWEEN, _BLOCKED = 0.3, 0.45, 0.13  # for an obstacle before, between and after the reflectors
_UNEXPOSED, _PARENT_EXPOSURE = 0.02, 0.2  # the least exposure of a path's first reflector, and of its second
_NEAR = 10.0  # distances below this count alike [m]
_NO_BEAM = -1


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
    _add_first_order_beams(scene, work, beams, receiver)
    first_order = state.beams
    if first_order >= len(beams.beams):
        return False
    _sample(beams.beams, 0, first_order, BEAMS * rays)
    more.state[0].images = 0
    for number in range(first_order):
        if beams.beams[number].weight > 0.0:
            _add_images(scene, method, work, more, receiver, number)
    if method.kind == HJ24 and more.has_decks:
        _add_images_in_decks(scene, method, work, more, receiver)
    if method.reflection_order > 1:
        if not _add_second_order(scene, beams, first_order, rays):
            return False
        for number in range(first_order, state.beams):
            if beams.beams[number].weight > 0.0:
                _add_images(scene, method, work, more, receiver, number)
        rays *= SECOND_ORDER_RAYS
    count, total, unscreened = more.state[0].images, 1e-300, 1e-300
    if count > len(more.images):
        return False
    _sample(more.images, 0, count, IMAGES * rays)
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
def _sample(items: Records, first: int, stop: int, budget: float) -> None:
    if stop - first > UNSAMPLED * budget:
        choose_by_importance(items, first, stop, budget)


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
def _add_first_order_beams(scene: SceneArrays, work: Workspace, beams: Beams, receiver: Record) -> None:
    """Add a beam for each reflector that faces the receiver, split where shadow edges fall on it."""
    wedges, count = work.wedges, work.sizes[0].wedges
    beams.state[0].beams = 0
    for place in range(beams.state[0].near):
        number = beams.near[place]
        wall = beams.reflectors[number]
        if not reflects_to(wall, receiver, scene.settings.radius, scene.settings.horizon):
            continue
        # From the receiver, a lies anticlockwise of b.
        x, y, ex, ey = wall.bx - receiver.x, wall.by - receiver.y, wall.ax - wall.bx, wall.ay - wall.by
        first = bearing(x, y)
        last, wedge = first + abs(turn(first, bearing(x + ex, y + ey))), signed(work.first_wedge[int(first)])
        while wedges[wedge + 1].bearing <= first:
            wedge += 1
        start, reached, guess = 0.0, 0.0, -1.0
        while reached < 1.0:
            border, end = wedges[wedge + 1], 1.0
            if border.bearing < last:
                end = min(
                    max((y * border.x - x * border.y) / (ex * border.y - ey * border.x + 1e-30), reached), 1.0
                )
            middle = 0.5 * (reached + end)
            own = _guess_transmission(wedges[wedge], hypot(x + middle * ex, y + middle * ey), receiver.height)
            if guess >= 0.0 and reached > start and own != guess:
                _add_window(beams, number, receiver, start, reached, guess)
                start, guess = reached, own
            reached, guess, wedge = end, max(guess, own), wedge + 1
            if wedge == count:
                wedge, last = 0, last - SECTORS
        _add_window(beams, number, receiver, start, 1.0, guess)


@inlined
def _guess_transmission(wedge: Record, distance: float, receiver_height: float) -> float:
    """Guess by whether the foot of a reflector `distance` metres away is in plain view."""
    length = 0.97 * distance + 1e-3
    drop = -0.5 * receiver_height
    hidden = (wedge.near_distance < length) & (wedge.near_slope * length > drop)
    hidden |= (wedge.far_distance < length) & (wedge.far_slope * length > drop)
    return _HIDDEN if hidden else 1.0


@inlined
def _guess_importance(beam: Record, exposure: float) -> float:
    """Guess what a beam delivers, from its width, its distance and its reflector's `exposure` to roads."""
    x, y = 0.5 * (beam.ax + beam.bx) - beam.x, 0.5 * (beam.ay + beam.by) - beam.y
    fourth_power = abs(beam_width(beam)) ** 3 * exposure / (x * x + y * y + _NEAR**2)
    return beam.weight * beam.transmission * math.sqrt(math.sqrt(fourth_power))


@inlined
def _add_window(
    beams: Beams, number: int, receiver: Record, start: float, stop: float, transmission: float
) -> None:
    beam = add_beam(beams, number, NO_PARENT, receiver.x, receiver.y, 1.0 - stop, 1.0 - start)
    beam.transmission = transmission
    beam.importance = _guess_importance(beam, _UNEXPOSED + beams.reflectors[number].exposure)


@inlined
def _clear_length(tracer: Tracer, beam: Record, reach: float) -> float:
    """Return how far a beam runs on from its window unobstructed [m], by one probe or the best of three."""
    probes, longest = 1 if beam_width(beam) < _NARROW else 3, 0.0
    for probe in range(probes):
        share = (probe + 0.5) / probes
        x, y = beam.ax + share * (beam.bx - beam.ax), beam.ay + share * (beam.by - beam.ay)
        way = leg_between(beam.x, beam.y, x, y, 0.0)
        longest = max(longest, _probe(tracer, Leg(x, y, way.ux, way.uy, reach - way.length, 0.0)))
    return longest


@kernel
def _probe(tracer: Tracer, way: Leg) -> float:
    """Return the distance to the first building or barrier along a way [m], or infinity."""
    start, clear, cuts = _OFF_WALL, math.inf, tracer.profile.cuts
    while clear == math.inf and start < way.length:  # most end in the first, short step
        length = min(2.0 * start + _OPEN_RANGE, way.length - start + 1e-6)
        leg = Leg(way.x + start * way.ux, way.y + start * way.uy, way.ux, way.uy, length, 0.0)
        for place in range(cut_outlines_on_grid(tracer.outlines, tracer.vertices, tracer.grid, leg, cuts)):
            distance = intersect(tracer.vertices, cuts[place].vertex, leg)[0]
            if 0.0 < distance < length and tracer.outlines[cuts[place].outline].kind <= BARRIER:
                clear = min(clear, start + distance)
        start += length
    return clear


@inlined
def _guess_onwards(beam: Record, length: float) -> float:
    """Guess the transmission to a point `length` metres beyond a beam's window."""
    onwards = 1.0 if length <= beam.clear else _BLOCKED * math.sqrt(math.sqrt(1.0 + beam.clear / _NEAR))
    return beam.transmission * onwards


@kernel
def _add_second_order(scene: SceneArrays, beams: Beams, first_order: int, rays: float) -> bool:
    """Follow the first-order beams that matter to a second reflector. Returns False if there is no room."""
    state = beams.state[0]
    for number in range(first_order):
        beam = beams.beams[number]
        beam.importance = _guess_importance(
            beam, _PARENT_EXPOSURE + beams.reflectors[beam.reflector].exposure
        )
    _sample(beams.beams, 0, first_order, PARENTS * rays)
    for number in range(first_order):
        parent, first = beams.beams[number], state.beams
        if parent.weight == 0.0:
            continue
        add_second_order_beams(beams, number, scene.settings.horizon)
        if state.beams >= len(beams.beams):
            return False
        distance = window_distance(parent)
        for index in range(first, state.beams):
            beam = beams.beams[index]
            beam.weight = parent.weight
            blocked = window_distance(beam) - distance > parent.clear
            beam.transmission = parent.transmission * (_BETWEEN if blocked else 1.0)
            beam.importance = _guess_importance(beam, _UNEXPOSED + beams.reflectors[beam.reflector].exposure)
    _sample(beams.beams, first_order, state.beams, SECOND_BEAMS * rays)
    return True


@kernel
def _add_images(
    scene: SceneArrays, method: Method, work: Workspace, more: BandWorkspace, receiver: Record, number: int
) -> None:
    """Append the images of the segments in one beam."""
    beam, count = more.beams.beams[number], work.sizes[0].segments
    beam.clear = _clear_length(more.tracer, beam, scene.settings.radius)
    wall = leg_between(beam.ax, beam.ay, beam.bx, beam.by, 0.0)
    nearness = 1.0 / math.sqrt(math.sqrt(1.0 + window_distance(beam) / _NEAR))
    for place in range(list_possible(more.beams, beam, more.segment_ends, count)):
        index = signed(more.beams.possible[place])
        segment = work.segments[index]
        if not work.lines[more.segments[index].line].in_range or segment.angle == 0.0:
            continue
        start, stop = clip_to_beam(
            beam,
            segment.x,
            segment.y,
            segment.x + segment.length * segment.ux,
            segment.y + segment.length * segment.uy,
        )
        start, stop = clip_to_circle(
            segment.x - beam.x,
            segment.y - beam.y,
            segment,
            start * segment.length,
            stop * segment.length,
            scene.settings.horizon,
        )
        if stop > start:
            image = _add_image(method, work, more, index, start, stop, beam.x, beam.y, receiver.z)
            nearest = min(max(image.foot, start), stop)
            x, y = segment.x + nearest * segment.ux, segment.y + nearest * segment.uy
            along, left = along_and_left(wall, x, y)
            leg = hypot(left, max(-along, along - wall.length, 0.0))
            image.beam, image.weight = number, beam.weight
            image.importance *= beam.weight * nearness * _guess_onwards(beam, leg)


@inlined
def _add_image(
    method: Method,
    work: Workspace,
    more: BandWorkspace,
    index: int,
    start: float,
    stop: float,
    x: float,
    y: float,
    z: float,
) -> Record:
    """Append and return the part of a segment from `start` to `stop`, as seen from the image x, y, z."""
    segment, image = work.segments[index], more.images[min(more.state[0].images, len(more.images) - 1)]
    more.state[0].images += 1
    dx, dy, dz = x - segment.x, y - segment.y, z - segment.z
    image.foot = dx * segment.ux + dy * segment.uy + dz * segment.uz
    closest = REFERENCE_DISTANCE if method.kind == HJ24 else MIN_NORMAL
    image.normal = math.sqrt(max(dx * dx + dy * dy + dz * dz - image.foot**2, closest**2))
    image.segment, image.start, image.end = index, start, stop
    image.start_angle = angle_along(start - image.foot, image.normal)
    image.angle = max(angle_along(stop - image.foot, image.normal) - image.start_angle, 0.0)
    image.importance = (
        image.angle * segment.density * segment.normal / image.normal * work.stretches[segment.stretch].weight
    )
    image.unscreened = image.importance
    return image


@kernel
def _add_images_in_decks(
    scene: SceneArrays, method: Method, work: Workspace, more: BandWorkspace, receiver: Record
) -> None:
    """Append the images in the underside of each bridge segment, of the roads below it.

    The receiver sees them through the deck's rectangle. Each source line of a bridge stands for its share of
    it.
    """
    count, source_height = work.sizes[0].segments, scene.settings.source_height
    for deck_index in range(count):
        deck = work.segments[deck_index]
        stretch = scene.stretches[work.stretches[deck.stretch].number]
        if not stretch.bridge:
            continue
        axis = leg_between(
            deck.x, deck.y, deck.x + deck.length * deck.ux, deck.y + deck.length * deck.uy, 0.0
        )
        own_along, own_left = along_and_left(axis, receiver.x, receiver.y)
        altitude = deck.z + min(max(own_along, 0.0), deck.length) * deck.uz - source_height
        for index in range(count if altitude > receiver.z else 0):
            segment = work.segments[index]
            below = altitude - segment.z - max(segment.length * segment.uz, 0.0)
            if below < 2.0 or not work.lines[more.segments[index].line].in_range:
                continue
            # The point of reflection lies this share of the way from the receiver to the source.
            share = (altitude - receiver.z) / (altitude - receiver.z + below)
            a_along, a_left = along_and_left(axis, segment.x, segment.y)
            b_along, b_left = along_and_left(
                axis, segment.x + segment.length * segment.ux, segment.y + segment.length * segment.uy
            )
            a, b = own_along + share * (a_along - own_along), own_along + share * (b_along - own_along)
            start, stop = clip_to_half_plane(0.0, 1.0, a, b)
            start, stop = clip_to_half_plane(start, stop, axis.length - a, axis.length - b)
            a, b = (
                own_left + share * (a_left - own_left) + stretch.offset,
                own_left + share * (b_left - own_left) + stretch.offset,
            )
            start, stop = clip_to_half_plane(start, stop, stretch.half_width + a, stretch.half_width + b)
            start, stop = clip_to_half_plane(start, stop, stretch.half_width - a, stretch.half_width - b)
            start, stop = clip_to_circle(
                segment.x - receiver.x,
                segment.y - receiver.y,
                segment,
                start * segment.length,
                stop * segment.length,
                scene.settings.horizon,
            )
            if stop > start:
                image = _add_image(
                    method,
                    work,
                    more,
                    index,
                    start,
                    stop,
                    receiver.x,
                    receiver.y,
                    2.0 * altitude - receiver.z,
                )
                image.beam, image.deck, image.weight = _NO_BEAM, altitude, stretch.share
                image.importance *= stretch.share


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
        max(image.normal, segment.distance),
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
    if image.beam != _NO_BEAM:
        order = unfold(more.beams, image.beam, receiver, x, y, corners, profile)
    leg = leg_between(corners[order, 0], corners[order, 1], x, y, 0.0)
    source = source_on_road(scene, work, work.lines[more.segments[image.segment].line], segment, along, leg)
    trace_legs(more.tracer, receiver, source, corners, order + 2, path)
    profile.ends[0].reflections = order
    sample.kind, sample.corners, sample.altitude = REFLECTED if order else UNDER_DECK, order + 2, source.z
    sample.distance, sample.reference = max(image.normal, segment.distance), REFERENCE_DISTANCE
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
