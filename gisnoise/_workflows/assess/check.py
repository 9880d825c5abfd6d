"""What `gisnoise check` asks of ``[assessment]`` and the variants."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from gisnoise._assessment.criteria import listed_points
from gisnoise._assessment.roadside import Roadside
from gisnoise._findings import Findings
from gisnoise._workflows.assess.drawing import shown_scenarios
from gisnoise._workflows.assess.places import receiver_choice
from gisnoise._workflows.assess.variants import make_variants
from gisnoise._workflows.job import Job


def check_assessment(job: Job, frames: Mapping[str, Any]) -> None:
    """Warn of receivers without a class or background, and raise the faults that `assess` would."""
    listed_points(job.site, job.project, job.run.findings)
    receiver_choice(job)
    shown_scenarios(job)
    # The variants' faults are raised together, so they are not kept here as well.
    own = replace(job.run, findings=Findings(job.run.findings.warnings))
    make_variants(replace(job, run=own), Roadside(job.site, job.project), frames)
