"""`gisnoise check`."""

from pathlib import Path
from typing import Any

import click

from gisnoise._cli import options, terminal
from gisnoise._cli.settings import read_flags, setting_options
from gisnoise.errors import InputError


@click.command("check")
@options.project_argument
@click.option(
    "-o",
    "--output",
    type=click.Path(path_type=Path),
    show_default="check.gpkg beside PROJECT",
    help="GeoPackage, or folder, for the features that the messages concern.",
)
@setting_options(grid=True)
def command(project: Path, output: Path | None, **flags: Any) -> None:
    """List all faults and repairs, and estimate the run.

    PROJECT is a project file, which flags override, or a roads layer.
    """
    file, settings = read_flags(project, flags)
    output = output or project.parent
    if output.is_dir() or not output.suffix:
        output /= "check.gpkg"
    with terminal.showing_progress() as progress:
        from gisnoise._setup.check import check_project

        check = check_project(file, output, progress=progress, **settings)
    if check.features:
        click.echo("Read: " + ", ".join(f"{kind} {count:,}" for kind, count in check.features.items()))
    if check.scenarios:
        click.echo(f"Working CRS: {check.crs}\nScenarios: {', '.join(check.scenarios)}")
    if check.seconds is not None:
        time = f"{check.seconds / 60:,.0f} min" if check.seconds > 120 else f"{max(check.seconds, 1):.0f} s"
        click.echo(
            f"Estimate: {check.cells:,} cells, about {time} for the levels; files and sheets come on top"
        )
    click.echo(f"Faults: {len(check.faults)}. Warnings: {len(check.warnings)}.")
    if check.features_file:
        click.echo(f"The features concerned are in {check.features_file}")
    if check.faults:
        raise InputError("\n".join(check.faults))
