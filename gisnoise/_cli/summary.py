"""What a command says when it has finished."""

import logging
from pathlib import Path
from typing import Any

from gisnoise._common.diagnostics import first_few

logger = logging.getLogger(__name__)


def tell_of_map(record: dict[str, Any], output: Path) -> None:
    """The size and method of a map, and where it is."""
    grid, names = record["grid"], [scenario["name"] for scenario in record["scenarios"]]
    reuse = f" ({grid['tiles_reused']} of {grid['tiles']} tiles reused)" if grid["tiles_reused"] else ""
    logger.info(
        "Mapped %s at %s points in %.1f s%s, by %s.",
        first_few(names, 8),
        f"{record['receivers']:,}",
        record["seconds"]["total"],
        reuse,
        record["method"],
    )
    tops = dict.fromkeys("".join(name.partition("/")[:2]) for name in record["results"])
    logger.info("Results in %s: %s, run.json", output, ", ".join(tops))
