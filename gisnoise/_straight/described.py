"""A straight road that the user describes by a few numbers, without a project."""

from collections.abc import Mapping
from typing import Annotated, Any, Self, TypeVar

import numpy as np
import pandas as pd
from pydantic import Field, ValidationError, model_validator

from gisnoise._common.arrays import Floats
from gisnoise._common.diagnostics import Diagnostics
from gisnoise._common.i18n import Message, join_lines, join_list
from gisnoise._read.tables.columns import nearest
from gisnoise._read.traffic.model import VEHICLE_CLASSES, Scenario, Traffic
from gisnoise._read.traffic.values import MAX_TRAFFIC_SPEED
from gisnoise._read.validation import describe_invalid_value
from gisnoise.equations.road import LANE_WIDTH
from gisnoise.errors import InputError
from gisnoise.settings.base import Settings

_Settings = TypeVar("_Settings", bound=Settings)
_Flow = Annotated[float | None, Field(ge=0)]
_Speed = Annotated[float | None, Field(gt=0, le=MAX_TRAFFIC_SPEED)]
_LANE_CAPACITY = 2200.0  # [veh/h]


class PeriodTraffic(Settings):
    """The traffic of one period is its flows in both directions [veh/h] and its speeds [km/h]."""

    small: _Flow = None
    medium: _Flow = None
    large: _Flow = None
    bus: _Flow = None
    motorcycle: _Flow = None
    speed: _Speed = None
    speed_small: _Speed = None
    speed_medium: _Speed = None
    speed_large: _Speed = None

    @property
    def has_flows(self) -> bool:
        return any(getattr(self, name) is not None for name in VEHICLE_CLASSES)

    @property
    def flows(self) -> Floats:
        return np.array([getattr(self, name) or 0.0 for name in VEHICLE_CLASSES])

    @property
    def speeds(self) -> Floats:
        """Return the speeds [km/h], or NaN. Buses move with large vehicles, motorcycles with small ones."""
        own = (self.speed_small, self.speed_medium, self.speed_large, self.speed_large, self.speed_small)
        return np.array([speed or self.speed or np.nan for speed in own])


class DescribedRoad(PeriodTraffic):
    """A road has a roads layer's columns and the day's traffic. The night's speeds default to the day's."""

    lanes: int = Field(default=2, ge=1, le=30)
    design_speed: _Speed = None
    capacity: float | None = Field(default=None, ge=100, le=50_000)
    width: float | None = Field(default=None, gt=0, le=300)
    median: float = Field(default=0, ge=0, le=200)
    boundary: float | None = Field(default=None, gt=0)
    oneway: bool = False
    surface: str = "asphalt"
    gradient: float = Field(default=0, ge=-30, le=30)
    elevation: float = Field(default=0, ge=-100, le=300)
    correction: float = Field(default=0, ge=-30, le=30)
    night: PeriodTraffic = Field(default_factory=PeriodTraffic)

    @model_validator(mode="after")
    def _room_for_lanes(self) -> Self:
        if self.width is not None and self.width <= self.median:
            raise ValueError(Message("width includes the median, so it must be the larger"))
        return self

    @property
    def periods(self) -> dict[str, tuple[Floats, Floats]]:
        """Return the flows [veh/h] and speeds [km/h] of each period that has any flow given."""
        night_speeds = np.where(np.isnan(self.night.speeds), self.speeds, self.night.speeds)
        both = (("day", self, self.speeds), ("night", self.night, night_speeds))
        return {name: (period.flows, speeds) for name, period, speeds in both if period.has_flows}

    def row(self, junction_distance: float | None = None) -> dict[str, Any]:
        """Return the road as a row of `Site.roads`."""
        width = self.width or self.lanes * LANE_WIDTH + self.median
        own = self.model_dump(exclude={*PeriodTraffic.model_fields, "night"})
        return own | {
            "road": "",
            "feature": "",
            "design_speed": self.design_speed or np.nan,
            "capacity": self.capacity or np.nan,
            "width": width,
            "boundary": self.boundary or width,
            "structure": "ground",
            "offset": 0.0,
            "junction_distance": np.inf if junction_distance is None else junction_distance,
        }


def described_traffic(road: DescribedRoad, diagnostics: Diagnostics) -> Traffic:
    """Return the road's traffic, with one scenario for each period."""
    if not road.periods:
        raise InputError(
            Message("The road has no traffic. Give vehicles per hour as small, medium or large.")
        )
    flow, speed = (np.array(values)[None] for values in zip(*road.periods.values(), strict=True))
    warn_of_overload(flow.sum(axis=-1) / road.lanes, diagnostics)
    return Traffic(tuple(Scenario(name, name) for name in road.periods), flow, speed)


def warn_of_overload(lane_flow: Floats, diagnostics: Diagnostics) -> None:
    """Warn of flows per lane [veh/h] that are so high that they are probably daily flows."""
    if (highest := lane_flow.max()) > _LANE_CAPACITY:
        diagnostics.warn(
            Message(
                "{flow:,.0f} vehicles an hour is more than a lane can carry. Check that the flows are "
                "hourly, and that lanes counts both directions.",
                flow=highest,
            )
        )


def described_features(road: DescribedRoad, junction_distance: float | None) -> pd.DataFrame:
    """Return the road as `StraightRoad.features`."""
    return pd.DataFrame([road.row(junction_distance)])


def validate_values(
    model: type[_Settings], values: Mapping[str, Any], place: Message | None = None
) -> _Settings:
    """Validate the user's values, and raise an `InputError` with one line for each error."""
    try:
        return model.model_validate(dict(values))
    except ValidationError as error:
        lines = [_describe_error(detail, model) for detail in error.errors()]
    if place:
        lines = [Message("{place}: {problem}", place=place, problem=line) for line in lines]
    raise InputError(join_lines(lines))


def _describe_error(detail: Any, model: type[Settings]) -> Message:
    key = ".".join(map(str, detail["loc"]))
    if detail["type"] == "extra_forbidden":
        if guess := nearest(str(detail["loc"][-1]), model.model_fields):
            return Message("Unknown key `{key}`. Did you mean `{guess}`?", key=key, guess=guess)
        return Message("Unknown key `{key}`. Use {choices}.", key=key, choices=join_list(model.model_fields))
    if detail["type"] == "value_error":
        return Message("Conflicting values: {problem}.", problem=detail["ctx"]["error"].args[0])
    return describe_invalid_value(key, detail)
