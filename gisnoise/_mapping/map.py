"""A map run from start to end: check, compute, stage and publish."""

from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd
from geopandas import GeoDataFrame

from gisnoise._grid.field import LevelField
from gisnoise._grid.grid import Grid
from gisnoise._mapping.exports import check_exports, export_names, stage_exports
from gisnoise._mapping.job import Job, write_record
from gisnoise._mapping.points import EMISSION, RECEIVERS, compute_receivers, count_points, write_tables
from gisnoise._mapping.steps import (
    CONTOURS,
    SHEETS,
    compute_map,
    draw_sheets,
    drop_other_tiles,
    plan_map,
    raster_names,
    write_map,
)
from gisnoise._output.folder import RECORD, OutputFolder, open_output


@dataclass(frozen=True)
class MapProducts:
    """The products of a map run. `facts` are its entries in the record."""

    field: LevelField
    receivers: pd.DataFrame
    facts: dict[str, Any]
    assessed: GeoDataFrame | None = None


def run_map(job: Job, output: Path, *, sheets: bool = True) -> tuple[MapProducts, dict[str, Any]]:
    """Map a job, publish the results, and return them with the record."""
    grid = check_map(job, sheets=sheets)
    with open_output(output, inputs=job.inputs) as folder:
        claim_map(job, folder, sheets=sheets)
        mapped = stage_map(job, grid, folder, sheets=sheets)
        record = write_record(job, folder, mapped.facts)
        folder.publish()
        drop_other_tiles(folder, [mapped.field])
    return mapped, record


def check_map(job: Job, *, sheets: bool) -> Grid:
    """Check the input before the output folder is made, and return the grid."""
    grid = plan_map(job)
    check_exports(job, grid)
    if sheets:
        from gisnoise._output.sheets import check_sheets

        check_sheets(job.site, job.project, job.run.diagnostics)
    return grid


def claim_map(job: Job, folder: OutputFolder, *, sheets: bool, others: Iterable[str] = ()) -> None:
    """Check that the results, and the files `others`, can be written, before the long computation."""
    rasters = [name for pair in raster_names(job).values() for name in pair]
    names = [*rasters, CONTOURS, RECEIVERS, EMISSION, RECORD, *export_names(job, sheets=sheets), *others]
    if sheets:
        from gisnoise._output.sheets import sheet_names

        names += [f"{SHEETS}/{name}" for name in sheet_names(job.site, job.project, job.scenarios)]
    folder.claim(names)


def stage_map(
    job: Job,
    grid: Grid,
    folder: OutputFolder,
    *,
    sheets: bool,
    receivers: pd.DataFrame | None = None,
    assessed: GeoDataFrame | None = None,
) -> MapProducts:
    """Compute and stage all results but the record. `receivers` takes the place of `compute_receivers`.

    `assessed` are the buildings that the exports colour by their verdicts.
    """
    field = compute_map(job, grid, folder)
    receivers = compute_receivers(job) if receivers is None else receivers
    write_tables(job, folder, receivers)
    error = write_map(job, field, folder)
    stage_exports(job, field, folder, receivers, sheets=sheets, assessed=assessed)
    if sheets:
        draw_sheets(job, folder)
    facts = count_points(job, receivers)
    facts["receivers"] += field.receivers
    facts["grid"] = {
        "bounds": grid.frame.bounds(grid.settings.spacing),
        "receivers": field.receivers,
        "tiles": len(field.keys),
        "tiles_reused": field.reused,
        "extra_receivers": field.extra_receivers,
        "error": error,
    }
    return MapProducts(field, receivers, facts, assessed)
