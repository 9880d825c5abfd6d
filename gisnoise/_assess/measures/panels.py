"""The panels of new walls: their types, and their places on the roadsides, in 10 m of chainage."""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd
import shapely
from geopandas import GeoDataFrame

from gisnoise._common.arrays import Floats, Mask, Shapes, changes, group_and_rank
from gisnoise._common.diagnostics import Diagnostics
from gisnoise._common.i18n import Message
from gisnoise._propagation.scene.reflectors import BARRIER_ABSORPTION
from gisnoise._read.layers.acoustics import ABSORPTION_BANDS
from gisnoise._read.layers.chainage import Route, Routes, format_chainage, parse_chainage
from gisnoise._read.site import ON_THE_ROAD, Site
from gisnoise._read.tables.columns import normal_key
from gisnoise.errors import InputError
from gisnoise.settings.assessment import DesignSettings
from gisnoise.settings.layers import ChainageSettings, RoadSettings
from gisnoise.settings.project import Project

PANEL_LENGTH = 10.0  # [m]
MAX_ROAD_DISTANCE = 600.0  # from a receiver, for a wall beside it to be tried [m]
MAX_PANEL_DISTANCE = 1500.0  # [m]
_HEADROOM = 4.0  # roads this far apart in height pass each other [m]
_MEDIAN = 20.0  # the opposite carriageway's centreline lies within this of a panel in the median [m]
_SAME_CORRIDOR = 100.0  # a second carriageway this near takes the chainage of the first [m]
_COLUMNS = ["run", "road", "side", "start", "end", "along_start", "along_end", "row", "geometry"]


class PanelType(NamedTuple):
    """One type of panel: its coefficient of `absorption`, and the `settings` with its prices."""

    absorption: float
    settings: DesignSettings
    absorptive: bool


def panel_types(project: Project, diagnostics: Diagnostics) -> list[PanelType]:
    """Return the types to design with. Without reflections, absorption is no reason to pay more."""
    design = absorptive = project.design
    if design.absorptive_cost:
        prices = {
            height: price + height * design.absorptive_cost for height, price in design.height_prices.items()
        }
        absorptive = design.model_copy(update={"prices": prices, "wall_cost": None})
    types = [PanelType(BARRIER_ABSORPTION, design, False), PanelType(design.absorption, absorptive, True)]
    if design.panels == "absorptive":
        return types[1:]
    if design.panels == "auto" and project.method.reflection_order:
        return types
    if design.panels == "auto":
        diagnostics.warn(
            Message(
                "{what} has no effect, because reflections are off. Set reflection_order = 1 under [method].",
                what='[design] panels = "auto"',
            )
        )
    elif stated := sorted({"absorption", "absorptive_cost"} & design.model_fields_set):
        diagnostics.warn(
            Message('[design] {key} has no effect. Set panels = "absorptive" or "auto".', key=stated[0])
        )
    return types[:1]


def check_design(site: Site, project: Project) -> None:
    """Raise `InputError` for a road or a chainage in `[design]` that does not exist."""
    routes = Routes(site.roads, project.roads)
    for name in project.design.roads or ():
        if name not in routes:
            raise InputError(Message("[design] roads: {problem}", problem=routes.unknown(name)))
    _gaps(routes, project.design)


def find_panels(site: Site, project: Project, points: Shapes) -> pd.DataFrame:
    """Return the panels near the points, in order along each ``run``, which is one side of one route.

    They have a ``road``, a ``side``, the chainages ``start`` and ``end``, a line as ``geometry`` and its
    ``length``. ``follows`` is true where a panel adjoins the one before. ``along_start`` and ``along_end``
    are the chainages without the jumps of station equations.
    """
    settings, roads, tree = project.design, site.roads, shapely.STRtree(points)
    wanted = np.zeros(len(roads), bool)
    wanted[tree.query(roads.geometry.to_numpy(), "dwithin", MAX_ROAD_DISTANCE)[0]] = True
    if settings.roads:
        wanted &= roads["road"].map(normal_key).isin(map(normal_key, settings.roads)).to_numpy()
    routes = Routes(roads, project.roads)
    parts: list[pd.DataFrame] = []
    for route, rows in _all_routes(roads, routes, wanted):
        for side in ("left", "right"):
            panels = _side_panels(route.without_equations(), roads, rows, side, settings.offset)
            panels = panels.assign(run=len(parts), along_start=panels["start"], along_end=panels["end"])
            if route.equations:
                for column in ("start", "end"):
                    panels[column] = route.chainage_at(panels[column].to_numpy() - route.start)
            near = tree.query(panels["geometry"].to_numpy(), "dwithin", MAX_PANEL_DISTANCE)[0]
            parts.append(panels.iloc[np.unique(near)])
    panels = pd.concat(parts, ignore_index=True) if parts else pd.DataFrame(columns=_COLUMNS)
    free = ~_obstructed(panels, site) if len(panels) else np.zeros(0, bool)
    for road, side, start, end in _gaps(routes, settings):
        here = (panels["road"] == road) & ((panels["side"] == side) | (side == "both"))
        free &= ~(here & (panels["end"] > start) & (panels["start"] < end)).to_numpy(bool)
    panels = panels[free].reset_index(drop=True)
    follows = ~changes(panels["run"].to_numpy()) & (panels["start"] == panels["end"].shift()).to_numpy(bool)
    return panels.assign(follows=follows, length=shapely.length(panels["geometry"].to_numpy(object)))


def with_walls(site: Site, walls: pd.DataFrame) -> Site:
    """Return the site with further barriers, from a table with ``height`` [m] and ``geometry``.

    The table may also have ``absorption``, or its bands, ``insulation`` [dB] and ``overhang`` [m].
    """
    panels = {name: walls.get(name, walls.get("absorption", np.nan)) for name in ABSORPTION_BANDS}
    panels |= {"insulation": walls.get("insulation", np.nan), "overhang": walls.get("overhang", 0.0)}
    added = GeoDataFrame(
        {"feature": "new", "height": walls["height"].to_numpy(float), "stands_on": "auto"}
        | {name: np.full(len(walls), values, float) for name, values in panels.items()},
        geometry=walls["geometry"].to_numpy(object),
        crs=site.barriers.crs,
    )
    return replace(site, barriers=pd.concat([site.barriers, added], ignore_index=True))


def _gaps(routes: Routes, settings: DesignSettings) -> list[tuple[str, str, float, float]]:
    gaps: list[tuple[str, str, float, float]] = []
    for gap in settings.gaps:
        name = gap.road or (routes.names[0] if len(routes.names) == 1 else "")
        if name not in routes:
            raise InputError(Message("[design] gaps: {problem}", problem=routes.unknown(name)))
        route = routes[name]
        ends = sorted(end for end in map(parse_chainage, (gap.start, gap.end)) if end is not None)
        if len(ends) < 2 or ends[1] <= route.start or ends[0] >= route.end:
            raise InputError(
                Message(
                    "[design] gaps: {first} to {last} is not a range of chainage on {road}, which runs from "
                    "{start} to {end}.",
                    first=gap.start,
                    last=gap.end,
                    road=name or Message("the road"),
                    start=format_chainage(route.start),
                    end=format_chainage(route.end),
                )
            )
        gaps.append((route.name, gap.side, ends[0], ends[1]))
    return gaps


def _all_routes(roads: GeoDataFrame, routes: Routes, wanted: Mask) -> Iterator[tuple[Route, np.ndarray]]:
    """Yield routes and their rows until all `wanted` features, second carriageways included, are on one."""
    keys = roads["road"].map(normal_key).to_numpy()
    for key in dict.fromkeys(keys[wanted]):
        name = roads["road"].to_numpy(object)[keys == key][0]
        first, free, number = routes[name], keys == key, 1
        free[first.rows] = False
        yield first, first.rows
        while (free & wanted).any():
            rows = np.flatnonzero(free)
            rest = roads.iloc[rows]
            route = Routes(rest)[name]
            a, b = (first.locate(*route.point(chainage)) for chainage in (route.start, route.end))
            if max(a.offset, b.offset) <= _SAME_CORRIDOR and abs(a.chainage - b.chainage) > 0.9 * route.end:
                start = ChainageSettings(
                    start=round(min(a.chainage, b.chainage), 2), reverse=a.chainage > b.chainage
                )
                route = Routes(rest, RoadSettings(chainage={name: start}))[name]
            else:
                number += 1
                route = Route(f"{name} ({number})".strip(), route.line, 0.0, route.rows, route.breaks)
            free[rows[route.rows]] = False
            yield route, rows[route.rows]


def _side_panels(
    route: Route, roads: GeoDataFrame, rows: np.ndarray, side: str, offset: float
) -> pd.DataFrame:
    """Return all panels on one side of a route. Neighbours share their corner, so that a wall has no gaps."""
    corners = shapely.get_coordinates(route.line)
    step = np.diff(corners, axis=0)
    bends = route.start + np.r_[0, np.hypot(*step.T).cumsum()]
    inner = (
        np.arange(np.floor(route.start / PANEL_LENGTH + 0.1) + 1, np.ceil(route.end / PANEL_LENGTH - 0.1))
        * PANEL_LENGTH
    )
    cuts = np.r_[route.start, inner, route.end]
    stations = np.union1d(
        cuts,
        bends[
            np.abs(bends - cuts[np.searchsorted(cuts[:-1] + PANEL_LENGTH / 2, bends).clip(max=len(cuts) - 1)])
            > 0.01
        ],
    )

    left = step[:, ::-1] * (-1, 1) / np.hypot(*step.T)[:, None]
    before, after = (
        left[(np.searchsorted(bends, stations + shift) - 1).clip(0, len(left) - 1)] for shift in (-0.02, 0.02)
    )
    mitre = (before + after) / np.maximum(1 + (before * after).sum(axis=1), 0.5)[:, None]

    def row_at(chainages: Floats) -> np.ndarray:
        return rows[(np.searchsorted(route.breaks, chainages, "right") - 1).clip(0)]

    raised = (roads["structure"] == "bridge") | (roads["elevation"] > 0) | roads.has_z
    reach = roads["width"].to_numpy() / 2 + np.where(raised, min(offset, ON_THE_ROAD / 2), offset)
    distance = np.maximum(reach[row_at(stations - 0.02)], reach[row_at(stations + 0.02)])
    centre = np.column_stack([np.interp(stations, bends, axis) for axis in corners.T])
    plan = centre + mitre * (distance if side == "left" else -distance)[:, None]

    first = np.asarray(np.searchsorted(stations, cuts))
    panel, place = group_and_rank(np.diff(first) + 1)
    middle = 0.5 * (cuts[1:] + cuts[:-1])
    panels = pd.DataFrame({"road": route.name, "side": side, "start": cuts[:-1], "end": cuts[1:]}).assign(
        row=row_at(middle), geometry=shapely.linestrings(plan[first[panel] + place], indices=panel)
    )
    # A route jumps gaps, where there is no road to screen.
    on_route = shapely.line_interpolate_point(route.line, middle - route.start)
    on_road = shapely.dwithin(roads.geometry.to_numpy()[panels["row"]], on_route, 5.0)
    return panels[on_road & (roads["structure"].to_numpy(object)[panels["row"]] != "tunnel")]


def _obstructed(panels: pd.DataFrame, site: Site) -> Mask:
    """Return which panels would stand on a carriageway, in a median or in a building."""
    lines, own = panels["geometry"].to_numpy(), panels["row"].to_numpy()
    roads, centres = site.roads, shapely.centroid(lines)
    shapes, half = roads.geometry.to_numpy(), roads["width"].to_numpy() / 2

    def surface(rows: np.ndarray, panel: np.ndarray) -> Floats:
        """Return the elevation [m] of the roads above the ground, beside the panels."""
        foot = shapely.line_interpolate_point(
            shapes[rows], shapely.line_locate_point(shapes[rows], centres[panel])
        )
        x, y, z = shapely.get_coordinates(foot, include_z=True).T
        z = z - (0.0 if site.terrain is None else site.terrain.at(x, y))
        return np.where(np.isnan(z), roads["elevation"].to_numpy()[rows], z)

    blocked = np.zeros(len(lines), bool)
    tree = shapely.STRtree(lines)
    # Short of the very edge, which a wall with no offset follows by chords.
    row, panel = tree.query(shapes, "dwithin", 0.9 * half)
    level = np.abs(surface(row, panel) - surface(own[panel], panel)) < _HEADROOM
    blocked[panel[level & (roads["structure"].to_numpy(object)[row] != "tunnel")]] = True
    # A panel between the two carriageways of a divided road would stand in the median.
    away = np.diff(shapely.get_coordinates(shapely.shortest_line(shapes[own], centres)), axis=0)[::2]
    start, oneway = shapely.get_coordinates(centres), roads["oneway"].to_numpy(bool)
    end = start + _MEDIAN * away / np.maximum(np.hypot(*away.T), 0.01)[:, None]
    row, panel = shapely.STRtree(shapely.linestrings(np.stack([start, end], 1))).query(shapes, "intersects")
    names = roads["road"].to_numpy(object)
    blocked[panel[oneway[row] & oneway[own[panel]] & (names[row] == names[own[panel]])]] = True
    building, panel = tree.query(site.buildings.geometry.to_numpy(), "intersects")
    blocked[panel[site.buildings["height"].to_numpy()[building] > surface(own[panel], panel)]] = True
    return blocked
