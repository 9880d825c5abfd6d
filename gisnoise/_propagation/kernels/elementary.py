"""Quick forms of the elementary functions that the inner loops need."""

import math
from typing import Any

import numpy as np

from gisnoise._propagation.kernels.jit import inlined
from gisnoise._propagation.kernels.workspace import SECTORS


@inlined
def signed(index: Any) -> Any:
    """A table's unsigned index, made safe to count down and to mix with other integers."""
    return np.int64(index)


@inlined
def _arctangent(x: float) -> float:
    """For |x| ≤ 1, within 1.2e-5 rad (Abramowitz and Stegun, 4.4.47)."""
    square = x * x
    return x * (
        0.9998660 + square * (-0.3302995 + square * (0.1801410 + square * (-0.0851330 + square * 0.0208351)))
    )


@inlined
def angle_along(position: float, normal: float) -> float:
    """``atan(position / normal)`` [rad], for normal ≥ 0."""
    size = abs(position)
    angle = _arctangent(min(size, normal) / max(size, normal, 1e-30))
    angle = 0.5 * math.pi - angle if size > normal else angle
    return math.copysign(angle, position)


@inlined
def bearing(x: float, y: float) -> float:
    """A number that rises with the direction of (x, y), anticlockwise from the x axis: 0 ≤ it < SECTORS.

    It is measured along a diamond, not a circle: directions are only ever sorted and filed by it.
    """
    across = x / max(abs(x) + abs(y), 1e-30)
    return min(0.25 * SECTORS * (1.0 - across if y >= 0.0 else 3.0 + across), SECTORS - 1e-9)


@inlined
def turn(start: float, end: float) -> float:
    """The shorter way from one bearing to another [sectors]; positive anticlockwise."""
    difference = end - start
    difference = difference - SECTORS if difference > 0.5 * SECTORS else difference
    return difference + SECTORS if difference < -0.5 * SECTORS else difference


@inlined
def energy_factor(loss: float) -> float:
    """``10^(−loss/10)`` for a loss ≥ 0 [dB]; within 0.0001 dB up to 60 dB."""
    x = loss * (math.log(10.0) / 10.0 / 32.0)
    value = 1.0 + x * (1.0 + x * (1 / 2 + x * (1 / 6 + x * (1 / 24 + x * (1 / 120 + x * (1 / 720))))))
    value *= value
    value *= value
    value *= value
    value *= value
    return 1.0 / (value * value)
