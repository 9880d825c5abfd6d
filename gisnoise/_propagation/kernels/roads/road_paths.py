"""The path from the receiver to one point of a source line, with the road's own bed and deck."""

import math

from gisnoise._propagation.kernels.arrays import BUILDING, SIDE_SLOPE, Record, SceneArrays
from gisnoise._propagation.kernels.jit import entry, inlined
from gisnoise._propagation.kernels.lanes import LANES
from gisnoise._propagation.kernels.methods import hj24
from gisnoise._propagation.kernels.paths.diffraction import CLEAR, NO_OBSTACLE
from gisnoise._propagation.kernels.paths.record import Leg, SourcePoint, leg_between, start_path
from gisnoise._propagation.kernels.paths.terrain import add_terrain, altitude_at, earthworks_on
from gisnoise._propagation.kernels.paths.tracing import (
    NO_DECK,
    Ranges,
    add_crossings,
    add_foliage,
    cut_outline,
)
from gisnoise._propagation.kernels.roads.cones import OTHERS, cone_of, meet_circles
from gisnoise._propagation.kernels.roads.roofs import DIFFERENCE, TRANSMISSION, add_roof_edges
from gisnoise._propagation.kernels.roads.workspace import Workspace


@inlined
def lay_out_ray(scene: SceneArrays, work: Workspace, receiver: Record, ray: Record) -> None:
    """Give a ray its direction, length, rise and cone, from its ``segment`` and ``position``."""
    segment, along = work.segments[ray.segment], ray.position - work.seen.start[ray.segment]
    leg = leg_between(
        receiver.x, receiver.y, segment.x + along * segment.ux, segment.y + along * segment.uy, 0.0
    )
    ray.ux, ray.uy, ray.length = leg.ux, leg.uy, leg.length
    ray.rise = _source_altitude(scene, segment, along, leg) - receiver.z
    ray.cone = cone_of(leg.ux, leg.uy)


@inlined
def attenuate_by_roofs(work: Workspace, receiver: Record, number: int, lane: int) -> None:
    """Fill a ray's rows of `paths` and `terms` from its lane of `roofs`, as if there were only buildings."""
    ray, terms, ways = work.rays[number], work.terms[number], work.roofs.ways
    start_path(work.paths[number], ray.length, ray.rise, receiver)
    ray.over_roofs = terms.barrier = ways[TRANSMISSION, lane]
    terms.foliage, terms.path_difference = 1.0, ways[DIFFERENCE, lane]
    terms.obstacle = BUILDING if terms.path_difference > CLEAR else NO_OBSTACLE


@entry
def attenuate_by_others(
    scene: SceneArrays, work: Workspace, receiver: Record, first: int, count: int
) -> None:
    """Correct `count` of the `rays`, from `first` on, where they meet more than buildings.

    The road kernel calls this by its address, so that a scene of buildings alone need not compile it.
    """
    everywhere = scene.terrain.altitude.size > 0 or receiver.foliage > 0.0
    for lane in range(count):
        number = first + lane
        ray, path = work.rays[number], work.paths[number]
        line, reach = work.lines[ray.line], min(ray.length, scene.settings.horizon)
        if number == line.first_ray:
            find_deck_above(scene, work, line, receiver)
        pairs = meet_circles(work, OTHERS, ray, reach, 0, 0)
        if pairs or everywhere or line.to_edge >= 0.0:
            add_roof_edges(work, lane, path)
            _trace_others(scene, work, receiver, ray, pairs, reach, path)
            hj24.attenuate(path, work.profile, work.terms[number])


@inlined
def _trace_others(
    scene: SceneArrays, work: Workspace, receiver: Record, ray: Record, pairs: int, reach: float, path: Record
) -> None:
    """Add all but the buildings to `path` and its profile: the first `pairs`, the terrain and the deck."""
    terrain, segment, line, cuts = scene.terrain, work.segments[ray.segment], work.lines[ray.line], 0
    leg = Leg(receiver.x, receiver.y, ray.ux, ray.uy, ray.length, 0.0)
    source = source_on_road(scene, work, line, segment, ray.position - work.seen.start[ray.segment], leg)
    half_width = scene.stretches[work.stretches[segment.stretch].number].half_width
    off_road = max(leg.length - source.road_width, line.nearest - 2.0 * half_width, 1e-3)
    for place in range(pairs):
        number = work.pairs[place] // LANES
        cuts = cut_outline(scene.outlines[number], number, leg, work.profile, cuts)
    ranges = Ranges(reach, min(off_road, reach))
    add_crossings(
        scene.outlines, scene.vertices, cuts, leg, ranges, receiver.z, source.deck, path, work.profile
    )
    if terrain.altitude.size:
        add_terrain(
            terrain, leg, reach, earthworks_on(receiver, source, leg.length), receiver.z, path, work.profile
        )
    add_foliage(terrain, receiver.z, leg, reach, path, work.profile)
    add_way_round_deck(scene, work, line, segment, leg, path)


@inlined
def source_on_road(
    scene: SceneArrays, work: Workspace, line: Record, segment: Record, along: float, leg: Leg
) -> SourcePoint:
    """Return the point `along` metres from a segment's start, as the end of a path's last `leg`."""
    settings, stretch = scene.settings, scene.stretches[work.stretches[segment.stretch].number]
    elevation = _elevation(segment, along)
    # Metres along the leg for each metre across the road, and the way across to the road's edge.
    sine = segment.ux * leg.uy - segment.uy * leg.ux
    obliquity = 1.0 / max(abs(sine), 1e-3)
    to_edge = max(stretch.half_width + (stretch.offset if sine > 0.0 else -stretch.offset), 0.0)
    return SourcePoint(
        _source_altitude(scene, segment, along, leg),
        max(elevation, 0.0) + settings.source_height,
        line.identity if stretch.bridge else NO_DECK,
        min(elevation, 0.0) if stretch.bridge else elevation,
        to_edge * obliquity,
        (to_edge + SIDE_SLOPE * abs(elevation)) * obliquity,
        (to_edge + SIDE_SLOPE * max(-elevation, 0.0)) * min(obliquity, 3.0),
        True,
    )


@inlined
def _elevation(segment: Record, along: float) -> float:
    return segment.start_elevation + along / segment.length * (
        segment.end_elevation - segment.start_elevation
    )


@inlined
def _source_altitude(scene: SceneArrays, segment: Record, along: float, leg: Leg) -> float:
    if (
        scene.terrain.altitude.size
        and leg.length <= scene.settings.horizon
        and abs(_elevation(segment, along)) < 1e-6
    ):
        # A chord between nodes must not bury a source that lies on the ground.
        x, y = leg.x + leg.length * leg.ux, leg.y + leg.length * leg.uy
        return altitude_at(scene.terrain, x, y) + scene.settings.source_height
    return segment.z + along * segment.uz


@inlined
def add_way_round_deck(
    scene: SceneArrays, work: Workspace, line: Record, segment: Record, leg: Leg, path: Record
) -> None:
    """Set ``path.deck_difference`` if `find_deck_above` has found the receiver beneath the line's deck."""
    if line.to_edge >= 0.0:
        stretch = scene.stretches[work.stretches[segment.stretch].number]
        # The deck also hides the road that runs on from it at its level.
        across = leg.length * abs(segment.ux * leg.uy - segment.uy * leg.ux)
        if stretch.bridge or (path.rise > line.deck_rise and across <= 2.0 * stretch.half_width):
            path.deck_difference = _difference_round_deck(line, leg.length, path.rise)


@inlined
def find_deck_above(scene: SceneArrays, work: Workspace, line: Record, receiver: Record) -> None:
    """Fill the line's cross-section round the nearer edge of its deck, if the receiver is beneath that."""
    line.to_edge = -1.0
    nearest, source_height = math.inf, scene.settings.source_height
    for stretch_index in range(line.first, line.stop):
        near = work.stretches[stretch_index]
        stretch = scene.stretches[near.number]
        for index in range(near.first, near.stop if stretch.bridge else near.first):
            segment = work.segments[index]
            dx, dy = receiver.x - segment.x, receiver.y - segment.y
            foot = (dx * segment.ux + dy * segment.uy) / max(segment.ux**2 + segment.uy**2, 1e-12)
            along = min(max(foot, 0.0), segment.length)
            distance = math.sqrt((dx - along * segment.ux) ** 2 + (dy - along * segment.uy) ** 2)
            if distance >= nearest:
                continue
            nearest, line.to_edge = distance, -1.0
            neighbour = index + (1 if foot > along else -1)
            past_end = foot != along and not _on_bridge(scene, work, line, neighbour)
            left = math.copysign(distance, segment.ux * dy - segment.uy * dx) + stretch.offset
            deck = segment.z + along * segment.uz - source_height
            if not past_end and abs(left) <= stretch.half_width + 0.01 and receiver.z < deck:
                line.to_edge = abs(math.copysign(stretch.half_width, left) - stretch.offset)
                line.from_edge = max(stretch.half_width - abs(left), 0.0)
                line.across, line.deck_rise = distance, deck - receiver.z
                line.edge_rise = stretch.parapet - source_height


@inlined
def _on_bridge(scene: SceneArrays, work: Workspace, line: Record, index: int) -> bool:
    if index < line.first_segment or index >= line.stop_segment:
        return False
    return scene.stretches[work.stretches[work.segments[index].stretch].number].bridge != 0


@inlined
def _difference_round_deck(line: Record, length: float, rise: float) -> float:
    """Return the path difference [m] to a receiver beneath the deck, from `length` away and `rise` up.

    It is that of the receiver's mirror image in the nearer edge, so the level has no step below that edge.
    """
    along = max(length * length - line.across**2, 0.0)
    width = max(line.to_edge + line.from_edge, 1e-9)
    obliquity = math.sqrt(1.0 + along / (width * width))
    outward = math.sqrt((line.to_edge * obliquity) ** 2 + line.edge_rise**2)
    inward = math.sqrt((line.from_edge * obliquity) ** 2 + (rise + line.edge_rise) ** 2)
    return max(outward + inward - math.sqrt(length * length + rise * rise), 0.0)
