"""What `explain` and `section` share."""

import logging
from collections.abc import Callable
from pathlib import Path
from typing import Any

import click

from gisnoise._cli import options, terminal
from gisnoise._cli.options import Command
from gisnoise._cli.settings import read_flags, setting_options

logger = logging.getLogger(__name__)

_OPTIONS = (
    options.project_argument,
    click.option(
        "--at", type=float, nargs=2, metavar="X Y", help="A point in the working CRS, easting first."
    ),
    click.option("--lonlat", type=float, nargs=2, metavar="LON LAT", help="A point in WGS 84 degrees."),
    click.option("--receiver", metavar="NAME", help="One of the project's receivers."),
    click.option("--scenario", multiple=True, metavar="NAME", help="May be repeated.  [default: all]"),
    click.option("--variant", metavar="NAME", help="One of the project's [variants], such as a wall."),
    click.option(
        "-o",
        "--output",
        "outputs",
        multiple=True,
        default=["out"],
        show_default=True,
        type=click.Path(path_type=Path),
        help="A folder for text, tables and pictures; or a file: .txt, .csv, .xlsx, .png, .pdf, .svg. "
        "May be repeated.",
    ),
)


def closeup_options(command: Command) -> Command:
    """The project, the point, the scenarios and the output."""
    for option in reversed(_OPTIONS):
        command = option(command)
    return command


project_flags = setting_options(grid=False)


def run(function: Callable[..., Any], flags: dict[str, Any], **arguments: Any) -> None:
    """Call `explain` or `section`, print its result, and save it."""
    file, settings = read_flags(flags["project"], flags)
    arguments |= {name: flags[name] for name in ("at", "lonlat", "receiver", "scenario", "variant")}
    for key in settings.keys() & arguments.keys():
        raise click.UsageError(f"--set {key}: that is no key of the project file. Use --{key}.")
    with terminal.showing_progress() as progress:
        result = function(file, progress=progress, **arguments, **settings)
    click.echo(result)
    for output in flags["outputs"]:
        files = result.save(output)
        logger.info("Wrote %s in %s", ", ".join(each.name for each in files), files[0].parent)
