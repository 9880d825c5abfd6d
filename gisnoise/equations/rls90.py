"""RLS-90 (Germany). Flows in veh/h, speeds in km/h, truck shares in per cent, lengths in metres, terms in dB.

s is the slant distance and hm the path's mean height.
"Unchecked" marks what was compared with no public copy.
"""

import numpy as np

from gisnoise.equations.decibels import to_energy, to_level
from gisnoise.equations.quantity import Quantity

CAR_SPEEDS = (30, 130)
TRUCK_SPEEDS = (30, 80)
# From the emission level at 25 m to 7.5 m over hard ground: `lane_distance_term` at 7.5 m.
TO_REFERENCE = 6.96


def mean_level(flow: Quantity, trucks: Quantity) -> Quantity:
    """``Lm25 = 37.3 + 10 lg[M (1 + 0.082 p)]``."""
    return 37.3 + to_level(flow * (1 + 0.082 * trucks))


def car_level(speed: Quantity) -> Quantity:
    """``27.7 + 10 lg[1 + (0.02 v)³]``, with v held within `CAR_SPEEDS`."""
    return 27.7 + to_level(1 + (0.02 * np.clip(speed, *CAR_SPEEDS)) ** 3)


def truck_level(speed: Quantity) -> Quantity:
    """``23.1 + 12.5 lg v``, with v held within `TRUCK_SPEEDS`."""
    return 23.1 + 12.5 * np.log10(np.clip(speed, *TRUCK_SPEEDS))


def speed_correction(car_speed: Quantity, truck_speed: Quantity, trucks: Quantity) -> Quantity:
    """``Dv = Lcar − 37.3 + 10 lg[(100 + (10^((Ltruck − Lcar)/10) − 1) p)/(100 + 8.23 p)]``."""
    car = car_level(car_speed)
    ratio = to_energy(truck_level(truck_speed) - car)
    return car - 37.3 + to_level((100 + (ratio - 1) * trucks) / (100 + 8.23 * trucks))


def gradient_correction(gradient: Quantity) -> Quantity:
    """``DStg = max(0, 0.6 |g| − 3)`` for g [%]."""
    return np.maximum(0.0, 0.6 * np.abs(gradient) - 3)


def lane_distance_term(slant: Quantity) -> Quantity:
    """``Ds = 15.8 − 10 lg s − 0.0142 s^0.9``: distance and air, for a long straight lane."""
    return 15.8 - 10 * np.log10(slant) - 0.0142 * slant**0.9


def lane_ground_term(slant: Quantity, mean_height: Quantity) -> Quantity:
    """``DBM = −4.8 exp(−[(hm/s)(8.5 + 100/s)]^1.3)`` for a long straight lane (unchecked)."""
    return -4.8 * np.exp(-((mean_height / slant * (8.5 + 100 / slant)) ** 1.3))


def lane_screening(slant: Quantity, detour: Quantity, weather: Quantity) -> Quantity:
    """``Dz = 7 lg[5 + (70 + 0.25 s)/(1 + 0.2 z)·z·Kw²]``, a loss, for a long straight lane; z > 0."""
    return 7 * np.log10(5 + (70 + 0.25 * slant) / (1 + 0.2 * detour) * detour * weather**2)


def section_distance_term(slant: Quantity) -> Quantity:
    """``Ds = 11.2 − 20 lg s − s/200`` for each metre of a section no longer than s/2 (limit unchecked)."""
    return 11.2 - 20 * np.log10(slant) - slant / 200


def section_ground_term(slant: Quantity, mean_height: Quantity) -> Quantity:
    """``DBM = min(0, (hm/s)(34 + 600/s) − 4.8)`` for a section."""
    return np.minimum(0.0, mean_height / slant * (34 + 600 / slant) - 4.8)


def section_screening(detour: Quantity, weather: Quantity) -> Quantity:
    """``Dz = 10 lg(3 + 80 z Kw)``, a loss, for a section; z > 0."""
    return 10 * np.log10(3 + 80 * detour * weather)


def weather_factor(before: Quantity, after: Quantity, slant: Quantity, detour: Quantity) -> Quantity:
    """``Kw = exp(−√(A·B·s/(2z))/2000)``, with A from source to edge, B from edge to receiver, and z > 0."""
    return np.exp(-np.sqrt(before * after * slant / (2 * detour)) / 2000)
