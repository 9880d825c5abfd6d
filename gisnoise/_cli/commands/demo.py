"""`gisnoise demo`."""

import logging
from pathlib import Path

import click

from gisnoise._cli import options, terminal
from gisnoise._cli.summary import tell_of_map

logger = logging.getLogger(__name__)


@click.command("demo")
@click.argument("folder", metavar="[DIR]", type=click.Path(file_okay=False, path_type=Path), default="demo")
@options.sheets_option
@options.threads_option
def command(folder: Path, sheets: bool, threads: int | None) -> None:
    """Write a synthetic demo project and map it.

    The project goes into DIR (by default `demo`), and its results into DIR/out.
    """
    from gisnoise._setup.demo import write_demo

    project, output = write_demo(folder), folder / "out"
    logger.info("Wrote the demo project, whose road and towns are invented: %s", project)
    with terminal.showing_progress() as progress:
        from gisnoise._mapping.api import map_noise

        result = map_noise(project, output, draw_sheets=sheets, threads=threads, progress=progress)
    tell_of_map(result.record, output)
