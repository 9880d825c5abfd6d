"""The paths from one straight source line to receivers. Arrays have the shape (receivers, rays)."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from gisnoise._common.arrays import Floats
from gisnoise._straight.road import Surroundings
from gisnoise.equations.quantity import Quantity
from gisnoise.equations.screening import path_difference

_RAYS = 180


class Diffraction(NamedTuple):
    """The path over a barrier [m]. Its path difference is negative if the sight line clears the barrier."""

    source_to_edge: Floats
    edge_to_receiver: Floats
    path_difference: Floats


@dataclass(frozen=True)
class Paths:
    """Paths run from one source line. Offsets are from the centreline, and heights from the ground [m]."""

    distance: Floats
    height: Floats
    offset: Quantity
    source_height: float
    surroundings: Surroundings

    @property
    def across(self) -> Floats:
        """Return the horizontal distance from the line [m], which is never quite zero."""
        return np.maximum(np.abs(self.distance - self.offset), 1e-3)

    @property
    def slant(self) -> Floats:
        """Return the slant distance from the line [m]."""
        return np.hypot(self.across, self.height - self.source_height)

    @property
    def mean_height(self) -> Floats:
        """Return the mean height of the path above the ground [m]."""
        return (self.height + max(self.source_height, 0.0)) / 2

    @property
    def wall_position(self) -> Floats:
        """Return how far along the path the barrier stands, from 0 to 1, or NaN if it is not in between."""
        wall = self.surroundings.barrier_distance or np.nan
        between = (self.offset < wall) & (wall < self.distance)
        return np.where(between, (wall - self.offset) / self.across, np.nan)

    def rays(self, slant: Floats) -> tuple[Floats, Floats]:
        """Cut the line, seen from `slant` [m], into segments of equal angle, and fold its halves together.

        Return each segment's position along the line, and the length that it stands for [m].
        """
        step = np.radians(self.surroundings.view(slant)) / (2 * _RAYS)
        angle = (np.arange(_RAYS) + 0.5) * step
        return slant * np.tan(angle), 2 * slant * step / np.cos(angle) ** 2

    def screen(self, along: Quantity = 0.0) -> Diffraction:
        """Return the path over the barrier from the points `along` the line [m]; NaN without a barrier."""
        run, position = np.hypot(self.across, along), self.wall_position
        top, rise = (
            (self.surroundings.barrier_height or 0.0) - self.source_height,
            self.height - self.source_height,
        )
        source_to_edge, edge_to_receiver = (
            np.hypot(run * position, top),
            np.hypot(run * (1 - position), rise - top),
        )
        return Diffraction(source_to_edge, edge_to_receiver, path_difference(run * position, top, run, rise))
