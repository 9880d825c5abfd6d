"""This module applies each variant's mitigation measures to the site, and makes a job of the result."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
import shapely
from geopandas import GeoDataFrame
from shapely.ops import substring

from gisnoise._common.arrays import Mask
from gisnoise._common.diagnostics import Diagnostics, SilentDiagnostics, first_few
from gisnoise._common.i18n import Message
from gisnoise._emission.inputs import class_categories, resolve_speeds
from gisnoise._emission.models.chinese import chinese_categories
from gisnoise._emission.registry import chosen_model
from gisnoise._mapping.job import Job, make_job
from gisnoise._read.layers.barriers import read_barrier_table
from gisnoise._read.layers.chainage import Routes, format_chainage, parse_chainage
from gisnoise._read.layers.layer import Layer, as_geometry_array
from gisnoise._read.layers.read import read_site
from gisnoise._read.site import Site
from gisnoise._read.tables.columns import normal_key
from gisnoise._read.traffic.model import VEHICLE_CLASSES, Traffic
from gisnoise._read.traffic.names import read_period
from gisnoise._receivers.roadside import Roadside
from gisnoise.errors import InputError
from gisnoise.settings.assessment import RoadChangeSettings, VariantSettings, WallSettings
from gisnoise.settings.layers import BarrierSettings
from gisnoise.settings.project import Project

# A feature is not cut this near to its end, and a range may overshoot its road by ten times this [m].
_MIN_PART_LENGTH = 1.0


@dataclass(frozen=True)
class Measure:
    """A measure is a wall of `height` [m], or a `change` to the roads, along `line`.

    `span` is its range of chainage. `road` is "" for a change to all roads. `length` [m] is that of the wall
    or of the changed roads.
    """

    line: shapely.Geometry
    road: str
    span: str
    length: float
    side: str = ""
    height: float | None = None
    change: RoadChangeSettings | None = None


def listed_walls(
    walls: list[WallSettings], site: Site, project: Project, place: str, diagnostics: Diagnostics
) -> GeoDataFrame:
    """Return walls that are given by chainage as rows of `Site.barriers`."""
    table = pd.DataFrame([wall.model_dump() for wall in walls]).astype(object)
    numbers = (np.arange(len(walls)) + 1).astype(str).astype(object)
    layer = Layer("barriers", place, table, as_geometry_array([None] * len(walls)), numbers, is_table=True)
    placed = read_barrier_table(layer, BarrierSettings(), site.roads, project.roads, diagnostics)
    diagnostics.raise_errors()
    return placed


def change_roads(site: Site, project: Project, change: RoadChangeSettings) -> tuple[Site, Measure]:
    """Return the changed site and the measure. Features are split where the change begins and ends."""
    site, chosen, road, span = _split_at_range(site, project, change)
    roads, traffic = site.roads.copy(), replace(site.traffic, stated_level=None)
    when = _scenarios_in(traffic, change.periods)
    if change.surface:
        roads.loc[chosen, "surface"] = change.surface
    if change.ban:
        banned = chosen[:, None, None] & when[:, None] & np.isin(VEHICLE_CLASSES, change.ban)
        traffic = replace(traffic, flow=np.where(banned, 0.0, traffic.flow))
    if change.speed:
        roads, traffic = _limit_speed(roads, traffic, project, change.speed, chosen, when)
    lines = shapely.force_2d(roads.geometry.to_numpy()[chosen])
    measure = Measure(shapely.multilinestrings(lines), road, span, shapely.length(lines).sum(), change=change)
    return replace(site, roads=roads, traffic=traffic), measure


def _scenarios_in(traffic: Traffic, periods: list[str] | None) -> Mask:
    own = [each.period for each in traffic.scenarios]
    wanted = [period if period in own else read_period(period) for period in periods or own]
    if unknown := [period for period in wanted if period not in own]:
        raise InputError(
            Message(
                '`periods` has "{name}", but the traffic has only {periods}.',
                name=unknown[0],
                periods=first_few(own),
            )
        )
    return np.isin(own, wanted)


def _limit_speed(
    roads: GeoDataFrame, traffic: Traffic, project: Project, limit: float, chosen: Mask, when: Mask
) -> tuple[GeoDataFrame, Traffic]:
    """Cap the given speeds at `limit` [km/h], and model the others from a design speed of that limit."""
    method, where = project.method, chosen[:, None, None] & when[:, None]
    slower = roads.assign(
        design_speed=roads["design_speed"].mask(chosen, np.minimum(roads["design_speed"], limit))
    )
    traffic = replace(traffic, speed=np.where(where, np.minimum(traffic.speed, limit), traffic.speed))
    if when.all():
        return slower, traffic
    if method.speed == "design-emission":
        raise InputError(
            Message('a speed limit for some `periods` cannot be computed under speed = "design-emission".')
        )
    # A design speed holds all day, so that for some periods is turned into the speeds that follow from it.
    categories = (
        chinese_categories(method.standard) if method.emission else class_categories(chosen_model(method))
    )
    open_traffic = replace(
        traffic, flow=traffic.flow * (roads["structure"] != "tunnel").to_numpy()[:, None, None]
    )
    speeds = resolve_speeds(slower, open_traffic, categories, method, SilentDiagnostics()).travel
    return roads, replace(traffic, speed=np.where(where & (open_traffic.flow > 0), speeds, traffic.speed))


def _split_at_range(site: Site, project: Project, change: RoadChangeSettings) -> tuple[Site, Mask, str, str]:
    """Split the roads at the ends of the change.

    Return the new site, a mask of the changed features, the road's name and the range of chainage.
    """
    routes = Routes(site.roads, project.roads)
    if change.road is None and change.start is None:
        return site, np.ones(len(site.roads), bool), "", ""
    if change.road is None and len(routes.names) > 1:
        raise InputError(
            Message(
                "a range of chainage needs a `road`. The roads: {names}.", names=first_few(routes.names, 10)
            )
        )
    route = routes[routes.names[0] if change.road is None else change.road]
    named = np.array([normal_key(name) == normal_key(route.name) for name in site.roads["road"]])
    whole = f"{format_chainage(route.start)}–{format_chainage(route.end)}"
    if change.start is None or change.end is None:
        return site, named, route.name, whole
    ends = sorted(end for end in map(parse_chainage, (change.start, change.end)) if end is not None)
    if len(ends) < 2 or ends[1] - ends[0] < 2 * _MIN_PART_LENGTH:
        raise InputError(
            Message(
                "{start} to {end} is not a range of chainage. Write them like K1+200.",
                start=change.start,
                end=change.end,
            )
        )
    if ends[0] < route.start - 10 * _MIN_PART_LENGTH or ends[1] > route.end + 10 * _MIN_PART_LENGTH:
        raise InputError(
            Message(
                "{start} to {end} lies outside the road, which runs {extent}.",
                start=change.start,
                end=change.end,
                extent=whole,
            )
        )
    rows, lines = [], []
    for row, line in enumerate(site.roads.geometry):
        pieces = _cut(line, [route.point(end) for end in ends]) if named[row] else [line]
        rows += [row] * len(pieces)
        lines += pieces
    middles = shapely.line_interpolate_point(lines, 0.5, normalized=True)
    chainage = route.chainage_at(shapely.line_locate_point(route.line, middles))
    roads = site.roads.iloc[rows].reset_index(drop=True).set_geometry(lines, crs=site.roads.crs)
    chosen = named[rows] & (chainage >= ends[0]) & (chainage <= ends[1])
    cut_site = replace(site, roads=roads, traffic=site.traffic.take(np.array(rows)))
    return cut_site, chosen, route.name, "–".join(map(format_chainage, ends))


def _cut(line: shapely.LineString, places: list[tuple[float, float]]) -> list[shapely.LineString]:
    along = np.unique(shapely.line_locate_point(line, shapely.points(places)))
    cuts = along[(along > _MIN_PART_LENGTH) & (along < line.length - _MIN_PART_LENGTH)]
    edges = [0.0, *cuts, line.length]
    return [substring(line, edges[i], edges[i + 1]) for i in range(len(cuts) + 1)] if cuts.size else [line]


def wall_measures(walls: GeoDataFrame, roadside: Roadside) -> list[Measure]:
    """Describe each row of `Site.barriers` by the road that is nearest to its middle."""
    lines, measures = walls.geometry.to_numpy(), []
    middles = shapely.line_interpolate_point(lines, 0.5, normalized=True)
    for line, middle, height, row in zip(
        lines, middles, walls["height"], roadside.nearest(middles), strict=True
    ):
        route = roadside.route(int(row))
        ends = np.sort(
            route.chainage_at(shapely.line_locate_point(route.line, shapely.get_point(line, [0, -1])))
        )
        span, side = "–".join(map(format_chainage, ends)), route.locate(middle.x, middle.y).side
        measures.append(Measure(line, route.name, span, round(line.length), side, float(height)))
    return measures


@dataclass(frozen=True)
class Variant:
    """A variant is the project with a set of measures. `cost` is None if the project gives no prices."""

    name: str
    title: str
    job: Job
    measures: tuple[Measure, ...]
    cost: float | None


class _VariantDiagnostics(Diagnostics):
    """This passes on, under the variant's name, the warnings that the project does not have."""

    def __init__(self, name: str, project: Diagnostics) -> None:
        super().__init__()
        self._name, self._project = name, project

    def warn(self, message: Message, **details: Any) -> None:
        if all(message.render("en") != known.message for known in self._project.warnings):
            named = Message("Variant {name}: {message}", name=self._name, message=message)
            self._project.warn(named, **details)


class _VariantError(Message):
    """This puts the variant's name, which is its `text`, before each line of an ``error``."""

    def __str__(self) -> str:
        return "\n".join(f"[variants.{self.text}] {line}" for line in str(self.values["error"]).splitlines())


def make_variants(job: Job, roadside: Roadside, frames: Mapping[str, Any]) -> list[Variant]:
    """Build every variant's scene, and raise all errors at once. `frames` are the job's layers in memory."""
    variants, diagnostics = [], job.run.diagnostics
    for name, settings in job.project.variants.items():
        try:
            variants.append(_variant(job, name, settings, roadside, frames))
        except InputError as error:
            diagnostics.error(_VariantError(name, error=error))
    diagnostics.raise_errors()
    return variants


def _variant(
    job: Job, name: str, settings: VariantSettings, roadside: Roadside, frames: Mapping[str, Any]
) -> Variant:
    site, project, diagnostics = job.site, job.project, _VariantDiagnostics(name, job.run.diagnostics)
    if site.roads.empty:
        raise InputError(Message("compares measures against road noise, but the project has no [roads]."))
    walls: list[GeoDataFrame] = []
    measures: list[Measure] = []
    if settings.walls:
        walls.append(listed_walls(settings.walls, site, project, "walls", diagnostics))
    if settings.barriers:
        # With the other layers, since a drawing without a CRS is placed by them.
        others = {kind: frame for kind, frame in frames.items() if kind != "barriers"}
        drawn = read_site(project.model_copy(update={"barriers": settings.barriers}), diagnostics, others)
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
    changed = make_job(project, site, replace(job.run, diagnostics=diagnostics), job.project_file)
    if changed.scene.digest() == job.scene.digest():
        diagnostics.warn(
            Message("its measures change nothing. Check that the roads do not have them already.")
        )
    return Variant(name, settings.title or name, changed, tuple(measures), cost)


def _with_walls(site: Site, walls: list[GeoDataFrame]) -> Site:
    parts = [part for part in (site.barriers, *walls) if len(part)]
    return replace(site, barriers=pd.concat(parts, ignore_index=True)) if parts else site
