"""`[indicators]`: whole-day levels derived from the periods."""

from typing import Annotated

from pydantic import Field, field_validator

from gisnoise._equations.periods import DEN_HOURS, DN_HOURS
from gisnoise._project.base import Settings

Hours = Annotated[float, Field(gt=0)]


class IndicatorSettings(Settings):
    """`lden` left unset means: wherever there are day, evening and night scenarios."""

    lden: bool | None = None
    ldn: bool = False
    lden_hours: tuple[Hours, Hours, Hours] = DEN_HOURS
    ldn_hours: tuple[Hours, Hours] = DN_HOURS

    @field_validator("lden_hours", "ldn_hours")
    @classmethod
    def _a_whole_day(cls, hours: tuple[float, ...]) -> tuple[float, ...]:
        if abs(sum(hours) - 24) > 1e-6:
            raise ValueError(f"the periods' lengths add up to {sum(hours):g} hours; make that 24")
        return hours
