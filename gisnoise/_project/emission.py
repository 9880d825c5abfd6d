"""The keys of `[method]` that decide the emission."""

from typing import Literal

from pydantic import Field

from gisnoise._project.base import Settings


class EmissionSettings(Settings):
    """None stands for the default of the chosen standard or emission model."""

    standard: Literal["hj2.4-2021", "hj2.4-2009", "jtg-b03-2006", "jtj005-96"] = "hj2.4-2021"
    speed: Literal["modelled", "design", "design-emission"] = "modelled"
    low_flow: Literal["class", "total", "project", "off"] | None = None
    source_height: float | None = Field(default=None, ge=0, le=10)
    junctions: bool = False
    temperature: float | None = Field(default=None, ge=-40, le=50)
