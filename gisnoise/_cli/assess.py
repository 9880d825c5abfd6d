"""The commands `assess` and `barrier`."""

import logging
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from gisnoise._cli import options, terminal
from gisnoise._cli.mapping import PROJECT_HELP, log_map_summary
from gisnoise._cli.options import command, setting
from gisnoise._cli.settings import grid_options, project_options, read_project
from gisnoise._common.i18n import ContextMessage, Message, _

if TYPE_CHECKING:
    from gisnoise._barriers.run import BarrierDesign

logger = logging.getLogger(__name__)

_MAX_WALLS_LISTED = 20
_SIDES = {"left": ContextMessage("road side", "left"), "right": ContextMessage("road side", "right")}
_number = partial(setting, type=float, metavar="M")


@command(
    "assess",
    help=Message(
        "Assess receivers and measures, and write the report.\n\n"
        "Writes everything that `map` writes, and also report.docx, tables.xlsx, exceedance maps and the "
        "effect of each variant.\n\n"
        "{project}",
        project=PROJECT_HELP,
    ),
    examples=["project.toml -o out --language zh", "project.toml --set assessment.receivers=facades"],
)
@options.project_argument
@options.map_run_options
@project_options
@grid_options
def assess_command(project: Path, output: Path, assignments: tuple[str, ...], **run: Any) -> None:
    file, settings = read_project(project, assignments)
    run_assessment(file, output, **run, **settings)


def run_assessment(project: Path | None, output: Path, /, **keywords: Any) -> None:
    """Assess the project, with progress bars, and log the summary."""
    with terminal.showing_progress() as progress:
        from gisnoise._assess.run import assess

        result = assess(project, output, progress=progress, **keywords)
    if "grid" in result.record:
        log_map_summary(result.record, output)
    else:
        files = ", ".join([*result.record["results"], "run.json"])
        logger.info(_("Results in {folder}: {files}", folder=output, files=files))
    facts = result.record["assessment"]
    cases = {"": facts, **facts["variants"]} if facts["road_scenarios"] else {}
    for name, case in cases.items():
        title = (
            _("With {variant}", variant=name)
            if name
            else _("Road traffic (grade {grade})", grade=result.grade)
        )
        counts = facts | case | {"case": title}
        logger.info(
            _(
                "{case}: {receivers_above} of {receivers} assessed receivers and {buildings_above} of "
                "{buildings} buildings exceed a limit.",
                **counts,
            )
            if facts["buildings"]
            else _("{case}: {receivers_above} of {receivers} assessed receivers exceed a limit.", **counts)
        )
    if construction := facts["construction"]:
        logger.info(
            _(
                "Construction: {above} of {receivers} assessed receivers exceed a limit. {sites}",
                above=construction["receivers_above"],
                receivers=facts["receivers"],
                sites=_("No [site_boundary] is given, so no boundary is assessed.")
                if construction["sites_above"] is None
                else _("Sites above the boundary limit: {count}.", count=construction["sites_above"]),
            )
        )
    if count := facts["receivers_without_level"]:
        logger.warning(_("{count} receivers have no level, and are not assessed.", count=count))


@command(
    "barrier",
    help=Message(
        "Find the cheapest noise barriers that meet the limits.\n\n"
        "They are checked by a full calculation and written to barriers.gpkg, which can be used as a "
        "[barriers] layer.\n\n"
        "{project}",
        project=PROJECT_HELP,
    ),
)
@options.project_argument
@options.output_option
@_number("design.max_height", "--max-height", help=Message("Maximum height of the barriers."), fallback=6)
@_number("design.offset", "--offset", help=Message("Distance from the carriageway's edge."), fallback=1)
@_number("design.margin", "--margin", metavar="DB", help=Message("Margin below the limits."), fallback=0)
@options.threads_option
@project_options
def barrier_command(project: Path, output: Path, threads: int | None, assignments: tuple[str, ...]) -> None:
    from gisnoise._read.layers.chainage import format_chainage

    file, settings = read_project(project, assignments)
    with terminal.showing_progress() as progress:
        from gisnoise._barriers.run import design_barriers

        design = design_barriers(file, output, threads=threads, progress=progress, **settings)
    for wall in design.walls.head(_MAX_WALLS_LISTED).itertuples():
        line = _(
            "{road} {start} to {end}, {side}: {height:g} m high, {length:.0f} m long, for {receivers}",
            road=wall.road,
            start=format_chainage(wall.start),
            end=format_chainage(wall.end),
            side=_SIDES.get(wall.side, wall.side),
            height=wall.height,
            length=wall.length,
            receivers=wall.protects,
        )
        logger.info(line.strip())
    logger.info(_design_summary(design))
    files = "barriers.gpkg, barriers.csv, receivers.csv, unhelped.csv, run.json"
    logger.info(_("Results in {folder}: {files}", folder=output, files=files))


def _design_summary(design: "BarrierDesign") -> str:
    """Sum up a design. The limits are called met only where every receiver could be assessed."""
    rows = design.receivers
    if len(design.walls):
        return _(
            "Barriers: {count}, of {area:,.0f} m² in all. Receivers that they bring within the limits: "
            "{receivers}.",
            count=len(design.walls),
            area=design.walls["area"].sum(),
            receivers=rows["name"][rows["status"] == "cured"].nunique(),
        )
    if rows.empty:
        return _("No barrier is proposed: no receiver is above its limit.")
    rows = rows[rows["limit"].notna()]
    if (rows["exceedance"] > 0).any() or len(design.unhelped):
        return _("No barrier is proposed.")
    if rows[["predicted", "background"]].isna().any(axis=None):
        return _(
            "No barrier is proposed, but some receivers have no level or no background. See the warnings."
        )
    return _("The limits are met without a new barrier.")


COMMANDS = (assess_command, barrier_command)
