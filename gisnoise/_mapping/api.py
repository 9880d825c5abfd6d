"""The public functions behind `gisnoise map`, `points` and `batch`."""

import os
import shutil
import tempfile
import weakref
from collections.abc import Iterable
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import pandas as pd

from gisnoise._common.diagnostics import Progress, no_progress
from gisnoise._mapping.batch import project_items, route_items, run_batch
from gisnoise._mapping.job import Run, load_job
from gisnoise._mapping.map import run_map
from gisnoise._mapping.points import run_points
from gisnoise._mapping.result import NoiseMap
from gisnoise.errors import InputError


def map_noise(
    project: Path | str | None = None,
    output: Path | str | None = None,
    *,
    draw_sheets: bool | None = None,
    threads: int | None = None,
    scheduler: str | None = None,
    progress: Progress = no_progress,
    **settings: Any,
) -> NoiseMap:
    """Map the noise of a project file, of GeoDataFrames, or of a mixture.

    Parameters
    ----------
    project
        A project file. Without one, `settings` must give at least ``roads``.
    output
        The folder for the results, in which finished tiles are kept and reused. Without one, the results
        last as long as the returned object, which can `save` them.
    draw_sheets
        By default they are drawn if there is an `output`.
    threads
        By default one for each core.
    scheduler
        The address of a Dask scheduler that is to compute the tiles.
    progress
        Called with a stage's name, the steps done and the steps in all (0 if unknown).
    **settings
        The project file's keys and tables, which win over the file: ``grid={"spacing": 5}``. A layer, and
        ``traffic``, may be a frame or a path. To add settings to a frame, put it in place of the file:
        ``roads={"file": frame, "defaults": {"lanes": 4}}``.

    Raises
    ------
    InputError
        For bad input, before the long computation.
    OutputError
        If the results cannot be written. Earlier ones then stay as they were.
    """
    job = load_job(project, settings, Run(threads, scheduler, progress))
    sheets = output is not None if draw_sheets is None else draw_sheets
    folder = Path(tempfile.mkdtemp(prefix="gisnoise-") if output is None else output).absolute()
    with ExitStack() as cleanup:
        if output is None:
            cleanup.callback(shutil.rmtree, folder, ignore_errors=True)
        mapped, record = run_map(job, folder, sheets=sheets)
        result = NoiseMap(job, folder, mapped.receivers, record)
        weakref.finalize(result, cleanup.pop_all().close)
    return result


def point_levels(
    project: Path | str | None = None,
    output: Path | str | None = None,
    *,
    threads: int | None = None,
    progress: Progress = no_progress,
    **settings: Any,
) -> pd.DataFrame:
    """The levels at the receivers alone: the rows of ``receivers.csv``, with levels in dB(A).

    The parameters are those of `map_noise`. Files are written only if there is an `output`.
    ``attrs["warnings"]`` lists the run's warnings.
    """
    job = load_job(project, settings, Run(threads, None, progress))
    table = run_points(job, None if output is None else Path(output))
    table.attrs["warnings"] = job.run.diagnostics.messages
    return table


def map_batch(
    projects: Path | str | Iterable[Path | str],
    output: Path | str,
    *,
    by: str | None = None,
    only: Iterable[str] = (),
    draw_sheets: bool = True,
    threads: int | None = None,
    scheduler: str | None = None,
    progress: Progress = no_progress,
    **settings: Any,
) -> pd.DataFrame:
    """Map many project files, or one for each value of a column, into subfolders of `output`.

    Parameters
    ----------
    projects
        Project files; with `by`, just one.
    by
        A column of the roads, such as the route number. Each of its values is mapped alone.
    only
        The values of `by` to map; by default all.

    The others are those of `map_noise`, and apply to every map.

    Returns
    -------
    The rows of ``batch.csv``. A map that fails raises nothing: see its ``status`` and ``message``.
    """
    files = [Path(file) for file in ([projects] if isinstance(projects, str | os.PathLike) else projects)]
    run, only = Run(threads, scheduler, progress), [only] if isinstance(only, str) else list(only)
    if by is None and only:
        raise InputError("`only` chooses among the values of a column. Name that column with `by`.")
    if not files or (by is not None and len(files) > 1):
        raise InputError(f"Give {'one project file with `by`' if by else 'project files'}, not {len(files)}.")
    items = project_items(files, settings) if by is None else route_items(files[0], settings, by, only)
    return run_batch(items, Path(output), run, sheets=draw_sheets)
