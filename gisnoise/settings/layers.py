"""The project file's tables for geodata.

The project file's tables for construction noise.

The project file's tables for traffic.
"""

from pathlib import Path
from typing import Annotated, Literal

from pydantic import Field

from gisnoise.settings.base import CrsName, Settings

Value = bool | float | str


class LayerSettings(Settings):
    """Where a layer is and how to read it. `file` is None for a layer handed over in memory.

    `where` is an SQL condition, or the values wanted in each column. `units` are those of a layer without
    a CRS, such as a drawing. In `columns`, "" says that the layer has no such column.
    """

    file: Path | list[Path] | None = None
    layer: str | list[str] | None = None
    crs: CrsName = None
    encoding: str | None = None
    columns: dict[str, str] = Field(default_factory=dict)
    defaults: dict[str, Value] = Field(default_factory=dict)
    where: str | dict[str, Value | list[Value]] | None = None
    swap_xy: bool = False
    units: Literal["m", "cm", "mm", "ft"] = "m"


class ChainageSettings(Settings):
    """Where a road's chainage starts, in metres or as ``K12+345``; `reverse` counts from its other end."""

    start: float | str = 0.0
    reverse: bool = False


class RoadSettings(LayerSettings):
    """`[roads]`. `bridge_elevation` [m] serves bridges without an elevation; `chainage` is by road name.

    `trunk` names the trunk roads, in place of the column.
    """

    z: Literal["ignore", "altitude"] = "ignore"
    gradient: Literal["column", "altitude"] = "column"
    bridge_elevation: float | None = Field(default=None, ge=0, le=600)
    chainage: dict[str, float | str | ChainageSettings] = Field(default_factory=dict)
    trunk: list[str | int] | None = None


class BuildingSettings(LayerSettings):
    """`[buildings]`. Roof altitudes are measured from `ground_altitude` [m], or else from the terrain."""

    heights: Literal["above_ground", "altitude"] | None = None
    ground_altitude: float | None = None
    floor_height: float = Field(default=3, gt=0, le=20)


class BarrierSettings(LayerSettings):
    """`[barriers]`: lines, or tables of road, side, chainage range and height."""


class TerrainSettings(LayerSettings):
    """`[terrain]`. `nodata` marks holes that a file does not declare.

    `spacing` [m] is that of our lattice, and `smoothing` [m] the standard deviation of a Gaussian blur.
    """

    spacing: float | None = Field(default=None, ge=0.1)
    nodata: float | None = None
    smoothing: float = Field(default=0, ge=0, le=500)


class SourceSettings(LayerSettings):
    """`[sources]`. `equipment` adds machines to the built-in ones, each with its level at 5 m [dB(A)].

    With `mapped` false the sources make no scenarios of `map` and `points`, and only `assess` reports them.
    """

    equipment: dict[str, Annotated[float, Field(ge=20, le=160)]] = Field(default_factory=dict)
    mapped: bool = True


class SiteBoundarySettings(LayerSettings):
    """`[site_boundary]`. Its levels are taken `height` metres above the ground."""

    height: float = Field(default=1.2, gt=0, le=100)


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
