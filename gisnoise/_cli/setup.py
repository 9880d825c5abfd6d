"""The commands that get a user started: `demo`, `init`, `check`, `schema` and `qgis-plugin`."""

import logging
import re
from pathlib import Path
from typing import Any

import click

from gisnoise._cli import options, terminal
from gisnoise._cli.assess import run_assessment
from gisnoise._cli.mapping import PROJECT_HELP, log_map_summary
from gisnoise._cli.options import ANY_PATH, EXISTING_PATH, command, option
from gisnoise._cli.settings import grid_options, project_options, read_project, read_settings
from gisnoise._common.i18n import Message, _, join_lines
from gisnoise.errors import InputError

logger = logging.getLogger(__name__)

_PLUGIN_ZIP = "gisnoise_qgis.zip"
_PLUGIN_ADVICE = Message("In QGIS, choose Plugins > Manage and Install Plugins > Install from ZIP.")


@command(
    "demo",
    help=Message(
        "Write a synthetic demo project and map it.\n\n"
        "The project goes into DIR (by default `demo`), and its results into DIR/out. "
        "With `--language zh`, the project is in Chinese, and the report is written too."
    ),
)
@click.argument("folder", metavar="[DIR]", type=click.Path(file_okay=False, path_type=Path), default="demo")
@option(
    "--report/--no-report",
    default=None,
    fallback=Message("in Chinese only"),
    help=Message("Assess the project too, and write the report."),
)
@options.sheets_option
@options.threads_option
def demo_command(folder: Path, report: bool | None, **run: Any) -> None:
    from gisnoise._setup.demo import write_demo

    settings = read_settings()
    language = settings.get("language", "en")
    project, output = write_demo(folder, language=language), folder / "out"
    logger.info(_("Wrote the demo project, whose road and towns are invented: {path}", path=project))
    if report or (report is None and language == "zh"):
        run_assessment(project, output, **run, **settings)
        return
    with terminal.showing_progress() as progress:
        from gisnoise._mapping.api import map_noise

        result = map_noise(project, output, progress=progress, **run, **settings)
    log_map_summary(result.record, output)


def _read_years(context: click.Context, parameter: click.Parameter, text: str | None) -> list[int]:
    words = re.findall(r"[^\s,，;、]+", text or "")
    if not all(re.fullmatch(r"(19|20|21)[0-9]{2}", word) for word in words):
        raise click.BadParameter(_("write years like 2025,2031,2039."))
    return [int(word) for word in words]


@command(
    "init",
    help=Message(
        "Write a project file that fits your layers.\n\n"
        "Reads ROADS, guesses the columns, and writes a commented project.toml. Unless the roads have their "
        "own flows, it adds traffic.csv to fill in, with one row for each road and period."
    ),
)
@click.argument("roads", nargs=-1, required=True, type=EXISTING_PATH)
@option(
    "--buildings", multiple=True, type=EXISTING_PATH, help=Message("Footprints. Repeat it for several files.")
)
@option(
    "--layer", "layers", multiple=True, metavar="NAME", help=Message("The roads' layer in a file of several.")
)
@option(
    "--buildings-layer",
    "building_layers",
    multiple=True,
    metavar="NAME",
    help=Message("The buildings' layer."),
)
@option(
    "--key",
    metavar="COLUMN",
    help=Message("The roads' column that the traffic table's rows refer to."),
    fallback=Message("name or class"),
)
@option("--years", metavar="LIST", callback=_read_years, help=Message("The table's years: 2025,2031,2039."))
@option("--forecast", is_flag=True, help=Message("A table for PCU per day, not vehicles per hour."))
@option(
    "-o",
    "--output",
    type=ANY_PATH,
    default=".",
    show_default=True,
    help=Message("Folder for the project, or the name of its .toml file."),
)
@option("--force", is_flag=True, help=Message("Replace the project file. A traffic table is always kept."))
def init_command(**arguments: Any) -> None:
    from gisnoise._setup.init import init_project

    path = init_project(**arguments, **read_settings())
    click.echo(_('Wrote {path}. Next: gisnoise check "{path}"', path=path))


@command(
    "check",
    help=Message(
        "List all errors and repairs in the input, and estimate the run time.\n\n{project}",
        project=PROJECT_HELP,
    ),
)
@options.project_argument
@option(
    "-o",
    "--output",
    type=ANY_PATH,
    help=Message("GeoPackage, or folder, for the features that the messages refer to."),
    fallback=Message("check.gpkg beside PROJECT"),
)
@project_options
@grid_options
def check_command(project: Path, output: Path | None, assignments: tuple[str, ...]) -> None:
    file, settings = read_project(project, assignments)
    output = output or project.parent
    if output.is_dir() or not output.suffix:
        output /= "check.gpkg"
    with terminal.showing_progress() as progress:
        from gisnoise._setup.check import check_project

        check = check_project(file, output, progress=progress, **settings)
    for line in check._read_lines:
        click.echo(str(line))
    if check.features:
        counts = ", ".join(f"{kind} {count:,}" for kind, count in check.features.items())
        click.echo(_("Read: {counts}", counts=counts))
    if check.scenarios:
        crs = _("local metres") if check.crs == "local metres" else check.crs
        click.echo(_("Working CRS: {crs}\nScenarios: {names}", crs=crs, names=", ".join(check.scenarios)))
    if check.seconds is not None:
        time = f"{check.seconds / 60:,.0f} min" if check.seconds > 120 else f"{max(check.seconds, 1):.0f} s"
        click.echo(
            _(
                "Estimate: {cells:,} cells, about {time} for the levels; writing files and sheets takes "
                "extra time",
                cells=check.cells,
                time=time,
            )
        )
    click.echo(
        _("Errors: {faults}. Warnings: {warnings}.", faults=len(check.faults), warnings=len(check.warnings))
    )
    if check.features_file:
        click.echo(_("The features that the messages refer to are in {path}", path=check.features_file))
    if check.faults:
        raise InputError(join_lines(check._fault_messages))


@command(
    "schema",
    help=Message(
        "Write the JSON Schema of the project file.\n\nWith it, editors complete and check a project whose "
        "first line is `#:schema ./gisnoise.schema.json`. `init` and `demo` set that up for you."
    ),
)
@option(
    "-o",
    "--output",
    type=ANY_PATH,
    default=".",
    show_default=True,
    help=Message("The project's folder, or the name of a .json file."),
)
def schema_command(output: Path) -> None:
    from gisnoise._setup.schema import write_schema

    logger.info(_("Wrote {path}", path=write_schema(output)))


@command(
    "qgis-plugin",
    help=Message(
        "Write the QGIS plugin as a zip.\n\n{advice} The plugin adds gisnoise to the Processing toolbox, and "
        "calls this installation of it.",
        advice=_PLUGIN_ADVICE,
    ),
)
@option(
    "-o",
    "--output",
    type=ANY_PATH,
    default=_PLUGIN_ZIP,
    show_default=True,
    help=Message("The zip to write, or a folder for it."),
)
def plugin_command(output: Path) -> None:
    from gisnoise._output.qgis.plugin import installed_command, write_plugin

    path, found = output if output.suffix.lower() == ".zip" else output / _PLUGIN_ZIP, installed_command()
    write_plugin(path, found)
    logger.info(_("Wrote {path}. {advice}", path=path, advice=_PLUGIN_ADVICE))
    logger.info(_("The plugin will call {command}", command=found or _("the gisnoise on the PATH")))


COMMANDS = (demo_command, init_command, check_command, schema_command, plugin_command)
