"""This module draws the assessment's map sheets."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
import shapely
from geopandas import GeoDataFrame

from gisnoise._assess.result import Case
from gisnoise._assess.themes import difference_theme, exceedance_theme, facade_theme
from gisnoise._common.diagnostics import first_few
from gisnoise._common.i18n import Message
from gisnoise._mapping.job import Job
from gisnoise._mapping.steps import SHEETS
from gisnoise._output.folder import OutputFolder
from gisnoise._output.sheets import workers
from gisnoise._output.sheets.model import Panel, Theme
from gisnoise._output.sheets.pages import OVERVIEW, Area, Composer
from gisnoise._output.sheets.titles import NO_LEVELS
from gisnoise._output.sheets.write import file_names
from gisnoise._read.traffic.model import Scenario
from gisnoise._receivers.criteria import TIMES
from gisnoise.equations.decibels import to_energy
from gisnoise.equations.limits import limit_period
from gisnoise.errors import InputError

_FOLDER = f"{SHEETS}/assessment"
_CHANGE_MARGIN = 60.0  # [m]


@dataclass(frozen=True)
class VariantMaps:
    """This holds a variant, the bands of its difference maps, and the folder of its results."""

    case: Case
    bands: GeoDataFrame
    prefix: str


def shown_scenarios(job: Job) -> list[Scenario]:
    """Return the scenarios that the project names, or else the loudest by day and at night."""
    scenarios, wanted = job.site.traffic.scenarios, job.project.assessment.scenarios
    if wanted is not None:
        known = {each.name: each for each in scenarios}
        if unknown := [name for name in wanted if name not in known]:
            raise InputError(
                Message(
                    '[assessment] scenarios: there is no "{name}". Choose from: {scenarios}.',
                    name=unknown[0],
                    scenarios=first_few(known, 20),
                )
            )
        return [known[name] for name in dict.fromkeys(wanted)]
    if not scenarios:
        return []
    lengths = shapely.length(job.scene.roads["geometry"].to_numpy())
    energy = lengths @ to_energy(job.scene.emission.level).sum(axis=2)
    loudest_first = [scenarios[position] for position in np.argsort(-energy, kind="stable")]
    by_time = {limit_period(each.period): each for each in reversed(loudest_first)}
    return [by_time[time] for time in TIMES if time in by_time]


def assessment_sheet_names(job: Job) -> list[str]:
    """Return the file names of the sheets that do not depend on the results."""
    themes = [f"{kind}_{each.name}" for kind in ("exceedance", "facades") for each in shown_scenarios(job)]
    documents, pictures, _ = file_names(list(job.site.areas["name"]) or [OVERVIEW], themes)
    return [f"{_FOLDER}/{name}" for name in (*documents, *(name for own in pictures for name in own))]


def draw_assessment(
    job: Job,
    folder: OutputFolder,
    base: Case,
    layers: dict[str, GeoDataFrame],
    changes: Sequence[VariantMaps],
) -> None:
    """Stage the sheets of the exceedance, of the façades and of each variant's effect."""
    project, shown = job.project, shown_scenarios(job)
    composer = Composer(job.project_alone.site, project, job.label, job.run.diagnostics)
    areas = composer.areas()
    drawn = shown if project.assessment.scenarios else _with_exceedance(shown, base)
    placed = "building" in base.evaluation.points
    themes = [exceedance_theme(project, layers, each) for each in drawn]
    themes += [facade_theme(project, layers, each, placed) for each in drawn if len(layers["buildings"])]
    batches = {"": (areas, themes, _FOLDER)}
    for change in changes:
        own = [difference_theme(project, change.case, change.bands, each) for each in drawn]
        batches[change.case.name] = (_changed_areas(composer, areas, change), own, change.prefix + SHEETS)

    def jobs() -> Iterator[workers.PageJob]:
        for places, subjects, subfolder in batches.values():
            documents, pictures, _ = file_names([a.name for a in places], [t.name for t in subjects])
            for area, pdf, pngs in zip(places, documents, pictures, strict=True):
                yield from _area_jobs(composer, area, subjects, folder, subfolder, pdf, pngs)

    count = sum(len(places) * len(subjects) for places, subjects, _ in batches.values())
    title = Message("Drawing the assessment's sheets")
    with job.run.stage("assessment_sheets", title):
        if count:
            workers.print_jobs(
                jobs(),
                count,
                project.sheets.dpi,
                job.run.threads,
                lambda _, done, total: job.run.report(title, done, total),
            )
        composer.warn_of_missing_characters()


def _with_exceedance(scenarios: list[Scenario], case: Case) -> list[Scenario]:
    """Return the scenarios with any exceedance, or else the last one, to show that there is none."""
    above = set(case.areas.index[case.areas.any(axis=1)])
    for rows in (case.evaluation.rows, case.evaluation.buildings):
        above |= set(rows["scenario"][rows["exceedance"] > 0])
    return [each for each in scenarios if each.name in above] or scenarios[-1:]


def _area_jobs(
    composer: Composer,
    area: Area,
    themes: list[Theme],
    folder: OutputFolder,
    subfolder: str,
    pdf: str,
    pngs: list[str],
) -> Iterator[workers.PageJob]:
    backdrop = composer.backdrops.cut(area.viewport, area.boundary)
    for theme, png in zip(themes, pngs, strict=True):
        page = composer.page(area.place, backdrop, [theme], [Panel(theme.case, theme.layers(area.viewport))])
        # An empty page says that nothing is exceeded or changed, not that nothing was computed.
        page = replace(page, notes=[note for note in page.notes if note != str(NO_LEVELS)])
        document, picture = (folder.stage(f"{subfolder}/{name}") for name in (pdf, png))
        yield workers.PageJob(page, document, f"{theme.subject}, {theme.case}", png=picture)


def _changed_areas(composer: Composer, areas: list[Area], change: VariantMaps) -> list[Area]:
    """Return one area round all that a variant changes, unless the project's areas have a larger scale."""
    shapes = [*change.bands.geometry, *(measure.line for measure in change.case.measures)]
    if not shapes:
        return []
    ground = shapely.geometrycollections(shapes)
    whole = Area(OVERVIEW, composer.fit(ground.convex_hull.buffer(_CHANGE_MARGIN)))
    touched = [area for area in areas if shapely.intersects(area.viewport.outline, shapes).any()]
    return touched if any(area.viewport.scale < whole.viewport.scale for area in touched) else [whole]
