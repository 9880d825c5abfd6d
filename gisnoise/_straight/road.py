"""A straight road with its surroundings."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal, Self

import numpy as np
import pandas as pd
from pydantic import Field, model_validator

from gisnoise._common.arrays import Floats
from gisnoise._common.i18n import Message
from gisnoise._emission.result import Emission
from gisnoise._read.traffic.model import Scenario
from gisnoise.equations.quantity import Quantity
from gisnoise.equations.road import junction_addition, source_offsets, street_reflection
from gisnoise.settings.base import Settings
from gisnoise.settings.method import MethodSettings

Propagation = Literal["hj2.4", "own"]
# The columns of the roads that describe a cross-section.
CROSS_SECTION = ["lanes", "width", "median", "elevation", "gradient", "surface", "correction"]


@dataclass(frozen=True)
class StraightRoad:
    """A straight road is one road feature, or the two one-way features that are its carriageways.

    Attributes
    ----------
    features
        Rows as in `Site.roads`, with ``offset`` [m] from the road's centreline towards the receivers.
    emission
        One row for each of `features`.
    propagation
        ``own`` is that of the foreign model which gave the emission. Otherwise `method` names it.
    """

    features: pd.DataFrame
    scenarios: tuple[Scenario, ...]
    emission: Emission
    method: MethodSettings
    propagation: Propagation = "hj2.4"

    @property
    def needs_engine(self) -> bool:
        """Return whether the levels come from the engine, since the method has no closed formulas."""
        is_plain = self.method.propagation == "hj2.4" and not self.method.reflection_order
        return self.propagation != "own" and not is_plain

    @property
    def edge(self) -> float:
        """Return the distance from the centreline to the edge on the receivers' side [m]."""
        return float((self.features["offset"] + self.features["width"] / 2).max())

    @property
    def boundary(self) -> float:
        """Return the distance from the centreline to the red line [m]. A pair shares one `boundary`."""
        return max(self.edge, float(self.features["boundary"].max()) / 2)

    def lines(self, layout: str) -> Iterator[tuple[int, Floats, float]]:
        """Yield each feature's row, the offsets of its source lines and their height above the ground [m]."""
        columns = self.features[["offset", "lanes", "width", "median", "elevation"]].to_numpy(float)
        for row, (offset, lanes, width, median, elevation) in enumerate(columns):
            offsets = offset + source_offsets(layout, lanes, width, median)
            yield row, offsets, elevation + self.emission.source_height

    def outer_lanes(self) -> tuple[float, float]:
        """Return the offsets of the middles of the nearest and the farthest lane [m]."""
        lanes = np.concatenate([offsets for _, offsets, _ in self.lines("lanes")])
        return float(lanes.max()), float(lanes.min())


class Surroundings(Settings):
    """The surroundings of a straight road are the keywords of the same names that `profile` describes.

    By default the road is infinite and nothing stands beside it.
    """

    angle: float | None = Field(default=None, gt=0, le=180)
    length: float | None = Field(default=None, gt=0)
    equivalent: bool = False
    soft_share: float | None = Field(default=None, ge=0, le=1)
    barrier_distance: float | None = Field(default=None, gt=0)
    barrier_height: float | None = Field(default=None, gt=0, le=100)
    street_height: float | None = Field(default=None, gt=0)
    street_width: float | None = Field(default=None, gt=0)
    junction_distance: float | None = Field(default=None, ge=0)
    facade: bool = False
    opposite_share: float = Field(default=0, ge=0, le=1)

    @model_validator(mode="after")
    def _complete(self) -> Self:
        if self.angle and self.length:
            raise ValueError(Message("give the road's angle or its length, but not both"))
        for first, second in (("barrier_distance", "barrier_height"), ("street_height", "street_width")):
            if (getattr(self, first) is None) != (getattr(self, second) is None):
                raise ValueError(
                    Message("{first} and {second} go together, so give both", first=first, second=second)
                )
        return self

    @property
    def is_finite(self) -> bool:
        return bool(self.length) or (self.angle or 180) < 180

    def view(self, slant: Quantity) -> Quantity:
        """Return the angle [degrees] that a source line subtends at that distance [m]."""
        if self.length:
            return np.degrees(2 * np.arctan(self.length / 2 / slant))
        return np.full_like(slant, self.angle or 180.0)

    def softness(self, method: MethodSettings) -> float:
        """Return the soft share of the ground, from 0 to 1."""
        return float(method.ground == "soft") if self.soft_share is None else self.soft_share

    def reflection(self, method: MethodSettings) -> float:
        """Return the gain by reflections between façades [dB], which is the same in HJ 2.4 and RLS-90."""
        if not self.street_height or method.standard == "hj1358-2024":
            return 0.0
        return float(
            street_reflection(self.street_height, self.street_width, method.reflections == "absorptive")
        )

    def junction(self, distance: Quantity) -> Quantity:
        """Return the junction term [dB] of HJ 2.4 and RLS-90 at that distance from the centreline [m]."""
        along = np.inf if self.junction_distance is None else self.junction_distance
        return junction_addition(np.hypot(distance, along))


OPEN_FIELD = Surroundings()
