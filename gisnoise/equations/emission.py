"""Emission by the Chinese standards. The last axis of a speed runs over small, medium and large vehicles."""

import numpy as np

from gisnoise.equations.decibels import to_level
from gisnoise.equations.quantity import Quantity

HJ_CONSTANT = -16.0
JTJ_CONSTANT = -13.0


def jtg_vehicle_level(speed: Quantity) -> Quantity:
    """Small ``12.6 + 34.73 lg v``, medium ``8.8 + 40.48 lg v``, large ``22.0 + 36.32 lg v``.

    Parameters
    ----------
    speed
        v > 0 [km/h]. Stated for 48 to 140; extrapolated outside.

    Returns
    -------
    L0, one vehicle's level at 7.5 m [dB(A)]

    References
    ----------
    JTG B03-2006, annex C.
    """
    return np.array([12.6, 8.8, 22.0]) + np.array([34.73, 40.48, 36.32]) * np.log10(speed)


def jtj_vehicle_level(speed: Quantity) -> Quantity:
    """Small ``59.3 + 0.23 v``, medium ``62.6 + 0.32 v``, large ``77.2 + 0.18 v``.

    Parameters
    ----------
    speed
        v [km/h]. Stated for 20 to 100; extrapolated outside.

    Returns
    -------
    L0, one vehicle's level at 7.5 m [dB(A)]

    References
    ----------
    JTJ 005-96.
    """
    return np.array([59.3, 62.6, 77.2]) + np.array([0.23, 0.32, 0.18]) * speed


def hourly_level(vehicle_level: Quantity, flow: Quantity, speed: Quantity, constant: float) -> Quantity:
    """``L0 + 10 lg(N/v) + constant``: the hourly LAeq at 7.5 m from an endless road.

    Parameters
    ----------
    vehicle_level
        L0 [dB(A)].
    flow
        N [veh/h]; none gives −inf.
    speed
        v > 0 [km/h].
    constant
        `HJ_CONSTANT` or `JTJ_CONSTANT` [dB].

    Returns
    -------
    [dB(A)]

    References
    ----------
    HJ 2.4-2021, annex B, the basic road model.
    """
    return vehicle_level + to_level(flow / speed) + constant


def hj_gradient_correction(gradient: Quantity) -> Quantity:
    """Small ``50 β``, medium ``73 β``, large ``98 β`` [dB], for a gradient of 100 β [%], up or down.

    References
    ----------
    HJ 2.4-2021, annex B, corrections for the road.
    """
    return np.array([50.0, 73.0, 98.0]) * np.abs(gradient) / 100


def jtg_gradient_correction(gradient: Quantity) -> Quantity:
    """For medium and large vehicles only: 0 dB to a gradient of 3 %, 1 to 5 %, 3 to 7 %, 5 above.

    References
    ----------
    JTG B03-2006, annex C; from recall.
    """
    steps = np.array([0.0, 1.0, 3.0, 5.0])[np.searchsorted([3, 5, 7], np.abs(gradient))]
    return np.array([0.0, 1.0, 1.0]) * steps


def concrete_correction(speed: Quantity) -> Quantity:
    """1.0, 1.5 and 2.0 dB at 30, 40 and 50 km/h. Our rule: interpolated between, and held beyond.

    References
    ----------
    HJ 2.4-2021, annex B, corrections for the road.
    """
    return np.interp(speed, [30, 40, 50], [1.0, 1.5, 2.0])
