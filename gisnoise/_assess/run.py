"""This module runs an assessment from the project to the output folder, and checks its settings."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, Unpack

import pandas as pd

from gisnoise._assess.areas import AreaGauge
from gisnoise._assess.construction.alone import assess_machines
from gisnoise._assess.construction.maps import draw_construction
from gisnoise._assess.construction.run import compute_construction
from gisnoise._assess.exceedance import LimitMap
from gisnoise._assess.figures import draw_figures
from gisnoise._assess.layers import evaluation_layers
from gisnoise._assess.maps import map_names, stage_layers, stage_project, stage_variant
from gisnoise._assess.measures.compare import check_measures
from gisnoise._assess.places import candidate_points, evaluate_receivers, lay_out_receivers, receiver_choice
from gisnoise._assess.report.chapters import write_documents
from gisnoise._assess.report.model import Figures
from gisnoise._assess.result import Case, Results
from gisnoise._assess.sections import compliance_table, distance_table
from gisnoise._assess.sheets import assessment_sheet_names, draw_assessment, shown_scenarios
from gisnoise._assess.summary import record_summary, summarise
from gisnoise._assess.variants import make_variants
from gisnoise._common.diagnostics import Progress, no_progress
from gisnoise._common.display import as_html
from gisnoise._common.i18n import _, language_scope, pgettext, use_language
from gisnoise._mapping.job import Job, Run, load_job, write_record
from gisnoise._mapping.map import check_map, claim_map, stage_map
from gisnoise._mapping.steps import CONTOURS, compute_map, drop_other_tiles, load_kernels
from gisnoise._output.folder import open_output
from gisnoise._output.tables import write_csv
from gisnoise._output.text import safe_file_names
from gisnoise._read.project import assemble_project
from gisnoise._receivers.criteria import listed_points
from gisnoise._receivers.roadside import Roadside
from gisnoise.settings import ProjectKeywords

REPORT, WORKBOOK = "report.docx", "tables.xlsx"
DISTANCES, COMPLIANCE = "distances.csv", "compliance.csv"


def run_assessment(
    job: Job, output: Path, *, sheets: bool = True, frames: Mapping[str, Any] | None = None
) -> tuple[Results, dict[str, Any]]:
    """Assess a job, publish its files, and return the results and the content of ``run.json``.

    `frames` are the job's layers that were given in memory.
    """
    grid, run = check_map(job, sheets=sheets), job.run
    sheet_names = assessment_sheet_names(job)
    check_measures(job)
    places = lay_out_receivers(job)
    variants = make_variants(job, places.roadside, frames or {})
    files = (*job.site.files, *(file for variant in variants for file in variant.job.site.files))
    job = replace(job, site=replace(job.site, files=tuple(dict.fromkeys(files))))
    prefixes = {name: f"variants/{stem}/" for name, stem in safe_file_names(job.project.variants).items()}
    names = [
        REPORT,
        WORKBOOK,
        DISTANCES,
        COMPLIANCE,
        *map_names(job, prefixes.values()),
        *(sheet_names if sheets else ()),
    ]
    with open_output(output, inputs=job.inputs) as folder:
        claim_map(job, folder, sheets=sheets, others=names)
        load_kernels(job, for_map=True)
        evaluation = evaluate_receivers(job, places)
        mapped = stage_map(
            job.project_alone,
            grid,
            folder,
            sheets=sheets,
            receivers=evaluation.listing,
            assessed=evaluation_layers(evaluation, places.buildings)["buildings"],
        )
        with run.stage("exceedance", _("Mapping the exceedance")):
            limits = LimitMap(places.zoning, grid)
            gauge = AreaGauge(job, places.zoning, mapped.field)
            base = Case("", "", job.site, evaluation, gauge.areas(job.project_alone, mapped.field))
            layers = stage_layers(job, folder, places, evaluation, limits.layers(mapped.field))
        fields, changes = [mapped.field], []
        for variant in variants:
            fields.append(compute_map(variant.job.project_alone, grid, folder))
            changes.append(
                stage_variant(variant, places, gauge, fields[0], fields[-1], folder, prefixes[variant.name])
            )
        stage_project(job, mapped, folder, changes)
        construction = compute_construction(job, candidate_points(job, places))
        results = summarise(job, places, base, tuple(change.case for change in changes), construction)
        write_csv(folder.stage(DISTANCES), distance_table(places.sections, job.project.assessment.distances))
        write_csv(folder.stage(COMPLIANCE), compliance_table(places.sections, results.compliance))
        with use_language(job.project.language):
            figures = Figures()
            if sheets:
                draw_assessment(job, folder, base, layers, changes)
                figures = draw_figures(
                    job.project_alone, results, places.roadside, folder.staging / CONTOURS, changes
                )
                figures = replace(figures, construction=draw_construction(job, folder))
            with run.stage("report", _("Writing the report")):
                documents = folder.stage(REPORT), folder.stage(WORKBOOK)
                write_documents(*documents, results, construction, figures, run.diagnostics)
        facts: dict[str, Any] = mapped.facts | {"assessment": record_summary(results, construction)}
        facts["receivers"] += len(places.facades) - (len(evaluation.points) - len(places.listed))
        record = write_record(job, folder, facts)
        folder.publish()
        drop_other_tiles(folder, fields)
    return results, record


@dataclass(frozen=True)
class Assessment:
    """These are the results of `gisnoise.assess`, with levels in dB(A).

    Attributes
    ----------
    grade
        The grade of the assessment under HJ 2.4: 1 (the most thorough), 2 or 3.
    receivers
        The rows of ``receivers.csv``.
    buildings
        Each assessed building in each scenario: its loudest façade, exceedance and households.
    variants
        The rows of each variant's ``receivers.csv``, by its name.
    report, workbook
        The paths of ``report.docx`` and ``tables.xlsx``.
    record
        The content of ``run.json``.
    """

    grade: int
    report: Path
    workbook: Path
    receivers: pd.DataFrame = field(repr=False)
    buildings: pd.DataFrame = field(repr=False)
    variants: dict[str, pd.DataFrame] = field(repr=False)
    record: dict[str, Any] = field(repr=False)

    @property
    def warnings(self) -> list[str]:
        """Return the run's warnings, in English."""
        return list(self.record["warnings"])

    def _repr_html_(self) -> str:
        facts = {
            pgettext("report", "Method"): self.record["method"],
            pgettext("report", "Grade"): self.grade,
            pgettext("report", "Report"): self.report,
        }
        shown = ["name", "height", "scenario", "zone", "predicted", "limit", "exceedance"]
        over = self.receivers[self.receivers["exceedance"] > 0].filter(shown)
        return as_html(facts, {_("Above their limits"): over}, self.warnings)


@language_scope
def assess(
    project: Path | str | None = None,
    output: Path | str = "out",
    *,
    draw_sheets: bool = True,
    threads: int | None = None,
    scheduler: str | None = None,
    progress: Progress = no_progress,
    **settings: Unpack[ProjectKeywords],
) -> Assessment:
    """Map a project, assess its receivers and variants, and write the report and the workbook.

    Parameters
    ----------
    project
        A project file. Without one, `settings` must give ``roads`` or ``sources``.
    output
        The folder for the results.
    draw_sheets
        Whether to draw the map sheets. Without them, the report has no maps.
    threads
        The number of threads. By default there is one for each core.
    scheduler
        The address of a Dask scheduler that is to compute the tiles.
    progress
        A function that is called with a stage's name, the steps done and the steps in all (0 if unknown).
    **settings
        The project file's keys and tables, which override the file, as for `map_noise`.

    Returns
    -------
    Assessment
        The grade, the levels at receivers and buildings, and the paths of the report and the workbook.

    Raises
    ------
    InputError
        For bad input, before the long computation.
    OutputError
        If the results cannot be written. Earlier results then stay as they were.

    Examples
    --------
    >>> import gisnoise
    >>> project = gisnoise.write_demo("demo")
    >>> quick = {"draw_sheets": False, "grid": {"spacing": 50}, "assessment": {"facade_spacing": 50}}
    >>> result = gisnoise.assess(project, "out", **quick)
    >>> result.report.name, result.workbook.name
    ('report.docx', 'tables.xlsx')
    """
    job = load_job(project, settings, Run(threads, scheduler, progress), tables_only=True)
    folder = Path(output).absolute()
    if not len(job.site.source_geometries):
        found, record = assess_machines(job, folder, REPORT, WORKBOOK)
        grade = record["assessment"]["grade"]
        return Assessment(
            grade, folder / REPORT, folder / WORKBOOK, found.receivers, pd.DataFrame(), {}, record
        )
    frames = assemble_project(job.project_file, settings)[1] if job.project.variants else {}
    results, record = run_assessment(job, folder, sheets=draw_sheets, frames=frames)
    tables = {case.name: case.evaluation.listing for case in (results.base, *results.variants)}
    buildings = results.base.evaluation.buildings.drop(columns="building")
    return Assessment(
        results.grade.value, folder / REPORT, folder / WORKBOOK, tables.pop(""), buildings, tables, record
    )


def check_assessment(job: Job, frames: Mapping[str, Any]) -> None:
    """Warn of receivers without a class or background, and raise the errors that `assess` would."""
    listed_points(job.site, job.project, job.run.diagnostics)
    receiver_choice(job)
    shown_scenarios(job)
    check_measures(job)
    # The variants' errors are raised together, so they are not kept here as well.
    own = replace(job.run, diagnostics=replace(job.run.diagnostics, errors=[]))
    make_variants(replace(job, run=own), Roadside(job.site, job.project), frames)
