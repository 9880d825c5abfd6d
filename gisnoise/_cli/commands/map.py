"""`gisnoise map`."""

from pathlib import Path
from typing import Any

import click

from gisnoise._cli import options, terminal
from gisnoise._cli.settings import read_flags, setting_options
from gisnoise._cli.summary import tell_of_map


@click.command("map")
@options.project_argument
@options.output_option
@options.sheets_option
@options.threads_option
@options.scheduler_option
@setting_options(grid=True)
def command(
    project: Path, output: Path, sheets: bool, threads: int | None, scheduler: str | None, **flags: Any
) -> None:
    """Make the noise maps of a project.

    PROJECT is a project file, which flags override, or a roads layer:

    \b
      gisnoise map project.toml -o out
      gisnoise map roads.shp --buildings houses.shp --small 600 --large 90 --speed 60

    After an interruption or an edit, the same command computes only the tiles that are missing or changed.
    """
    file, settings = read_flags(project, flags)
    with terminal.showing_progress() as progress:
        from gisnoise._mapping.api import map_noise

        result = map_noise(
            file,
            output,
            draw_sheets=sheets,
            threads=threads,
            scheduler=scheduler,
            progress=progress,
            **settings,
        )
    tell_of_map(result.record, output)
