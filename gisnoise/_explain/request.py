"""Checking the user's request, and turning it into a job, its scenarios and a location."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import shapely
from pyproj import CRS

from gisnoise._assess.variants import make_variants
from gisnoise._common.diagnostics import first_few
from gisnoise._common.i18n import ContextMessage, Message, _, join_sentences, option, pgettext, use_language
from gisnoise._mapping.job import Job, Run, load_job, make_job
from gisnoise._read.crs.systems import convert, crs_name
from gisnoise._read.layers.chainage import RoadPosition, format_chainage
from gisnoise._read.project import assemble_project
from gisnoise._read.tables.columns import nearest, normal_key
from gisnoise._read.traffic.model import Scenario
from gisnoise._receivers.roadside import Roadside
from gisnoise.errors import InputError

Pair = Sequence[float]
Names = str | Sequence[str] | None

_SETTING_NAMES = {
    "soft": ContextMessage("method setting", "soft"),
    "hard": ContextMessage("method setting", "hard"),
    "diffraction": ContextMessage("method setting", "diffraction"),
    "housing": ContextMessage("method setting", "housing"),
    "rows": ContextMessage("method setting", "rows"),
    "none": ContextMessage("method setting", "none"),
    "carriageways": ContextMessage("method setting", "carriageways"),
    "centreline": ContextMessage("method setting", "centreline"),
    "lanes": ContextMessage("method setting", "lanes"),
}


class Location(NamedTuple):
    """A point in the working CRS. `receiver` is its row in the site, if it was asked for by name."""

    x: float
    y: float
    receiver: pd.Series | None = None


def open_job(
    project: Path | str | None, settings: Mapping[str, Any], run: Run, variant: str | None, scenarios: Names
) -> tuple[Job, dict[str, str]]:
    """Load the project or one of its variants, and return its job and the heading lines that describe it.

    Construction sources that the project leaves off its maps are taken in if `scenarios` names them.
    """
    job = load_job(project, settings, run)
    construction = job.site.construction
    if not construction.mapped and {normal_key(each.name) for each in construction.scenarios} & set(
        map(normal_key, _listed(scenarios))
    ):
        job = make_job(
            job.project,
            replace(job.site, construction=replace(construction, mapped=True)),
            run,
            job.project_file,
        )
    method, notes = job.project.method.effective, {}
    if variant is not None:
        name = _match(variant, list(job.project.variants), _unknown_variant)
        alone = job.project.model_copy(update={"variants": {name: job.project.variants[name]}})
        frames = assemble_project(job.project_file, settings)[1]
        (made,) = make_variants(replace(job, project=alone), Roadside(job.site, job.project), frames)
        job, notes = replace(made.job, run=run), {"variant": made.title}
    rules = {"ground": method.ground, "buildings": method.buildings, "lines": method.source_lines}
    words = {key: _SETTING_NAMES[word] for key, word in rules.items()}
    labels = dict.fromkeys(map(job.label_of, choose_scenarios(job, scenarios)))
    with use_language(job.project.language):
        values = {"air": method.absorption, "height": job.scene.emission.source_height, **words}
        if method.propagation == "rls19":
            used = _("buildings: {buildings}; sources: {lines}, {height:g} m high", **values)
        elif method.has_bands:
            used = _(
                "{ground} ground; air by octave band; buildings: {buildings}; "
                "sources: {lines}, {height:g} m high",
                **values,
            )
        else:
            used = _(
                "{ground} ground; air {air:.3g} dB/km; buildings: {buildings}; "
                "sources: {lines}, {height:g} m high",
                **values,
            )
        return job, notes | {
            "method": "; ".join(labels),
            "settings": used,
            "coordinates": crs_name(job.site.crs) if job.site.crs else pgettext("explain", "local metres"),
        }


def choose_scenarios(job: Job, wanted: Names) -> list[Scenario]:
    """Return the named scenarios, or all of the job's if none is named."""
    known = {each.name: each for each in job.scenarios}
    names = _listed(wanted) or list(known)
    return [
        known[name] for name in dict.fromkeys(_match(name, list(known), _unknown_scenario) for name in names)
    ]


def find_location(job: Job, at: Pair | None, lonlat: Pair | None, receiver: str | None) -> Location:
    """Return the location from whichever of `at`, `lonlat` and `receiver` is given."""
    if receiver is not None:
        receivers = job.site.receivers
        name = _match(receiver, list(receivers["name"]), _unknown_receiver)
        rows = receivers[receivers["name"] == name]
        if len(rows) > 1:
            places = first_few(f"{point.x:.2f} {point.y:.2f}" for point in rows.geometry)
            raise InputError(
                Message(
                    '{count} receivers are called "{name}". Choose one with {at}: {places}.',
                    count=len(rows),
                    name=name,
                    at=option("at"),
                    places=places,
                )
            )
        return Location(rows.geometry.iloc[0].x, rows.geometry.iloc[0].y, rows.iloc[0])
    given = as_points([at if lonlat is None else lonlat], Message("the point"))
    points = given if lonlat is None else from_degrees(job, given)
    check_near(job, points, given)
    return Location(*map(float, points[0]))


def as_points(values: Any, what: Message) -> np.ndarray:
    """Convert the user's coordinates to an array of shape (n, 2). `what` names them in the error."""
    try:
        points = np.array(values, float)
    except (TypeError, ValueError):
        points = np.empty(0)
    if points.ndim != 2 or points.shape[1] != 2 or not np.isfinite(points).all():
        raise InputError(
            Message("Give {what} as x and y, two numbers, not as {values}.", what=what, values=repr(values))
        )
    return points


def from_degrees(job: Job, points: np.ndarray) -> np.ndarray:
    """Convert WGS 84 longitudes and latitudes to the working CRS."""
    if job.site.crs is None:
        raise InputError(
            Message(
                "The project is on a local grid, which has no longitudes. Give x and y with {at}.",
                at=option("at"),
            )
        )
    if (np.abs(points) > (180, 90)).any():
        raise InputError(
            Message(
                "{x:g}, {y:g} is not a longitude and a latitude, in that order.",
                x=points[0, 0],
                y=points[0, 1],
            )
        )
    return convert(points, CRS(4326), job.site.crs)


def check_near(job: Job, points: np.ndarray, given: np.ndarray) -> None:
    """Refuse points that are out of range of every source, which are most likely in another CRS."""
    bounds, reach = shapely.total_bounds(job.site.source_geometries), job.scene.horizon

    def near(xy: np.ndarray) -> np.ndarray:
        return ((xy >= bounds[:2] - reach) & (xy <= bounds[2:] + reach)).all(axis=1)

    if near(points).all():
        return
    x, y = given[np.argmin(near(points))]
    lonlat = option("lonlat")
    advice = Message(
        "Give coordinates in that system, or a longitude and latitude with {lonlat}.", lonlat=lonlat
    )
    if given is not points:
        advice = Message("Give the longitude first, then the latitude.")
    elif near(points[:, ::-1]).all():
        advice = Message("The coordinates fit the site when swapped: give the easting first.")
    elif job.site.crs is not None and near(convert(points, CRS(4326), job.site.crs)).all():
        advice = Message(
            "The coordinates fit the site as longitude and latitude: use {lonlat}.", lonlat=lonlat
        )
    problem = Message(
        "The point {x:.10g}, {y:.10g} is more than {reach:.0f} m from every source. The sources lie within "
        "x {xmin:.0f} to {xmax:.0f}, y {ymin:.0f} to {ymax:.0f} in {crs}.",
        x=x, y=y, reach=reach, crs=crs_name(job.site.crs),
        xmin=bounds[0], ymin=bounds[1], xmax=bounds[2], ymax=bounds[3],
    )  # fmt: skip
    raise InputError(join_sentences([problem, advice]))


def check_length(value: float | None, name: str, *, zero: bool = False) -> None:
    """Refuse an optional length [m] that is not positive, or with `zero` one that is negative."""
    if value is not None and not (np.isfinite(value) and (value > 0 or (zero and value == 0))):
        advice = Message("Give a length of 0 or more.") if zero else Message("Give a length above 0.")
        problem = Message("The {name} is {value:g} m.", name=name, value=value)
        raise InputError(join_sentences([problem, advice]))


def station_name(job: Job, station: RoadPosition) -> str:
    """Return a name such as ``S900 K9+740``, or the feature's number on a road without a name."""
    if station.road:
        return f"{station.road} {format_chainage(station.chainage)}"
    return f"#{job.site.roads['feature'].iloc[station.row]}"


def _listed(names: Names) -> list[str]:
    return [names] if isinstance(names, str) else list(names or ())


def _unknown_scenario(name: str, names: str) -> tuple[Message, Message]:
    return Message('No scenario is called "{name}".', name=name), Message(
        "The scenarios: {names}.", names=names
    )


def _unknown_variant(name: str, names: str) -> tuple[Message, Message]:
    known = (
        Message("The variants: {names}.", names=names) if names else Message("The project has no [variants].")
    )
    return Message('No variant is called "{name}".', name=name), known


def _unknown_receiver(name: str, names: str) -> tuple[Message, Message]:
    known = Message("The receivers: {names}.", names=names)
    if not names:
        known = Message(
            "The project has no [receivers]. For a façade, give its x and y from receivers.csv to {at}.",
            at=option("at"),
        )
    return Message('No receiver is called "{name}".', name=name), known


def _match(name: str, known: list[str], unknown: Callable[[str, str], tuple[Message, Message]]) -> str:
    """Return the known name that `name` stands for. If there is none, `unknown` words the error."""
    if name in known:
        return name
    for each in known:
        if normal_key(each) == normal_key(name):
            return each
    guess = nearest(str(name), known)
    problem, listed = unknown(name, first_few(known, 12))
    hint = Message('Did you mean "{name}"?', name=guess) if guess else ""
    raise InputError(join_sentences([problem, hint, listed]))
