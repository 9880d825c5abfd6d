"""Checking a project: its faults and warnings, the features behind them, and an estimate of the run."""

import logging
import shutil
import tempfile
import time
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, Unpack

import numpy as np
import pandas as pd
import pyogrio
import shapely
from pyproj import CRS

from gisnoise._assess.run import check_assessment
from gisnoise._common.diagnostics import Diagnostics, Progress, no_progress
from gisnoise._common.i18n import Message, language_scope, option, verbatim
from gisnoise._grid.grid import Grid, Window, plan_grid
from gisnoise._mapping.job import READING, Job, Run, make_job
from gisnoise._output.gdal_paths import gdal_safe_path
from gisnoise._output.geopackage import write_layer
from gisnoise._output.sheets import check_sheets
from gisnoise._propagation.engine import compile_kernels, compute_levels, thread_count
from gisnoise._propagation.scene.scene import Scene
from gisnoise._read.crs.systems import crs_name
from gisnoise._read.layers.geometry import single_parts
from gisnoise._read.layers.layer import KINDS, SHAPE_NAMES, as_geometry_array
from gisnoise._read.layers.read import SiteReader
from gisnoise._read.project import assemble_project, project_path
from gisnoise._read.site import Site
from gisnoise._receivers.table import by_floor, find_indoors
from gisnoise.errors import InputError, OutputError
from gisnoise.settings import ProjectKeywords
from gisnoise.settings.project import Project

logger = logging.getLogger(__name__)

_MARK = {"WRITTEN_BY": "gisnoise check"}
_OUTPUT = option("output", flag="-o")
_TYPES = ("Point", "LineString", "Polygon")
_TILES_COUNTED = 200
_PATCHES_TIMED = 24
_PATCH = 16  # The side of a timed patch [cells].
_MAX_TIMING = 5.0  # [s]
# The levels that a refined map computes, as counted in towns at spacings of 5 to 20 m.
_LEVELS_PER_CELL, _LEVELS_PER_METRE_OF_FACADE = 1.5, 1.2


@dataclass(frozen=True)
class ProjectCheck:
    """The findings of `gisnoise.check_project`.

    Attributes
    ----------
    faults, warnings : list of str
        The messages, in English. A project with faults cannot be mapped. Warnings report assumptions.
    crs : str
        The name of the working coordinate system.
    features : dict of str to int
        The number of features in each layer, after cleaning.
    scenarios : list of str
        The names of the results.
    cells : int or None
        An estimate of the number of mapped cells, or None if there are faults.
    seconds : float or None
        An estimate of the time for their levels [s], or None if there are faults.
    features_file : pathlib.Path or None
        The GeoPackage of the features that the messages concern, if one was written.
    read : list of dict
        What was read from each file, as ``run.json`` keeps it. An entry has the keys ``layer``, ``file``,
        ``items`` (each with ``type``, ``name``, ``status`` and ``note``) and ``ranges``.
    """

    faults: list[str]
    warnings: list[str]
    crs: str
    features: dict[str, int]
    scenarios: list[str]
    cells: int | None
    seconds: float | None
    features_file: Path | None
    read: list[dict[str, Any]] = field(default_factory=list, repr=False)
    _read_lines: tuple[Message, ...] = field(default=(), repr=False, compare=False)
    _fault_messages: tuple[Message, ...] = field(default=(), repr=False, compare=False)


@language_scope
def check_project(
    project: Path | str | None = None,
    output: Path | str | None = None,
    *,
    threads: int | None = None,
    progress: Progress = no_progress,
    **settings: Unpack[ProjectKeywords],
) -> ProjectCheck:
    """Read everything that `map_noise` would, and list all faults and repairs.

    Parameters
    ----------
    project : path, optional
        A project file.
    output : path, optional
        A GeoPackage for the features that the messages concern.
    threads, progress, **settings
        These are as for `map_noise`.

    Returns
    -------
    gisnoise.results.ProjectCheck
        The faults, the warnings, and an estimate of the run.

    Raises
    ------
    InputError
        Only if the project file itself, or `output`, cannot be used.

    Examples
    --------
    >>> import gisnoise
    >>> project = gisnoise.write_demo("demo")
    >>> check = gisnoise.check_project(project, barriers={"file": "absent.shp"})
    >>> len(check.faults), "absent.shp" in check.faults[0]
    (1, True)
    """
    return _check(
        project_path(project),
        settings,
        None if output is None else Path(output),
        Run(threads, None, progress),
    )


def _check(file: Path | None, settings: Mapping[str, Any], output: Path | None, run: Run) -> ProjectCheck:
    """Go as far towards a map as the faults allow."""
    diagnostics = run.diagnostics
    project, frames = assemble_project(file, settings)
    if output is not None:
        _claim_features_file(output)
    with run.stage("read", READING):
        site = SiteReader(project, diagnostics, frames).read()
    job = grid = None
    if site.traffic.scenarios or not diagnostics.errors:
        job = _try_job(project, site, run, file)
    if len(site.source_geometries):
        with diagnostics.collecting("grid"):
            grid = plan_grid(site.source_geometries, project.grid)
        with diagnostics.collecting("sheets"):
            check_sheets(site, project, diagnostics)
    if job is not None and not diagnostics.errors:
        with diagnostics.collecting("assessment"):
            check_assessment(job, frames)
    cells = seconds = None
    if job is not None and grid is not None and not diagnostics.errors:
        with run.stage(
            "estimate", Message("Timing a sample of the grid (the first run compiles the kernels)")
        ):
            cells, seconds = _estimate(job, grid)
    written = 0
    try:
        written = _write_features(output, diagnostics, site.crs, project.language) if output else 0
    except OutputError as error:
        logger.warning(error)
    return ProjectCheck(
        faults=[fault.message for fault in diagnostics.errors],
        warnings=diagnostics.messages,
        crs=crs_name(site.crs),
        features={
            kind: count
            for kind in KINDS
            if kind != "terrain"
            and (count := len(getattr(site if hasattr(site, kind) else site.construction, kind)))
        },
        scenarios=[scenario.name for scenario in (job.scenarios if job else site.traffic.scenarios)],
        cells=cells,
        seconds=seconds,
        features_file=output if written else None,
        read=diagnostics.inventory.as_record(),
        _read_lines=tuple(line for each in diagnostics.inventory for line in each.describe()),
        _fault_messages=tuple(fault.text for fault in diagnostics.errors),
    )


def _try_job(project: Project, site: Site, run: Run, file: Path | None) -> Job | None:
    """Return the job, or None. It gets its own list of errors, since any earlier error would stop it."""
    own, job = replace(run.diagnostics, errors=[]), None
    try:
        job = make_job(project, _usable(site), replace(run, diagnostics=own), file)
        find_indoors(job.scene, by_floor(job.site.receivers), own)
    except InputError as error:
        if not own.errors:
            own.error(verbatim(error))
    run.diagnostics.errors += own.errors
    return job


def _usable(site: Site) -> Site:
    """Return the site without the features that have known faults, so that the scene can show its own."""
    needed = {"buildings": "height", "barriers": "height", "foliage": "height", "ground": "soft"}
    return replace(
        site,
        **{
            kind: getattr(site, kind).dropna(subset=name).reset_index(drop=True)
            for kind, name in needed.items()
        },
    )


def _estimate(job: Job, grid: Grid) -> tuple[int, float]:
    """Estimate the mapped cells, and the time [s] for their levels, from patches spread over the grid."""
    random, spacing = np.random.default_rng(0), grid.settings.spacing
    windows = [
        grid.tile_window(grid.tiles[index]) for index in random.permutation(len(grid.tiles))[:_TILES_COUNTED]
    ]
    counts = np.array([grid.mapped(window).sum() for window in windows])
    if not counts.any():
        return 0, 0.0
    patches = []
    for index in random.choice(len(windows), _PATCHES_TIMED, p=counts / counts.sum()):
        corner = (
            (random.choice(np.argwhere(grid.mapped(windows[index]))) + windows[index][:2]) // _PATCH * _PATCH
        )
        patch = Window(int(corner[0]), int(corner[1]), _PATCH, _PATCH)
        patches.append((patch, np.argwhere(grid.mapped(patch)) + corner + 0.5))
    compile_kernels(job.scene, job.run.threads)
    costs, started = [], time.perf_counter()
    for patch, centres in patches:
        scene, start = job.scene.near(patch.bounds(spacing)), time.thread_time()
        compute_levels(
            scene, centres[:, 1] * spacing, -centres[:, 0] * spacing, grid.settings.height, threads=1
        )
        costs.append((time.thread_time() - start) / len(centres))
        if time.perf_counter() - started > _MAX_TIMING:
            break
    cells = round(counts.mean() * len(grid.tiles))
    levels = cells * _levels_per_cell(job.scene, grid, [patch for patch, _centres in patches])
    return cells, float(np.mean(costs)) * levels / (job.run.threads or thread_count())


def _levels_per_cell(scene: Scene, grid: Grid, patches: list[Window]) -> float:
    """Estimate the levels for each cell. Among small houses, refinement adds many times their number."""
    if not grid.settings.refine:
        return 1.0
    facades = cells = 0.0
    for patch in patches:
        bounds, mapped = patch.bounds(grid.settings.spacing), grid.mapped(patch)
        outlines = shapely.union_all(scene.footprints.within(bounds).polygons).boundary
        facades += shapely.clip_by_rect(outlines, *bounds).length * mapped.mean() if outlines else 0.0
        cells += mapped.sum()
    return _LEVELS_PER_CELL + _LEVELS_PER_METRE_OF_FACADE * facades / cells


def _claim_features_file(path: Path) -> None:
    """Refuse to replace a file that `_write_features` did not write."""
    if path.suffix.lower() != ".gpkg":
        raise InputError(Message("{path} must be a GeoPackage. Use a name that ends in .gpkg.", path=path))
    if path.exists() and not _is_ours(path):
        raise InputError(
            Message(
                "{path} was not written by gisnoise check. Move it away, or choose another with {output}.",
                path=path,
                output=_OUTPUT,
            )
        )


def _is_ours(path: Path) -> bool:
    try:
        with gdal_safe_path(path) as plain:
            return (pyogrio.read_info(plain, layer=0)["dataset_metadata"] or {}).items() >= _MARK.items()
    except (OSError, pyogrio.errors.DataSourceError, pyogrio.errors.DataLayerError):
        return False


def _write_features(path: Path, diagnostics: Diagnostics, crs: CRS | None, language: str) -> int:
    """Write a layer for each geometry type, and return the count. With none, remove an earlier file."""
    rows = [
        (severity, diagnostic.layer, diagnostic.text.render(language), shape)
        for severity, group in (("fault", diagnostics.errors), ("warning", diagnostics.warnings))
        for diagnostic in group
        for shape in diagnostic.geometries
    ]
    parts, owner = single_parts(shapely.force_2d(as_geometry_array(row[-1] for row in rows)))
    drawable = np.isfinite(shapely.bounds(parts)).all(axis=1)
    parts, owner = parts[drawable], owner[drawable]
    table = pd.DataFrame([row[:-1] for row in rows], columns=["severity", "layer", "message"]).iloc[owner]
    if path.with_name(f"{path.name}-wal").exists():  # SQLite would play the old file's log into the new.
        raise OutputError(
            Message("{path} is open in another program, so it is not updated. Close it there.", path=path)
        )
    try:
        if not len(parts):
            path.unlink(missing_ok=True)
            return 0
        path.parent.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(prefix="gisnoise-") as folder:
            draft = Path(folder, "findings.gpkg")
            for dimension in np.unique(shapely.get_dimensions(parts)):
                own = shapely.get_dimensions(parts) == dimension
                features = table[own].assign(geometry=parts[own])
                write_layer(draft, SHAPE_NAMES[dimension], _TYPES[dimension], features, crs, file_tags=_MARK)
            shutil.copyfile(draft, path)
    except OSError as error:
        raise OutputError(
            Message(
                "Cannot write {path}: {error}. Close it in QGIS, or choose another with {output}.",
                path=path,
                error=error,
                output=_OUTPUT,
            )
        ) from None
    return len(parts)
