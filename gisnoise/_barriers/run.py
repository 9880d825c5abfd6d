"""The workflow of `gisnoise barrier`."""

from contextlib import nullcontext
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Unpack

import numpy as np
import pandas as pd
from geopandas import GeoDataFrame

from gisnoise._assess.measures.panels import check_design, with_walls
from gisnoise._assess.places import lay_out_receivers, receiver_choice
from gisnoise._barriers import results
from gisnoise._barriers.design import design_scenarios, design_walls
from gisnoise._barriers.reflections import warn_of_raised_levels, warn_of_uncounted_reflections
from gisnoise._common.diagnostics import Progress, no_progress
from gisnoise._common.display import as_html
from gisnoise._common.i18n import Message, _, language_scope, pgettext, use_language
from gisnoise._mapping.job import Job, Run, load_job, make_job, write_record
from gisnoise._mapping.points import compute_receivers, count_points
from gisnoise._mapping.steps import load_kernels
from gisnoise._output.folder import RECORD, open_output
from gisnoise._read.site import ConstructionSite
from gisnoise._receivers.criteria import points_with_criteria
from gisnoise.errors import InputError
from gisnoise.settings import ProjectKeywords


@dataclass(frozen=True)
class BarrierDesign:
    """The result of `gisnoise.design_barriers`. Levels are in dB(A), and lengths in metres.

    Attributes
    ----------
    walls
        The new walls, which serve as a ``barriers`` layer: ``road``, ``side``, the chainages ``start`` and
        ``end``, ``length``, ``height``, ``area``, ``cost`` (NaN without prices), and whom each ``protects``.
        With reflections or absorptive panels, also their ``absorption``.
    receivers
        The rows of ``receivers.csv`` by a full calculation with the walls, and also the contribution
        ``before``, its ``reduction`` and a ``status``.
    unhelped
        The receivers that no allowed wall brings within their limits, each with the ``reason``.
    warnings
        What was repaired or assumed, in English.
    """

    walls: GeoDataFrame
    receivers: pd.DataFrame
    unhelped: pd.DataFrame
    warnings: list[str]
    _language: str = field(default="en", repr=False, compare=False)

    def _repr_html_(self) -> str:
        length, area = self.walls["length"].sum(), self.walls["area"].sum()
        compliant = self.receivers[self.receivers["status"] == "cured"]
        shown = ["name", "height", "scenario", "before", "reduction", "predicted", "limit"]
        with use_language(self._language):
            walls = pgettext("barrier design", "Walls")
            tables = {
                walls: self.walls,
                _("Brought within the limit"): compliant.filter(shown),
                _("Not solved by any barrier"): self.unhelped,
            }
            return as_html(
                {walls: f"{len(self.walls)}: {length:,.0f} m, {area:,.0f} m²"}, tables, self.warnings
            )


@language_scope
def design_barriers(
    project: Path | str | None = None,
    output: Path | str | None = None,
    *,
    threads: int | None = None,
    progress: Progress = no_progress,
    **settings: Unpack[ProjectKeywords],
) -> BarrierDesign:
    """Find the walls of least area or cost that bring the receivers within their limits.

    Parameters
    ----------
    project
        The project file. Without one, `settings` describe the whole project.
    output
        The folder for the result files. Without one, nothing is written.
    threads
        The number of threads. By default there is one for each core.
    progress
        A function that is called with a stage's title, the steps done and the steps in all.
    **settings
        Tables of the project file, which override it. ``design={"max_height": 5}`` sets what may be built.

    Returns
    -------
    BarrierDesign
        The walls, the levels behind them, and the receivers that no wall can help.

    Raises
    ------
    InputError
        For bad input, before the search.

    Examples
    --------
    >>> import geopandas, shapely, gisnoise
    >>> roads = geopandas.GeoDataFrame(
    ...     {"small": [1000], "speed": [60]}, geometry=[shapely.LineString([(0, 0), (200, 0)])]
    ... )
    >>> house = geopandas.GeoDataFrame({"zone": ["2"]}, geometry=[shapely.Point(100, 20)])
    >>> design = gisnoise.design_barriers(crs="local", roads=roads, receivers=house)
    >>> design.walls["side"].unique().tolist(), design.receivers["status"].tolist()
    (['left'], ['cured'])
    """
    job = load_job(project, settings, Run(threads, None, progress))
    name = project or Message("The project")
    if job.site.roads.empty:
        raise InputError(
            Message("{project} has no [roads], and barriers are designed along roads.", project=name)
        )
    if job.site.construction.mapped:
        job = make_job(
            job.project, replace(job.site, construction=ConstructionSite()), job.run, job.project_file
        )
    check_design(job.site, job.project)
    design_scenarios(job.site, job.project)
    if job.site.receivers.empty and job.site.buildings.empty:
        raise InputError(
            Message("{project} has no receivers to protect. Add [receivers] or [buildings].", project=name)
        )

    with nullcontext() if output is None else open_output(Path(output), inputs=job.inputs) as folder:
        if folder is not None:
            folder.claim([*results.NAMES, RECORD])
        design = _design(job)
        if folder is not None:
            results.write_design(folder, design.walls, design.receivers, design.unhelped)
            facts = count_points(job, design.receivers) | results.summarise(design.walls, design.unhelped)
            write_record(job, folder, facts)
            folder.publish()
    return design


def _design(job: Job) -> BarrierDesign:
    run, project = job.run, job.project
    load_kernels(job, for_map=False)
    points = _points_to_protect(job)
    before = compute_receivers(job, points)
    levels = before["contribution"].to_numpy(float).reshape(len(points), len(job.scenarios))
    with run.stage("design", _("Testing barriers")):
        walls, unhelped = design_walls(job, points, levels[:, : len(job.scene.scenarios)])
    after = compute_receivers(make_job(project, with_walls(job.site, walls), run, job.project_file), points)
    reasons = unhelped["reason"].reindex(np.arange(len(points)))
    receivers = results.compare_levels(before, after, reasons.repeat(len(job.scenarios)).to_numpy())
    results.warn_of_remaining_excess(receivers, run.diagnostics)
    if project.method.reflection_order:
        warn_of_raised_levels(before, after, run.diagnostics)
    warn_of_uncounted_reflections(job, walls)
    unhelped = results.describe_unhelped(unhelped, points, receivers, job)
    return BarrierDesign(walls, receivers, unhelped, run.diagnostics.messages, project.language)


def _points_to_protect(job: Job) -> GeoDataFrame:
    """Return the user's receivers, or every façade point over its limit, since a wall moves the loudest.

    With reflections every façade point counts, since a wall may raise it above its limit.
    """
    if receiver_choice(job) == "given":
        return points_with_criteria(job.site, job.project, job.run.diagnostics)
    places = lay_out_receivers(job)
    if places.facades.empty:
        return places.listed
    facades = places.facades
    if not job.project.method.reflection_order:
        table = compute_receivers(job, facades)
        over = (table["predicted"] > table["limit"] - job.project.design.margin).to_numpy()
        facades = facades[over.reshape(len(facades), -1).any(axis=1)]
    return pd.concat([part for part in (places.listed, facades) if len(part)] or [facades], ignore_index=True)
