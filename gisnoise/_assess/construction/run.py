"""This module computes construction noise at the receivers and at the site boundary."""

from dataclasses import replace
from pathlib import Path
from typing import Unpack

import numpy as np
import pandas as pd
from geopandas import GeoDataFrame
from numpy.typing import NDArray

from gisnoise._assess.construction import tables
from gisnoise._assess.construction.tables import ConstructionTables, boundary_points, boundary_table
from gisnoise._assess.verdicts import most_exposed
from gisnoise._common.diagnostics import Progress, no_progress
from gisnoise._common.i18n import Message, _, language_scope
from gisnoise._mapping.job import Job, Run, load_job
from gisnoise._propagation.engine import compute_levels, inside_buildings
from gisnoise._propagation.scene.build import build_scene
from gisnoise._propagation.scene.scene import Scene
from gisnoise._receivers.table import by_floor, positions, receiver_table
from gisnoise.errors import InputError
from gisnoise.settings import ProjectKeywords
from gisnoise.settings.layers import SiteBoundarySettings


@language_scope
def construction_noise(
    project: Path | str | None = None,
    *,
    threads: int | None = None,
    progress: Progress = no_progress,
    **settings: Unpack[ProjectKeywords],
) -> ConstructionTables:
    """Compute the customary tables of construction noise for a project's ``[sources]``.

    Parameters
    ----------
    project
        A project file. Without one, `settings` must give ``sources``.
    threads
        The number of threads. By default there is one for each core.
    progress
        A function that is called with a stage's name, the steps done and the steps in all (0 if unknown).
    **settings
        The project file's keys and tables, which override the file, as for `map_noise`.

    Returns
    -------
    ConstructionTables
        The sources, level against distance, and the levels at the site boundary and the receivers.

    Raises
    ------
    InputError
        For bad input, or a project without sources.

    Examples
    --------
    A machine of 90 dB(A) at 5 m falls to the daytime limit of 70 dB(A) at ten times that distance.

    >>> import gisnoise
    >>> with open("sources.csv", "w") as file:
    ...     print("name,x,y,level,distance", "excavator,1000,2000,90,5", sep="\\n", file=file)
    >>> tables = gisnoise.construction_noise(crs="local", sources="sources.csv")
    >>> round(float(tables.compliance["day"].max()))
    50
    """
    found = compute_construction(load_job(project, settings, Run(threads, None, progress)))
    if found is None:
        name = project or Message("The project")
        raise InputError(
            Message('{name} has no sources. Add [sources], with file = "sources.csv".', name=name)
        )
    return found


def compute_construction(job: Job, points: GeoDataFrame | None = None) -> ConstructionTables | None:
    """Return the tables for the site's receivers or for `points`, or None if the job has no sources.

    `points` come from `by_floor`. Of those in one ``group``, each scenario keeps the most exposed.
    """
    construction, run = job.site.construction, job.run
    if not construction.scenarios:
        return None
    with run.stage("construction", _("Computing the construction noise")):
        scene = _construction_scene(job)
        points = by_floor(job.site.receivers) if points is None else points
        levels = compute_levels(scene, *positions(points), threads=run.threads)
        receivers = receiver_table(
            points, construction.scenarios, levels, inside_buildings(scene, *positions(points))
        )
        if "target" in points:
            receivers["target"] = points["target"].to_numpy().repeat(len(construction.scenarios))
        if "group" in points:
            receivers = _worst_of_groups(receivers, points["group"].to_numpy(float, na_value=np.nan))
        boundary = boundary_points(construction.site_boundary)
        height = (job.project.site_boundary or SiteBoundarySettings()).height
        at_boundary = compute_levels(scene, boundary["x"], boundary["y"], height, threads=run.threads)
        return ConstructionTables(
            [scenario.name for scenario in construction.scenarios],
            tables.source_table(construction),
            tables.distance_table(construction),
            tables.compliance_table(construction),
            boundary_table(boundary, construction.scenarios, at_boundary),
            receivers.dropna(subset="contribution").reset_index(drop=True),
            job.label_of(construction.scenarios[0]),
            run.diagnostics.messages,
        )


def _worst_of_groups(rows: pd.DataFrame, groups: NDArray[np.float64]) -> pd.DataFrame:
    """Keep each group's most exposed point in each scenario. Points whose group is NaN stay, in front."""
    numbers = np.where(np.isnan(groups), np.arange(-len(groups), 0), groups).astype(np.intp)
    margins = (rows["predicted"] - rows["limit"]).to_numpy().reshape(len(groups), -1)
    count = margins.shape[1]
    chosen = np.column_stack([most_exposed(numbers, margins[:, [position]]) for position in range(count)])
    return rows.iloc[(chosen * count + np.arange(count)).ravel()]


def _construction_scene(job: Job) -> Scene:
    """Return the scene with the construction scenarios only. The roads' earthworks still screen."""
    scene = job.scene
    if not scene.has_point_sources:
        site = replace(job.site, construction=replace(job.site.construction, mapped=True))
        scene = build_scene(site, job.project.method, job.run.diagnostics, job.project.roads)
    return scene.construction_only()
