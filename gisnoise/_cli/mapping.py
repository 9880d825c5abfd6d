"""The commands `map`, `points` and `batch`."""

import logging
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from gisnoise._cli import options, terminal
from gisnoise._cli.options import command, option
from gisnoise._cli.settings import grid_options, project_options, read_project, read_settings, set_option
from gisnoise._common.diagnostics import first_few
from gisnoise._common.i18n import Message, _, pgettext

if TYPE_CHECKING:
    import pandas as pd

logger = logging.getLogger(__name__)

PROJECT_HELP = Message("PROJECT is a project file, which flags override, or a roads layer.")


def log_map_summary(record: dict[str, Any], output: Path) -> None:
    """Log the size and the method of a map, and where its files are."""
    grid, names = record["grid"], [scenario["name"] for scenario in record["scenarios"]]
    reuse = _(" ({reused} of {tiles} tiles reused)", reused=grid["tiles_reused"], tiles=grid["tiles"])
    logger.info(
        _(
            "Mapped {scenarios} at {count:,} points in {seconds:.1f} s{reuse}, by {method}.",
            scenarios=first_few(names, 8),
            count=record["receivers"],
            seconds=record["seconds"]["total"],
            reuse=reuse if grid["tiles_reused"] else "",
            method=record["method"],
        )
    )
    entries = dict.fromkeys("".join(name.partition("/")[:2]) for name in record["results"])
    logger.info(_("Results in {folder}: {files}", folder=output, files=", ".join([*entries, "run.json"])))


@command(
    "map",
    help=Message(
        "Make the noise maps of a project.\n\nAfter an interruption or an edit, the same command computes "
        "only the tiles that are missing or changed.\n\n{project}",
        project=PROJECT_HELP,
    ),
    examples=["project.toml -o out", "roads.shp --buildings houses.shp --small 600 --large 90 --speed 60"],
)
@options.project_argument
@options.map_run_options
@project_options
@grid_options
def map_command(project: Path, output: Path, assignments: tuple[str, ...], **run: Any) -> None:
    file, settings = read_project(project, assignments)
    with terminal.showing_progress() as progress:
        from gisnoise._mapping.api import map_noise

        result = map_noise(file, output, progress=progress, **run, **settings)
    log_map_summary(result.record, output)


@command(
    "points", help=Message("Compute the levels at the receivers only.\n\n{project}", project=PROJECT_HELP)
)
@options.project_argument
@options.output_option
@options.threads_option
@project_options
def points_command(project: Path, output: Path, threads: int | None, assignments: tuple[str, ...]) -> None:
    file, settings = read_project(project, assignments)
    with terminal.showing_progress() as progress:
        from gisnoise._mapping.api import point_levels

        table = point_levels(file, output, threads=threads, progress=progress, **settings)
    method, path = table["method"].iloc[0], output / "receivers.csv"
    logger.info(_("Wrote {count} rows, by {method}, to {path}", count=len(table), method=method, path=path))


@command(
    "batch",
    help=Message(
        "Map many projects, each into its own subfolder.\n\nOne failure does not stop the rest. The exit "
        "status is 0 if all are done, 2 if those that failed all had bad input, and 1 otherwise."
    ),
    examples=["north.toml south.toml -o out", "province.toml --by RN -o out"],
)
@click.argument("projects", nargs=-1, required=True, type=options.ANY_PATH)
@option("--by", metavar="COLUMN", help=Message("Make one map for each value in this column of the roads."))
@option(
    "--only", metavar="VALUE", multiple=True, help=Message("With --by: map just this value. May be repeated.")
)
@options.map_run_options
@set_option
def batch_command(assignments: tuple[str, ...], **run: Any) -> None:
    from gisnoise._mapping.batch import BAD_INPUT, DONE

    settings = read_settings(assignments, run)
    with terminal.showing_progress() as progress:
        from gisnoise._mapping.api import map_batch

        summary = map_batch(progress=progress, **run, **settings)
    _print_batch(summary)
    if failures := set(summary["status"]) - {DONE}:
        click.get_current_context().exit(2 if failures == {BAD_INPUT} else 1)


def _print_batch(summary: "pd.DataFrame") -> None:
    from rich import box
    from rich.table import Column, Table

    from gisnoise._mapping.batch import STATUS_NAMES

    numbers = (pgettext("batch", "Receivers"), pgettext("batch", "Warnings"), pgettext("batch", "Seconds"))
    table = Table(
        Column(pgettext("batch", "Name"), overflow="fold"),
        Column(pgettext("batch", "Status"), no_wrap=True),
        *(Column(title, justify="right") for title in numbers),
        box=box.SIMPLE_HEAD,
    )
    for row in summary.to_dict("records"):
        receivers = "" if row["receivers"] is None else f"{row['receivers']:,}"
        status = str(STATUS_NAMES[row["status"]])
        table.add_row(row["name"], status, receivers, str(row["warnings"]), f"{row['seconds']:.1f}")
    terminal.console().print(table)


COMMANDS = (map_command, points_command, batch_command)
