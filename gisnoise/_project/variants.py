"""`[variants.<name>]`: measures against noise, each compared with the project as it stands."""

from typing import Literal, Self

from pydantic import Field, field_validator, model_validator

from gisnoise._project.base import Settings
from gisnoise._project.layers import BarrierSettings

VehicleClass = Literal["small", "medium", "large", "bus", "motorcycle"]


class WallSettings(Settings):
    """A wall by chainage. `height` and `offset` from the centreline are in metres; by default it stands at
    the road's edge."""

    road: str = ""
    side: Literal["left", "right", "both"]
    start: float | str
    end: float | str
    height: float = Field(gt=0, le=50)
    offset: float | None = Field(default=None, gt=0, le=500)

    @field_validator("road", mode="before")
    @classmethod
    def _numbered_road(cls, value: object) -> object:
        return str(value) if isinstance(value, int) else value


class RoadChange(Settings):
    """A new `surface`, a `speed` limit [km/h] or a `ban`, on a stretch of one road or on all roads.

    `periods` confines the last two.
    """

    road: str | None = None
    start: float | str | None = None
    end: float | str | None = None
    surface: str | None = None
    speed: float | None = Field(default=None, ge=5, le=200)
    ban: list[VehicleClass] = Field(default_factory=list)
    periods: list[str] | None = Field(default=None, min_length=1)

    @field_validator("road", mode="before")
    @classmethod
    def _numbered_road(cls, value: object) -> object:
        return str(value) if isinstance(value, int) else value

    @field_validator("ban", "periods", mode="before")
    @classmethod
    def _one_or_several(cls, value: object) -> object:
        return [value] if isinstance(value, str) else value

    @property
    def acts(self) -> bool:
        """Whether it changes anything."""
        return bool(self.surface or self.speed or self.ban)

    @model_validator(mode="after")
    def _complete(self) -> Self:
        if (self.start is None) != (self.end is None):
            raise ValueError("give both `start` and `end`, or neither")
        if not self.acts and (self.road is not None or self.start is not None or type(self) is RoadChange):
            raise ValueError("say what changes on the road: give `surface`, `speed` or `ban`")
        if self.periods and not (self.speed or self.ban):
            raise ValueError("`periods` confines `speed` and `ban`; give one of them, or remove it")
        return self


class VariantSettings(RoadChange):
    """Walls, listed or in a file of `barriers`, and changes to the roads: its own, and further `changes`.

    Its cost is `cost` plus `wall_cost` for each square metre of wall, in the user's own currency.
    """

    title: str | None = None
    walls: list[WallSettings] = Field(default_factory=list)
    barriers: BarrierSettings | None = None
    changes: list[RoadChange] = Field(default_factory=list)
    cost: float | None = Field(default=None, ge=0)
    wall_cost: float | None = Field(default=None, ge=0)

    @field_validator("barriers", mode="before")
    @classmethod
    def _just_a_file(cls, value: object) -> object:
        return {"file": value} if isinstance(value, str) else value

    @property
    def road_changes(self) -> list[RoadChange]:
        """All of them, in the order in which they are made."""
        return [self, *self.changes] if self.acts else list(self.changes)

    @model_validator(mode="after")
    def _has_a_measure(self) -> Self:
        if not (self.walls or self.barriers or self.road_changes):
            raise ValueError("give a measure: `walls`, `barriers`, `surface`, `speed`, `ban` or `changes`")
        return self
