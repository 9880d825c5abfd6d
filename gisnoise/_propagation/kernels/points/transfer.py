"""From one source to one block of receivers."""

import math

from gisnoise._propagation.kernels.arrays import BLOCK, Record, Records, TerrainGrid
from gisnoise._propagation.kernels.jit import inlined, kernel
from gisnoise._propagation.kernels.points.arrays import PointSourceArrays, Scratch
from gisnoise._propagation.kernels.points.losses import passing_share
from gisnoise.equations import point_sources as construction

_spreading_divisor = inlined(construction.spreading_divisor)

_WIDEST_RAY = 1 / 24  # far patches share a ray, as long as it stands for no more than this angle [rad]
_FEWEST_RAYS = 24


@inlined
def block_of(receiver: Record) -> tuple[float, float]:
    """The middle of a receiver's block."""
    return (math.floor(receiver.x / BLOCK) + 0.5) * BLOCK, (math.floor(receiver.y / BLOCK) + 0.5) * BLOCK


@kernel
def transfer(
    works: PointSourceArrays,
    terrain: TerrainGrid,
    scratch: Scratch,
    receivers: Records,
    source: Record,
    phase: int,
) -> None:
    """Fill ``scratch.tally``.

    Spreading, air and ground take the distance to the source's nearest point. An area is screened patch by
    patch, each in proportion to what it would give in the open.
    """
    audible = False
    for index in range(len(receivers)):
        tally = scratch.tally[index]
        tally.distance = _distance(works, source, receivers[index])
        tally.passed = tally.total = tally.heard = 0.0
        audible |= tally.distance > 0.0
    count = int(source.stop) - int(source.first)
    for number in range(count if audible else 0):
        emitter, near = works.emitters[source.first + number], (-1, -1)
        for index in range(len(receivers)):
            receiver, tally = receivers[index], scratch.tally[index]
            square = (emitter.x - receiver.x) ** 2 + (emitter.y - receiver.y) ** 2
            stride = 1
            while 2 * stride * _FEWEST_RAYS <= count and 2 * stride * source.patch <= _WIDEST_RAY * math.sqrt(
                square
            ):
                stride *= 2
            if number % stride or square > works.reach**2:
                continue
            if near[0] < 0:
                near = _gather(works, scratch, emitter, block_of(receiver))
            weight = stride * emitter.weight / (square + 0.25 * emitter.weight)
            share = passing_share(works, terrain, scratch, near, receiver, emitter, tally.distance, phase)
            tally.passed += weight * share
            tally.total += weight
    for index in range(len(receivers)):
        tally = scratch.tally[index]
        if tally.total > 0.0:
            air = 0.001 * works.absorption * max(tally.distance - source.reference, 0.0)
            spreading = _spreading_divisor(tally.distance, source.core, source.knee)
            tally.heard = tally.passed / tally.total * 10.0 ** (-0.1 * air) / spreading


@inlined
def _to_segment(x: float, y: float, dx: float, dy: float) -> float:
    """From the point x, y to the segment from the origin to dx, dy."""
    share = min(max((x * dx + y * dy) / max(dx * dx + dy * dy, 1e-12), 0.0), 1.0)
    return math.sqrt((x - share * dx) ** 2 + (y - share * dy) ** 2)


@kernel
def _gather(
    works: PointSourceArrays, scratch: Scratch, emitter: Record, block: tuple[float, float]
) -> tuple[int, int]:
    """List the outlines and walls between an emitter and a block; return their counts."""
    x, y = block
    dx, dy, margin = emitter.x - x, emitter.y - y, 0.72 * BLOCK
    outlines = walls = 0
    for index in range(len(works.outlines)):
        outline = works.outlines[index]
        if _to_segment(outline.x - x, outline.y - y, dx, dy) <= margin + outline.radius:
            scratch.outlines[outlines] = index
            outlines += 1
    for index in range(len(works.walls)):
        wall = works.walls[index]
        length = abs(wall.bx - wall.ax) + abs(wall.by - wall.ay)
        if _to_segment(wall.ax - x, wall.ay - y, dx, dy) <= margin + length:
            scratch.walls[walls] = index
            walls += 1
    return outlines, walls


@kernel
def _distance(works: PointSourceArrays, source: Record, receiver: Record) -> float:
    """To the source's nearest point, at the height of its nearest emitter; −1 if that is out of reach."""
    x, y = receiver.x, receiver.y
    if max(source.xmin - x, x - source.xmax, source.ymin - y, y - source.ymax) > works.reach:
        return -1.0
    least, rise = math.inf, 0.0
    for index in range(source.first, source.stop):
        emitter = works.emitters[index]
        square = (emitter.x - x) ** 2 + (emitter.y - y) ** 2
        if square < least:
            least, rise = square, emitter.z - receiver.z
    if least > works.reach**2:
        return -1.0
    inside = False
    for index in range(source.first_corner + 1, source.stop_corner):
        a, b = works.rings[index - 1], works.rings[index]
        if b.joined:
            least = min(least, _to_segment(x - a.x, y - a.y, b.x - a.x, b.y - a.y) ** 2)
            if (a.y > y) != (b.y > y) and x < a.x + (y - a.y) * (b.x - a.x) / (b.y - a.y):
                inside = not inside
    return max(math.sqrt((0.0 if inside else least) + rise * rise), 0.01)
