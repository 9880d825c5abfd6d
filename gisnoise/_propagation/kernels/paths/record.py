"""The path record, which roads and point sources fill and the propagation methods read.

A path runs from the receiver to one source point, in straight `Leg`s in plan. Its `Profile` is the vertical
section along them, unfolded into one plane. In that plane the receiver is at (0, 0) and the source at
(``length``, ``rise``).
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from gisnoise._propagation.kernels.arrays import Record, Records, TerrainGrid, record
from gisnoise._propagation.kernels.jit import inlined
from gisnoise._propagation.kernels.lanes import make_columns

MAX_ORDER = 2  # of reflection

PATH = record(
    length="f8",  # in plan [m]
    rise="f8",  # of the source above the receiver [m]
    soft="f8",  # the soft share of the ground under it
    terrain_sag="f8",  # how far the terrain lies, on average, below the chord between its two ends [m]
    foliage_length="f8",  # below the tree crowns [m]
    crest_width="f8",  # the terrain grid blunts a ridge by this much, so edges within it are one [m]
    deck_difference="f8",  # path difference round the deck to a receiver beneath it [m], or NaN
    # If obstacles cut the line of sight to a point source: the path differences round them [m], which are
    # infinite where there is no way round. Else NaN.
    left_difference="f8", right_difference="f8",
    wall_transmission="f8",  # the share of the energy that passes through the walls that cut it
    last_wall="f8", crowns="f8",  # while it is traced: the distance to such a wall, and the trees' height
    edges="i8", foliage_borders="i8", borders="i8", ground_points="i8",  # how many of each the profile holds
)  # fmt: skip

# What only the paths of `legs.trace_legs` have.
ENDS = record(
    receiver_height="f8", source_height="f8",  # above the ground
    receiver_soft="f8", receiver_roof="f8",  # the ground factor under the receiver, and a roof's height there
    bed_rise="f8", bed_from="f8", bed_at="f8",  # the source's earthwork: its height, its foot and its top
    on_road="?",
    reflections="i8",
)  # fmt: skip

# Where the path crosses the top edge of an obstacle, relative to the receiver.
EDGE = record(distance="f8", rise="f8", outline="u4", kind="u2", enters="?")  # `enters` a polygon
POINT = record(distance="f8", rise="f8")
FOLIAGE_BORDER = record(distance="f8", step="f8")  # `step` is the change in the crowns' height there
BORDER = record(distance="f8", soft="f8", height="f8")  # the changes in ground factor and in a roof's height
REFLECTION = record(
    distance="f8", top="f8",  # relative to the receiver
    lowest="f8",  # the same, of the lowest place at which it reflects
    height="f8", length="f8",  # of the reflector
    cosine="f8",  # of the angle of incidence in plan
    reflector="i8",
)  # fmt: skip
CUT = record(vertex="u4", outline="u4")  # the side of an outline that starts at this vertex


class Leg(NamedTuple):
    """A straight part of a path in plan, from x, y along the unit vector ux, uy, after `start` metres."""

    x: float
    y: float
    ux: float
    uy: float
    length: float
    start: float = 0.0


class SourcePoint(NamedTuple):
    """The far end of a path. The three widths are measured from it along the last leg [m]."""

    z: float
    height: float  # above the ground
    deck: int  # see `add_crossings`
    elevation: float  # of the road's embankment or cutting [m]
    road_width: float  # to the edge of the road; 0 for a point source
    bed_width: float  # to the outer edge of the earthwork
    ignored_width: float  # within which the terrain grid does not screen
    on_road: bool


class Profile(NamedTuple):
    """The vertical section of the path that was traced last. One thread uses it for all its paths."""

    edges: Records  # in any order
    foliage_borders: Records  # of the last leg, by distance
    borders: Records  # of ground zones and roofs, in any order
    ground: Records  # points of the natural ground, by distance
    reflections: Records  # by distance
    ends: Records  # one row
    crest: Records  # the edges of the way over the top, by distance
    plan: NDArray[np.float64]  # (x | y | top, vertex) of the outlines, for lanes
    cuts: Records  # scratch: the sides that a leg's line cuts
    hull: Records  # scratch: the edges that may lie on the convex hull


def make_profile(vertices: Records, terrain: TerrainGrid, reach: float, legs: int = 1) -> Profile:
    """Allocate for a path `reach` metres long, whose `legs` each cross every outline."""
    sides = legs * (len(vertices) + 4)
    samples = 4 * legs + (int(2 * reach / terrain.spacing) + 8 if terrain.altitude.size else 0)
    plan = make_columns(3, len(vertices))
    plan[:, : len(vertices)] = vertices["x"], vertices["y"], vertices["top"]
    return Profile(
        edges=np.empty(sides + samples, EDGE),
        foliage_borders=np.empty(sides, FOLIAGE_BORDER),
        borders=np.empty(sides, BORDER),
        ground=np.empty(samples, POINT),
        reflections=np.empty(MAX_ORDER, REFLECTION),
        ends=np.zeros(1, ENDS),
        crest=np.empty(sides + samples, POINT),
        plan=plan,
        cuts=np.empty(sides, CUT),
        hull=np.empty(sides + samples, EDGE),
    )


@inlined
def start_path(path: Record, length: float, rise: float, receiver: Record) -> None:
    """Reset `path` to one with nothing in its way."""
    path.length, path.rise, path.soft, path.crowns = length, rise, receiver.soft, receiver.foliage
    path.terrain_sag = path.foliage_length = path.crest_width = path.wall_transmission = 0.0
    path.deck_difference = path.left_difference = path.right_difference = math.nan
    path.edges = path.foliage_borders = path.borders = path.ground_points = 0


@inlined
def direct_distance(path: Record) -> float:
    """Return the length of the line of sight in the unfolded profile [m]."""
    return math.sqrt(path.length**2 + path.rise**2)


@inlined
def cuts_line_of_sight(edge: Record, path: Record) -> bool:
    """Return whether an edge stands above the straight line from the receiver to the source."""
    return edge.rise * path.length > path.rise * edge.distance


@inlined
def along_and_left(leg: Leg, x: float, y: float) -> tuple[float, float]:
    """Return how far a point lies along a leg, and how far to its left [m]."""
    return (x - leg.x) * leg.ux + (y - leg.y) * leg.uy, (y - leg.y) * leg.ux - (x - leg.x) * leg.uy


@inlined
def leg_between(x: float, y: float, to_x: float, to_y: float, start: float) -> Leg:
    """Return the leg from one point to another."""
    length = math.sqrt((to_x - x) ** 2 + (to_y - y) ** 2)
    if length < 1e-6:
        return Leg(x, y, 1.0, 0.0, 1e-6, start)
    return Leg(x, y, (to_x - x) / length, (to_y - y) / length, length, start)
