"""A straight road's cross-section and emission."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal

import numpy as np
import pandas as pd

from gisnoise._arrays import Floats
from gisnoise._emission.result import Emission
from gisnoise._equations.cross_section import source_offsets
from gisnoise._project.method import MethodSettings
from gisnoise._traffic.model import Scenario

Propagation = Literal["hj2.4", "own"]


@dataclass(frozen=True)
class StraightRoad:
    """One road feature, or the two one-way features that are its carriageways.

    Attributes
    ----------
    features
        Rows as in `Site.roads`, with ``offset`` [m] from the road's centreline towards the receivers.
    emission
        One row for each of `features`.
    propagation
        ``own`` is that of the foreign model which gave the emission.
    """

    features: pd.DataFrame
    scenarios: tuple[Scenario, ...]
    emission: Emission
    method: MethodSettings
    propagation: Propagation = "hj2.4"

    @property
    def edge(self) -> float:
        """From the centreline to the edge on the receivers' side [m]."""
        return float((self.features["offset"] + self.features["width"] / 2).max())

    @property
    def boundary(self) -> float:
        """From the centreline to the red line [m]. A pair's `boundary` column is that of the whole road."""
        return max(self.edge, float(self.features["boundary"].max()) / 2)

    def lines(self, layout: str) -> Iterator[tuple[int, Floats, float]]:
        """For each feature: its row, its source lines' offsets [m] and their height above the ground [m]."""
        columns = self.features[["offset", "lanes", "width", "median", "elevation"]].to_numpy(float)
        for row, (offset, lanes, width, median, elevation) in enumerate(columns):
            offsets = offset + source_offsets(layout, lanes, width, median)
            yield row, offsets, elevation + self.emission.source_height

    def outer_lanes(self) -> tuple[float, float]:
        """The offsets of the middles of the nearest and the farthest lane [m]."""
        lanes = np.concatenate([offsets for _, offsets, _ in self.lines("lanes")])
        return float(lanes.max()), float(lanes.min())
