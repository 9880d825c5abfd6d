"""The emission of road traffic by the Chinese standards.

In arguments and results, the last axis runs over small, medium and large vehicles. So one speed gives three
levels.
"""

import numpy as np

from gisnoise.equations.decibels import to_level
from gisnoise.equations.quantity import Quantity

__all__ = [
    "HJ_CONSTANT",
    "JTJ_CONSTANT",
    "concrete_correction",
    "hj_gradient_correction",
    "hourly_level",
    "jtg_gradient_correction",
    "jtg_vehicle_level",
    "jtj_vehicle_level",
]

HJ_CONSTANT = -16.0  # [dB], in HJ 2.4 and JTG B03-2006
JTJ_CONSTANT = -13.0  # [dB], in JTJ 005-96


def jtg_vehicle_level(speed: Quantity) -> Quantity:
    """Return the level of one vehicle at 7.5 m by JTG B03-2006.

    It is ``12.6 + 34.73 lg v`` for small, ``8.8 + 40.48 lg v`` for medium and ``22.0 + 36.32 lg v`` for large
    vehicles.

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
    """Return the level of one vehicle at 7.5 m by JTJ 005-96.

    It is ``59.3 + 0.23 v`` for small, ``62.6 + 0.32 v`` for medium and ``77.2 + 0.18 v`` for large vehicles.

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


def hourly_level(
    vehicle_level: Quantity, flow: Quantity, speed: Quantity, constant: float = HJ_CONSTANT
) -> Quantity:
    """Return the hourly LAeq at 7.5 m from an infinite road, ``L0 + 10 lg(N/v) + constant``.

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
    LAeq [dB(A)]

    References
    ----------
    HJ 2.4-2021, annex B, the basic road model.
    """
    return vehicle_level + to_level(flow / speed) + constant


def hj_gradient_correction(gradient: Quantity) -> Quantity:
    """Return the gradient correction of HJ 2.4 [dB], for a `gradient` of 100 β [%], up or down.

    It is ``50 β`` for small, ``73 β`` for medium and ``98 β`` for large vehicles.

    References
    ----------
    HJ 2.4-2021, annex B, corrections for the road.
    """
    return np.array([50.0, 73.0, 98.0]) * np.abs(gradient) / 100


def jtg_gradient_correction(gradient: Quantity) -> Quantity:
    """Return the gradient correction of JTG B03-2006 [dB], for a `gradient` [%], up or down.

    For medium and large vehicles it is 0 dB up to 3 %, 1 dB up to 5 %, 3 dB up to 7 % and 5 dB above. Small
    vehicles have none.

    References
    ----------
    JTG B03-2006, annex C; from recall.
    """
    steps = np.array([0.0, 1.0, 3.0, 5.0])[np.searchsorted([3, 5, 7], np.abs(gradient))]
    return np.array([0.0, 1.0, 1.0]) * steps


def concrete_correction(speed: Quantity) -> Quantity:
    """Return the correction for a concrete surface [dB] at a `speed` [km/h].

    It is 1.0, 1.5 and 2.0 dB at 30, 40 and 50 km/h. Our rule interpolates between these speeds, and keeps the
    end values beyond them.

    References
    ----------
    HJ 2.4-2021, annex B, corrections for the road.
    """
    return np.interp(speed, [30, 40, 50], [1.0, 1.5, 2.0])
