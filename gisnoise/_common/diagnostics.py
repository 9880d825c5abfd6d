"""The errors and warnings of a run, and the progress callback. The library never prints."""

import logging
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any

from gisnoise._common.i18n import Message, console_language, join_lines, join_list, verbatim
from gisnoise._common.inventory import Inventory
from gisnoise.errors import InputError

logger = logging.getLogger("gisnoise")


@dataclass(frozen=True)
class Diagnostic:
    """One message, with the features it concerns as shapely geometries in the working CRS."""

    text: Message = field(compare=False)
    layer: str = ""
    geometries: tuple[Any, ...] = field(default=(), compare=False)
    # The text in English, as run.json and the results hold it.
    message: str = field(init=False)

    def __post_init__(self) -> None:
        object.__setattr__(self, "message", self.text.render("en"))


@dataclass
class Diagnostics:
    """The warnings for a run's record, and its errors, which are kept so that all are reported at once.

    `inventory` records what became of each part of each input file.
    """

    warnings: list[Diagnostic] = field(default_factory=list)
    errors: list[Diagnostic] = field(default_factory=list)
    inventory: Inventory = field(default_factory=Inventory)

    @property
    def messages(self) -> list[str]:
        """Return the warnings in English."""
        return [warning.message for warning in self.warnings]

    def warn(self, message: Message, *, layer: str = "", geometries: Iterable[Any] = ()) -> None:
        """Log and keep a warning, once."""
        diagnostic = Diagnostic(message, layer, tuple(geometries))
        if diagnostic not in self.warnings:
            self.warnings.append(diagnostic)
            logger.warning(message.render(console_language()))

    def error(self, message: Message, *, layer: str = "", geometries: Iterable[Any] = ()) -> None:
        """Keep an error for `raise_errors`, so that reading can go on and find the others."""
        diagnostic = Diagnostic(message, layer, tuple(geometries))
        if diagnostic not in self.errors:
            self.errors.append(diagnostic)

    @contextmanager
    def collecting(self, layer: str = "") -> Iterator[None]:
        """Turn an `InputError` inside the block into a kept error."""
        try:
            yield
        except InputError as error:
            self.error(verbatim(error), layer=layer)

    def raise_errors(self) -> None:
        """Raise one `InputError` that lists every kept error, if there is any."""
        if self.errors:
            raise InputError(join_lines(error.text for error in self.errors))


class SilentDiagnostics(Diagnostics):
    """The diagnostics of a trial computation, whose warnings are not logged."""

    def warn(self, message: Message, **_: object) -> None:
        self.warnings.append(Diagnostic(message))


def first_few(items: Iterable[object], limit: int = 5) -> str:
    """List the first distinct items for a message: ``a, b, c … (+4)``."""
    names = list(dict.fromkeys(str(item) for item in items))
    rest = f" … (+{len(names) - limit})" if len(names) > limit else ""
    return ", ".join(names[:limit]) + rest


def first_messages(items: Iterable[Message | str], limit: int = 5) -> Message:
    """List the first distinct items as `first_few` does, but translate them only when they are shown."""
    distinct = list(dict.fromkeys(items))
    listed, count = join_list(distinct[:limit]), len(distinct) - limit
    return Message("{items} … (+{count})", items=listed, count=count) if count > 0 else listed


Progress = Callable[[str, int, int], None]
"""Any thread may call this with a stage's title, the steps done and the steps in all (0 if unknown)."""


def no_progress(stage: str, done: int, total: int) -> None:
    """Show nothing."""
