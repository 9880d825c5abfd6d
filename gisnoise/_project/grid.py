"""`[grid]`: where levels are mapped."""

from pydantic import Field, field_validator

from gisnoise._project.base import Settings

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
