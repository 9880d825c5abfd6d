"""The tables of the project file for maps: the grid, whole-day indicators, sheets and exports."""

import re
from pathlib import Path
from typing import Annotated, Literal, Self

from pydantic import Field, field_validator, model_validator

from gisnoise._common.i18n import Message
from gisnoise.equations.decibels import DEN_HOURS, DN_HOURS
from gisnoise.settings.base import CrsName, Settings

BAND_WIDTH = 5  # [dB]
LOWEST_EDGE, HIGHEST_EDGE = 10, 100  # [dB(A)]

Bounds = tuple[float, float, float, float]  # xmin, ymin, xmax, ymax, as in shapely
Hours = Annotated[float, Field(gt=0)]


class GridSettings(Settings):
    """The table ``[grid]`` says where levels are mapped."""

    spacing: float = Field(default=10, gt=0, le=1000)
    """The size of a cell [m]."""
    height: float = Field(default=1.2, ge=0, le=1000)
    """The height of the receivers above the local ground [m]."""
    buffer: float = Field(default=200, gt=0, le=50_000)
    """The distance from a centreline within which cells are mapped [m]."""
    bounds: Bounds | None = None
    """A box to map in place of the buffer: xmin, ymin, xmax, ymax in the working CRS [m].

    It is enlarged to multiples of the spacing.
    """
    tile: int = Field(default=128, ge=16, le=1024)
    """The side of a tile [cells]. It changes no result."""
    refine: bool = True
    """Whether to compute extra levels for the isolines. False is faster, but inaccurate beside walls."""

    @field_validator("bounds")
    @classmethod
    def _a_box(cls, bounds: Bounds | None) -> Bounds | None:
        if bounds is not None and not (bounds[0] < bounds[2] and bounds[1] < bounds[3]):
            raise ValueError(Message("give [xmin, ymin, xmax, ymax], with each minimum below its maximum"))
        return bounds


class IndicatorSettings(Settings):
    """The table ``[indicators]`` chooses the whole-day levels that are derived from the periods."""

    lden: bool | None = None
    """Whether Lden is computed; by default, where there is a day, an evening and a night.

    If true, a missing period is an error.
    """
    ldn: bool = False
    """Whether Ldn is computed."""
    lden_hours: tuple[Hours, Hours, Hours] = DEN_HOURS
    """The lengths of the day, the evening and the night in Lden [h]."""
    ldn_hours: tuple[Hours, Hours] = DN_HOURS
    """The lengths of the day and the night in Ldn [h]. The United States use 15 and 9."""

    @field_validator("lden_hours", "ldn_hours")
    @classmethod
    def _a_whole_day(cls, hours: tuple[float, ...]) -> tuple[float, ...]:
        if abs(sum(hours) - 24) > 1e-6:
            raise ValueError(
                Message(
                    "the periods' lengths add up to {hours:g} hours; they must add up to 24", hours=sum(hours)
                )
            )
        return hours


class SheetSettings(Settings):
    """The table ``[sheets]`` says how the printed maps are drawn."""

    range: tuple[int, int] = (35, 80)
    """The lowest and the highest isoline, as multiples of 5 from 10 to 100 [dB(A)].

    It also applies to ``contours.gpkg`` and ``isolines/``.
    """
    title: str | None = None
    """The name of the project on each sheet."""
    dpi: int = Field(default=200, ge=72, le=600)
    """The resolution of the PNG files [dots/inch]."""
    paper: Literal["A4", "A3"] = "A4"
    """The size of the paper."""
    rotate: bool = True
    """Whether a sheet may be rotated to fit its area. The pages of an atlas are always rotated."""
    chainage: bool = True
    """Whether the roads carry chainage ticks."""
    basemap: Path | None = None
    """A georeferenced picture to draw under the map."""
    tiles: str | None = None
    """The address of a web map to draw under the map, with ``{z}``, ``{x}`` and ``{y}``."""
    tile_zoom: int = Field(default=18, ge=0, le=22)
    """The deepest level that is requested from the web map [zoom level]."""
    attribution: str | None = None
    """The credit that is printed for the basemap or web map; by default the name of the file or server."""
    atlas: bool | Literal["auto"] = "auto"
    """Whether an atlas of pages along the roads is drawn."""
    atlas_scale: int | None = Field(default=None, ge=500, le=100_000)
    """The scale of the atlas [1:n], such as 2000."""
    atlas_roads: list[str] | None = None
    """The roads that the atlas follows."""

    @field_validator("range")
    @classmethod
    def _on_band_edges(cls, edges: tuple[int, int]) -> tuple[int, int]:
        lowest, highest = edges
        if lowest % BAND_WIDTH or highest % BAND_WIDTH or not LOWEST_EDGE <= lowest < highest <= HIGHEST_EDGE:
            raise ValueError(
                Message(
                    "give two increasing multiples of {step} from {low} to {high}, such as [35, 80]",
                    step=BAND_WIDTH,
                    low=LOWEST_EDGE,
                    high=HIGHEST_EDGE,
                )
            )
        return edges

    @field_validator("tiles")
    @classmethod
    def _tile_address(cls, address: str | None) -> str | None:
        if address is None:
            return None
        if not re.match("https?://", address) or set(re.findall(r"\{(.*?)\}", address)) != {"x", "y", "z"}:
            raise ValueError(
                Message(
                    "give an address with {{z}}, {{x}} and {{y}} and no other braces, "
                    'such as "https://tiles.example.org/{{z}}/{{x}}/{{y}}.png"'
                )
            )
        return address

    @model_validator(mode="after")
    def _one_basemap(self) -> Self:
        if self.basemap and self.tiles:
            raise ValueError(Message("give `basemap` or `tiles`, not both"))
        return self


class ExportSettings(Settings):
    """The table ``[exports]`` chooses the formats of other programs in which the map is written.

    With ``"auto"``, a format is written along with the sheets, unless the map is very large or cannot have
    it.
    """

    qgis: bool = True
    """Whether a QGIS project is written."""
    dxf: bool | Literal["auto"] = "auto"
    """Whether the isolines are written as DXF, for CAD."""
    kmz: bool | Literal["auto"] = "auto"
    """Whether a KMZ file is written, for Google Earth."""
    html: bool | Literal["auto"] = "auto"
    """Whether a web map is written."""
    dxf_crs: CrsName = None
    """The CRS of the drawing that is to take the isolines, if that drawing is not an input."""
