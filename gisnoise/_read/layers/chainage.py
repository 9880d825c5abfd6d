"""This module joins the features of each named road into a route, to locate places by chainage and side."""

import json
import math
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
import shapely
from numpy.typing import NDArray
from shapely.ops import substring

from gisnoise._common.arrays import Floats, Shapes
from gisnoise._common.diagnostics import first_few
from gisnoise._common.i18n import Message
from gisnoise._read.tables.columns import nearest, normal_key, plain_text
from gisnoise.errors import InputError
from gisnoise.settings.layers import ChainageSettings, RoadSettings

_SNAP_TOLERANCE = 5.0  # [m]
_MAX_GAP = 2000.0  # [m]
_CHAINAGE = re.compile(r"(-?)[a-z]{0,3}\s*(\d+)\s*\+\s*(\d{1,3}(?:\.\d+)?)|k(\d+)|(-?\d+(?:\.\d+)?)\s*m?")
# The optional column of roads whose file states their chainage, as LandXML does.
STATIONS = "alignment_stations"


def write_stations(marks: Iterable[Iterable[float]]) -> str:
    """Return a cell of `STATIONS`, from the start of a road and its station equations.

    Each mark is a place and the chainage [m] that begins there. In a layer, the place is a share of the
    line's length. In `Site.roads`, whose lines may be cut, it is x and y.
    """
    return json.dumps([[float(number) for number in mark] for mark in marks])


def anchor_stations(cell: object, line: shapely.LineString) -> str:
    """Turn a layer's cell of `STATIONS` into that of `Site.roads`."""
    marks = json.loads(cell) if isinstance(cell, str) and cell else []
    if any(len(mark) != 2 for mark in marks):  # Roads of an earlier run, perhaps in another CRS.
        return ""
    return write_stations(
        (*line.interpolate(share, normalized=True).coords[0][:2], at) for share, at in marks
    )


def format_chainage(metres: float) -> str:
    """Format a chainage [m] as ``K12+345``, rounded to the metre."""
    kilometres, rest = divmod(abs(round(metres)), 1000)
    return f"{'-' * (round(metres) < 0)}K{kilometres}+{rest:03d}"


def parse_chainage(text: str | float) -> float | None:
    """Parse ``K12+345``, ``ZK12+345.6``, ``12+345``, ``K12`` or a number as metres, or return None."""
    if not (parts := _CHAINAGE.fullmatch(plain_text(text).casefold())):
        return None
    if parts[2]:
        return (-1 if parts[1] else 1) * (1000 * int(parts[2]) + float(parts[3]))
    return 1000.0 * int(parts[4]) if parts[4] else float(parts[5])


@dataclass(frozen=True)
class RoadPosition:
    """A position beside a route, given by its `chainage` [m] and its `offset` [m] from the centreline.

    `side` is "left" or "right", as seen towards increasing chainage. `row` is the nearest feature's position
    in the roads.
    """

    road: str
    chainage: float
    side: str
    offset: float
    row: int


@dataclass(frozen=True)
class Route:
    """A named road as one 2-D `line`, whose first vertex has the chainage `start` [m].

    It runs through the roads' `rows` in order, and enters each at the chainage in `breaks`. Each of its
    station `equations` is a distance along the line [m], and the chainage to which the count jumps there.
    """

    name: str
    line: shapely.LineString
    start: float
    rows: NDArray[np.intp]
    breaks: Floats
    equations: tuple[tuple[float, float], ...] = ()

    def chainage_at(self, along: Any) -> Any:
        """Return the chainages [m] at distances along the line [m]."""
        distances, chainages = np.array([(0.0, self.start), *self.equations]).T
        return along + (chainages - distances)[(np.searchsorted(distances, along, "right") - 1).clip(0)]

    def distance_to(self, chainage: float) -> float:
        """Return the distance along the line [m] at which a chainage is first reached or passed."""
        distance, first = 0.0, self.start
        for jump, ahead in self.equations:
            if chainage - first <= jump - distance:
                break
            distance, first, chainage = jump, ahead, max(chainage, ahead)
        return distance + chainage - first

    def round_chainages(self, step: float) -> Floats:
        """Return the multiples of `step` [m] that lie on the route, without those that an equation skips."""
        chainages = step * np.arange(math.ceil(self.start / step), round(self.end, 3) // step + 1)
        reached = self.chainage_at(np.array([self.distance_to(chainage) for chainage in chainages]))
        return chainages[np.abs(reached - chainages) < 0.001]

    def without_equations(self) -> "Route":
        """Return the route with a chainage that runs on from its start without a jump."""
        if not self.equations:
            return self
        breaks = self.start + np.array([self.distance_to(chainage) for chainage in self.breaks])
        return replace(self, breaks=breaks, equations=())

    @property
    def end(self) -> float:
        """Return the chainage of the last vertex [m]."""
        return float(self.chainage_at(self.line.length))

    def row_at(self, chainage: float) -> int:
        """Return the position in the roads of the feature at a chainage [m]."""
        return int(self.rows[max(int(np.searchsorted(self.breaks, chainage, side="right")) - 1, 0)])

    def _xy(self, along: float) -> Floats:
        return np.array(self.line.interpolate(min(max(along, 0.0), self.line.length)).coords[0])

    def _heading(self, along: float) -> Floats:
        along = min(max(along, 0.0), self.line.length)
        return _unit(self._xy(along + 0.5) - self._xy(along - 0.5))

    def direction(self, chainage: float) -> tuple[float, float]:
        """Return the unit vector towards increasing chainage."""
        east, north = self._heading(self.distance_to(chainage))
        return float(east), float(north)

    def point(self, chainage: float, left: float = 0.0) -> tuple[float, float]:
        """Return the point at a chainage, `left` metres to the left (negative: right).

        A chainage beyond an end gives that end.
        """
        (x, y), (east, north) = self._xy(self.distance_to(chainage)), self.direction(chainage)
        return float(x - left * north), float(y + left * east)

    def locate(self, x: float, y: float) -> RoadPosition:
        """Return the chainage, side and offset of a point."""
        along = self.line.project(shapely.Point(x, y))
        chainage = float(self.chainage_at(along))
        (dx, dy), (east, north) = (x, y) - self._xy(along), self._heading(along)
        side = "left" if east * dy - north * dx >= 0 else "right"
        return RoadPosition(self.name, chainage, side, float(np.hypot(dx, dy)), self.row_at(chainage))

    def stretch(
        self, start: float, end: float, left: float = 0.0
    ) -> shapely.LineString | shapely.MultiLineString:
        """Return the line between two chainages, `left` metres to the left (negative: right)."""
        line = substring(self.line, max(self.distance_to(start), 0), max(self.distance_to(end), 0))
        return (
            shapely.line_merge(line.offset_curve(left, join_style="mitre"), directed=True) if left else line
        )


class Routes:
    """The routes of `Site.roads`, each built when it is first asked for.

    A route follows its road's features end to end, straight on at forks and across gaps; spurs and second
    carriageways are left out. It runs the way in which most of it is drawn. Roads without a name form
    the route "". With `settings`, a road that they give no chainage has that of its own file, if any.
    """

    def __init__(self, roads: pd.DataFrame, settings: RoadSettings | None = None) -> None:
        self._lines = shapely.force_2d(roads["geometry"].to_numpy())
        self._names = roads["road"].to_numpy(object)
        self._rows: dict[str, list[int]] = {}
        for row, name in enumerate(self._names):
            self._rows.setdefault(normal_key(name), []).append(row)
        self._starts = self._read_starts(settings.chainage if settings else {})
        self._stations = roads[STATIONS].to_numpy(object) if settings and STATIONS in roads else None
        self._built: dict[str, Route] = {}

    @property
    def names(self) -> list[str]:
        """Return the names of the roads, in the order of the layer."""
        return [self._names[rows[0]] for rows in self._rows.values()]

    def __contains__(self, name: str) -> bool:
        return normal_key(name) in self._rows

    def __getitem__(self, name: str) -> Route:
        if (key := normal_key(name)) not in self._rows:
            raise InputError(self.unknown(name))
        if key not in self._built:
            rows = np.array(self._rows[key])
            start, reverse = self._starts.get(key, (0.0, False))
            self._built[key] = _build_route(self._names[rows[0]], self._lines[rows], rows, start, reverse)
            if self._stations is not None and key not in self._starts:
                self._built[key] = _with_stations(self._built[key], self._stations)
        return self._built[key]

    def unknown(self, name: str) -> Message:
        """Return the message for a name that no road has."""
        if guess := nearest(name, self.names):
            return Message('No road is called "{name}". Did you mean "{guess}"?', name=name, guess=guess)
        names = first_few(filter(None, self.names), 10)
        return Message('No road is called "{name}". The roads: {names}.', name=name, names=names)

    @cached_property
    def _tree(self) -> shapely.STRtree:
        return shapely.STRtree(self._lines)

    def locate(self, x: float, y: float) -> RoadPosition:
        """Return the chainage, side and offset of a point from the nearest road."""
        point = shapely.Point(x, y)
        row = int(self._tree.nearest(point))
        station = self[self._names[row]].locate(x, y)
        return RoadPosition(
            station.road, station.chainage, station.side, self._lines[row].distance(point), row
        )

    def _read_starts(
        self, given: Mapping[str, float | str | ChainageSettings]
    ) -> dict[str, tuple[float, bool]]:
        starts = {}
        for name, value in given.items():
            setting = value if isinstance(value, ChainageSettings) else ChainageSettings(start=value)
            if (start := parse_chainage(setting.start)) is None:
                message = Message(
                    '[roads] chainage: "{start}" is not a chainage. Write it like "K12+345".',
                    start=setting.start,
                )
                raise InputError(message)
            starts[normal_key(name)] = (start, setting.reverse)
        return starts


def _unit(vectors: Floats) -> Floats:
    return vectors / np.maximum(np.linalg.norm(vectors, axis=-1, keepdims=True), 1e-12)


def _build_route(name: str, lines: Shapes, rows: NDArray[np.intp], start: float, reverse: bool) -> Route:
    order = _order_lines(lines)
    lengths = shapely.length(lines)
    if (sum(lengths[line] * (1 if forwards else -1) for line, forwards in order) < 0) != reverse:
        order = [(line, not forwards) for line, forwards in reversed(order)]
    pieces = [shapely.get_coordinates(lines[line])[:: 1 if forwards else -1] for line, forwards in order]
    xy = np.concatenate(pieces)
    along = np.r_[0, np.hypot(*np.diff(xy, axis=0).T).cumsum()]
    breaks = start + along[np.cumsum([0, *map(len, pieces[:-1])])]
    line = shapely.remove_repeated_points(shapely.LineString(xy))
    return Route(name, line, start, rows[[line for line, _ in order]], breaks)


def _with_stations(route: Route, cells: NDArray[Any]) -> Route:
    """Return the route with the start and the station equations that the file of its first feature states."""
    cell = cells[route.rows[0]]
    if not isinstance(cell, str) or not (marks := json.loads(cell or "[]")):
        return route
    places = shapely.points([mark[:2] for mark in marks])
    along = shapely.line_locate_point(route.line, places)
    # The route may have lost its first metres, where it lay on another road.
    along = np.where(along > 0, along, -shapely.distance(route.line, places))
    first = max(int(np.searchsorted(along, 0, "right")) - 1, 0)
    later = zip(along[first + 1 :].tolist(), marks[first + 1 :], strict=True)
    counted = replace(
        route,
        start=round(marks[first][2] - float(along[first]), 6),
        equations=tuple((distance, mark[2]) for distance, mark in later if distance < route.line.length),
    )
    return replace(counted, breaks=np.maximum.accumulate(counted.chainage_at(route.breaks - route.start)))


def _order_lines(lines: Shapes) -> list[tuple[int, bool]]:
    """Order the lines end to end, starting from the longest. Each comes with whether it runs forwards."""
    count, lengths = len(lines), shapely.length(lines)
    inset = np.minimum(lengths / 2, 10.0)
    # Entry n is the start of line n, and entry n + count its end.
    ends, inner = (
        shapely.get_coordinates(
            shapely.line_interpolate_point(np.tile(lines, 2), np.r_[near, lengths - near])
        )
        for near in (0 * inset, inset)
    )
    inwards = _unit(inner - ends)
    seed = int(np.argmax(lengths))
    free = np.ones(2 * count, bool)
    free[[seed, seed + count]] = False
    tips = [seed + count, seed]
    grown: tuple[list[int], list[int]] = ([], [])
    # Follow touching lines at both ends first, so that no gap is crossed to a line that the other end joins.
    for max_gap, side in ((_SNAP_TOLERANCE, 0), (_SNAP_TOLERANCE, 1), (_MAX_GAP, 0), (_MAX_GAP, 1)):
        while True:
            tip = tips[side]
            gap, turn = np.hypot(*(ends - ends[tip]).T), inwards @ -inwards[tip]
            ahead = _unit(ends - ends[tip]) @ -inwards[tip]
            fits = (
                free
                & (gap <= max_gap)
                & np.where(gap <= _SNAP_TOLERANCE, turn > -0.87, (ahead > 0.5) & (turn > 0))
            )
            if not fits.any():
                break
            entry = int(np.argmin(np.where(fits, gap + 0.25 * (1 - turn), np.inf)))
            tips[side] = (entry + count) % (2 * count)
            free[[entry, tips[side]]] = False
            grown[side].append(entry)
    before = [(entry % count, entry >= count) for entry in reversed(grown[1])]
    return [*before, (seed, True), *((entry % count, entry < count) for entry in grown[0])]
