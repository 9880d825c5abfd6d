"""The workflow of `gisnoise barrier`."""

from contextlib import nullcontext
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from geopandas import GeoDataFrame

from gisnoise._assess.places import assessed_points, find_places
from gisnoise._barriers import results
from gisnoise._barriers.design import design_walls, judged_scenarios
from gisnoise._barriers.panels import check_design
from gisnoise._barriers.trials import with_walls
from gisnoise._common.diagnostics import Progress, no_progress
from gisnoise._common.display import as_html
from gisnoise._mapping.job import Job, Run, load_job, make_job, write_record
from gisnoise._mapping.points import compute_receivers, count_points
from gisnoise._output.folder import RECORD, open_output
from gisnoise._propagation.engine import compile_kernels
from gisnoise._read.site import ConstructionSite
from gisnoise.errors import InputError


@dataclass(frozen=True)
class BarrierDesign:
    """What `gisnoise.design_barriers` found. Levels are in dB(A), and lengths in metres.

    Attributes
    ----------
    walls
        The new walls, which serve as a ``barriers`` layer: ``road``, ``side``, the chainages ``start`` and
        ``end``, ``length``, ``height``, ``area``, ``cost`` (NaN without prices), and whom each ``protects``.
    receivers
        The rows of ``receivers.csv`` by a full calculation with the walls, and also the contribution
        ``before``, its ``reduction`` and a ``status``.
    unhelped
        The receivers that no wall on offer brings within their limits, each with the ``reason``.
    """

    walls: GeoDataFrame
    receivers: pd.DataFrame
    unhelped: pd.DataFrame
    warnings: list[str]

    def _repr_html_(self) -> str:
        length, area = self.walls["length"].sum(), self.walls["area"].sum()
        cured = self.receivers[self.receivers["status"] == "cured"]
        shown = ["name", "height", "scenario", "before", "reduction", "predicted", "limit"]
        tables = {"Walls": self.walls, "Cured": cured.filter(shown), "Unhelped": self.unhelped}
        return as_html(
            {"Walls": f"{len(self.walls)}: {length:,.0f} m, {area:,.0f} m²"}, tables, self.warnings
        )


def design_barriers(
    project: Path | str | None = None,
    output: Path | str | None = None,
    *,
    threads: int | None = None,
    progress: Progress = no_progress,
    **settings: Any,
) -> BarrierDesign:
    """Find the walls of least area or cost that bring the receivers within their limits.

    The parameters are those of `map_noise`; ``design={"max_height": 5}`` sets what may be built. Files are
    written only if there is an `output`.

    Raises
    ------
    InputError
        For bad input, before the search.
    """
    job = load_job(project, settings, Run(threads, None, progress))
    if job.site.roads.empty:
        raise InputError(f"{project or 'The project'} has no [roads], and walls are designed along roads.")
    if job.site.construction.mapped:
        job = make_job(
            job.project, replace(job.site, construction=ConstructionSite()), job.run, job.project_file
        )
    check_design(job.site, job.project)
    judged_scenarios(job.site, job.project)
    if job.site.receivers.empty and job.site.buildings.empty:
        raise InputError(
            f"{project or 'The project'} has nothing to protect. Add [receivers] or [buildings]."
        )

    with nullcontext() if output is None else open_output(Path(output), inputs=job.inputs) as folder:
        if folder is not None:
            folder.claim([*results.NAMES, RECORD])
        design = _design(job)
        if folder is not None:
            results.write_design(folder, design.walls, design.receivers, design.unhelped)
            facts = count_points(job, design.receivers) | results.facts(design.walls, design.unhelped)
            write_record(job, folder, facts)
            folder.publish()
    return design


def _design(job: Job) -> BarrierDesign:
    run, project = job.run, job.project
    with run.stage("compile", "Loading the kernels (the first run compiles them)"):
        compile_kernels(job.scene)
    points = _points_to_protect(job)
    before = compute_receivers(job, points)
    levels = before["contribution"].to_numpy(float).reshape(len(points), len(job.scenarios))
    with run.stage("design", "Trying walls"):
        walls, unhelped = design_walls(job, points, levels[:, : len(job.scene.scenarios)])
    after = compute_receivers(make_job(project, with_walls(job.site, walls), run, job.project_file), points)
    reasons = unhelped["reason"].reindex(np.arange(len(points)))
    receivers = results.compare(before, after, reasons.repeat(len(job.scenarios)).to_numpy())
    results.warn_of_the_rest(receivers, run.diagnostics)
    unhelped = results.explain(unhelped, points, receivers, job)
    return BarrierDesign(walls, receivers, unhelped, run.diagnostics.messages)


def _points_to_protect(job: Job) -> GeoDataFrame:
    """The user's receivers. On façades, every point over its limit: a wall moves the loudest one."""
    choice = job.project.assessment.receivers
    if choice == "given" or (choice == "auto" and len(job.site.receivers)):
        return assessed_points(job)
    places = find_places(job)
    if places.facades.empty:
        return places.listed
    table = compute_receivers(job, places.facades)
    over = (table["predicted"] > table["limit"] - job.project.design.margin).to_numpy()
    facades = places.facades[over.reshape(len(places.facades), -1).any(axis=1)]
    return pd.concat([part for part in (places.listed, facades) if len(part)] or [facades], ignore_index=True)
