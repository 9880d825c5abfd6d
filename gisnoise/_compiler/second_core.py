"""Compile an entry in a second process, while this one compiles the rest.

Numba compiles one function at a time in a process. The second process only fills the cache on disk, so if it
cannot start, or fails, the entry is compiled here at its first call.
"""

import gc
import importlib
import logging
import os
import pickle
import subprocess
import sys
import tempfile
import threading
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any

import numba
from numba.core import event

logger = logging.getLogger("gisnoise")

Call = tuple[Any, tuple[Any, ...]]
"""An entry and its arguments."""


def compile_on_two_cores(calls: Iterable[Call], meanwhile: Callable[[], object] | None = None) -> None:
    """Load the calls' entries, and share the work if more than one thing is left to compile.

    The second process takes the last entry that is missing, so the slowest should come last. `meanwhile`
    compiles other code. It runs here, and only while there is a second process.
    """
    typed = [(entry, tuple(map(numba.typeof, values))) for entry, values in calls if _has_cache(entry)]
    missing = [call for call in typed if not _load(*call)]
    if len(missing) < (1 if meanwhile else 2) or not _can_start_python():
        return
    with _compiling_elsewhere(*missing[-1]):
        for entry, signature in missing[:-1]:
            entry.compile(signature)
        if meanwhile:
            meanwhile()


def _has_cache(entry: Any) -> bool:
    return hasattr(entry, "stats") and entry.stats.cache_path is not None


def _can_start_python() -> bool:
    """Return False in a frozen program or in one such as QGIS, where `sys.executable` is that program."""
    return Path(sys.executable or "").name.lower().startswith("python") and not hasattr(sys, "frozen")


class _NotCachedError(Exception):
    pass


class _Veto(event.Listener):
    """Stops the thread that made it from compiling."""

    def __init__(self) -> None:
        self._thread = threading.get_ident()

    def on_start(self, event: Any) -> None:
        if threading.get_ident() == self._thread:
            raise _NotCachedError

    def on_end(self, event: Any) -> None:
        pass


def _load(entry: Any, signature: tuple[Any, ...]) -> bool:
    """Load an entry from the cache, and return whether it was there."""
    with suppress(_NotCachedError), event.install_listener("numba:compile", _Veto()):
        entry.compile(signature)
    return signature in entry.overloads


@contextmanager
def _compiling_elsewhere(entry: Any, signature: tuple[Any, ...]) -> Iterator[None]:
    """Run the block while a second process compiles the entry, and wait for that. An error ends it."""
    environment = os.environ | {
        "PYTHONPATH": os.pathsep.join(map(str, sys.path)),
        "NUMBA_CACHE_DIR": numba.config.CACHE_DIR,  # type: ignore[attr-defined]
        "OPENBLAS_NUM_THREADS": "1",
    }
    with ExitStack() as stack:
        process = None
        try:
            # A file, since a pipe would block this process until the other has started.
            request = stack.enter_context(tempfile.TemporaryFile())
            pickle.dump((entry.py_func.__module__, entry.py_func.__name__, signature), request)
            request.seek(0)
            process = subprocess.Popen(
                [sys.executable, "-P", "-m", __name__],
                env=environment,
                stdin=request,
                stdout=subprocess.DEVNULL,
                stderr=subprocess.DEVNULL,
                creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
            )
        except OSError as error:
            logger.debug("Compiling in one process: %s", error)
        else:
            stack.callback(process.wait)
            stack.callback(process.kill)
        yield
        if process and process.wait():
            logger.debug("The second process could not compile %s.", entry.py_func.__name__)


def _compile_as_requested() -> None:
    gc.set_threshold(500_000)
    sys.modules["scipy.linalg"] = None  # type: ignore[assignment]  # Numba would import it in vain.
    module, name, signature = pickle.load(sys.stdin.buffer)
    getattr(importlib.import_module(module), name).compile(signature)
    gc.freeze()


if __name__ == "__main__":
    _compile_as_requested()
