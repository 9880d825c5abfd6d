"""The equations of RLS-90, the German guidelines for noise protection at roads.

Flows M are in veh/h, speeds v in km/h and the share p of trucks in per cent. The slant distance s, the mean
height hm of the path and the path difference z are in metres. "Unchecked" marks what was compared with no
public copy of the guidelines.
"""

import numpy as np

from gisnoise.equations.decibels import to_energy, to_level
from gisnoise.equations.quantity import Quantity

__all__ = [
    "car_level",
    "gradient_correction",
    "lane_distance_term",
    "lane_ground_term",
    "lane_screening",
    "mean_level",
    "section_distance_term",
    "section_ground_term",
    "section_screening",
    "speed_correction",
    "truck_level",
    "weather_factor",
]

CAR_SPEEDS = (30, 130)
TRUCK_SPEEDS = (30, 80)
# From the emission level at 25 m to 7.5 m over hard ground: `lane_distance_term` at 7.5 m.
TO_REFERENCE = 6.96


def mean_level(flow: Quantity, truck_percent: Quantity) -> Quantity:
    """Return the mean level at 25 m, ``Lm25 = 37.3 + 10 lg[M (1 + 0.082 p)]`` [dB(A)]."""
    return 37.3 + to_level(flow * (1 + 0.082 * truck_percent))


def car_level(speed: Quantity) -> Quantity:
    """Return ``Lcar = 27.7 + 10 lg[1 + (0.02 v)³]`` [dB(A)], with v clamped to 30 to 130 km/h."""
    return 27.7 + to_level(1 + (0.02 * np.clip(speed, *CAR_SPEEDS)) ** 3)


def truck_level(speed: Quantity) -> Quantity:
    """Return ``Ltruck = 23.1 + 12.5 lg v`` [dB(A)], with v clamped to 30 to 80 km/h."""
    return 23.1 + 12.5 * np.log10(np.clip(speed, *TRUCK_SPEEDS))


def speed_correction(car_speed: Quantity, truck_speed: Quantity, truck_percent: Quantity) -> Quantity:
    """Return ``Dv = Lcar − 37.3 + 10 lg[(100 + (10^((Ltruck − Lcar)/10) − 1) p)/(100 + 8.23 p)]`` [dB]."""
    car = car_level(car_speed)
    ratio = to_energy(truck_level(truck_speed) - car)
    return car - 37.3 + to_level((100 + (ratio - 1) * truck_percent) / (100 + 8.23 * truck_percent))


def gradient_correction(gradient: Quantity) -> Quantity:
    """Return the correction ``DStg = max(0, 0.6 |g| − 3)`` [dB] for a gradient g [%]."""
    return np.maximum(0.0, 0.6 * np.abs(gradient) - 3)


def lane_distance_term(slant_distance: Quantity) -> Quantity:
    """Return ``Ds = 15.8 − 10 lg s − 0.0142 s^0.9`` [dB], for distance and air from a long straight lane."""
    return 15.8 - 10 * np.log10(slant_distance) - 0.0142 * slant_distance**0.9


def lane_ground_term(slant_distance: Quantity, mean_height: Quantity) -> Quantity:
    """Return ``DBM = −4.8 exp(−[(hm/s)(8.5 + 100/s)]^1.3)`` [dB] for a long straight lane (unchecked)."""
    return -4.8 * np.exp(-((mean_height / slant_distance * (8.5 + 100 / slant_distance)) ** 1.3))


def lane_screening(slant_distance: Quantity, path_difference: Quantity, weather: Quantity) -> Quantity:
    """Return the attenuation of a long straight lane by a barrier [dB], for z > 0.

    It is ``Dz = 7 lg[5 + (70 + 0.25 s)/(1 + 0.2 z)·z·Kw²]``, where `weather` is the `weather_factor` Kw.
    """
    return 7 * np.log10(
        5 + (70 + 0.25 * slant_distance) / (1 + 0.2 * path_difference) * path_difference * weather**2
    )


def section_distance_term(slant_distance: Quantity) -> Quantity:
    """Return ``Ds = 11.2 − 20 lg s − s/200`` [dB], for distance and air from each metre of a section.

    The section must be no longer than s/2 (this limit is unchecked).
    """
    return 11.2 - 20 * np.log10(slant_distance) - slant_distance / 200


def section_ground_term(slant_distance: Quantity, mean_height: Quantity) -> Quantity:
    """Return the ground term of a section, ``DBM = min(0, (hm/s)(34 + 600/s) − 4.8)`` [dB]."""
    return np.minimum(0.0, mean_height / slant_distance * (34 + 600 / slant_distance) - 4.8)


def section_screening(path_difference: Quantity, weather: Quantity) -> Quantity:
    """Return the attenuation of a section by a barrier, ``Dz = 10 lg(3 + 80 z Kw)`` [dB], for z > 0."""
    return 10 * np.log10(3 + 80 * path_difference * weather)


def weather_factor(
    source_to_edge: Quantity, edge_to_receiver: Quantity, slant_distance: Quantity, path_difference: Quantity
) -> Quantity:
    """Return ``Kw = exp(−√(A·B·s/(2z))/2000)``, by which the weather weakens a barrier, for z > 0.

    A is the distance from the source to the top edge [m], and B that from the edge to the receiver [m].
    """
    return np.exp(-np.sqrt(source_to_edge * edge_to_receiver * slant_distance / (2 * path_difference)) / 2000)
