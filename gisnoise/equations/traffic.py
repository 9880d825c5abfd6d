"""Hourly flows from a daily forecast in passenger car units (PCU), and mean speeds from flows.

In the speed formulas, the last axis runs over small, medium and large vehicles.
"""

import numpy as np

from gisnoise.equations.quantity import Quantity

__all__ = ["hj1358_speed", "hourly_flows", "jtg_speed", "jtj_speed", "vehicles_by_number", "vehicles_by_pcu"]

DAY_HOURS = 16
NIGHT_HOURS = 8

# The coefficients of `jtg_speed`.
_K1 = np.array([-0.061748, -0.057537, -0.051900])
_K2 = np.array([149.65, 149.38, 149.39])
_K3 = np.array([-0.000023696, -0.000016390, -0.000014202])
_K4 = np.array([-0.02099, -0.01245, -0.01254])
_OTHERS_WEIGHT = np.array([1.2102, 0.8044, 0.70957])


def vehicles_by_number(pcu: Quantity, shares: Quantity, factors: Quantity) -> Quantity:
    """Return the vehicles of each type from a mix by number, ``N_i = s_i · PCU / Σ(s·f)``.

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
    """Return the vehicles of each type from a mix by PCU, ``N_i = p_i · PCU / f_i``.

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
    """Return the mean flows by day (06:00 to 22:00) and by night, ``N·k/16`` and ``N·(1 − k)/8``.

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


def jtg_speed(lane_flow: Quantity, design_speed: Quantity) -> Quantity:
    """Return the mean speed of each vehicle class by JTG B03-2006.

    ``v = (k1·u + k2 + 1/(k3·u + k4)) · min(design speed, 120)/120``, with ``u = vol·(η + m·(1 − η))``.

    Parameters
    ----------
    lane_flow
        Each class's flow on one lane, vol·η [veh/h].
    design_speed
        [km/h]

    Returns
    -------
    Each class's speed [km/h]

    Notes
    -----
    The formula falls through zero near 2,000 vehicles per lane. It is not clamped: callers must check.

    References
    ----------
    JTG B03-2006, annex C.
    """
    lane_flow = np.asarray(lane_flow, dtype=float)
    others = lane_flow.sum(axis=-1, keepdims=True) - lane_flow
    equivalent = lane_flow + _OTHERS_WEIGHT * others
    return (_K1 * equivalent + _K2 + 1 / (_K3 * equivalent + _K4)) * np.minimum(design_speed, 120) / 120


def hj1358_speed(load: Quantity, lane_flow: Quantity, design_speed: Quantity) -> Quantity:
    """Return the mean speed of each vehicle class by HJ 1358-2024, as recalled.

    Up to a load of 0.2, ``v = 0.95·v0`` for small vehicles and ``0.90·v0`` for the others. Up to 0.7 it is
    `jtg_speed`, and above that half the design speed. For small vehicles v0 is the design speed; for the
    others it is 50, 65, 75 and 80 km/h at design speeds of 60, 80, 100 and 120 km/h.

    Parameters
    ----------
    load
        V/C, the flow over the road's capacity, both in [pcu/h].
    lane_flow
        Each class's flow on one lane [veh/h].
    design_speed
        [km/h]

    Returns
    -------
    Each class's speed [km/h], or NaN where the load is NaN

    Notes
    -----
    Our own rules: v0 is interpolated, proportional to the design speed below 60 km/h, and held above
    120 km/h. The night, for which 0.9 to 1.0 of these speeds is allowed, takes 1.0.

    References
    ----------
    HJ 1358-2024, recalled and not checked against its text.
    """
    load, design = np.round(load, 9), np.asarray(design_speed, dtype=float)
    others = np.interp(design, [0, 60, 80, 100, 120], [0, 50, 65, 75, 80])
    free = np.where([True, False, False], 0.95 * design, 0.90 * others)
    loaded = np.where(load <= 0.7, jtg_speed(lane_flow, design), design / 2)
    return np.where(np.isnan(load), np.nan, np.where(load <= 0.2, free, loaded))


def jtj_speed(daytime_flow: Quantity, design_speed: Quantity, night: Quantity = False) -> Quantity:
    """Return the mean speed of each vehicle class by JTJ 005-96.

    It is ``237·X^−0.1602`` for small and ``212·X^−0.1747`` for medium vehicles, and 0.8 of the latter for
    large ones. All are multiplied by design speed/120.

    Parameters
    ----------
    daytime_flow
        Each class's two-way flow by day, X [veh/h]; clamped to 70 to 3,000 (small), 25 to 2,000 (medium).
    design_speed
        [km/h]
    night
        Whether the night's speed is wanted, which is 0.8 of the day's.

    Returns
    -------
    Each class's speed [km/h]

    References
    ----------
    JTJ 005-96.
    """
    daytime_flow = np.asarray(daytime_flow, dtype=float)
    small = 237 * np.clip(daytime_flow[..., 0], 70, 3000) ** -0.1602
    medium = 212 * np.clip(daytime_flow[..., 1], 25, 2000) ** -0.1747
    return np.stack([small, medium, 0.8 * medium], axis=-1) * design_speed / 120 * np.where(night, 0.8, 1.0)
