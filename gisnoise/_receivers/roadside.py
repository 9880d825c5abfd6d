"""This module locates points relative to the roads: chainage, side, distance and height."""

from collections.abc import Iterable, Sequence
from functools import cached_property

import numpy as np
import pandas as pd
import shapely
from geopandas import GeoDataFrame
from numpy.typing import NDArray

from gisnoise._common.arrays import Floats, Shapes
from gisnoise._common.i18n import Message
from gisnoise._read.layers.chainage import Route, Routes
from gisnoise._read.site import Site
from gisnoise._read.tables.columns import normal_key
from gisnoise._read.traffic.pairs import carriageways
from gisnoise.errors import InputError
from gisnoise.settings.project import Project

Rows = NDArray[np.intp]

# A feature farther than this from its road's route is a spur, not a second carriageway [m].
_MAX_ROUTE_OFFSET = 60.0
# A road whose surface is within this of the ground is at grade [m].
_AT_GRADE_TOLERANCE = 0.5


def boundary_offset(roads: GeoDataFrame, rows: Rows) -> Floats:
    """Return the distance from each feature to its red line [m]. A one-way pair shares one boundary."""
    width, boundary = (roads[name].to_numpy(float)[rows] for name in ("width", "boundary"))
    shift = np.zeros(len(rows))
    shift[boundary > width] = _axis_offset(roads, rows[boundary > width])
    return np.maximum(width / 2, boundary / 2 - shift)


def _axis_offset(roads: GeoDataFrame, rows: Rows) -> Floats:
    """Return each feature's offset from the road's axis [m], which is 0 except in a one-way pair."""
    oneway = roads["oneway"].to_numpy(bool)
    shifts = {row: carriageways(roads, row)[1][0] for row in np.unique(rows[oneway[rows]])}
    return np.array([shifts.get(row, 0.0) for row in rows], float)


def buffer_sources(sources: Shapes, distance: float) -> shapely.Geometry:
    """Return the area within `distance` [m] of the sources, accurate to about a metre."""
    return shapely.union_all(shapely.buffer(shapely.simplify(sources, 1.0), distance))


def storeys(buildings: GeoDataFrame, project: Project) -> NDArray[np.int64]:
    """Return each building's ``floors``, or else the number of storeys that fit in its height."""
    fitting = np.ceil(buildings["height"].to_numpy(float) / storey_height(project) - 0.5)
    floors = buildings["floors"].to_numpy(float)
    return np.maximum(np.where(np.isnan(floors), fitting, np.ceil(floors)), 1).astype(np.int64)


def storey_height(project: Project) -> float:
    """Return the default height from floor to floor [m]."""
    return project.buildings.floor_height if project.buildings else 3.0


class Roadside:
    """This locates points along the assessed roads, whose features outside tunnels are the site's `rows`."""

    def __init__(self, site: Site, project: Project) -> None:
        self.site, self.roads = site, site.roads
        self.routes = Routes(site.roads, project.roads)
        self.lines = shapely.force_2d(site.roads.geometry.to_numpy())
        chosen = self._named(project.assessment.roads)
        in_the_open = chosen & (site.roads["structure"] != "tunnel").to_numpy()
        self.rows = np.flatnonzero(in_the_open if in_the_open.any() else chosen)
        self._routes: dict[int, Route] = {}

    def _named(self, names: Sequence[str] | None) -> NDArray[np.bool_]:
        if names is None:
            return np.ones(len(self.roads), bool)
        for name in names:
            if name not in self.routes:
                raise InputError(Message("[assessment] roads: {problem}", problem=self.routes.unknown(name)))
        return np.isin(
            [normal_key(name) for name in self.roads["road"]], [normal_key(name) for name in names]
        )

    @cached_property
    def _tree(self) -> shapely.STRtree:
        return shapely.STRtree(self.lines[self.rows])

    def nearest(self, shapes: Shapes) -> Rows:
        """Return the row of the assessed feature that is nearest to each shape."""
        return self.rows[self._tree.nearest(shapes)] if len(shapes) else np.zeros(0, np.intp)

    def named_rows(self, shapes: Shapes, names: Iterable[str]) -> Rows:
        """Return for each shape the nearest feature of the road that it names, or else the `nearest`."""
        if not len(self.rows):
            return np.zeros(len(shapes), np.intp)
        rows, wanted = self.nearest(shapes), np.array([normal_key(name) for name in names], object)
        keys = np.array([normal_key(name) for name in self.roads["road"]], object)
        for key in set(wanted) & set(keys) - {""}:
            own = np.flatnonzero(keys == key)
            rows[wanted == key] = own[shapely.STRtree(self.lines[own]).nearest(shapes[wanted == key])]
        return rows

    def route(self, row: int) -> Route:
        """Return the route that gives chainages beside a feature. A spur's begin at its own start."""
        if row not in self._routes:
            line, (name, feature) = self.lines[row], self.roads[["road", "feature"]].iloc[row]
            route = self.routes[name]
            samples = shapely.line_interpolate_point(line, [0, 0.5, 1], normalized=True)
            if row not in route.rows and (
                not name or shapely.distance(samples, route.line).max() > _MAX_ROUTE_OFFSET
            ):
                route = Route(f"{name} #{feature}".strip(), line, 0.0, np.array([row]), np.zeros(1))
            self._routes[row] = route
        return self._routes[row]

    def span(self, row: int) -> tuple[float, float]:
        """Return the chainages between which a feature lies [m]."""
        route = self.route(row)
        if row in route.rows:
            place, breaks = int(np.argmax(route.rows == row)), np.append(route.breaks, route.end)
            return float(breaks[place]), float(breaks[place + 1])
        ends = shapely.line_locate_point(route.line, shapely.get_point(self.lines[row], [0, -1]))
        return float(route.chainage_at(ends.min())), float(route.chainage_at(ends.max()))

    def locate(self, points: Shapes, rows: Rows | None = None) -> pd.DataFrame:
        """Locate each point relative to its feature in `rows`, or else to the nearest assessed road.

        Returns
        -------
        ``road``, ``chainage`` [m], ``side``, ``form`` (ground, embankment, cutting, bridge, tunnel),
        ``above_road`` (the point's ground less the road's surface), ``to_centreline`` and ``to_boundary``
        [m]. All are missing where there is no road.
        """
        columns = ["road", "chainage", "side", "form", "above_road", "to_centreline", "to_boundary"]
        if not len(self.rows) or not len(points):
            return pd.DataFrame(np.nan, index=range(len(points)), columns=columns)
        rows = self.nearest(points) if rows is None else rows
        names, sides = np.empty((2, len(points)), object)
        chainage = np.zeros(len(points))
        for row in np.unique(rows):
            route, own = self.route(row), rows == row
            along = shapely.line_locate_point(route.line, points[own])
            behind, ahead = (
                shapely.get_coordinates(
                    shapely.line_interpolate_point(route.line, np.maximum(along + step, 0))
                )
                for step in (-0.5, 0.5)
            )
            (east, north), (dx, dy) = (ahead - behind).T, (shapely.get_coordinates(points[own]) - behind).T
            names[own], chainage[own] = route.name, route.chainage_at(along)
            sides[own] = np.where(east * dy - north * dx >= 0, "left", "right")
        distance = shapely.distance(points, self.lines[rows])
        elevation, above_road = self.heights(points, rows)
        structure = self.roads["structure"].to_numpy(object)[rows]
        form = np.select(
            [structure != "ground", elevation > _AT_GRADE_TOLERANCE, elevation < -_AT_GRADE_TOLERANCE],
            [structure, "embankment", "cutting"],
            "ground",
        )
        to_boundary = np.maximum(distance - boundary_offset(self.roads, rows), 0)
        values = (
            names,
            chainage,
            sides,
            form,
            above_road,
            distance + _axis_offset(self.roads, rows),
            to_boundary,
        )
        return pd.DataFrame(dict(zip(columns, values, strict=True)))

    def elevations(self) -> Floats:
        """Return the height of each feature's middle above the ground [m]."""
        middles = shapely.line_interpolate_point(self.lines, 0.5, normalized=True)
        return self.heights(middles, np.arange(len(self.lines)))[0]

    def heights(self, points: Shapes, rows: Rows) -> tuple[Floats, Floats]:
        """Return the road surface's height above its ground, and the point's ground above it [m]."""
        lines, terrain = self.roads.geometry.to_numpy()[rows], self.site.terrain
        feet = shapely.line_interpolate_point(lines, shapely.line_locate_point(lines, points))
        x, y, z = shapely.get_coordinates(feet, include_z=True).T
        under_road = terrain.at(x, y) if terrain else np.zeros(len(rows))
        ground = terrain.at(*shapely.get_coordinates(points).T) if terrain else np.zeros(len(rows))
        elevation = np.where(np.isnan(z), self.roads["elevation"].to_numpy(float)[rows], z - under_road)
        return elevation, ground - under_road - elevation
