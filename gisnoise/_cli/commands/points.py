"""`gisnoise points`."""

import logging
from pathlib import Path
from typing import Any

import click

from gisnoise._cli import options, terminal
from gisnoise._cli.settings import read_flags, setting_options

logger = logging.getLogger(__name__)


@click.command("points")
@options.project_argument
@options.output_option
@options.threads_option
@setting_options(grid=False)
def command(project: Path, output: Path, threads: int | None, **flags: Any) -> None:
    """Compute the levels at the receivers only.

    PROJECT is a project file, which flags override, or a roads layer.
    """
    file, settings = read_flags(project, flags)
    with terminal.showing_progress() as progress:
        from gisnoise._mapping.api import point_levels

        table = point_levels(file, output, threads=threads, progress=progress, **settings)
    logger.info("Wrote %d rows, by %s, to %s", len(table), table["method"].iloc[0], output / "receivers.csv")
