"""`[sheets]`: how maps are drawn."""

import re
from pathlib import Path
from typing import Literal, Self

from pydantic import Field, field_validator, model_validator

from gisnoise._project.base import Settings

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
