"""This module finds the places that the project takes above their limits, and compares their options."""

import math
from collections.abc import Iterator

import numpy as np
import pandas as pd
import shapely
from geopandas import GeoDataFrame

from gisnoise._assess.measures.model import Need, Option
from gisnoise._assess.measures.outdoors import Trials
from gisnoise._assess.measures.panels import check_design, find_panels, panel_types
from gisnoise._assess.places import ReceiverLayout
from gisnoise._assess.verdicts import Evaluation, needed_windows
from gisnoise._common.arrays import Shapes
from gisnoise._common.i18n import Message
from gisnoise._emission.registry import chosen_model
from gisnoise._mapping.job import Job
from gisnoise._read.layers.chainage import parse_chainage
from gisnoise._read.traffic.model import Scenario, term_names
from gisnoise._receivers.roadside import Roadside
from gisnoise.equations.limits import WINDOW_GRADES, limit_period
from gisnoise.errors import InputError

_BESIDE_BUILDING = 3.0  # a receiver this near to a building stands for it [m]


def compare_options(job: Job, places: ReceiverLayout, evaluation: Evaluation) -> tuple[Need, ...]:
    """Return each place whose exceedance is the project's, with its options."""
    rows, points, kinds = evaluation.rows, evaluation.points, job.project.measures.options
    above = rows[rows["booked"]]
    if above.empty:
        return ()
    title, needs = Message("Comparing the measures"), []
    groups = list(_places(job, points.loc[above["point"].unique()]))
    with job.run.stage("measures", title):
        panels = find_panels(job.site, job.project, points.geometry.to_numpy()[above["point"].unique()])
        types = panel_types(job.project, job.run.diagnostics) if "barrier" in kinds else []
        for done, own in enumerate(groups, 1):
            own_rows = rows[rows["point"].isin(own.index)]
            households, estimated = _households(own, points, places.buildings)
            trials = Trials(job, places.roadside, own, _extent(own, places.roadside))
            options = [
                trials.barrier(panels, types) if "barrier" in kinds else None,
                trials.surface() if "surface" in kinds and _has_surface(job) else None,
                _windows(job, own_rows, households) if "windows" in kinds else None,
            ]
            targets, booked = own.drop_duplicates("target"), own_rows[own_rows["booked"]]
            needs.append(
                Need(
                    tuple(targets["target"]),
                    tuple(targets["name"]),
                    _greatest(rows[rows["target"].isin(targets["target"])], job.site.traffic.scenarios),
                    households,
                    estimated,
                    job.project.measures.follow_up
                    and set(booked["scenario"]) <= long_term(job.site.traffic.scenarios),
                    tuple(filter(None, options)),
                )
            )
            job.run.report(title, done, len(groups))
    return tuple(needs)


def check_measures(job: Job) -> None:
    """Raise `InputError` for a surface that the emission model lacks, or a fault in ``[design]``."""
    if "barrier" in job.project.measures.options and len(job.site.roads):
        check_design(job.site, job.project)
    if "surface" in job.project.measures.model_fields_set and not _has_surface(job):
        raise InputError(
            Message(
                '[measures] has surface = "{surface}", which the emission model does not have. Choose from: '
                "{names}.",
                surface=job.project.measures.surface,
                names=", ".join(chosen_model(job.project.method).surfaces),
            )
        )


def _has_surface(job: Job) -> bool:
    surface, method = job.project.measures.surface, job.project.method
    return method.surfaces.get(surface, surface) in chosen_model(method).surfaces


def long_term(scenarios: tuple[Scenario, ...]) -> set[str]:
    """Return the names of the long term's scenarios, unless that is the only term."""
    far = {name for name, term in term_names(scenarios).items() if term == "远期"}
    return far if len(far) < len(scenarios) else set()


def _places(job: Job, points: GeoDataFrame) -> Iterator[GeoDataFrame]:
    """Yield the points of each of the user's receivers, and of each row of neighbouring buildings."""
    given = points["target"] < len(job.site.receivers)
    yield from (own for _, own in points[given].groupby("target"))
    for _, beside in points[~given].groupby(["road", "side"], dropna=False):
        along = beside.groupby("target")["chainage"].min().sort_values()
        row = (along.diff() > 2 * job.project.measures.extension).cumsum()
        yield from (own for _, own in beside.groupby(beside["target"].map(row)))


def _extent(points: GeoDataFrame, roadside: Roadside) -> Shapes:
    """Return the points on the road at the ends of a target's range of chainage, if it has one."""
    first = points.iloc[0]
    stated, road = first.get("stated_chainage"), first.get("stated_road") or first["road"]
    if not isinstance(stated, str) or not isinstance(road, str) or road not in roadside.routes:
        return np.zeros(0, object)
    ends = [end for end in map(parse_chainage, stated.split("~")) if end is not None]
    return np.array([shapely.Point(roadside.routes[road].point(end)) for end in ends], object)


def _greatest(rows: pd.DataFrame, scenarios: tuple[Scenario, ...]) -> tuple[float, float]:
    times = rows["scenario"].map({each.name: limit_period(each.period) for each in scenarios})
    greatest = rows["exceedance"].groupby(times).max()
    return float(greatest.get("day", np.nan)), float(greatest.get("night", np.nan))


def _households(
    above: GeoDataFrame, points: GeoDataFrame, buildings: GeoDataFrame
) -> tuple[int | None, bool]:
    """Return the households on the floors `above` the limit, and whether they are estimated.

    A target without its own number takes that of the building at which it stands.
    """
    floors: dict[int, set[object]] = {}
    for _, own in above.groupby("target"):
        first = own.iloc[0]
        given = pd.Series(
            [first.get(f"households_{first['zone']}"), first.get("households")], dtype=float
        ).dropna()
        if len(given) and pd.isna(first.get("building")):
            return math.ceil(
                given.iloc[0] * len(own) / (points["target"] == first["target"]).sum() - 1e-6
            ), False
        row = first.get("building")
        if pd.isna(row):
            near = buildings.sindex.nearest(first.geometry, max_distance=_BESIDE_BUILDING)[1]
            if not len(near):
                return None, False
            row = near[0]
        whole = own["floor"].isna().all()
        floors.setdefault(int(row), set()).update(
            range(buildings["floors"].iloc[int(row)]) if whole else own["floor"]
        )
    own = buildings.iloc[list(floors)]
    share = np.minimum([len(each) for each in floors.values()] / own["floors"], 1)
    # A school has no households, and its rooms are not known.
    return int(np.ceil((own["households"] * share).round(6)).sum()) or None, bool(own["estimated"].any())


def _windows(job: Job, rows: pd.DataFrame, households: int | None) -> Option:
    """Return the cheapest grade of window that the worst floor needs, or else the best grade."""
    settings = job.project.measures
    needed = needed_windows(rows, job.site.traffic.scenarios, job.project.assessment)["insulation"].max()
    prices = (
        settings.window_cost
        if isinstance(settings.window_cost, dict)
        else dict.fromkeys(WINDOW_GRADES, settings.window_cost)
    )
    price_of: dict[str, float | None] = dict(prices.items())
    enough = [grade for grade, insulation in WINDOW_GRADES.items() if insulation >= needed]
    grade = min(enough, key=lambda each: price_of.get(each) or math.inf, default="I")
    area = None if households is None else round(households * settings.window_area, 2)
    price, insulation = price_of.get(grade), WINDOW_GRADES[grade]
    cost = None if area is None or price is None else area * price
    remaining = max(round(float(needed) - insulation, 2), 0.0)
    return Option("windows", area, cost, (insulation, insulation), remaining, bool(enough), grade=grade)
