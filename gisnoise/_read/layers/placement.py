"""This module places points by road, chainage, side and distance, and applies their height differences."""

import re
from collections.abc import Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import shapely
from geopandas import GeoDataFrame

from gisnoise._common.arrays import Floats
from gisnoise._common.diagnostics import first_few
from gisnoise._common.i18n import Message
from gisnoise._read.layers import words
from gisnoise._read.layers.chainage import Route, Routes, format_chainage, parse_chainage
from gisnoise._read.layers.values import LENGTHS, ColumnReader
from gisnoise._read.site import Terrain
from gisnoise._read.tables.columns import normal_key, plain_text
from gisnoise._read.tables.numbers import EMPTY_MARKERS
from gisnoise.errors import InputError
from gisnoise.settings.project import Project

POSITION_COLUMNS = ("road", "chainage", "side", "to_centreline", "to_boundary", "above_road", "structure")
# Stated heights and distances may differ this much from the geometry without a warning [m].
_TOLERANCE = 1.0
# A chainage may lie this far beyond the end of a drawn road [m].
_END_TOLERANCE = 5.0
_MAX_DISTANCE, _MAX_HEIGHT_DIFFERENCE, _MAX_CARRIAGEWAY_SPACING = 5000.0, 300.0, 60.0  # [m]
_RANGE = re.compile(r"([+-]?\d+(?:\.\d+)?)\s*[m米]?\s*(?:~|至|到|to|-)\s*([+-]?\d+(?:\.\d+)?)\s*[m米]?")
_COMPASS = {"东|east": (1, 0), "西|west": (-1, 0), "北|north": (0, 1), "南|south": (0, -1)}
_INITIALS = {"e": "east", "w": "west", "n": "north", "s": "south"}


class Placed(NamedTuple):
    """A point beside a road. `boundary` is the distance from the road's axis to its red line [m]."""

    point: shapely.Point
    road: str
    chainage: str
    to_centreline: float
    boundary: float
    outwards: Floats


def stated(text: str) -> str:
    """Return a cell's text in lower case, or "" if it only marks the cell as empty."""
    word = plain_text(text).casefold()
    return "" if word in EMPTY_MARKERS else word


def is_both_sides(text: str) -> bool:
    """Return whether a cell of `side` names both sides of the road."""
    word = stated(text)
    return words.side(word) == "both" or bool(re.search("左.*右|右.*左|南.*北|北.*南|东.*西|西.*东", word))


def lenient_numbers(
    columns: ColumnReader,
    name: str,
    low: float,
    high: float,
    parser: Any = None,
    units: Mapping[str, float] = LENGTHS,
) -> Floats:
    """Return a column of numbers. A bad cell is an error in a row without coordinates, and else a warning.

    A drawn layer may have a column of that name for another purpose.
    """
    numbers = columns.numbers(name, units, parser, lenient=True)
    filled = np.array([bool(stated(text)) for text in columns.texts(name)], bool)
    filled &= (numbers != 0) | (low <= 0)  # Many programs save an empty cell as 0.
    wrong = filled & ~((numbers >= low) & (numbers <= high))
    listed = shapely.is_missing(columns.layer.geometry)
    columns.reject(name, wrong & listed, Message("from {low:g} to {high:g}", low=low, high=high))
    if (wrong & ~listed).any():
        problem = Message(
            'column "{column}" has {cells}, which is not used as `{name}`. Type a number from {low:g} to '
            "{high:g}.",
            column=columns.found[name],
            cells=first_few(f'"{text}"' for text in columns.texts(name)[wrong & ~listed]),
            name=name,
            low=low,
            high=high,
        )
        columns.layer.warn(columns.diagnostics, wrong & ~listed, problem)
    return np.where(wrong, np.nan, np.where(filled, numbers, columns.default(name, units)))


def _nearest_of_range(text: str) -> float | None:
    return min(map(float, ends.groups())) if (ends := _RANGE.fullmatch(text)) else None


def read_height_differences(columns: ColumnReader) -> Floats:
    """Return each point's ground less the road's surface [m], or NaN. A range gives its highest point."""
    sign = -1 if getattr(columns.settings, "above_road", "") == "road_minus_target" else 1

    def parse(text: str) -> float | None:
        if re.fullmatch(r"±\s*0(\.0*)?\s*[m米]?|持平|齐平", text):
            return 0.0
        ends = _RANGE.fullmatch(text)
        return sign * max(sign * float(end) for end in ends.groups()) if ends else None

    ranges = np.array([bool(_RANGE.fullmatch(stated(text))) for text in columns.texts("above_road")], bool)
    problem = Message("`above_road` is a range; the highest ground in it is used.")
    columns.layer.warn(columns.diagnostics, ranges, problem)
    limit = _MAX_HEIGHT_DIFFERENCE
    return sign * lenient_numbers(columns, "above_road", -limit, limit, parse) + 0.0


class Placer:
    """This places the rows of a table beside the site's roads. `flow` ranks the road features."""

    def __init__(self, roads: GeoDataFrame, flow: Floats, terrain: Terrain | None, project: Project) -> None:
        self.roads, self.flow, self.terrain, self.project = roads, flow, terrain, project
        self.routes = Routes(roads, project.roads)
        self.lines = shapely.force_2d(roads.geometry.to_numpy())
        self._keys = np.array([normal_key(name) for name in roads["road"]], object)
        assessed = [name for name in project.assessment.roads or () if name in self.routes]
        self.assessed = assessed or self.routes.names

    def place(self, columns: ColumnReader, rows: np.ndarray, names: np.ndarray) -> dict[int, Placed]:
        """Place the `rows` of a layer, and record an error for each that cannot be. `names` are roads."""
        if not len(rows):
            return {}
        layer, placed = columns.layer, {}
        known = len(columns.diagnostics.errors)
        to_centreline, to_boundary = (
            lenient_numbers(columns, name, 0, _MAX_DISTANCE, _nearest_of_range)
            for name in ("to_centreline", "to_boundary")
        )
        if len(columns.diagnostics.errors) > known:
            return {}
        chainages, sides = columns.chainages("chainage"), columns.labels("side")
        for row in rows:
            try:
                placed[row] = self.place_one(
                    names[row], chainages[row], sides[row], float(to_centreline[row]), float(to_boundary[row])
                )
            except InputError as error:
                message = Message(
                    "{place}, row {row}: {error}", place=layer.place, row=layer.feature[row], error=error
                )
                columns.diagnostics.error(message, layer=layer.kind)
        self._warn_of_distances(columns, placed, to_boundary)
        return placed

    def _warn_of_distances(self, columns: ColumnReader, placed: dict[int, Placed], given: Floats) -> None:
        other_boundary, in_bend = np.zeros((2, len(columns.layer)), bool)
        geometry = columns.layer.geometry.copy()
        for row, each in placed.items():
            geometry[row] = each.point
            other_boundary[row] = abs(each.to_centreline - each.boundary - given[row]) > _TOLERANCE
            nearest = self.routes[each.road].line.distance(each.point)
            in_bend[row] = nearest < 0.8 * each.to_centreline - self._spacing(each) - _TOLERANCE
        layer = replace(columns.layer, geometry=geometry)
        problem = Message(
            "`to_centreline` and `to_boundary` do not agree with the road's `boundary`. `to_centreline` is "
            "used, and the class 4a strip starts at the road's own boundary. Correct `boundary`, or give a "
            "`zone`."
        )
        layer.warn(columns.diagnostics, other_boundary, problem)
        problem = Message(
            "in a bend, another part of the road is nearer than the stated distance. Check the chainage and "
            "the side."
        )
        layer.warn(columns.diagnostics, in_bend, problem)

    def _spacing(self, placed: Placed) -> float:
        """Return how far the line of the route lies from the road's axis at most [m]."""
        own = self._keys == normal_key(placed.road)
        return _MAX_CARRIAGEWAY_SPACING / 2 if self.roads["oneway"][own].any() else 0.0

    def place_one(self, name: str, text: str, side: str, to_centreline: float, to_boundary: float) -> Placed:
        """Return one point, from the user's text for its chainage and side and either distance [m]."""
        start, end = _parse_chainages(text)
        route = self._route(name, start, end)
        chainage = self._busiest_chainage(route, start, end, text)
        east, north = route.direction(chainage)
        outwards = _side_sign(side, (-north, east)) * np.array([-north, east])
        foot, row = np.array(route.point(chainage)), route.row_at(chainage)
        across = self._opposite_offset(row, foot, outwards)
        road = self.roads.iloc[row]
        edge = abs(across) / 2 + road["width"] / 2
        boundary = max(edge, road["boundary"] / 2)
        distance = boundary + to_boundary if np.isnan(to_centreline) else to_centreline
        if np.isnan(distance):
            raise InputError(Message("The distance is missing. Give `to_centreline` or `to_boundary`."))
        if distance < edge and road["structure"] == "ground":
            raise InputError(
                Message(
                    "{distance:g} m from the centreline is on the road, whose edge is at {edge:g} m. If the "
                    "distance is from the road's boundary, call the column `to_boundary`.",
                    distance=distance,
                    edge=edge,
                )
            )
        point = shapely.Point(foot + (distance + across / 2) * outwards)
        label = "~".join(dict.fromkeys(map(format_chainage, (start, end))))
        return Placed(point, route.name, label, float(distance), float(boundary), outwards)

    def _route(self, name: str, start: float, end: float) -> Route:
        if self.roads.empty:
            raise InputError(Message("A chainage needs a road. Add [roads], or give x and y."))
        if name:
            return self.routes[name]
        routes = [self.routes[each] for each in self.assessed]
        fitting = [each for each in routes if each.start <= end and start <= each.end]
        if len(routes) == 1 or len(fitting) == 1:
            return (fitting or routes)[0]
        raise InputError(
            Message(
                "The road is missing. Add a column `road` with one of {names}.",
                names=first_few(filter(None, self.assessed), 10),
            )
        )

    def _busiest_chainage(self, route: Route, start: float, end: float, text: str) -> float:
        """Return the middle of a range, or of its part with most traffic in the open air."""
        if start > route.end + _END_TOLERANCE or end < route.start - _END_TOLERANCE:
            raise InputError(
                Message(
                    "{text} lies outside the road, which runs from {start} to {end}. Set its start under "
                    '[roads]: chainage = {{ "{name}" = "K10+000" }}.',
                    text=text,
                    start=format_chainage(route.start),
                    end=format_chainage(route.end),
                    name=route.name,
                )
            )
        start, end = np.clip([start, end], route.start, route.end)
        edges = np.clip(np.append(route.breaks, route.end), start, end)
        flow = self.flow[route.rows] * (self.roads["structure"].to_numpy(object)[route.rows] != "tunnel")
        flow = np.where(np.diff(edges) > 0, flow, -1.0)
        middle, busiest = (start + end) / 2, int(flow.argmax())
        if start == end or flow[route.rows == route.row_at(middle)].max() >= flow[busiest]:
            return float(middle)
        return float(edges[busiest : busiest + 2].mean())

    def _opposite_offset(self, row: int, foot: Floats, outwards: Floats) -> float:
        """Return how far outwards the other carriageway of a one-way line lies [m], or 0."""
        oneway = self.roads["oneway"].to_numpy(bool)
        if not oneway[row]:
            return 0.0
        reach = _MAX_CARRIAGEWAY_SPACING * outwards
        others = self.lines[oneway & (self._keys == self._keys[row])]
        crossings = shapely.intersection(others, shapely.LineString([foot - reach, foot + reach]))
        offsets = (shapely.get_coordinates(crossings) - foot) @ outwards
        return float(min(offsets[np.abs(offsets) > _TOLERANCE], key=abs, default=0.0))

    def nearest_row(self, point: shapely.Point, name: str) -> int:
        """Return the nearest feature of the named road, or else of the assessed roads."""
        names = [name] if name and name in self.routes else self.assessed
        rows = np.flatnonzero(np.isin(self._keys, [normal_key(each) for each in names]))
        return int(rows[shapely.distance(self.lines[rows], point).argmin()])

    def with_heights(self, points: GeoDataFrame, columns: ColumnReader) -> GeoDataFrame:
        """Apply ``stated_above_road``, by filling ``raised`` and the columns of ``lift``.

        Where terrain or the road's elevation is given, that decides, and a contradiction gets a warning.
        """
        above = points["stated_above_road"].to_numpy(float)
        applied, found = np.zeros(len(points)), np.full(len(points), np.nan)
        roads, structures = np.full((2, len(points)), "", object)
        forms = [words.structure(stated(text)) for text in columns.labels("structure")]
        for row in np.flatnonzero(~np.isnan(above) & points.geometry.notna() & (not self.roads.empty)):
            point = points.geometry.iloc[row]
            feature = self.nearest_row(point, points["stated_road"].iloc[row])
            road = self.roads.iloc[feature]
            if self.terrain is not None or road["elevation"] or road.geometry.has_z:
                found[row] = self._height_above(point, road)
            elif road["structure"] != "tunnel":
                applied[row] = above[row]
                if above[row] < 0:
                    roads[row] = road["road"]
                    structures[row] = "bridge" if "bridge" in (forms[row], road["structure"]) else "ground"
        if (differs := np.abs(found - above) > _TOLERANCE).any():
            values = zip(points["name"][differs], above[differs], found[differs], strict=True)
            problem = Message(
                "`above_road` differs by over 1 m from the value given by the terrain and the road's "
                "elevation, which is used instead (stated → used): {values}. Correct one of them. If the "
                "table gives the road's height minus the target's, write above_road = \"road_minus_target\" "
                "under [{kind}].",
                values=first_few((f"{name} {a:g} → {b:.1f} m" for name, a, b in values), 20),
                kind=columns.layer.kind,
            )
            layer = replace(columns.layer, geometry=points.geometry.to_numpy())
            layer.warn(columns.diagnostics, differs, problem)
        raised = np.maximum(applied, 0.0)
        return points.assign(
            height=points["height"] + raised,
            raised=raised,
            lift=raised - applied,
            lift_road=roads,
            lift_structure=structures,
        )

    def _height_above(self, point: shapely.Point, road: pd.Series) -> float:
        foot = road.geometry.interpolate(road.geometry.project(point))
        x, y = np.array([point.x, foot.x]), np.array([point.y, foot.y])
        ground, under_road = self.terrain.at(x, y) if self.terrain else (0.0, 0.0)
        return float(ground - (foot.z if foot.has_z else under_road + road["elevation"]))


def _parse_chainages(text: str) -> tuple[float, float]:
    """Parse one chainage or a range into its two ends [m]."""
    if not stated(text):
        raise InputError(
            Message("The position is missing. Give x and y, or `chainage`, `side` and a distance.")
        )
    plain = re.sub(r"^k(\d+)\+(\d+)\s*[~-]+\s*\+(\d+)$", r"k\1+\2~k\1+\3", stated(text))
    ends = [parse_chainage(part) for part in re.split(r"~|至|到|\bto\b|(?<=\d)\s*-+", plain)]
    numbers = [end for end in ends if end is not None]
    if len(numbers) != len(ends) or len(ends) > 2:
        message = Message('"{text}" is not a chainage. Write it like K1+200 or K1+200~K1+450.', text=text)
        raise InputError(message)
    return min(numbers), max(numbers)


def _side_sign(text: str, left: tuple[float, float]) -> int:
    """Return 1 for the left side and −1 for the right. A compass direction is compared with `left`."""
    word = stated(text)
    if not is_both_sides(text) and (side := words.side(word)):
        return 1 if side == "left" else -1
    if re.fullmatch("[nsew]{1,2}", word):
        word = " ".join(_INITIALS[letter] for letter in word)
    bearing = np.sum([(0, 0), *(step for name, step in _COMPASS.items() if re.search(name, word))], axis=0)
    if not bearing.any():
        message = Message(
            '`side` is "{text}". Write left or right, facing the direction of increasing chainage, or a '
            "compass direction.",
            text=text,
        )
        raise InputError(message)
    across = bearing @ left / np.hypot(*bearing)
    if abs(across) < 0.3:
        raise InputError(Message('"{text}" points along the road here. Write left or right.', text=text))
    return 1 if across > 0 else -1
