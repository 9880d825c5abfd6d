"""This module draws the report's maps of construction noise, each close round the works."""

import tempfile
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np
import shapely

from gisnoise._assess.construction.run import construction_scene
from gisnoise._assess.report.model import Figure
from gisnoise._common.arrays import Floats
from gisnoise._common.diagnostics import no_progress
from gisnoise._common.i18n import _
from gisnoise._emission.machines import source_strengths
from gisnoise._mapping.job import Job
from gisnoise._mapping.steps import CONTOURS, SHEETS, compute_map, plan_map
from gisnoise._output.colours import band_edges
from gisnoise._output.contours import write_contours
from gisnoise._output.folder import OutputFolder
from gisnoise._output.sheets import workers
from gisnoise._output.sheets.backdrop import with_construction_site
from gisnoise._output.sheets.model import Panel
from gisnoise._output.sheets.pages import Composer, level_theme
from gisnoise._output.sheets.plates import plate_viewport, theme_plate
from gisnoise._output.sheets.viewport import fit_viewport, round_length
from gisnoise._read.layers.sources import active_sources
from gisnoise._read.site import ConstructionSite
from gisnoise._read.traffic.model import Scenario

_MARGIN = 150.0  # round the sources [m]
_MAX_PLACES = 2
_CELLS_ACROSS = 100


def draw_construction(job: Job, folder: OutputFolder) -> list[Figure]:
    """Stage and return maps of the loudest phase, by day and at night, at the loudest places of work.

    A project without roads needs none, because its ordinary maps show the works.
    """
    construction = job.site.construction
    if job.site.roads.empty or not construction.scenarios:
        return []
    site = replace(job.site, construction=replace(construction, mapped=True))
    works, figures = replace(job, site=site, scene=construction_scene(job), indicators=()), []
    with job.run.stage("construction_sheets", _("Drawing the construction maps")):
        for number, (ground, scenarios) in enumerate(_places(construction), 1):
            figures += _draw_place(
                works, ground, scenarios, folder, f"{SHEETS}/assessment/construction_{number}"
            )
    return figures


def _places(construction: ConstructionSite) -> Iterator[tuple[shapely.Geometry, list[Scenario]]]:
    """Yield the ground round each of the loudest groups of sources, and its loudest scenarios."""
    sources, scenarios = construction.sources, construction.scenarios
    shapes = sources.geometry.to_numpy()
    grounds = shapely.get_parts(shapely.union_all(shapely.buffer(shapes, _MARGIN)))
    active = np.column_stack([active_sources(sources, each) for each in scenarios])
    energy: Floats = (
        shapely.intersects(grounds[:, None], shapes) * source_strengths(sources).energy
    ) @ active
    for place in np.argsort(-energy.max(axis=1), kind="stable")[:_MAX_PLACES]:
        rising = [scenarios[column] for column in np.argsort(energy[place]) if energy[place, column] > 0]
        loudest = {each.period: each for each in rising}
        if loudest:
            yield grounds[place], [loudest[period] for period in sorted(loudest)]


def _draw_place(
    job: Job, ground: shapely.Geometry, scenarios: list[Scenario], folder: OutputFolder, stem: str
) -> list[Figure]:
    viewport = fit_viewport(ground, job.project.sheets.paper, False)
    # The grid fills both the sheet and the report's figure.
    figure = plate_viewport(ground, len(scenarios), job.project.sheets.rotate)
    west, south, east, north = bounds = (viewport.outline | figure.outline).bounds
    spacing = round_length(max(east - west, north - south) / _CELLS_ACROSS)
    grid = job.project.grid.model_copy(update={"bounds": bounds, "spacing": spacing})
    job = replace(job, project=job.project.model_copy(update={"grid": grid}))
    project, site = job.project, job.site
    names = {each.name for each in scenarios}
    layers = [each for each in compute_map(job, plan_map(job), folder).layers() if each.name in names]
    composer = Composer(site, project, job.label, job.run.diagnostics)
    backdrop, pages, themes = composer.backdrops.cut(viewport), [], []
    with tempfile.TemporaryDirectory(prefix="gisnoise-", ignore_cleanup_errors=True) as scratch:
        contours = Path(scratch) / CONTOURS
        write_contours(contours, layers, band_edges(project.sheets), site.crs, {})
        for scenario in scenarios:
            theme = with_construction_site(
                level_theme(project, contours, scenario), site.construction, scenario, project.method
            )
            themes.append(theme)
            page = composer.page("", backdrop, [theme], [Panel(theme.case, theme.layers(viewport))])
            picture = folder.stage(f"{stem}_{scenario.period}.png")
            pages.append(workers.PageJob(page, folder.stage(f"{stem}.pdf"), theme.case, png=picture))
        plate = theme_plate(composer, ground, themes)
    workers.print_jobs(pages, len(pages), project.sheets.dpi, job.run.threads, no_progress)
    return [Figure(_("Isolines of construction noise in the loudest phase"), plate)]
