"""Attenuation by groups of buildings, by the standards' area rules. All take scalars."""

import numpy as np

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
