"""Attenuation by air, ground and foliage under HJ 2.4, and the rule that combines them with screening.

An *attenuation* is in decibels. A *transmission* is the share of the energy that is left, 10^(−A/10).
"""

import numpy as np

from gisnoise.equations.quantity import Quantity

__all__ = [
    "air_absorption",
    "air_attenuation",
    "foliage_attenuation",
    "ground_attenuation",
    "path_transmission",
    "screening_exceeds_ground",
]


def path_transmission(
    ground: Quantity, barrier: Quantity, buildings: Quantity, foliage: Quantity
) -> Quantity:
    """Combine the attenuations on one path: ``max(A_gr, A_bar + A_buildings) + A_fol``.

    A screened path loses its ground effect, so only the greater of the two applies. `air_attenuation` is
    added to the result.

    Parameters
    ----------
    ground, barrier, buildings, foliage
        The transmission of each, from 0 to 1. It is 1 for a term that does not apply.

    Returns
    -------
    The path's transmission.

    References
    ----------
    HJ 2.4-2021, annex A, barrier attenuation.
    """
    return np.minimum(ground, barrier * buildings) * foliage


def screening_exceeds_ground(ground: Quantity, barrier: Quantity, buildings: Quantity) -> Quantity:
    """Return whether `path_transmission` takes a path's screening and not its ground effect."""
    return path_transmission(ground, barrier, buildings, 1.0) < path_transmission(ground, 1.0, 1.0, 1.0)


def air_attenuation(distance: Quantity, absorption: Quantity, reference: Quantity = 7.5) -> Quantity:
    """Return the absorption in the air beyond the reference distance: ``α·(r − r0)/1000``.

    Parameters
    ----------
    distance
        From the source, r [m]. Within r0 the result is 0.
    absorption
        α [dB/km].
    reference
        The distance at which the source's level is stated, r0 [m]. It is 7.5 m for a road.

    Returns
    -------
    A_atm [dB]

    References
    ----------
    HJ 2.4-2021, annex A, atmospheric absorption.
    """
    return absorption * np.maximum(distance - reference, 0.0) * 0.001


def air_absorption(temperature: Quantity, humidity: Quantity, frequency: Quantity = 10**2.7) -> Quantity:
    """Return the absorption coefficient of air at sea-level pressure.

    Parameters
    ----------
    temperature
        [°C]; the formula is stated for −20 to 50.
    humidity
        Relative humidity [%].
    frequency
        [Hz]. The default is the exact midband of the 500 Hz octave.

    Returns
    -------
    α [dB/km]

    References
    ----------
    ISO 9613-1, equations 3 to 5 and annex B.
    """
    kelvin = temperature + 273.15
    relative = kelvin / 293.15
    vapour = humidity * 10 ** (4.6151 - 6.8346 * (273.16 / kelvin) ** 1.261)
    oxygen = 24 + 4.04e4 * vapour * (0.02 + vapour) / (0.391 + vapour)
    nitrogen = (9 + 280 * vapour * np.exp(-4.170 * (relative ** (-1 / 3) - 1))) / np.sqrt(relative)
    relaxation = 0.01275 * np.exp(-2239.1 / kelvin) / (oxygen + frequency**2 / oxygen)
    relaxation += 0.1068 * np.exp(-3352.0 / kelvin) / (nitrogen + frequency**2 / nitrogen)
    return 8686 * frequency**2 * (1.84e-11 * np.sqrt(relative) + relaxation * relative**-2.5)


def ground_attenuation(distance: Quantity, mean_height: Quantity, soft: Quantity = 1.0) -> Quantity:
    """Return the attenuation over soft ground: ``max(0, 4.8 − (2·h_m/r)(17 + 300/r))``.

    Parameters
    ----------
    distance
        From the source, r > 0 [m].
    mean_height
        The path's mean height above the ground, h_m [m]. A negative one is taken as 0.
    soft
        The soft share of the ground under the path, from 0 to 1. Scaling by it is our rule.

    Returns
    -------
    A_gr [dB]

    References
    ----------
    HJ 2.4-2021, annex A, ground effect; after ISO 9613-2, equation 10.
    """
    inverse = 1.0 / distance
    return soft * np.maximum(
        0.0, 4.8 - 2.0 * np.maximum(mean_height, 0.0) * inverse * (17.0 + 300.0 * inverse)
    )


def foliage_attenuation(length: float) -> float:
    """Return the attenuation by dense foliage at 500 Hz.

    It is 0 under 10 m, 1 dB up to 20 m, then 0.05 dB/m up to 200 m.

    Parameters
    ----------
    length
        d_f, the path below the crowns [m]; a scalar.

    Returns
    -------
    A_fol [dB]

    References
    ----------
    HJ 2.4-2021, annex A, green belts; after ISO 9613-2, table A.1.
    """
    return 0.0 if length < 10.0 else 0.05 * min(max(length, 20.0), 200.0)
