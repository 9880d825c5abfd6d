"""The `gisnoise` command. Subcommands import their workers late, so that `--help` answers at once."""

import atexit
import gc
import os
import platform
import re
import sys
from collections.abc import Sequence
from typing import Any

import click

from gisnoise._cli import assess, explain, mapping, setup, straight, terminal
from gisnoise._cli.options import common_options, option
from gisnoise._cli.translation import Command, Option, language_argument, translating_click
from gisnoise._common.i18n import Message, _, command_line
from gisnoise._version import __version__
from gisnoise.errors import GisnoiseError, InputError


def _tune_process() -> None:
    """Save CPU time by settings of the whole process, which the Python API must leave to its host."""
    gc.set_threshold(50_000)  # By default, collecting takes a tenth of the time to import.
    atexit.register(gc.freeze)  # The system frees the memory much faster than a last collection does.
    if "numpy" not in sys.modules:
        # Our matrices are small. OpenBLAS would start a thread for each core, which spins before it sleeps.
        os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    os.environ.setdefault("PYDANTIC_DISABLE_PLUGINS", "1")  # The search reads every installed package.


class _Main(Command, click.Group):
    """The root command. It sets the language, shows the log, and turns our errors into exit statuses."""

    def main(self, args: Sequence[str] | None = None, *more: Any, **options: Any) -> Any:
        _tune_process()
        terminal.tolerate_any_text()
        with command_line(language_argument(sys.argv[1:] if args is None else args)), translating_click():
            return super().main(args, *more, **options)

    def invoke(self, ctx: click.Context) -> object:
        try:
            with terminal.logging_to_stderr(ctx):
                return super().invoke(ctx)
        except GisnoiseError as error:
            failure = click.ClickException(str(error))
            failure.exit_code = 2 if isinstance(error, InputError) else 1  # type: ignore[misc]
            raise failure from error


def _show_versions(context: click.Context, parameter: click.Parameter, given: bool) -> None:
    """Print the versions of gisnoise, Python, the system and the dependencies, and exit."""
    if not given:
        return
    from importlib import metadata

    import pyproj
    import rasterio
    import shapely

    versions = {"gisnoise": __version__, "Python": platform.python_version(), "system": platform.platform()}
    required = [line for line in metadata.requires("gisnoise") or () if "extra ==" not in line]
    for name in [*(re.split(r"[^\w.-]", line)[0] for line in required), "distributed"]:
        try:
            versions[name] = metadata.version(name)
        except metadata.PackageNotFoundError:
            versions[name] = _("not installed")
    versions.update(
        GDAL=rasterio.__gdal_version__, GEOS=shapely.geos_version_string, PROJ=pyproj.proj_version_str
    )
    click.echo("\n".join(f"{name:<12} {version}" for name, version in versions.items()))
    context.exit()


@click.group(
    cls=_Main,
    help=Message("Road noise maps and assessments by HJ 2.4."),
)
@click.version_option(
    __version__, prog_name="gisnoise", cls=Option, help=Message("Show the version and exit.")
)
@option(
    "--show-versions",
    is_flag=True,
    is_eager=True,
    expose_value=False,
    callback=_show_versions,
    help=Message("List the dependencies' versions, for a bug report."),
)
@common_options()
def main() -> None:
    """Run the subcommand."""


for _module in (assess, explain, mapping, setup, straight):
    for _command in _module.COMMANDS:
        main.add_command(common_options(language_default="en" if _command.name == "init" else None)(_command))
