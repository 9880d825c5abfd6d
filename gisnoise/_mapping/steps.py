"""The steps that make a map: plan the grid, compute it, and write its rasters, contours and sheets."""

import threading
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import CancelledError, ThreadPoolExecutor, as_completed
from functools import partial
from itertools import count
from typing import Any

import shapely

from gisnoise._common.arrays import reuse_freed_memory
from gisnoise._common.diagnostics import first_few
from gisnoise._common.i18n import Message, inherit_language
from gisnoise._grid.accuracy import MapCheck
from gisnoise._grid.cluster import connect
from gisnoise._grid.compute import compute_field
from gisnoise._grid.field import LevelField
from gisnoise._grid.grid import Grid, plan_grid
from gisnoise._grid.refined.warm_up import compile_loops
from gisnoise._grid.sampling import LevelSource
from gisnoise._grid.tiles import TileStore
from gisnoise._mapping.job import Job, Run
from gisnoise._output.colours import band_edges
from gisnoise._output.contours import contour_blocks, write_contours
from gisnoise._output.folder import OutputFolder
from gisnoise._output.rasters import picture_block, write_levels, write_picture
from gisnoise._output.text import plain_text, safe_file_names
from gisnoise._propagation.engine import compile_kernels, thread_count
from gisnoise._read.traffic.model import Scenario
from gisnoise._version import __version__

CONTOURS, SHEETS = "contours.gpkg", "sheets"
_MAX_WRITERS = 4

Advance = Callable[[], None]


def plan_map(job: Job) -> Grid:
    """Return the job's grid, or raise `InputError` if it is too large."""
    return plan_grid(job.site.source_geometries, job.project.grid)


def raster_names(job: Job) -> dict[str, tuple[str, str]]:
    """Return the file names of each scenario's level raster and picture."""
    stems = safe_file_names(scenario.name for scenario in job.scenarios)
    return {name: (f"levels/{stem}.tif", f"isolines/{stem}.tif") for name, stem in stems.items()}


def load_kernels(job: Job, *, for_map: bool) -> None:
    """Load the job's kernels. If they must be compiled, a map's mesh loops are compiled at the same time."""
    loops = partial(compile_loops, job.scene) if for_map and job.project.grid.refine else None
    with job.run.stage("compile", Message("Loading the kernels (the first run compiles them)")):
        compile_kernels(job.scene, job.run.threads, loops)


def compute_map(job: Job, grid: Grid, folder: OutputFolder) -> LevelField:
    """Compute the levels on the grid, reusing the folder's finished tiles."""
    run = job.run
    with connect(run.scheduler) as cluster:
        if cluster is None:
            load_kernels(job, for_map=True)
        with run.stage("levels"):
            source = LevelSource(job.scene, grid.settings.height, job.indicators, run.threads)
            store, edges = TileStore(folder.tiles), band_edges(job.project.sheets)
            field = compute_field(source, grid, store, edges, cluster=cluster, progress=run.progress)
    _warn_of_empty_maps(job, field)
    return field


def write_map(job: Job, field: LevelField, folder: OutputFolder) -> dict[str, Any]:
    """Stage the two rasters of each scenario and the contours, and return the measured error of the bands."""
    edges, crs, names = band_edges(job.project.sheets), job.site.crs, raster_names(job)
    tags, footprints = map_tags(job), shapely.STRtree(job.site.buildings.geometry.to_numpy())

    def rasters(position: int, advance: Advance) -> None:
        layer = list(field.layers(job.indicators))[position]
        levels, picture = (folder.stage(name) for name in names[layer.name])
        own_tags = map_tags(job, job.scenarios[position]) | {"SCENARIO": plain_text(layer.name)}
        write_levels(levels, layer, crs, own_tags)
        write_picture(picture, layer, edges, footprints, crs, own_tags, advance)

    def contours(advance: Advance) -> None:
        write_contours(folder.stage(CONTOURS), field.layers(job.indicators), edges, crs, tags, advance, check)

    with job.run.stage("maps"):
        check = MapCheck(field.source, field.grid, list(names), edges)
        layer = next(field.layers())
        steps = len(names) * (len(contour_blocks(layer)) + len(layer.blocks(picture_block(layer))))
        _write_in_parallel([contours, *(partial(rasters, i) for i in range(len(names)))], steps, job.run)
    return check.facts()


def map_tags(job: Job, scenario: Scenario | None = None) -> dict[str, str]:
    """Return the metadata by which a map file says how it was made."""
    height, label = f"{job.project.grid.height:g}", job.label if scenario is None else job.label_of(scenario)
    return {
        "METHOD": label,
        "HEIGHT": height,
        "SOFTWARE": f"gisnoise {__version__}",
        "DESCRIPTION": f"{label}; {height} m; dB(A)",
    }


def draw_sheets(job: Job, folder: OutputFolder) -> None:
    """Stage the sheets, from the staged contours."""
    from gisnoise._output.sheets import write_sheets

    contours, title = folder.staging / CONTOURS, Message("Drawing the sheets")
    with job.run.stage("sheets", title):
        write_sheets(
            folder.staging / SHEETS,
            site=job.site,
            project=job.project,
            label=job.label,
            contours=contours,
            diagnostics=job.run.diagnostics,
            progress=lambda _, done, total: job.run.report(title, done, total),
            scenarios=job.scenarios,
            threads=job.run.threads,
        )


def drop_other_tiles(folder: OutputFolder, fields: Iterable[LevelField]) -> None:
    """After publishing, keep only the tiles behind the present results."""
    TileStore(folder.tiles).keep_only({key for field in fields for key in field.keys.values()})


def _write_in_parallel(writers: Sequence[Callable[[Advance], None]], steps: int, run: Run) -> None:
    """Run the writers in threads, as GDAL and GEOS release the GIL. A failure or Ctrl-C stops them all."""
    reuse_freed_memory()
    done, stopped = count(1), threading.Event()

    def advance() -> None:
        if stopped.is_set():
            raise CancelledError
        run.report(Message("Writing rasters and contours"), next(done), steps)

    with ThreadPoolExecutor(min(run.threads or thread_count(), _MAX_WRITERS)) as pool:
        try:
            for future in as_completed(
                [pool.submit(inherit_language(writer), advance) for writer in writers]
            ):
                future.result()
        finally:
            stopped.set()
            pool.shutdown(cancel_futures=True)


def _warn_of_empty_maps(job: Job, field: LevelField) -> None:
    empty = [
        scenario.name
        for scenario, cells in zip(field.scenarios, field.cells_with_level, strict=True)
        if not cells
    ]
    if not empty:
        return
    cause = Message("no source with traffic is within range of its cells")
    if not field.receivers:
        cause = Message("no cell lies in the mapped area and outside the buildings. Check [grid]")
    elif job.project.grid.bounds is not None and len(empty) == len(field.scenarios):
        cause = Message(
            "{cause}. `bounds` must be in the working CRS, in which the sources span [{extent}]",
            cause=cause,
            extent=", ".join(f"{edge:.0f}" for edge in shapely.total_bounds(job.site.source_geometries)),
        )
    job.run.diagnostics.warn(
        Message("The map of {names} is empty: {cause}.", names=first_few(empty), cause=cause)
    )
