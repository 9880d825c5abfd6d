"""The table ``[measures]`` of the project file, which sizes and prices the options for each target."""

from typing import Annotated, Literal

from pydantic import Field

from gisnoise.settings.base import Settings

Price = Annotated[float, Field(gt=0, allow_inf_nan=False)]


class MeasureSettings(Settings):
    """The table ``[measures]`` describes the options that `assess` compares for a target above its limit.

    Barriers take their heights, their prices and the places where they may stand from ``[design]``.
    """

    options: list[Literal["barrier", "surface", "windows"]] = Field(default=["barrier", "surface", "windows"])
    """The kinds of measure that are compared."""
    extension: float = Field(default=50, ge=10, le=1000)
    """The least length by which a barrier or a new surface runs past each end of a target [m]."""
    surface: str = "low_noise"
    """The low-noise surface, by its name in the emission model."""
    surface_cost: Price | None = None
    """The price of the low-noise surface [currency/m²]."""
    window_area: float = Field(default=10, gt=0, le=1000)
    """The area of the windows that one household has replaced [m²]."""
    window_cost: Price | dict[Literal["I", "II", "III", "IV", "V"], Price] | None = None
    """The price of windows, for all grades or for each grade of HJ/T 17 [currency/m²]."""
    follow_up: bool = True
    """Whether a target that exceeds its limit only in the long term is monitored, in place of a measure."""
