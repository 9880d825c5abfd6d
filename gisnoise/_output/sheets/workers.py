"""Drawing pages in several processes, and writing their files."""

import logging
import multiprocessing
import os
import signal
import sys
import threading
import time
from collections import deque
from collections.abc import Generator, Iterable
from concurrent.futures import BrokenExecutor, Future
from dataclasses import dataclass
from itertools import groupby
from pathlib import Path

import loky

from gisnoise._common.diagnostics import Progress
from gisnoise._common.i18n import Message, console_language
from gisnoise._output.sheets.draw import PdfDocument, print_page
from gisnoise._output.sheets.model import Page

logger = logging.getLogger("gisnoise")

# A process takes about as long to start as two pages take to draw.
_PAGES_PER_PROCESS, _MAX_PROCESSES = 3, 8
_TIMEOUT_SECONDS = 300


@dataclass(frozen=True)
class PageJob:
    """A page for the document `pdf`, under `bookmark`, which lies within `chapter` if there is one."""

    page: Page
    pdf: Path
    bookmark: str
    chapter: str = ""
    png: Path | None = None


Printed = tuple[PageJob, tuple[bytes, bytes]]


def print_jobs(
    jobs: Iterable[PageJob], count: int, dpi: int, threads: int | None, progress: Progress
) -> list[Path]:
    """Write the `count` pages, and return the files. Each document's pages must follow one another."""
    written, done, stage = [], 0, Message("Drawing sheets").render(console_language())
    progress(stage, done, count)
    processes = min(threads or _MAX_PROCESSES, loky.cpu_count(), count // _PAGES_PER_PROCESS)
    # A pool's worker may have no children, and a frozen program has no interpreter to start.
    alone = processes < 2 or multiprocessing.current_process().daemon or getattr(sys, "frozen", False)
    printed = (_print(job, dpi) for job in jobs) if alone else _in_parallel(jobs, dpi, processes)
    try:
        for path, pages in groupby(printed, key=lambda item: item[0].pdf):
            document = PdfDocument()
            for job, (pdf, png) in pages:
                document.add(pdf, job.page.title, job.bookmark, job.chapter)
                if job.png:
                    job.png.write_bytes(png)
                    written.append(job.png)
                done += 1
                progress(stage, done, count)
            document.save(path)
            written.append(path)
    finally:
        printed.close()
    return written


def _print(job: PageJob, dpi: int) -> Printed:
    return job, print_page(job.page, dpi, job.png is not None)


def _start_worker() -> None:
    """Leave Ctrl-C to the calling process, and exit if that is killed. On Windows, a timeout ends it."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)

    def watch(parent: int) -> None:
        while os.getppid() == parent:
            time.sleep(0.5)
        os._exit(1)

    threading.Thread(target=watch, args=(os.getppid(),), daemon=True).start()


def _in_parallel(jobs: Iterable[PageJob], dpi: int, processes: int) -> Generator[Printed, None, None]:
    """Yield the drawn pages in order. Only a few are in memory at a time.

    loky starts fresh interpreters that do not import the user's script, so that needs no main guard.
    Where no process can be started, or one dies, the pages are drawn here.
    """
    waiting: deque[tuple[PageJob, Future[tuple[bytes, bytes]] | None]] = deque()
    pool = None

    def submit(job: PageJob) -> Future[tuple[bytes, bytes]] | None:
        nonlocal pool
        try:
            pool = pool or loky.ProcessPoolExecutor(
                processes, timeout=_TIMEOUT_SECONDS, initializer=_start_worker
            )
            return pool.submit(print_page, job.page, dpi, job.png is not None)
        except (OSError, NotImplementedError, BrokenExecutor) as error:
            logger.debug("Drawing a sheet in this process: %s", error)
            return None

    def collect() -> Printed:
        job, future = waiting.popleft()
        try:
            return (job, future.result()) if future else _print(job, dpi)
        except BrokenExecutor:
            return _print(job, dpi)

    try:
        for job in jobs:
            waiting.append((job, submit(job)))
            if len(waiting) > processes + 1:
                yield collect()
        while waiting:
            yield collect()
    finally:
        if pool:
            pool.shutdown(kill_workers=bool(waiting))
