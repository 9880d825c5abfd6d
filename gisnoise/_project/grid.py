"""`[grid]`: where levels are mapped."""

from pydantic import Field

from gisnoise._project.base import Settings


class GridSettings(Settings):
    """All in metres; `bounds` is xmin, ymin, xmax, ymax in the working CRS."""

    spacing: float = Field(default=10, gt=0)
    height: float = Field(default=1.2, ge=0)
    buffer: float = Field(default=200, gt=0)
    bounds: tuple[float, float, float, float] | None = None
