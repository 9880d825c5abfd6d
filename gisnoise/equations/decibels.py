"""Decibel arithmetic, and the levels of a whole day.

The energy of a level L [dB] is ``10^(L/10)``, which has no unit. Silence is a level of −inf.
"""

import numpy as np

from gisnoise.equations.quantity import Quantity

__all__ = ["add_levels", "day_evening_night_level", "day_night_level", "sum_levels", "to_energy", "to_level"]

DEN_HOURS = (12.0, 4.0, 8.0)
DN_HOURS = (16.0, 8.0)


def to_energy(level: Quantity) -> Quantity:
    """Return the energy ``10^(L/10)`` of a level [dB]. A level of −inf gives 0."""
    return np.power(10.0, 0.1 * level)


def to_level(energy: Quantity) -> Quantity:
    """Return the level ``10 lg E`` [dB] of an energy. An energy of 0 gives −inf, without a warning."""
    with np.errstate(divide="ignore"):
        return 10.0 * np.log10(energy)


def add_levels(first: Quantity, second: Quantity) -> Quantity:
    """Return the energy sum of two levels, ``10 lg(10^(L1/10) + 10^(L2/10))`` [dB]."""
    return to_level(to_energy(first) + to_energy(second))


def sum_levels(levels: Quantity, axis: int = -1) -> Quantity:
    """Return the energy sum of levels along an axis, ``10 lg Σ 10^(L/10)`` [dB]."""
    return to_level(np.sum(to_energy(np.asarray(levels, dtype=float)), axis=axis))


def day_evening_night_level(
    day: Quantity, evening: Quantity, night: Quantity, hours: tuple[float, float, float] = DEN_HOURS
) -> Quantity:
    """Return the day-evening-night level.

    ``Lden = 10 lg[(td·10^(Ld/10) + te·10^((Le+5)/10) + tn·10^((Ln+10)/10)) / 24]``

    Parameters
    ----------
    day, evening, night
        LAeq of each period [dB(A)]. A silent period is −inf; NaN gives NaN.
    hours
        The periods' lengths [h], which must add up to 24.

    Returns
    -------
    Lden [dB(A)]

    References
    ----------
    Directive 2002/49/EC, annex I.
    """
    return _daily_mean((day, evening + 5.0, night + 10.0), hours)


def day_night_level(day: Quantity, night: Quantity, hours: tuple[float, float] = DN_HOURS) -> Quantity:
    """Return the day-night level, ``Ldn = 10 lg[(td·10^(Ld/10) + tn·10^((Ln+10)/10)) / 24]``.

    Parameters
    ----------
    day, night
        LAeq of each period [dB(A)]. A silent period is −inf; NaN gives NaN.
    hours
        The periods' lengths [h], which must add up to 24. China's are 16 and 8, the United States' 15 and 9.

    Returns
    -------
    Ldn [dB(A)]
    """
    return _daily_mean((day, night + 10.0), hours)


def _daily_mean(levels: tuple[Quantity, ...], hours: tuple[float, ...]) -> Quantity:
    if min(hours) < 0 or abs(sum(hours) - 24) > 1e-6:
        raise ValueError(f"the periods' hours must add up to 24, and {hours} do not")
    return to_level(sum(span * to_energy(level) for level, span in zip(levels, hours, strict=True)) / 24)
