"""The entry point for point and area sources: the energy at each receiver, in each scenario."""

import hashlib
import math
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gisnoise._equations import construction
from gisnoise._kernels.arrays import BLOCK, Record, Records, Relief
from gisnoise._kernels.jit import entry, inlined, kernel
from gisnoise._kernels.points.arrays import EVERY_PHASE, Scratch, WorksArrays
from gisnoise._kernels.points.losses import passing_share

_spreading_divisor = inlined(construction.spreading_divisor)


def _with_own_digest(function: Callable[..., None]) -> Any:
    """`entry` names the cache after the shared kernels. This adds the files that only this entry uses."""
    paths = [*sorted(Path(__file__).parent.glob("*.py")), Path(construction.__file__)]
    digest = hashlib.sha256(b"".join(path.read_bytes() for path in paths)).hexdigest()
    function.__qualname__ += f"_{digest[:12]}"
    return function


@entry
@_with_own_digest
def radiate(
    works: WorksArrays, relief: Relief, scratch: Scratch, receivers: Records, energies: NDArray[np.float64]
) -> None:
    """Add 10^(L/10) to `energies` (receivers, scenarios). `receivers` are best sorted by block."""
    first = 0
    while first < len(receivers):
        column, row = math.floor(receivers[first].x / BLOCK), math.floor(receivers[first].y / BLOCK)
        stop = first + 1
        while stop < len(receivers):
            if (
                math.floor(receivers[stop].x / BLOCK) != column
                or math.floor(receivers[stop].y / BLOCK) != row
            ):
                break
            stop += 1
        for number in range(len(works.sources)):
            source = works.sources[number]
            outlines, walls, phased = _gather(
                works, scratch, source, (column + 0.5) * BLOCK, (row + 0.5) * BLOCK
            )
            for index in range(first, stop if outlines >= 0 else first):
                heard, known = 0.0, -1
                for scenario in range(len(works.phases)):
                    phase = works.phases[scenario]
                    if works.energy[number, scenario] > 0.0:
                        if known < 0 or (phased and phase != known):
                            near, known = (outlines, walls), phase
                            heard = _transfer(works, relief, scratch, near, receivers[index], source, phase)
                        energies[index, scenario] += heard * works.energy[number, scenario]
        first = stop


@inlined
def _to_segment(x: float, y: float, dx: float, dy: float) -> float:
    """From the point x, y to the segment from the origin to dx, dy."""
    share = min(max((x * dx + y * dy) / max(dx * dx + dy * dy, 1e-12), 0.0), 1.0)
    return math.sqrt((x - share * dx) ** 2 + (y - share * dy) ** 2)


@kernel
def _gather(
    works: WorksArrays, scratch: Scratch, source: Record, x: float, y: float
) -> tuple[int, int, bool]:
    """List the outlines and walls between a source and the block round x, y.

    Returns their counts, −1 if the source is out of reach, and whether any wall stands only in some phases.
    """
    dx, dy = 0.5 * (source.xmin + source.xmax) - x, 0.5 * (source.ymin + source.ymax) - y
    size = 0.5 * math.sqrt((source.xmax - source.xmin) ** 2 + (source.ymax - source.ymin) ** 2)
    if math.sqrt(dx * dx + dy * dy) > works.reach + size + BLOCK:
        return -1, -1, False
    margin = max(size, 0.71 * BLOCK) + 1.0
    outlines = walls = 0
    for index in range(len(works.outlines)):
        outline = works.outlines[index]
        if _to_segment(outline.x - x, outline.y - y, dx, dy) <= margin + outline.radius:
            scratch.outlines[outlines] = index
            outlines += 1
    phased = False
    for index in range(len(works.walls)):
        wall = works.walls[index]
        phased |= wall.phase != EVERY_PHASE
        length = abs(wall.bx - wall.ax) + abs(wall.by - wall.ay)
        if _to_segment(wall.ax - x, wall.ay - y, dx, dy) <= margin + length:
            scratch.walls[walls] = index
            walls += 1
    return outlines, walls, phased


@kernel
def _to_polygon(rings: Records, source: Record, x: float, y: float) -> float:
    """The distance to an area source in plan; 0 inside."""
    least, inside = math.inf, False
    for index in range(source.first_corner + 1, source.stop_corner):
        a, b = rings[index - 1], rings[index]
        if b.joined:
            least = min(least, _to_segment(x - a.x, y - a.y, b.x - a.x, b.y - a.y))
            if (a.y > y) != (b.y > y) and x < a.x + (y - a.y) * (b.x - a.x) / (b.y - a.y):
                inside = not inside
    return 0.0 if inside else least


@kernel
def _transfer(
    works: WorksArrays,
    relief: Relief,
    scratch: Scratch,
    near: tuple[int, int],
    receiver: Record,
    source: Record,
    phase: int,
) -> float:
    """What a source of unit strength gives at a receiver.

    Spreading, air and ground take the distance to its nearest point. An area is screened patch by patch,
    each in proportion to what it would give in the open.
    """
    least, rise = math.inf, 0.0
    for index in range(source.first, source.stop):
        emitter = works.emitters[index]
        square = (emitter.x - receiver.x) ** 2 + (emitter.y - receiver.y) ** 2
        if square < least:
            least, rise = square, emitter.z - receiver.z
    if least > works.reach**2:
        return 0.0
    if source.stop_corner > source.first_corner:
        least = _to_polygon(works.rings, source, receiver.x, receiver.y) ** 2
    distance = max(math.sqrt(least + rise * rise), 0.01)
    passed = total = 0.0
    for index in range(source.first, source.stop):
        emitter = works.emitters[index]
        square = (emitter.x - receiver.x) ** 2 + (emitter.y - receiver.y) ** 2
        if square <= works.reach**2:
            weight = emitter.weight / (square + 0.25 * emitter.weight)
            passed += weight * passing_share(works, relief, scratch, near, receiver, emitter, distance, phase)
            total += weight
    air = 0.001 * works.absorption * max(distance - source.reference, 0.0)
    return (
        passed
        / max(total, 1e-300)
        * 10.0 ** (-0.1 * air)
        / _spreading_divisor(distance, source.core, source.knee)
    )
