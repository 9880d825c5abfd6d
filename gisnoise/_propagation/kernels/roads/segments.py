"""The roads near a receiver as straight segments, each with its angle and its unscreened terms.

This is where the rules for curved roads apply: the angle θ at the perpendicular distance r_g, and everything
else at r*. docs/method.md defines both.
"""

import math

import numpy as np

from gisnoise._propagation.kernels.arrays import BLOCK_RADIUS, Record, Records, SceneArrays
from gisnoise._propagation.kernels.fastmath import angle_along, distance_to_segment, signed
from gisnoise._propagation.kernels.jit import inlined, kernel
from gisnoise._propagation.kernels.lanes import (
    LANES,
    Lanes,
    first_lanes,
    larger,
    least,
    load,
    store,
    where,
)
from gisnoise._propagation.kernels.methods import hj24
from gisnoise._propagation.kernels.roads.energy import road_energy
from gisnoise._propagation.kernels.roads.workspace import (
    ELEVATION,
    GAIN,
    LENGTH,
    UX,
    UY,
    UZ,
    Workspace,
    X,
    Y,
    Z,
)
from gisnoise.equations.attenuation import path_transmission
from gisnoise.equations.road import REFERENCE_DISTANCE

# A run of segments becomes its chord where it departs from it by less than a share of its distance.
# Within the horizon the chord must stay clear of walls beside the road; beyond, only its energy counts.
TOLERANCE = 0.003
MAX_TOLERANCE = 1.0  # [m]
TOLERANCE_BEYOND_HORIZON = 0.01
TOLERANCE_IN_HEIGHT = 0.15  # of the above, for a road whose shoulder or deck may screen it


@kernel
def select_segments(scene: SceneArrays, work: Workspace, x: float, y: float) -> None:
    """Fill `roads`, `lines`, `stretches`, `segments` and their columns for the block centred on x, y."""
    sizes = work.sizes[0]
    sizes.roads = sizes.lines = sizes.stretches = sizes.segments = 0
    for index in range(len(scene.roads)):
        road = scene.roads[index]
        dx = max(road.xmin - x, x - road.xmax, 0.0)
        dy = max(road.ymin - y, y - road.ymax, 0.0)
        if dx * dx + dy * dy <= (road.reach + BLOCK_RADIUS) ** 2:
            _select_road(scene, work, road, x, y)
    _fill_columns(scene, work)


@inlined
def _fill_columns(scene: SceneArrays, work: Workspace) -> None:
    sizes, chords = work.sizes[0], work.chords
    for scenario in range(scene.energy.shape[2]):
        for index in range(sizes.stretches):
            for law in range(2):
                work.emission[law, scenario, index] = scene.energy[work.stretches[index].row, law, scenario]
    for index in range(sizes.segments):
        segment = work.segments[index]
        stretch = scene.stretches[work.stretches[segment.stretch].number]
        chords[X, index], chords[Y, index], chords[Z, index] = segment.x, segment.y, segment.z
        chords[UX, index], chords[UY, index], chords[UZ, index] = segment.ux, segment.uy, segment.uz
        chords[LENGTH, index], chords[GAIN, index] = segment.length, stretch.share * stretch.reflection
        chords[ELEVATION, index] = max(0.5 * (segment.start_elevation + segment.end_elevation), 0.0)


@inlined
def _select_road(scene: SceneArrays, work: Workspace, road: Record, x: float, y: float) -> None:
    sizes = work.sizes[0]
    near_road = work.roads[sizes.roads]
    sizes.roads += 1
    near_road.reach, near_road.identity, near_road.first = road.reach, road.identity, sizes.lines
    for line_index in range(road.first, road.stop):
        line, near_line = scene.lines[line_index], work.lines[sizes.lines]
        sizes.lines += 1
        near_line.layout, near_line.identity = line.layout, road.identity
        near_line.first, near_line.first_segment = sizes.stretches, sizes.segments
        for stretch_index in range(line.first, line.stop):
            near = work.stretches[sizes.stretches]
            near.number, near.first = stretch_index, sizes.segments
            near.row = scene.stretches[stretch_index].row
            _simplify_stretch(scene, work, scene.stretches[stretch_index], x, y)
            near.stop = sizes.segments
            sizes.stretches += 1
        near_line.stop, near_line.stop_segment = sizes.stretches, sizes.segments
    near_road.stop = sizes.lines


@inlined
def _simplify_stretch(scene: SceneArrays, work: Workspace, stretch: Record, x: float, y: float) -> None:
    """Append a stretch's segments, simplified by Douglas–Peucker with a tolerance that grows with distance.

    Where a run is farthest from its chord is the same for every block, so that is sought only once.
    """
    nodes, sizes = scene.nodes, work.sizes[0]
    start = signed(stretch.first)
    work.pending[0] = stretch.stop - 1
    depth, just_split = 1, False
    while depth > 0:
        end = signed(work.pending[depth - 1])
        a, b = nodes[start], nodes[end]
        if end > start + 1:
            # A run is the first or the second half of the node at which it was split off.
            bend = work.bends[2 * end if just_split else 2 * start + 1]
            if bend.node == 0:
                bend.node, bend.offset = _farthest_from_chord(nodes, start, end)
            if bend.offset > _tolerance(a, b, x, y, scene.settings.horizon):
                work.pending[depth] = bend.node
                depth, just_split = depth + 1, True
                continue
        length = math.sqrt((b.x - a.x) ** 2 + (b.y - a.y) ** 2 + (b.z - a.z) ** 2)
        if length > 1e-6:
            segment = work.segments[sizes.segments]
            sizes.segments += 1
            segment.x, segment.y, segment.z, segment.length = a.x, a.y, a.z, length
            segment.ux, segment.uy = (b.x - a.x) / length, (b.y - a.y) / length
            segment.uz = (b.z - a.z) / length
            segment.start_elevation, segment.end_elevation = a.elevation, b.elevation
            segment.stretch = sizes.stretches
        start, depth, just_split = end, depth - 1, False


@inlined
def _farthest_from_chord(nodes: Records, start: int, end: int) -> tuple[int, float]:
    """Return the node that is farthest from the chord, and how far [m]."""
    a, b = nodes[start], nodes[end]
    ex, ey, ez = b.x - a.x, b.y - a.y, b.z - a.z
    inverse = 1.0 / max(ex * ex + ey * ey + ez * ez, 1e-12)
    worst, split = 0.0, start + 1
    upright = 1.0 if a.elevation == 0.0 and b.elevation == 0.0 else 1.0 / TOLERANCE_IN_HEIGHT
    for index in range(start + 1, end):
        dx, dy, dz = nodes[index].x - a.x, nodes[index].y - a.y, nodes[index].z - a.z
        along = min(max((dx * ex + dy * ey + dz * ez) * inverse, 0.0), 1.0)
        offset = (dx - along * ex) ** 2 + (dy - along * ey) ** 2 + (upright * (dz - along * ez)) ** 2
        if offset > worst:
            worst, split = offset, index
    return split, math.sqrt(worst)


@inlined
def _tolerance(a: Record, b: Record, x: float, y: float, horizon: float) -> float:
    """Return how far a run may depart from its chord, as seen from the block centred on x, y [m]."""
    distance = distance_to_segment(x - a.x, y - a.y, b.x - a.x, b.y - a.y) - BLOCK_RADIUS
    far = distance > 1.1 * horizon
    return distance * TOLERANCE_BEYOND_HORIZON if far else min(max(distance * TOLERANCE, 1e-3), MAX_TOLERANCE)


@kernel
def compute_unscreened_terms(scene: SceneArrays, work: Workspace, receiver: Record) -> None:
    """Fill `seen` as if nothing screened, and decide which roads are in range in which scenario."""
    sizes = work.sizes[0]
    for index in range(sizes.roads):
        road = work.roads[index]
        road.nearest = math.inf
        for number in range(road.first, road.stop):
            road.nearest = min(road.nearest, _measure(work, work.lines[number], receiver))
        for number in range(road.first, road.stop):
            line = work.lines[number]
            _follow_other_layouts(work.lines, number, road)
            for segment in range(line.first_segment, line.stop_segment, LANES):
                store(work.seen.distance, segment, line.nearest)  # spare lanes are set by the next line
    for segment in range(0, sizes.segments, LANES):
        _fill_segments(scene, work, segment, receiver)
    for index in range(sizes.roads):
        road = work.roads[index]
        in_range = road.nearest <= road.reach and _decide_scenarios(scene, work, index, road.nearest)
        for number in range(road.first, road.stop):
            work.lines[number].in_range = in_range


@inlined
def _project(work: Workspace, index: int, receiver: Record) -> tuple[Lanes, Lanes]:
    """Return s1 and the square of the perpendicular distance, for the segments from `index` on."""
    chords = work.chords
    dx, dy = load(chords, (X, index)) - receiver.x, load(chords, (Y, index)) - receiver.y
    dz = load(chords, (Z, index)) - receiver.z
    start = dx * load(chords, (UX, index)) + dy * load(chords, (UY, index)) + dz * load(chords, (UZ, index))
    return start, larger(dx * dx + dy * dy + dz * dz - start * start, 0.0)


@inlined
def _measure(work: Workspace, line: Record, receiver: Record) -> float:
    """Set and return the receiver's 3-D distance to the line itself."""
    nearest = math.inf
    for index in range(line.first_segment, line.stop_segment, LANES):
        start, square = _project(work, index, receiver)
        beyond = larger(larger(start, -start - load(work.chords, (LENGTH, index))), 0.0)
        own = first_lanes(line.stop_segment - index)
        nearest = min(nearest, least(where(own, square + beyond * beyond, math.inf)))
    line.own_nearest = math.sqrt(nearest)
    return line.own_nearest


@inlined
def _follow_other_layouts(lines: Records, index: int, road: Record) -> None:
    """Set ``line.nearest``. Where the number of source lines changes, each runs on in the others."""
    line = lines[index]
    line.nearest = line.own_nearest
    for other in range(road.first, road.stop):
        if lines[other].layout != line.layout:
            line.nearest = min(line.nearest, lines[other].own_nearest)


@inlined
def _fill_segments(scene: SceneArrays, work: Workspace, index: int, receiver: Record) -> None:
    """Set the angle θ and the terms of the segments from `index` on, whose ``distance`` is their line's."""
    settings, chords, seen = scene.settings, work.chords, work.seen
    start, square = _project(work, index, receiver)
    normal = larger(np.sqrt(square), REFERENCE_DISTANCE)
    start_angle = angle_along(start, normal)
    angle = larger(angle_along(start + load(chords, (LENGTH, index)), normal) - start_angle, 0.0)
    distance = larger(normal, load(seen.distance, index))
    mean_height = 0.5 * (load(chords, (ELEVATION, index)) + settings.source_height + receiver.height)
    spreading, low_flow = hj24.road_spreading(distance)
    spreading = spreading * distance / normal  # θ belongs with r_g, not with r*
    air = hj24.air(distance, settings.air_absorption, REFERENCE_DISTANCE)
    ground = hj24.ground(distance, mean_height, settings.soft)
    store(seen.start, index, start)
    store(seen.normal, index, normal)
    store(seen.distance, index, distance)
    store(seen.start_angle, index, start_angle)
    store(seen.angle, index, angle)
    store(seen.spreading, index, spreading)
    store(seen.air, index, air)
    store(seen.ground, index, ground)
    store(seen.building_group, index, 1.0)
    store(seen.density, index, spreading * load(chords, (GAIN, index)) * air)
    store(seen.low_flow, index, low_flow)
    store(seen.mean_height, index, mean_height)
    store(seen.attenuated_angle, index, angle * path_transmission(ground, 1.0, 1.0, 1.0))


@inlined
def _decide_scenarios(scene: SceneArrays, work: Workspace, road: int, nearest: float) -> bool:
    """Fill a road's row of `included`. Beyond the radius, it is included only where it is loud unscreened."""
    within = nearest <= scene.settings.radius
    if not within:
        road_energy(scene, work, work.roads[road])
    in_any = False
    for scenario in range(work.included.shape[1]):
        included = within or work.totals[0, scenario] > scene.settings.threshold
        work.included[road, scenario] = included
        in_any |= included
    return in_any
