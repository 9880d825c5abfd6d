"""`gisnoise explain`."""

from typing import Any

import click

from gisnoise._cli.explain_options import closeup_options, project_flags, run


@click.command("explain")
@closeup_options
@click.option(
    "--height", type=float, metavar="M", help="Above the ground.  [default: the receiver's, or the grid's]"
)
@click.option("--floor", type=int, metavar="N", help="Counted from 1, the ground floor.")
@project_flags
def command(height: float | None, floor: int | None, **flags: Any) -> None:
    """The terms behind the level at one point.

    Gives them by road and class, with a plan of the stretches that are heard and those that are screened.

    \b
      gisnoise explain project.toml --at 403781 3029551
      gisnoise explain project.toml --receiver School --floor 2 --scenario 2039_night
    """
    from gisnoise._explain.run import explain

    run(explain, flags, height=height, floor=floor)
