"""Atmospheric absorption.

Ground attenuation.

Attenuation by dense foliage.
"""

import numpy as np

from gisnoise.equations.quantity import Quantity


def air_attenuation(distance: Quantity, absorption: Quantity) -> Quantity:
    """Loss in the air beyond the reference distance: ``α·(r − 7.5)/1000``.

    Parameters
    ----------
    distance
        From the source line, r ≥ 7.5 [m].
    absorption
        α [dB/km].

    Returns
    -------
    A_atm [dB]

    References
    ----------
    HJ 2.4-2021, annex A, atmospheric absorption.
    """
    return absorption * (distance - 7.5) * 0.001


def air_absorption(temperature: Quantity, humidity: Quantity) -> Quantity:
    """Absorption coefficient in the 500 Hz octave, at sea-level pressure.

    Parameters
    ----------
    temperature
        [°C]; the formula is stated for −20 to 50.
    humidity
        Relative humidity [%].

    Returns
    -------
    α [dB/km]

    References
    ----------
    ISO 9613-1, equations 3 to 5 and annex B.
    """
    frequency = 10**2.7  # the octave's exact midband
    kelvin = temperature + 273.15
    relative = kelvin / 293.15
    vapour = humidity * 10 ** (4.6151 - 6.8346 * (273.16 / kelvin) ** 1.261)
    oxygen = 24 + 4.04e4 * vapour * (0.02 + vapour) / (0.391 + vapour)
    nitrogen = (9 + 280 * vapour * np.exp(-4.170 * (relative ** (-1 / 3) - 1))) / np.sqrt(relative)
    relaxation = 0.01275 * np.exp(-2239.1 / kelvin) / (oxygen + frequency**2 / oxygen)
    relaxation += 0.1068 * np.exp(-3352.0 / kelvin) / (nitrogen + frequency**2 / nitrogen)
    return 8686 * frequency**2 * (1.84e-11 * np.sqrt(relative) + relaxation * relative**-2.5)


def soft_ground_attenuation(distance: Quantity, mean_height: Quantity) -> Quantity:
    """Attenuation over soft ground: ``max(0, 4.8 − (2·h_m/r)(17 + 300/r))``.

    Parameters
    ----------
    distance
        From the source line, r > 0 [m].
    mean_height
        The path's mean height above the ground, h_m ≥ 0 [m].

    Returns
    -------
    A_gr [dB]

    References
    ----------
    HJ 2.4-2021, annex A, ground effect; after ISO 9613-2, equation 10.
    """
    inverse = 1.0 / distance
    return np.maximum(0.0, 4.8 - 2.0 * mean_height * inverse * (17.0 + 300.0 * inverse))


def foliage_attenuation(length: float) -> float:
    """At 500 Hz: 0 under 10 m, 1 dB up to 20 m, then 0.05 dB/m up to 200 m.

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
