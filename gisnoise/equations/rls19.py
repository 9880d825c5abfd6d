"""Propagation by RLS-19 (Germany), as one A-weighted number.

``L = Lw − Ddiv − Datm − max(Dgr, Dz)``. The guideline's own text was not at hand; the formulas are checked
against the cases of TEST-20. Its Dgr is HJ 2.4's `ground_attenuation`, on any ground.
"""

import numpy as np

from gisnoise.equations.iso9613 import meteorological_factor
from gisnoise.equations.quantity import Quantity

__all__ = ["air_attenuation", "divergence", "lowest_reflector", "screening"]


def divergence(distance: Quantity) -> Quantity:
    """Return ``Ddiv = 10 lg(2π·d²)`` [dB] at `distance` [m]."""
    return 10.0 * np.log10(2.0 * np.pi * distance**2)


def air_attenuation(distance: Quantity) -> Quantity:
    """Return ``Datm = d/200`` [dB] over `distance` [m]."""
    return distance / 200.0


def screening(path_difference: float, first: float, between: float, last: float, direct: float) -> float:
    """Return ``Dz = 10 lg(3 + 80·z·Kw)`` [dB] for a path whose line of sight is cut. It has no limit.

    Parameters
    ----------
    path_difference
        z > 0 [m].
    first, between, last
        The way's lengths to the first edge, on to the last edge, and on to its end [m].
    direct
        d [m].
    """
    weather = meteorological_factor(min(first, last), max(first, last) + between, direct, path_difference)
    return 10.0 * np.log10(3.0 + 80.0 * path_difference * weather)


def lowest_reflector(to_source: Quantity, to_receiver: Quantity) -> Quantity:
    """Return the height ``max(1, 0.3·√a)`` [m] that a reflector needs; a is the shorter way [m]."""
    return np.maximum(1.0, 0.3 * np.sqrt(np.minimum(to_source, to_receiver)))
