"""The ground under a part of a path: its mean ground factor and its mean plane."""

from typing import NamedTuple

from gisnoise._propagation.kernels.arrays import Record
from gisnoise._propagation.kernels.jit import inlined, kernel
from gisnoise._propagation.kernels.paths.record import Profile


class Plane(NamedTuple):
    """The straight line ``rise = start + slope · distance`` in a path's profile."""

    start: float
    slope: float


@inlined
def mean_ground_factor(path: Record, profile: Profile, start: float, stop: float) -> float:
    """Return the mean G between two distances along a path [m], or G at `start` if they are equal."""
    total, length = profile.ends[0].receiver_soft, max(stop - start, 1e-9)
    for index in range(path.borders):
        border = profile.borders[index]
        total += border.soft * min(max((start - border.distance) / length + 1.0, 0.0), 1.0)
    return min(max(total, 0.0), 1.0)


@kernel
def mean_plane(path: Record, profile: Profile, start: float, stop: float) -> Plane:
    """Return the least-squares line through the ground between two distances along a path [m].

    The ground is the sum of the terrain, the source's own earthwork, and any roofs among the borders.
    """
    stop = max(stop, start + 1e-3)
    ground, ends, area, moment = profile.ground, profile.ends[0], 0.0, 0.0
    last = path.ground_points - 1
    for index in range(last):
        a, b = ground[index], ground[index + 1]
        more = _integrals(
            a.distance, a.rise, b.distance + (1e-3 if index + 1 == last else 0.0), b.rise, start, stop
        )
        area, moment = area + more[0], moment + more[1]
    if ends.bed_rise != 0.0:
        slope = _integrals(ends.bed_from, 0.0, ends.bed_at, ends.bed_rise, start, stop)
        bed = _integrals(ends.bed_at, ends.bed_rise, stop, ends.bed_rise, start, stop)
        area, moment = area + slope[0] + bed[0], moment + slope[1] + bed[1]
    length, middle = stop - start, 0.5 * (start + stop)
    for index in range(path.borders):
        border = profile.borders[index]
        begin = min(max(border.distance, start), stop)
        area += border.height * (stop - begin)
        moment += border.height * (stop - begin) * 0.5 * (begin - start)
    gradient = 12.0 * moment / length**3
    return Plane(area / length - gradient * middle, gradient)


@inlined
def _integrals(x0: float, z0: float, x1: float, z1: float, start: float, stop: float) -> tuple[float, float]:
    """Return the area under a straight piece from `start` to `stop`, and its moment about their middle."""
    low, high = max(x0, start), min(x1, stop)
    if high <= low:
        return 0.0, 0.0
    gradient, centre = (z1 - z0) / (x1 - x0), 0.5 * (low + high)
    area = (z0 + gradient * (centre - x0)) * (high - low)
    return area, area * (centre - 0.5 * (start + stop)) + gradient * (high - low) ** 3 / 12.0


@inlined
def mean_height(path: Record, profile: Profile) -> float:
    """Return the mean height of the line of sight above the ground [m]."""
    plane = mean_plane(path, profile, 0.0, path.length)
    return 0.5 * (path.rise - plane.slope * path.length) - plane.start
