"""The tables of construction noise."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from geopandas import GeoDataFrame
from numpy.typing import NDArray

from gisnoise._assess.construction import tables
from gisnoise._assess.construction.tables import ConstructionTables, boundary_points, boundary_table
from gisnoise._assess.verdicts import most_exposed
from gisnoise._common.diagnostics import Progress, no_progress
from gisnoise._mapping.job import Job, Run, load_job
from gisnoise._propagation.engine import compute_levels, inside_buildings
from gisnoise._propagation.scene.build import build_scene
from gisnoise._propagation.scene.scene import Scene
from gisnoise._receivers.table import by_floor, positions, receiver_table
from gisnoise.errors import InputError
from gisnoise.settings.layers import SiteBoundarySettings


def construction_noise(
    project: Path | str | None = None,
    *,
    threads: int | None = None,
    progress: Progress = no_progress,
    **settings: Any,
) -> ConstructionTables:
    """The customary tables of a project's ``[sources]``. The parameters are those of `map_noise`.

    Raises
    ------
    InputError
        For bad input, or a project without sources.
    """
    found = compute_construction(load_job(project, settings, Run(threads, None, progress)))
    if found is None:
        raise InputError(
            f'{project or "The project"} has no sources. Add [sources], with file = "sources.csv".'
        )
    return found


def compute_construction(job: Job, points: GeoDataFrame | None = None) -> ConstructionTables | None:
    """For the site's receivers, or other `points` from `by_floor`. None if the job has no sources.

    Of the points of one ``group``, each scenario keeps the one that is worst off.
    """
    works, run = job.site.construction, job.run
    if not works.scenarios:
        return None
    with run.stage("construction", "Computing the construction noise"):
        scene = _works_alone(job)
        points = by_floor(job.site.receivers) if points is None else points
        levels = compute_levels(scene, *positions(points), threads=run.threads)
        receivers = receiver_table(
            points, works.scenarios, levels, inside_buildings(scene, *positions(points))
        )
        if "target" in points:
            receivers["target"] = points["target"].to_numpy().repeat(len(works.scenarios))
        if "group" in points:
            receivers = _worst_of_groups(receivers, points["group"].to_numpy(float, na_value=np.nan))
        rim, height = (
            boundary_points(works.site_boundary),
            (job.project.site_boundary or SiteBoundarySettings()).height,
        )
        at_rim = compute_levels(scene, rim["x"], rim["y"], height, threads=run.threads)
        return ConstructionTables(
            [scenario.name for scenario in works.scenarios],
            tables.source_table(works),
            tables.distance_table(works),
            tables.compliance_table(works),
            boundary_table(rim, works.scenarios, at_rim),
            receivers.dropna(subset="contribution").reset_index(drop=True),
            job.label_of(works.scenarios[0]),
            run.diagnostics.messages,
        )


def _worst_of_groups(rows: pd.DataFrame, groups: NDArray[np.float64]) -> pd.DataFrame:
    """`groups` has one for each point of `rows`. Points with NaN all stay, and come first."""
    numbers = np.where(np.isnan(groups), np.arange(-len(groups), 0), groups).astype(np.intp)
    margins = (rows["predicted"] - rows["limit"]).to_numpy().reshape(len(groups), -1)
    count = margins.shape[1]
    chosen = np.column_stack([most_exposed(numbers, margins[:, [position]]) for position in range(count)])
    return rows.iloc[(chosen * count + np.arange(count)).ravel()]


def _works_alone(job: Job) -> Scene:
    """The scene with the sources' scenarios only. The roads' earthworks still screen."""
    scene = job.scene
    if scene.works is None:
        site = replace(job.site, construction=replace(job.site.construction, mapped=True))
        scene = build_scene(site, job.project.method, job.run.diagnostics, job.project.roads)
    silent = scene.arrays._replace(energy=scene.arrays.energy[:, :, :0])
    return replace(scene, scenarios=job.site.construction.scenarios, arrays=silent)
