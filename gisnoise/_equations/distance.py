"""How the level of a straight road falls with distance."""

import numpy as np

from gisnoise._equations.types import Quantity

REFERENCE_DISTANCE = 7.5
# Below this flow [veh/h], 15 lg(7.5/r) replaces 10 lg(7.5/r).
LOW_FLOW = 300.0
LOW_FLOW_SLOPE = 5.0

_K1 = 0.9
_HEADWAYS = (20, 25, 30, 40, 50, 60, 70, 80, 100, 140, 160, 250, 300)
_K2 = (0.17, 0.5, 0.617, 0.716, 0.78, 0.806, 0.833, 0.84, 0.855, 0.88, 0.885, 0.89, 0.908)


def distance_term(
    distance: Quantity, near_slope: Quantity, knee: Quantity, far_offset: Quantity, far_slope: Quantity
) -> Quantity:
    """``10 lg(7.5/r)`` plus an excess, in the one form that holds every standard's law.

    The excess is ``−near_slope · lg(r/7.5)`` up to the knee, ``far_offset − far_slope · lg(r/7.5)`` beyond.

    Parameters
    ----------
    distance
        From the source line, r ≥ 7.5 [m].
    near_slope, far_slope
        [dB per decade]
    knee
        [m]
    far_offset
        [dB]

    Returns
    -------
    ΔL_dist [dB]

    References
    ----------
    HJ 2.4-2021, annex B, the basic road model.
    """
    decades = np.log10(distance / REFERENCE_DISTANCE)
    return -10 * decades + np.where(distance <= knee, -near_slope * decades, far_offset - far_slope * decades)


def jtj_distance_law(flow: Quantity, speed: Quantity) -> tuple[Quantity, Quantity, Quantity, Quantity]:
    """The arguments of `distance_term` for vehicles a headway ``d = 1000·v/N`` apart.

    Up to d/2 the law is ``−20·K1·K2·lg(r/7.5)``, and beyond ``−20·K1·[K2·lg(0.5d/7) + 0.5·lg(r/(0.5d))]``.

    Parameters
    ----------
    flow
        The class's two-way flow, N > 0 [veh/h].
    speed
        v [km/h].

    Returns
    -------
    near_slope, knee, far_offset, far_slope

    Notes
    -----
    K1 is 0.9. K2, from a weaker source, is interpolated in d and held beyond 20 and 300 m. The 7 is the
    standard's own, and makes a step of up to 0.5 dB at the knee.

    References
    ----------
    JTJ 005-96.
    """
    knee = 500 * speed / flow
    k2 = np.interp(2 * knee, _HEADWAYS, _K2)
    far_offset = -20 * _K1 * (k2 * np.log10(knee / 7) - 0.5 * np.log10(knee / REFERENCE_DISTANCE))
    return 20 * _K1 * k2 - 10, knee, far_offset, np.full_like(knee, 10 * _K1 - 10)


def angle_term(angle: Quantity) -> Quantity:
    """``10 lg(θ/180°)`` [dB] for a section that subtends 0 < θ ≤ 180 [degrees].

    References
    ----------
    HJ 2.4-2021, annex B, the basic road model.
    """
    return 10 * np.log10(angle / 180)


def equivalent_distance(near: Quantity, far: Quantity) -> Quantity:
    """``√(r_near·r_far)`` [m], from the distances to the middles of the two outer lanes [m]."""
    return np.sqrt(near * far)
