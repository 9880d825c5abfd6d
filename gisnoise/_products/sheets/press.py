"""Printing many pages at once, and binding them."""

import io
import logging
import multiprocessing
import signal
import sys
from collections import deque
from collections.abc import Generator, Iterable
from concurrent.futures import BrokenExecutor, Future
from dataclasses import dataclass
from itertools import groupby
from pathlib import Path

import loky
import pypdf

from gisnoise._products.sheets.draw import print_page
from gisnoise._products.sheets.lettering import one_line
from gisnoise._products.sheets.model import Page
from gisnoise._progress import Progress
from gisnoise._version import __version__

logger = logging.getLogger("gisnoise")

# A process takes about as long to start as two pages take to draw.
_PAGES_PER_PROCESS, _MOST_PROCESSES = 3, 8
# The calling process answers Ctrl-C, and stops the others.
_NO_CTRL_C = (signal.SIGINT, signal.SIG_IGN)


@dataclass(frozen=True)
class Job:
    """A page for the document `pdf`, under `bookmark`, which lies within `chapter` if there is one."""

    page: Page
    pdf: Path
    bookmark: str
    chapter: str = ""
    png: Path | None = None


Printed = tuple[Job, tuple[bytes, bytes]]


def print_jobs(
    jobs: Iterable[Job], count: int, dpi: int, threads: int | None, progress: Progress
) -> list[Path]:
    """Write the `count` jobs, in which each document's pages follow one another. Returns the files."""
    written, done = [], 0
    progress("sheets", done, count)
    processes = min(threads or _MOST_PROCESSES, loky.cpu_count(), count // _PAGES_PER_PROCESS)
    # A pool's worker may have no children, and a frozen program has no interpreter to start.
    alone = processes < 2 or multiprocessing.current_process().daemon or getattr(sys, "frozen", False)
    printed = (_print(job, dpi) for job in jobs) if alone else _in_parallel(jobs, dpi, processes)
    try:
        for path, pages in groupby(printed, key=lambda item: item[0].pdf):
            book, chapters = pypdf.PdfWriter(), {}
            for number, (job, (pdf, png)) in enumerate(pages):
                book.add_page(pypdf.PdfReader(io.BytesIO(pdf)).pages[0])
                if number == 0:
                    book.add_metadata(
                        {"/Title": one_line(job.page.title), "/Creator": f"gisnoise {__version__}"}
                    )
                if job.chapter and job.chapter not in chapters:
                    chapters[job.chapter] = book.add_outline_item(
                        one_line(job.chapter), number, is_open=False
                    )
                book.add_outline_item(one_line(job.bookmark), number, parent=chapters.get(job.chapter))
                if job.png:
                    job.png.write_bytes(png)
                    written.append(job.png)
                done += 1
                progress("sheets", done, count)
            book.write(path)
            written.append(path)
    finally:
        printed.close()
    return written


def _print(job: Job, dpi: int) -> Printed:
    return job, print_page(job.page, dpi, job.png is not None)


def _in_parallel(jobs: Iterable[Job], dpi: int, processes: int) -> Generator[Printed, None, None]:
    """The printed jobs in order. Only a few are in memory at a time.

    loky starts fresh interpreters that do not import the user's script, so that needs no main guard.
    Where no process can be started, or one dies, the pages are drawn here.
    """
    waiting: deque[tuple[Job, Future[tuple[bytes, bytes]] | None]] = deque()
    pool = None

    def submit(job: Job) -> Future[tuple[bytes, bytes]] | None:
        nonlocal pool
        try:
            pool = pool or loky.ProcessPoolExecutor(processes, initializer=signal.signal, initargs=_NO_CTRL_C)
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
