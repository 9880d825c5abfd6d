"""This module joins the features of each named road into a route, to locate places by chainage and side."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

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

    It runs through the roads' `rows` in order, and enters each at the chainage in `breaks`.
    """

    name: str
    line: shapely.LineString
    start: float
    rows: NDArray[np.intp]
    breaks: Floats

    @property
    def end(self) -> float:
        """Return the chainage of the last vertex [m]."""
        return self.start + float(self.line.length)

    def row_at(self, chainage: float) -> int:
        """Return the position in the roads of the feature at a chainage [m]."""
        return int(self.rows[max(int(np.searchsorted(self.breaks, chainage, side="right")) - 1, 0)])

    def _xy(self, chainage: float) -> Floats:
        along = min(max(chainage - self.start, 0.0), self.line.length)
        return np.array(self.line.interpolate(along).coords[0])

    def direction(self, chainage: float) -> tuple[float, float]:
        """Return the unit vector towards increasing chainage."""
        chainage = min(max(chainage, self.start), self.end)
        east, north = _unit(self._xy(chainage + 0.5) - self._xy(chainage - 0.5))
        return float(east), float(north)

    def point(self, chainage: float, left: float = 0.0) -> tuple[float, float]:
        """Return the point at a chainage, `left` metres to the left (negative: right).

        A chainage beyond an end gives that end.
        """
        (x, y), (east, north) = self._xy(chainage), self.direction(chainage)
        return float(x - left * north), float(y + left * east)

    def locate(self, x: float, y: float) -> RoadPosition:
        """Return the chainage, side and offset of a point."""
        chainage = self.start + self.line.project(shapely.Point(x, y))
        (dx, dy), (east, north) = (x, y) - self._xy(chainage), self.direction(chainage)
        side = "left" if east * dy - north * dx >= 0 else "right"
        return RoadPosition(self.name, chainage, side, float(np.hypot(dx, dy)), self.row_at(chainage))

    def stretch(
        self, start: float, end: float, left: float = 0.0
    ) -> shapely.LineString | shapely.MultiLineString:
        """Return the line between two chainages, `left` metres to the left (negative: right)."""
        line = substring(self.line, max(start - self.start, 0), max(end - self.start, 0))
        return (
            shapely.line_merge(line.offset_curve(left, join_style="mitre"), directed=True) if left else line
        )


class Routes:
    """The routes of `Site.roads`, each built when it is first asked for.

    A route follows its road's features end to end, straight on at forks and across gaps; spurs and second
    carriageways are left out. It runs the way in which most of it is drawn. Roads without a name form
    the route "".
    """

    def __init__(self, roads: pd.DataFrame, settings: RoadSettings | None = None) -> None:
        self._lines = shapely.force_2d(roads["geometry"].to_numpy())
        self._names = roads["road"].to_numpy(object)
        self._rows: dict[str, list[int]] = {}
        for row, name in enumerate(self._names):
            self._rows.setdefault(normal_key(name), []).append(row)
        self._starts = self._read_starts(settings.chainage if settings else {})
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
