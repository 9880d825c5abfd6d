"""The features behind faults and warnings, as a GeoPackage in which to find them.

The workflow of `gisnoise check`.
"""

import logging
import shutil
import tempfile
import time
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyogrio
import shapely
from pyproj import CRS

from gisnoise._assess.run import check_assessment
from gisnoise._common.diagnostics import Diagnostics, Progress, no_progress
from gisnoise._grid.grid import Grid, Window, plan_grid
from gisnoise._mapping.job import Job, Run, make_job
from gisnoise._output.gdal_paths import plainly_named
from gisnoise._output.geopackage import write_layer
from gisnoise._output.sheets import check_sheets
from gisnoise._propagation.engine import compile_kernels, compute_levels, thread_count
from gisnoise._read.crs.systems import crs_name
from gisnoise._read.layers.geometry import single_parts
from gisnoise._read.layers.layer import KINDS, SHAPE_NAMES, as_shapes
from gisnoise._read.layers.read import SiteReader
from gisnoise._read.project import assemble_project, project_path
from gisnoise._read.site import Site
from gisnoise._receivers.table import by_floor, find_indoors
from gisnoise.errors import InputError, OutputError
from gisnoise.settings.project import Project

_MARK = {"WRITTEN_BY": "gisnoise check"}
_TYPES = ("Point", "LineString", "Polygon")


def claim_findings_file(path: Path) -> None:
    """Refuse to replace a file that `write_findings` did not write."""
    if path.suffix.lower() != ".gpkg":
        raise InputError(f"{path} is to be a GeoPackage. Let its name end in .gpkg.")
    if path.exists() and not _is_ours(path):
        raise InputError(
            f"{path} was not written by gisnoise check. Move it away, or choose another with -o."
        )


def _is_ours(path: Path) -> bool:
    try:
        with plainly_named(path) as plain:
            return (pyogrio.read_info(plain, layer=0)["dataset_metadata"] or {}).items() >= _MARK.items()
    except (OSError, pyogrio.errors.DataSourceError, pyogrio.errors.DataLayerError):
        return False


def write_findings(path: Path, diagnostics: Diagnostics, crs: CRS | None, language: str) -> int:
    """Write a layer for each kind of shape, and give the count. With none, an earlier file is removed."""
    rows = [
        (severity, diagnostic.layer, diagnostic.worded(language), shape)
        for severity, group in (("fault", diagnostics.errors), ("warning", diagnostics.warnings))
        for diagnostic in group
        for shape in diagnostic.geometries
    ]
    parts, owner = single_parts(shapely.force_2d(as_shapes(row[-1] for row in rows)))
    drawable = np.isfinite(shapely.bounds(parts)).all(axis=1)
    parts, owner = parts[drawable], owner[drawable]
    table = pd.DataFrame([row[:-1] for row in rows], columns=["severity", "layer", "message"]).iloc[owner]
    if path.with_name(f"{path.name}-wal").exists():  # SQLite would play the old file's log into the new.
        raise OutputError(f"{path} is open in another program, so it is left as it was. Close it there.")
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
            f"Cannot write {path}: {error}. Close it in QGIS, or choose another with -o."
        ) from None
    return len(parts)


logger = logging.getLogger(__name__)

_TILES_COUNTED = 200
_PATCHES_TIMED = 24
_PATCH = 16  # cells a side
_LONGEST_TIMING = 5.0  # s


@dataclass(frozen=True)
class Check:
    """What `gisnoise.check_project` found.

    Attributes
    ----------
    faults, warnings
        Messages. A project with faults cannot be mapped; warnings tell of repairs and assumptions.
    crs
        The name of the working coordinate system.
    features
        The count in each layer, after cleaning.
    scenarios
        The names of the results.
    cells, seconds
        Estimates of the grid's size and of the time for its levels; None if there are faults.
    features_file
        The GeoPackage of the features that the messages concern, if one was written.
    """

    faults: list[str]
    warnings: list[str]
    crs: str
    features: dict[str, int]
    scenarios: list[str]
    cells: int | None
    seconds: float | None
    features_file: Path | None


def check_project(
    project: Path | str | None = None,
    output: Path | str | None = None,
    *,
    threads: int | None = None,
    progress: Progress = no_progress,
    **settings: Any,
) -> Check:
    """Read everything that `map_noise` would, and list all faults and repairs.

    Parameters
    ----------
    project
        A project file.
    output
        A GeoPackage for the features concerned.
    threads, progress, **settings
        As for `map_noise`.

    Raises
    ------
    InputError
        Only if the project file itself cannot be used.
    """
    return _check(
        project_path(project),
        settings,
        None if output is None else Path(output),
        Run(threads, None, progress),
    )


def _check(file: Path | None, settings: Mapping[str, Any], output: Path | None, run: Run) -> Check:
    """Go as far towards a map as the faults allow."""
    diagnostics = run.diagnostics
    project, frames = assemble_project(file, settings)
    if output is not None:
        claim_findings_file(output)
    with run.stage("read", "Reading the input"):
        site = SiteReader(project, diagnostics, frames).read()
    job = grid = None
    if site.traffic.scenarios or not diagnostics.errors:
        job = _job(project, site, run, file)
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
        with run.stage("estimate", "Timing a sample of the grid (the first run compiles the kernels)"):
            cells, seconds = _estimate(job, grid)
    written = 0
    try:
        written = write_findings(output, diagnostics, site.crs, project.language) if output else 0
    except OutputError as error:
        logger.warning("%s", error)
    return Check(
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
    )


def _job(project: Project, site: Site, run: Run, file: Path | None) -> Job | None:
    """Building a scene ends at any kept fault, so it gets a list of its own."""
    own, job = Diagnostics(run.diagnostics.warnings), None
    try:
        job = make_job(project, _usable(site), replace(run, diagnostics=own), file)
        find_indoors(job.scene, by_floor(job.site.receivers), own)
    except InputError as error:
        if not own.errors:
            own.error(str(error))
    run.diagnostics.errors += own.errors
    return job


def _usable(site: Site) -> Site:
    """Without the features whose faults are already known, so that the scene can show its own."""
    needed = {"buildings": "height", "barriers": "height", "foliage": "height", "ground": "soft"}
    return replace(
        site,
        **{
            kind: getattr(site, kind).dropna(subset=name).reset_index(drop=True)
            for kind, name in needed.items()
        },
    )


def _estimate(job: Job, grid: Grid) -> tuple[int, float]:
    """The mapped cells, and the seconds for their levels on all cores, from patches spread over the grid."""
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
    compile_kernels(job.scene)
    costs, started = [], time.perf_counter()
    for patch, centres in patches:
        scene, start = job.scene.near(patch.bounds(spacing)), time.thread_time()
        compute_levels(
            scene, centres[:, 1] * spacing, -centres[:, 0] * spacing, grid.settings.height, threads=1
        )
        costs.append((time.thread_time() - start) / len(centres))
        if time.perf_counter() - started > _LONGEST_TIMING:
            break
    cells = round(counts.mean() * len(grid.tiles))
    return cells, float(np.mean(costs)) * cells / (job.run.threads or thread_count())
