"""Fast approximations of the elementary functions that the inner loops need."""

import math
from typing import Any

import numpy as np

from gisnoise._propagation.kernels.jit import inlined
from gisnoise._propagation.kernels.lanes import Lanes, larger, smaller, where

SECTORS = 128  # a full turn, in the unit of `bearing`


@inlined
def signed(index: Any) -> Any:
    """Return an unsigned index as a signed one, which is safe to count down and to mix with others."""
    return np.int64(index)


@inlined
def _arctangent(x: Lanes) -> Lanes:
    """Return atan(x) for |x| ≤ 1, within 1.2e-5 rad (Abramowitz and Stegun, 4.4.47)."""
    square = x * x
    return x * (
        0.9998660 + square * (-0.3302995 + square * (0.1801410 + square * (-0.0851330 + square * 0.0208351)))
    )


@inlined
def angle_along(position: Lanes, normal: Lanes) -> Lanes:
    """Return ``atan(position / normal)`` [rad], for normal ≥ 0."""
    size = abs(position)
    angle = _arctangent(smaller(size, normal) / larger(larger(size, normal), 1e-30))
    return np.copysign(where(size > normal, 0.5 * math.pi - angle, angle), position)


@inlined
def tangent(angle: float) -> float:
    """Return tan(angle) for |angle| < π/2, from Lambert's continued fraction for half the angle."""
    square = 0.25 * angle * angle
    above = (
        0.5 * angle * (34459425.0 + square * (-4729725.0 + square * (135135.0 + square * (square - 990.0))))
    )
    below = 34459425.0 + square * (-16216200.0 + square * (945945.0 + square * (45.0 * square - 13860.0)))
    return 2.0 * above * below / ((below - above) * (below + above))


@inlined
def bearing(x: Lanes, y: Lanes) -> Lanes:
    """Return a pseudo-angle of (x, y) from 0 to `SECTORS`, anticlockwise from the x axis.

    It is measured along a diamond, not a circle: directions are only ever sorted and indexed by it.
    """
    across = x / larger(abs(x) + abs(y), 1e-30)
    return smaller(0.25 * SECTORS * where(y >= 0.0, 1.0 - across, 3.0 + across), SECTORS - 1e-9)


@inlined
def turn(start: float, end: float) -> float:
    """Return the shorter turn from one bearing to another [sectors]; positive anticlockwise."""
    difference = end - start
    difference = difference - SECTORS if difference > 0.5 * SECTORS else difference
    return difference + SECTORS if difference < -0.5 * SECTORS else difference


@inlined
def to_transmission(attenuation: Lanes) -> Lanes:
    """Return ``10^(−A/10)`` for an attenuation A ≥ 0 [dB], within 0.0001 dB up to 60 dB."""
    x = attenuation * (math.log(10.0) / 10.0 / 32.0)
    value = 1.0 + x * (1.0 + x * (1 / 2 + x * (1 / 6 + x * (1 / 24 + x * (1 / 120 + x * (1 / 720))))))
    value *= value
    value *= value
    value *= value
    value *= value
    return 1.0 / (value * value)


@inlined
def distance_to_segment(x: float, y: float, dx: float, dy: float) -> float:
    """Return the distance from the point x, y to the segment from the origin to dx, dy."""
    share = min(max((x * dx + y * dy) / max(dx * dx + dy * dy, 1e-12), 0.0), 1.0)
    return math.sqrt((share * dx - x) ** 2 + (share * dy - y) ** 2)


@inlined
def hypot(x: float, y: float) -> float:
    """Return ``√(x² + y²)``, without the slow guard against overflow that `math.hypot` has."""
    return math.sqrt(x * x + y * y)
