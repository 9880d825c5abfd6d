"""Where an assessment computes levels, and what it finds there."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from geopandas import GeoDataFrame

from gisnoise._assess.buildings import assessed_buildings
from gisnoise._assess.sections import Section, find_sections
from gisnoise._assess.verdicts import Outcome, judge_buildings, most_exposed, scenario_rows
from gisnoise._mapping.job import Job
from gisnoise._mapping.points import compute_receivers
from gisnoise._propagation.engine import compute_levels
from gisnoise._propagation.indicators import with_indicators
from gisnoise._receivers.criteria import judged_points
from gisnoise._receivers.facades import facade_points
from gisnoise._receivers.roadside import Roadside
from gisnoise._receivers.table import positions, receiver_table
from gisnoise._receivers.zones import Zoning
from gisnoise.errors import InputError


@dataclass(frozen=True)
class Places:
    """The user's receivers (`listed`) and the points on `facades`, both by floor.

    With `placed`, each building's most exposed points join the receivers.
    """

    zoning: Zoning
    roadside: Roadside
    sections: tuple[Section, ...]
    buildings: GeoDataFrame
    listed: GeoDataFrame
    facades: GeoDataFrame
    placed: bool


def find_places(job: Job) -> Places:
    """Raises `InputError` if `[assessment]` asks for receivers that the project cannot have."""
    site, project, diagnostics, choice = job.site, job.project, job.run.diagnostics, receiver_choice(job)
    with job.run.stage("places", "Placing the receivers"):
        zoning, roadside = Zoning(site, project), Roadside(site, project)
        sections = tuple(find_sections(job.scene, roadside, project.method))
        sources = roadside.lines[roadside.rows] if len(site.roads) else site.source_geometries
        buildings = assessed_buildings(sources, roadside, sections, zoning)
        facades = facade_points(buildings, job.scene, zoning, diagnostics)
        wanted = replace(site, receivers=site.receivers[:0]) if choice == "facades" else site
        listed = judged_points(wanted, project, diagnostics, zoning)
    if listed.empty and facades.empty:
        diagnostics.warn(
            f"There is no receiver, and no building within {project.assessment.range:g} m, so no place is "
            "judged against its limit. Add [receivers] or [buildings].",
            chinese=f"未提供预测点，{project.assessment.range:g} m 范围内也没有建筑物，"
            "因此未进行保护目标达标评价。",
        )
    return Places(zoning, roadside, sections, buildings, listed, facades, choice != "given")


def receiver_choice(job: Job) -> str:
    """``given``, ``facades`` or ``both``."""
    choice, site = job.project.assessment.receivers, job.site
    if choice == "given" and site.receivers.empty:
        raise InputError('[assessment] has receivers = "given", but there are none. Add [receivers].')
    if choice in ("facades", "both") and site.buildings.empty:
        raise InputError(
            f'[assessment] has receivers = "{choice}", but there are no buildings. Add [buildings].'
        )
    return choice if choice != "auto" else "facades" if site.receivers.empty else "given"


def assessed_points(job: Job) -> GeoDataFrame:
    """The receivers that `assess` reports on, as `judged_points` gives them."""
    if receiver_choice(job) == "given":
        return judged_points(job.site, job.project, job.run.diagnostics)
    return judge_places(job, find_places(job)).points


def candidate_points(job: Job, places: Places) -> GeoDataFrame:
    """The user's receivers, and every point on a façade that may become one, with its ``group``."""
    if not places.placed or places.facades.empty:
        return places.listed
    facades = _as_targets(places.facades, first=len(job.site.receivers))
    return pd.concat([part for part in (places.listed, facades) if len(part)], ignore_index=True)


def judge_places(job: Job, places: Places) -> Outcome:
    """Compute and judge all points. `job` may be a variant of that which gave the `places`."""
    scenarios, count = job.site.traffic.scenarios, len(job.scenarios)
    points, table = places.listed, compute_receivers(job, places.listed)
    on_facades = _facade_table(job, places.facades)
    if places.placed and len(on_facades):
        margins = (on_facades["predicted"] - on_facades["limit"]).to_numpy().reshape(-1, count)
        groups = places.facades["group"].to_numpy()
        chosen = most_exposed(groups, margins[:, : len(scenarios) or None])
        placed = _as_targets(places.facades.iloc[chosen], first=len(job.site.receivers))
        # The wall that faces the works need not be the one that faces the road.
        each_chosen = [
            most_exposed(groups, margins[:, [position]]) if each.construction else chosen
            for position, each in enumerate(job.scenarios)
        ]
        rows = on_facades.iloc[(np.column_stack(each_chosen) * count + np.arange(count)).ravel()]
        rows = rows.assign(
            name=placed["name"].to_numpy().repeat(count),
            method=[job.label_of(each) for each in job.scenarios] * len(placed),
        )
        points = pd.concat([part for part in (points, placed) if len(part)], ignore_index=True)
        both = pd.concat([part for part in (table, rows) if len(part)], ignore_index=True)
        table = both[[*rows.columns, *both.columns.difference(rows.columns)]]
    with job.run.stage("judging"):
        stations = places.roadside.locate(points.geometry.to_numpy())
        points = points.assign(**{name: column.to_numpy() for name, column in stations.items()})
        facades = scenario_rows(on_facades, places.facades, scenarios, ["building"])
        rows = scenario_rows(table, points, scenarios, ["target"])
        return Outcome(points, table, rows, facades, judge_buildings(places.buildings, facades))


def _facade_table(job: Job, points: GeoDataFrame) -> pd.DataFrame:
    run, title, done = job.run, "Computing the façades", 0

    def advance(count: int) -> None:
        nonlocal done
        done += count
        run.progress(title, done, len(points))

    with run.stage("facades"):
        levels = np.zeros((0, len(job.scene.scenarios)))
        if len(points):
            levels = compute_levels(job.scene, *positions(points), threads=run.threads, progress=advance)
        outdoors = np.zeros(len(points), bool)
        return receiver_table(points, job.scenarios, with_indicators(levels, job.indicators), outdoors)


def _as_targets(points: GeoDataFrame, first: int) -> GeoDataFrame:
    """A building that stands in two classes is two targets, told apart by their names."""
    divided = points.groupby("building")["zone"].transform("nunique") > 1
    names = points["name"].astype(object)
    return points.assign(
        name=names.mask(divided, names + " [" + points["zone"].astype(object) + "]"),
        target=first + points.groupby(["building", "zone"]).ngroup(),
    )
