"""What can matter to the receivers of one block: its roads as segments, and its outlines.

The choice depends on the block alone, so a level never depends on how receivers are batched.
"""

import math

from gisnoise._propagation.kernels.arrays import BLOCK, BUILDING, FOOTPRINT, Record, Records, SceneArrays
from gisnoise._propagation.kernels.elementary import signed
from gisnoise._propagation.kernels.jit import inlined, kernel
from gisnoise._propagation.kernels.workspace import Workspace

BLOCK_RADIUS = BLOCK * math.sqrt(0.5)

# A run of segments becomes its chord where it strays from it by less than a share of its distance.
# Within the horizon the chord must stay clear of walls beside the road; beyond, only its energy counts.
STRAY = 0.003
MOST_STRAY = 1.0  # [m]
STRAY_BEYOND_HORIZON = 0.01
STRAY_IN_HEIGHT = 0.15  # of the above, for a road whose shoulder or deck may screen it


@kernel
def gather(scene: SceneArrays, work: Workspace, x: float, y: float) -> None:
    """Fill the workspace's roads, lines, spans, segments and `nearby` for the block centred on x, y."""
    counts = work.counts[0]
    counts.roads = counts.lines = counts.spans = counts.segments = counts.nearby = 0
    for index in range(len(scene.roads)):
        road = scene.roads[index]
        dx = max(road.xmin - x, x - road.xmax, 0.0)
        dy = max(road.ymin - y, y - road.ymax, 0.0)
        if dx * dx + dy * dy <= (road.reach + BLOCK_RADIUS) ** 2:
            _gather_road(scene, work, road, x, y)
    for index in range(len(scene.outlines)):
        outline = scene.outlines[index]
        limit = outline_range(outline.kind, scene.rules.radius, scene.rules.horizon)
        if (outline.x - x) ** 2 + (outline.y - y) ** 2 <= (limit + outline.radius + BLOCK_RADIUS) ** 2:
            work.nearby[counts.nearby] = index
            circle = work.circles[:, counts.nearby]
            # The radius grows a little, so that float32 loses no grazing ray. Area rules need no rays.
            circle[0], circle[1], circle[2] = outline.x, outline.y, outline.radius + 0.05
            circle[3] = limit if outline.kind < FOOTPRINT else -math.inf
            counts.nearby += 1


@inlined
def outline_range(kind: int, radius: float, horizon: float) -> float:
    """How far from a receiver an outline counts [m]."""
    return radius if kind == BUILDING or kind >= FOOTPRINT else horizon


@inlined
def _gather_road(scene: SceneArrays, work: Workspace, road: Record, x: float, y: float) -> None:
    counts = work.counts[0]
    near_road = work.roads[counts.roads]
    counts.roads += 1
    near_road.reach, near_road.identity, near_road.first = road.reach, road.identity, counts.lines
    for line_index in range(road.first, road.stop):
        line, near_line = scene.lines[line_index], work.lines[counts.lines]
        counts.lines += 1
        near_line.layout, near_line.identity = line.layout, road.identity
        near_line.first, near_line.first_segment = counts.spans, counts.segments
        for stretch_index in range(line.first, line.stop):
            span = work.spans[counts.spans]
            span.stretch, span.first = stretch_index, counts.segments
            _gather_stretch(scene, work, scene.stretches[stretch_index], x, y)
            span.stop = counts.segments
            counts.spans += 1
        near_line.stop, near_line.stop_segment = counts.spans, counts.segments
    near_road.stop = counts.lines


@inlined
def _gather_stretch(scene: SceneArrays, work: Workspace, stretch: Record, x: float, y: float) -> None:
    """Douglas–Peucker, with a tolerance that grows with the distance.

    Where a run strays most is the same for every block, so a long road is searched only once.
    """
    nodes, counts = scene.nodes, work.counts[0]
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
                bend.node, bend.stray = _farthest_from_chord(nodes, start, end)
            if bend.stray > _tolerance(a, b, x, y, scene.rules.horizon):
                work.pending[depth] = bend.node
                depth, just_split = depth + 1, True
                continue
        length = math.sqrt((b.x - a.x) ** 2 + (b.y - a.y) ** 2 + (b.z - a.z) ** 2)
        if length > 1e-6:
            segment = work.segments[counts.segments]
            counts.segments += 1
            segment.x, segment.y, segment.z, segment.length = a.x, a.y, a.z, length
            segment.ux, segment.uy = (b.x - a.x) / length, (b.y - a.y) / length
            segment.uz = (b.z - a.z) / length
            segment.start_elevation, segment.end_elevation = a.elevation, b.elevation
            segment.span = counts.spans
        start, depth, just_split = end, depth - 1, False


@inlined
def _farthest_from_chord(nodes: Records, start: int, end: int) -> tuple[int, float]:
    """The node that strays most, and by how much [m]."""
    a, b = nodes[start], nodes[end]
    ex, ey, ez = b.x - a.x, b.y - a.y, b.z - a.z
    inverse = 1.0 / max(ex * ex + ey * ey + ez * ez, 1e-12)
    worst, split = 0.0, start + 1
    upright = 1.0 if a.elevation == 0.0 and b.elevation == 0.0 else 1.0 / STRAY_IN_HEIGHT
    for index in range(start + 1, end):
        dx, dy, dz = nodes[index].x - a.x, nodes[index].y - a.y, nodes[index].z - a.z
        along = min(max((dx * ex + dy * ey + dz * ez) * inverse, 0.0), 1.0)
        stray = (dx - along * ex) ** 2 + (dy - along * ey) ** 2 + (upright * (dz - along * ez)) ** 2
        if stray > worst:
            worst, split = stray, index
    return split, math.sqrt(worst)


@inlined
def _tolerance(a: Record, b: Record, x: float, y: float, horizon: float) -> float:
    """How far a run may stray from its chord, as seen from the block centred on x, y [m]."""
    ex, ey = b.x - a.x, b.y - a.y
    along = min(max(((x - a.x) * ex + (y - a.y) * ey) / max(ex * ex + ey * ey, 1e-12), 0.0), 1.0)
    distance = math.sqrt((a.x + along * ex - x) ** 2 + (a.y + along * ey - y) ** 2) - BLOCK_RADIUS
    far = distance > 1.1 * horizon
    return distance * STRAY_BEYOND_HORIZON if far else min(max(distance * STRAY, 1e-3), MOST_STRAY)
