"""The table ``[method]`` of the project file, which decides the emission and the propagation."""

from typing import Literal, Self

from pydantic import Field, field_validator, model_validator

from gisnoise._common.choices import ForeignModel, PropagationMethod, Standard
from gisnoise._common.i18n import Message
from gisnoise.equations.attenuation import air_absorption
from gisnoise.equations.bands import FREQUENCIES, MIDBANDS
from gisnoise.settings.base import Name, Settings

DEFAULT_AIR_ABSORPTION = 2.8  # [dB/km]

SpeedMode = Literal["modelled", "design", "design-emission"]
LowFlow = Literal["class", "total", "project", "off"]


class TnmSettings(Settings):
    """The table ``[method.tnm]`` holds the options of the FHWA Traffic Noise Model."""

    throttle: Literal["cruise", "full"] = "cruise"
    """Whether vehicles cruise, except on climbs and near junctions, or all run at full throttle."""


class CnossosSettings(Settings):
    """The table ``[method.cnossos]`` holds the options of CNOSSOS-EU."""

    edition: Literal[2021, 2015] = 2021
    """The year of the directive that gives the coefficients."""
    junction: Literal["lights", "roundabout"] = "lights"
    """The kind of all junctions."""
    stud_share: float = Field(default=0, ge=0, le=1)
    """The share of light vehicles on studded tyres [fraction]."""
    stud_months: float = Field(default=0, ge=0, le=12)
    """How long studded tyres are used [months/year]."""

    @field_validator("edition", mode="before", json_schema_input_type=Literal[2021, 2015, "2021", "2015"])
    @classmethod
    def _quoted_year(cls, value: object) -> object:
        return int(value) if isinstance(value, str) and value.isdecimal() else value


class CrtnSettings(Settings):
    """The table ``[method.crtn]`` holds the options of CRTN 1988."""

    texture_depth: float = Field(default=2, ge=0, le=10)
    """The texture depth of the road surface [mm]."""
    quiet_nights: bool = False
    """Whether CRTN's own propagation converts L10 to LAeq by the formula for quiet nights."""


class AsjSettings(Settings):
    """The table ``[method.asj2008]`` holds the options of ASJ RTN-Model 2008."""

    flow: Literal["auto", "steady", "nonsteady"] = "auto"
    """Whether the flow is steady; ``auto`` decides by the speed and the distance to a junction."""
    surface_age: float = Field(default=0, ge=0, le=15)
    """The age of porous asphalt [years]."""
    ground: Literal["grass", "soft_field", "firm_soil"] = "grass"
    """The kind of soft ground in ASJ's own propagation."""


class EmissionSettings(Settings):
    """These are the keys of ``[method]`` that decide the emission, its distance law and its label."""

    standard: Standard = "hj2.4-2021"
    """The Chinese standard that is followed."""
    emission: ForeignModel | None = None
    """A foreign emission model that replaces the standard's own."""
    propagation: PropagationMethod = "hj2.4"
    """The method of propagation; ISO 9613-2 and CNOSSOS-EU work in octave bands."""
    reflection_order: int = Field(default=0, ge=0, le=2)
    """The most reflections on one path [reflections]; above 0 it replaces the street term `reflections`."""
    speed: SpeedMode = "modelled"
    """How speeds that are not given follow from the design speed."""
    low_flow: LowFlow | None = None
    """Which flow is compared with the 300 veh/h of the low-flow law; the default depends on the model."""
    source_height: float | None = Field(default=None, ge=0, le=10)
    """The height of the sources above the road [m]; by default that of the emission model."""
    junctions: bool = False
    """Whether the correction for junctions is applied."""
    temperature: float | None = Field(default=None, ge=-40, le=50)
    """The air temperature, for air absorption and for the rolling noise of CNOSSOS-EU [°C]."""
    low_noise_correction: float = Field(default=-3, ge=-15, le=0)
    """The correction for the surface ``low_noise`` in the Chinese standards [dB]."""
    surfaces: dict[str, str] = Field(default_factory=dict)
    """The model's surface for each of your words, such as ``{ SMA = "low_noise" }``."""
    categories: dict[str, str] = Field(default_factory=dict)
    """The model's category for each vehicle class, such as ``{ bus = "large" }``."""
    tnm: TnmSettings = Field(default_factory=TnmSettings)
    """The options of the FHWA Traffic Noise Model."""
    cnossos: CnossosSettings = Field(default_factory=CnossosSettings)
    """The options of CNOSSOS-EU."""
    crtn: CrtnSettings = Field(default_factory=CrtnSettings)
    """The options of CRTN 1988."""
    asj2008: AsjSettings = Field(default_factory=AsjSettings)
    """The options of ASJ RTN-Model 2008."""

    @field_validator("categories", mode="before", json_schema_input_type=dict[str, Name])
    @classmethod
    def _unquoted_numbers(cls, value: object) -> object:
        # CNOSSOS's categories are 1, 2 and 3.
        return {key: str(name) for key, name in value.items()} if isinstance(value, dict) else value


class MethodSettings(EmissionSettings):
    """The table ``[method]`` holds the keys of the emission and those of the propagation."""

    buildings: Literal["diffraction", "housing", "rows", "none"] = "diffraction"
    """How buildings screen: by diffraction, by the housing term, by the row rule, or not at all."""
    ground: Literal["soft", "hard"] = "soft"
    """The kind of ground wherever ``[ground]`` has no polygon."""
    air_absorption: float | None = Field(default=None, ge=0, le=100)
    """The air absorption [dB/km]; by default 2.8, or as `temperature` and `humidity` give it."""
    humidity: float | None = Field(default=None, ge=1, le=100)
    """The relative humidity, for air absorption [%]; by default 70."""
    source_lines: Literal["carriageways", "centreline", "lanes"] = "carriageways"
    """Where the source lines of a road lie."""
    radius: float | None = Field(default=None, gt=0, le=50_000)
    """The distance within which sources are included [m]; by default 1,000, or 3,000 if they are loud."""
    reflections: Literal["off", "reflective", "absorptive"] = "off"
    """The type of façade in HJ 2.4's street canyon term. For real reflections, see `reflection_order`."""
    side_paths: bool = True
    """Whether the sound of ``[sources]`` also bends round the sides of walls and buildings."""
    ground_formula: Literal["bands", "simple"] = "bands"
    """Whether ISO 9613-2 takes the ground effect by octave bands, or by its simple mean-height formula."""
    favourable: float = Field(default=0.5, ge=0, le=1)
    """The share of the time with downward refraction, under CNOSSOS-EU [fraction]."""
    rays: int = Field(default=100, ge=50, le=20_000)
    """The resolution [rays]: no ray represents more than 1/rays of the estimated energy."""

    @model_validator(mode="after")
    def _one_source_of_absorption(self) -> Self:
        if self.humidity is not None and self.air_absorption is not None:
            raise ValueError(Message("give either air_absorption, or temperature and humidity, but not both"))
        return self

    @property
    def absorption(self) -> float:
        """Return the air absorption that applies [dB/km]. Unstated weather is 20 °C and 70 %."""
        if self.air_absorption is not None:
            return self.air_absorption
        if self.temperature is None and self.humidity is None:
            return DEFAULT_AIR_ABSORPTION
        temperature = 20.0 if self.temperature is None else self.temperature
        return float(air_absorption(temperature, self.humidity or 70.0))

    @property
    def band_absorption(self) -> tuple[float, ...]:
        """Return the air absorption in each octave band [dB/km], by ISO 9613-1 at the exact midbands.

        Unstated weather is 20 °C and 70 %. A given `air_absorption` holds at 500 Hz, and scales the others.
        """
        temperature = 20.0 if self.temperature is None else self.temperature
        bands = [float(air_absorption(temperature, self.humidity or 70.0, midband)) for midband in MIDBANDS]
        if self.air_absorption is None:
            return tuple(bands)
        return tuple(self.air_absorption * (each / bands[FREQUENCIES.index(500)]) for each in bands)

    @property
    def has_bands(self) -> bool:
        """Return whether the propagation is computed in octave bands."""
        return self.propagation in ("iso9613-2", "cnossos")

    @property
    def effective(self) -> Self:
        """Return the settings with those rules switched off that the chosen propagation does not have."""
        changes: dict[str, object] = {}
        if self.propagation != "hj2.4" or self.reflection_order or self.standard == "hj1358-2024":
            changes["reflections"] = "off"
        if self.propagation != "hj2.4" and self.buildings != "none":
            changes["buildings"] = "diffraction"
        if self.propagation == "rls19":
            changes["side_paths"] = False
        return self.model_copy(update=changes)
