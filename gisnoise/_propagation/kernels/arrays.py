"""The scene as the kernels take it.

Lengths are metres in the working CRS, and every ``z`` or ``top`` is an altitude. A pair ``first``, ``stop``
is a half-open range of rows in the next table down: roads → lines → stretches → nodes; outlines → vertices;
sources → emitters; walls → joints. Lines run the way of their road, and so do their stretches.
"""

import math
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from gisnoise._propagation.kernels.jit import inlined

Records: TypeAlias = Any  # an array of one of the dtypes below
Record: TypeAlias = Any  # one of its rows

BLOCK = 80.0  # receivers in one square of this fixed grid share their culling [m]
BLOCK_RADIUS = BLOCK * math.sqrt(0.5)
MAX_SIDES = 12  # of an outline that rays cross; longer ones have circles that they can seldom pass by
SIDE_SLOPE = 1.5  # metres across for each metre of a cutting's depth or an embankment's height

# What an outline is. Those up to DECK_BARRIER screen. A hoarding is a barrier that lets some sound through.
BUILDING, BARRIER, EARTHWORK, HOARDING, DECK, DECK_BARRIER, GROUND_ZONE, FOLIAGE, FOOTPRINT, COURTYARD = (
    range(10)
)
TERRAIN = 10  # only ever the kind of an edge in a path's profile

# Which rule for groups of buildings applies to FOOTPRINT and COURTYARD outlines.
NO_AREA_RULE, HOUSING, ROWS = range(3)
EVERY_PHASE = -1
PLAIN, LOW_FLOW = range(2)  # the columns of `SceneArrays.energy`


def record(**fields: str) -> np.dtype[Any]:
    """Return a dtype whose fields are attributes, compiled or not."""
    return np.dtype((np.record, np.dtype(list(fields.items()), align=True)))


ROAD = record(
    xmin="f8", ymin="f8", xmax="f8", ymax="f8",
    reach="f8",  # beyond this distance the road is out of range in every scenario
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

# One class's energy at 7.5 m from an endless line, and the arguments of its `distance_term`.
LAW = record(energy="f8", near_slope="f8", knee="f8", far_offset="f8", far_slope="f8")

OUTLINE = record(
    x="f8", y="f8", radius="f8",  # its bounding circle
    top="f8",  # its highest vertex
    value="f8",  # GROUND_ZONE: soft share less the default; others: height above what it stands on
    owner="i8",  # DECK and DECK_BARRIER: the road's identity; a wall of `PointSourceArrays`: its row there
    first="u4", stop="u4",
    kind="u4",
    transmission="f4",  # the share of the energy that passes through a wall
)  # fmt: skip

# Polygons lie to the left of their outlines.
VERTEX = record(x="f8", y="f8", top="f8")

RECEIVER = record(
    x="f8", y="f8", z="f8",
    height="f8",  # for the ground term: above the natural ground, or above a cutting's floor
    soft="f8",  # soft share of the ground here
    foliage="f8",  # height of the tree crowns here, or 0
    cutting_depth="f8",  # of the cutting that it stands in, or 0
    roof="f8",  # height of the roof beneath it, where roofs are part of the ground; else 0
    incident="?",  # whether it leaves out the reflection from its own façade
)  # fmt: skip

SOURCE = record(
    xmin="f8", ymin="f8", xmax="f8", ymax="f8",
    core="f8", knee="f8",  # of its `spreading_divisor`
    reference="f8",  # the distance at which its level is stated
    patch="f8",  # the usual side of an area's patches
    first="u4", stop="u4",
    first_vertex="u4", stop_vertex="u4",  # of a polygon in `rings`; none for a point
)  # fmt: skip

# A point source, or the middle of one patch of an area source.
EMITTER = record(
    x="f8", y="f8", z="f8",
    height="f8", cutting_depth="f8",  # as for a receiver
    area="f8",  # of the patch
    enclosing="u4",  # how many footprints it stands in, below their roofs
)  # fmt: skip

RING_VERTEX = record(x="f8", y="f8", joined="u4")  # `joined` to the vertex before it

# One straight piece of a barrier, a hoarding or a façade, round which a side path may lead.
WALL = record(
    ax="f8", ay="f8", a_top="f8", bx="f8", by="f8", b_top="f8",
    phase="i8",  # in which it stands, or EVERY_PHASE
    first="u4", stop="u4",
    kind="u4",
)  # fmt: skip

JOINT = record(x="f8", y="f8", top="f8", wall="i8")  # where another wall touches; the lower of their tops

# One straight piece of a façade, or of one face of a barrier. Going from a to b, it faces right.
REFLECTOR = record(
    ax="f8", ay="f8", a_top="f8", bx="f8", by="f8", b_top="f8",
    height="f8", length="f8",  # of the whole flat wall
    exposure="f8",  # from 0 to 1: a guess at how freely the sound of roads reaches it
    absorption="8f8",  # by band
    phase="i8",  # as for a wall
    kind="u4",
)  # fmt: skip


class TerrainGrid(NamedTuple):
    """A grid of altitudes, or a window of one that starts at (`row0`, `column0`). Flat land has none."""

    altitude: NDArray[np.float32]
    x0: float
    y0: float
    spacing: float
    row0: int
    column0: int


class PropagationSettings(NamedTuple):
    """The settings of `[method]` that the road kernel needs."""

    radius: float  # the range of roads and buildings
    horizon: float  # the range of everything else that screens
    threshold: float  # unscreened energy above which a road beyond the radius is included
    air_absorption: float  # [dB/km]
    soft: float  # share of the ground outside ground zones
    source_height: float
    rays: float  # a ray's *load* is 1/rays of a receiver's estimated energy, and no ray carries more
    area_rule: int
    has_zones: bool  # whether there are ground zones or foliage
    weak_load: float = 0.25  # source lines that together carry less than this part of a load share one ray


class SceneArrays(NamedTuple):
    """The roads, and all that their sound may cross.

    `energy` has the shape (traffic rows, 2, scenarios): that of an endless line at 7.5 m which falls with
    10 lg r, and that which falls with 15 lg r. Where some class follows another law, `law` of shape
    (traffic rows, scenarios, classes) decides instead; otherwise it has no classes.
    """

    roads: Records
    lines: Records
    stretches: Records
    nodes: Records
    outlines: Records
    vertices: Records
    energy: NDArray[np.float64]
    law: Records
    terrain: TerrainGrid
    settings: PropagationSettings


class PointSourceArrays(NamedTuple):
    """Point and area sources, and all that their sound may cross.

    `energy` has the shape (sources, scenarios), and `phases` gives each scenario's phase. A source's range is
    `reach` metres. Each of the `walls` is also one of the `outlines`. `spectra` has each source's share of
    its energy in each octave band.
    """

    sources: Records
    emitters: Records
    rings: Records
    energy: NDArray[np.float64]
    phases: NDArray[np.int64]
    outlines: Records
    vertices: Records
    walls: Records
    joints: Records
    reflectors: Records
    spectra: NDArray[np.float64]
    reach: float
    side_paths: bool


@inlined
def block_centre(receiver: Record) -> tuple[float, float]:
    """Return the x and y of the middle of a receiver's block."""
    return (math.floor(receiver.x / BLOCK) + 0.5) * BLOCK, (math.floor(receiver.y / BLOCK) + 0.5) * BLOCK


@inlined
def outline_range(kind: int, radius: float, horizon: float) -> float:
    """Return how far from a receiver an outline of this kind is taken into account [m]."""
    return radius if kind == BUILDING or kind >= FOOTPRINT else horizon
