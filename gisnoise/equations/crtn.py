"""The equations of Calculation of Road Traffic Noise (CRTN; United Kingdom, 1988).

Levels are hourly L10 [dB(A)] unless they are named LAeq. Flows q are in veh/h, speeds v in km/h and the share
p of heavy vehicles in per cent. Corrections are added to the level. "Unchecked" marks what was compared with
no public copy of the standard.
"""

import numpy as np
from numpy.polynomial.polynomial import polyval

from gisnoise.equations.decibels import to_level
from gisnoise.equations.quantity import Quantity

__all__ = [
    "barrier_correction",
    "basic_level",
    "distance_correction",
    "from_laeq",
    "ground_correction",
    "low_flow_correction",
    "opposite_facade_correction",
    "speed_correction",
    "speed_loss",
    "surface_correction",
    "to_laeq",
    "to_quiet_night_laeq",
]

SOURCE_INSET = 3.5  # [m] from the near edge
MIN_EDGE_DISTANCE = 4.0  # [m]
MAX_SINGLE_ROAD_MEDIAN = 5.0  # [m]; carriageways further apart are computed one by one
LOW_FLOW = 200.0  # [veh/h]
FACADE_CORRECTION = 2.5  # [dB], 1 m before a façade; unchecked
GRADIENT_CORRECTION = 0.3  # [dB] for each per cent
# From the reference at 13.5 m to 7.5 m [dB].
TO_REFERENCE = 2.55

_SHADOW = (-15.4, -8.26, -2.787, -0.831, -0.198, 0.1539, 0.12248, 0.02175)
_ILLUMINATED = (0.0, 0.109, -0.815, 0.479, 0.3284, 0.04385)


def basic_level(flow: Quantity, speed: Quantity, heavy_percent: Quantity) -> Quantity:
    """Return ``42.2 + 10 lg q + Cvp`` [dB(A)], the L10 at 13.5 m from the source line of a two-way flow."""
    return 42.2 + to_level(flow) + speed_correction(speed, heavy_percent)


def speed_correction(speed: Quantity, heavy_percent: Quantity) -> Quantity:
    """Return ``Cvp = 33 lg(v + 40 + 500/v) + 10 lg(1 + 5p/v) − 68.8`` [dB], for speed and heavy vehicles."""
    return 33 * np.log10(speed + 40 + 500 / speed) + 10 * np.log10(1 + 5 * heavy_percent / speed) - 68.8


def speed_loss(gradient: Quantity, heavy_percent: Quantity) -> Quantity:
    """Return ``[0.73 + (2.3 − 1.15 p/100) p/100]·G`` [km/h], by which a climb of G [%] lowers the speed.

    It applies only to speeds that were not measured.
    """
    return (0.73 + (2.3 - 1.15 * heavy_percent / 100) * heavy_percent / 100) * gradient


def surface_correction(surface: Quantity, speed: Quantity, texture_depth: float) -> Quantity:
    """Return the correction for the road surface [dB].

    It is −3.5 for ``pervious``, and −1 for other surfaces below 75 km/h. From that speed, with the texture
    depth TD [mm], ``concrete`` has ``10 lg(90 TD + 30) − 20`` and ``bituminous`` has ``10 lg(20 TD + 60) −
    20`` (unchecked).
    """
    textured = (
        to_level(np.where(surface == "concrete", 90 * texture_depth + 30, 20 * texture_depth + 60)) - 20
    )
    return np.where(surface == "pervious", -3.5, np.where(np.round(speed, 6) < 75, -1.0, textured))


def distance_correction(slant_distance: Quantity) -> Quantity:
    """Return the correction ``−10 lg(d'/13.5)`` [dB] at the slant distance d' [m] from the source line."""
    return -10 * np.log10(slant_distance / 13.5)


def ground_correction(edge_distance: Quantity, mean_height: Quantity, soft_share: float) -> Quantity:
    """Return the ground correction, ``5.2 I lg((6H − 1.5)/(d + 3.5))`` [dB], which is never positive.

    d ≥ 4 is the distance from the road's edge [m], and H the mean height of the path [m], taken as at least
    0.75. I rises in steps from 0 to 1 with `soft_share` (0 to 1).
    """
    absorbing = np.searchsorted([0.1, 0.4, 0.6, 0.9], soft_share, side="right") / 4
    ratio = (6 * np.maximum(mean_height, 0.75) - 1.5) / (edge_distance + SOURCE_INSET)
    return 5.2 * absorbing * np.log10(np.minimum(ratio, 1.0))


def barrier_correction(path_difference: Quantity) -> Quantity:
    """Return the barrier correction [dB], by the standard's two polynomials in ``lg δ``.

    The path difference δ [m] is measured in the cross-section, and is negative in the illuminated zone.
    """
    x = np.log10(np.maximum(np.abs(path_difference), 1e-9))
    shadow = np.select([x < -3, x > 1.2], [-5.0, -30.0], polyval(x, _SHADOW))
    illuminated = np.select([x < -4, x > 0], [-5.0, 0.0], polyval(x, _ILLUMINATED))
    return np.where(path_difference >= 0, shadow, illuminated)


def opposite_facade_correction(share: Quantity) -> Quantity:
    """Return ``1.5 θ'/θ`` [dB], where façades across the road fill that `share` of the angle of view."""
    return 1.5 * share


def low_flow_correction(flow: Quantity, slant_distance: Quantity) -> Quantity:
    """Return the correction ``−16.6 lg(30/d')·lg²(q/200)`` [dB] for q under 200 veh/h and d' under 30 m.

    The standard stops at 50 veh/h. Our rule keeps that value for lower flows.
    """
    return (
        -16.6
        * np.log10(np.maximum(30 / slant_distance, 1.0))
        * np.log10(np.clip(flow, 50, LOW_FLOW) / LOW_FLOW) ** 2
    )


def to_laeq(l10: Quantity) -> Quantity:
    """Return ``LAeq = 0.94 L10 + 0.77`` [dB(A)]. It is not linear in energy, so convert sums, not parts.

    References
    ----------
    Abbott and Nelson 2002, TRL PR/SE/451/02.
    """
    return 0.94 * l10 + 0.77


def from_laeq(laeq: Quantity) -> Quantity:
    """Return ``L10 = (LAeq − 0.77)/0.94`` [dB(A)], the inverse of `to_laeq`."""
    return (laeq - 0.77) / 0.94


def to_quiet_night_laeq(l10: Quantity) -> Quantity:
    """Return ``LAeq = 0.57 L10 + 24.46`` [dB(A)] for a quiet night (unchecked).

    It is meant for roads other than motorways, with under 200 veh/h, from 24:00 to 06:00.
    """
    return 0.57 * l10 + 24.46
