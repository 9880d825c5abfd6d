"""From a job to its published assessment."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from gisnoise._assessment.exceedance import LimitMap
from gisnoise._assessment.result import Case, Results
from gisnoise._levels.receivers import compile_kernels
from gisnoise._products.folder import open_output
from gisnoise._products.names import safe_file_names
from gisnoise._products.report.chapters import write_documents
from gisnoise._products.report.layers import (
    with_stations,
)
from gisnoise._workflows.assess.drawing import (
    assessment_sheet_names,
    draw_assessment,
)
from gisnoise._workflows.assess.maps import map_names, stage_layers, stage_project, stage_variant
from gisnoise._workflows.assess.places import candidate_points, find_places, judge_places
from gisnoise._workflows.assess.summary import record_facts, sum_up
from gisnoise._workflows.assess.variants import make_variants
from gisnoise._workflows.construction import compute_construction
from gisnoise._workflows.job import Job
from gisnoise._workflows.map import check_map, claim_map, stage_map
from gisnoise._workflows.maps import compute_map, drop_other_tiles
from gisnoise._workflows.record import write_record

REPORT, WORKBOOK = "report.docx", "tables.xlsx"


def run_assessment(
    job: Job, output: Path, *, sheets: bool = True, frames: Mapping[str, Any] | None = None
) -> tuple[Results, dict[str, Any]]:
    """Assess a job and publish the results. Also gives the record. `frames` are its layers in memory."""
    grid, run = check_map(job, sheets=sheets), job.run
    sheet_names = assessment_sheet_names(job)
    places = find_places(job)
    variants = make_variants(job, places.roadside, frames or {})
    files = (*job.site.files, *(file for variant in variants for file in variant.job.site.files))
    job = replace(job, site=replace(job.site, files=tuple(dict.fromkeys(files))))
    prefixes = {name: f"variants/{stem}/" for name, stem in safe_file_names(job.project.variants).items()}
    names = [REPORT, WORKBOOK, *map_names(job, prefixes.values()), *(sheet_names if sheets else ())]
    with open_output(output, inputs=job.inputs) as folder:
        claim_map(job, folder, sheets=sheets, others=names)
        with run.stage("compile", "Loading the kernels (the first run compiles them)"):
            compile_kernels(job.scene)
        outcome = judge_places(job, places)
        mapped = stage_map(
            job, grid, folder, sheets=sheets, receivers=with_stations(outcome.table, outcome.points)
        )
        with run.stage("exceedance", "Mapping the exceedance"):
            limits = LimitMap(places.zoning, grid)
            base = Case("", "", job.site, outcome, limits.areas(mapped.field))
            layers = stage_layers(job, folder, places, outcome, limits.layers(mapped.field))
        fields, changes = [mapped.field], []
        for variant in variants:
            fields.append(compute_map(variant.job, grid, folder))
            changes.append(
                stage_variant(variant, places, limits, fields[0], fields[-1], folder, prefixes[variant.name])
            )
        stage_project(job, mapped, folder, changes)
        construction = compute_construction(job, candidate_points(job, places))
        results = sum_up(job, places, base, tuple(change.case for change in changes), construction)
        maps, differences = draw_assessment(job, folder, base, layers, changes) if sheets else ([], {})
        with run.stage("report", "Writing the report"):
            write_documents(
                folder.stage(REPORT),
                folder.stage(WORKBOOK),
                results,
                construction,
                maps,
                differences,
                run.findings,
            )
        facts: dict[str, Any] = mapped.facts | {"assessment": record_facts(results, construction)}
        facts["receivers"] += len(places.facades) - (len(outcome.points) - len(places.listed))
        record = write_record(job, folder, facts)
        folder.publish()
        drop_other_tiles(folder, fields)
    return results, record
