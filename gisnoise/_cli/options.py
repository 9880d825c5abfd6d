"""How commands and options are declared, and the options that mean the same in every command."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import click
from click.core import ParameterSource

from gisnoise._cli import terminal
from gisnoise._cli.translation import Command, Option
from gisnoise._common.i18n import LANGUAGES, Message

Decorator = Callable[[Any], Any]

EXISTING_PATH = click.Path(exists=True, path_type=Path)
ANY_PATH = click.Path(path_type=Path)
_SETTINGS_KEY = "gisnoise.settings"


def command(name: str, **details: Any) -> Callable[[Callable[..., None]], click.Command]:
    """Declare a command. The `details` are those of `translation.Command`."""
    return click.command(name, cls=Command, **details)


def option(*names: str, **details: Any) -> Decorator:
    """Declare an option whose value the command's function receives."""
    return click.option(*names, cls=Option, **details)


def setting(key: str, *names: str, **details: Any) -> Decorator:
    """Declare an option that sets a keyword of the public function, or a dotted key of the project file.

    The command's function does not receive the value: `settings.read_settings` collects all that are given.
    """

    def keep(context: click.Context, parameter: click.Parameter, value: object) -> None:
        if context.get_parameter_source(parameter.name or "") is ParameterSource.COMMANDLINE:
            given_settings()[key] = (names[0], value)

    return option(*names, expose_value=False, callback=keep, **details)


def given_settings() -> dict[str, tuple[str, Any]]:
    """Return the flag and the value of each `setting` on the command line, by its key."""
    return click.get_current_context().meta.setdefault(_SETTINGS_KEY, {})


def combine(*decorators: Decorator) -> Decorator:
    """Return one decorator that adds these options in this order."""

    def decorate(function: Any) -> Any:
        for decorator in decorators if isinstance(function, click.Command) else reversed(decorators):
            function = decorator(function)
        return function

    return decorate


def _set_verbosity(level: int, context: click.Context, parameter: click.Parameter, given: bool) -> None:
    if given:
        context.meta[terminal.VERBOSITY_KEY] = level


def common_options(*, language_default: str | None = None) -> Decorator:
    """Return ``--language``, ``-q`` and ``-v``, which may stand before or after any subcommand."""
    switch = partial(option, is_flag=True, expose_value=False)
    return combine(
        setting(
            "language",
            "--language",
            type=click.Choice(LANGUAGES, case_sensitive=False),
            default=language_default,
            help=Message(
                "Language of the messages and the results. Without it, both follow the project. If the "
                "project sets none, messages follow the system and results are in English."
            ),
        ),
        switch(
            "-q",
            "--quiet",
            callback=partial(_set_verbosity, terminal.QUIET),
            help=Message("Show errors only."),
        ),
        switch(
            "-v",
            "--verbose",
            callback=partial(_set_verbosity, terminal.VERBOSE),
            help=Message("Show details and timings."),
        ),
    )


project_argument = click.argument("project", type=EXISTING_PATH)
output_option = option(
    "-o",
    "--output",
    type=click.Path(file_okay=False, path_type=Path),
    default="out",
    show_default=True,
    help=Message("Folder for the results. Earlier results in it are replaced; other files are kept."),
)
threads_option = option(
    "--threads",
    type=click.IntRange(min=1),
    fallback=Message("all cores"),
    help=Message("Number of threads."),
)
sheets_option = option(
    "--sheets/--no-sheets",
    "draw_sheets",
    default=True,
    show_default=True,
    help=Message("Draw the print-ready sheets."),
)
# These are the keywords that `map_noise`, `assess` and `map_batch` share.
map_run_options = combine(
    output_option,
    sheets_option,
    threads_option,
    option("--scheduler", metavar="ADDRESS", help=Message("Compute the tiles on this running Dask cluster.")),
)
