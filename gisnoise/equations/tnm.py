"""The vehicle levels of the FHWA Traffic Noise Model. References are to its Technical Manual, version 1.0."""

import numpy as np

from gisnoise.equations.decibels import add_levels, sum_levels, to_level
from gisnoise.equations.quantity import Quantity

__all__ = ["THIRD_OCTAVES", "hourly_level", "pass_by_level", "spectrum_shape"]

MPH_PER_KMH = 0.6214
FULL_THROTTLE_GRADIENT = 1.5  # [%], for heavy trucks
# fmt: off
THIRD_OCTAVES = np.array([
    50, 63, 80, 100, 125, 160, 200, 250, 315, 400, 500, 630,
    800, 1000, 1250, 1600, 2000, 2500, 3150, 4000, 5000, 6300, 8000, 10000,
])
# fmt: on


def pass_by_level(speed: Quantity, a: Quantity, b: Quantity, c: Quantity) -> Quantity:
    """Return the level of one vehicle at 15 m [dB(A)], at a speed v > 0 [km/h].

    It is ``LE = 10 lg[(0.6214 v)^(A/10)·10^(B/10) + 10^(C/10)]``, with A, B and C from table 5.
    """
    return add_levels(a * np.log10(MPH_PER_KMH * speed) + b, c)


def hourly_level(vehicle_level: Quantity, flow: Quantity, speed: Quantity) -> Quantity:
    """Return the hourly LAeq at 7.5 m from an infinite road, ``LE + 10 lg(N/v) − 10.21`` [dB(A)].

    The flow N is in veh/h, and the speed v > 0 in km/h. This is equation 16, ``LE + 10 lg(0.0476 N/v)`` at 15
    m, with 3.01 dB for half the distance.
    """
    return vehicle_level + to_level(flow / speed) - 10.21


def spectrum_shape(speed: Quantity, constants: Quantity) -> Quantity:
    """Return the level of each of `THIRD_OCTAVES` relative to the A-weighted total [dB], on a new last axis.

    It is ``Σk (Xk1 + 0.6214 v Xk2)(lg f)^k`` for v [km/h], rescaled so that the bands add up to 0 dB. The
    last axis of `constants` holds D1, D2, E1 … J2 of table 5.
    """
    terms = constants[..., 0::2] + MPH_PER_KMH * np.asarray(speed)[..., None] * constants[..., 1::2]
    shape = terms @ np.log10(THIRD_OCTAVES) ** np.arange(7)[:, None]
    return shape - sum_levels(shape)[..., None]
