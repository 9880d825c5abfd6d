"""Scratch arrays for one thread. After a call they hold the last receiver's whole calculation."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from gisnoise._propagation.kernels.arrays import Records, SceneArrays, record

SECTORS = 128  # outlines are filed by bearing under this many sectors
SKYLINE = 256  # bearings at which the skyline is kept; a multiple of SECTORS
FINER = SKYLINE // SECTORS
EDGES_PER_SECTOR = 24
DISTANCE_CLASSES = 256
MOST_REFINEMENT = 12  # a second tracing has at most this many times the rays
BAND = 10.0  # depth of one band of the area rules [m]
BAND_WORDS = 8  # 64 parallel lines each

COUNTS = record(
    roads="i8", lines="i8", spans="i8", segments="i8", nearby="i8", seen="i8", cells="i8", slivers="i8",
    rays="i8",
)  # fmt: skip

BEND = record(stray="f8", node="i8")  # where a run of nodes strays most from its chord; node 0 until known

# Near a block. Roads own ranges of lines; lines own ranges of spans, and spans ranges of segments.
NEAR_ROAD = record(reach="f8", identity="i8", first="u4", stop="u4")
NEAR_LINE = record(
    own_nearest="f8",  # 3-D distance to the line itself
    nearest="f8",  # the same, where it may continue in another layout
    # For a receiver beneath the line's deck: in the cross-section, from the source to the nearer edge,
    # on to the receiver, and directly; and the edge's top above the source. `to_edge` is −1 otherwise.
    to_edge="f8", from_edge="f8", across="f8", edge_rise="f8",
    deck_rise="f8",  # of that deck above the receiver
    identity="i8",
    first="u4", stop="u4", first_segment="u4", stop_segment="u4", first_sliver="u4", stop_sliver="u4",
    layout="u4",
    counts="u4",  # whether the receiver hears it at all
)  # fmt: skip
SPAN = record(
    plain="f8", low_flow="f8",  # sums over its segments for the two columns of `energy`
    weight="f8",  # turns a segment's `plain` into its largest share of any scenario's energy
    stretch="u4", first="u4", stop="u4",
)  # fmt: skip

SEGMENT = record(
    x="f8", y="f8", z="f8", ux="f8", uy="f8", uz="f8", length="f8",  # start and unit direction
    start_elevation="f8", end_elevation="f8",
    start="f8",  # s1, along the line from the foot of the perpendicular
    normal="f8",  # r_g
    distance="f8",  # r*
    start_angle="f8", angle="f8",  # atan(s1/r_g) and θ
    air="f8", ground="f8", buildings="f8",  # energy factors; `ground` is that of flat land
    density="f8",  # 7.5/(π·r_g), times the stretch's share and reflection, times `air`
    low_flow="f8",  # √(7.5/r*)
    mean_height="f8",
    # θ, weighted ray by ray with the losses so far. `heard` has them all.
    past_ground="f8", past_screens="f8", past_buildings="f8", heard="f8",
    span="u4",
    first_sliver="u4", stop_sliver="u4",  # an empty range until it is cut
)  # fmt: skip

# An outline's circle relative to the receiver, with the distance to its rim and its bearings.
SEEN = record(
    x="f4", y="f4", radius="f4", nearest="f4", low="f4", high="f4",
    first="u4", stop="u4", outline="u4", kind="u4",
)  # fmt: skip

# An edge as seen from the receiver: how far, how steeply, and over which bearings.
STEP = record(distance="f4", slope="f4", low="f4", high="f4")
NEAREST, HIGHEST = 0, 1  # the skyline's two steps at each bearing
NOTHING = 1e6  # the distance, and minus the slope, where there is no step

# A range of bearings without a shadow edge. It starts at `bearing`, in the direction x, y.
CELL = record(
    bearing="f8", x="f8", y="f8",
    near_distance="f4", near_slope="f4", far_distance="f4", far_slope="f4",  # its two steps
    deck_barriers="u4",  # how many of their corners come before it
)  # fmt: skip

# The part of a segment within one cell, or the whole of a faint segment.
SLIVER = record(
    start="f8", end="f8", start_angle="f8", angle="f8",
    energy="f8",  # in the open, per unit of emission
    bound="f8",  # estimate, from above, of the share of it that gets through
    segment="u4",
    state="u4",  # slivers in different states seldom share a ray
)  # fmt: skip
UNCUT = 2**31  # the state of a whole segment

# One ray stands for the slivers first to stop in `order`, or for the fraction `share` of one sliver.
RAY = record(
    share="f8",  # 0 for a ray that only finds the screening at the radius
    position="f8",  # along its segment, measured like SEGMENT.start
    length="f8",  # in plan; −1 for a faint line that was not traced, but took another's losses
    screens="f8", buildings_alone="f8", foliage="f8",  # energy factors
    path_difference="f8",
    soft="f8",  # share of its ground
    hollow="f8",  # how far the terrain lies, on average, below the chord between its two ends
    first="u4", stop="u4", segment="u4",
)  # fmt: skip

CUT_EDGE = record(corner="u4", seen="u4")
CROSSING = record(distance="f8", rise="f8", kind="i8")  # relative to the receiver
BAND_ROW = record(low="f8", high="f8", width="f8", depth="f8", rise="f8")


class Workspace(NamedTuple):
    """See the dtypes above. Filled lengths are in ``counts[0]``."""

    counts: Records
    roads: Records
    lines: Records
    spans: Records
    segments: Records
    pending: NDArray[np.uint32]  # stack of node numbers
    bends: Records  # kept from call to call
    nearby: NDArray[np.uint32]  # outline numbers
    circles: NDArray[np.float64]  # (x | y | radius | range | rim | low | high, place in `nearby`)
    distance_class: NDArray[np.uint32]
    class_start: NDArray[np.uint32]
    seen: Records  # nearest first
    filed: NDArray[np.uint32]  # (sector, place): numbers in `seen`
    filed_count: NDArray[np.uint32]
    skyline: Records  # (bearing, NEAREST | HIGHEST)
    directions: NDArray[np.float64]  # (SKYLINE, 2) unit vectors
    edges: Records  # (sector, place): shadow edges by bearing
    edge_count: NDArray[np.uint32]
    cells: Records
    first_cell: NDArray[np.uint32]
    slivers: Records
    order: NDArray[np.uint32]  # sliver numbers, along each line
    rays: Records
    met: NDArray[np.uint32]  # numbers in `seen`
    cut_edges: Records
    crossings: Records
    borders: Records  # crossings with foliage
    string: Records
    bands: Records
    covered: NDArray[np.uint64]  # (band, word)
    audible: NDArray[np.float64]  # (road, scenario): 1 where it counts
    totals: NDArray[np.float64]  # (2, scenario)


def make_workspace(scene: SceneArrays, room: int = 1) -> Workspace:
    """Allocate for `scene`. Only the slivers have no bound known ahead; `room` multiplies their space."""
    nodes, outlines, corners = len(scene.nodes), len(scene.outlines), len(scene.corners)
    scenarios = scene.energy.shape[2]
    cells = SECTORS * (EDGES_PER_SECTOR + 1) + 1
    slivers = room * (2 * nodes + 4 * cells)
    samples = int(2 * scene.rules.horizon / scene.terrain.spacing) + 8 if scene.terrain.altitude.size else 0
    bands = int(scene.rules.radius / BAND) + 2 + int(scene.rules.horizon / BAND)
    return Workspace(
        counts=np.zeros(1, COUNTS),
        roads=np.empty(len(scene.roads), NEAR_ROAD),
        lines=np.empty(len(scene.lines), NEAR_LINE),
        spans=np.empty(len(scene.stretches), SPAN),
        segments=np.empty(nodes, SEGMENT),
        pending=np.empty(nodes, np.uint32),
        bends=np.zeros(2 * nodes, BEND),
        nearby=np.empty(outlines, np.uint32),
        circles=np.empty((7, outlines)),
        distance_class=np.empty(outlines, np.uint32),
        class_start=np.empty(DISTANCE_CLASSES + 2, np.uint32),
        seen=np.empty(outlines, SEEN),
        # An odd number of cache lines per row keeps the rows from evicting each other.
        filed=np.empty((SECTORS, (outlines // 32) * 32 + 48), np.uint32),
        filed_count=np.empty(SECTORS, np.uint32),
        skyline=np.empty((SKYLINE, 2), STEP),
        directions=_directions(),
        edges=np.empty((SECTORS, EDGES_PER_SECTOR), CELL),
        edge_count=np.empty(SECTORS, np.uint32),
        cells=np.empty(cells, CELL),
        first_cell=np.empty(SECTORS, np.uint32),
        slivers=np.empty(slivers, SLIVER),
        order=np.empty(slivers, np.uint32),
        rays=np.empty((slivers + 6 * nodes) + MOST_REFINEMENT * int(scene.rules.rays) * (scenarios + 1), RAY),
        met=np.empty(outlines + 1, np.uint32),
        cut_edges=np.empty(corners + 1, CUT_EDGE),
        crossings=np.empty(corners + samples + 1, CROSSING),
        borders=np.empty(corners + 1, CROSSING),
        string=np.empty(corners + samples + 2, CROSSING),
        bands=np.empty(bands, BAND_ROW),
        covered=np.empty((bands, BAND_WORDS), np.uint64),
        audible=np.empty((len(scene.roads), scenarios)),
        totals=np.empty((2, scenarios)),
    )


def _directions() -> NDArray[np.float64]:
    """The inverse of `elementary.bearing`, at each of the skyline's bearings."""
    quarters = 4.0 * np.arange(SKYLINE) / SKYLINE
    x = np.where(quarters <= 2.0, 1.0 - quarters, quarters - 3.0)
    y = np.where(quarters <= 2.0, 1.0, -1.0) * (1.0 - np.abs(x))
    return np.column_stack([x, y]) / np.hypot(x, y)[:, None]
