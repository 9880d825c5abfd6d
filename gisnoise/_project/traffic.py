"""The project file's tables for traffic."""

from pathlib import Path
from typing import Annotated, Literal

from pydantic import Field

from gisnoise._project.base import Settings


class TrafficSettings(Settings):
    """`[traffic]`. `file` is None for a table handed over in memory, and `layer` is a workbook's sheet.

    `key` is the roads' column by which the table's rows are found, and `unit` that of flows whose header
    states none. The keys from `mix` on serve forecasts;
    their tables are by vehicle type, and shares are fractions or per cent.
    """

    file: Path | None = None
    layer: str | None = None
    encoding: str | None = None
    columns: dict[str, str] = Field(default_factory=dict)
    defaults: dict[str, float | str] = Field(default_factory=dict)
    key: str | None = None
    unit: Literal["veh/h", "veh/d", "pcu/h", "pcu/d"] | None = None
    pairs: Literal["share", "find", "each"] = "share"

    mix: dict[str, Annotated[float, Field(ge=0)]] = Field(default_factory=dict)
    mix_by: Literal["number", "pcu"] = "number"
    factors: dict[str, Annotated[float, Field(gt=0)]] = Field(default_factory=dict)
    classes: dict[str, Literal["small", "medium", "large", "bus", "motorcycle"]] = Field(default_factory=dict)
    day_share: float | None = Field(default=None, gt=0, le=100)


class ScenarioSettings(Settings):
    """`[scenarios.<name>]`: traffic from the roads' own columns."""

    period: str | None = None
    year: int | None = None
    columns: dict[str, str] = Field(default_factory=dict)
