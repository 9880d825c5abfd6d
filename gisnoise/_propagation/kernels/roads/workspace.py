"""One thread's working memory for the road kernel. After a call it holds the last receiver's calculation."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from gisnoise._propagation.kernels.arrays import MAX_SIDES, Records, SceneArrays, record
from gisnoise._propagation.kernels.fastmath import SECTORS
from gisnoise._propagation.kernels.lanes import LANES, make_columns
from gisnoise._propagation.kernels.methods.hj24 import TERMS
from gisnoise._propagation.kernels.paths.record import PATH, Profile, make_profile

SKYLINE = 256  # bearings at which the skyline is kept; a multiple of SECTORS
SKYLINE_PER_SECTOR = SKYLINE // SECTORS
EDGES_PER_SECTOR = 24
DISTANCE_CLASSES = 256
CONES = 16  # ranges of bearings by which a block's outlines are indexed; it divides SECTORS
CHAIN = 3 * (LANES + 1)  # a chain of walls has a side in each lane: its vertices' x, then y, then tops
USUAL_NEARBY = 4096  # outlines near one block; more take a larger workspace
MAX_REFINEMENT = 12  # a second tracing has at most this many times the rays

SIZES = record(
    roads="i8", lines="i8", stretches="i8", segments="i8", nearby="i8", outlines="i8", wedges="i8",
    subsegments="i8", ordered="i8", rays="i8",
    any_outline="?",  # whether one is in the receiver's range
    x="f8", y="f8",  # of the receiver, from the block's centre
    show_rays="?",  # whether to trace rays even where they meet nothing
    others="i8",  # the address of `attenuate_by_others`, if the scene has more than buildings
    datum="f8",  # the altitude from which the block's `walls` are measured
)  # fmt: skip

BEND = record(offset="f8", node="i8")  # where a run of nodes is farthest from its chord; node 0 until known

# Near a block. Roads own ranges of lines, lines ranges of stretches, and stretches ranges of segments.
NEAR_ROAD = record(reach="f8", nearest="f8", identity="i8", first="u4", stop="u4")
NEAR_LINE = record(
    own_nearest="f8",  # 3-D distance to the line itself
    nearest="f8",  # the same, where it may continue in another layout
    # For a receiver beneath the line's deck: in the cross-section, from the source to the nearer edge,
    # on to the receiver, and directly; and the edge's top above the source. `to_edge` is −1 otherwise.
    to_edge="f8", from_edge="f8", across="f8", edge_rise="f8",
    deck_rise="f8",  # of that deck above the receiver
    identity="i8",
    first="u4", stop="u4",
    first_segment="u4", stop_segment="u4",
    first_ray="u4", stop_ray="u4",
    lender="i8",  # the ray whose attenuation a weak line takes, or NO_RAY
    layout="u4",
    in_range="u4",
)  # fmt: skip
NEAR_STRETCH = record(
    number="u4", row="u4",  # in the scene, and in its `energy`
    first="u4", stop="u4",
)  # fmt: skip

SEGMENT = record(
    x="f8", y="f8", z="f8", ux="f8", uy="f8", uz="f8", length="f8",  # start and unit direction
    start_elevation="f8", end_elevation="f8",
    stretch="u4",
    first_subsegment="u4", stop_subsegment="u4",  # once it is split
)  # fmt: skip

# The rows of `chords`, which holds the segments once more, for lanes. GAIN is the share times the reflection.
X, Y, Z, UX, UY, UZ, LENGTH, ELEVATION, GAIN = range(9)
WEIGHT = 2  # the row of `estimates` after PLAIN and LOW_FLOW
NO_RAY = -1
SPLIT = -1.0  # the `estimated_energy` of a segment whose subsegments hold the estimate

Column = NDArray[np.float64]
ShortColumn = NDArray[np.float32]


class SeenSegments(NamedTuple):
    """The `segments` as seen from the receiver."""

    start: Column  # s1, along the line from the foot of the perpendicular
    normal: Column  # r_g
    distance: Column  # r*
    start_angle: Column  # atan(s1/r_g)
    angle: Column  # θ
    spreading: Column  # energy per radian, of an endless road's at 7.5 m
    air: Column  # a transmission, as are the next two
    ground: Column  # that of flat land
    building_group: Column
    density: Column  # `spreading` times `air` and GAIN
    low_flow: Column  # the further factor under the low-flow law
    mean_height: Column
    estimated_energy: Column  # per unit of emission, before any ray is traced
    bound: Column  # the largest of its subsegments'
    weight: Column  # turns an estimate into its largest share of any scenario's energy
    attenuated_angle: Column  # θ, each part of it times its transmission: the result


class NearOutlines(NamedTuple):
    """Outlines as seen from a point, nearest first: the distance to the circle's rim, and its bearings."""

    x: ShortColumn
    y: ShortColumn
    radius: ShortColumn
    nearest: ShortColumn
    low: ShortColumn
    high: ShortColumn
    top: Column
    number: NDArray[np.uint32]  # in the scene


class Cones(NamedTuple):
    """By (cone, place), the `NearOutlines` that a ray from anywhere in the block may meet."""

    x: ShortColumn
    y: ShortColumn
    radius: ShortColumn
    nearest: ShortColumn
    number: NDArray[np.uint32]  # of a building's chain of `walls`, or of another outline in the scene
    size: NDArray[np.uint32]


# The skyline has two steps at each bearing. A step is a top edge as seen from the receiver: how far, how
# steeply, and over which bearings.
NEAREST, HIGHEST = range(2)
DISTANCE, SLOPE, LOW, HIGH = range(4)
NO_STEP = 1e6  # the distance, and minus the slope, where there is none

SHADOW_EDGE = record(bearing="f8", x="f8", y="f8", on_a_deck="?")


class Wedges(NamedTuple):
    """The ranges of bearings without a shadow edge. They go round twice, so that no range of them wraps."""

    bearing: Column  # at which it starts
    x: Column  # that direction
    y: Column
    deck_barriers: NDArray[np.uint32]  # how many of their vertices come before it
    steps: ShortColumn  # (NEAREST | HIGHEST, DISTANCE | SLOPE, wedge)
    first: NDArray[np.uint32]  # the one at the start of each sector
    # For the segment that is being split: where it meets each wedge's start, and the wedge's transmission.
    position: Column
    angle: Column
    transmission: ShortColumn


# The part of a segment within one wedge, or the whole of a weak segment.
SUBSEGMENT = record(
    start="f8", end="f8", start_angle="f8", angle="f8",
    energy="f8",  # unscreened, per unit of emission
    bound="f8",  # an estimate of its transmission, from above
    segment="u4",
    state="u4",  # subsegments in different states seldom share a ray
)  # fmt: skip
WHOLE = 2**31  # the state of a whole segment

# One ray stands for the subsegments first to stop in `order`, or for the fraction `share` of one.
RAY = record(
    share="f8",  # 0 for a ray that only finds the screening at the radius
    position="f8",  # along its segment, measured like SEGMENT.start
    over_roofs="f8",  # the transmission over buildings alone
    ux="f8", uy="f8", length="f8", rise="f8",  # as of its `Leg` and its path
    first="u4", stop="u4", segment="u4", line="u4", cone="u4",
)  # fmt: skip


class Roofs(NamedTuple):
    """The buildings near the block, and the tables with which `trace_over_roofs` crosses them."""

    walls: ShortColumn  # in chains that each fill the lanes, relative to the block
    first_chain: NDArray[np.uint32]  # for each outline
    crossings: ShortColumn  # for each of the `pairs`, the lanes of distances and those of tops
    crossed: NDArray[np.uint8]  # which of those lanes count
    legs: ShortColumn  # (term, lane)
    next_edge: NDArray[np.int64]  # for each lane
    edges: ShortColumn  # (distance | height, place): the first of each lane, then the second, and so on
    crest: ShortColumn  # likewise
    ways: Column  # (term, lane)


class Workspace(NamedTuple):
    """The tables of the dtypes above. How many rows of each are filled is in ``sizes[0]``."""

    sizes: Records
    roads: Records
    lines: Records
    stretches: Records
    segments: Records
    chords: Column
    seen: SeenSegments
    emission: Column  # (PLAIN | LOW_FLOW, scenario, stretch): the stretches' rows of the scene's `energy`
    estimates: Column  # (PLAIN | LOW_FLOW | WEIGHT, stretch): the sums of its segments', and their weight
    pending: NDArray[np.uint32]  # stack of node numbers
    bends: Records  # kept from call to call
    nearby: NDArray[np.uint32]  # numbers of the outlines near the block
    circles: Column  # (x | y | radius | range | top | distance class, place in `nearby`)
    chosen: NDArray[np.uint32]  # places in `nearby`
    class_start: NDArray[np.uint32]
    outlines: NearOutlines
    cones: Cones
    skyline: ShortColumn  # (NEAREST | HIGHEST, DISTANCE | SLOPE | LOW | HIGH, bearing)
    directions: Column  # (x | y, bearing): unit vectors
    short_directions: ShortColumn
    shadow_edges: Records  # (sector, place), by bearing
    shadow_edge_count: NDArray[np.uint32]
    wedges: Wedges
    subsegments: Records
    order: NDArray[np.uint32]  # rows of `subsegments`, along each line
    rays: Records
    pairs: NDArray[np.uint32]  # what rays may cross: its number in `cones` times LANES, plus the ray's lane
    roofs: Roofs
    paths: Records  # one for each ray
    terms: Records  # likewise
    profile: Profile
    included: NDArray[np.float64]  # (road, scenario): 1 where the road is in range
    totals: NDArray[np.float64]  # (2, scenario)


def make_workspace(scene: SceneArrays, room: int = 1) -> Workspace:
    """Allocate for `scene`. `room` multiplies the space for subsegments and for the outlines near a block."""
    nodes, outlines, settings = (
        len(scene.nodes),
        min(len(scene.outlines), room * USUAL_NEARBY),
        scene.settings,
    )
    scenarios = scene.energy.shape[2]
    wedges = SECTORS * (EDGES_PER_SECTOR + 1) + 1
    subsegments = room * (2 * nodes + 4 * wedges)
    rays = subsegments + 6 * nodes + MAX_REFINEMENT * int(settings.rays) * (scenarios + 1)
    chains = outlines * -(-MAX_SIDES // LANES)
    directions = _directions()
    return Workspace(
        sizes=np.zeros(1, SIZES),
        roads=np.empty(len(scene.roads), NEAR_ROAD),
        lines=np.empty(len(scene.lines), NEAR_LINE),
        stretches=np.empty(len(scene.stretches), NEAR_STRETCH),
        segments=np.empty(nodes, SEGMENT),
        chords=make_columns(GAIN + 1, nodes),
        seen=SeenSegments(*make_columns(len(SeenSegments._fields), nodes)),
        emission=make_columns(2 * scenarios, len(scene.stretches)).reshape(2, scenarios, -1),
        estimates=make_columns(WEIGHT + 1, len(scene.stretches)),
        pending=np.empty(nodes, np.uint32),
        bends=np.zeros(2 * nodes, BEND),
        nearby=np.empty(outlines, np.uint32),
        circles=make_columns(6, outlines),
        chosen=np.empty(outlines, np.uint32),
        class_start=np.empty(DISTANCE_CLASSES + 1, np.uint32),
        outlines=_make_near_outlines(outlines),
        cones=_make_cones(chains),
        skyline=np.zeros((2, 4, SKYLINE), np.float32),
        directions=directions,
        short_directions=directions.astype(np.float32),
        shadow_edges=np.empty((SECTORS, EDGES_PER_SECTOR), SHADOW_EDGE),
        shadow_edge_count=np.empty(SECTORS, np.uint32),
        wedges=_make_wedges(2 * wedges),
        subsegments=np.empty(subsegments, SUBSEGMENT),
        order=np.empty(subsegments, np.uint32),
        rays=np.empty(rays, RAY),
        pairs=np.empty(LANES * chains, np.uint32),
        roofs=_make_roofs(len(scene.outlines), chains),
        paths=np.empty(rays, PATH),
        terms=np.empty(rays, TERMS),
        profile=make_profile(scene.vertices, scene.terrain, settings.horizon),
        included=np.empty((len(scene.roads), scenarios)),
        totals=np.empty((2, scenarios)),
    )


def _make_near_outlines(count: int) -> NearOutlines:
    x, y, radius, nearest, low, high = make_columns(6, count, np.float32)
    return NearOutlines(x, y, radius, nearest, low, high, np.empty(count), np.empty(count, np.uint32))


def _make_cones(count: int) -> Cones:
    x, y, radius, nearest = make_columns(8 * CONES, count, np.float32).reshape(4, 2 * CONES, -1)
    return Cones(
        x, y, radius, nearest, make_columns(2 * CONES, count, np.uint32), np.empty(2 * CONES, np.uint32)
    )


def _make_wedges(count: int) -> Wedges:
    bearing, x, y, position, angle = make_columns(5, count)
    steps, transmission = (
        make_columns(4, count, np.float32).reshape(2, 2, -1),
        make_columns(1, count, np.float32)[0],
    )
    deck_barriers, first = np.empty(count, np.uint32), np.empty(SECTORS, np.uint32)
    return Wedges(bearing, x, y, deck_barriers, steps, first, position, angle, transmission)


def _make_roofs(outlines: int, chains: int) -> Roofs:
    crossings = LANES * LANES * chains  # each side of each chain, by each ray
    return Roofs(
        walls=np.empty(CHAIN * chains, np.float32),
        first_chain=np.empty(outlines, np.uint32),
        crossings=np.empty(2 * crossings, np.float32),
        crossed=np.empty(LANES * chains, np.uint8),
        legs=np.zeros((6, LANES), np.float32),
        next_edge=np.empty(LANES, np.int64),
        edges=np.empty((2, crossings + 2 * LANES), np.float32),
        crest=np.empty((2, crossings + LANES), np.float32),
        ways=np.zeros((5, LANES)),
    )


def _directions() -> NDArray[np.float64]:
    """Return the inverse of `bearing` at each of the skyline's bearings."""
    quarters = 4.0 * np.arange(SKYLINE) / SKYLINE
    x = np.where(quarters <= 2.0, 1.0 - quarters, quarters - 3.0)
    y = np.where(quarters <= 2.0, 1.0, -1.0) * (1.0 - np.abs(x))
    return np.array([x, y]) / np.hypot(x, y)
