"""The arguments of `profile` and `compare`, which name a described road or a road of a project."""

import os
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from gisnoise._common.arrays import Floats
from gisnoise._common.diagnostics import Diagnostics
from gisnoise._common.i18n import ContextMessage, Message, join_list
from gisnoise._emission.compute import prepare_and_emit
from gisnoise._emission.model import Conditions
from gisnoise._read.project import assemble_project, project_from_dict
from gisnoise._read.traffic.model import Traffic
from gisnoise._straight.described import DescribedRoad, described_features, described_traffic, validate_values
from gisnoise._straight.levels import check_terms
from gisnoise._straight.methods import Method
from gisnoise._straight.road import StraightRoad, Surroundings
from gisnoise.errors import InputError
from gisnoise.settings.method import MethodSettings
from gisnoise.settings.project import Project

Source = Mapping[str, Any] | Path | str


@dataclass
class Request:
    """A request holds the validated arguments. Exactly one of `described` and `project_file` is set."""

    project: Project
    surroundings: Surroundings
    described: DescribedRoad | None = None
    project_file: Path | None = None
    frames: Mapping[str, Any] | None = None
    diagnostics: Diagnostics = field(default_factory=Diagnostics)

    @property
    def method(self) -> MethodSettings:
        """Return the project's method, with junctions switched on if the surroundings have one."""
        near = self.surroundings.junction_distance is not None
        return self.project.method.model_copy(update={"junctions": True} if near else {})


@dataclass(frozen=True)
class SelectedRoad:
    """The road that was selected, with its traffic, before any method is applied.

    Attributes
    ----------
    roads, traffic
        Every feature that the emission depends on.
    rows, offsets
        Those that make the cross-section, and their offsets from its centreline [m].
    inputs
        The files that were read.
    """

    name: Message | str
    roads: pd.DataFrame
    traffic: Traffic
    rows: list[int]
    offsets: list[float]
    inputs: tuple[Path, ...] = ()

    @property
    def sources(self) -> Traffic:
        """Return the traffic and the given sound power of the cross-section."""
        return self.traffic.take(np.array(self.rows))

    def with_method(self, method: Method, request: Request) -> tuple[StraightRoad, Conditions]:
        """Return the straight road by one method, and the input of its emission model for all `roads`."""
        junction = request.surroundings.junction_distance
        roads = self.roads.assign(junction_distance=np.inf if junction is None else junction)
        emission, conditions = prepare_and_emit(roads, self.traffic, method.settings, request.diagnostics)
        features = roads.iloc[self.rows].assign(offset=self.offsets)
        road = StraightRoad(
            features, self.traffic.scenarios, emission.select(self.rows), method.settings, method.propagation
        )
        check_terms(road, request.surroundings)
        return road, conditions


def read_request(source: Source, settings: Mapping[str, Any], arguments: Mapping[str, Any]) -> Request:
    """Validate the source, the project's `settings`, and the surroundings among the caller's `arguments`."""
    is_file = isinstance(source, str | os.PathLike)
    if not is_file and not isinstance(source, Mapping):
        raise InputError(
            Message(
                "Describe the road by a dict, such as {{'small': 600, 'speed': 60}}, or name a project file."
            )
        )
    project_keys = Project.model_fields if is_file else ("method", "language")
    own = {key: value for key, value in settings.items() if key in project_keys and value is not None}
    described = project_file = frames = None
    if isinstance(source, Mapping):
        project = project_from_dict({"format": 1, "roads": {}, **own}, place="")
        described = validate_values(DescribedRoad, source)
    else:
        project_file = Path(source)
        project, frames = assemble_project(project_file, own)
    unknown = {key: value for key, value in settings.items() if key not in project_keys}
    surroundings = {key: arguments[key] for key in Surroundings.model_fields} | unknown
    return Request(
        project, validate_values(Surroundings, surroundings), described, project_file, frames or None
    )


def select_road(request: Request, road: str | None, feature: str | None) -> SelectedRoad:
    """Return the described road, or the named road of the project."""
    if request.described is None:
        from gisnoise._straight.project_road import select_project_road

        return select_project_road(request, road, feature)
    if road is not None or feature is not None:
        raise InputError(
            Message("`road` and `feature` choose a road of a project, so name the project file too.")
        )
    traffic = described_traffic(request.described, request.diagnostics)
    return SelectedRoad("", described_features(request.described, None), traffic, [0], [0.0])


def read_lengths(
    name: str, values: float | Iterable[float], *, maximum: float, allow_zero: bool = False
) -> Floats:
    """Return the distinct lengths [m] in ascending order."""
    try:
        lengths = np.unique(np.array(list(values) if isinstance(values, Iterable) else [values], float))
    except (TypeError, ValueError):
        lengths = np.empty(0)
    if (
        isinstance(values, str)
        or not lengths.size
        or not ((lengths >= 0) & (lengths <= maximum) & (allow_zero | (lengths > 0))).all()
    ):
        from_zero = Message(
            "{name} must be one or more numbers from 0, up to {maximum:,.0f} m.", name=name, maximum=maximum
        )
        above_zero = Message(
            "{name} must be one or more numbers above 0, up to {maximum:,.0f} m.", name=name, maximum=maximum
        )
        raise InputError(from_zero if allow_zero else above_zero)
    return lengths


def describe(road: StraightRoad, name: Message | str, surroundings: Surroundings) -> dict[str, Message]:
    """Return the inputs that a reader needs beside the levels, by their English heading."""
    features, method, first = road.features, road.method, road.features.iloc[0]
    width = road.edge - (features["offset"] - features["width"] / 2).min()
    parts = [name, Message("{lanes:g} lanes, {width:.4g} m wide", lanes=features["lanes"].sum(), width=width)]
    if features["oneway"].all():
        parts.append(Message("one-way") if len(features) == 1 else Message("two carriageways"))
    parts += [
        first["surface"],
        Message("red line {distance:.4g} m from the centreline", distance=road.boundary),
    ]
    optional = {
        "design_speed": Message("design speed {speed:.4g} km/h", speed=first["design_speed"]),
        "gradient": Message("gradient {gradient:.4g} %", gradient=first["gradient"]),
        "elevation": Message("elevation {elevation:.4g} m", elevation=first["elevation"]),
        "correction": Message("correction {correction:.4g} dB", correction=first["correction"]),
    }
    parts += [text for key, text in optional.items() if np.nan_to_num(first[key])]
    terms: list[Message] = []
    is_rls = road.needs_engine and method.propagation == "rls19"
    if surroundings.soft_share is None and not is_rls:
        terms.append(Message("soft ground") if method.ground == "soft" else Message("hard ground"))
    if road.propagation != "own":
        if method.has_bands:
            terms.append(Message("air by octave band"))
        elif not is_rls:
            terms.append(Message("air {absorption:.3g} dB/km", absorption=method.absorption))
        if not surroundings.equivalent:
            terms.append(Message("source lines: {layout}", layout=method.source_lines))
    given = {
        "angle": Message("angle {angle:g}", angle=surroundings.angle),
        "length": Message("length {length:g}", length=surroundings.length),
        "equivalent": ContextMessage("straight road", "equivalent"),
        "soft_share": Message("soft share {share:g}", share=surroundings.soft_share),
        "barrier_distance": Message("barrier distance {distance:g}", distance=surroundings.barrier_distance),
        "barrier_height": Message("barrier height {height:g}", height=surroundings.barrier_height),
        "street_height": Message("street height {height:g}", height=surroundings.street_height),
        "street_width": Message("street width {width:g}", width=surroundings.street_width),
        "junction_distance": Message("junction distance {along:g}", along=surroundings.junction_distance),
        "facade": ContextMessage("straight road", "facade"),
        "opposite_share": Message("opposite share {share:g}", share=surroundings.opposite_share),
    }
    terms += [given[key] for key in surroundings.model_dump(exclude_defaults=True)]
    return {"Road": join_list(parts), "Field": join_list(terms)}
