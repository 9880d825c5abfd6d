"""Computing tiles on a Dask cluster. Each task carries its own scene, so workers need no shared disk."""

import logging
import math
import time
from collections.abc import Generator, Iterable, Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager
from itertools import islice
from typing import Any

from gisnoise._common.i18n import Message, console_language, inherit_language, join_sentences, option
from gisnoise._grid.tiles import TILES_ARE_KEPT, TileLevels, TileTask, compute_tile
from gisnoise._version import __version__
from gisnoise.errors import GisnoiseError, InputError

logger = logging.getLogger(__name__)

CONNECT_SECONDS = 10
_POLL_SECONDS, _RECOUNT_SECONDS = 0.02, 2
# Enough that no worker waits for its next tile, and few enough that memory stays flat.
_TASKS_PER_THREAD = 3


class Cluster:
    """A connection to a scheduler. Dask itself gives a lost worker's tiles to another."""

    def __init__(self, client: Any, address: str) -> None:
        self._client, self._address = client, address
        self._warned_of_no_workers = False

    def compute(self, tasks: Iterable[tuple[str, TileTask]]) -> Generator[tuple[str, TileLevels], None, None]:
        """Yield each task's key and levels, in the order in which the tasks finish."""
        from distributed import KilledWorker

        waiting, running = iter(tasks), dict[Any, str]()
        compute = inherit_language(compute_tile)
        threads, counted = 0, -math.inf
        try:
            while True:
                if time.monotonic() - counted > _RECOUNT_SECONDS:
                    threads, counted = self._threads(), time.monotonic()
                room = _TASKS_PER_THREAD * max(threads, 1) - len(running)
                for key, task in islice(waiting, max(room, 0)):
                    running[self._client.submit(compute, task, key=f"gisnoise-{key}")] = key
                if not running:
                    return
                # Polled, since Dask's `wait` uses the default client, which may be the caller's own.
                finished = [future for future in running if future.done()]
                for future in finished:
                    yield running.pop(future), future.result()
                if not finished:
                    time.sleep(_POLL_SECONDS)
        except KilledWorker as error:
            cause = Message(
                "Workers of {address} crashed several times on one tile. Check their logs and their memory "
                "limit, or lower `tile` under [grid].",
                address=self._address,
            )
            raise GisnoiseError(join_sentences([cause, TILES_ARE_KEPT])) from error
        except Exception as error:
            # Dask has several exceptions for a closed client, plain `Exception` among them.
            if self._client.status == "running" and not isinstance(error, OSError | CancelledError):
                raise
            cause = Message("Lost the scheduler at {address} ({error}).", address=self._address, error=error)
            raise GisnoiseError(join_sentences([cause, TILES_ARE_KEPT])) from error

    def _threads(self) -> int:
        if self._client.status != "running":
            raise ConnectionError("the connection is closed")
        threads: int = sum(self._client.nthreads().values())
        if not threads and not self._warned_of_no_workers:
            warning = Message(
                "The cluster at {address} has no workers. Waiting for one to join.", address=self._address
            )
            logger.warning(warning.render(console_language()))
        self._warned_of_no_workers = not threads
        return threads


@contextmanager
def connect(address: str | None) -> Iterator[Cluster | None]:
    """Yield the cluster at an address such as ``tcp://10.0.0.5:8786``, or None if there is no address."""
    if address is None:
        yield None
        return
    try:
        from distributed import Client
    except ImportError as error:
        raise InputError(
            Message(
                '{option} needs Dask. Install it: pip install "gisnoise[dask]".', option=option("scheduler")
            )
        ) from error
    try:
        client = Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            Message(
                "No Dask scheduler answers at {address} ({error}). Check the address, which looks like "
                "tcp://HOST:8786, and that `dask scheduler` runs there.",
                address=address,
                error=error,
            )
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
            Message(
                "The worker at {address} does not have gisnoise {version}. Install that version on every "
                "worker.",
                address=wrong[0],
                version=__version__,
            )
        )
