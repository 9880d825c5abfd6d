"""Outdoor propagation by ISO 9613-2:1996 (GB/T 17247.2), with the rules of ISO/TR 17534-3.

In each octave band, ``L = Lw + DΩ − Adiv − Aatm − Agr − Abar``. The standard's own text was not at hand; the
formulas are checked against the test cases of ISO/TR 17534-3. The simple ground formula is HJ 2.4's
`ground_attenuation`.
"""

import numpy as np

from gisnoise.equations.quantity import Quantity

__all__ = [
    "barrier_attenuation",
    "diffraction",
    "divergence",
    "end_region_attenuation",
    "ground_directivity",
    "meteorological_factor",
    "middle_region_attenuation",
    "multiple_edge_factor",
    "smallest_reflector",
]

SINGLE_EDGE_LIMIT, MULTIPLE_EDGE_LIMIT = 20.0, 25.0  # [dB]
END_REGION = 30.0  # the source and receiver regions are this many times their heights long
MAX_SIDE_OFFSET = 8.0  # a side path may depart this many times as far from the line of sight as the top path


def divergence(distance: Quantity) -> Quantity:
    """Return ``Adiv = 20 lg d + 11`` [dB] at `distance` [m] from a point. CNOSSOS-EU has the same."""
    return 20.0 * np.log10(distance) + 11.0


def end_region_attenuation(band: int, ground_factor: float, height: float, length: float) -> float:
    """Return the ground attenuation As or Ar of the region at one end of a path [dB].

    Parameters
    ----------
    band
        From 0 for 63 Hz to 7 for 8000 Hz.
    ground_factor
        The region's mean G, from 0 (hard) to 1 (soft).
    height
        Of that end above the ground [m].
    length
        Of the path in plan, dp [m].
    """
    far, square = 1.0 - np.exp(-length / 50.0), height * height
    shape = 0.0 if band == 0 else 1.5
    if band == 1:
        shape += 3.0 * np.exp(-0.12 * (height - 5.0) ** 2) * far
        shape += 5.7 * np.exp(-0.09 * square) * (1.0 - np.exp(-2.8e-6 * length * length))
    elif band == 2:
        shape += 8.6 * np.exp(-0.09 * square) * far
    elif band == 3:
        shape += 14.0 * np.exp(-0.46 * square) * far
    elif band == 4:
        shape += 5.0 * np.exp(-0.9 * square) * far
    return -1.5 + ground_factor * shape


def middle_region_attenuation(band: int, ground_factor: float, heights: float, length: float) -> float:
    """Return ``Am = −3q(1 − Gm)`` [dB], or −3q at 63 Hz, where ``q = max(0, 1 − 30(hs + hr)/dp)``.

    `heights` is hs + hr [m]. The other parameters are as in `end_region_attenuation`.
    """
    share = max(0.0, 1.0 - END_REGION * heights / length)
    return -3.0 * share * (1.0 if band == 0 else 1.0 - ground_factor)


def ground_directivity(source_height: Quantity, receiver_height: Quantity, length: Quantity) -> Quantity:
    """Return DΩ [dB], which goes with the simple ground formula. The heights and dp are in metres."""
    direct, mirrored = (source_height - receiver_height) ** 2, (source_height + receiver_height) ** 2
    return 10.0 * np.log10(1.0 + (length**2 + direct) / (length**2 + mirrored))


def multiple_edge_factor(wavelength: Quantity, between: Quantity) -> Quantity:
    """Return ``C3 = (1 + (5λ/e)²)/(1/3 + (5λ/e)²)``, for e metres `between` the first and last edge.

    It is 1 for one edge. CNOSSOS-EU calls it C″.
    """
    square = 25.0 * wavelength * wavelength
    return (between * between + square) / (between * between / 3.0 + square)


def meteorological_factor(first: float, second: float, direct: float, path_difference: float) -> float:
    """Return ``Kmet = exp(−√(dss·dsr·d/(2z))/2000)``, or 1 for z ≤ 0. All lengths are in metres.

    RLS-19 has the same form with other lengths, and calls it Kw.
    """
    if path_difference <= 0.0:
        return 1.0
    return np.exp(-np.sqrt(first * second * direct / (2.0 * path_difference)) / 2000.0)


def diffraction(
    wavelength: Quantity, path_difference: Quantity, between: Quantity, weather: Quantity
) -> Quantity:
    """Return ``Dz = 10 lg(3 + (20/λ)·C3·z·Kmet)`` [dB], but no less than 0, and without an upper limit.

    Parameters
    ----------
    wavelength
        λ [m].
    path_difference
        z [m], negative where the line of sight clears the edge.
    between
        The length e from the first edge to the last [m].
    weather
        `meteorological_factor` for the top path, and 1 for a side path.
    """
    factor = multiple_edge_factor(wavelength, between) * weather
    return 10.0 * np.log10(np.maximum(3.0 + 20.0 / wavelength * factor * path_difference, 1.0))


def barrier_attenuation(diffraction: Quantity, limit: Quantity, ground: Quantity) -> Quantity:
    """Return ``Abar = max(0, min(Dz, limit) − max(Agr, 0))`` for the path over the top. All are in dB."""
    return np.maximum(np.minimum(diffraction, limit) - np.maximum(ground, 0.0), 0.0)


def smallest_reflector(wavelength: Quantity, to_source: Quantity, to_receiver: Quantity) -> Quantity:
    """Return the size ``√(2λ·dso·dor/(dso + dor))`` [m] that a reflector's ``l·cos β`` must exceed.

    This rule rests on recall.
    """
    return np.sqrt(2.0 * wavelength * to_source * to_receiver / (to_source + to_receiver))
