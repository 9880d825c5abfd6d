"""Each segment as heard in the open: the angle term, and all else that depends on distance alone."""

import math

from gisnoise._propagation.kernels.arrays import REFERENCE_DISTANCE, Record, Records, SceneArrays
from gisnoise._propagation.kernels.elementary import angle_along, energy_factor
from gisnoise._propagation.kernels.energy import road_energy
from gisnoise._propagation.kernels.jit import inlined, kernel
from gisnoise._propagation.kernels.workspace import Workspace
from gisnoise.equations import attenuation as air
from gisnoise.equations import attenuation as ground

_air_attenuation = inlined(air.air_attenuation)
_soft_ground_attenuation = inlined(ground.soft_ground_attenuation)


@inlined
def ground_factor(distance: float, mean_height: float, soft: float) -> float:
    """The share of the energy that the ground leaves, where the share `soft` of it is soft."""
    return energy_factor(soft * _soft_ground_attenuation(distance, max(mean_height, 0.0)))


@kernel
def hear_in_the_open(scene: SceneArrays, work: Workspace, receiver: Record) -> None:
    """Decide which roads count in which scenario, and fill their segments as if nothing screened them."""
    for index in range(work.counts[0].roads):
        road = work.roads[index]
        nearest = math.inf
        for line in range(road.first, road.stop):
            nearest = min(nearest, _measure(work.lines[line], work.segments, receiver))
        counts = nearest <= road.reach
        if counts:
            for line in range(road.first, road.stop):
                _follow_other_layouts(work.lines, line, road)
                _weigh(scene, work, work.lines[line], receiver)
            counts = _decide_scenarios(scene, work, index, nearest)
        for line in range(road.first, road.stop):
            work.lines[line].counts = counts


@inlined
def _measure(line: Record, segments: Records, receiver: Record) -> float:
    """Place the receiver against each segment; return its 3-D distance to the line."""
    least = math.inf
    for index in range(line.first_segment, line.stop_segment):
        segment = segments[index]
        dx, dy, dz = segment.x - receiver.x, segment.y - receiver.y, segment.z - receiver.z
        start = dx * segment.ux + dy * segment.uy + dz * segment.uz
        square = max(dx * dx + dy * dy + dz * dz - start * start, 0.0)
        segment.start = start
        segment.normal = max(math.sqrt(square), REFERENCE_DISTANCE)
        least = min(least, square + max(start, -start - segment.length, 0.0) ** 2)
    line.own_nearest = math.sqrt(least)
    return line.own_nearest


@inlined
def _follow_other_layouts(lines: Records, index: int, road: Record) -> None:
    """Where the number of source lines changes along a road, each runs on in the others."""
    line = lines[index]
    line.nearest = line.own_nearest
    for other in range(road.first, road.stop):
        if lines[other].layout != line.layout:
            line.nearest = min(line.nearest, lines[other].own_nearest)


@inlined
def _weigh(scene: SceneArrays, work: Workspace, line: Record, receiver: Record) -> None:
    rules = scene.rules
    # Most segments lie at r* = the line's nearest distance, and share these factors.
    distance = mean_height = -1.0
    air_factor = flat_ground = low_flow = 1.0
    for index in range(line.first_segment, line.stop_segment):
        segment = work.segments[index]
        stretch = scene.stretches[work.spans[segment.span].stretch]
        segment.start_angle = angle_along(segment.start, segment.normal)
        end_angle = angle_along(segment.start + segment.length, segment.normal)
        segment.angle = max(end_angle - segment.start_angle, 0.0)
        segment.distance = max(segment.normal, line.nearest)
        elevation = max(0.5 * (segment.start_elevation + segment.end_elevation), 0.0)
        segment.mean_height = 0.5 * (elevation + rules.source_height + receiver.height)
        if segment.distance != distance or segment.mean_height != mean_height:
            distance, mean_height = segment.distance, segment.mean_height
            air_factor = energy_factor(_air_attenuation(distance, rules.absorption))
            flat_ground = ground_factor(distance, mean_height, rules.soft)
            low_flow = math.sqrt(REFERENCE_DISTANCE / distance)
        segment.air, segment.ground, segment.low_flow = air_factor, flat_ground, low_flow
        segment.buildings = 1.0
        spread = REFERENCE_DISTANCE / (math.pi * segment.normal)
        segment.density = spread * stretch.share * stretch.reflection * air_factor
        segment.heard = segment.angle * flat_ground
        segment.past_ground = segment.past_screens = segment.past_buildings = segment.heard


@inlined
def _decide_scenarios(scene: SceneArrays, work: Workspace, road: int, nearest: float) -> bool:
    """Beyond the radius, a road counts only in the scenarios in which it is loud in the open."""
    within = nearest <= scene.rules.radius
    if not within:
        road_energy(scene, work, work.roads[road])
    counts = False
    for scenario in range(work.audible.shape[1]):
        audible = within or work.totals[0, scenario] > scene.rules.audible
        work.audible[road, scenario] = audible
        counts |= audible
    return counts
