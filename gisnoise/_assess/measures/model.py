"""This module defines a place that needs a measure, its options, and the choice among them."""

from dataclasses import dataclass
from typing import Literal

Kind = Literal["barrier", "surface", "windows"]


@dataclass(frozen=True)
class Stretch:
    """A stretch is a wall, or a piece of new surface, between two chainages [m].

    `length` is in whole metres. `size` is the wall's height or the paved width [m].
    """

    road: str
    side: str
    start: float
    end: float
    length: int
    size: float
    absorptive: bool = False


@dataclass(frozen=True)
class Option:
    """An option is one kind of measure, sized for one place.

    Attributes
    ----------
    area, cost
        [m²], [currency]. Each is None where the households or the price are not given.
    reduction
        The least and the greatest fall of the predicted level, over the points above their limit [dB]. For
        windows, both are the insulation of their `grade`.
    remaining
        The greatest exceedance that is left [dB]: outdoors, or for windows indoors.
    """

    kind: Kind
    area: float | None
    cost: float | None
    reduction: tuple[float, float]
    remaining: float
    suffices: bool
    stretches: tuple[Stretch, ...] = ()
    grade: str = ""


@dataclass(frozen=True)
class Need:
    """A need is a target, or a row of neighbouring buildings, that the project takes above a limit.

    `exceedance` is the greatest by day and at night [dB], or NaN in a period that is not judged. `households`
    are those on the floors above the limit, which are `estimated` if they come from the floor area.
    `follow_up` means that the limit is exceeded only in the long term.
    """

    targets: tuple[int, ...]
    names: tuple[str, ...]
    exceedance: tuple[float, float]
    households: int | None
    estimated: bool
    follow_up: bool
    options: tuple[Option, ...]

    @property
    def chosen(self) -> Option | None:
        """Return the cheapest option that suffices, or None if none does or their prices do not tell."""
        enough = [option for option in self.options if option.suffices]
        if len(enough) > 1 and any(option.cost is None for option in enough):
            return None
        return min(enough, key=lambda option: option.cost or 0, default=None)
