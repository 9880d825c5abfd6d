"""The `gisnoise` command. Subcommands import their workers late, so that `--help` answers at once."""

import importlib
import pkgutil

import click

from gisnoise._cli import commands, terminal
from gisnoise._cli.options import verbosity_options
from gisnoise._version import __version__
from gisnoise.errors import GisnoiseError, InputError


class _Commands(click.Group):
    """Shows the log, and gives each of our errors one message and its exit status."""

    def invoke(self, ctx: click.Context) -> object:
        terminal.tolerate_any_text()
        try:
            with terminal.logging_to_stderr(ctx):
                return super().invoke(ctx)
        except GisnoiseError as error:
            failure = click.ClickException(str(error))
            failure.exit_code = 2 if isinstance(error, InputError) else 1  # type: ignore[misc]
            raise failure from error


def _show_versions(context: click.Context, _: click.Parameter, given: bool) -> None:
    if given:
        from gisnoise._cli.versions import list_versions

        click.echo(list_versions())
        context.exit()


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(__version__, prog_name="gisnoise")
@click.option(
    "--show-versions",
    is_flag=True,
    is_eager=True,
    expose_value=False,
    callback=_show_versions,
    help="List the dependencies' versions, for a bug report.",
)
@verbosity_options
def main() -> None:
    """Road noise maps and assessments by HJ 2.4."""


for _module in pkgutil.iter_modules(commands.__path__):
    main.add_command(
        verbosity_options(importlib.import_module(f"{commands.__name__}.{_module.name}").command)
    )
