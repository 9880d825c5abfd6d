"""Diffraction over barriers, at 500 Hz."""

import numpy as np

from gisnoise._equations.types import Quantity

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
