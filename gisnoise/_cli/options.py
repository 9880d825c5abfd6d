"""Options that mean the same in every command."""

from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

import click

from gisnoise._cli import terminal

Command = TypeVar("Command", bound=Callable[..., Any])

project_argument = click.argument("project", type=click.Path(exists=True, path_type=Path))

output_option = click.option(
    "-o",
    "--output",
    type=click.Path(file_okay=False, path_type=Path),
    default="out",
    show_default=True,
    help="Folder for the results. Earlier results in it are replaced; other files are left alone.",
)
threads_option = click.option(
    "--threads", type=click.IntRange(min=1), show_default="all cores", help="Threads to compute with."
)
scheduler_option = click.option(
    "--scheduler", metavar="ADDRESS", help="Compute the tiles on this running Dask cluster."
)
sheets_option = click.option(
    "--sheets/--no-sheets", default=True, show_default=True, help="Draw the print-ready sheets."
)


def verbosity_options(command: Command) -> Command:
    """Add ``-v`` and ``-q``. `gisnoise` itself and all its subcommands get them unasked."""
    for names, verbosity, text in (
        (("-q", "--quiet"), terminal.QUIET, "Show errors only."),
        (("-v", "--verbose"), terminal.VERBOSE, "Show details and timings."),
    ):
        command = click.option(
            *names, is_flag=True, expose_value=False, callback=_setter(verbosity), help=text
        )(command)
    return command


def _setter(verbosity: int) -> Callable[[click.Context, click.Parameter, bool], None]:
    def callback(context: click.Context, _: click.Parameter, given: bool) -> None:
        if given:
            context.meta[terminal.VERBOSITY_KEY] = verbosity

    return callback
