"""Point and area sources, and what lies round them, as the kernels take them.

The conventions are those of the roads' arrays. Ranges run from sources to emitters, from outlines to
corners, and from walls to joints.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from gisnoise._propagation.kernels.arrays import Records, TerrainGrid, record

HOARDING = 100  # the kind of a crossing with a wall that lets sound through
EVERY_PHASE = -1

SOURCE = record(
    xmin="f8", ymin="f8", xmax="f8", ymax="f8",
    core="f8", knee="f8",  # of its law of distance
    reference="f8",  # the distance at which its level is stated
    patch="f8",  # the usual side of an area's patches
    first="u4", stop="u4",
    first_corner="u4", stop_corner="u4",  # of a polygon's rings in `rings`; none for a point
)  # fmt: skip

# A point source, or the middle of one patch of an area source.
EMITTER = record(
    x="f8", y="f8", z="f8",
    height="f8", dug="f8",  # as for a receiver
    weight="f8",  # the patch's area
    hosts="u4",  # how many footprints it stands in, below their roofs
)  # fmt: skip

RING_CORNER = record(x="f8", y="f8", joined="u4")  # `joined` to the corner before it

# One straight piece of a barrier or a hoarding.
WALL = record(
    ax="f8", ay="f8", a_top="f8", bx="f8", by="f8", b_top="f8",
    transmission="f8",  # the share of the energy that passes through
    phase="i8",  # in which it stands
    first="u4", stop="u4",
)  # fmt: skip

JOINT = record(x="f8", y="f8", wall="i8")  # where another wall touches

CROSSING = record(distance="f8", rise="f8", kind="i8")
TALLY = record(
    distance="f8",  # to the source's nearest point; negative if that is out of reach
    passed="f8", total="f8",  # the weights of the rays, with and without their losses
    heard="f8",  # what a source of unit strength gives
)  # fmt: skip
PLAN_POINT = record(along="f8", aside="f8")


class PointSourceArrays(NamedTuple):
    """All that the kernels know of the works.

    `energy` has the shape (sources, scenarios), and `phases` gives each scenario's phase. A source counts
    within `reach` metres.
    """

    sources: Records
    emitters: Records
    rings: Records
    energy: NDArray[np.float64]
    phases: NDArray[np.int64]
    outlines: Records
    corners: Records
    walls: Records
    joints: Records
    reach: float
    absorption: float


class Scratch(NamedTuple):
    """One thread's working memory."""

    outlines: NDArray[np.int64]  # those between the present block and emitter
    walls: NDArray[np.int64]  # likewise
    crossings: Records
    borders: Records  # of foliage
    string: Records
    blocking: NDArray[np.int64]  # the walls that cut the sight line, then those joined to them
    reached: NDArray[np.bool_]  # for each wall, whether it is among those
    plan: Records  # their ends on one side of the ray
    tally: Records  # for each receiver of the block


def make_scratch(works: PointSourceArrays, terrain: TerrainGrid, receivers: int) -> Scratch:
    """With room for a ray that crosses every edge and every line of the terrain's lattice."""
    edges, walls = len(works.corners) + len(works.walls) + 4, len(works.walls)
    steps = int(2 * works.reach / terrain.spacing) + 4 if terrain.altitude.size else 0
    return Scratch(
        np.empty(len(works.outlines), np.int64),
        np.empty(walls, np.int64),
        np.empty(edges + steps, CROSSING),
        np.empty(edges, CROSSING),
        np.empty(edges + steps, CROSSING),
        np.empty(walls, np.int64),
        np.zeros(walls, np.bool_),
        np.empty(2 * walls, PLAN_POINT),
        np.empty(receivers, TALLY),
    )
