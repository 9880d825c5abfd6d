"""One ray, from the receiver to one point of a source line."""

import math

from gisnoise._propagation.kernels.arrays import (
    BUILDING,
    DECK,
    FOLIAGE,
    GROUND_ZONE,
    SIDE_SLOPE,
    Record,
    SceneArrays,
)
from gisnoise._propagation.kernels.crossings import cross_edge, cut_edges, insert_crossing, lies_ahead
from gisnoise._propagation.kernels.crowns import length_in_foliage
from gisnoise._propagation.kernels.decks import deck_edge_counts, detour_round_deck
from gisnoise._propagation.kernels.diffraction import screening
from gisnoise._propagation.kernels.elementary import energy_factor
from gisnoise._propagation.kernels.jit import inlined
from gisnoise._propagation.kernels.relief import altitude_at, cross_terrain
from gisnoise._propagation.kernels.workspace import Workspace
from gisnoise.equations import attenuation as foliage
from gisnoise.equations import screening as barrier

_barrier_divisor = inlined(barrier.barrier_divisor)
_foliage_attenuation = inlined(foliage.foliage_attenuation)


@inlined
def trace_ray(scene: SceneArrays, work: Workspace, receiver: Record, line: Record, ray: Record) -> None:
    """Fill a ray whose `segment` and `position` are set."""
    rules, terrain, segment = scene.rules, scene.terrain, work.segments[ray.segment]
    stretch = scene.stretches[work.spans[segment.span].stretch]
    along = ray.position - segment.start
    x, y = segment.x + along * segment.ux - receiver.x, segment.y + along * segment.uy - receiver.y
    length = math.sqrt(x * x + y * y)
    x, y, length = (x / length, y / length, length) if length > 1e-6 else (1.0, 0.0, 1e-6)
    altitude = segment.z + along * segment.uz
    elevation = segment.start_elevation + along / segment.length * (
        segment.end_elevation - segment.start_elevation
    )
    hilly = terrain.altitude.size > 0
    if hilly and length <= rules.horizon and abs(elevation) < 1e-6:
        # A chord between nodes must not bury a source that lies on the ground.
        altitude = (
            altitude_at(terrain, receiver.x + length * x, receiver.y + length * y) + rules.source_height
        )
    rise = altitude - receiver.z
    reach = min(length, rules.horizon)

    # Metres along the ray for each metre across the road, and the way across to the road's edge.
    sine = segment.ux * y - segment.uy * x
    obliquity = 1.0 / max(abs(sine), 1e-3)
    to_edge = max(stretch.half_width + (stretch.offset if sine > 0.0 else -stretch.offset), 0.0)
    off_road = max(length - to_edge * obliquity, line.nearest - 2.0 * stretch.half_width, 1e-3)
    off_road = min(off_road, reach)

    owner = line.identity if stretch.bridge else -1
    count, buildings, borders, soft = _cross_outlines(
        scene, work, receiver, x, y, reach, off_road, owner, altitude
    )
    ray.length, ray.soft, ray.hollow, ray.foliage = length, min(max(soft, 0.0), 1.0), 0.0, 1.0
    if hilly:
        dug = max(-elevation, 0.0)
        works = to_edge + SIDE_SLOPE * dug
        bed = (
            length - works * obliquity,
            length - works * min(obliquity, 3.0),
            dug,
            SIDE_SLOPE * receiver.dug,
        )
        count, ray.hollow = cross_terrain(
            terrain, work.crossings, count, receiver, x, y, reach, rise / length, bed
        )
    if borders > 0 or receiver.foliage > 0.0:
        inside = length_in_foliage(terrain, work.borders, borders, receiver, x, y, reach, rise / length)
        ray.foliage = energy_factor(_foliage_attenuation(inside + 1e-6))
    _screen(work, ray, count, buildings, rise, 3.0 * terrain.spacing)
    # The deck also hides the road that runs on from it at its level.
    in_line = rise > line.deck_rise and length * abs(sine) <= 2.0 * stretch.half_width
    if line.to_edge >= 0.0 and (stretch.bridge or in_line):
        detour = detour_round_deck(line, length, rise)
        passed = 1.0 / _barrier_divisor(detour, barrier.SINGLE_EDGE_CAP)
        if passed < ray.screens:
            ray.screens, ray.path_difference = passed, detour


@inlined
def _cross_outlines(
    scene: SceneArrays,
    work: Workspace,
    receiver: Record,
    x: float,
    y: float,
    reach: float,
    off_road: float,
    owner: int,
    altitude: float,
) -> tuple[int, int, int, float]:
    """Fill `crossings` and `borders`.

    Returns the counts of crossings, of buildings among them and of borders, and the soft share of the first
    `off_road` metres.
    `owner` is the road's identity if the source, at `altitude`, is on a bridge, and −1 otherwise.
    """
    count, buildings, borders, soft = 0, 0, 0, receiver.soft
    radius = min(reach, scene.rules.radius)
    for place in range(cut_edges(scene.corners, work, receiver, x, y, reach)):
        seen = work.seen[work.cut_edges[place].seen]
        distance, rise, enters = cross_edge(scene.corners, work.cut_edges[place].corner, receiver, x, y)
        counts = (distance < (radius if seen.kind == BUILDING else reach)) & lies_ahead(
            distance, seen.kind, enters
        )
        if seen.kind >= DECK and counts:
            outline = scene.outlines[seen.outline]
            step = outline.value if enters else -outline.value
            if seen.kind == GROUND_ZONE:
                soft += step * max(1.0 - distance / off_road, 0.0)
            elif seen.kind == FOLIAGE:
                borders = insert_crossing(work.borders, borders, distance, step, FOLIAGE)
            counts = seen.kind < GROUND_ZONE and deck_edge_counts(outline, rise + receiver.z, owner, altitude)
        crossing = work.crossings[count]
        crossing.distance, crossing.rise, crossing.kind = max(distance, 1e-6), rise, seen.kind
        count += counts
        buildings += counts & (seen.kind == BUILDING)
    return count, buildings, borders, soft


@inlined
def _screen(work: Workspace, ray: Record, count: int, buildings: int, rise: float, crest: float) -> None:
    ray.buildings_alone = 1.0
    for only_buildings in range(2 if 0 < buildings < count else 1):
        passed, difference = screening(
            work.crossings, count, work.string, ray.length, rise, crest, only_buildings > 0
        )
        ray.buildings_alone = passed if buildings else 1.0
        if not only_buildings:
            ray.screens, ray.path_difference = passed, difference
