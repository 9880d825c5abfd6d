"""What lies between a straight road and its receivers."""

from typing import Self

import numpy as np
from pydantic import Field, model_validator

from gisnoise._equations.streets import junction_addition, street_reflection
from gisnoise._equations.types import Quantity
from gisnoise._project.base import Settings
from gisnoise._project.method import MethodSettings


class Surroundings(Settings):
    """Lengths in metres, angles in degrees. By default the road is endless and the field open.

    Attributes
    ----------
    angle, length
        A finite road: the angle that it subtends, or its length, half on either side of the receivers.
    equivalent
        Whether one line at √(r_near·r_far) stands for the road, as in hand calculations.
    soft_share
        Of the ground beside the road, 0 to 1. It overrides ``[method] ground``.
    barrier_distance, barrier_height
        A wall as long as the road: from the centreline, and above the receivers' ground.
    street_height, street_width
        Of façades on both sides, for ``[method] reflections``.
    junction_distance
        Along the road, from the receivers' cross-section to a junction.
    facade, opposite_share
        CRTN's own terms: a façade 1 m behind the receivers; the share of the view that opposite ones fill.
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
            raise ValueError("give the road's angle or its length, but not both")
        for first, second in (("barrier_distance", "barrier_height"), ("street_height", "street_width")):
            if (getattr(self, first) is None) != (getattr(self, second) is None):
                raise ValueError(f"{first} and {second} go together, so give both")
        return self

    @property
    def is_finite(self) -> bool:
        return bool(self.length) or (self.angle or 180) < 180

    def view(self, slant: Quantity) -> Quantity:
        """The angle [degrees] that a source line subtends at that distance [m]."""
        if self.length:
            return np.degrees(2 * np.arctan(self.length / 2 / slant))
        return np.full_like(slant, self.angle or 180.0)

    def softness(self, method: MethodSettings) -> float:
        """The soft share of the ground."""
        return float(method.ground == "soft") if self.soft_share is None else self.soft_share

    def reflection(self, method: MethodSettings) -> float:
        """The gain between façades [dB]. HJ 2.4 and RLS-90 have the same."""
        if not self.street_height:
            return 0.0
        return float(
            street_reflection(self.street_height, self.street_width, method.reflections == "absorptive")
        )

    def junction(self, distance: Quantity) -> Quantity:
        """The addition [dB] at that distance from the centreline [m]. HJ 2.4 and RLS-90 have the same."""
        along = np.inf if self.junction_distance is None else self.junction_distance
        return junction_addition(np.hypot(distance, along))


OPEN_FIELD = Surroundings()
