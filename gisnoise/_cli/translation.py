"""Commands and options whose help is translated when it is shown, and click's own words."""

import itertools
import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import click

from gisnoise._common.i18n import LANGUAGES, ContextMessage, Message, _

# click fills these placeholders itself. A text that is not listed here stays English.
_BY_CLICK: dict[str, object] = {}
_CLICK_TEXTS = (
    ContextMessage("click", "Usage:"),
    ContextMessage("click", "Options"),
    ContextMessage("click", "Commands"),
    ContextMessage("click", "Aborted!"),
    ContextMessage("click", "required"),
    ContextMessage("click", "default: {default}", **_BY_CLICK),
    ContextMessage("click", "Error: {message}", **_BY_CLICK),
    ContextMessage("click", "Try '{command} {option}' for help.", **_BY_CLICK),
    ContextMessage("click", "Missing command."),
    ContextMessage("click", "Missing argument"),
    ContextMessage("click", "Missing option"),
    ContextMessage("click", "No such command {name!r}.", **_BY_CLICK),
    ContextMessage("click", "No such option {name!r}.", **_BY_CLICK),
    ContextMessage("click", "No such option: {name}", **_BY_CLICK),
    ContextMessage("click", "Did you mean {possibility}?", **_BY_CLICK),
    ContextMessage("click", "(Did you mean one of: {possibilities}?)", **_BY_CLICK),
    ContextMessage("click", "Got unexpected extra argument ({args})", **_BY_CLICK),
    ContextMessage("click", "Got unexpected extra arguments ({args})", **_BY_CLICK),
    ContextMessage("click", "Option {name!r} does not take a value.", **_BY_CLICK),
    ContextMessage("click", "Option {name!r} requires an argument.", **_BY_CLICK),
    ContextMessage("click", "Option {name!r} requires {nargs} arguments.", **_BY_CLICK),
    ContextMessage("click", "Invalid value for {param_hint}: {message}", **_BY_CLICK),
    ContextMessage("click", "{value!r} is not one of {choices}.", **_BY_CLICK),
    ContextMessage("click", "{value!r} is not a valid {number_type}.", **_BY_CLICK),
    ContextMessage("click", "{value} is not in the range {range}.", **_BY_CLICK),
    ContextMessage("click", "{name} {filename!r} does not exist.", **_BY_CLICK),
    ContextMessage("click", "{name} {filename!r} is a file.", **_BY_CLICK),
    ContextMessage("click", "{name} {filename!r} is a directory.", **_BY_CLICK),
    ContextMessage("click", "{name} {filename!r} is not readable.", **_BY_CLICK),
)
_CLICK_MODULES = (click.core, click.exceptions, click.formatting, click.parser, click.types)
_WIDE = "[\u2e80-\u9fff\uff00-\uff60]"


def language_argument(arguments: Iterable[str]) -> str | None:
    """Return the last valid ``--language``. Help and usage errors need it before click has parsed it."""
    language = None
    for before, word in itertools.pairwise(["", *itertools.takewhile("--".__ne__, map(str, arguments))]):
        name, value = word.split("=", 1) if "=" in word else (before, word)
        if name == "--language" and value.lower() in LANGUAGES:
            language = value.lower()
    return language


@contextmanager
def translating_click() -> Iterator[None]:
    """Let click use our catalogue inside the block.

    click offers no hook for this: it calls gettext's global domain, which follows only the environment.
    """
    messages = {message.text: message for message in _CLICK_TEXTS}

    def translate(text: str, plural: str = "", count: int = 1) -> str:
        text = text if count == 1 else plural
        return messages[text].template() if text in messages else text

    originals = [
        (module, name, getattr(module, name))
        for module in _CLICK_MODULES
        for name in ("_", "ngettext")
        if hasattr(module, name)
    ]
    try:
        for module, name, _function in originals:
            setattr(module, name, translate)
        yield
    finally:
        for module, name, function in originals:
            setattr(module, name, function)


def _padded(text: str) -> str:
    """Give each wide character its second column: a space where a line may break, and otherwise a NUL."""
    text = re.sub(f"(（|{_WIDE}(?=[，。、；：）]))", "\\1\0", text)
    return re.sub(f"({_WIDE})(?!\0)", r"\1 ", text)


class _Formatter(click.HelpFormatter):
    """A formatter that pads Chinese characters while it wraps lines, because each takes two columns."""

    def write_text(self, text: str) -> None:
        super().write_text(_padded(text))

    def write_dl(self, rows: Iterable[tuple[str, str]], *args: Any, **kwargs: Any) -> None:
        super().write_dl([(term, _padded(text)) for term, text in rows], *args, **kwargs)

    def getvalue(self) -> str:
        return re.sub(f"({_WIDE})[ \0]", r"\1", super().getvalue())


class _Context(click.Context):
    formatter_class = _Formatter


class Command(click.Command):
    """A command whose `help` is a message. Its first paragraph is the summary, and `examples` follow it."""

    context_class = _Context

    def __init__(self, *args: Any, help: Message, examples: Sequence[str] = (), **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.context_settings["help_option_names"] = ["-h", "--help"]
        self.description, self.examples = help, examples

    def get_short_help_str(self, limit: int = 45) -> str:
        return str(self.description).partition("\n")[0]

    def format_help_text(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        examples = "".join(f"\n  gisnoise {self.name} {example}" for example in self.examples)
        self.help = f"{self.description}\n\n\b{examples}" if examples else str(self.description)
        super().format_help_text(ctx, formatter)

    def get_help_option(self, ctx: click.Context) -> click.Option | None:
        if option := super().get_help_option(ctx):
            option.help = _("Show this message and exit.")
        return option


class Option(click.Option):
    """An option whose `help` is a message. `fallback` describes a default that the library applies."""

    def __init__(
        self, *args: Any, help: Message | None = None, fallback: object = None, **kwargs: Any
    ) -> None:
        super().__init__(*args, **kwargs)
        self.description, self.fallback = help, fallback

    def get_help_record(self, ctx: click.Context) -> tuple[str, str] | None:
        default = "" if self.fallback is None else _("[default: {value}]", value=self.fallback)
        self.help = f"{self.description or ''}  {default}".strip()
        return super().get_help_record(ctx)
