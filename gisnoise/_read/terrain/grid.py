"""This module defines the grid on which the terrain is sampled, and fills the nodes without a value."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

from gisnoise._common.arrays import Floats
from gisnoise._read import limits

MIN_ALTITUDE, MAX_ALTITUDE = -500.0, 9000.0  # [m]


@dataclass(frozen=True)
class TerrainGrid:
    """A regular grid with nodes at ``(x0 + column * spacing, y0 + row * spacing)`` [m]."""

    x0: float
    y0: float
    spacing: float
    shape: tuple[int, int]

    @classmethod
    def covering(
        cls, bounds: Floats, spacing: float, through: tuple[float, float] = (0.0, 0.0)
    ) -> "TerrainGrid":
        """Return a grid over `bounds` with a node at `through`, coarsened to keep within the size limit."""
        while np.prod((bounds[2:] - bounds[:2]) / spacing + 3) > limits.MAX_TERRAIN_NODES:
            spacing *= 2
        first = np.floor((bounds[:2] - through) / spacing + 1e-6)
        columns, rows = np.maximum(np.ceil((bounds[2:] - through) / spacing - 1e-6) - first + 1, 2).astype(
            int
        )
        x0, y0 = through + first * spacing
        return cls(float(x0), float(y0), spacing, (int(rows), int(columns)))

    def row_blocks(self) -> Iterator[tuple[slice, Floats]]:
        """Yield blocks of rows, with the coordinates of their nodes in the shape (n, 2)."""
        rows, columns = self.shape
        step = max(500_000 // columns, 1)
        for first in range(0, rows, step):
            row, column = np.mgrid[first : min(first + step, rows), :columns]
            xy = np.column_stack([column.ravel(), row.ravel()]) * self.spacing + (self.x0, self.y0)
            yield slice(first, first + step), xy


def fill_holes(altitude: NDArray[Any]) -> NDArray[Any]:
    """Replace NaN by a smooth surface that meets the known values, working from coarse to fine."""
    holes = np.isnan(altitude)
    if not holes.any() or holes.all():
        return altitude
    padded = np.pad(altitude, [(0, size % 2) for size in altitude.shape], constant_values=np.nan)
    blocks = padded.reshape(padded.shape[0] // 2, 2, -1, 2)
    with np.errstate(invalid="ignore"):
        coarse = np.nansum(blocks, axis=(1, 3)) / np.sum(~np.isnan(blocks), axis=(1, 3), dtype=altitude.dtype)
    guess = fill_holes(coarse).repeat(2, axis=0).repeat(2, axis=1)[: altitude.shape[0], : altitude.shape[1]]
    for _ in range(12 if altitude.size < 2_000_000 else 3):
        guess = ndimage.uniform_filter(np.where(holes, guess, altitude), 3, mode="nearest")
    return np.where(holes, guess, altitude)
