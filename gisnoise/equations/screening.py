"""Screening under HJ 2.4, at 500 Hz: diffraction over barriers, and the rules for groups of buildings."""

import numpy as np

from gisnoise.equations.quantity import Quantity

__all__ = [
    "MULTIPLE_EDGE_FLOOR",
    "SINGLE_EDGE_FLOOR",
    "WAVELENGTH",
    "barrier_transmission",
    "endless_barrier_attenuation",
    "fresnel_number",
    "housing_attenuation",
    "path_difference",
    "rows_attenuation",
]

WAVELENGTH = 0.68  # [m]
SINGLE_EDGE_FLOOR = 10**-2.0  # one edge attenuates by at most 20 dB
MULTIPLE_EDGE_FLOOR = 10**-2.5  # two or more by at most 25 dB
_MAX_BUILDING_ATTENUATION = 10.0  # [dB]


def path_difference(
    edge_distance: Quantity, edge_rise: Quantity, distance: Quantity, rise: Quantity
) -> Quantity:
    """Return how much longer the way over one edge is than the direct way.

    Over several edges the way is their convex hull, and δ is the sum of this for each edge on it, taken from
    the edge before.

    Parameters
    ----------
    edge_distance, edge_rise
        The edge's distance in plan from one end of the path, and its height above that end [m].
    distance, rise
        The same for the path's other end [m].

    Returns
    -------
    δ [m], negative where the line of sight clears the edge.

    References
    ----------
    HJ 2.4-2021, annex A, barrier attenuation.
    """
    before = np.sqrt(edge_distance**2 + edge_rise**2)
    after = np.sqrt((distance - edge_distance) ** 2 + (rise - edge_rise) ** 2)
    excess = before + after - np.sqrt(distance**2 + rise**2)
    return np.copysign(excess, edge_rise * distance - rise * edge_distance)


def fresnel_number(path_difference: Quantity) -> Quantity:
    """Return ``N = 2δ/λ`` for a path difference δ [m]."""
    return (2.0 / WAVELENGTH) * path_difference


def barrier_transmission(path_difference: Quantity, floor: Quantity = SINGLE_EDGE_FLOOR) -> Quantity:
    """Return the share of the energy that passes a barrier on one path: ``1/(3 + 20·N)``.

    In decibels this is ``A_bar = 10 lg(3 + 20·N)``, and never below 0.

    Parameters
    ----------
    path_difference
        δ [m], negative where the line of sight clears the edge.
    floor
        The smallest result: `SINGLE_EDGE_FLOOR`, `MULTIPLE_EDGE_FLOOR`, or 0 for no limit.

    Returns
    -------
    10^(−A_bar/10)

    References
    ----------
    HJ 2.4-2021, annex A, barrier attenuation.
    """
    return np.maximum(1.0 / np.maximum(3.0 + 20.0 * fresnel_number(path_difference), 1.0), floor)


def endless_barrier_attenuation(path_difference: float) -> float:
    """Return the attenuation of an endless road by an endless barrier beside it.

    With ``t = 40·500·δ/(3·340)``::

        t ≤ 1: 10 lg[3π√(1−t²) / (4·atan√((1−t)/(1+t)))]
        t > 1: 10 lg[3π√(t²−1) / (2·ln(t+√(t²−1)))]

    Parameters
    ----------
    path_difference
        δ ≥ 0 in the cross-section [m]; a scalar.

    Returns
    -------
    A_bar [dB], without a cap.

    References
    ----------
    HJ 2.4-2021, annex A, barrier beside a line source; after HJ/T 90.
    """
    t = 40.0 * 500.0 * path_difference / (3.0 * 340.0)
    if abs(t - 1.0) < 1e-6:  # both branches tend to 3π/2
        return 10.0 * np.log10(1.5 * np.pi)
    root = np.sqrt(abs(1.0 - t * t))
    below = 4.0 * np.arctan(root / (1.0 + t)) if t < 1.0 else 2.0 * np.log(t + root)
    return 10.0 * np.log10(3.0 * np.pi * root / below)


def housing_attenuation(built_length: float, frontage: float, wall_loss: float) -> float:
    """Return the attenuation by a group of buildings: ``min(10, 0.1·B·d_b − 10 lg(1 − p))``.

    Parameters
    ----------
    built_length
        B·d_b, the built share of the ground times the path through it [m].
    frontage
        p, the share of the road's length that a row of façades covers; held at 0.9.
    wall_loss
        The loss of a wall of that row's mean height in its place, which limits the p term [dB].

    Returns
    -------
    A_hous [dB]

    References
    ----------
    HJ 2.4-2021, annex A, attenuation by building groups; after ISO 9613-2, annex A.3.
    """
    row_loss = -10.0 * np.log10(1.0 - min(frontage, 0.9))
    return min(_MAX_BUILDING_ATTENUATION, 0.1 * built_length + min(row_loss, wall_loss))


def rows_attenuation(frontage: float, rows: float) -> float:
    """Return the attenuation by rows of buildings.

    A first row gives 3 dB if it covers 40–60 % and 5 dB from 70 %. Each further row adds 1.5 dB, up to 10 dB.

    Parameters
    ----------
    frontage
        p, the share of the road's length that the densest row covers.
    rows
        The number of rows, which need not be whole.

    Returns
    -------
    Attenuation [dB]

    Notes
    -----
    Our rule fills the table's gaps: the first row runs linearly through (0, 0), (0.4, 3), (0.6, 3) and
    (0.7, 5), and the 1.5 dB are scaled by ``min(1, p/0.4)``.

    References
    ----------
    HJ 2.4-2009, annex A, rural houses; JTG B03-2006, annex C.
    """
    density = min(1.0, frontage / 0.4)
    first = 3.0 * density + 2.0 * min(1.0, max(0.0, (frontage - 0.6) / 0.1))
    return min(_MAX_BUILDING_ATTENUATION, first + 1.5 * density * max(0.0, rows - 1.0))
