"""This module reads the noise barriers, which are drawn as lines or listed by road, side and chainage."""

import re
from dataclasses import replace
from itertools import pairwise

import numpy as np
import shapely
from geopandas import GeoDataFrame
from numpy.typing import ArrayLike

from gisnoise._common.arrays import Floats, Mask, Shapes
from gisnoise._common.diagnostics import Diagnostics, first_few
from gisnoise._common.i18n import Message
from gisnoise._read.layers import words
from gisnoise._read.layers.acoustics import ABSORPTION_BANDS, PANEL_KEYS, read_panels
from gisnoise._read.layers.chainage import Route, Routes, format_chainage, parse_chainage
from gisnoise._read.layers.geometry import with_altitudes
from gisnoise._read.layers.layer import Layer, as_geometry_array
from gisnoise._read.layers.values import LENGTHS, ColumnReader, one_of
from gisnoise._read.site import Terrain
from gisnoise._read.tables.columns import plain_text, split_unit, squeeze
from gisnoise._read.tables.unused import ignored_columns
from gisnoise.errors import InputError
from gisnoise.settings.layers import BarrierSettings, RoadSettings

BARRIER_COLUMNS = {"height": float, "stands_on": str}
BARRIER_ACOUSTICS = dict.fromkeys((*ABSORPTION_BANDS, "insulation", "overhang"), float)
_MAX_HEIGHT = 50.0  # [m]
_TABLE_NAMES = {
    "side": ("side", "方位", "侧别", "位置", "左右侧", "路侧", "左右"),
    "start": ("start", "from", "起点桩号", "起始桩号", "起点", "开始桩号"),
    "end": ("end", "to", "终点桩号", "终止桩号", "终点", "结束桩号"),
    "chainage": ("chainage", "range", "桩号", "桩号范围", "起止桩号", "起讫桩号", "里程"),
    "offset": ("offset", "距中心线", "距中心线距离", "偏距"),
    "length": ("length", "len", "长度", "屏障长度", "声屏障长度", "设置长度", "长"),
}
# Chainages are rounded, and a drawn road is never exactly as long as the designed one [m].
_CHAINAGE_TOLERANCE = 10.0
_LENGTH_TOLERANCE = 0.05  # In a bend, a barrier is longer or shorter than the centreline by this share.
_MIN_LENGTH = 5.0  # [m]
_MAX_MEDIAN_WIDTH = 40.0  # [m]


def read_barriers(
    layer: Layer, settings: BarrierSettings, terrain: Terrain | None, diagnostics: Diagnostics
) -> GeoDataFrame:
    """Return the barriers of a layer of lines."""
    columns = ColumnReader(
        layer, settings, BARRIER_COLUMNS, diagnostics, ("road", *_TABLE_NAMES, *PANEL_KEYS)
    )
    if settings.z == "ignore":
        return _frame(columns, "auto", columns.height(_MAX_HEIGHT, example=3))
    problem = Message('no Z values, which z = "altitude" needs. Remove that line, and use `height`.')
    columns.layer = replace(layer, geometry=with_altitudes(layer, problem, diagnostics))
    measured = _mean_heights(columns.layer.geometry, terrain)
    has_z = shapely.has_z(layer.geometry)
    problem = Message('the top edge lies below the ground. Under z = "altitude", Z is that of the top edge.')
    layer.error(diagnostics, has_z & (measured <= 0), problem)
    problem = Message(
        "the top edge lies over {limit:g} m above the ground. Check Z; without [terrain] the ground is at "
        "altitude 0.",
        limit=_MAX_HEIGHT,
    )
    layer.warn(diagnostics, measured > _MAX_HEIGHT, problem)
    stated = columns.numbers("height", LENGTHS, lenient=True)
    return _frame(columns, "auto", np.where((stated > 0) & (stated <= _MAX_HEIGHT), stated, measured))


def _mean_heights(lines: Shapes, terrain: Terrain | None) -> Floats:
    """Return the mean height of each 3-D line above the ground [m]."""
    points = shapely.line_interpolate_point(lines[:, None], (np.arange(50) + 0.5) / 50, normalized=True)
    x, y, z = shapely.get_coordinates(points, include_z=True).T
    return np.asarray((z - (terrain.at(x, y) if terrain else 0.0)).reshape(points.shape).mean(axis=1))


def _frame(columns: ColumnReader, stands_on: ArrayLike, height: Floats) -> GeoDataFrame:
    stated = columns.choice("stands_on", words.stands_on, one_of("auto", "ground", "road"), "")
    return columns.frame(
        height=height, stands_on=np.where(stated == "", stands_on, stated), **read_panels(columns)
    )


def read_barrier_table(
    layer: Layer,
    settings: BarrierSettings,
    roads: GeoDataFrame,
    road_settings: RoadSettings | None,
    diagnostics: Diagnostics,
) -> GeoDataFrame:
    """Return the barriers of a table as lines.

    A barrier stands on the road, at the edge of its `width`, unless it has an `offset` [m].
    """
    by_key = {squeeze(split_unit(column)[0]): column for column in layer.attributes}
    found = {
        name: by_key[word] for name, others in _TABLE_NAMES.items() for word in others[::-1] if word in by_key
    }
    settings = settings.model_copy(update={"columns": found | settings.columns})
    columns = ColumnReader(
        layer, settings, (*BARRIER_COLUMNS, "road", *_TABLE_NAMES), diagnostics, PANEL_KEYS
    )
    if settings.z == "altitude":
        message = Message('{place} has no lines, so z = "altitude" has no effect on it.', place=layer.place)
        diagnostics.warn(message, layer="barriers")
    if not ({"start", "end"} <= columns.found.keys() or "chainage" in columns.found):
        message = Message(
            "{place} has no lines, so it needs the columns road, side, start, end and height. Its columns: "
            "{columns}.",
            place=layer.place,
            columns=first_few(layer.attributes.columns, 30),
        )
        raise InputError(message)
    routes = Routes(roads, road_settings)
    sides = columns.choice("side", words.side, one_of("left", "right", "both"), "")
    columns.require("side", columns.labels("side") == "", '"left"')
    offsets = columns.number("offset", 0, 500, units=LENGTHS)
    ranges = columns.chainages("chainage")
    if {"start", "end"} <= columns.found.keys():
        ranges = columns.chainages("start") + "~" + columns.chainages("end")
    rows, lines, in_median, spans = [], [], [], np.full(len(layer), np.nan)
    names = columns.labels("road")
    if len(routes.names) == 1:
        names[names == ""] = routes.names[0]
    columns.require("road", (names == "") & (len(routes.names) > 1), '"S101"')
    is_filtered = road_settings is not None and bool(road_settings.where)
    left_out = np.array([is_filtered and name not in routes for name in names], bool)
    problem = Message("their roads are not among those that `where` selects; skipped.")
    layer.warn(diagnostics, left_out, problem)
    for row in np.flatnonzero(~left_out & ((names != "") | (len(routes.names) == 1))):
        try:
            route = routes[names[row]]
            start, end = _parse_range(ranges[row], route)
        except InputError as error:
            message = Message(
                "{place}, row {row}: {error}", place=layer.place, row=layer.feature[row], error=error
            )
            diagnostics.error(message, layer="barriers")
            continue
        spans[row] = route.distance_to(end) - route.distance_to(start)
        distance = (
            roads["width"].to_numpy() / 2 if np.isnan(offsets[row]) else np.full(len(roads), offsets[row])
        )
        for sign in {"left": (1,), "right": (-1,), "both": (1, -1)}.get(sides[row], ()):
            rows.append(row)
            lines.append(_barrier_line(route, start, end, sign * distance))
            in_median.append(_has_road_behind(lines[-1], sign, roads[roads["road"] == route.name], route))
    _warn_of_lengths(columns, spans, sides == "both")
    columns.layer = replace(layer.take(np.array(rows, int), as_geometry_array(lines)), crs=roads.crs)
    problem = Message(
        "the barrier stands between two carriageways, because chainage follows one of them. To set it "
        "beyond the other, give an `offset` from the one that has the chainage marks."
    )
    columns.layer.warn(diagnostics, np.array(in_median, bool), problem)
    problem = Message(
        "under {limit:g} m long, so they screen almost nothing. A plain number is read as metres: write "
        "K1+200 for 1.2 km.",
        limit=_MIN_LENGTH,
    )
    columns.layer.warn(diagnostics, shapely.length(columns.layer.geometry) < _MIN_LENGTH, problem)
    return _frame(
        columns, np.where(np.isnan(offsets[rows]), "road", "auto"), columns.height(_MAX_HEIGHT, example=3)
    )


def _warn_of_lengths(columns: ColumnReader, spans: Floats, is_both: Mask) -> None:
    """Warn of a `length` that is not the span [m] between the chainages, nor its sum over both sides."""
    if ignored_columns([columns.found.get("length", "")], columns.settings.ignore):
        return
    stated = columns.numbers("length", LENGTHS, lenient=True)
    tolerance = np.maximum(_CHAINAGE_TOLERANCE, _LENGTH_TOLERANCE * spans)
    wrong = (stated > 0) & (np.abs(stated - spans) > tolerance)
    wrong &= ~(is_both & (np.abs(stated / 2 - spans) <= tolerance))
    problem = Message(
        "`length` differs from the distance between the chainages ({lengths}). The chainages are used: "
        "correct one of the two.",
        lengths=first_few(f"{a:g} m ≠ {b:.0f} m" for a, b in zip(stated[wrong], spans[wrong], strict=True)),
    )
    columns.layer.warn(columns.diagnostics, wrong, problem)


def _has_road_behind(barrier: shapely.LineString, sign: int, own: GeoDataFrame, route: Route) -> bool:
    """Return whether another line of the same road runs behind most of a barrier."""
    others = own.geometry[~own.index.isin(route.rows)]
    behind = barrier.buffer(sign * _MAX_MEDIAN_WIDTH, single_sided=True)
    return bool(others.intersection(behind).length.sum() > barrier.length / 2)


def _parse_range(text: str, route: Route) -> tuple[float, float]:
    """Parse a range of chainage [m], and clip it to the route."""
    ends = [parse_chainage(part) for part in re.split(r"~|至|到|\bto\b|(?<=\d)\s*-+", plain_text(text))]
    numbers = sorted(end for end in ends if end is not None)
    if len(ends) != 2 or len(set(numbers)) != 2:
        message = Message('"{text}" is not a range of chainage. Write it like K1+200 to K1+450.', text=text)
        raise InputError(message)
    start, end = max(numbers[0], route.start), min(numbers[1], route.end)
    if (
        start >= end
        or numbers[0] < route.start - _CHAINAGE_TOLERANCE
        or numbers[1] > route.end + _CHAINAGE_TOLERANCE
    ):
        message = Message(
            "{text} lies outside the road, which runs from {start} to {end}. Set its start under [roads]: "
            'chainage = {{ "{name}" = "K10+000" }}.',
            text=text,
            start=format_chainage(route.start),
            end=format_chainage(route.end),
            name=route.name,
        )
        raise InputError(message)
    return start, end


def _barrier_line(route: Route, start: float, end: float, left: Floats) -> shapely.LineString:
    """Return a barrier's line, `left` metres to the left of each road feature. It steps between them."""
    steps = route.breaks[1:][np.diff(left[route.rows]) != 0]
    cuts = [start, *steps[(steps > start) & (steps < end)], end]
    pieces = [route.stretch(a, b, left[route.row_at((a + b) / 2)]) for a, b in pairwise(cuts)]
    xy = shapely.get_coordinates(pieces)
    if len(xy) < 2:
        message = Message(
            "The bend at {chainage} is too tight for a barrier at that offset. Draw the barrier as a line.",
            chainage=format_chainage(start),
        )
        raise InputError(message)
    return shapely.LineString(xy)
