"""The keys of `[method]` that decide the emission.

`[method]`: the emission keys and the propagation keys.
"""

from typing import Literal, Self

from pydantic import Field, field_validator, model_validator

from gisnoise._common.choices import ForeignModel, Standard
from gisnoise.equations.attenuation import air_absorption
from gisnoise.settings.base import Settings

SpeedMode = Literal["modelled", "design", "design-emission"]
LowFlow = Literal["class", "total", "project", "off"]


class TnmSettings(Settings):
    """`[method.tnm]`."""

    throttle: Literal["cruise", "full"] = "cruise"


class CnossosSettings(Settings):
    """`[method.cnossos]`. Studded tyres are on `stud_share` of light vehicles for `stud_months` a year."""

    edition: Literal[2021, 2015] = 2021
    junction: Literal["lights", "roundabout"] = "lights"
    stud_share: float = Field(default=0, ge=0, le=1)
    stud_months: float = Field(default=0, ge=0, le=12)

    @field_validator("edition", mode="before")
    @classmethod
    def _quoted_year(cls, value: object) -> object:
        return int(value) if isinstance(value, str) and value.isdecimal() else value


class CrtnSettings(Settings):
    """`[method.crtn]`. The texture depth is in millimetres. `quiet_nights` is for CRTN's own propagation."""

    texture_depth: float = Field(default=2, ge=0, le=10)
    quiet_nights: bool = False


class AsjSettings(Settings):
    """`[method.asj2008]`. The age of porous asphalt is in years. `ground` is for ASJ's own propagation."""

    flow: Literal["auto", "steady", "nonsteady"] = "auto"
    surface_age: float = Field(default=0, ge=0, le=15)
    ground: Literal["grass", "soft_field", "firm_soil"] = "grass"


class EmissionSettings(Settings):
    """None stands for the default of the chosen standard or emission model.

    `surfaces` maps the roads' words for surfaces, and `categories` our vehicle classes, to the model's own.
    """

    standard: Standard = "hj2.4-2021"
    emission: ForeignModel | None = None
    speed: SpeedMode = "modelled"
    low_flow: LowFlow | None = None
    source_height: float | None = Field(default=None, ge=0, le=10)
    junctions: bool = False
    temperature: float | None = Field(default=None, ge=-40, le=50)
    low_noise_correction: float = Field(default=-3, ge=-15, le=0)
    surfaces: dict[str, str] = Field(default_factory=dict)
    categories: dict[str, str] = Field(default_factory=dict)
    tnm: TnmSettings = Field(default_factory=TnmSettings)
    cnossos: CnossosSettings = Field(default_factory=CnossosSettings)
    crtn: CrtnSettings = Field(default_factory=CrtnSettings)
    asj2008: AsjSettings = Field(default_factory=AsjSettings)

    @field_validator("categories", mode="before")
    @classmethod
    def _unquoted_numbers(cls, value: object) -> object:
        # CNOSSOS's categories are 1, 2 and 3.
        return {key: str(name) for key, name in value.items()} if isinstance(value, dict) else value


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
