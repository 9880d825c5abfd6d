"""From what the user asks for to a job, its scenarios, and a point."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import shapely
from pyproj import CRS

from gisnoise._assess.variants import make_variants
from gisnoise._common.diagnostics import first_few
from gisnoise._explain.words import say
from gisnoise._mapping.job import Job, Run, load_job, make_job
from gisnoise._read.crs.systems import convert, crs_name
from gisnoise._read.layers.chainage import Station, format_chainage
from gisnoise._read.project import assemble_project
from gisnoise._read.tables.columns import nearest, normal_key
from gisnoise._read.traffic.model import Scenario
from gisnoise._receivers.roadside import Roadside
from gisnoise.errors import InputError

Pair = Sequence[float]
Names = str | Sequence[str] | None


class Spot(NamedTuple):
    """A point in the working CRS. `receiver` is its row in the site, if it was asked for by name."""

    x: float
    y: float
    receiver: pd.Series | None = None


def open_job(
    project: Path | str | None, settings: Mapping[str, Any], run: Run, variant: str | None, scenarios: Names
) -> tuple[Job, dict[str, str]]:
    """The project as it stands, or one of its variants; and the heading lines that say which and how.

    Construction sources that the project leaves off its maps are taken in if `scenarios` names them.
    """
    job = load_job(project, settings, run)
    works = job.site.construction
    if not works.mapped and {normal_key(each.name) for each in works.scenarios} & set(
        map(normal_key, _listed(scenarios))
    ):
        job = make_job(
            job.project, replace(job.site, construction=replace(works, mapped=True)), run, job.project_file
        )
    language, method, notes = job.project.language, job.project.method, {}
    if variant is not None:
        name = _one_of(variant, list(job.project.variants), "variant", "The project has no [variants].")
        alone = job.project.model_copy(update={"variants": {name: job.project.variants[name]}})
        frames = assemble_project(job.project_file, settings)[1]
        (made,) = make_variants(replace(job, project=alone), Roadside(job.site, job.project), frames)
        job, notes = replace(made.job, run=run), {"variant": made.title}
    rules = {"ground": method.ground, "buildings": method.buildings, "lines": method.source_lines}
    words = {key: say(word, language) for key, word in rules.items()}
    height = job.scene.emission.source_height
    return job, notes | {
        "method": "; ".join(dict.fromkeys(map(job.label_of, choose_scenarios(job, scenarios)))),
        "settings": say("rules", language, air=method.absorption, height=height, **words),
        "coordinates": crs_name(job.site.crs) if job.site.crs else say("local", language),
    }


def choose_scenarios(job: Job, wanted: Names) -> list[Scenario]:
    """All of the job's, unless some are named."""
    known = {each.name: each for each in job.scenarios}
    names = _listed(wanted) or list(known)
    return [known[name] for name in dict.fromkeys(_one_of(name, list(known), "scenario") for name in names)]


def find_spot(job: Job, at: Pair | None, lonlat: Pair | None, receiver: str | None) -> Spot:
    """From whichever of the three is given."""
    if receiver is not None:
        receivers = job.site.receivers
        cure = "The project has no [receivers]. For a façade, give its x and y from receivers.csv to --at."
        name = _one_of(receiver, list(receivers["name"]), "receiver", cure)
        rows = receivers[receivers["name"] == name]
        if len(rows) > 1:
            places = first_few(f"{point.x:.2f} {point.y:.2f}" for point in rows.geometry)
            raise InputError(f'{len(rows)} receivers are called "{name}". Choose one with --at: {places}.')
        return Spot(rows.geometry.iloc[0].x, rows.geometry.iloc[0].y, rows.iloc[0])
    given = as_points([at if lonlat is None else lonlat], "the point")
    points = given if lonlat is None else from_degrees(job, given)
    check_near(job, points, given)
    return Spot(*map(float, points[0]))


def as_points(values: Any, what: str) -> np.ndarray:
    """Of shape (n, 2)."""
    try:
        points = np.array(values, float)
    except (TypeError, ValueError):
        points = np.empty(0)
    if points.ndim != 2 or points.shape[1] != 2 or not np.isfinite(points).all():
        raise InputError(f"Give {what} as x and y, two numbers, not as {values!r}.")
    return points


def from_degrees(job: Job, points: np.ndarray) -> np.ndarray:
    """WGS 84 longitudes and latitudes in the working CRS."""
    if job.site.crs is None:
        raise InputError("The project is on a local grid, which has no longitudes. Give x and y with --at.")
    if (np.abs(points) > (180, 90)).any():
        raise InputError(
            f"{points[0, 0]:g}, {points[0, 1]:g} is not a longitude and a latitude, in that order."
        )
    return convert(points, CRS(4326), job.site.crs)


def check_near(job: Job, points: np.ndarray, given: np.ndarray) -> None:
    """Refuse points beyond the reach of everything, which are most likely in other coordinates."""
    bounds, reach = shapely.total_bounds(job.site.source_geometries), job.scene.horizon

    def near(xy: np.ndarray) -> np.ndarray:
        return ((xy >= bounds[:2] - reach) & (xy <= bounds[2:] + reach)).all(axis=1)

    if near(points).all():
        return
    x, y = given[np.argmin(near(points))]
    cure = "Give coordinates in that system, or a longitude and latitude with --lonlat."
    if given is not points:
        cure = "Give the longitude first, then the latitude."
    elif near(points[:, ::-1]).all():
        cure = "They fit when swapped: give the easting first."
    elif job.site.crs is not None and near(convert(points, CRS(4326), job.site.crs)).all():
        cure = "They fit as longitude and latitude: use --lonlat."
    raise InputError(
        f"The point {x:.10g}, {y:.10g} is more than {reach:.0f} m from every source. Those lie within "
        f"x {bounds[0]:.0f} to {bounds[2]:.0f}, y {bounds[1]:.0f} to {bounds[3]:.0f} in "
        f"{crs_name(job.site.crs)}. {cure}"
    )


def check_length(value: float | None, name: str, *, zero: bool = False) -> None:
    """A length that the user may leave out."""
    if value is not None and not (np.isfinite(value) and (value > 0 or (zero and value == 0))):
        raise InputError(f"The {name} is {value:g} m. Give a length {'of 0 or more' if zero else 'above 0'}.")


def station_name(job: Job, station: Station) -> str:
    """``S900 K9+740``. A road without a name has no chainage that its user would know."""
    if station.road:
        return f"{station.road} {format_chainage(station.chainage)}"
    return f"#{job.site.roads['feature'].iloc[station.row]}"


def _listed(names: Names) -> list[str]:
    return [names] if isinstance(names, str) else list(names or ())


def _one_of(name: str, known: list[str], what: str, if_none: str = "") -> str:
    if name in known:
        return name
    for each in known:
        if normal_key(each) == normal_key(name):
            return each
    guess = nearest(str(name), known)
    listed = f"The {what}s: {first_few(known, 12)}." if known else if_none
    raise InputError(
        f'No {what} is called "{name}". ' + (f'Did you mean "{guess}"? ' if guess else "") + listed
    )
