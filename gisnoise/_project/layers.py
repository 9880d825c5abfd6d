"""The project file's tables for geodata."""

from pathlib import Path
from typing import Literal

from pydantic import Field

from gisnoise._project.base import Settings


class LayerSettings(Settings):
    """Where a layer is and how to read it. `file` is None for a layer handed over in memory."""

    file: Path | list[Path] | None = None
    layer: str | list[str] | None = None
    crs: str | None = None
    encoding: str | None = None
    columns: dict[str, str] = Field(default_factory=dict)
    defaults: dict[str, bool | float | str] = Field(default_factory=dict)


class RoadSettings(LayerSettings):
    """`[roads]`."""

    z: Literal["ignore", "altitude"] = "ignore"
    gradient: Literal["column", "altitude"] = "column"


class BuildingSettings(LayerSettings):
    """`[buildings]`."""


class BarrierSettings(LayerSettings):
    """`[barriers]`."""


class TerrainSettings(LayerSettings):
    """`[terrain]`."""
