"""Hourly traffic for every road feature and scenario."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

# Models without buses or motorcycles of their own count them in one of the first three.
VEHICLE_CLASSES = ("small", "medium", "large", "bus", "motorcycle")


@dataclass(frozen=True)
class Scenario:
    """One traffic situation. `period` is ``day``, ``evening``, ``night``, or the user's own word."""

    name: str
    period: str
    year: int | None = None


@dataclass(frozen=True)
class Traffic:
    """Arrays of shape (road features, scenarios, `VEHICLE_CLASSES`), in the roads' row order.

    Attributes
    ----------
    flow
        What the feature itself carries [veh/h]: both directions, or the one of a one-way feature.
    speed
        Given speeds [km/h]; NaN where the method is to supply them.
    """

    scenarios: tuple[Scenario, ...]
    flow: NDArray[np.float64]
    speed: NDArray[np.float64]

    def take(self, rows: NDArray[np.intp]) -> "Traffic":
        """The traffic of the given road features."""
        return replace(self, flow=self.flow[rows], speed=self.speed[rows])
