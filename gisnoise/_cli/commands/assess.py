"""`gisnoise assess`."""

import logging
from pathlib import Path
from typing import Any

import click

from gisnoise._cli import options, terminal
from gisnoise._cli.settings import read_flags, setting_options
from gisnoise._cli.summary import tell_of_map

logger = logging.getLogger(__name__)


@click.command("assess")
@options.project_argument
@options.output_option
@options.sheets_option
@options.threads_option
@options.scheduler_option
@setting_options(grid=True)
def command(
    project: Path, output: Path, sheets: bool, threads: int | None, scheduler: str | None, **flags: Any
) -> None:
    """Judge receivers and measures, and write the report.

    Writes all that `map` does, and report.docx, tables.xlsx, exceedance maps and the effect of each variant.
    PROJECT is a project file, which flags override, or a roads layer:

    \b
      gisnoise assess project.toml -o out --language zh
      gisnoise assess project.toml --set assessment.receivers=facades
    """
    file, settings = read_flags(project, flags)
    with terminal.showing_progress() as progress:
        from gisnoise._assess.run import assess

        result = assess(
            file,
            output,
            draw_sheets=sheets,
            threads=threads,
            scheduler=scheduler,
            progress=progress,
            **settings,
        )
    tell_of_map(result.record, output)
    facts = result.record["assessment"]
    cases = {"": facts, **facts["variants"]} if facts["road_scenarios"] else {}
    for name, case in cases.items():
        logger.info(
            "%s: %d of %d assessed receivers and %d of %d buildings exceed a limit.",
            f"With {name}" if name else f"Road traffic (grade {result.grade})",
            case["receivers_above"],
            facts["receivers"],
            case["buildings_above"],
            facts["buildings"],
        )
    if works := facts["construction"]:
        logger.info(
            "Construction: %d of %d assessed receivers exceed a limit. %s",
            works["receivers_above"],
            facts["receivers"],
            "No [site_boundary] is given, so none is judged."
            if works["sites_above"] is None
            else f"Sites above theirs: {works['sites_above']}.",
        )
    if facts["receivers_without_level"]:
        logger.warning("%d receivers lack a level, and are not judged.", facts["receivers_without_level"])
