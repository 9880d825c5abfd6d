"""Propagation by CNOSSOS-EU, in octave bands, mixed from homogeneous and favourable conditions."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from gisnoise._propagation.kernels.arrays import DECK, Record
from gisnoise._propagation.kernels.fastmath import hypot
from gisnoise._propagation.kernels.jit import inlined, kernel
from gisnoise._propagation.kernels.methods.interface import (
    BANDS,
    GROUND,
    SCREENING,
    SPREADING,
    Method,
    crest_around,
    meets_reflectors,
    set_air,
)
from gisnoise._propagation.kernels.paths.diffraction import ALL_KINDS, over_the_top
from gisnoise._propagation.kernels.paths.ground import Plane, mean_ground_factor, mean_plane
from gisnoise._propagation.kernels.paths.record import Profile, direct_distance
from gisnoise._propagation.kernels.paths.sides import SidePath
from gisnoise.equations import cnossos_propagation as cnossos
from gisnoise.equations.decibels import to_energy
from gisnoise.equations.iso9613 import divergence

# The rows of the scratch array: transmissions by band.
_DIRECT, _NEAR, _FAR, _BOUNDARY, _MIXED = range(5)
SCRATCH_ROWS = 5
_RIDGE = 1e-3  # a point of the terrain this far above its neighbours may diffract [m]


class _Ground(NamedTuple):
    """The ground under a part of a path, seen on its mean plane."""

    plane: Plane
    near_height: float  # of the end nearer to the receiver
    far_height: float
    length: float
    factor: float  # G
    corrected: float  # G′


@kernel
def attenuate(
    method: Method,
    path: Record,
    profile: Profile,
    terms: NDArray[np.float64],
    outcome: Record,
    scratch: NDArray[np.float64],
) -> bool:
    """Fill the `terms` and `outcome` of a direct or reflected path. Returns False if it does not exist.

    Where edges diffract, the whole of Aboundary is booked as screening.
    """
    direct, exists, diffracted = direct_distance(path), False, 0
    outcome.path_difference = math.nan
    for band in range(BANDS):
        scratch[_MIXED, band] = 0.0
    for favourable in (False, True):
        share = method.favourable if favourable else 1.0 - method.favourable
        curvature = 1.0 / cnossos.ray_radius(direct) if favourable else 0.0
        top = over_the_top(path, profile, ALL_KINDS, curvature)
        if not favourable:
            outcome.obstacle, outcome.path_difference = (
                top.obstacle,
                top.path_difference if top.edges else math.nan,
            )
        if share == 0.0 or not meets_reflectors(path, profile, top.edges, curvature):
            continue
        exists = True
        diffracted |= _boundary(method, path, profile, top.edges, curvature, scratch)
        _retrodiffraction(method, path, profile, top.edges, curvature, scratch[_BOUNDARY])
        for band in range(BANDS):
            scratch[_MIXED, band] += share * scratch[_BOUNDARY, band]
    if not exists:
        return False
    set_air(method, direct, terms)
    for band in range(BANDS):
        terms[SPREADING, band] = to_energy(-divergence(1.0))
        terms[SCREENING if diffracted >> band & 1 else GROUND, band] = scratch[_MIXED, band]
    if path.deck_difference > 0.0 and math.isnan(outcome.path_difference):
        outcome.path_difference, outcome.obstacle = path.deck_difference, DECK
        for band in range(BANDS):
            round_deck = cnossos.diffraction_transmission(
                340.0 / method.frequencies[band], path.deck_difference, 0.0
            )
            terms[SCREENING, band] *= max(round_deck, cnossos.TOP_FLOOR)
    return True


@kernel
def attenuate_side(
    method: Method, side: SidePath, direct: Record, favourable: bool, path: Record, profile: Profile,
    terms: NDArray[np.float64],
) -> None:  # fmt: skip
    """Fill the `terms` of a side path in one condition, with its share of the time in the screening."""
    ground = _measure_ground(path, profile, 0.0, 0.0, path.length, path.rise, True)
    _ground_transmission(method, ground, favourable, terms[GROUND])
    set_air(method, side.length, terms)
    share, difference = (
        method.favourable if favourable else 1.0 - method.favourable,
        side.length - direct_distance(direct),
    )
    for band in range(BANDS):
        wavelength = 340.0 / method.frequencies[band]
        terms[SPREADING, band] = to_energy(-divergence(1.0))
        terms[SCREENING, band] = share * cnossos.diffraction_transmission(
            wavelength, difference, side.between
        )


@kernel
def _boundary(
    method: Method, path: Record, profile: Profile, edges: int, curvature: float, scratch: NDArray[np.float64]
) -> int:
    """Fill the row `_BOUNDARY` for one condition, and return the bands that are diffracted, as a bit mask."""
    crest, length, rise, favourable, cut = profile.crest, path.length, path.rise, curvature > 0.0, edges > 0
    if not cut:
        _ground_transmission(
            method,
            _measure_ground(path, profile, 0.0, 0.0, length, rise, True),
            favourable,
            scratch[_BOUNDARY],
        )
        if not _nearest_edge(path, profile, curvature, -340.0 / method.frequencies[0] / 20.0):
            return 0
        edges = 1
    first, last, between = crest[0], crest[edges - 1], 0.0
    for index in range(edges - 1):
        between += _arc(
            crest[index].distance,
            crest[index].rise,
            crest[index + 1].distance,
            crest[index + 1].rise,
            curvature,
        )
    near = _measure_ground(path, profile, 0.0, 0.0, first.distance, first.rise, False)
    far = _measure_ground(path, profile, last.distance, last.rise, length, rise, True)
    receiver_x, receiver_z = _image(near.plane, 0.0, 0.0, near.near_height)
    source_x, source_z = _image(far.plane, length, rise, far.far_height)
    difference = _difference(0.0, 0.0, first, last, between, length, rise, curvature)
    from_receiver_image = _difference(receiver_x, receiver_z, first, last, between, length, rise, curvature)
    from_source_image = _difference(0.0, 0.0, first, last, between, source_x, source_z, curvature)
    from_images = (
        0.0
        if cut
        else _difference(receiver_x, receiver_z, first, last, between, source_x, source_z, curvature)
    )
    _ground_transmission(method, near, favourable, scratch[_NEAR])
    _ground_transmission(method, far, favourable, scratch[_FAR])
    for band in range(BANDS):
        wavelength = 340.0 / method.frequencies[band]
        direct = cnossos.diffraction_transmission(wavelength, difference, between)
        near_image = cnossos.diffraction_transmission(wavelength, from_receiver_image, between)
        far_image = cnossos.diffraction_transmission(wavelength, from_source_image, between)
        scratch[_DIRECT, band] = (
            max(direct, cnossos.TOP_FLOOR)
            * cnossos.side_ground_transmission(scratch[_NEAR, band], min(near_image, direct), direct)
            * cnossos.side_ground_transmission(scratch[_FAR, band], min(far_image, direct), direct)
        )
    diffracted = 0
    for band in range(BANDS):
        if cut or cnossos.diffracts(340.0 / method.frequencies[band], difference, from_images):
            scratch[_BOUNDARY, band] = scratch[_DIRECT, band]
            diffracted |= 1 << band
    return diffracted


@inlined
def _nearest_edge(path: Record, profile: Profile, curvature: float, best: float) -> bool:
    """Make the crest the edge of greatest path difference, if that exceeds `best`. Ridges are edges too."""
    found, crest, ground, last = False, profile.crest[0], profile.ground, path.ground_points - 1
    for index in range(path.edges + last - 1):
        if index < path.edges:
            x, z = profile.edges[index].distance, profile.edges[index].rise
        else:
            place = index - path.edges + 1
            x, z, a, b = (
                ground[place].distance,
                ground[place].rise,
                ground[max(place - 2, 0)],
                ground[min(place + 2, last)],
            )
            ridge = (z - a.rise - _RIDGE) * (b.distance - a.distance) > (b.rise - a.rise) * (x - a.distance)
            # Ground above the line of sight is among the edges, unless it is dug away.
            if not ridge or x > profile.ends[0].bed_from or z * path.length > path.rise * x:
                continue
        difference = _over_one_edge(0.0, 0.0, x, z, path.length, path.rise, curvature)
        if difference > best:
            found, best, crest.distance, crest.rise = True, difference, x, z
    return found


@inlined
def _arc(x0: float, z0: float, x1: float, z1: float, curvature: float) -> float:
    return cnossos.arc_length(hypot(x1 - x0, z1 - z0), curvature)


@kernel
def _over_one_edge(x0: float, z0: float, x: float, z: float, x1: float, z1: float, curvature: float) -> float:
    """Return the path difference over the edge x, z between two points [m]."""
    over, direct = (
        _arc(x0, z0, x, z, curvature) + _arc(x, z, x1, z1, curvature),
        _arc(x0, z0, x1, z1, curvature),
    )
    line = z0 + (z1 - z0) * (x - x0) / max(x1 - x0, 1e-9)
    if z >= line:
        return over - direct
    return 2.0 * (_arc(x0, z0, x, line, curvature) + _arc(x, line, x1, z1, curvature)) - over - direct


@inlined
def _difference(
    x0: float, z0: float, first: Record, last: Record, between: float, x1: float, z1: float, curvature: float
) -> float:
    """Return the path difference over the crest between two points [m]."""
    if between == 0.0:
        return _over_one_edge(x0, z0, first.distance, first.rise, x1, z1, curvature)
    ends = _arc(x0, z0, first.distance, first.rise, curvature) + _arc(
        last.distance, last.rise, x1, z1, curvature
    )
    return ends + between - _arc(x0, z0, x1, z1, curvature)


@kernel
def _measure_ground(
    path: Record, profile: Profile, x0: float, z0: float, x1: float, z1: float, to_source: bool
) -> _Ground:
    """Return the ground between two points of a path, of which the second may be the source."""
    plane, factor = mean_plane(path, profile, x0, x1), mean_ground_factor(path, profile, x0, x1)
    cosine = 1.0 / math.sqrt(1.0 + plane.slope**2)
    near = max((z0 - plane.start - plane.slope * x0) * cosine, 0.0)
    far = max((z1 - plane.start - plane.slope * x1) * cosine, 0.0)
    length, corrected = max(abs(x1 - x0 + plane.slope * (z1 - z0)) * cosine, 1e-3), factor
    if to_source:
        under_source = 0.0 if profile.ends[0].on_road else mean_ground_factor(path, profile, x1, x1)
        corrected = cnossos.corrected_ground_factor(factor, under_source, near + far, length)
    return _Ground(plane, near, far, length, factor, corrected)


@inlined
def _image(plane: Plane, x: float, z: float, height: float) -> tuple[float, float]:
    """Return the mirror image of a point that lies `height` metres above a plane."""
    step = 2.0 * height / math.sqrt(1.0 + plane.slope**2)
    return x + step * plane.slope, z - step


@kernel
def _ground_transmission(
    method: Method, ground: _Ground, favourable: bool, result: NDArray[np.float64]
) -> None:
    """Fill `result` with the transmission of Aground by band."""
    near, far, length = ground.near_height, ground.far_height, ground.length
    heights, hard = max(near + far, 1e-6), ground.factor < 1e-6
    floor = cnossos.ground_floor(
        0.0 if hard and not favourable else ground.corrected, heights, length, favourable
    )
    highest, factor = to_energy(-floor), ground.factor if favourable else ground.corrected
    if favourable:
        near, far = (
            cnossos.favourable_height(near, heights, length),
            cnossos.favourable_height(far, heights, length),
        )
    for band in range(BANDS):
        result[band] = highest
    for band in range(0 if hard else BANDS):
        result[band] = min(
            highest, cnossos.ground_transmission(method.frequencies[band], factor, far, near, length)
        )


@inlined
def _retrodiffraction(
    method: Method, path: Record, profile: Profile, edges: int, curvature: float, result: NDArray[np.float64]
) -> None:
    """Lower `result` for each reflection that lies near its reflector's top."""
    for index in range(profile.ends[0].reflections):
        reflection = profile.reflections[index]
        x0, z0, x1, z1 = crest_around(path, profile.crest, edges, reflection.distance)
        difference = _over_one_edge(x0, z0, reflection.distance, reflection.top, x1, z1, curvature)
        for band in range(BANDS):
            result[band] *= cnossos.diffraction_transmission(
                340.0 / method.frequencies[band], -difference, 0.0
            )
