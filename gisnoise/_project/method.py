"""`[method]`: the emission keys and the propagation keys."""

from typing import Literal, Self

from pydantic import Field, model_validator

from gisnoise._equations.air import air_absorption
from gisnoise._project.emission import EmissionSettings

DEFAULT_AIR_ABSORPTION = 2.8


class MethodSettings(EmissionSettings):
    """Lengths in metres, air absorption in dB/km, temperature in °C, humidity in per cent."""

    buildings: Literal["diffraction", "housing", "rows", "none"] = "diffraction"
    ground: Literal["soft", "hard"] = "soft"
    air_absorption: float | None = Field(default=None, ge=0, le=100)
    humidity: float | None = Field(default=None, ge=1, le=100)
    source_lines: Literal["carriageways", "centreline", "lanes"] = "carriageways"
    radius: float | None = Field(default=None, gt=0, le=50_000)
    reflections: Literal["off", "reflective", "absorptive"] = "off"
    rays: int = Field(default=100, ge=50, le=20_000)

    @model_validator(mode="after")
    def _one_source_of_absorption(self) -> Self:
        if self.humidity is not None and self.air_absorption is not None:
            raise ValueError("give either air_absorption, or temperature and humidity, but not both")
        return self

    @property
    def absorption(self) -> float:
        """The air absorption in force [dB/km]. Unstated weather is 20 °C and 70 %."""
        if self.air_absorption is not None:
            return self.air_absorption
        if self.temperature is None and self.humidity is None:
            return DEFAULT_AIR_ABSORPTION
        temperature = 20.0 if self.temperature is None else self.temperature
        return float(air_absorption(temperature, self.humidity or 70.0))
