"""The images of roads: the parts that a beam, or the underside of a deck, shows to the receiver.

Each beam and image gets a guess at its importance. Guesses decide only where rays go: levels come from the
rays themselves.
"""

import math

from gisnoise._propagation.kernels.arrays import BARRIER, Record, Records, SceneArrays
from gisnoise._propagation.kernels.fastmath import angle_along, bearing, hypot, signed, turn
from gisnoise._propagation.kernels.jit import inlined, kernel
from gisnoise._propagation.kernels.methods.interface import HJ24, Method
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
    window_distance,
)
from gisnoise._propagation.kernels.paths.grid_index import cut_outlines_on_grid
from gisnoise._propagation.kernels.paths.legs import Tracer
from gisnoise._propagation.kernels.paths.record import Leg, along_and_left, leg_between
from gisnoise._propagation.kernels.paths.tracing import intersect
from gisnoise._propagation.kernels.roads.band_workspace import MIN_NORMAL, BandWorkspace, clip_to_circle
from gisnoise._propagation.kernels.roads.skyline import find_wedge
from gisnoise._propagation.kernels.roads.workspace import DISTANCE, SLOPE, Wedges, Workspace
from gisnoise.equations.road import REFERENCE_DISTANCE

UNSAMPLED = 2.0  # up to this many times its budget, a table is kept whole, and so is exact
_OPEN_RANGE = 40.0  # a usual free length in a town [m]
_OFF_WALL = 0.1  # a probe starts this far from a reflector [m]
_NARROW = 0.15  # a beam up to this wide gets one probe [rad]

# The guesses are of the root mean square, for which sampling is best, and a rare gap dominates that. So they
# are much flatter than the physics. Their factors and powers were fitted to all paths at points in a town.
_HIDDEN, _BETWEEN, _BLOCKED = 0.3, 0.45, 0.13  # for an obstacle before, between and after the reflectors
_UNEXPOSED, _PARENT_EXPOSURE = 0.02, 0.2  # the least exposure of a path's first reflector, and of its second
_NEAR = 10.0  # distances below this count alike [m]
NO_BEAM = -1


@inlined
def sample_if_many(items: Records, first: int, stop: int, budget: float) -> None:
    """Do as `choose_by_importance`, unless the rows are few enough to keep them all."""
    if stop - first > UNSAMPLED * budget:
        choose_by_importance(items, first, stop, budget)


@kernel
def add_first_order_beams(scene: SceneArrays, work: Workspace, beams: Beams, receiver: Record) -> None:
    """Add a beam for each reflector that faces the receiver, split where shadow edges fall on it."""
    wedges = work.wedges
    beams.state[0].beams = 0
    for place in range(beams.state[0].near):
        number = beams.near[place]
        wall = beams.reflectors[number]
        if not reflects_to(wall, receiver, scene.settings.radius, scene.settings.horizon):
            continue
        # From the receiver, a lies anticlockwise of b.
        x, y, ex, ey = wall.bx - receiver.x, wall.by - receiver.y, wall.ax - wall.bx, wall.ay - wall.by
        first = bearing(x, y)
        last, wedge = first + abs(turn(first, bearing(x + ex, y + ey))), find_wedge(work, first)
        start, reached, guess = 0.0, 0.0, -1.0
        while reached < 1.0:
            border_x, border_y, end = wedges.x[wedge + 1], wedges.y[wedge + 1], 1.0
            if wedges.bearing[wedge + 1] < last:
                end = min(
                    max((y * border_x - x * border_y) / (ex * border_y - ey * border_x + 1e-30), reached), 1.0
                )
            middle = 0.5 * (reached + end)
            own = _guess_transmission(wedges, wedge, hypot(x + middle * ex, y + middle * ey), receiver.height)
            if guess >= 0.0 and reached > start and own != guess:
                _add_window(beams, number, receiver, start, reached, guess)
                start, guess = reached, own
            reached, guess, wedge = end, max(guess, own), wedge + 1
        _add_window(beams, number, receiver, start, 1.0, guess)


@inlined
def _guess_transmission(wedges: Wedges, wedge: int, distance: float, receiver_height: float) -> float:
    """Guess by whether the foot of a reflector `distance` metres away is in plain view."""
    length = 0.97 * distance + 1e-3
    drop, hidden = -0.5 * receiver_height, False
    for layer in range(2):
        hidden |= (wedges.steps[layer, DISTANCE, wedge] < length) & (
            wedges.steps[layer, SLOPE, wedge] * length > drop
        )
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
        for place in range(cut_outlines_on_grid(tracer.outlines, tracer.grid, leg, tracer.profile)):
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
def add_second_order(
    scene: SceneArrays, beams: Beams, first_order: int, parents: float, children: float
) -> bool:
    """Follow about that many `parents` to a second reflector, and keep about that many `children`.

    Returns False if there is no room.
    """
    state = beams.state[0]
    for number in range(first_order):
        beam = beams.beams[number]
        beam.importance = _guess_importance(
            beam, _PARENT_EXPOSURE + beams.reflectors[beam.reflector].exposure
        )
    sample_if_many(beams.beams, 0, first_order, parents)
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
    sample_if_many(beams.beams, first_order, state.beams, children)
    return True


@kernel
def add_images(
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
        if not work.lines[more.segments[index].line].in_range or work.seen.angle[index] == 0.0:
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
    seen = work.seen
    image.importance = (
        image.angle * seen.density[index] * seen.normal[index] / image.normal * seen.weight[index]
    )
    image.unscreened = image.importance
    return image


@kernel
def add_images_in_decks(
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
                image.beam, image.deck, image.weight = NO_BEAM, altitude, stretch.share
                image.importance *= stretch.share
