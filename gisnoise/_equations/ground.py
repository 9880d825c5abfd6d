"""Ground attenuation."""

import numpy as np

from gisnoise._equations.types import Quantity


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
