"""The road model of HJ 2.4: the distance and angle terms, source lines, street canyons and junctions.

A straight section of road gives, for each class of vehicle::

    L = L0 + 10 lg(N/v) − 16 + distance_term + angle_term + corrections − attenuation
"""

import numpy as np
from numpy.typing import NDArray

from gisnoise.equations.quantity import Quantity

__all__ = [
    "LOW_FLOW",
    "LOW_FLOW_SLOPE",
    "REFERENCE_DISTANCE",
    "angle_term",
    "distance_term",
    "equivalent_distance",
    "jtj_distance_law",
    "junction_addition",
    "street_reflection",
]

REFERENCE_DISTANCE = 7.5  # [m]
LANE_WIDTH = 3.75  # [m]
JUNCTION_REACH = 100.0  # [m]
# Below this flow [veh/h], 15 lg(7.5/r) replaces 10 lg(7.5/r).
LOW_FLOW = 300.0
LOW_FLOW_SLOPE = 5.0  # [dB per decade]

_K1 = 0.9
_HEADWAYS = (20, 25, 30, 40, 50, 60, 70, 80, 100, 140, 160, 250, 300)
_K2 = (0.17, 0.5, 0.617, 0.716, 0.78, 0.806, 0.833, 0.84, 0.855, 0.88, 0.885, 0.89, 0.908)


def distance_term(
    distance: Quantity,
    near_slope: Quantity = 0.0,
    knee: Quantity = np.inf,
    far_offset: Quantity = 0.0,
    far_slope: Quantity = 0.0,
) -> Quantity:
    """Return ``10 lg(7.5/r)`` plus an excess, in the one form that holds every standard's law.

    The excess is ``−near_slope · lg(r/7.5)`` up to the knee, ``far_offset − far_slope · lg(r/7.5)`` beyond.

    Parameters
    ----------
    distance
        From the source line, r ≥ 7.5 [m].
    near_slope, far_slope
        [dB per decade]. A near slope of `LOW_FLOW_SLOPE` gives HJ 2.4-2021's ``15 lg(7.5/r)``.
    knee
        The distance at which the law changes [m]. Only JTJ 005-96 has one.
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
    near, far = -near_slope * decades, far_offset - far_slope * decades
    return -10 * decades + near * (distance <= knee) + far * (distance > knee)


def jtj_distance_law(flow: Quantity, speed: Quantity) -> tuple[Quantity, Quantity, Quantity, Quantity]:
    """Return the arguments of `distance_term` for vehicles a headway ``d = 1000·v/N`` apart.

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
    """Return the angle term of a finite section of road: ``10 lg(θ/180°)``.

    Parameters
    ----------
    angle
        The angle that the section subtends at the receiver, θ = ψ1 + ψ2 > 0 [degrees].

    Returns
    -------
    The term [dB]; 0 for an endless road.

    References
    ----------
    HJ 2.4-2021, annex B, the basic road model.
    """
    return 10 * np.log10(angle / 180)


def equivalent_distance(near: Quantity, far: Quantity) -> Quantity:
    """Return ``√(r_near·r_far)`` [m], from the distances to the middles of the two outer lanes [m]."""
    return np.sqrt(near * far)


def source_offsets(layout: str, lanes: float, width: float, median: float) -> NDArray[np.float64]:
    """Return the source lines' distances from the centreline [m], ascending.

    They share the flow equally. This is our rule; the standards leave it open.

    Parameters
    ----------
    layout
        ``centreline``; ``carriageways``, the middle of each half if there are over two lanes; or ``lanes``.
    width
        From outer edge to outer edge [m], the `median` [m] included.
    """
    count = source_line_count(layout, lanes)
    return source_offset(np.arange(count), count, width, median)


def source_line_count(layout: str, lanes: Quantity) -> Quantity:
    """Return how many source lines lie side by side."""
    lanes = np.maximum(np.round(lanes), 1).astype(np.intp)
    return {"centreline": np.ones_like(lanes), "carriageways": np.where(lanes > 2, 2, 1), "lanes": lanes}[
        layout
    ]


def source_offset(place: Quantity, count: Quantity, width: Quantity, median: Quantity) -> Quantity:
    """Return the offset [m] of the middle of strip `place` among `count` equal strips of the paved width."""
    across = (place + 0.5) / count - 0.5
    return across * (width - median) + np.sign(across) * 0.5 * median


def street_reflection(height: Quantity, spacing: Quantity, absorptive: bool) -> Quantity:
    """Return the gain between two rows of façades: ``min(4H/w, 3.2)``, or half of it if they absorb.

    Parameters
    ----------
    height
        H, the mean height of the lower side [m].
    spacing
        w, from façade to façade [m].

    Returns
    -------
    Addition [dB]

    References
    ----------
    HJ 2.4-2021, annex B, reflections from buildings on both sides.
    """
    return np.minimum(4.0 * height / spacing, 3.2) * (0.5 if absorptive else 1.0)


def junction_addition(distance: Quantity) -> Quantity:
    """Return the addition near a junction: 3, 2 and 1 dB within 40, 70 and 100 m.

    Parameters
    ----------
    distance
        From the receiver to the nearest at-grade crossing [m].

    Returns
    -------
    Addition [dB]

    References
    ----------
    HJ 2.4-2009, annex A, junctions of urban roads.
    """
    return np.select([distance <= 40.0, distance <= 70.0, distance <= JUNCTION_REACH], [3.0, 2.0, 1.0], 0.0)
