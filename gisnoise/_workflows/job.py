"""What every workflow starts from: the input read, checked and made into a scene."""

import logging
import time
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from gisnoise._construction.tables import LABELS
from gisnoise._findings import Findings
from gisnoise._layers.read import read_site
from gisnoise._layers.site import Site
from gisnoise._levels.indicators import Indicator, find_indicators
from gisnoise._products.manifest import file_hash
from gisnoise._progress import Progress, no_progress
from gisnoise._project.model import Project
from gisnoise._project.overrides import assemble_project, project_path
from gisnoise._scene.build import build_scene
from gisnoise._scene.scene import Scene
from gisnoise._traffic.model import Scenario
from gisnoise.errors import InputError

logger = logging.getLogger(__name__)


@dataclass
class Run:
    """How one run computes and reports, and what it has met and spent so far."""

    threads: int | None = None
    scheduler: str | None = None
    progress: Progress = no_progress
    findings: Findings = field(default_factory=Findings)
    seconds: dict[str, float] = field(default_factory=dict)
    hashes: dict[str, str] = field(default_factory=dict)
    started: float = field(default_factory=time.perf_counter)

    def __post_init__(self) -> None:
        if self.threads is not None and self.threads < 1:
            raise InputError(f"threads is {self.threads}. Give 1 or more, or leave it out to use all cores.")

    @contextmanager
    def stage(self, name: str, title: str = "") -> Iterator[None]:
        """Add the block's time to `seconds`, and show its `title` meanwhile."""
        if title:
            self.progress(title, 0, 0)
        start = time.perf_counter()
        yield
        self.seconds[name] = self.seconds.get(name, 0) + time.perf_counter() - start
        logger.debug("%s: %.2f s", name, self.seconds[name])


@dataclass(frozen=True)
class Job:
    """One site under one method. Variants of a project are further jobs that share its `run`."""

    project: Project
    site: Site
    scene: Scene
    indicators: tuple[Indicator, ...]
    run: Run
    project_file: Path | None = None

    @property
    def scenarios(self) -> tuple[Scenario, ...]:
        """Those of the results: the computed ones, then Lden and Ldn."""
        return (*self.scene.scenarios, *(indicator.scenario for indicator in self.indicators))

    @property
    def label(self) -> str:
        """Names the roads' method, or without roads that of the sources, in the project's language."""
        return self.label_of(self.scenarios[0])

    def label_of(self, scenario: Scenario) -> str:
        """Names the method behind one scenario."""
        emission, language = self.scene.emission, self.project.language
        if scenario.construction:
            return LABELS[language]
        return str(emission.chinese_label if language == "zh" else emission.label)

    @property
    def inputs(self) -> tuple[Path, ...]:
        """Every file that the results depend on."""
        files = (self.project_file, *self.site.files, self.project.sheets.basemap)
        return tuple(dict.fromkeys(Path(file).absolute() for file in files if file is not None))


def load_job(file: Path | str | None, settings: Mapping[str, Any], run: Run) -> Job:
    """Read a project file, with `settings` on top as `assemble_project` takes them."""
    path = project_path(file)
    with run.stage("read", "Reading the input"):
        project, frames = assemble_project(path, settings)
        site = read_site(project, run.findings, frames or None)
        run.findings.raise_faults()
    return make_job(project, site, run, path)


def make_job(project: Project, site: Site, run: Run, project_file: Path | None = None) -> Job:
    """Build the scene of a site that is already read."""
    with run.stage("scene", "Building the scene"):
        scene = build_scene(site, project.method, run.findings, project.roads)
        run.findings.raise_faults()
        indicators = find_indicators(site.traffic.scenarios, project.indicators, run.findings)
    job = Job(project, site, scene, indicators, run, project_file)
    # Now, since the user may go on editing the files during a long run.
    run.hashes |= {str(path): file_hash(path) for path in _files(job.inputs) if str(path) not in run.hashes}
    return job


def _files(inputs: tuple[Path, ...]) -> list[Path]:
    """A File Geodatabase is a folder."""
    found = (path for entry in inputs for path in (sorted(entry.rglob("*")) if entry.is_dir() else [entry]))
    return [path for path in found if path.is_file()]
