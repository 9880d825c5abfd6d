"""The tables of the project file for `assess` and `barrier`: zones, limits, variants and barrier design."""

from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import Field, WithJsonSchema, field_validator, model_validator

from gisnoise._common.i18n import Message
from gisnoise.equations.limits import STRIP_WIDTHS, ZONE_LIMITS
from gisnoise.settings.base import Name, RoadName, Settings, VehicleClass
from gisnoise.settings.layers import BarrierSettings

HEIGHT_STEP = 0.5  # [m] between the heights that barrier design tries

Height = Annotated[float, Field(ge=0.5, le=30)]
Level = Annotated[float, Field(ge=1, le=140)]
Metres = Annotated[float, Field(ge=0, le=5000)]
_Zone = Annotated[
    str,
    WithJsonSchema(
        {
            "anyOf": [
                {"enum": list(ZONE_LIMITS)},
                {"type": "integer", "minimum": 0, "maximum": 3},
                {"type": "string", "pattern": r"^\s*([0-3]|4[abAB])\s*类?\s*$"},
            ]
        }
    ),
]


def _as_list(value: object) -> object:
    return [value] if isinstance(value, str) else value


def _zone_name(value: object) -> str:
    name = str(value).strip().casefold().removesuffix("类").strip()
    if name not in ZONE_LIMITS:
        raise ValueError(
            Message(
                '"{value}" is not a class of GB 3096. Write "0", "1", "2", "3", "4a" or "4b"', value=value
            )
        )
    return name


class LimitSettings(Settings):
    """A pair of noise limits. One that is left out keeps its usual value."""

    day: Level | None = None
    """The limit by day [dB(A)]."""
    night: Level | None = None
    """The limit at night [dB(A)]."""

    def with_defaults(self, defaults: tuple[float, float]) -> tuple[float, float]:
        """Return the day and night limits [dB(A)], taking those that are left out from `defaults`."""
        return float(self.day or defaults[0]), float(self.night or defaults[1])


class AssessmentSettings(Settings):
    """The table ``[assessment]`` says which places are assessed, and against which limits."""

    receivers: Literal["auto", "given", "facades", "both"] = "auto"
    """Which receivers are assessed: those given, those on façades, or both; ``auto`` prefers the given."""
    roads: list[str] | None = Field(default=None, min_length=1)
    """The project's own roads, from which the range and the chainages are measured; by default all."""
    other_roads: Literal["added", "in_background"] = "added"
    """Whether the roads outside `roads` are added to the backgrounds, or are already contained in them."""
    range: float = Field(default=200, gt=0, le=5000)
    """The distance from the roads within which places are assessed [m]."""
    facade_spacing: float = Field(default=10, ge=1, le=100)
    """The distance between the receivers that are placed along a façade [m]."""
    household_area: float = Field(default=120, gt=0)
    """The floor area of one household, from which households are estimated [m²]."""
    household_size: float = Field(default=3, gt=0, le=100)
    """The people in one household, where residents are not given [people]."""

    zone: str | None = None
    """The class of GB 3096 that applies where no layer gives one."""
    limits: dict[str, LimitSettings] = Field(default_factory=dict)
    """The limits that replace those of GB 3096, by class: ``{ 4a = { night = 60 } }``."""
    strips: dict[str, Metres] | Literal[False] = Field(default_factory=dict)
    """The width of the class 4a strip beside each class [m], such as ``{ 2 = 40 }``; false for no strips."""
    three_storeys: bool = True
    """Whether the class 4a strip ends at the façade of a building of three or more storeys."""
    strict_4a: bool = False
    """Whether schools, hospitals and care homes in class 4a have limits of 60 and 50 dB(A) (from memory)."""
    background_day: Level | None = None
    """The background level by day, where no layer gives one [dB(A)]."""
    background_night: Level | None = None
    """The background level at night, where no layer gives one [dB(A)]."""

    grade: Literal[1, 2, 3] | None = None
    """A higher assessment grade than the results give. A lower one is ignored, with a warning."""
    indoor: Literal["gb50118-2010", "gb55016-2021"] = "gb50118-2010"
    """The standard that gives the limits in bedrooms."""
    indoor_limits: LimitSettings = Field(default_factory=LimitSettings)
    """The limits that replace those of the `indoor` standard."""

    distances: list[Metres] = Field(default=[20, 30, 40, 50, 60, 80, 100, 120, 160, 200], min_length=1)
    """The distances from the centreline in the report's table of level against distance [m]."""
    scenarios: list[str] | None = Field(default=None, min_length=1)
    """The scenarios that get sheets; by default the loudest day and night, if they exceed a limit."""

    @field_validator("zone", mode="before", json_schema_input_type=_Zone)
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
            raise ValueError(Message("give the width beside the neighbouring class, such as {{ 2 = 40 }}"))
        return strips

    @property
    def zone_limits(self) -> dict[str, tuple[float, float]]:
        """Return the day and night limits that apply in each class of zone [dB(A)]."""
        return {
            zone: self.limits.get(zone, LimitSettings()).with_defaults(usual)
            for zone, usual in ZONE_LIMITS.items()
        }

    @property
    def strip_widths(self) -> dict[str, float]:
        """Return the width of the class 4a strip [m] for each class of zone that has one."""
        widths = {} if self.strips is False else STRIP_WIDTHS | self.strips
        return {zone: widths[zone] for zone in sorted(widths) if widths[zone] > 0}


class WallSettings(Settings):
    """An entry of a variant's ``walls`` is a noise barrier that is placed by chainage."""

    road: RoadName = ""
    """The name of the road."""
    side: Literal["left", "right", "both"]
    """The side of the road, looking towards increasing chainage."""
    start: float | str
    """The chainage at which the barrier starts [m], or as text such as ``K12+345``."""
    end: float | str
    """The chainage at which the barrier ends [m], or as text."""
    height: float = Field(gt=0, le=50)
    """The height of the barrier [m]."""
    offset: float | None = Field(default=None, gt=0, le=500)
    """The distance from the centreline [m]; by default the barrier stands at the road's edge."""
    absorption: float | None = Field(default=None, ge=0, le=1)
    """The absorption coefficient of its faces [fraction]; by default that of a hard wall."""
    insulation: float | None = Field(default=None, ge=2, le=80)
    """The sound insulation of its panels [dB]; by default no sound passes through them."""
    overhang: float = Field(default=0, ge=0, le=20)
    """How far its top leans over the road [m]."""


class RoadChangeSettings(Settings):
    """An entry of a variant's ``changes`` alters the surface or the traffic of the roads."""

    road: RoadName | None = None
    """The name of the road that changes; by default all roads do."""
    start: float | str | None = None
    """The chainage at which the change starts [m], or as text such as ``K12+345``."""
    end: float | str | None = None
    """The chainage at which the change ends [m], or as text."""
    surface: str | None = None
    """The new road surface."""
    speed: float | None = Field(default=None, ge=5, le=200)
    """The speed limit [km/h]. It caps given speeds, and acts as the design speed for modelled ones."""
    ban: list[VehicleClass] = Field(default_factory=list)
    """The vehicle classes that are banned. They are not moved to other roads."""
    periods: list[str] | None = Field(default=None, min_length=1)
    """The periods in which `speed` and `ban` apply; by default all."""

    _ban = field_validator("ban", mode="before", json_schema_input_type=list[VehicleClass] | VehicleClass)(
        _as_list
    )
    _periods = field_validator("periods", mode="before", json_schema_input_type=list[str] | str)(_as_list)

    @property
    def _has_change(self) -> bool:
        """Return whether anything on the roads is changed."""
        return bool(self.surface or self.speed or self.ban)

    @model_validator(mode="after")
    def _complete(self) -> Self:
        if (self.start is None) != (self.end is None):
            raise ValueError(Message("give both `start` and `end`, or neither"))
        if not self._has_change and (
            self.road is not None or self.start is not None or type(self) is RoadChangeSettings
        ):
            raise ValueError(Message("say what changes on the road: give `surface`, `speed` or `ban`"))
        if self.periods and not (self.speed or self.ban):
            raise ValueError(
                Message("`periods` applies only to `speed` and `ban`; give one of them, or remove it")
            )
        return self


class VariantSettings(RoadChangeSettings):
    """A table ``[variants.NAME]`` is a set of mitigation measures, which is compared with the project."""

    title: str | None = None
    """The name of the variant in the report."""
    walls: list[WallSettings] = Field(default_factory=list)
    """Noise barriers by chainage, which are added to the existing ones."""
    barriers: BarrierSettings | None = None
    """A file or layer of noise barriers, which are added to the existing ones."""
    changes: list[RoadChangeSettings] = Field(default_factory=list)
    """Further changes to the roads."""
    cost: float | None = Field(default=None, ge=0)
    """A lump sum that is added to the cost of the barriers [currency]. Without prices there is no cost."""
    wall_cost: float | None = Field(default=None, ge=0)
    """The price of barriers [currency/m²]."""

    @field_validator("barriers", mode="before", json_schema_input_type=BarrierSettings | str)
    @classmethod
    def _just_a_file(cls, value: object) -> object:
        return {"file": value} if isinstance(value, str) else value

    @property
    def road_changes(self) -> list[RoadChangeSettings]:
        """Return the variant's own change and its further `changes`, in the order in which they apply."""
        return [self, *self.changes] if self._has_change else list(self.changes)

    @model_validator(mode="after")
    def _has_a_measure(self) -> Self:
        if not (self.walls or self.barriers or self.road_changes):
            raise ValueError(
                Message("give a measure: `walls`, `barriers`, `surface`, `speed`, `ban` or `changes`")
            )
        return self


class GapSettings(Settings):
    """An entry of ``[design] gaps`` is a range of chainage without a barrier, such as a gateway."""

    road: RoadName = ""
    """The name of the road."""
    side: Literal["left", "right", "both"] = "both"
    """The side of the road, looking towards increasing chainage."""
    start: float | str
    """The chainage at which the gap starts [m], or as text such as ``K12+345``."""
    end: float | str
    """The chainage at which the gap ends [m], or as text."""


class DesignSettings(Settings):
    """The table ``[design]`` describes the noise barriers that `barrier` may choose from."""

    min_height: Height = 2.0
    """The height of the lowest barrier, from which heights rise in steps of 0.5 [m]."""
    max_height: Height = 6.0
    """The maximum height of a barrier above its base [m]."""
    min_length: float = Field(default=10, ge=10, le=1000)
    """The minimum length of a stretch of one height [m]."""
    offset: float = Field(default=1, ge=0, le=100)
    """The distance of the barriers from the edge of the carriageway [m].

    On embankments, bridges and roads with altitudes it is at most 1, and the barrier stands on the road.
    """
    margin: float = Field(default=0, ge=0, le=20)
    """How far levels must stay below the limits [dB]."""
    wall_cost: float | None = Field(default=None, gt=0)
    """The price of barriers [currency/m²]."""
    prices: dict[Height, Annotated[float, Field(gt=0)]] = Field(default_factory=dict)
    """The price of a running metre [currency/m] for each available height [m], in place of `wall_cost`."""
    panels: Literal["reflective", "absorptive", "auto"] = "reflective"
    """The type of panel. Reflective panels absorb 0.1.

    ``auto`` designs with both types, and takes the cheaper unless it protects fewer receivers.
    """
    absorption: float = Field(default=0.8, ge=0, le=1)
    """The absorption coefficient of absorptive panels [fraction]."""
    absorptive_cost: float | None = Field(default=None, ge=0)
    """What absorptive panels cost on top of `wall_cost` or `prices` [currency/m²]."""
    roads: list[str] | None = Field(default=None, min_length=1)
    """The roads that may get barriers; by default all."""
    scenarios: list[str] | None = Field(default=None, min_length=1)
    """The scenarios to design for; by default all."""
    gaps: list[GapSettings] = Field(default_factory=list)
    """The places where no barrier may stand."""

    @field_validator("roads", "scenarios", mode="before", json_schema_input_type=list[Name] | Name)
    @classmethod
    def _one_or_several(cls, value: Any) -> Any:
        names = [value] if isinstance(value, str | int) else value
        return [str(name) for name in names] if isinstance(names, list) else names

    @field_validator("prices", mode="before")
    @classmethod
    def _whole_keys(cls, prices: Any) -> Any:
        if isinstance(prices, dict) and any(isinstance(price, dict) for price in prices.values()):
            raise ValueError(Message('put the heights in quotes, as in {{ "2.5" = 2000, "3" = 2400 }}'))
        return prices

    @model_validator(mode="after")
    def _leaves_a_choice(self) -> Self:
        if self.prices and self.wall_cost:
            raise ValueError(Message("give either `wall_cost` or `prices`, but not both"))
        if self.absorptive_cost and not (self.prices or self.wall_cost):
            raise ValueError(
                Message("`absorptive_cost` adds to `wall_cost` or `prices`, so give one of them")
            )
        if not self.height_prices:
            raise ValueError(
                Message("no height lies between `min_height` and `max_height`. Change one of them")
            )
        return self

    @property
    def height_prices(self) -> dict[float, float]:
        """Return the price of a running metre (without prices, its area [m²]) by rising height [m]."""
        if not self.prices:
            heights = np.arange(self.min_height, self.max_height + 1e-6, HEIGHT_STEP).round(6).tolist()
            return {height: height * (self.wall_cost or 1.0) for height in heights}
        low = self.min_height if "min_height" in self.model_fields_set else 0.0
        high = self.max_height if "max_height" in self.model_fields_set else np.inf
        return {height: price for height, price in sorted(self.prices.items()) if low <= height <= high}
