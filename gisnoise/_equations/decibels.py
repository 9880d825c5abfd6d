"""Levels and energies."""

import numpy as np

from gisnoise._equations.types import Quantity


def to_energy(level: Quantity) -> Quantity:
    """``10^(L/10)`` of a level [dB]; −inf gives 0."""
    return np.power(10.0, 0.1 * level)


def to_level(energy: Quantity) -> Quantity:
    """``10 lg E`` [dB]; no energy gives −inf, without a warning."""
    with np.errstate(divide="ignore"):
        return 10.0 * np.log10(energy)


def add_levels(first: Quantity, second: Quantity) -> Quantity:
    """The energy sum of two levels [dB]."""
    return to_level(to_energy(first) + to_energy(second))


def sum_levels(levels: Quantity, axis: int = -1) -> Quantity:
    """The energy sum of levels along an axis [dB]."""
    return to_level(np.sum(to_energy(np.asarray(levels, dtype=float)), axis=axis))
