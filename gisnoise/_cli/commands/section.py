"""`gisnoise section`."""

from pathlib import Path
from typing import Any

import click

from gisnoise._cli import options
from gisnoise._cli.explain_options import closeup_options, project_flags, run

_POINT: dict[str, Any] = {"type": float, "nargs": 2, "metavar": "X Y"}
_LENGTH: dict[str, Any] = {"type": float, "metavar": "M"}


@click.command("section")
@click.option("--road", metavar="NAME", help="The road to cut across.  [default: the only or nearest one]")
@click.option("--chainage", metavar="K1+200", help="Where to cut across it.")
@click.option("--from", "start", **_POINT, help="The start of a line to cut along, in the working CRS.")
@click.option("--via", multiple=True, **_POINT, help="A bend in that line. May be repeated.")
@click.option("--to", "end", **_POINT, help="Its end.")
@click.option("--line", type=click.Path(exists=True, path_type=Path), help="Or a file with one line in it.")
@closeup_options
@click.option("--reach", **_LENGTH, help="To each side of the centreline.  [default: 100, or past the point]")
@click.option("--top", **_LENGTH, help="Above the lowest ground.  [default: 10 m above the highest thing]")
@click.option("--spacing", **_LENGTH, help="Cell size.  [default: to suit the section]")
@options.threads_option
@project_flags
def command(start: Any, via: Any, end: Any, line: Any, **flags: Any) -> None:
    """A vertical map across a road or along any line.

    Shows the level before each floor, and what the walls take off it.

    \b
      gisnoise section project.toml --road S900 --chainage K9+740
      gisnoise section project.toml --receiver School --variant wall
      gisnoise section project.toml --from 401800 3027900 --to 401650 3028200
    """
    if start or via or end:
        if not (start and end) or line:
            raise click.UsageError("Give a line either by both --from and --to, or by --line.")
        line = [start, *via, end]
    own = {name: flags[name] for name in ("road", "chainage", "reach", "top", "spacing", "threads")}
    del flags["spacing"]  # the section's, not the grid's

    from gisnoise._explain.section.run import section

    run(section, flags, line=line, **own)
