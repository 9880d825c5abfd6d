"""Tracing a path of any number of legs, with all that the octave-band methods ask of it."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from gisnoise._propagation.kernels.arrays import BUILDING, Record, Records, TerrainGrid
from gisnoise._propagation.kernels.jit import inlined, kernel
from gisnoise._propagation.kernels.paths.grid_index import GridIndex, cut_outlines_on_grid, make_grid_index
from gisnoise._propagation.kernels.paths.record import (
    MAX_ORDER,
    Profile,
    SourcePoint,
    leg_between,
    make_profile,
    start_path,
)
from gisnoise._propagation.kernels.paths.terrain import add_terrain, earthworks_on
from gisnoise._propagation.kernels.paths.tracing import Ranges, add_crossings, add_foliage

MAX_CORNERS = 32  # of a path in plan, with its two ends


class Tracer(NamedTuple):
    """The obstacles, their index, and the profile of the path that was traced last."""

    outlines: Records
    vertices: Records
    terrain: TerrainGrid
    grid: GridIndex
    profile: Profile
    soft: float  # the ground factor outside zones


def make_tracer(
    outlines: Records, vertices: Records, terrain: TerrainGrid, reach: float, soft: float
) -> Tracer:
    """Allocate for paths up to `reach` metres long, and side paths of twice that."""
    profile = make_profile(vertices, terrain, 2 * reach + MAX_CORNERS * terrain.spacing, MAX_ORDER + 1)
    return Tracer(outlines, vertices, terrain, make_grid_index(len(outlines)), profile, soft)


@kernel
def trace_legs(
    tracer: Tracer,
    receiver: Record,
    source: SourcePoint,
    corners: NDArray[np.float64],
    count: int,
    path: Record,
) -> None:
    """Fill `path` and the tracer's profile along the first `count` rows of `corners`, from the receiver."""
    profile, terrain, length = tracer.profile, tracer.terrain, 0.0
    for place in range(count - 1):
        length += leg_between(
            corners[place, 0], corners[place, 1], corners[place + 1, 0], corners[place + 1, 1], 0.0
        ).length
    start_path(path, length, source.z - receiver.z, receiver)
    earthworks = earthworks_on(receiver, source, length)
    start = 0.0
    for place in range(count - 1):
        leg = leg_between(
            corners[place, 0], corners[place, 1], corners[place + 1, 0], corners[place + 1, 1], start
        )
        cuts = cut_outlines_on_grid(tracer.outlines, tracer.grid, leg, profile)
        ranges = Ranges(leg.length, max(length - source.road_width, 1e-3))
        add_crossings(
            tracer.outlines, tracer.vertices, cuts, leg, ranges, receiver.z, source.deck, path, profile
        )
        if terrain.altitude.size:
            add_terrain(terrain, leg, leg.length, earthworks, receiver.z, path, profile)
        add_foliage(terrain, receiver.z, leg, leg.length, path, profile)
        start += leg.length
    if terrain.altitude.size == 0:
        profile.ground[0].distance, profile.ground[1].distance, path.ground_points = 0.0, length, 2
        profile.ground[0].rise = profile.ground[1].rise = -receiver.z
    ends = profile.ends[0]
    ends.receiver_height, ends.source_height, ends.on_road = receiver.height, source.height, source.on_road
    ends.receiver_soft, ends.receiver_roof, ends.reflections = receiver.soft, receiver.roof, 0
    ends.bed_rise, ends.bed_at = source.elevation, length - source.road_width
    ends.bed_from = length - source.bed_width


@inlined
def add_roofs(tracer: Tracer, path: Record) -> None:
    """Make the roofs a part of the ground, with a ground factor of 0. No ground zone may lie under them."""
    profile = tracer.profile
    for index in range(path.edges):
        edge, border = profile.edges[index], profile.borders[path.borders]
        sign = 1.0 if edge.enters else -1.0
        border.distance, border.soft = edge.distance, -sign * tracer.soft
        border.height = sign * tracer.outlines[edge.outline].value if edge.kind == BUILDING else 0.0
        path.borders += edge.kind == BUILDING
    if profile.ends[0].receiver_roof > 0.0:
        border = profile.borders[path.borders]
        border.distance, border.soft, border.height = 0.0, -tracer.soft, profile.ends[0].receiver_roof
        path.borders += 1
