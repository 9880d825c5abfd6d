"""The levels at the receivers, and the tables of receivers and emission."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from geopandas import GeoDataFrame, points_from_xy
from pyproj import CRS

from gisnoise._common.arrays import Floats, Mask
from gisnoise._common.diagnostics import first_few
from gisnoise._common.i18n import Message, by_interface
from gisnoise._emission.result import emission_table
from gisnoise._mapping.job import Job, write_record
from gisnoise._output.folder import RECORD, OutputFolder, open_output
from gisnoise._output.tables import write_csv
from gisnoise._propagation.indicators import with_indicators
from gisnoise._receivers.criteria import listed_points
from gisnoise._receivers.table import find_indoors, receiver_table
from gisnoise._receivers.targets import target_levels
from gisnoise.equations.bands import FREQUENCIES
from gisnoise.equations.decibels import to_energy, to_level
from gisnoise.errors import InputError

RECEIVERS, EMISSION = "receivers.csv", "emission.csv"
# A smaller share of a level cannot be found by subtraction.
_MIN_REMAINDER = 0.05
# A background contains the other roads if it lies this far above their level. Beyond, they add under 0.1 dB.
_CONTAINING = (-1.0, 16.0)  # [dB]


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
    with run.stage("receivers", title if len(points) else ""):
        inside = find_indoors(job.scene, points, run.diagnostics) if len(points) else np.zeros(0, bool)
        table = level_table(job, points, inside, title)
    silent = table["contribution"].isna().to_numpy().reshape(len(points), len(job.scenarios)).all(axis=1)
    if (out_of_range := silent & ~inside).any():
        run.diagnostics.warn(
            Message(
                "No source is within range of these receivers, so they get no contribution: {names}. Check "
                "their coordinates, or increase `radius` under [method].",
                names=first_few(points["name"][out_of_range], 20),
            ),
            layer="receivers",
            geometries=points.geometry[out_of_range],
        )
    _warn_of_backgrounds(job, table)
    if job.scene.has_bands and len(points):
        table = table.assign(**_band_columns(job, points))
    return table.assign(method=[job.label_of(scenario) for scenario in job.scenarios] * len(points))


def level_table(job: Job, points: GeoDataFrame, inside: Mask, title: Message) -> pd.DataFrame:
    """Compute the `receiver_table` of `points`, and show the progress under `title`."""
    done = 0

    def advance(count: int) -> None:
        nonlocal done
        done += count
        job.run.report(title, done, len(points))

    levels = _levels(job, points, advance)
    parts = None if job.project.assessment.roads is None else _parts(job, points, levels)
    return receiver_table(points, job.scenarios, levels, inside, parts)


def _levels(job: Job, points: GeoDataFrame, progress: Callable[[int], None] | None = None) -> Floats:
    if not len(points):
        return np.zeros((0, len(job.scenarios)))
    levels = target_levels(
        job.scene, job.site, job.project, points, threads=job.run.threads, progress=progress
    )
    return with_indicators(levels, job.indicators)


def _band_columns(job: Job, points: GeoDataFrame) -> dict[str, Floats]:
    """Return ``level_63`` to ``level_8000``, the unweighted levels [dB] in the order of `receiver_table`."""
    levels = target_levels(job.scene, job.site, job.project, points, threads=job.run.threads, bands=True)
    return {
        f"level_{frequency:g}": with_indicators(levels[:, :, band], job.indicators).ravel()
        for band, frequency in enumerate(FREQUENCIES, 1)
    }


def _parts(job: Job, points: GeoDataFrame, levels: Floats) -> tuple[Floats, Floats]:
    """Divide `levels` into what the project gives alone and what the other roads add to that [dB(A)]."""
    if job.project_alone is job:
        return levels, np.full(levels.shape, np.nan)
    own = np.minimum(_levels(job.project_alone, points), levels)
    rest = to_energy(levels) - np.nan_to_num(to_energy(own))
    of_roads = np.array([not scenario.construction for scenario in job.scenarios])
    faint = (rest < _MIN_REMAINDER * to_energy(levels)) & of_roads
    others = np.where(of_roads & (rest > 0), to_level(np.maximum(rest, 0.0)), np.nan)
    if (rows := faint.any(axis=1)).any():
        others[rows] = np.where(faint[rows], _levels(job.others_alone, points[rows]), others[rows])
    return own, others


def _warn_of_backgrounds(job: Job, table: pd.DataFrame) -> None:
    if "background" not in table:
        return
    if (above := table["background"] > table["limit"]).any():
        job.run.diagnostics.warn(
            Message(
                "The background alone exceeds the limit at {names}. The project does not cause that "
                "exceedance.",
                names=first_few(table["name"][above].unique(), 20),
            )
        )
    if "other_roads" not in table:
        return
    if (twice := (table["background"] - table["other_roads"]).between(*_CONTAINING)).any():
        job.run.diagnostics.warn(
            Message(
                "The background at {names} is high enough to include the noise of the roads outside the "
                "project, which is then counted twice. If it was measured with them, write other_roads = "
                '"in_background" under [assessment].',
                names=first_few(table["name"][twice].unique(), 20),
            )
        )


def with_geometry(table: pd.DataFrame, crs: CRS | None) -> GeoDataFrame:
    """Return a copy of a receivers' table, with a point at each row's ``x`` and ``y``."""
    return GeoDataFrame(table.copy(), geometry=points_from_xy(table["x"], table["y"]), crs=crs)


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
