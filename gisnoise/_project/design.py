"""`[design]`: the walls that `gisnoise barrier` may choose from."""

from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import Field, field_validator, model_validator

from gisnoise._project.base import Settings

HEIGHT_STEP = 0.5  # [m]
Height = Annotated[float, Field(ge=0.5, le=30)]


class GapSettings(Settings):
    """A range of chainage in which no wall may stand, such as a gateway."""

    road: str = ""
    side: Literal["left", "right", "both"] = "both"
    start: float | str
    end: float | str

    @field_validator("road", mode="before")
    @classmethod
    def _as_text(cls, value: object) -> object:
        return str(value) if isinstance(value, int) else value


class DesignSettings(Settings):
    """Lengths in metres. `offset` is from the carriageway's edge, and `margin` [dB] is kept below the limits.

    `wall_cost` is the price of a square metre. `prices` instead gives that of a running metre for each
    height on offer.
    """

    min_height: Height = 2.0
    max_height: Height = 6.0
    min_length: float = Field(default=10, ge=10, le=1000)
    offset: float = Field(default=1, ge=0, le=100)
    margin: float = Field(default=0, ge=0, le=20)
    wall_cost: float | None = Field(default=None, gt=0)
    prices: dict[Height, Annotated[float, Field(gt=0)]] = Field(default_factory=dict)
    roads: list[str] | None = Field(default=None, min_length=1)
    scenarios: list[str] | None = Field(default=None, min_length=1)
    gaps: list[GapSettings] = Field(default_factory=list)

    @field_validator("roads", "scenarios", mode="before")
    @classmethod
    def _one_or_several(cls, value: Any) -> Any:
        names = [value] if isinstance(value, str | int) else value
        return [str(name) for name in names] if isinstance(names, list) else names

    @field_validator("prices", mode="before")
    @classmethod
    def _whole_keys(cls, prices: Any) -> Any:
        if isinstance(prices, dict) and any(isinstance(price, dict) for price in prices.values()):
            raise ValueError('put the heights in quotes, as in { "2.5" = 2000, "3" = 2400 }')
        return prices

    @model_validator(mode="after")
    def _leaves_a_choice(self) -> Self:
        if self.prices and self.wall_cost:
            raise ValueError("give either `wall_cost` or `prices`, but not both")
        if not self.offer:
            raise ValueError("no height lies between `min_height` and `max_height`. Change one of them")
        return self

    @property
    def offer(self) -> dict[float, float]:
        """The heights in rising order, each with the price of a running metre, or else its area."""
        if not self.prices:
            heights = np.arange(self.min_height, self.max_height + 1e-6, HEIGHT_STEP).round(6).tolist()
            return {height: height * (self.wall_cost or 1.0) for height in heights}
        low = self.min_height if "min_height" in self.model_fields_set else 0.0
        high = self.max_height if "max_height" in self.model_fields_set else np.inf
        return {height: price for height, price in sorted(self.prices.items()) if low <= height <= high}
