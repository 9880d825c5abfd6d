"""`[assessment]`: which places are judged, and against what.

`[variants.<name>]`: measures against noise, each compared with the project as it stands.

`[design]`: the walls that `gisnoise barrier` may choose from.
"""

from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import Field, field_validator, model_validator

from gisnoise.equations.limits import STRIP_WIDTHS, ZONE_LIMITS
from gisnoise.settings.base import Settings
from gisnoise.settings.layers import BarrierSettings

Level = Annotated[float, Field(ge=1, le=140)]
Metres = Annotated[float, Field(ge=0, le=5000)]


def _zone_name(value: object) -> str:
    name = str(value).strip().casefold().removesuffix("类").strip()
    if name not in ZONE_LIMITS:
        raise ValueError(f'"{value}" is no class of GB 3096. Write "0", "1", "2", "3", "4a" or "4b"')
    return name


class LimitSettings(Settings):
    """Limits [dB(A)] by day and by night; one that is left out stays as it was."""

    day: Level | None = None
    night: Level | None = None

    def over(self, usual: tuple[float, float]) -> tuple[float, float]:
        """These, with `usual` in the gaps."""
        return float(self.day or usual[0]), float(self.night or usual[1])


class AssessmentSettings(Settings):
    """Lengths in metres, areas in m², levels in dB(A).

    `zone` and the backgrounds serve where no layer gives one. `strips` holds the width of the 4a strip
    beside each class. `roads` are those that the range and the chainages are measured from.
    """

    receivers: Literal["auto", "given", "facades", "both"] = "auto"
    roads: list[str] | None = Field(default=None, min_length=1)
    range: float = Field(default=200, gt=0, le=5000)
    facade_spacing: float = Field(default=10, ge=1, le=100)
    household_area: float = Field(default=120, gt=0)

    zone: str | None = None
    limits: dict[str, LimitSettings] = Field(default_factory=dict)
    strips: dict[str, Metres] | Literal[False] = Field(default_factory=dict)
    three_storeys: bool = True
    background_day: Level | None = None
    background_night: Level | None = None

    grade: Literal[1, 2, 3] | None = None
    indoor: Literal["gb50118-2010", "gb55016-2021"] = "gb50118-2010"
    indoor_limits: LimitSettings = Field(default_factory=LimitSettings)

    distances: list[Metres] = Field(default=[20, 30, 40, 50, 60, 80, 100, 120, 160, 200], min_length=1)
    scenarios: list[str] | None = Field(default=None, min_length=1)

    @field_validator("zone", mode="before")
    @classmethod
    def _a_class(cls, value: object) -> str | None:
        return None if value is None else _zone_name(value)

    @field_validator("limits", "strips", mode="before")
    @classmethod
    def _by_class(cls, table: Any) -> Any:
        return {_zone_name(key): value for key, value in table.items()} if isinstance(table, dict) else table

    @field_validator("strips")
    @classmethod
    def _beside_other_classes(cls, strips: Any) -> Any:
        if strips and strips.keys() & {"4a", "4b"}:
            raise ValueError("give the width beside the neighbouring class, such as { 2 = 40 }")
        return strips

    @property
    def zone_limits(self) -> dict[str, tuple[float, float]]:
        """The day and night limits in force for each class."""
        return {
            zone: self.limits.get(zone, LimitSettings()).over(usual) for zone, usual in ZONE_LIMITS.items()
        }

    @property
    def strip_widths(self) -> dict[str, float]:
        """The widths in force, for the classes that have a strip."""
        widths = {} if self.strips is False else STRIP_WIDTHS | self.strips
        return {zone: widths[zone] for zone in sorted(widths) if widths[zone] > 0}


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
