"""This module lays out the receivers of an assessment, and evaluates the levels at them."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from geopandas import GeoDataFrame

from gisnoise._assess.buildings import assessed_buildings
from gisnoise._assess.layers import with_road_positions
from gisnoise._assess.sections import RoadSection, find_sections
from gisnoise._assess.verdicts import Evaluation, evaluate_buildings, most_exposed, scenario_rows
from gisnoise._common.i18n import Message, _
from gisnoise._mapping.job import Job
from gisnoise._mapping.points import compute_receivers, level_table
from gisnoise._receivers.criteria import points_with_criteria
from gisnoise._receivers.facades import facade_points
from gisnoise._receivers.roadside import Roadside
from gisnoise._receivers.targets import locate_targets
from gisnoise._receivers.zones import Zoning
from gisnoise.errors import InputError

# Predicted levels are rounded, so among equal ones this share of the contribution decides.
_TIE_BREAK = 1e-5


@dataclass(frozen=True)
class ReceiverLayout:
    """This holds the user's receivers (`listed`) and the points on `facades`, both by floor.

    If `placed`, each building's most exposed points become receivers too.
    """

    zoning: Zoning
    roadside: Roadside
    sections: tuple[RoadSection, ...]
    buildings: GeoDataFrame
    listed: GeoDataFrame
    facades: GeoDataFrame
    placed: bool


def lay_out_receivers(job: Job) -> ReceiverLayout:
    """Lay out the receivers. Raise `InputError` if ``[assessment]`` asks for some that cannot exist."""
    site, project, diagnostics, choice = job.site, job.project, job.run.diagnostics, receiver_choice(job)
    with job.run.stage("places", _("Placing the receivers")):
        zoning, roadside = Zoning(site, project), Roadside(site, project)
        sections = tuple(find_sections(job.scene, roadside, project))
        sources = roadside.lines[roadside.rows] if len(site.roads) else site.source_geometries
        buildings = assessed_buildings(sources, roadside, sections, zoning)
        facades = facade_points(buildings, job.scene, zoning, diagnostics)
        wanted = replace(site, receivers=site.receivers[:0]) if choice == "facades" else site
        listed = points_with_criteria(wanted, project, diagnostics, zoning)
    if listed.empty and facades.empty:
        diagnostics.warn(
            Message(
                "There is no receiver, and no building within {range:g} m, so nothing is assessed against "
                "its limit. Add [receivers] or [buildings].",
                range=project.assessment.range,
            )
        )
    return ReceiverLayout(zoning, roadside, sections, buildings, listed, facades, choice != "given")


def receiver_choice(job: Job) -> str:
    """Return which receivers are assessed: ``given``, ``facades`` or ``both``."""
    choice, site = job.project.assessment.receivers, job.site
    if choice == "given" and site.receivers.empty:
        raise InputError(
            Message('[assessment] has receivers = "given", but there are none. Add [receivers].')
        )
    if choice in ("facades", "both") and site.buildings.empty:
        raise InputError(
            Message(
                '[assessment] has receivers = "{choice}", but there are no buildings. Add [buildings].',
                choice=choice,
            )
        )
    return choice if choice != "auto" else "facades" if site.receivers.empty else "given"


def candidate_points(job: Job, places: ReceiverLayout) -> GeoDataFrame:
    """Return the user's receivers, and every façade point that may become one, with its ``group``."""
    if not places.placed or places.facades.empty:
        return places.listed
    facades = _as_targets(places.facades, first=len(job.site.receivers))
    return pd.concat([part for part in (places.listed, facades) if len(part)], ignore_index=True)


def evaluate_receivers(job: Job, places: ReceiverLayout) -> Evaluation:
    """Compute the levels at all points and compare them with the limits. `job` may be a variant."""
    scenarios, count = job.site.traffic.scenarios, len(job.scenarios)
    points, table = places.listed, compute_receivers(job, places.listed)
    on_facades = _facade_table(job, places.facades)
    if places.placed and len(on_facades):
        margins = (on_facades["predicted"] - on_facades["limit"]).to_numpy().reshape(-1, count)
        groups = places.facades["group"].to_numpy()
        chosen = most_exposed(groups, margins[:, : len(scenarios) or None])
        placed = _as_targets(places.facades.iloc[chosen], first=len(job.site.receivers))
        # Each scenario has its own worst wall. A group has one limit, which a school lacks at night.
        levels = on_facades["predicted"] + _TIE_BREAK * on_facades["contribution"].fillna(0)
        each_chosen = [most_exposed(groups, own[:, None]) for own in levels.to_numpy().reshape(-1, count).T]
        rows = on_facades.iloc[(np.column_stack(each_chosen) * count + np.arange(count)).ravel()]
        rows = rows.assign(
            name=placed["name"].to_numpy().repeat(count),
            method=[job.label_of(each) for each in job.scenarios] * len(placed),
        )
        points = pd.concat([part for part in (points, placed) if len(part)], ignore_index=True)
        both = pd.concat([part for part in (table, rows) if len(part)], ignore_index=True)
        table = both[[*rows.columns, *both.columns.difference(rows.columns)]]
    with job.run.stage("judging"):
        road_positions = locate_targets(places.roadside, points)
        points = points.assign(**{name: column.to_numpy() for name, column in road_positions.items()})
        facades = scenario_rows(on_facades, places.facades, scenarios, ["building"])
        rows = scenario_rows(table, points, scenarios, ["target"])
        buildings = evaluate_buildings(places.buildings, facades)
        return Evaluation(
            points, table, rows, facades, buildings, with_road_positions(table, points, places.roadside)
        )


def _facade_table(job: Job, points: GeoDataFrame) -> pd.DataFrame:
    with job.run.stage("facades"):
        return level_table(job, points, np.zeros(len(points), bool), Message("Computing the façades"))


def _as_targets(points: GeoDataFrame, first: int) -> GeoDataFrame:
    """Number the façade points' targets. A building in two classes is two targets with different names."""
    divided = points.groupby("building")["zone"].transform("nunique") > 1
    names = points["name"].astype(object)
    return points.assign(
        name=names.mask(divided, names + " [" + points["zone"].astype(object) + "]"),
        target=first + points.groupby(["building", "zone"]).ngroup(),
    )
