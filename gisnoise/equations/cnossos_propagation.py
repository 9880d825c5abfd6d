"""Propagation by CNOSSOS-EU: Directive (EU) 2015/996 as amended, annex II, section 2.5.

In each octave band, ``L = Lw − Adiv − Aatm − Aboundary``, once for homogeneous air and once for favourable,
downward refraction. The functions give transmissions, 10^(−A/10), since they then need no logarithm. The
Directive's own text was not at hand; the formulas are checked against the cases of ISO/TR 17534-4.
"""

import numpy as np

from gisnoise.equations.iso9613 import multiple_edge_factor
from gisnoise.equations.quantity import Quantity

__all__ = [
    "arc_length",
    "corrected_ground_factor",
    "diffraction_transmission",
    "diffracts",
    "favourable_height",
    "ground_floor",
    "ground_transmission",
    "ray_radius",
    "side_ground_transmission",
]

TOP_FLOOR = 10**-2.5  # diffraction over the top attenuates by at most 25 dB
SINGLE_EDGE = 0.3  # edges nearer to each other than this are one [m]


def corrected_ground_factor(
    path: Quantity, source: Quantity, heights: Quantity, length: Quantity
) -> Quantity:
    """Return G′: the `path`'s mean G, blended near the source with the `source`'s own.

    `heights` is zs + zr and `length` is dp [m]. The blend ends at ``dp = 30(zs + zr)``.
    """
    share = np.minimum(length / (30.0 * heights + 1e-12), 1.0)
    return path * share + source * (1.0 - share)


def ground_floor(ground_factor: float, heights: float, length: float, favourable: bool) -> float:
    """Return the lowest ground attenuation, ``−3(1 − G′)`` [dB].

    In favourable conditions it grows by up to three times beyond ``dp = 30(zs + zr)``.
    """
    beyond = max(1.0 - 30.0 * heights / length, 0.0) if favourable else 0.0
    return -3.0 * (1.0 - ground_factor) * (1.0 + 2.0 * beyond)


def favourable_height(height: Quantity, heights: Quantity, length: Quantity) -> Quantity:
    """Return zs or zr [m] as raised for the curvature of the rays and for turbulence."""
    return height + 2e-4 * (height / heights) ** 2 * length * length / 2.0 + 6e-3 * length / heights


def ground_transmission(
    frequency: Quantity,
    ground_factor: Quantity,
    source_height: Quantity,
    receiver_height: Quantity,
    length: Quantity,
) -> Quantity:
    """Return the ground's transmission before `ground_floor` limits it.

    That is ``(4k²/dp²)(zs² − √(2Cf/k)·zs + Cf/k)(zr² − √(2Cf/k)·zr + Cf/k)``.

    Parameters
    ----------
    frequency
        The band's nominal midband [Hz].
    ground_factor
        Gw > 0: G′ in homogeneous conditions, and G in favourable ones.
    source_height, receiver_height, length
        zs, zr and dp, measured on the mean plane [m].
    """
    root, porosity = np.sqrt(frequency), ground_factor**1.3
    mixed = root * np.sqrt(root) * porosity  # f^0.75·Gw^1.3
    impedance = 0.0185 * frequency * mixed * mixed / (mixed * mixed + 1300.0 * mixed + 1.16e6) * length
    wave_number = 2.0 * np.pi * frequency / 340.0
    reduced = (
        length * (1.0 + 3.0 * impedance * np.exp(-np.sqrt(impedance))) / ((1.0 + impedance) * wave_number)
    )
    linear = np.sqrt(2.0 * reduced)
    source = source_height * (source_height - linear) + reduced
    receiver = receiver_height * (receiver_height - linear) + reduced
    return (2.0 * wave_number / length) ** 2 * source * receiver


def diffraction_transmission(wavelength: Quantity, path_difference: Quantity, between: Quantity) -> Quantity:
    """Return the transmission of ``Δdif = 10 lg max(1, 3 + (40/λ)·C″·δ)``, without a limit.

    `between` is the length e from the first edge to the last. All lengths are in metres.
    """
    factor = multiple_edge_factor(wavelength, between * (between > SINGLE_EDGE))
    return 1.0 / np.maximum(3.0 + 40.0 / wavelength * factor * path_difference, 1.0)


def side_ground_transmission(ground: Quantity, image: Quantity, direct: Quantity) -> Quantity:
    """Return the transmission of Δground on one side of the edges.

    The arguments are the transmissions of that side's Aground, of Δdif from the end's image, and of Δdif
    from the end itself.
    """
    return (1.0 + (np.sqrt(ground) - 1.0) * np.sqrt(image / direct)) ** 2


def diffracts(wavelength: Quantity, path_difference: Quantity, image_difference: Quantity) -> Quantity:
    """Return whether an edge below the ray diffracts: ``δ > −λ/20`` and ``δ > λ/4 − δ(S′, R′)``."""
    return (path_difference > -wavelength / 20.0) & (path_difference > wavelength / 4.0 - image_difference)


def ray_radius(distance: Quantity) -> Quantity:
    """Return the radius ``Γ = max(1000, 8d)`` [m] of the rays in favourable conditions."""
    return np.maximum(1000.0, 8.0 * distance)


def arc_length(chord: Quantity, curvature: Quantity) -> Quantity:
    """Return ``2Γ·asin(x/2Γ)`` [m] for a `chord` x ≤ Γ/4 and a `curvature` 1/Γ, which may be 0.

    The series is exact to 1e-9 of the length.
    """
    square = (0.5 * chord * curvature) ** 2
    return chord * (1.0 + square * (1.0 / 6.0 + square * (3.0 / 40.0 + square * 15.0 / 336.0)))
