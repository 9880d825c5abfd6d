"""One thread's working memory for the road kernel. After a call it holds the last receiver's calculation."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from gisnoise._propagation.kernels.arrays import Records, SceneArrays, record
from gisnoise._propagation.kernels.fastmath import SECTORS
from gisnoise._propagation.kernels.methods.hj24 import TERMS
from gisnoise._propagation.kernels.paths.record import PATH, Profile, make_profile

SKYLINE = 256  # bearings at which the skyline is kept; a multiple of SECTORS
SKYLINE_PER_SECTOR = SKYLINE // SECTORS
EDGES_PER_SECTOR = 24
DISTANCE_CLASSES = 256
MAX_REFINEMENT = 12  # a second tracing has at most this many times the rays

SIZES = record(
    roads="i8", lines="i8", stretches="i8", segments="i8", nearby="i8", outlines="i8", wedges="i8",
    subsegments="i8", rays="i8",
)  # fmt: skip

BEND = record(offset="f8", node="i8")  # where a run of nodes is farthest from its chord; node 0 until known

# Near a block. Roads own ranges of lines, lines ranges of stretches, and stretches ranges of segments.
NEAR_ROAD = record(reach="f8", identity="i8", first="u4", stop="u4")
NEAR_LINE = record(
    own_nearest="f8",  # 3-D distance to the line itself
    nearest="f8",  # the same, where it may continue in another layout
    # For a receiver beneath the line's deck: in the cross-section, from the source to the nearer edge,
    # on to the receiver, and directly; and the edge's top above the source. `to_edge` is −1 otherwise.
    to_edge="f8", from_edge="f8", across="f8", edge_rise="f8",
    deck_rise="f8",  # of that deck above the receiver
    identity="i8",
    first="u4", stop="u4",
    first_segment="u4", stop_segment="u4", first_subsegment="u4", stop_subsegment="u4",
    layout="u4",
    in_range="u4",
)  # fmt: skip
NEAR_STRETCH = record(
    plain="f8", low_flow="f8",  # sums of its segments' estimates, for the two columns of `energy`
    weight="f8",  # turns a segment's estimate into its largest share of any scenario's energy
    number="u4",  # in the scene
    first="u4", stop="u4",
)  # fmt: skip

SEGMENT = record(
    x="f8", y="f8", z="f8", ux="f8", uy="f8", uz="f8", length="f8",  # start and unit direction
    start_elevation="f8", end_elevation="f8",
    start="f8",  # s1, along the line from the foot of the perpendicular
    normal="f8",  # r_g
    distance="f8",  # r*
    start_angle="f8", angle="f8",  # atan(s1/r_g) and θ
    spreading="f8",  # energy per radian, of an endless road's at 7.5 m
    air="f8", ground="f8", building_group="f8",  # transmissions; `ground` is that of flat land
    density="f8",  # `spreading` times `air`, and the stretch's share and reflection
    low_flow="f8",  # the further factor under the low-flow law
    mean_height="f8",
    estimated_energy="f8",  # per unit of emission, before any ray is traced
    attenuated_angle="f8",  # θ, each part of it times its transmission: the result
    stretch="u4",
    first_subsegment="u4", stop_subsegment="u4",  # an empty range until it is split
)  # fmt: skip

# An outline's circle relative to the receiver, with the distance to its rim and its range of bearings.
NEAR_OUTLINE = record(
    x="f4", y="f4", radius="f4", nearest="f4", low="f4", high="f4",
    first="u4", stop="u4", number="u4", kind="u4",
)  # fmt: skip

# A top edge as seen from the receiver: how far, how steeply, and over which bearings.
STEP = record(distance="f4", slope="f4", low="f4", high="f4")
NEAREST, HIGHEST = 0, 1  # the skyline's two steps at each bearing
NO_STEP = 1e6  # the distance, and minus the slope, where there is none

# A range of bearings without a shadow edge. It starts at `bearing`, in the direction x, y.
WEDGE = record(
    bearing="f8", x="f8", y="f8",
    near_distance="f4", near_slope="f4", far_distance="f4", far_slope="f4",  # its two steps
    deck_barriers="u4",  # how many of their vertices come before it
)  # fmt: skip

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
    first="u4", stop="u4", segment="u4",
    traced="u4",  # 0 for a weak line that takes another's attenuation
)  # fmt: skip


class Workspace(NamedTuple):
    """The tables of the dtypes above. How many rows of each are filled is in ``sizes[0]``."""

    sizes: Records
    roads: Records
    lines: Records
    stretches: Records
    segments: Records
    pending: NDArray[np.uint32]  # stack of node numbers
    bends: Records  # kept from call to call
    nearby: NDArray[np.uint32]  # numbers of the outlines near the block
    circles: NDArray[np.float64]  # (x | y | radius | range | low | high, place in `nearby`)
    distance_class: NDArray[np.uint32]
    class_start: NDArray[np.uint32]
    outlines: Records  # nearest first
    by_sector: NDArray[np.uint32]  # (sector, place): rows of `outlines`
    sector_size: NDArray[np.uint32]
    candidates: NDArray[np.uint32]  # rows of `outlines` whose circles a ray meets
    skyline: Records  # (bearing, NEAREST | HIGHEST)
    directions: NDArray[np.float64]  # (SKYLINE, 2) unit vectors
    shadow_edges: Records  # (sector, place), by bearing
    shadow_edge_count: NDArray[np.uint32]
    wedges: Records
    first_wedge: NDArray[np.uint32]
    subsegments: Records
    order: NDArray[np.uint32]  # rows of `subsegments`, along each line
    rays: Records
    paths: Records  # one for each ray
    terms: Records  # likewise
    profile: Profile
    included: NDArray[np.float64]  # (road, scenario): 1 where the road is in range
    totals: NDArray[np.float64]  # (2, scenario)


def make_workspace(scene: SceneArrays, room: int = 1) -> Workspace:
    """Allocate for `scene`. Only the subsegments have no bound known ahead; `room` multiplies their space."""
    nodes, outlines, settings = len(scene.nodes), len(scene.outlines), scene.settings
    scenarios = scene.energy.shape[2]
    wedges = SECTORS * (EDGES_PER_SECTOR + 1) + 1
    subsegments = room * (2 * nodes + 4 * wedges)
    rays = subsegments + 6 * nodes + MAX_REFINEMENT * int(settings.rays) * (scenarios + 1)
    return Workspace(
        sizes=np.zeros(1, SIZES),
        roads=np.empty(len(scene.roads), NEAR_ROAD),
        lines=np.empty(len(scene.lines), NEAR_LINE),
        stretches=np.empty(len(scene.stretches), NEAR_STRETCH),
        segments=np.empty(nodes, SEGMENT),
        pending=np.empty(nodes, np.uint32),
        bends=np.zeros(2 * nodes, BEND),
        nearby=np.empty(outlines, np.uint32),
        circles=np.empty((6, outlines)),
        distance_class=np.empty(outlines, np.uint32),
        class_start=np.empty(DISTANCE_CLASSES + 2, np.uint32),
        outlines=np.empty(outlines, NEAR_OUTLINE),
        # An odd number of cache lines per row keeps the rows from evicting each other.
        by_sector=np.empty((SECTORS, (outlines // 32) * 32 + 48), np.uint32),
        sector_size=np.empty(SECTORS, np.uint32),
        candidates=np.empty(outlines + 1, np.uint32),
        skyline=np.empty((SKYLINE, 2), STEP),
        directions=_directions(),
        shadow_edges=np.empty((SECTORS, EDGES_PER_SECTOR), WEDGE),
        shadow_edge_count=np.empty(SECTORS, np.uint32),
        wedges=np.empty(wedges, WEDGE),
        first_wedge=np.empty(SECTORS, np.uint32),
        subsegments=np.empty(subsegments, SUBSEGMENT),
        order=np.empty(subsegments, np.uint32),
        rays=np.empty(rays, RAY),
        paths=np.empty(rays, PATH),
        terms=np.empty(rays, TERMS),
        profile=make_profile(scene.vertices, scene.terrain, settings.horizon),
        included=np.empty((len(scene.roads), scenarios)),
        totals=np.empty((2, scenarios)),
    )


def _directions() -> NDArray[np.float64]:
    """Return the inverse of `bearing` at each of the skyline's bearings."""
    quarters = 4.0 * np.arange(SKYLINE) / SKYLINE
    x = np.where(quarters <= 2.0, 1.0 - quarters, quarters - 3.0)
    y = np.where(quarters <= 2.0, 1.0, -1.0) * (1.0 - np.abs(x))
    return np.column_stack([x, y]) / np.hypot(x, y)[:, None]
