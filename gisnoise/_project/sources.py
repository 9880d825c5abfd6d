"""The project file's tables for construction noise."""

from typing import Annotated

from pydantic import Field

from gisnoise._project.layers import LayerSettings


class SourceSettings(LayerSettings):
    """`[sources]`. `equipment` adds machines to the built-in ones, each with its level at 5 m [dB(A)].

    With `mapped` false the sources make no scenarios of `map` and `points`, and only `assess` reports them.
    """

    equipment: dict[str, Annotated[float, Field(ge=20, le=160)]] = Field(default_factory=dict)
    mapped: bool = True


class SiteBoundarySettings(LayerSettings):
    """`[site_boundary]`. Its levels are taken `height` metres above the ground."""

    height: float = Field(default=1.2, gt=0, le=100)
