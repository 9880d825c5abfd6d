"""The paths from one straight source line to receivers. Arrays have the shape (receivers, rays)."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from gisnoise._common.arrays import Floats
from gisnoise._straight.road import Surroundings
from gisnoise.equations.quantity import Quantity

_RAYS = 180


class Screen(NamedTuple):
    """The way over a wall [m]. `detour` is negative if the sight line clears it; NaN without a wall."""

    before: Floats
    after: Floats
    detour: Floats


@dataclass(frozen=True)
class Paths:
    """Lengths in metres. `distance` and `offset` run from the centreline, and heights from the ground."""

    distance: Floats
    height: Floats
    offset: Quantity
    source_height: float
    surroundings: Surroundings

    @property
    def across(self) -> Floats:
        """The horizontal distance from the line; never quite zero."""
        return np.maximum(np.abs(self.distance - self.offset), 1e-3)

    @property
    def slant(self) -> Floats:
        return np.hypot(self.across, self.height - self.source_height)

    @property
    def mean_height(self) -> Floats:
        return (self.height + max(self.source_height, 0.0)) / 2

    @property
    def wall_position(self) -> Floats:
        """How far along the path the wall stands, between 0 and 1; NaN where it is not in between."""
        wall = self.surroundings.barrier_distance or np.nan
        between = (self.offset < wall) & (wall < self.distance)
        return np.where(between, (wall - self.offset) / self.across, np.nan)

    def rays(self, slant: Floats) -> tuple[Floats, Floats]:
        """Cut the line, seen from `slant`, into pieces of equal angle, and fold its two halves together.

        Returns each piece's position along the line, and the length that it stands for.
        """
        step = np.radians(self.surroundings.view(slant)) / (2 * _RAYS)
        angle = (np.arange(_RAYS) + 0.5) * step
        return slant * np.tan(angle), 2 * slant * step / np.cos(angle) ** 2

    def screen(self, along: Quantity = 0.0) -> Screen:
        """The way over the wall from the points `along` the line; by default in the cross-section."""
        run, position = np.hypot(self.across, along), self.wall_position
        top, rise = (
            (self.surroundings.barrier_height or 0.0) - self.source_height,
            self.height - self.source_height,
        )
        before, after = np.hypot(run * position, top), np.hypot(run * (1 - position), rise - top)
        detour = np.maximum(before + after - np.hypot(run, rise), 0.0)
        return Screen(before, after, np.where(top >= rise * position, detour, -detour))
