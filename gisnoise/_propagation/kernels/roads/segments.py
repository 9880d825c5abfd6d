"""The roads near a receiver as straight segments, each with its angle and its unscreened terms.

This is where the rules for curved roads apply: the angle θ at the perpendicular distance r_g, and everything
else at r*. docs/method.md defines both.
"""

import math

from gisnoise._propagation.kernels.arrays import BLOCK_RADIUS, Record, Records, SceneArrays
from gisnoise._propagation.kernels.fastmath import angle_along, distance_to_segment, signed
from gisnoise._propagation.kernels.jit import inlined, kernel
from gisnoise._propagation.kernels.methods import hj24
from gisnoise._propagation.kernels.roads.energy import road_energy
from gisnoise._propagation.kernels.roads.workspace import Workspace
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
    """Fill `roads`, `lines`, `stretches` and `segments` for the block centred on x, y."""
    sizes = work.sizes[0]
    sizes.roads = sizes.lines = sizes.stretches = sizes.segments = 0
    for index in range(len(scene.roads)):
        road = scene.roads[index]
        dx = max(road.xmin - x, x - road.xmax, 0.0)
        dy = max(road.ymin - y, y - road.ymax, 0.0)
        if dx * dx + dy * dy <= (road.reach + BLOCK_RADIUS) ** 2:
            _select_road(scene, work, road, x, y)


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
    """Decide which roads are in range in which scenario, and fill their `segments` as if unscreened."""
    for index in range(work.sizes[0].roads):
        road = work.roads[index]
        nearest = math.inf
        for line in range(road.first, road.stop):
            nearest = min(nearest, _measure(work.lines[line], work.segments, receiver))
        in_range = nearest <= road.reach
        if in_range:
            for line in range(road.first, road.stop):
                _follow_other_layouts(work.lines, line, road)
                _fill_segments(scene, work, work.lines[line], receiver)
            in_range = _decide_scenarios(scene, work, index, nearest)
        for line in range(road.first, road.stop):
            work.lines[line].in_range = in_range


@inlined
def _measure(line: Record, segments: Records, receiver: Record) -> float:
    """Set each segment's ``start`` and ``normal``, and return the receiver's 3-D distance to the line."""
    nearest = math.inf
    for index in range(line.first_segment, line.stop_segment):
        segment = segments[index]
        dx, dy, dz = segment.x - receiver.x, segment.y - receiver.y, segment.z - receiver.z
        start = dx * segment.ux + dy * segment.uy + dz * segment.uz
        square = max(dx * dx + dy * dy + dz * dz - start * start, 0.0)
        segment.start = start
        segment.normal = max(math.sqrt(square), REFERENCE_DISTANCE)
        nearest = min(nearest, square + max(start, -start - segment.length, 0.0) ** 2)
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
def _fill_segments(scene: SceneArrays, work: Workspace, line: Record, receiver: Record) -> None:
    """Set the angle θ of each of a line's segments, and its terms that depend on distance alone."""
    settings = scene.settings
    # Most segments lie at r* = the line's nearest distance, and share these factors.
    distance = mean_height = -1.0
    spreading = low_flow = air = ground = 1.0
    for index in range(line.first_segment, line.stop_segment):
        segment = work.segments[index]
        stretch = scene.stretches[work.stretches[segment.stretch].number]
        segment.start_angle = angle_along(segment.start, segment.normal)
        end_angle = angle_along(segment.start + segment.length, segment.normal)
        segment.angle = max(end_angle - segment.start_angle, 0.0)
        segment.distance = max(segment.normal, line.nearest)
        elevation = max(0.5 * (segment.start_elevation + segment.end_elevation), 0.0)
        segment.mean_height = 0.5 * (elevation + settings.source_height + receiver.height)
        if segment.distance != distance:
            spreading, low_flow = hj24.road_spreading(segment.distance)
            air = hj24.air(segment.distance, settings.air_absorption, REFERENCE_DISTANCE)
        if segment.distance != distance or segment.mean_height != mean_height:
            distance, mean_height = segment.distance, segment.mean_height
            ground = hj24.ground(distance, mean_height, settings.soft)
        segment.air, segment.ground, segment.low_flow, segment.building_group = air, ground, low_flow, 1.0
        segment.spreading = spreading * distance / segment.normal  # θ belongs with r_g, not with r*
        segment.density = segment.spreading * stretch.share * stretch.reflection * air
        segment.attenuated_angle = segment.angle * path_transmission(ground, 1.0, 1.0, 1.0)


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
