"""`gisnoise batch`."""

from pathlib import Path
from typing import TYPE_CHECKING

import click

from gisnoise._cli import options, terminal
from gisnoise._cli.settings import read_assignments, set_option

if TYPE_CHECKING:
    import pandas as pd


@click.command("batch")
@click.argument("projects", nargs=-1, required=True, type=click.Path(path_type=Path))
@options.output_option
@click.option(
    "--by", metavar="COLUMN", help="Map one project once for each value of this column of its roads."
)
@click.option(
    "--only", metavar="VALUE", multiple=True, help="With --by: map just this value. May be repeated."
)
@options.sheets_option
@options.threads_option
@options.scheduler_option
@set_option
def command(
    projects: tuple[Path, ...],
    output: Path,
    by: str | None,
    only: tuple[str, ...],
    sheets: bool,
    threads: int | None,
    scheduler: str | None,
    assignments: tuple[str, ...],
) -> None:
    """Map many projects, each into its own subfolder.

    \b
      gisnoise batch north.toml south.toml -o out
      gisnoise batch province.toml --by RN -o out

    One failure does not stop the rest. The exit status is 0 if all are done, 2 if those that failed all had
    bad input, and 1 otherwise.
    """
    settings = read_assignments(assignments, {})
    with terminal.showing_progress() as progress:
        from gisnoise._mapping.api import map_batch
        from gisnoise._mapping.batch import BAD_INPUT, DONE

        summary = map_batch(
            projects,
            output,
            by=by,
            only=only,
            draw_sheets=sheets,
            threads=threads,
            scheduler=scheduler,
            progress=progress,
            **settings,
        )
    _show(summary)
    if failures := set(summary["status"]) - {DONE}:
        click.get_current_context().exit(2 if failures == {BAD_INPUT} else 1)


def _show(summary: "pd.DataFrame") -> None:
    from rich import box
    from rich.table import Column, Table

    numbers = (Column(name, justify="right") for name in ("Receivers", "Warnings", "Seconds"))
    table = Table(
        Column("Name", overflow="fold"), Column("Status", no_wrap=True), *numbers, box=box.SIMPLE_HEAD
    )
    for row in summary.to_dict("records"):
        receivers = "" if row["receivers"] is None else f"{row['receivers']:,}"
        table.add_row(row["name"], row["status"], receivers, str(row["warnings"]), f"{row['seconds']:.1f}")
    terminal.console().print(table)
