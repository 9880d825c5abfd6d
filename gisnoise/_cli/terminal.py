"""The log and the progress display, on stderr. rich is imported late, so that `--help` answers at once."""

import io
import logging
import os
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

import click

from gisnoise._common.diagnostics import Progress, no_progress
from gisnoise._common.i18n import _, console_language, use_language

if TYPE_CHECKING:
    from rich.console import Console

QUIET, NORMAL, VERBOSE = logging.ERROR, logging.INFO, logging.DEBUG
VERBOSITY_KEY = "gisnoise.verbosity"
# The QGIS plugin asks for more lines, from which it moves its own bar.
_SECONDS_BETWEEN_LINES = 0.5 if os.environ.get("GISNOISE_FREQUENT_PROGRESS") else 15


def console(*, stderr: bool = False) -> "Console":
    """Return a console that prints users' text as it is, never as rich's markup."""
    from rich.console import Console

    return Console(stderr=stderr, markup=False, highlight=False, emoji=False)


def tolerate_any_text() -> None:
    """Escape what the console's code page (GBK, say) lacks, where printing it would fail."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper) and stream.errors in ("strict", "surrogateescape"):
            stream.reconfigure(errors="backslashreplace")


class _Handler(logging.Handler):
    def __init__(self, context: click.Context) -> None:
        super().__init__()
        self._context = context

    def emit(self, record: logging.LogRecord) -> None:
        if record.levelno < self._context.meta.get(VERBOSITY_KEY, NORMAL):
            return
        text, style = self.format(record), ""
        with use_language(console_language()):
            if record.levelno >= logging.ERROR:
                text, style = _("Error: {message}", message=text), "red"
            elif record.levelno >= logging.WARNING:
                text, style = _("Warning: {message}", message=text), "yellow"
        console(stderr=True).print(text, style=style, soft_wrap=True)


@contextmanager
def logging_to_stderr(context: click.Context) -> Iterator[None]:
    """Show the library's log for as long as a command runs."""
    logger, handler = logging.getLogger("gisnoise"), _Handler(context)
    level = logger.level
    logger.addHandler(handler)
    logger.setLevel(VERBOSE)
    try:
        yield
    finally:
        logger.removeHandler(handler)
        logger.setLevel(level)


@contextmanager
def showing_progress() -> Iterator[Progress]:
    """Show a bar on a terminal, occasional lines in a log file or pipe, and nothing under ``-q``."""
    if click.get_current_context().meta.get(VERBOSITY_KEY) == QUIET:
        yield no_progress
    elif (screen := console(stderr=True)).is_terminal:
        with _bar(screen) as progress:
            yield progress
    else:
        yield _Lines(screen)


@contextmanager
def _bar(screen: "Console") -> Iterator[Progress]:
    from rich import progress as bars

    # Pin the stream: while the bar shows, rich swaps sys.stderr for a proxy that prints above it.
    screen.file = sys.stderr
    columns = (
        bars.TextColumn("{task.description}", markup=False),
        bars.BarColumn(),
        bars.TaskProgressColumn(),
        bars.TimeElapsedColumn(),
        bars.TimeRemainingColumn(),
    )
    lock = threading.Lock()
    with bars.Progress(*columns, console=screen, transient=True, redirect_stdout=False) as display:

        def progress(stage: str, done: int, total: int) -> None:
            with lock:
                if not display.tasks or display.tasks[0].description != stage:
                    for task in display.task_ids:
                        display.remove_task(task)
                    display.add_task(stage, total=None)
                display.update(display.task_ids[0], completed=done, total=total or None)

        yield progress


class _Lines:
    """A progress callback that prints one line as each stage starts, and more while a long one lasts."""

    def __init__(self, screen: "Console") -> None:
        self._screen, self._stage, self._shown = screen, "", 0.0

    def __call__(self, stage: str, done: int, total: int) -> None:
        if stage != self._stage or time.monotonic() - self._shown > _SECONDS_BETWEEN_LINES:
            self._stage, self._shown = stage, time.monotonic()
            share = f" {done / total:.0%}" if done and total else ""
            self._screen.print(f"{stage}...{share}", soft_wrap=True)
