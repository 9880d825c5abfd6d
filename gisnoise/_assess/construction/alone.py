"""This module assesses a project whose only sources are machines without a position. It has no maps."""

from pathlib import Path
from typing import Any

from gisnoise._assess.construction.run import compute_construction
from gisnoise._assess.construction.tables import ConstructionTables
from gisnoise._assess.report.construction import construction_chapter, construction_conclusion
from gisnoise._assess.report.document import write_document
from gisnoise._assess.report.model import Chapter
from gisnoise._assess.report.words import warning_texts
from gisnoise._assess.summary import construction_facts
from gisnoise._assess.verdicts import find_grade
from gisnoise._common.i18n import _, pgettext, use_language
from gisnoise._mapping.job import Job, write_record
from gisnoise._output.folder import RECORD, open_output
from gisnoise._output.workbook import Table, write_workbook
from gisnoise._receivers.criteria import points_with_criteria


def assess_machines(
    job: Job, output: Path, report: str, workbook: str
) -> tuple[ConstructionTables, dict[str, Any]]:
    """Publish the `report` and the `workbook`, and return the tables and the content of ``run.json``."""
    site, project, diagnostics = job.site, job.project, job.run.diagnostics
    points = points_with_criteria(site, project, diagnostics)
    tables = compute_construction(job, points)
    assert tables is not None
    zones = {zone for zone in (*points["zone"], project.assessment.zone) if zone}
    increase = tables.receivers["increase"].max() if "increase" in tables.receivers else float("nan")
    grade = find_grade(zones, float(increase), False, project.assessment.grade, diagnostics)
    with open_output(output, inputs=job.inputs) as folder, use_language(project.language):
        folder.claim([report, workbook, RECORD])
        chapters = [
            construction_chapter(tables, site, brief=True),
            Chapter(pgettext("report", "Conclusions"), [construction_conclusion(tables, site)]),
        ]
        if warnings := warning_texts(diagnostics, site.files):
            chapters.append(Chapter(pgettext("report", "Warnings"), list(warnings)))
        write_document(
            folder.stage(report), _("Noise impact assessment"), project.sheets.title or "", chapters
        )
        whole = construction_chapter(tables, site, brief=False).blocks
        write_workbook(folder.stage(workbook), [block for block in whole if isinstance(block, Table)])
        facts = {
            "road_scenarios": 0,
            "grade": grade.value,
            "receivers": len(site.receivers),
            "receivers_without_level": len(set(points["name"]) - set(tables.receivers["name"])),
            "variants": {},
            "construction": construction_facts(tables),
        }
        record = write_record(job, folder, {"receivers": len(points), "assessment": facts})
        folder.publish()
    return tables, record
