"""The equations of ASJ RTN-Model 2008, the road traffic noise model of the Acoustical Society of Japan.

Flows N are in veh/h, speeds v in km/h and lengths in metres. Corrections are added to the level. "Unchecked"
marks what was compared with no public copy of the model.
"""

import numpy as np
from numpy.polynomial.polynomial import polyval

from gisnoise.equations.decibels import to_level
from gisnoise.equations.quantity import Quantity

__all__ = [
    "air_correction",
    "diffraction_correction",
    "diffraction_factor",
    "expressway_porous_correction",
    "gradient_correction",
    "ground_correction",
    "line_power",
    "point_level",
    "porous_correction",
    "vehicle_power",
]

STEADY_SPEEDS = (40, 140)
NONSTEADY_SPEEDS = (10, 60)
# From a line's power per metre to its level at 7.5 m: the integral of `point_level`, −8 + 10 lg(π/7.5).
POWER_TO_LEVEL = -11.78
MAX_GROUND_ATTENUATION = 30.0


def vehicle_power(speed: Quantity, a: Quantity, b: Quantity) -> Quantity:
    """Return one vehicle's sound power level, ``LWA = a + b lg v`` [dB(A) re 1 pW]."""
    return a + b * np.log10(speed)


def line_power(power: Quantity, flow: Quantity, speed: Quantity) -> Quantity:
    """Return the hour's mean sound power level per metre of lane, ``LWA + 10 lg(N/(1000 v))`` [dB(A)]."""
    return power + to_level(flow / (1000 * speed))


def porous_correction(heavy: Quantity, age: float) -> Quantity:
    """Return the correction for porous asphalt on an ordinary road [dB].

    At an `age` of y years it is ``−5.7 + 7.3 lg(y + 1)``, or ``−3.9 + 3.6 lg(y + 1)`` where `heavy` is true.
    """
    return np.where(heavy, -3.9, -5.7) + np.where(heavy, 3.6, 7.3) * np.log10(age + 1)


def expressway_porous_correction(heavy: Quantity, age: float, speed: Quantity) -> Quantity:
    """Return the correction for porous asphalt on an expressway [dB] (unchecked).

    At an `age` of y years it is ``3.2 − 5 lg v + 6.4 lg(y + 1)``. Where `heavy` is true, 5.0 and 3.6 replace
    3.2 and 6.4. A speed under 60 km/h is taken as 60.
    """
    new = np.where(heavy, 5.0, 3.2) - 5 * np.log10(np.maximum(speed, 60))
    return new + np.where(heavy, 3.6, 6.4) * np.log10(age + 1)


def gradient_correction(gradient: Quantity, speed: Quantity) -> Quantity:
    """Return ``0.14 i + 0.05 i²`` [dB] for heavy vehicles that climb a gradient of i [%] (unchecked).

    The gradient is capped at 7, 6, 5, 4 and 3 % at 40, 50, 60, 80 and 100 km/h. Our rule interpolates between
    them.
    """
    climb = np.clip(gradient, 0, np.interp(speed, [40, 50, 60, 80, 100], [7, 6, 5, 4, 3]))
    return 0.14 * climb + 0.05 * climb**2


def point_level(power: Quantity, distance: Quantity) -> Quantity:
    """Return ``LA = LWA − 8 − 20 lg r`` [dB(A)] at r [m] before diffraction, ground and air."""
    return power - 8 - 20 * np.log10(distance)


def diffraction_correction(path_difference: Quantity, factor: Quantity) -> Quantity:
    """Return the correction for diffraction, Δdif [dB] (unchecked).

    With ``y = c·δ`` it is ``−20 − 10 lg y`` from y = 1, and below that ``−5 ∓ 17 asinh(|y|^0.414)``, never
    positive. The path difference δ [m] is negative where the source is visible, and c is
    `diffraction_factor`.
    """
    y = factor * path_difference
    near = np.minimum(0.0, -5 - 17.0 * np.sign(y) * np.arcsinh(np.abs(y) ** 0.414))
    return np.where(y >= 1, -20 - 10 * np.log10(np.maximum(y, 1)), near)


def diffraction_factor(porous: bool, age: float) -> float:
    """Return c: 0.85 for dense asphalt, 0.75 for porous, 0.65 for porous under a year old (unchecked)."""
    return (0.65 if age < 1 else 0.75) if porous else 0.85


def air_correction(distance: Quantity) -> Quantity:
    """Return the correction for air, ``−6.84 k + 2.01 k² − 0.345 k³`` [dB] with k = r/1000 (unchecked)."""
    return polyval(distance / 1000, (0, -6.84, 2.01, -0.345))


def ground_correction(
    ground: str, length: Quantity, start_height: Quantity, end_height: Quantity
) -> Quantity:
    """Return the correction for a stretch of ground, ``−K lg(r/rc)`` [dB], never positive (unchecked).

    `ground` is ``soft_field``, ``grass`` or ``firm_soil``, and `length` is r [m]. K and rc follow from the
    heights of the path above the two ends of the stretch [m].
    """
    mean = np.maximum((start_height + end_height) / 2, 0.6)
    slope, critical_distance = _GROUNDS[ground](mean, np.abs(start_height - end_height) / (2 * mean))
    return -slope * np.log10(np.maximum(length / critical_distance, 1.0))


def _root(value: Quantity) -> Quantity:
    """Return the square root, or 0 in a branch that `np.where` evaluates outside its range."""
    return np.sqrt(np.maximum(value, 0.0))


def _soft_field(mean: Quantity, z: Quantity) -> tuple[Quantity, Quantity]:
    slope = np.where(mean < 1.5, 3.93 * np.sqrt(mean + 0.081) + 15.1, 20.0)
    middle = polyval(np.maximum(z - 0.4, 0), (2.09, -0.124, 0.711, -2.47))
    power = np.where(z < 0.8, middle, polyval(z - 0.8, (2.00, -1.72, 21.6, -189)))
    return slope, polyval(z, (35.1, 3.26, -61.2, 30.3)) * mean**power


def _grass(mean: Quantity, z: Quantity) -> tuple[Quantity, Quantity]:
    low, middle = 6.98 * np.sqrt(mean - 0.537) + 9.85, 2.48 * _root(mean - 1.42) + 16.0
    power = polyval(np.maximum(z - 0.4, 0), (2.3, -0.387, 0.920, -5.47))
    return np.select([mean < 1.5, mean < 4], [low, middle], 20.0), polyval(
        z, (23.8, 1.69, -38.2, 23.3)
    ) * mean**power


def _firm_soil(mean: Quantity, z: Quantity) -> tuple[Quantity, Quantity]:
    slope = np.where(mean < 3, 4.97 * mean - 0.472 * mean**2 + 5.0, 1.53 * _root(mean - 2.94) + 15.3)
    power = polyval(np.maximum(z - 0.2, 0), (2.3, 0.170, -1.38, -0.648))
    low = 10 ** (np.minimum(mean - 1.1, 0) * polyval(z, (0.517, -0.0592, -1.30, 1.19)))
    return slope, polyval(z, (18.6, 0.946, -32.5, 32.2)) * np.maximum(mean, 1.1) ** power * low


_GROUNDS = {"soft_field": _soft_field, "grass": _grass, "firm_soil": _firm_soil}
