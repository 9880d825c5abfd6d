"""From a daily forecast in passenger car units (PCU) to hourly flows."""

import numpy as np

from gisnoise._equations.types import Quantity

DAY_HOURS = 16
NIGHT_HOURS = 8


def vehicles_by_number(pcu: Quantity, shares: Quantity, factors: Quantity) -> Quantity:
    """Vehicles of each type, from a mix by number: ``N_i = s_i · PCU / Σ(s·f)``.

    Parameters
    ----------
    pcu
        The forecast, shape (...) [PCU/d].
    shares
        Each type's share of the vehicles, shape (..., types). Only their ratios matter.
    factors
        [PCU per vehicle], shape (types,).

    Returns
    -------
    Shape (..., types) [veh/d]

    References
    ----------
    The definition of the PCU, as used in road assessments under HJ 2.4.
    """
    shares = np.asarray(shares)
    return shares * np.expand_dims(pcu / np.sum(shares * factors, axis=-1), -1)


def vehicles_by_pcu(pcu: Quantity, shares: Quantity, factors: Quantity) -> Quantity:
    """Vehicles of each type, from a mix by PCU: ``N_i = p_i · PCU / f_i``.

    Parameters
    ----------
    pcu
        The forecast, shape (...) [PCU/d].
    shares
        Each type's share of the PCU, shape (..., types), adding up to 1.
    factors
        [PCU per vehicle], shape (types,).

    Returns
    -------
    Shape (..., types) [veh/d]
    """
    return np.asarray(shares) * np.expand_dims(pcu, -1) / factors


def hourly_flows(daily: Quantity, day_share: Quantity) -> tuple[Quantity, Quantity]:
    """Mean flows by day (06:00 to 22:00) and by night: ``N·k/16`` and ``N·(1 − k)/8``.

    Parameters
    ----------
    daily
        N [veh/d].
    day_share
        The part of it that passes by day, k, from 0 to 1.

    Returns
    -------
    day, night [veh/h]

    References
    ----------
    GB 3096-2008, for the hours of day and night.
    """
    return daily * day_share / DAY_HOURS, daily * (1.0 - day_share) / NIGHT_HOURS
