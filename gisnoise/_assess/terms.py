"""This module tells which scenarios belong to the near, the medium and the long term."""

from collections.abc import Sequence

from gisnoise._read.traffic.model import TERMS, Scenario


def term_names(scenarios: Sequence[Scenario]) -> dict[str, str]:
    """Return each scenario's term, such as 远期, or "". Three years are the near, medium and long term."""
    years = sorted({each.year for each in scenarios if each.year is not None})
    customary = dict(zip(years, TERMS[-3:], strict=True)) if len(years) == 3 else {}
    return {each.name: each.term or customary.get(each.year or 0, "") for each in scenarios}
