"""The equations of the road source of CNOSSOS-EU, from Directive (EU) 2015/996, annex II, section 2.2.

Powers are unweighted, by octave, in dB re 1 pW. Speeds are in km/h; a vehicle under 20 km/h emits as at 20.
"""

import numpy as np

from gisnoise.equations import bands
from gisnoise.equations.decibels import to_energy, to_level
from gisnoise.equations.quantity import Quantity

__all__ = [
    "A_WEIGHTS",
    "OCTAVES",
    "gradient_correction",
    "junction_factor",
    "line_power",
    "propulsion_power",
    "rolling_power",
    "studded_correction",
    "temperature_correction",
]

OCTAVES = np.array(bands.FREQUENCIES, int)
A_WEIGHTS = np.array(bands.A_WEIGHTS)
# From a line's power per metre to its level at 7.5 m: 10 lg(2 · 7.5). The powers are for a half space.
POWER_TO_LEVEL = bands.level_of_line_power(0.0)
MIN_SPEED = 20.0


def rolling_power(speed: Quantity, a: Quantity, b: Quantity) -> Quantity:
    """Return the rolling noise, ``AR + BR lg(v/70)`` [dB]. A surface adds its α to `a` and its β to `b`."""
    return a + b * np.log10(np.maximum(speed, MIN_SPEED) / 70)


def propulsion_power(speed: Quantity, a: Quantity, b: Quantity) -> Quantity:
    """Return the propulsion noise, ``AP + BP (v − 70)/70`` [dB]. A surface adds min(α, 0) to `a`."""
    return a + b * (np.maximum(speed, MIN_SPEED) - 70) / 70


def temperature_correction(category: str, temperature: Quantity) -> Quantity:
    """Return the correction of rolling noise for the air temperature T [°C], ``K (20 − T)`` [dB].

    K is 0.08 in category ``"1"``, and 0.04 in the others.
    """
    return (0.08 if category == "1" else 0.04) * (20 - temperature)


def studded_correction(speed: Quantity, share: Quantity, a: Quantity, b: Quantity) -> Quantity:
    """Return the correction of rolling noise for studded tyres, ``10 lg(1 − ps + ps·10^(D/10))`` [dB].

    Here ``D = a + b lg(v/70)``, with v clamped to 50 to 90 km/h. `share` is ps, the fraction of light
    vehicles on studded tyres over the whole year.
    """
    return to_level(1 - share + share * to_energy(a + b * np.log10(np.clip(speed, 50, 90) / 70)))


def junction_factor(distance: Quantity) -> Quantity:
    """Return ``max(1 − |x|/100, 0)``, which scales CR and CP at x [m] from traffic lights or a roundabout."""
    return np.maximum(1 - np.abs(distance) / 100, 0.0)


def gradient_correction(category: str, gradient: Quantity, speed: Quantity) -> Quantity:
    """Return the correction of propulsion noise for a gradient [dB], in category "1", "2" or "3".

    The `gradient` [%] is positive uphill, and is clamped to ±12. Each category's correction rises linearly
    uphill, and also downhill beyond 6 % (category 1) or 4 % (the others).
    """
    speed = np.maximum(speed, MIN_SPEED)
    up, down = np.clip(gradient, 0, 12), np.clip(-gradient, 0, 12)
    if category == "1":
        return np.maximum(down - 6, 0) + np.maximum(up - 2, 0) / 1.5 * speed / 100
    if category == "2":
        return np.maximum(down - 4, 0) / 0.7 * (speed - 20) / 100 + up * speed / 100
    return np.maximum(down - 4, 0) / 0.5 * (speed - 10) / 100 + up / 0.8 * speed / 100


def line_power(power: Quantity, flow: Quantity, speed: Quantity) -> Quantity:
    """Return the power per metre, ``LW + 10 lg(Q/(1000 v))`` [dB], of Q [veh/h] at their true speed v > 0."""
    return power + to_level(flow / (1000 * speed))
