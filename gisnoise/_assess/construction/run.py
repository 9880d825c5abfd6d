"""This module computes construction noise at the receivers and at the site boundary."""

from dataclasses import replace
from pathlib import Path
from typing import Unpack

import numpy as np
import pandas as pd
from geopandas import GeoDataFrame
from numpy.typing import NDArray

from gisnoise._assess.construction import tables
from gisnoise._assess.construction.boundary import judge_boundaries
from gisnoise._assess.construction.tables import ConstructionTables
from gisnoise._assess.construction.unplaced import unplaced_energy
from gisnoise._assess.verdicts import most_exposed
from gisnoise._common.arrays import Floats, Mask
from gisnoise._common.diagnostics import Diagnostics, Progress, no_progress
from gisnoise._common.i18n import Message, _, language_scope
from gisnoise._mapping.job import Job, Run, load_job
from gisnoise._propagation.engine import compute_levels, inside_buildings
from gisnoise._propagation.scene.build import build_scene
from gisnoise._propagation.scene.scene import Scene
from gisnoise._receivers.table import by_floor, positions, receiver_table
from gisnoise.equations.decibels import to_energy, to_level
from gisnoise.errors import InputError
from gisnoise.settings import ProjectKeywords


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
    found = compute_construction(load_job(project, settings, Run(threads, None, progress), tables_only=True))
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
    if not (scenarios := construction.all_scenarios):
        return None
    with run.stage("construction", _("Computing the construction noise")):
        scene = construction_scene(job) if construction.scenarios else job.scene
        points = by_floor(job.site.receivers) if points is None else points
        inside = inside_buildings(scene, *positions(points))
        receivers = receiver_table(points, scenarios, _levels_at(job, scene, points, inside), inside)
        if "target" in points:
            receivers["target"] = points["target"].to_numpy().repeat(len(scenarios))
        if "group" in points:
            receivers = _worst_of_groups(receivers, points["group"].to_numpy(float, na_value=np.nan))
        boundary = judge_boundaries(job, lambda own: scene if own.all() else construction_scene(job, own))
        return ConstructionTables(
            [scenario.name for scenario in scenarios],
            tables.source_table(construction),
            tables.distance_table(construction),
            tables.compliance_table(construction),
            boundary,
            receivers.dropna(subset="contribution").reset_index(drop=True),
            job.label_of(scenarios[0]),
            run.diagnostics.messages,
            tables.machine_table(construction),
        )


def _levels_at(job: Job, scene: Scene, points: GeoDataFrame, inside: Mask) -> Floats:
    """Return the levels [dB(A)] of all machines, placed or not, by point and by each of `all_scenarios`."""
    construction, energy = job.site.construction, unplaced_energy(job, points)
    if construction.scenarios:
        placed = compute_levels(scene, *positions(points), threads=job.run.threads)
        if construction.unplaced.empty and construction.scenarios == construction.all_scenarios:
            return placed
        columns = [construction.all_scenarios.index(each) for each in construction.scenarios]
        energy[:, columns] += np.nan_to_num(to_energy(placed))
    return np.asarray(to_level(np.where((energy > 0) & ~inside[:, None], energy, np.nan)))


def _worst_of_groups(rows: pd.DataFrame, groups: NDArray[np.float64]) -> pd.DataFrame:
    """Keep each group's most exposed point in each scenario. Points whose group is NaN stay, in front."""
    numbers = np.where(np.isnan(groups), np.arange(-len(groups), 0), groups).astype(np.intp)
    margins = (rows["predicted"] - rows["limit"]).to_numpy().reshape(len(groups), -1)
    count = margins.shape[1]
    chosen = np.column_stack([most_exposed(numbers, margins[:, [position]]) for position in range(count)])
    return rows.iloc[(chosen * count + np.arange(count)).ravel()]


def construction_scene(job: Job, own: Mask | None = None) -> Scene:
    """Return the scene of the construction scenarios, with all placed sources or only those in `own`.

    The roads' earthworks still screen.
    """
    scene, construction, diagnostics = job.scene, job.site.construction, job.run.diagnostics
    if own is not None:
        # The scene of all sources has already given the warnings.
        construction = replace(construction, sources=construction.sources[own].reset_index(drop=True))
        diagnostics = Diagnostics()
    if own is not None or not scene.has_point_sources:
        site = replace(job.site, construction=replace(construction, mapped=True))
        scene = build_scene(site, job.project.method, diagnostics, job.project.roads)
    return scene.construction_only()
