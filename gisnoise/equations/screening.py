"""Diffraction over barriers, at 500 Hz.

Attenuation by groups of buildings, by the standards' area rules. All take scalars.
"""

import numpy as np

from gisnoise.equations.quantity import Quantity

WAVELENGTH = 0.68  # [m]
SINGLE_EDGE_CAP = 10**2.0  # 20 dB
MULTIPLE_EDGE_CAP = 10**2.5  # 25 dB


def barrier_divisor(path_difference: Quantity, cap: Quantity) -> Quantity:
    """What a screen divides one ray's energy by: ``3 + 20·N`` with ``N = 2δ/λ``, from 1 up to `cap`.

    Parameters
    ----------
    path_difference
        δ [m]; negative where the sight line clears the edge.
    cap
        `SINGLE_EDGE_CAP` or `MULTIPLE_EDGE_CAP`.

    Returns
    -------
    10^(A_bar/10)

    References
    ----------
    HJ 2.4-2021, annex A, barrier attenuation.
    """
    return np.minimum(np.maximum(3.0 + (40.0 / WAVELENGTH) * path_difference, 1.0), cap)


def endless_wall_attenuation(path_difference: float) -> float:
    """Attenuation of an endless road by an endless wall beside it.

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


MOST = 10.0  # [dB]


def housing_attenuation(built_length: float, frontage: float, wall_loss: float) -> float:
    """``min(10, 0.1·B·d_b − 10 lg(1 − p))``.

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
    return min(MOST, 0.1 * built_length + min(row_loss, wall_loss))


def rows_attenuation(frontage: float, rows: float) -> float:
    """3 dB for a first row that covers 40–60 %, 5 dB from 70 %, 1.5 dB for each further row; at most 10.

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
    return min(MOST, first + 1.5 * density * max(0.0, rows - 1.0))
