"""The `gisnoise` command. Subcommands import their workers late, so that `--help` answers at once."""

import importlib
import pkgutil

import click

from gisnoise._cli import commands
from gisnoise._version import __version__
from gisnoise.errors import GisnoiseError, InputError


class _Commands(click.Group):
    """Gives each of our errors one message and its exit status."""

    def invoke(self, ctx: click.Context) -> object:
        try:
            return super().invoke(ctx)
        except GisnoiseError as error:
            failure = click.ClickException(str(error))
            failure.exit_code = 2 if isinstance(error, InputError) else 1  # type: ignore[misc]
            raise failure from error


@click.group(cls=_Commands)
@click.version_option(__version__, prog_name="gisnoise")
def main() -> None:
    """Road noise maps and assessments by HJ 2.4."""


for _module in pkgutil.iter_modules(commands.__path__):
    main.add_command(importlib.import_module(f"{commands.__name__}.{_module.name}").command)
