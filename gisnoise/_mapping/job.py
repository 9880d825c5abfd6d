"""The job from which every command starts (the input, read and made into a scene), and its ``run.json``."""

import json
import logging
import time
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from datetime import datetime
from functools import cached_property
from pathlib import Path
from typing import Any

from gisnoise._common.arrays import Mask
from gisnoise._common.diagnostics import Diagnostics, Progress, SilentDiagnostics, no_progress
from gisnoise._common.i18n import Message, console_language, set_language, verbatim
from gisnoise._emission.settings import point_source_label, settings_used
from gisnoise._output.folder import RECORD, OutputFolder, file_hash, list_files
from gisnoise._propagation.indicators import Indicator, find_indicators
from gisnoise._propagation.scene.build import build_scene
from gisnoise._propagation.scene.scene import Scene
from gisnoise._propagation.scene.strong_reflections import warn_of_strong_reflections
from gisnoise._propagation.scene.unused_input import warn_of_unused_input
from gisnoise._read.layers.read import read_site
from gisnoise._read.project import assemble_project, project_path
from gisnoise._read.site import Site
from gisnoise._read.traffic.model import Scenario
from gisnoise._receivers.other_roads import heard_site, other_roads, with_silent_roads
from gisnoise._version import __version__
from gisnoise.equations.bands import FREQUENCIES
from gisnoise.errors import InputError
from gisnoise.settings.project import Project

logger = logging.getLogger(__name__)

READING = Message("Reading the input")


@dataclass
class Run:
    """The options of one run, with its diagnostics, its timings [s] and the hashes of its input files."""

    threads: int | None = None
    scheduler: str | None = None
    progress: Progress = no_progress
    diagnostics: Diagnostics = field(default_factory=Diagnostics)
    seconds: dict[str, float] = field(default_factory=dict)
    hashes: dict[str, str] = field(default_factory=dict)
    started: float = field(default_factory=time.perf_counter)

    def __post_init__(self) -> None:
        if self.threads is not None and self.threads < 1:
            raise InputError(
                Message(
                    "threads is {count}. Give 1 or more, or leave it out to use all cores.",
                    count=self.threads,
                )
            )

    def report(self, title: Message | str, done: int = 0, total: int = 0) -> None:
        """Pass a stage's title, in the console's language, and its steps to the `progress` callback."""
        self.progress(verbatim(title).render(console_language()), done, total)

    @contextmanager
    def stage(self, name: str, title: Message | str = "") -> Iterator[None]:
        """Add the block's time to `seconds`, and show its `title` meanwhile."""
        if title:
            self.report(title)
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
        """Return the scenarios of the results: the computed ones, then Lden and Ldn."""
        return (*self.scene.scenarios, *(indicator.scenario for indicator in self.indicators))

    @cached_property
    def project_alone(self) -> "Job":
        """Return the job in which only the project's own roads are heard. That is often the job itself."""
        others = other_roads(self.site, self.project)
        return (
            self._without(others) if others.any() and self.project.assessment.other_roads == "added" else self
        )

    @cached_property
    def others_alone(self) -> "Job":
        """Return the job in which only the roads outside the project are heard."""
        return self._without(~other_roads(self.site, self.project))

    def _without(self, silent: Mask) -> "Job":
        site, project = with_silent_roads(self.site, silent), self.project
        return replace(
            self, site=site, scene=build_scene(site, project.method, SilentDiagnostics(), project.roads)
        )

    @property
    def label(self) -> str:
        """Return the name of the roads' method, or else the point sources', in the project's language."""
        return self.label_of((*self.scenarios, *self.site.construction.all_scenarios)[0])

    def label_of(self, scenario: Scenario) -> str:
        """Return the name of the method behind one scenario, in the project's language."""
        label = (
            point_source_label(self.project.method) if scenario.construction else self.scene.emission.label
        )
        return label.render(self.project.language)

    @property
    def inputs(self) -> tuple[Path, ...]:
        """Return every file that the results depend on."""
        files = (self.project_file, *self.site.files, self.project.sheets.basemap)
        return tuple(dict.fromkeys(Path(file).absolute() for file in files if file is not None))


def follow_language(project: Project) -> None:
    """Give messages in the project's language from now on, if it states one."""
    set_language(project.language if "language" in project.model_fields_set else None)


def load_job(
    file: Path | str | None, settings: Mapping[str, Any], run: Run, *, tables_only: bool = False
) -> Job:
    """Read a project file, with `settings` on top as `assemble_project` takes them.

    Only with `tables_only` may the project consist of machines without a position.
    """
    path = project_path(file)
    project, frames = assemble_project(path, settings)
    with run.stage("read", READING):
        site = read_site(project, run.diagnostics, frames or None)
        run.diagnostics.raise_errors()
    if not tables_only and not len(site.source_geometries):
        raise InputError(
            Message(
                "No source has a position, so there is nothing to map. Add [roads], or x and y to [sources]. "
                "`assess` and `construction_noise` give the tables of construction noise without them."
            )
        )
    return make_job(project, site, run, path)


def make_job(project: Project, site: Site, run: Run, project_file: Path | None = None) -> Job:
    """Build the scene of a site that is already read."""
    with run.stage("scene", Message("Building the scene")):
        site = heard_site(site, project, run.diagnostics)
        scene = build_scene(site, project.method, run.diagnostics, project.roads)
        run.diagnostics.raise_errors()
        warn_of_unused_input(site, project.method, run.diagnostics)
        warn_of_strong_reflections(site, project.method, run.diagnostics)
        indicators = find_indicators(site.traffic.scenarios, project.indicators, run.diagnostics)
    job = Job(project, site, scene, indicators, run, project_file)
    # The files are hashed now, since the user may go on editing the files in a long run.
    run.hashes |= {str(path): file_hash(path) for path in _files(job.inputs) if str(path) not in run.hashes}
    return job


def _files(inputs: tuple[Path, ...]) -> list[Path]:
    """Return the files among and inside the `inputs`, since a File Geodatabase is a folder."""
    found = (path for entry in inputs for path in (sorted(entry.rglob("*")) if entry.is_dir() else [entry]))
    return [path for path in found if path.is_file()]


def write_record(job: Job, folder: OutputFolder, facts: Mapping[str, Any]) -> dict[str, Any]:
    """Stage the record after all other results, and return it. `facts` are the command's own entries."""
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
        "warnings": run.diagnostics.messages,
        "read": run.diagnostics.inventory.as_record(),
        "settings": effective_settings(job),
        # These repeat the run exactly, as the QGIS plugin must to explain a level of its map.
        "given_settings": job.project.model_dump(mode="json", exclude_unset=True),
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
    """Stage ``run.json``. Names stay readable, and a path that is not valid text gets JSON's escapes."""
    text = json.dumps(record, ensure_ascii=False, indent=2) + "\n"
    folder.stage(RECORD).write_text(text, encoding="utf-8", errors="backslashreplace")


def effective_settings(job: Job) -> dict[str, Any]:
    """Return every setting, with the defaults of the method, the limits and the strips resolved."""
    settings, method = job.project.model_dump(mode="json"), job.project.method
    absorption = method.band_absorption[FREQUENCIES.index(500)] if method.has_bands else method.absorption
    settings["method"] |= settings_used(method) | {"air_absorption": absorption}
    assessment = job.project.assessment
    settings["assessment"] |= {
        "limits": {
            zone: {"day": day, "night": night} for zone, (day, night) in assessment.zone_limits.items()
        },
        "strips": assessment.strip_widths or False,
    }
    return settings
