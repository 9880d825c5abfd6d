"""The levels at the receivers, and the tables of receivers and emission."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from geopandas import GeoDataFrame

from gisnoise._common.diagnostics import first_few
from gisnoise._common.i18n import Message, by_interface
from gisnoise._emission.result import emission_table
from gisnoise._mapping.job import Job, write_record
from gisnoise._output.folder import RECORD, OutputFolder, open_output
from gisnoise._output.tables import write_csv
from gisnoise._propagation.engine import compute_levels
from gisnoise._propagation.indicators import with_indicators
from gisnoise._receivers.criteria import listed_points
from gisnoise._receivers.table import find_indoors, positions, receiver_table
from gisnoise.errors import InputError

RECEIVERS, EMISSION = "receivers.csv", "emission.csv"


def run_points(job: Job, output: Path | None) -> pd.DataFrame:
    """Return the receivers' table. Given `output`, publish it with the emission table and the record."""
    if job.site.receivers.empty:
        raise InputError(
            Message(
                "{project} has no receivers. Add a [receivers] table with "
                'file = "receivers.csv" (columns name, x, y) or a point layer; or use `{command}`.',
                project=job.project_file or Message("The project"),
                command=by_interface(cli="gisnoise map", python="map_noise"),
            )
        )
    if output is None:
        return compute_receivers(job)
    with open_output(output, inputs=job.inputs) as folder:
        folder.claim([RECEIVERS, EMISSION, RECORD])
        table = compute_receivers(job)
        write_tables(job, folder, table)
        write_record(job, folder, count_points(job, table))
        folder.publish()
    return table


def compute_receivers(job: Job, points: GeoDataFrame | None = None) -> pd.DataFrame:
    """Return the rows of ``receivers.csv``, for the site's receivers or for `points` from `by_floor`."""
    run, title = job.run, Message("Computing the receivers")
    points = listed_points(job.site, job.project, run.diagnostics) if points is None else points
    inside, levels = np.zeros(0, bool), np.zeros((0, len(job.scene.scenarios)))
    if len(points):
        with run.stage("receivers", title):
            inside, done = find_indoors(job.scene, points, run.diagnostics), 0

            def advance(count: int) -> None:
                nonlocal done
                done += count
                run.report(title, done, len(points))

            levels = compute_levels(job.scene, *positions(points), threads=run.threads, progress=advance)
    if (out_of_range := np.isnan(levels).all(axis=1) & ~inside).any():
        run.diagnostics.warn(
            Message(
                "No source is within reach of these receivers, so they get no contribution: {names}. "
                "Check their coordinates, or raise `radius` under [method].",
                names=first_few(points["name"][out_of_range], 20),
            ),
            layer="receivers",
            geometries=points.geometry[out_of_range],
        )
    table = receiver_table(points, job.scenarios, with_indicators(levels, job.indicators), inside)
    return table.assign(method=[job.label_of(scenario) for scenario in job.scenarios] * len(points))


def compute_emission_table(job: Job) -> pd.DataFrame:
    """Return the rows of ``emission.csv``."""
    return emission_table(job.scene.roads, job.site.traffic.scenarios, job.scene.emission).assign(
        method=job.label
    )


def write_tables(job: Job, folder: OutputFolder, receivers: pd.DataFrame, prefix: str = "") -> None:
    """Stage the two CSV files."""
    with job.run.stage("tables"):
        write_csv(folder.stage(prefix + RECEIVERS), receivers)
        write_csv(folder.stage(prefix + EMISSION), compute_emission_table(job))


def count_points(job: Job, table: pd.DataFrame) -> dict[str, Any]:
    """Return the record's counts of the receivers in their table."""
    count = len(table) // len(job.scenarios)
    return {"receivers": count, "named_receivers": count}
