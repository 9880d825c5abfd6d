"""Point, area and indoor sources, as on a construction site."""

import numpy as np

from gisnoise.equations.quantity import Quantity

__all__ = ["indoor_level", "level_of_power", "opening_power", "power_of_level", "spreading_divisor"]

# GB 12523: LAeq at the site's boundary [dB(A)].
SITE_LIMITS = {"day": 70.0, "night": 55.0}

_HALF_SPACE = 8.0  # 10 lg 2π, as the standard rounds it [dB]


def spreading_divisor(distance: Quantity, core: Quantity, knee: Quantity) -> Quantity:
    """Return the geometrical divergence: constant up to `core`, then as r up to `knee`, then as r².

    An area with sides a < b has its core at a/π and its knee at b/π. For a point both are small.

    Parameters
    ----------
    distance, core, knee
        [m], with 0 < core ≤ knee.

    Returns
    -------
    What the source's energy is divided by [m²].

    References
    ----------
    HJ 2.4-2021, annex A, geometrical divergence of point and area sources.
    """
    return np.maximum(distance, core) * np.maximum(distance, knee)


def level_of_power(power: Quantity, distance: Quantity) -> Quantity:
    """Return the level [dB(A)] at `distance` [m] from a point on the ground: ``Lw − 20 lg r − 8``.

    References
    ----------
    HJ 2.4-2021, annex A, point source in a half-free field.
    """
    return power - 20.0 * np.log10(distance) - _HALF_SPACE


def power_of_level(level: Quantity, distance: Quantity) -> Quantity:
    """Return the sound power level [dB(A)] that gives `level` at `distance` [m]; see `level_of_power`."""
    return level - level_of_power(0.0, distance)


def indoor_level(
    power: Quantity, distance: Quantity, directivity: Quantity, surface: Quantity, absorption: Quantity
) -> Quantity:
    """Return the level at a room's wall: ``L1 = Lw + 10 lg(Q/(4πr²) + 4/R)`` with ``R = S·α/(1 − α)``.

    Parameters
    ----------
    power
        Lw [dB(A)].
    distance
        From the source to the wall, r > 0 [m].
    directivity
        Q: 1 in mid-air, 2 on the floor, 4 along a wall, 8 in a corner.
    surface
        All the room's inner surfaces, S > 0 [m²].
    absorption
        Their mean coefficient, 0 < α ≤ 1.

    References
    ----------
    HJ 2.4-2021, annex B, indoor sources.
    """
    reverberant = 4.0 * (1.0 - absorption) / (surface * absorption)
    return power + 10.0 * np.log10(directivity / (4.0 * np.pi * distance**2) + reverberant)


def opening_power(indoors: Quantity, insulation: Quantity, area: Quantity) -> Quantity:
    """Return the power [dB(A)] that a wall or window radiates: ``L1 − (TL + 6) + 10 lg(area)``.

    Parameters
    ----------
    indoors
        L1 [dB(A)].
    insulation
        TL [dB]; 0 for an open door.
    area
        [m²]

    References
    ----------
    HJ 2.4-2021, annex B, indoor sources.
    """
    return indoors - (insulation + 6.0) + 10.0 * np.log10(area)
