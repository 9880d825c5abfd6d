"""The public functions behind `gisnoise map`, `points` and `batch`."""

import os
import shutil
import tempfile
import weakref
from collections.abc import Iterable
from contextlib import ExitStack
from pathlib import Path
from typing import Unpack

import pandas as pd

from gisnoise._common.diagnostics import Progress, no_progress
from gisnoise._common.i18n import Message, by_interface, language_scope
from gisnoise._mapping.batch import BY, project_items, route_items, run_batch
from gisnoise._mapping.job import Run, load_job
from gisnoise._mapping.map import run_map
from gisnoise._mapping.points import run_points, with_geometry
from gisnoise._mapping.result import NoiseMap
from gisnoise.errors import InputError
from gisnoise.settings import ProjectKeywords


@language_scope
def map_noise(
    project: Path | str | None = None,
    output: Path | str | None = None,
    *,
    draw_sheets: bool | None = None,
    threads: int | None = None,
    scheduler: str | None = None,
    progress: Progress = no_progress,
    **settings: Unpack[ProjectKeywords],
) -> NoiseMap:
    """Map the noise of a project file, of GeoDataFrames, or of a mixture.

    Parameters
    ----------
    project : path, optional
        A project file. Without one, `settings` must give at least ``roads``.
    output : path, optional
        The folder for the results, in which finished tiles are kept and reused. Without one, the results
        last as long as the returned object, which can `save` them.
    draw_sheets : bool, optional
        Whether to draw the print-ready sheets. By default they are drawn if there is an `output`.
    threads : int, optional
        The number of threads, by default one for each core.
    scheduler : str, optional
        The address of a Dask scheduler that is to compute the tiles.
    progress : callable, optional
        A function that is called with a stage's title, the steps done and the steps in all (0 if unknown).
    **settings
        The project file's keys and tables (see `gisnoise.settings`), which override the file:
        ``grid={"spacing": 5}``. A layer, and ``traffic``, may be a frame or a path. To add settings to a
        frame, put it in place of the file: ``roads={"file": frame, "defaults": {"lanes": 4}}``.

    Returns
    -------
    gisnoise.results.NoiseMap
        The levels on the grid and at the receivers [dB(A)], with the contours and the run's record.

    Raises
    ------
    InputError
        For bad input, before the long computation.
    OutputError
        If the results cannot be written. Earlier ones then stay as they were.

    Examples
    --------
    >>> import gisnoise
    >>> project = gisnoise.write_demo("demo")
    >>> result = gisnoise.map_noise(project, grid={"spacing": 200})
    >>> result.scenarios[-2:]
    ['2039_day', '2039_night']
    >>> result.levels("2039_night").ndim
    2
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


@language_scope
def point_levels(
    project: Path | str | None = None,
    output: Path | str | None = None,
    *,
    geometry: bool = False,
    threads: int | None = None,
    progress: Progress = no_progress,
    **settings: Unpack[ProjectKeywords],
) -> pd.DataFrame:
    """Compute the levels at the receivers, without a grid.

    Parameters
    ----------
    project : path, optional
        A project file. Without one, `settings` must give the sources and ``receivers``.
    output : path, optional
        A folder for ``receivers.csv``, ``emission.csv`` and ``run.json``. Without one, nothing is written.
    geometry : bool
        Whether to return a GeoDataFrame, with each receiver's point in the working CRS.
    threads, progress, **settings
        These are as for `map_noise`.

    Returns
    -------
    pandas.DataFrame
        The rows of ``receivers.csv``, with levels in dB(A). ``attrs["warnings"]`` lists the run's warnings.

    Raises
    ------
    InputError
        For bad input, or a project without receivers.
    OutputError
        If the results cannot be written.

    Examples
    --------
    >>> import gisnoise
    >>> project = gisnoise.write_demo("demo")
    >>> soft = gisnoise.point_levels(project)
    >>> hard = gisnoise.point_levels(project, method={"ground": "hard"})
    >>> bool(hard["contribution"].mean() > soft["contribution"].mean())
    True
    """
    job = load_job(project, settings, Run(threads, None, progress))
    table = run_points(job, None if output is None else Path(output))
    if geometry:
        table = with_geometry(table, job.site.crs)
    table.attrs["warnings"] = job.run.diagnostics.messages
    return table


@language_scope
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
    **settings: Unpack[ProjectKeywords],
) -> pd.DataFrame:
    """Map many project files, or one for each value of a column, into subfolders of `output`.

    Parameters
    ----------
    projects : path or iterable of paths
        The project files, or with `by` just one.
    output : path
        The folder for ``batch.csv`` and for one subfolder for each map.
    by : str, optional
        A column of the roads, such as the route number. Each of its values is mapped alone.
    only : iterable of str, optional
        The values of `by` to map, by default all.
    draw_sheets, threads, scheduler, progress, **settings
        These are as for `map_noise`, and apply to every map.

    Returns
    -------
    pandas.DataFrame
        The rows of ``batch.csv``. A map that fails raises nothing: see its ``status`` and ``message``.

    Raises
    ------
    InputError
        If `projects`, `by` and `only` do not fit together or do not fit the roads.
    OutputError
        If ``batch.csv`` cannot be written.

    Examples
    --------
    >>> import gisnoise
    >>> projects = [gisnoise.write_demo("demo"), "absent.toml"]
    >>> summary = gisnoise.map_batch(projects, "out", draw_sheets=False, grid={"spacing": 200})
    >>> summary["status"].tolist()
    ['done', 'bad input']
    """
    files = [Path(file) for file in ([projects] if isinstance(projects, str | os.PathLike) else projects)]
    run, only = Run(threads, scheduler, progress), [only] if isinstance(only, str) else list(only)
    if by is None and only:
        raise InputError(
            Message(
                "`{only}` chooses among the values of a column. Name that column with `{by}`.",
                only=by_interface(cli="--only", python="only"),
                by=BY,
            )
        )
    if by is not None and len(files) != 1:
        raise InputError(Message("Give one project file with `{by}`, not {count}.", by=BY, count=len(files)))
    if not files:
        raise InputError(Message("Give at least one project file."))
    items = project_items(files, settings) if by is None else route_items(files[0], settings, by, only)
    return run_batch(items, Path(output), run, sheets=draw_sheets)
