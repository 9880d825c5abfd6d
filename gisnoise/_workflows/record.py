"""`run.json`: what was computed, from what, and how long it took."""

import json
import time
from collections.abc import Mapping
from datetime import datetime
from typing import Any

from gisnoise._emission.settings import settings_used
from gisnoise._products.folder import RECORD, OutputFolder
from gisnoise._products.manifest import list_files
from gisnoise._version import __version__
from gisnoise._workflows.job import Job


def write_record(job: Job, folder: OutputFolder, facts: Mapping[str, Any]) -> dict[str, Any]:
    """Stage the record, after all other results. `facts` are the workflow's own entries."""
    run, crs = job.run, job.site.crs
    record = {
        "version": __version__,
        "created": datetime.now().astimezone().isoformat(timespec="seconds"),
        "method": job.label,
        "crs": None if crs is None else crs.to_string(),
        "scenarios": [
            {"name": scenario.name, "period": scenario.period, "year": scenario.year}
            | ({"method": job.label_of(scenario)} if scenario.construction else {})
            for scenario in job.scenarios
        ],
        **facts,
        "warnings": run.findings.messages,
        "settings": effective_settings(job),
        "inputs": dict(run.hashes),
        "results": list_files(folder.staging),
        "seconds": {
            name: round(seconds, 3)
            for name, seconds in (run.seconds | {"total": time.perf_counter() - run.started}).items()
        },
    }
    stage_record(folder, record)
    return record


def stage_record(folder: OutputFolder, record: Mapping[str, Any]) -> None:
    """Names stay readable; a path that is no valid text becomes JSON's own escapes."""
    text = json.dumps(record, ensure_ascii=False, indent=2) + "\n"
    folder.stage(RECORD).write_text(text, encoding="utf-8", errors="backslashreplace")


def effective_settings(job: Job) -> dict[str, Any]:
    """Every setting, with the defaults of the method, the limits and the strips resolved."""
    settings, method = job.project.model_dump(mode="json"), job.project.method
    settings["method"] |= settings_used(method) | {"air_absorption": method.absorption}
    assessment = job.project.assessment
    settings["assessment"] |= {
        "limits": {
            zone: {"day": day, "night": night} for zone, (day, night) in assessment.zone_limits.items()
        },
        "strips": assessment.strip_widths or False,
    }
    return settings
