"""The keys of `[method]` that decide the emission."""

from typing import Literal

from pydantic import Field, field_validator

from gisnoise._project.base import Settings
from gisnoise._project.choices import ForeignModel, Standard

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
