"""A spatial index for legs that may start anywhere: the outlines near a block, on a square grid."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from gisnoise._propagation.kernels.arrays import BLOCK_RADIUS, FOOTPRINT, Records, outline_range, record
from gisnoise._propagation.kernels.fastmath import signed
from gisnoise._propagation.kernels.jit import inlined, kernel
from gisnoise._propagation.kernels.paths.record import Leg, Profile
from gisnoise._propagation.kernels.paths.tracing import cut_outline

SIDE = 48  # cells along each side; the outer ones reach on without end
LARGE = SIDE * SIDE  # the list of outlines that would take up too many cells, which every leg tests
MAX_CELLS = 25
ABSENT = 2**62  # a stamp that no query passes

ENTRY = record(x="f4", y="f4", radius="f4", outline="u4")  # relative to the block
STATE = record(x="f8", y="f8", cell="f8", query="i8")


class GridIndex(NamedTuple):
    """The entries of cell ``column * SIDE + row`` run from ``first[cell]`` to ``first[cell + 1]``."""

    state: Records
    first: NDArray[np.uint32]
    entries: Records
    stamps: NDArray[np.int64]  # for each outline, the last query that tested it
    candidates: NDArray[np.uint32]  # scratch: the outlines whose circles a leg meets


def make_grid_index(outlines: int) -> GridIndex:
    """Allocate for that many outlines."""
    entries = np.empty(MAX_CELLS * outlines, ENTRY)
    stamps, candidates = np.zeros(outlines, np.int64), np.empty(outlines + 1, np.uint32)
    return GridIndex(np.zeros(1, STATE), np.zeros(LARGE + 3, np.uint32), entries, stamps, candidates)


@inlined
def _cell(offset: float, size: float) -> int:
    return int(min(max(offset / size + 0.5 * SIDE, 0.0), SIDE - 1.0))


@kernel
def build_grid_index(
    outlines: Records, x: float, y: float, radius: float, horizon: float, index: GridIndex
) -> None:
    """Index the outlines in range of the block centred on x, y, by a counting sort."""
    state, first = index.state[0], index.first
    state.x, state.y, state.cell = x, y, 2.0 * (min(radius, 1000.0) + BLOCK_RADIUS) / SIDE
    for cell in range(len(first)):
        first[cell] = 0
    for filling in range(2):
        for number in range(len(outlines)):
            outline = outlines[number]
            dx, dy, size = outline.x - x, outline.y - y, outline.radius + 0.05
            limit = outline_range(outline.kind, radius, horizon) + size + BLOCK_RADIUS
            if outline.kind >= FOOTPRINT or dx * dx + dy * dy > limit * limit:
                continue
            west, east = _cell(dx - size, state.cell), _cell(dx + size, state.cell)
            south, north = _cell(dy - size, state.cell), _cell(dy + size, state.cell)
            if (east - west + 1) * (north - south + 1) > MAX_CELLS:
                west, east, south, north = SIDE, SIDE, 0, 0
            for column in range(west, east + 1):
                for cell in range(column * SIDE + south, column * SIDE + north + 1):
                    if filling:
                        entry = index.entries[first[cell + 1]]
                        entry.x, entry.y, entry.radius, entry.outline = dx, dy, size, number
                    first[cell + 2 - filling] += 1
        for cell in range(1 if filling else len(first) - 1):
            first[cell + 1] += 0 if filling else first[cell]


@kernel
def cut_outlines_on_grid(outlines: Records, index: GridIndex, leg: Leg, profile: Profile) -> int:
    """Fill ``profile.cuts`` for the outlines near a leg, and return their count."""
    state = index.state[0]
    state.query += 1
    x, y, size = leg.x - state.x, leg.y - state.y, state.cell
    end_x = x + leg.length * leg.ux
    low, high = min(x, end_x), max(x, end_x)
    west, east = _cell(low, size), _cell(high, size)
    slope = leg.uy / math.copysign(max(abs(leg.ux), 1e-9), leg.ux)
    half, ux, uy = np.float32(0.5 * leg.length), np.float32(leg.ux), np.float32(leg.uy)
    middle_x, middle_y = np.float32(0.5 * (x + end_x)), np.float32(y + 0.5 * leg.length * leg.uy)
    entries, stamps, candidates, query = index.entries, index.stamps, index.candidates, state.query
    met = np.uint64(0)
    for column in range(west, east + 2):
        first_cell = last_cell = LARGE
        if column <= east:
            a, b = y, y + leg.length * leg.uy
            if west < east:
                a = y + slope * ((low if column == west else (column - 0.5 * SIDE) * size) - x)
                b = y + slope * ((high if column == east else (column + 1 - 0.5 * SIDE) * size) - x)
            first_cell, last_cell = (
                column * SIDE + _cell(min(a, b), size),
                column * SIDE + _cell(max(a, b), size),
            )
        for place in range(index.first[first_cell], index.first[last_cell + 1]):
            # Without a branch, since none could be predicted.
            entry = entries[place]
            dx, dy, stamp = entry.x - middle_x, entry.y - middle_y, stamps[entry.outline]
            near = (abs(dx * uy - dy * ux) <= entry.radius) & (abs(dx * ux + dy * uy) <= half + entry.radius)
            candidates[met], stamps[entry.outline] = entry.outline, max(stamp, query)
            met += np.uint64(near & (stamp < query))
    count = 0
    for place in range(met):
        count = cut_outline(outlines[candidates[place]], signed(candidates[place]), leg, profile, count)
    return count
