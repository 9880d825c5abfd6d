"""Tiles on a running Dask cluster. Each task carries its own small scene, so workers need no shared disk."""

import logging
import math
import time
from collections.abc import Generator, Iterable, Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager
from itertools import islice
from typing import Any

from gisnoise._grid.tiles import TileLevels, TileTask, compute_tile
from gisnoise._version import __version__
from gisnoise.errors import GisnoiseError, InputError

logger = logging.getLogger(__name__)

CONNECT_SECONDS = 10
_POLL_SECONDS, _RECOUNT_SECONDS = 0.02, 2
# Enough that no worker waits for its next tile, and few enough that memory stays flat.
_TASKS_PER_THREAD = 3
_CARRY_ON = "Finished tiles are kept: the same command carries on."


class Cluster:
    """A connection to a scheduler. Dask itself gives a lost worker's tiles to another."""

    def __init__(self, client: Any, address: str) -> None:
        self._client, self._address = client, address
        self._told_of_no_workers = False

    def compute(self, tasks: Iterable[tuple[str, TileTask]]) -> Generator[tuple[str, TileLevels], None, None]:
        """The results under their tasks' keys, in the order in which they finish."""
        from distributed import KilledWorker

        waiting, running = iter(tasks), dict[Any, str]()
        threads, counted = 0, -math.inf
        try:
            while True:
                if time.monotonic() - counted > _RECOUNT_SECONDS:
                    threads, counted = self._threads(), time.monotonic()
                room = _TASKS_PER_THREAD * max(threads, 1) - len(running)
                for key, task in islice(waiting, max(room, 0)):
                    running[self._client.submit(compute_tile, task, key=f"gisnoise-{key}")] = key
                if not running:
                    return
                # Polled, since Dask's `wait` uses the default client, which may be the caller's own.
                finished = [future for future in running if future.done()]
                for future in finished:
                    yield running.pop(future), future.result()
                if not finished:
                    time.sleep(_POLL_SECONDS)
        except KilledWorker as error:
            raise GisnoiseError(
                f"Workers of {self._address} died several times on one tile. Check their logs and their "
                f"memory limit, or lower `tile` under [grid]. {_CARRY_ON}"
            ) from error
        except Exception as error:
            # Dask has several exceptions for a closed client, plain `Exception` among them.
            if self._client.status == "running" and not isinstance(error, OSError | CancelledError):
                raise
            raise GisnoiseError(f"Lost the scheduler at {self._address} ({error}). {_CARRY_ON}") from error

    def _threads(self) -> int:
        if self._client.status != "running":
            raise ConnectionError("the connection is closed")
        threads: int = sum(self._client.nthreads().values())
        if not threads and not self._told_of_no_workers:
            logger.warning("The cluster at %s has no workers. Waiting for one to join.", self._address)
        self._told_of_no_workers = not threads
        return threads


@contextmanager
def connect(address: str | None) -> Iterator[Cluster | None]:
    """The cluster at an address such as ``tcp://10.0.0.5:8786``, or None without one."""
    if address is None:
        yield None
        return
    try:
        from distributed import Client
    except ImportError as error:
        raise InputError('--scheduler needs Dask. Install it: pip install "gisnoise[dask]".') from error
    try:
        client = Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f"No Dask scheduler answers at {address} ({error}). Check the address, which looks like "
            "tcp://HOST:8786, and that `dask scheduler` runs there."
        ) from error
    with client:
        _check_workers(client)
        yield Cluster(client, address)


def _check_workers(client: Any) -> None:
    # A function of the standard library, since a worker without gisnoise could not even unpack one of ours.
    from importlib.metadata import version

    found = client.run(version, "gisnoise", on_error="return")
    if wrong := sorted(worker for worker, theirs in found.items() if theirs != __version__):
        raise InputError(
            f"The worker at {wrong[0]} lacks gisnoise {__version__}. Install that version on every worker."
        )
