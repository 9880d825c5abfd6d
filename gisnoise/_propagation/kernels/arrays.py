"""The scene as the kernels take it.

Lengths are metres in the working CRS, and every ``z`` or ``top`` is an altitude. A pair ``first``, ``stop``
is a half-open range of rows in the next table down: roads → lines → stretches → nodes, and
outlines → corners. Lines run the way of their road, and their stretches follow each other in that order.
"""

from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

Records: TypeAlias = Any  # an array of one of the dtypes below
Record: TypeAlias = Any  # one of its rows

BLOCK = 80.0  # receivers in one square of this fixed lattice share their culling [m]
REFERENCE_DISTANCE = 7.5  # [m]
SIDE_SLOPE = 1.5  # metres across for each metre of a cutting's depth or an embankment's height

# What an outline is. Those up to DECK_BARRIER screen.
BUILDING, BARRIER, EARTHWORK, DECK, DECK_BARRIER, GROUND_ZONE, FOLIAGE, FOOTPRINT, COURTYARD = range(9)
TERRAIN = 9  # only ever the kind of a crossing

# Which area rule applies to FOOTPRINT and COURTYARD outlines.
NO_AREA_RULE, HOUSING, ROWS = range(3)


def record(**fields: str) -> np.dtype[Any]:
    """A dtype whose fields are attributes, compiled or not."""
    return np.dtype((np.record, np.dtype(list(fields.items()), align=True)))


ROAD = record(
    xmin="f8", ymin="f8", xmax="f8", ymax="f8",
    reach="f8",  # beyond this distance the road cannot count
    first="u4", stop="u4",
    identity="i8",  # the same in every part of a scene
)  # fmt: skip

LINE = record(
    first="u4", stop="u4",
    layout="u4",  # how many source lines lie side by side here
)  # fmt: skip

STRETCH = record(
    share="f8",  # of the traffic row's energy
    reflection="f8",  # energy factor of a street canyon
    offset="f8",  # of the source line, to the left of the centreline
    half_width="f8",
    parapet="f8",
    first="u4", stop="u4",
    row="u4",  # in `energy` and `law`
    bridge="u4",
)  # fmt: skip

NODE = record(
    x="f8", y="f8", z="f8",
    elevation="f8",  # of the road's surface above the natural ground
)  # fmt: skip

OUTLINE = record(
    x="f8", y="f8", radius="f8",  # a circle that holds it
    top="f8",  # its highest corner
    value="f8",  # GROUND_ZONE: soft share less the default; others: height above what it stands on
    owner="i8",  # DECK and DECK_BARRIER: the road's identity
    first="u4", stop="u4",
    kind="u4",
)  # fmt: skip

# Polygons lie to the left of their outlines.
VERTEX = record(x="f8", y="f8", top="f8")

LAW = record(
    energy="f8",  # of an endless line at 7.5 m
    # Beyond 10 lg, energy goes with (7.5/r)^near_power up to the knee, then far_factor·(7.5/r)^far_power.
    knee="f8", near_power="f8", far_factor="f8", far_power="f8",
)  # fmt: skip

RECEIVER = record(
    x="f8", y="f8", z="f8",
    height="f8",  # for the ground term: above the natural ground, or above a cutting's floor
    soft="f8",  # soft share of the ground here
    foliage="f8",  # height of the crowns here, or 0
    dug="f8",  # depth of the cutting that it stands in, or 0
)  # fmt: skip


class TerrainGrid(NamedTuple):
    """A terrain lattice, or a window of one that starts at node (`row0`, `column0`). Empty if flat."""

    altitude: NDArray[np.float32]
    x0: float
    y0: float
    spacing: float
    row0: int
    column0: int


class PropagationSettings(NamedTuple):
    """The method's settings."""

    radius: float  # roads and buildings count within it
    horizon: float  # everything else that screens counts within it
    audible: float  # open-field energy above which a road beyond the radius counts
    absorption: float  # [dB/km]
    soft: float  # share of the ground outside ground zones
    source_height: float
    rays: float  # no ray may stand for more than 1/rays of a receiver's estimated energy
    area_rule: int
    zoned: bool  # whether there are ground zones or foliage
    faint: float = 0.25  # source lines that together carry less than this part of a ray's load share one ray


class SceneArrays(NamedTuple):
    """All that the kernels know of a scene.

    `energy` has the shape (traffic rows, 2, scenarios): that of an endless line at 7.5 m which falls with
    10 lg r, and that which falls with 15 lg r. Where some class follows another law, `law` of shape
    (traffic rows, scenarios, classes) decides instead; otherwise it has no classes.
    """

    roads: Records
    lines: Records
    stretches: Records
    nodes: Records
    outlines: Records
    corners: Records
    energy: NDArray[np.float64]
    law: Records
    terrain: TerrainGrid
    rules: PropagationSettings
