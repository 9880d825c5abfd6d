"""The scenarios, and the hourly traffic of every road feature in each of them."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gisnoise._common.diagnostics import first_few
from gisnoise._common.i18n import ContextMessage, Message

# Models without buses or motorcycles of their own count them in one of the first three.
VEHICLE_CLASSES = ("small", "medium", "large", "bus", "motorcycle")
VEHICLE_NAMES = {
    "small": ContextMessage("vehicle class", "small"),
    "medium": ContextMessage("vehicle class", "medium"),
    "large": ContextMessage("vehicle class", "large"),
    "bus": ContextMessage("vehicle class", "bus"),
    "motorcycle": ContextMessage("vehicle class", "motorcycle"),
}
# The words that may stand for a forecast year, in the order of time.
TERMS = ("现状", "近期", "中期", "远期")


@dataclass(frozen=True)
class Scenario:
    """One situation for which levels are computed: a period of a forecast year, or of a construction phase.

    Attributes
    ----------
    name
        The name in result files, such as ``2031_night``.
    period
        ``day``, ``evening``, ``night``, or the user's own word.
    year
        The forecast year, or None.
    phase
        The construction phase, or "" for road traffic.
    """

    name: str
    period: str
    year: int | None = None
    phase: str = ""

    @property
    def construction(self) -> bool:
        """Return whether this is a scenario of construction noise."""
        return bool(self.phase)

    @property
    def term(self) -> str:
        """Return the one of `TERMS` that stands for the year in the name, as in ``远期_night``, or ""."""
        return next((term for term in TERMS if self.name == f"{term}_{self.period}" and not self.phase), "")


def term_names(scenarios: Sequence[Scenario]) -> dict[str, str]:
    """Return each scenario's term, such as 远期, or "". Three years are the near, medium and long term."""
    years = sorted({each.year for each in scenarios if each.year is not None})
    customary = dict(zip(years, TERMS[-3:], strict=True)) if len(years) == 3 else {}
    return {each.name: each.term or customary.get(each.year or 0, "") for each in scenarios}


@dataclass(frozen=True)
class Traffic:
    """Flows and speeds of shape (road features, scenarios, `VEHICLE_CLASSES`), in the roads' row order.

    Attributes
    ----------
    flow
        The flow on the feature itself [veh/h], in both directions unless it is one-way.
    speed
        Given speeds [km/h]; NaN where the method is to supply them.
    table, table_rows
        The traffic table's name, and the row of it behind each feature and scenario (0 for none).
    power
        The A-weighted sound power [pW/m] that is given in place of traffic, of shape (features, scenarios,
        octave bands). It is 0 where there is traffic, and None if no road has any.
    stated_level
        The table's own level of one vehicle [dB(A)], or NaN; None without a table. It is only compared.
    """

    scenarios: tuple[Scenario, ...]
    flow: NDArray[np.float64]
    speed: NDArray[np.float64]
    table: Message | str = ""
    table_rows: NDArray[np.intp] | None = None
    power: NDArray[np.float64] | None = None
    stated_level: NDArray[np.float64] | None = None

    @property
    def is_source(self) -> NDArray[np.bool_]:
        """Return which features have traffic or a sound power in any scenario."""
        has_power = False if self.power is None else self.power.any(axis=(1, 2))
        return np.asarray(self.flow.any(axis=(1, 2)) | has_power)

    def take(self, rows: NDArray[np.intp]) -> "Traffic":
        """Return the traffic of the given road features."""
        arrays: dict[str, Any] = {
            name: value[rows] for name, value in vars(self).items() if isinstance(value, np.ndarray)
        }
        return replace(self, **arrays)

    def origin(self, where: NDArray[np.bool_]) -> Message | str:
        """Name the table rows behind a mask of shape (features, scenarios), as in ``traffic.csv, row 3, 5``.

        The result is "" if the traffic does not come from a table.
        """
        if self.table_rows is None:
            return ""
        return Message(
            "{place}, row {rows}", place=self.table, rows=first_few(np.unique(self.table_rows[where]))
        )
