"""A variant's measures, applied to the site."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
import shapely
from geopandas import GeoDataFrame
from shapely.ops import substring

from gisnoise._arrays import Mask
from gisnoise._assessment.roadside import Roadside
from gisnoise._emission.models.hj24 import chinese_categories
from gisnoise._emission.registry import chosen_model
from gisnoise._emission.speeds import resolve_speeds
from gisnoise._emission.vocabulary import class_categories
from gisnoise._findings import Findings, UnheardFindings, first_few
from gisnoise._layers.barriers import read_barrier_table
from gisnoise._layers.chainage import Routes, format_chainage, parse_chainage
from gisnoise._layers.layer import Layer, as_shapes
from gisnoise._layers.site import Site
from gisnoise._project.layers import BarrierSettings
from gisnoise._project.model import Project
from gisnoise._project.variants import RoadChange, WallSettings
from gisnoise._tables.keys import normal_key
from gisnoise._traffic.model import VEHICLE_CLASSES, Traffic
from gisnoise.errors import InputError

# A feature is not cut this near to its end, and a range may overshoot its road by ten times as much [m].
_SLIVER = 1.0


@dataclass(frozen=True)
class Measure:
    """A wall of `height` [m], or a `change` to the roads, along `line`. `span` is its range of chainage.

    `road` is "" for a change to all roads, and `length` [m] is that of the wall or of the changed roads.
    """

    line: shapely.Geometry
    road: str
    span: str
    length: float
    side: str = ""
    height: float | None = None
    change: RoadChange | None = None


def listed_walls(
    walls: list[WallSettings], site: Site, project: Project, place: str, findings: Findings
) -> GeoDataFrame:
    """Walls by chainage as rows of `Site.barriers`, placed like those of a table under ``[barriers]``."""
    table = pd.DataFrame([wall.model_dump() for wall in walls]).astype(object)
    numbers = (np.arange(len(walls)) + 1).astype(str).astype(object)
    layer = Layer("barriers", place, table, as_shapes([None] * len(walls)), numbers, is_table=True)
    placed = read_barrier_table(layer, BarrierSettings(), site.roads, project.roads, findings)
    findings.raise_faults()
    return placed


def change_roads(site: Site, project: Project, change: RoadChange) -> tuple[Site, Measure]:
    """The site with that change. Features are cut where its range begins and ends."""
    site, chosen, road, span = _stretch(site, project, change)
    roads, traffic = site.roads.copy(), site.traffic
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
    wanted = [{"昼间": "day", "夜间": "night"}.get(period, period) for period in periods or own]
    if unknown := [period for period in wanted if period not in own]:
        raise InputError(f'`periods` has "{unknown[0]}", but the traffic has only {first_few(own)}.')
    return np.isin(own, wanted)


def _limit_speed(
    roads: GeoDataFrame, traffic: Traffic, project: Project, limit: float, chosen: Mask, when: Mask
) -> tuple[GeoDataFrame, Traffic]:
    """Given speeds are held to the limit; the others follow from it as from a lower design speed."""
    method, where = project.method, chosen[:, None, None] & when[:, None]
    slower = roads.assign(
        design_speed=roads["design_speed"].mask(chosen, np.minimum(roads["design_speed"], limit))
    )
    traffic = replace(traffic, speed=np.where(where, np.minimum(traffic.speed, limit), traffic.speed))
    if when.all():
        return slower, traffic
    if method.speed == "design-emission":
        raise InputError(
            'a speed limit for some `periods` cannot be computed under speed = "design-emission".'
        )
    # A design speed holds all day, so that for some periods is turned into the speeds that follow from it.
    hosts = chinese_categories(method.standard) if method.emission else class_categories(chosen_model(method))
    heard = replace(traffic, flow=traffic.flow * (roads["structure"] != "tunnel").to_numpy()[:, None, None])
    speeds = resolve_speeds(slower, heard, hosts, method, UnheardFindings()).travel
    return roads, replace(traffic, speed=np.where(where & (heard.flow > 0), speeds, traffic.speed))


def _stretch(site: Site, project: Project, change: RoadChange) -> tuple[Site, Mask, str, str]:
    """The site cut at the ends of the change, which features it concerns, its road's name and its range."""
    routes = Routes(site.roads, project.roads)
    if change.road is None and change.start is None:
        return site, np.ones(len(site.roads), bool), "", ""
    if change.road is None and len(routes.names) > 1:
        raise InputError(f"a range of chainage needs a `road`. The roads: {first_few(routes.names, 10)}.")
    route = routes[routes.names[0] if change.road is None else change.road]
    named = np.array([normal_key(name) == normal_key(route.name) for name in site.roads["road"]])
    whole = f"{format_chainage(route.start)}–{format_chainage(route.end)}"
    if change.start is None or change.end is None:
        return site, named, route.name, whole
    ends = sorted(end for end in map(parse_chainage, (change.start, change.end)) if end is not None)
    if len(ends) < 2 or ends[1] - ends[0] < 2 * _SLIVER:
        raise InputError(f"{change.start} to {change.end} is no range of chainage. Write them like K1+200.")
    if ends[0] < route.start - 10 * _SLIVER or ends[1] > route.end + 10 * _SLIVER:
        raise InputError(f"{change.start} to {change.end} lies outside the road, which runs {whole}.")
    rows, lines = [], []
    for row, line in enumerate(site.roads.geometry):
        pieces = _cut(line, [route.point(end) for end in ends]) if named[row] else [line]
        rows += [row] * len(pieces)
        lines += pieces
    middles = shapely.line_interpolate_point(lines, 0.5, normalized=True)
    chainage = route.start + shapely.line_locate_point(route.line, middles)
    roads = site.roads.iloc[rows].reset_index(drop=True).set_geometry(lines, crs=site.roads.crs)
    chosen = named[rows] & (chainage >= ends[0]) & (chainage <= ends[1])
    cut_site = replace(site, roads=roads, traffic=site.traffic.take(np.array(rows)))
    return cut_site, chosen, route.name, "–".join(map(format_chainage, ends))


def _cut(line: shapely.LineString, places: list[tuple[float, float]]) -> list[shapely.LineString]:
    along = np.unique(shapely.line_locate_point(line, shapely.points(places)))
    cuts = along[(along > _SLIVER) & (along < line.length - _SLIVER)]
    edges = [0.0, *cuts, line.length]
    return [substring(line, edges[i], edges[i + 1]) for i in range(len(cuts) + 1)] if cuts.size else [line]


def wall_measures(walls: GeoDataFrame, roadside: Roadside) -> list[Measure]:
    """Rows of `Site.barriers`, described by the road nearest to their middle."""
    lines, measures = walls.geometry.to_numpy(), []
    middles = shapely.line_interpolate_point(lines, 0.5, normalized=True)
    for line, middle, height, row in zip(
        lines, middles, walls["height"], roadside.nearest(middles), strict=True
    ):
        route = roadside.route(int(row))
        ends = np.sort(route.start + shapely.line_locate_point(route.line, shapely.get_point(line, [0, -1])))
        span, side = "–".join(map(format_chainage, ends)), route.locate(middle.x, middle.y).side
        measures.append(Measure(line, route.name, span, line.length, side, float(height)))
    return measures
