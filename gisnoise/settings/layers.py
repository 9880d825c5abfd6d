"""The tables of the project file for the input: geodata, construction sources and traffic."""

from pathlib import Path
from typing import Annotated, Literal

from pydantic import Field

from gisnoise.settings.base import CrsName, Settings, VehicleClass

Value = bool | float | str


class LayerSettings(Settings):
    """The table of a layer, such as ``[receivers]``, says where it is and how to read it."""

    file: Path | list[Path] | None = None
    """The file, or a list of files, each with its own format, CRS and column names.

    ``*`` and ``?`` are wildcards, which skip side files such as ``.prj``.
    """
    layer: str | list[str] | None = None
    """The layers, KML folders, sheets or files in a zip to read; ``*`` is a wildcard, except for sheets.

    It is not needed if only one fits, or if one has a name such as ``roads`` or ``建筑``.
    """
    crs: CrsName = None
    """The CRS of the file, if it states none or a wrong one.

    Examples are ``"EPSG:4547"``, ``"local"``, ``"GCJ-02"`` and ``"BD-09"``.
    """
    encoding: str | None = None
    """The encoding of the text. By default it is detected from the text, whatever the file declares."""
    columns: dict[str, str] = Field(default_factory=dict)
    """Your name for each of our columns, such as ``{ road = "NAME" }``; ``""`` hides a column."""
    defaults: dict[str, Value] = Field(default_factory=dict)
    """The value for each column that is missing or empty, in the unit of that column."""
    ignore: list[str] = Field(default_factory=list)
    """The columns that do not matter, so that no warning names them; ``*`` is a wildcard."""
    where: str | dict[str, Value | list[Value]] | None = None
    """The features to read: an SQL condition, as in QGIS, or values such as ``{ highway = ["primary"] }``.

    Full-width characters match half-width ones, and ``1`` matches ``1.0``.
    """
    swap_xy: bool = False
    """Whether x points north, as surveyors write it."""
    units: Literal["m", "cm", "mm", "ft"] = "m"
    """The unit of the coordinates in a layer without a CRS, such as a drawing."""
    vertical_units: Literal["m", "dm", "cm", "mm", "ft"] | None = None
    """The unit of Z, of a raster's cells and of heights without a unit.

    By default a raster's band or a compound CRS gives the unit of Z and of altitudes.
    """


class ChainageSettings(Settings):
    """An entry of ``[roads] chainage`` says how the chainage of one road is counted."""

    start: float | str = 0.0
    """The chainage at the start of the road [m], or as text such as ``K12+345``."""
    reverse: bool = False
    """Whether the chainage is counted from the other end of the road."""


class RoadSettings(LayerSettings):
    """The table ``[roads]`` describes the layer of road centrelines."""

    z: Literal["ignore", "altitude"] = "ignore"
    """Whether the Z of the lines is ignored, or is the altitude of the road surface."""
    gradient: Literal["column", "altitude"] = "column"
    """Whether the gradient comes from its column, or from Z or the terrain."""
    bridge_elevation: float | None = Field(default=None, ge=0, le=600)
    """The height above the ground of bridges that have no elevation [m]."""
    chainage: dict[str, float | str | ChainageSettings] = Field(default_factory=dict)
    """The starting chainage [m] of each road, or its chainage settings, by the road's name."""
    trunk: list[str | int] | None = None
    """The names of the trunk roads, in place of the column ``trunk``."""


class BuildingSettings(LayerSettings):
    """The table ``[buildings]`` describes the layer of building footprints."""

    heights: Literal["above_ground", "altitude"] | None = None
    """Whether the heights are above the ground, or are the altitudes of the roofs.

    By default they are above the ground, with a warning if they look like altitudes.
    """
    ground_altitude: float | None = None
    """The altitude from which roof altitudes are measured [m]; by default that of the terrain."""
    floor_height: float = Field(default=3, gt=0, le=20)
    """The height of one storey [m]."""


class BarrierSettings(LayerSettings):
    """The table ``[barriers]`` describes noise barriers, as lines or as a table by chainage."""

    z: Literal["ignore", "altitude"] = "ignore"
    """Whether the Z of the lines is ignored, or is the altitude of the top edge and replaces ``height``."""


class ReceiverSettings(LayerSettings):
    """The table ``[receivers]`` describes the protected targets, as points or as a table by chainage."""

    above_road: Literal["target_minus_road", "road_minus_target"] = "target_minus_road"
    """Whether the column ``above_road`` is the target's ground minus the road's surface, or the reverse."""
    z: Literal["ignore", "height", "altitude"] = "ignore"
    """Whether the Z of the points is ignored, is their height above the ground, or is their altitude."""


class MonitoringSettings(ReceiverSettings):
    """The table ``[monitoring]`` describes a layer or table of baseline measurements."""

    count_minutes: float | None = Field(default=None, gt=0, le=1440)
    """The time over which vehicles were counted [min]; by default as the table says, or else 60."""


class TerrainSettings(LayerSettings):
    """The table ``[terrain]`` describes the terrain model."""

    spacing: float | None = Field(default=None, ge=0.1)
    """The spacing of the grid to which the terrain is resampled [m]; by default it follows the data."""
    nodata: float | None = None
    """The value that marks missing altitudes [m], if the file does not declare it."""
    smoothing: float = Field(default=0, ge=0, le=500)
    """The standard deviation of a Gaussian blur of the terrain [m]."""


class SourceSettings(LayerSettings):
    """The table ``[sources]`` describes the layer of construction machines and other point sources."""

    equipment: dict[str, Annotated[float, Field(ge=20, le=160)]] = Field(default_factory=dict)
    """Machines to add to the built-in ones, each with its level at 5 m [dB(A)]."""
    mapped: bool = True
    """Whether the sources make scenarios of `map` and `points`; if not, only `assess` reports them."""


class SiteBoundarySettings(LayerSettings):
    """The table ``[site_boundary]`` describes the outlines of construction sites."""

    height: float = Field(default=1.2, gt=0, le=100)
    """The height of the points on the boundary [m]. If it is not set, points rise above hoardings."""


class TrafficSettings(Settings):
    """The table ``[traffic]`` describes a table of hourly flows, or of daily forecasts."""

    file: Path | None = None
    """The CSV, xlsx or xls file. Without one, the roads' own columns hold the traffic."""
    layer: str | None = None
    """The sheet of a workbook; by default the only one with a table."""
    encoding: str | None = None
    """The encoding of the text; by default it is detected."""
    columns: dict[str, str] = Field(default_factory=dict)
    """Your header for each of our columns, such as ``{ small = "Cars" }``."""
    defaults: dict[str, float | str] = Field(default_factory=dict)
    """The year, period or speeds [km/h] for a missing column or an empty cell."""
    ignore: list[str] = Field(default_factory=list)
    """The columns that do not matter, so that no warning names them; ``*`` is a wildcard."""
    key: str | Annotated[list[str], Field(min_length=1)] | None = None
    """The roads' column that the rows go by; by default their names. In a list, the first with a row wins."""
    unit: Literal["veh/h", "veh/d", "pcu/h", "pcu/d"] | None = None
    """The unit of the flows, if the table states none; by default vehicles per hour."""
    pairs: Literal["share", "find", "each"] = "share"
    """How the two lines of a dual carriageway use one row.

    ``share`` halves it for one-way lines, ``find`` also pairs unmarked lines, and ``each`` never halves it.
    """

    mix: dict[str, Annotated[float, Field(ge=0)]] = Field(default_factory=dict)
    """The share of each vehicle type in a forecast [fraction or %]."""
    mix_by: Literal["number", "pcu"] = "number"
    """Whether `mix` holds shares of the vehicles, or of the passenger car units (PCU)."""
    factors: dict[str, Annotated[float, Field(gt=0)]] = Field(default_factory=dict)
    """The conversion factor of each vehicle type [PCU/veh]."""
    classes: dict[str, VehicleClass] = Field(default_factory=dict)
    """The class of each vehicle type, such as ``{ "大客车" = "medium" }``. A new type also needs a factor.

    By default ``car`` is small and ``articulated`` is large.
    """
    day_share: float | None = Field(default=None, gt=0, le=100)
    """The share of the daily traffic that passes from 06:00 to 22:00 [fraction or %]."""


class ScenarioSettings(Settings):
    """A table ``[scenarios.NAME]`` takes the traffic of one scenario from the roads' own columns."""

    period: str | None = None
    """The period, such as ``day`` or ``night``; by default that in the scenario's name, or else day."""
    year: int | None = None
    """The calendar year [year]; by default it is read from the scenario's name."""
    columns: dict[str, str] = Field(default_factory=dict)
    """The column of the roads that holds each flow and speed, or the sound power."""
