"""The commands `explain` and `section`."""

import logging
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import click

from gisnoise._cli import options, terminal
from gisnoise._cli.options import command, option
from gisnoise._cli.settings import project_options, read_project
from gisnoise._common.i18n import Message, _

logger = logging.getLogger(__name__)

_point = partial(option, type=float, nargs=2, metavar="X Y")
_length = partial(option, type=float, metavar="M")

_place_options = options.combine(
    options.project_argument,
    _point("--at", help=Message("A point in the working CRS, easting first.")),
    _point("--lonlat", metavar="LON LAT", help=Message("A point in WGS 84 degrees.")),
    option("--receiver", metavar="NAME", help=Message("One of the project's receivers.")),
    option(
        "--scenario",
        multiple=True,
        metavar="NAME",
        help=Message("A scenario. May be repeated; by default all."),
    ),
    option("--variant", metavar="NAME", help=Message("One of the project's [variants], such as a barrier.")),
    option(
        "-o",
        "--output",
        "outputs",
        multiple=True,
        default=["out"],
        show_default=True,
        type=options.ANY_PATH,
        help=Message(
            "A folder for text, tables and pictures; or a file: .txt, .csv, .xlsx, .png, .pdf, .svg. "
            "May be repeated."
        ),
    ),
)


def _run(
    function: Callable[..., Any],
    project: Path,
    outputs: tuple[Path, ...],
    assignments: tuple[str, ...],
    **arguments: Any,
) -> None:
    """Call `explain` or `section`, print its result, and save it."""
    file, settings = read_project(project, assignments, arguments)
    with terminal.showing_progress() as progress:
        result = function(file, progress=progress, **arguments, **settings)
    click.echo(result)
    for output in outputs:
        files = result.save(output)
        names = ", ".join(each.name for each in files)
        logger.info(_("Wrote {files} in {folder}", files=names, folder=files[0].parent))


@command(
    "explain",
    help=Message(
        "Show how the level at one point is calculated.\n\n"
        "Gives each term by road and vehicle class, with a plan of the road sections that contribute and "
        "those that are screened."
    ),
    examples=[
        "project.toml --at 403781 3029551",
        "project.toml --receiver School --floor 2 --scenario 2039_night",
    ],
)
@_place_options
@_length(
    "--height", help=Message("Height above the ground."), fallback=Message("the receiver's, or the grid's")
)
@option("--floor", type=int, metavar="N", help=Message("Counted from 1, the ground floor."))
@project_options
def explain_command(**arguments: Any) -> None:
    from gisnoise._explain.run import explain

    _run(explain, **arguments)


@command(
    "section",
    help=Message(
        "Map a vertical section across a road or along any line.\n\n"
        "Shows the level in front of each floor, and the insertion loss of the barriers."
    ),
    examples=[
        "project.toml --road S900 --chainage K9+740",
        "project.toml --receiver School --variant wall",
        "project.toml --from 401800 3027900 --to 401650 3028200",
    ],
)
@option(
    "--road",
    metavar="NAME",
    help=Message("The road that the section crosses."),
    fallback=Message("the only or nearest one"),
)
@option("--chainage", metavar="K1+200", help=Message("Chainage of the section."))
@_point("--from", "start", help=Message("The start of the section line, in the working CRS."))
@_point("--via", multiple=True, help=Message("A bend in that line. May be repeated."))
@_point("--to", "end", help=Message("The end of that line."))
@option("--line", type=options.EXISTING_PATH, help=Message("Or a file with one line in it."))
@_place_options
@_length(
    "--reach",
    help=Message("Extent to each side of the centreline."),
    fallback=Message("100, or past the point"),
)
@_length(
    "--top",
    help=Message("Height above the lowest ground."),
    fallback=Message("10 m above the highest object"),
)
@_length("--spacing", help=Message("Cell size."), fallback=Message("to suit the section"))
@options.threads_option
@project_options
def section_command(start: Any, via: Any, end: Any, line: Any, **arguments: Any) -> None:
    if start or via or end:
        if not (start and end) or line:
            raise click.UsageError(_("Give a line either by both --from and --to, or by --line."))
        line = [start, *via, end]
    from gisnoise._explain.section.run import section

    _run(section, line=line, **arguments)


COMMANDS = (explain_command, section_command)
