"""The path record, which roads and point sources fill and the propagation methods read.

A path runs from the receiver to one source point, in straight `Leg`s in plan. Its `Profile` is the vertical
section along them, unfolded into one plane. In that plane the receiver is at (0, 0) and the source at
(``length``, ``rise``).
"""

import math
from typing import NamedTuple

import numpy as np

from gisnoise._propagation.kernels.arrays import Record, Records, TerrainGrid, record
from gisnoise._propagation.kernels.jit import inlined

PATH = record(
    length="f8",  # in plan [m]
    rise="f8",  # of the source above the receiver [m]
    soft="f8",  # the soft share of the ground under it
    terrain_sag="f8",  # how far the terrain lies, on average, below the chord between its two ends [m]
    foliage_length="f8",  # below the tree crowns [m]
    crest_width="f8",  # the terrain grid blunts a ridge by this much, so edges within it are one [m]
    deck_difference="f8",  # path difference round the deck to a receiver beneath it [m], or NaN
    # If walls cut the line of sight to a point source: the path differences round their ends [m], which are
    # infinite where there is no way round, and the share of the energy that passes through them. Else NaN.
    left_difference="f8", right_difference="f8", wall_transmission="f8",
    edges="i8", foliage_borders="i8",  # how many of each the profile holds
)  # fmt: skip

# Where the path crosses the top edge of an obstacle, relative to the receiver.
EDGE = record(distance="f8", rise="f8", outline="u4", kind="u2", enters="?")  # `enters` a polygon
FOLIAGE_BORDER = record(distance="f8", step="f8")  # `step` is the change in the crowns' height there
CUT = record(vertex="u4", outline="u4")  # the side of an outline that starts at this vertex


class Leg(NamedTuple):
    """A straight part of a path in plan: from x, y for `length` metres along the unit vector ux, uy."""

    x: float
    y: float
    ux: float
    uy: float
    length: float


class Profile(NamedTuple):
    """The vertical section of the path that was traced last. One thread uses it for all its paths."""

    edges: Records  # in any order
    foliage_borders: Records  # by distance
    cuts: Records  # scratch: the sides that a leg's line cuts
    hull: Records  # scratch: the edges that may lie on the convex hull


def make_profile(vertices: Records, terrain: TerrainGrid, reach: float) -> Profile:
    """Allocate for a path `reach` metres long that crosses every outline and every line of the terrain."""
    sides = len(vertices) + 2
    edges = sides + (int(2 * reach / terrain.spacing) + 8 if terrain.altitude.size else 0)
    return Profile(
        np.empty(edges, EDGE), np.empty(sides, FOLIAGE_BORDER), np.empty(sides, CUT), np.empty(edges, EDGE)
    )


@inlined
def start_path(path: Record, length: float, rise: float, soft: float) -> None:
    """Reset `path` to one with nothing in its way. `soft` is the ground's soft share at the receiver."""
    path.length, path.rise, path.soft = length, rise, soft
    path.terrain_sag = path.foliage_length = path.crest_width = 0.0
    path.deck_difference = path.left_difference = path.right_difference = path.wall_transmission = math.nan
    path.edges = path.foliage_borders = 0


@inlined
def cuts_line_of_sight(edge: Record, path: Record) -> bool:
    """Return whether an edge stands above the straight line from the receiver to the source."""
    return edge.rise * path.length > path.rise * edge.distance


@inlined
def along_and_left(leg: Leg, x: float, y: float) -> tuple[float, float]:
    """Return how far a point lies along a leg, and how far to its left [m]."""
    return (x - leg.x) * leg.ux + (y - leg.y) * leg.uy, (y - leg.y) * leg.ux - (x - leg.x) * leg.uy
