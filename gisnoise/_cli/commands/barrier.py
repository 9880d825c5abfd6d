"""`gisnoise barrier`."""

import logging
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from gisnoise._cli import options, terminal
from gisnoise._cli.settings import read_flags, setting_options

if TYPE_CHECKING:
    from gisnoise._barriers.run import BarrierDesign

logger = logging.getLogger(__name__)
_MOST_LISTED = 20


@click.command("barrier")
@options.project_argument
@options.output_option
@click.option("--max-height", type=float, metavar="M", help="Of the walls.  [default: 6]")
@click.option("--offset", type=float, metavar="M", help="From the carriageway's edge.  [default: 1]")
@click.option("--margin", type=float, metavar="DB", help="To keep below the limits.  [default: 0]")
@options.threads_option
@setting_options(grid=False)
def command(project: Path, output: Path, threads: int | None, **flags: Any) -> None:
    """Find the cheapest walls that meet the limits.

    They are checked by a full calculation and written to barriers.gpkg, which serves as a [barriers] layer.
    PROJECT is a project file, which flags override, or a roads layer.
    """
    given = [
        f"design.{key}={flags[key]}" for key in ("max_height", "offset", "margin") if flags[key] is not None
    ]
    file, settings = read_flags(project, flags | {"assignments": (*flags["assignments"], *given)})
    with terminal.showing_progress() as progress:
        from gisnoise._barriers.run import design_barriers
        from gisnoise._read.layers.chainage import format_chainage

        design = design_barriers(file, output, threads=threads, progress=progress, **settings)
    walls = design.walls
    for wall in walls.head(_MOST_LISTED).itertuples():
        place = f"{wall.road} {format_chainage(wall.start)} to {format_chainage(wall.end)}".strip()
        logger.info(
            "%s, %s: %g m high, %.0f m long, for %s",
            place,
            wall.side,
            wall.height,
            wall.length,
            wall.protects,
        )
    if len(walls):
        cured = design.receivers["name"][design.receivers["status"] == "cured"].nunique()
        area = f"{walls['area'].sum():,.0f}"
        logger.info("Walls: %d, of %s m² in all. Receivers that they cure: %d.", len(walls), area, cured)
    else:
        logger.info(_without_walls(design))
    logger.info("Results in %s: barriers.gpkg, barriers.csv, receivers.csv, unhelped.csv, run.json", output)


def _without_walls(design: "BarrierDesign") -> str:
    """The limits are called met only where every receiver could be judged."""
    rows = design.receivers
    if rows.empty:
        return "No wall is proposed: no place is above its limit."
    rows = rows[rows["limit"].notna()]
    if (rows["exceedance"] > 0).any() or len(design.unhelped):
        return "No wall is proposed."
    if rows[["predicted", "background"]].isna().any(axis=None):
        return "No wall is proposed, but some receivers lack a level or a background. See the warnings."
    return "The limits are met without a new wall."
