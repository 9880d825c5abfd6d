"""Additions for street canyons and junctions."""

import numpy as np

from gisnoise._equations.types import Quantity

JUNCTION_REACH = 100.0  # [m]


def street_reflection(height: Quantity, spacing: Quantity, absorptive: bool) -> Quantity:
    """Gain between two rows of façades: ``min(4H/w, 3.2)``, or ``min(2H/w, 1.6)`` if they absorb.

    Parameters
    ----------
    height
        H, the mean height of the lower side [m].
    spacing
        w, from façade to façade [m].

    Returns
    -------
    Addition [dB]

    References
    ----------
    HJ 2.4-2021, annex B, reflections from buildings on both sides.
    """
    return np.minimum(4.0 * height / spacing, 3.2) * (0.5 if absorptive else 1.0)


def junction_addition(distance: Quantity) -> Quantity:
    """+3, +2 and +1 dB within 40, 70 and 100 m.

    Parameters
    ----------
    distance
        From the receiver to the nearest at-grade crossing [m].

    Returns
    -------
    Addition [dB]

    References
    ----------
    HJ 2.4-2009, annex A, junctions of urban roads.
    """
    return np.select([distance <= 40.0, distance <= 70.0, distance <= JUNCTION_REACH], [3.0, 2.0, 1.0], 0.0)
