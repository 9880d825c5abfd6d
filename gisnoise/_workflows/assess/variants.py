"""A project's variants as jobs of their own."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import pandas as pd
from geopandas import GeoDataFrame

from gisnoise._assessment.measures import Measure, change_roads, listed_walls, wall_measures
from gisnoise._assessment.roadside import Roadside
from gisnoise._findings import Findings
from gisnoise._layers.read import read_site
from gisnoise._layers.site import Site
from gisnoise._project.variants import VariantSettings
from gisnoise._workflows.job import Job, make_job
from gisnoise.errors import InputError


@dataclass(frozen=True)
class Variant:
    """`cost` is None where the project gives none."""

    name: str
    title: str
    job: Job
    measures: tuple[Measure, ...]
    cost: float | None


class _VariantFindings(Findings):
    """Passes on what only the variant meets, under its name."""

    def __init__(self, name: str, project: Findings) -> None:
        super().__init__()
        self._name, self._project = name, project

    def warn(self, message: str, *, chinese: str, layer: str = "", geometries: Iterable[Any] = ()) -> None:
        if all(message != known.message for known in self._project.warnings):
            self._project.warn(
                f"Variant {self._name}: {message}",
                chinese=f"方案“{self._name}”：{chinese}",
                layer=layer,
                geometries=geometries,
            )


def make_variants(job: Job, roadside: Roadside, frames: Mapping[str, Any]) -> list[Variant]:
    """Build every variant's scene, and raise all their faults at once. `frames` are those of the job."""
    variants, findings = [], job.run.findings
    for name, settings in job.project.variants.items():
        try:
            variants.append(_variant(job, name, settings, roadside, frames))
        except InputError as error:
            for line in str(error).splitlines():
                findings.fault(f"[variants.{name}] {line}")
    findings.raise_faults()
    return variants


def _variant(
    job: Job, name: str, settings: VariantSettings, roadside: Roadside, frames: Mapping[str, Any]
) -> Variant:
    site, project, findings = job.site, job.project, _VariantFindings(name, job.run.findings)
    if site.roads.empty:
        raise InputError("compares measures against road noise, but the project has no [roads].")
    walls: list[GeoDataFrame] = []
    measures: list[Measure] = []
    if settings.walls:
        walls.append(listed_walls(settings.walls, site, project, "walls", findings))
    if settings.barriers:
        # With the other layers, since a drawing without a CRS is placed by them.
        others = {kind: frame for kind, frame in frames.items() if kind != "barriers"}
        drawn = read_site(project.model_copy(update={"barriers": settings.barriers}), findings, others)
        walls.append(drawn.barriers)
        site = replace(site, files=tuple(dict.fromkeys((*site.files, *drawn.files))))
    for added in walls:
        measures += wall_measures(added, roadside)
    area = sum(measure.length * (measure.height or 0) for measure in measures)
    site = _with_walls(site, walls)
    for change in settings.road_changes:
        site, measure = change_roads(site, project, change)
        measures.append(measure)
    priced = settings.cost is not None or settings.wall_cost is not None
    cost = (settings.cost or 0) + area * (settings.wall_cost or 0) if priced else None
    changed = make_job(project, site, replace(job.run, findings=findings), job.project_file)
    if changed.scene.digest() == job.scene.digest():
        findings.warn(
            "its measures change nothing. Check that the roads do not have them already.",
            chinese="所列措施未改变任何计算条件，请核对。",
        )
    return Variant(name, settings.title or name, changed, tuple(measures), cost)


def _with_walls(site: Site, walls: list[GeoDataFrame]) -> Site:
    parts = [part for part in (site.barriers, *walls) if len(part)]
    return replace(site, barriers=pd.concat(parts, ignore_index=True)) if parts else site
