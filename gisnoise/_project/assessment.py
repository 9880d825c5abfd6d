"""`[assessment]`: which places are judged, and against what."""

from typing import Annotated, Any, Literal

from pydantic import Field, field_validator

from gisnoise._equations.limits import STRIP_WIDTHS, ZONE_LIMITS
from gisnoise._project.base import Settings

Level = Annotated[float, Field(ge=1, le=140)]
Metres = Annotated[float, Field(ge=0, le=5000)]


def _zone_name(value: object) -> str:
    name = str(value).strip().casefold().removesuffix("类").strip()
    if name not in ZONE_LIMITS:
        raise ValueError(f'"{value}" is no class of GB 3096. Write "0", "1", "2", "3", "4a" or "4b"')
    return name


class LimitSettings(Settings):
    """Limits [dB(A)] by day and by night; one that is left out stays as it was."""

    day: Level | None = None
    night: Level | None = None

    def over(self, usual: tuple[float, float]) -> tuple[float, float]:
        """These, with `usual` in the gaps."""
        return float(self.day or usual[0]), float(self.night or usual[1])


class AssessmentSettings(Settings):
    """Lengths in metres, areas in m², levels in dB(A).

    `zone` and the backgrounds serve where no layer gives one. `strips` holds the width of the 4a strip
    beside each class. `roads` are those that the range and the chainages are measured from.
    """

    receivers: Literal["auto", "given", "facades", "both"] = "auto"
    roads: list[str] | None = Field(default=None, min_length=1)
    range: float = Field(default=200, gt=0, le=5000)
    facade_spacing: float = Field(default=10, ge=1, le=100)
    household_area: float = Field(default=120, gt=0)

    zone: str | None = None
    limits: dict[str, LimitSettings] = Field(default_factory=dict)
    strips: dict[str, Metres] | Literal[False] = Field(default_factory=dict)
    three_storeys: bool = True
    background_day: Level | None = None
    background_night: Level | None = None

    grade: Literal[1, 2, 3] | None = None
    indoor: Literal["gb50118-2010", "gb55016-2021"] = "gb50118-2010"
    indoor_limits: LimitSettings = Field(default_factory=LimitSettings)

    distances: list[Metres] = Field(default=[20, 30, 40, 50, 60, 80, 100, 120, 160, 200], min_length=1)
    scenarios: list[str] | None = Field(default=None, min_length=1)

    @field_validator("zone", mode="before")
    @classmethod
    def _a_class(cls, value: object) -> str | None:
        return None if value is None else _zone_name(value)

    @field_validator("limits", "strips", mode="before")
    @classmethod
    def _by_class(cls, table: Any) -> Any:
        return {_zone_name(key): value for key, value in table.items()} if isinstance(table, dict) else table

    @field_validator("strips")
    @classmethod
    def _beside_other_classes(cls, strips: Any) -> Any:
        if strips and strips.keys() & {"4a", "4b"}:
            raise ValueError("give the width beside the neighbouring class, such as { 2 = 40 }")
        return strips

    @property
    def zone_limits(self) -> dict[str, tuple[float, float]]:
        """The day and night limits in force for each class."""
        return {
            zone: self.limits.get(zone, LimitSettings()).over(usual) for zone, usual in ZONE_LIMITS.items()
        }

    @property
    def strip_widths(self) -> dict[str, float]:
        """The widths in force, for the classes that have a strip."""
        widths = {} if self.strips is False else STRIP_WIDTHS | self.strips
        return {zone: widths[zone] for zone in sorted(widths) if widths[zone] > 0}
