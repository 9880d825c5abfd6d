"""What `profile` and `compare` are asked about: a described road, or a road of a project."""

import os
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from gisnoise._common.arrays import Floats
from gisnoise._common.diagnostics import Diagnostics
from gisnoise._emission.compute import prepare_and_emit
from gisnoise._emission.model import Conditions
from gisnoise._read.project import project_from_dict
from gisnoise._read.traffic.model import Traffic
from gisnoise._straight.described import DescribedRoad, checked, described_features, described_traffic
from gisnoise._straight.levels import check_terms
from gisnoise._straight.methods import Method
from gisnoise._straight.road import StraightRoad, Surroundings
from gisnoise.errors import InputError
from gisnoise.settings.method import MethodSettings
from gisnoise.settings.project import Project

Source = Mapping[str, Any] | Path | str


@dataclass
class Request:
    """The checked arguments. Exactly one of `described` and `project_file` is set."""

    project: Project
    surroundings: Surroundings
    described: DescribedRoad | None = None
    project_file: Path | None = None
    frames: Mapping[str, Any] | None = None
    diagnostics: Diagnostics = field(default_factory=Diagnostics)

    @property
    def method(self) -> MethodSettings:
        """The project's. A junction in the surroundings counts without being switched on."""
        near = self.surroundings.junction_distance is not None
        return self.project.method.model_copy(update={"junctions": True} if near else {})


@dataclass(frozen=True)
class Subject:
    """One road, ready for any method.

    Attributes
    ----------
    roads, traffic
        Every feature that the emission depends on.
    rows, offsets
        Those that make the cross-section, and their offsets from its centreline [m].
    inputs
        The files that were read.
    """

    name: str
    roads: pd.DataFrame
    traffic: Traffic
    rows: list[int]
    offsets: list[float]
    inputs: tuple[Path, ...] = ()

    def under(self, method: Method, request: Request) -> tuple[StraightRoad, Conditions]:
        """The straight road by one method, and what its emission model was given for all `roads`."""
        junction = request.surroundings.junction_distance
        roads = self.roads.assign(junction_distance=np.inf if junction is None else junction)
        emission, conditions = prepare_and_emit(roads, self.traffic, method.settings, request.diagnostics)
        features = roads.iloc[self.rows].assign(offset=self.offsets)
        road = StraightRoad(
            features, self.traffic.scenarios, emission.select(self.rows), method.settings, method.propagation
        )
        check_terms(road, request.surroundings)
        return road, conditions


def read_request(source: Source, settings: Mapping[str, Any]) -> Request:
    """Sort `settings` into the project file's keys and the surroundings, and check both."""
    is_file = isinstance(source, str | os.PathLike)
    if not is_file and not isinstance(source, Mapping):
        raise InputError(
            "Describe the road by a dict, such as {'small': 600, 'speed': 60}, or name a project file."
        )
    project_keys = Project.model_fields if is_file else ("method", "language")
    own = {key: value for key, value in settings.items() if key in project_keys}
    surroundings = checked(Surroundings, {key: value for key, value in settings.items() if key not in own})
    if isinstance(source, Mapping):
        try:
            project = project_from_dict({"format": 1, "roads": {}, **own})
        except InputError as error:
            raise InputError(str(error).replace("project: ", "")) from None
        return Request(project, surroundings, described=checked(DescribedRoad, source))

    from gisnoise._read.project import assemble_project

    project, frames = assemble_project(Path(source), own)
    return Request(project, surroundings, project_file=Path(source), frames=frames or None)


def read_subject(request: Request, road: str | None, feature: str | None) -> Subject:
    """The described road, or the named one of the project."""
    if request.described is None:
        from gisnoise._straight.project_road import project_subject

        return project_subject(request, road, feature)
    if road is not None or feature is not None:
        raise InputError("`road` and `feature` choose a road of a project, so name the project file too.")
    traffic = described_traffic(request.described, request.diagnostics)
    return Subject("", described_features(request.described, None), traffic, [0], [0.0])


def read_lengths(name: str, values: float | Iterable[float], *, most: float, zero: bool = False) -> Floats:
    """Distinct lengths [m] in ascending order."""
    try:
        lengths = np.unique(np.array(list(values) if isinstance(values, Iterable) else [values], float))
    except (TypeError, ValueError):
        lengths = np.empty(0)
    if (
        isinstance(values, str)
        or not lengths.size
        or not ((lengths >= 0) & (lengths <= most) & (zero | (lengths > 0))).all()
    ):
        raise InputError(
            f"{name} must be one or more numbers {'from' if zero else 'above'} 0, up to {most:,.0f} m."
        )
    return lengths


def describe(road: StraightRoad, name: str, surroundings: Surroundings) -> dict[str, str]:
    """The inputs that a reader needs beside the levels, by heading."""
    features, method = road.features, road.method
    width = road.edge - (features["offset"] - features["width"] / 2).min()
    parts = [name, f"{features['lanes'].sum():g} lanes", f"{width:.4g} m wide"]
    if features["oneway"].all():
        parts.append("one-way" if len(features) == 1 else "two carriageways")
    first = features.iloc[0]
    parts += [first["surface"], f"red line {road.boundary:.4g} m from the centreline"]
    for key, unit in (("design_speed", "km/h"), ("gradient", "%"), ("elevation", "m"), ("correction", "dB")):
        if np.nan_to_num(first[key]):
            parts.append(f"{key.replace('_', ' ')} {first[key]:.4g} {unit}")
    around = [f"{method.ground} ground"] if surroundings.soft_share is None else []
    if road.propagation != "own":
        around += [f"air {method.absorption:.3g} dB/km"]
        around += [] if surroundings.equivalent else [f"source lines: {method.source_lines}"]
    for key, value in surroundings.model_dump(exclude_defaults=True).items():
        around.append(key.replace("_", " ") + ("" if value is True else f" {value:g}"))
    return {"Road": ", ".join(filter(None, parts)), "Field": ", ".join(around)}
