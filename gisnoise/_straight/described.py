"""A straight road from a few numbers."""

from collections.abc import Mapping
from typing import Annotated, Any, Self, TypeVar

import numpy as np
import pandas as pd
from pydantic import Field, ValidationError, model_validator

from gisnoise._common.arrays import Floats
from gisnoise._common.diagnostics import Diagnostics
from gisnoise._read.tables.columns import nearest
from gisnoise._read.traffic.model import VEHICLE_CLASSES, Scenario, Traffic
from gisnoise._read.traffic.values import HIGHEST_SPEED
from gisnoise.equations.road import LANE_WIDTH
from gisnoise.errors import InputError
from gisnoise.settings.base import Settings

_Settings = TypeVar("_Settings", bound=Settings)
_Flow = Annotated[float | None, Field(ge=0)]
_Speed = Annotated[float | None, Field(gt=0, le=HIGHEST_SPEED)]
_LANE_CAPACITY = 2200.0  # [veh/h]


class PeriodTraffic(Settings):
    """Flows in both directions [veh/h] and speeds [km/h]."""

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
        """NaN where none is given. Buses move with large vehicles and motorcycles with small ones."""
        own = (self.speed_small, self.speed_medium, self.speed_large, self.speed_large, self.speed_small)
        return np.array([speed or self.speed or np.nan for speed in own])


class DescribedRoad(PeriodTraffic):
    """A roads layer's columns, with the day's traffic. The night takes the day's speeds if it has none."""

    lanes: int = Field(default=2, ge=1, le=30)
    design_speed: _Speed = None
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
            raise ValueError("width includes the median, so it must be the larger")
        return self

    @property
    def periods(self) -> dict[str, tuple[Floats, Floats]]:
        """The flows and speeds of each period that has any flow given."""
        night_speeds = np.where(np.isnan(self.night.speeds), self.speeds, self.night.speeds)
        both = (("day", self, self.speeds), ("night", self.night, night_speeds))
        return {name: (period.flows, speeds) for name, period, speeds in both if period.has_flows}

    def row(self, junction_distance: float | None = None) -> dict[str, Any]:
        """The road as a row of `Site.roads`."""
        width = self.width or self.lanes * LANE_WIDTH + self.median
        own = self.model_dump(exclude={*PeriodTraffic.model_fields, "night"})
        return own | {
            "road": "",
            "feature": "",
            "design_speed": self.design_speed or np.nan,
            "width": width,
            "boundary": self.boundary or width,
            "structure": "ground",
            "offset": 0.0,
            "junction_distance": np.inf if junction_distance is None else junction_distance,
        }


def described_traffic(road: DescribedRoad, diagnostics: Diagnostics) -> Traffic:
    """One scenario for each period."""
    if not road.periods:
        raise InputError("The road has no traffic. Give vehicles per hour as small, medium or large.")
    flow, speed = (np.array(values)[None] for values in zip(*road.periods.values(), strict=True))
    warn_of_overload(flow.sum(axis=-1) / road.lanes, diagnostics)
    return Traffic(tuple(Scenario(name, name) for name in road.periods), flow, speed)


def warn_of_overload(lane_flow: Floats, diagnostics: Diagnostics) -> None:
    """Catch daily flows given as hourly ones."""
    if (most := lane_flow.max()) > _LANE_CAPACITY:
        diagnostics.warn(
            f"{most:,.0f} vehicles an hour is more than a lane can carry. "
            "Check that the flows are hourly, and "
            "that lanes counts both directions.",
            chinese=f"单车道车流量达 {most:,.0f} 辆/h，超过通行能力，请核对车道数及是否误填了日车流量。",
        )


def described_features(road: DescribedRoad, junction_distance: float | None) -> pd.DataFrame:
    """The road as `StraightRoad.features`."""
    return pd.DataFrame([road.row(junction_distance)])


def checked(model: type[_Settings], values: Mapping[str, Any], place: str = "") -> _Settings:
    """Validate the user's values, with one line for each fault."""
    try:
        return model.model_validate(dict(values))
    except ValidationError as error:
        raise InputError("\n".join(place + _complaint(detail, model) for detail in error.errors())) from None


def _complaint(detail: Any, model: type[Settings]) -> str:
    key = ".".join(map(str, detail["loc"]))
    if detail["type"] == "extra_forbidden":
        guess = nearest(str(detail["loc"][-1]), model.model_fields)
        return f"Unknown key `{key}`. " + (
            f"Did you mean `{guess}`?" if guess else f"Use {', '.join(model.model_fields)}."
        )
    if detail["type"] == "value_error":
        return f"Conflicting values: {detail['ctx']['error']}."
    return f"`{key}` is {detail['input']!r}, but {detail['msg'].removeprefix('Input ')}."
