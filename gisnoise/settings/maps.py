"""`[grid]`: where levels are mapped.

`[indicators]`: whole-day levels derived from the periods.

`[sheets]`: how maps are drawn.

`[exports]`: the map in other programs' formats.
"""

import re
from pathlib import Path
from typing import Annotated, Literal, Self

from pydantic import Field, field_validator, model_validator

from gisnoise.equations.decibels import DEN_HOURS, DN_HOURS
from gisnoise.settings.base import CrsName, Settings

Bounds = tuple[float, float, float, float]


class GridSettings(Settings):
    """In metres; `bounds` is xmin, ymin, xmax, ymax in the working CRS. `tile` is a tile's side in cells."""

    spacing: float = Field(default=10, gt=0, le=1000)
    height: float = Field(default=1.2, ge=0, le=1000)
    buffer: float = Field(default=200, gt=0, le=50_000)
    bounds: Bounds | None = None
    tile: int = Field(default=128, ge=16, le=1024)

    @field_validator("bounds")
    @classmethod
    def _a_box(cls, bounds: Bounds | None) -> Bounds | None:
        if bounds is not None and not (bounds[0] < bounds[2] and bounds[1] < bounds[3]):
            raise ValueError("give [xmin, ymin, xmax, ymax], with each minimum below its maximum")
        return bounds


Hours = Annotated[float, Field(gt=0)]


class IndicatorSettings(Settings):
    """`lden` left unset means: wherever there are day, evening and night scenarios."""

    lden: bool | None = None
    ldn: bool = False
    lden_hours: tuple[Hours, Hours, Hours] = DEN_HOURS
    ldn_hours: tuple[Hours, Hours] = DN_HOURS

    @field_validator("lden_hours", "ldn_hours")
    @classmethod
    def _a_whole_day(cls, hours: tuple[float, ...]) -> tuple[float, ...]:
        if abs(sum(hours) - 24) > 1e-6:
            raise ValueError(f"the periods' lengths add up to {sum(hours):g} hours; make that 24")
        return hours


BAND_WIDTH = 5
LOWEST_EDGE, HIGHEST_EDGE = 10, 100


class SheetSettings(Settings):
    """`range` holds the lowest and highest band edges [dB(A)]; the end bands are open.

    `basemap` is a georeferenced picture and `tiles` a web map, whose deepest level is `tile_zoom`;
    `attribution` is the credit printed for either. `atlas_scale` is the denominator of the atlas's scale.
    """

    range: tuple[int, int] = (35, 80)
    title: str | None = None
    dpi: int = Field(default=200, ge=72, le=600)
    paper: Literal["A4", "A3"] = "A4"
    rotate: bool = True
    chainage: bool = True
    basemap: Path | None = None
    tiles: str | None = None
    tile_zoom: int = Field(default=18, ge=0, le=22)
    attribution: str | None = None
    atlas: bool | Literal["auto"] = "auto"
    atlas_scale: int | None = Field(default=None, ge=500, le=100_000)
    atlas_roads: list[str] | None = None

    @field_validator("range")
    @classmethod
    def _on_band_edges(cls, edges: tuple[int, int]) -> tuple[int, int]:
        lowest, highest = edges
        if lowest % BAND_WIDTH or highest % BAND_WIDTH or not LOWEST_EDGE <= lowest < highest <= HIGHEST_EDGE:
            raise ValueError(
                f"give two rising multiples of {BAND_WIDTH} from {LOWEST_EDGE} to {HIGHEST_EDGE}, "
                "such as [35, 80]"
            )
        return edges

    @field_validator("tiles")
    @classmethod
    def _tile_address(cls, address: str | None) -> str | None:
        if address is None:
            return None
        if not re.match("https?://", address) or set(re.findall(r"\{(.*?)\}", address)) != {"x", "y", "z"}:
            raise ValueError(
                "give an address with {z}, {x} and {y} and no other braces, "
                'such as "https://tiles.example.org/{z}/{x}/{y}.png"'
            )
        return address

    @model_validator(mode="after")
    def _one_basemap(self) -> Self:
        if self.basemap and self.tiles:
            raise ValueError("give `basemap` or `tiles`, not both")
        return self


class ExportSettings(Settings):
    """On ``auto``, a format comes along with the sheets, unless the map is very large or cannot have it.

    `dxf_crs` is the CRS of the drawing that is to take the isolines, if that drawing is no input.
    """

    qgis: bool = True
    dxf: bool | Literal["auto"] = "auto"
    kmz: bool | Literal["auto"] = "auto"
    html: bool | Literal["auto"] = "auto"
    dxf_crs: CrsName = None
