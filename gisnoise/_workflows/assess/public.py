"""The public function behind `gisnoise assess`."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import pandas as pd

from gisnoise._display import as_html
from gisnoise._products.report.layers import with_stations
from gisnoise._progress import Progress, no_progress
from gisnoise._project.overrides import assemble_project
from gisnoise._workflows.assess.run import REPORT, WORKBOOK, run_assessment
from gisnoise._workflows.job import Run, load_job


@dataclass(frozen=True)
class Assessment:
    """What `assess` has found and written.

    Attributes
    ----------
    grade
        1, 2 or 3.
    receivers
        The rows of ``receivers.csv``.
    buildings
        Each assessed building in each scenario: its loudest façade, exceedance and households.
    variants
        The rows of each variant's ``receivers.csv``, by its name.
    report, workbook
        The files.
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
        """The repairs and assumptions of the run."""
        return list(self.record["warnings"])

    def _repr_html_(self) -> str:
        facts = {"Method": self.record["method"], "Grade": self.grade, "Report": self.report}
        shown = ["name", "height", "scenario", "zone", "predicted", "limit", "exceedance"]
        over = self.receivers[self.receivers["exceedance"] > 0].filter(shown)
        return as_html(facts, {"Over their limits": over}, self.warnings)


def assess(
    project: Path | str | None = None,
    output: Path | str = "out",
    *,
    draw_sheets: bool = True,
    threads: int | None = None,
    scheduler: str | None = None,
    progress: Progress = no_progress,
    **settings: Any,
) -> Assessment:
    """Map a project, judge its receivers and variants, and write the report and the tables into `output`.

    The parameters and errors are those of `map_noise`. Without sheets, the report has no maps.
    """
    job, folder = load_job(project, settings, Run(threads, scheduler, progress)), Path(output).absolute()
    frames = assemble_project(job.project_file, settings)[1] if job.project.variants else {}
    results, record = run_assessment(job, folder, sheets=draw_sheets, frames=frames)
    tables = {
        case.name: with_stations(case.outcome.table, case.outcome.points)
        for case in (results.base, *results.variants)
    }
    buildings = results.base.outcome.buildings.drop(columns="building")
    return Assessment(
        results.grade.value, folder / REPORT, folder / WORKBOOK, tables.pop(""), buildings, tables, record
    )
