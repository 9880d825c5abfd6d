"""The barriers: drawn as lines, or listed by road, side and chainage."""

import re
from dataclasses import replace
from itertools import pairwise

import numpy as np
import shapely
from geopandas import GeoDataFrame
from numpy.typing import ArrayLike

from gisnoise._common.arrays import Floats
from gisnoise._common.diagnostics import Diagnostics, first_few
from gisnoise._read.layers import words
from gisnoise._read.layers.chainage import Route, Routes, format_chainage, parse_chainage
from gisnoise._read.layers.layer import Layer, as_shapes
from gisnoise._read.layers.values import LENGTHS, Values
from gisnoise._read.tables.columns import plain_text, split_unit, squeeze
from gisnoise.errors import InputError
from gisnoise.settings.layers import BarrierSettings, RoadSettings

BARRIER_COLUMNS = {"height": float, "stands_on": str}
_HIGHEST = 50.0
_TABLE_NAMES = {
    "side": ("side", "方位", "侧别", "位置", "左右侧", "路侧", "左右"),
    "start": ("start", "from", "起点桩号", "起始桩号", "起点", "开始桩号"),
    "end": ("end", "to", "终点桩号", "终止桩号", "终点", "结束桩号"),
    "chainage": ("chainage", "range", "桩号", "桩号范围", "起止桩号", "起讫桩号", "里程"),
    "offset": ("offset", "距中心线", "距中心线距离", "偏距"),
}
# Chainages are rounded, and a drawn road is never exactly as long as the designed one [m].
_OVERSHOOT = 10.0
_WIDEST_MEDIAN = 40.0  # m


def read_barriers(layer: Layer, settings: BarrierSettings, diagnostics: Diagnostics) -> GeoDataFrame:
    """Barriers that are drawn as lines."""
    return _frame(Values(layer, settings, BARRIER_COLUMNS, diagnostics, ("road", *_TABLE_NAMES)), "auto")


def _frame(values: Values, stands_on: ArrayLike) -> GeoDataFrame:
    stated = values.choice("stands_on", words.stands_on, "auto, ground or road", "")
    return values.frame(
        height=values.height(_HIGHEST, example=3), stands_on=np.where(stated == "", stands_on, stated)
    )


def read_barrier_table(
    layer: Layer,
    settings: BarrierSettings,
    roads: GeoDataFrame,
    road_settings: RoadSettings | None,
    diagnostics: Diagnostics,
) -> GeoDataFrame:
    """A listed barrier stands on the road, at the edge of its `width`, unless it has an `offset` [m]."""
    spelt = {squeeze(split_unit(column)[0]): column for column in layer.attributes}
    found = {
        name: spelt[word] for name, others in _TABLE_NAMES.items() for word in others[::-1] if word in spelt
    }
    settings = settings.model_copy(update={"columns": found | settings.columns})
    values = Values(layer, settings, (*BARRIER_COLUMNS, "road", *_TABLE_NAMES), diagnostics)
    if not ({"start", "end"} <= values.found.keys() or "chainage" in values.found):
        raise InputError(
            f"{layer.place} has no lines, so it needs the columns road, side, start, end and height. "
            f"Its columns: {first_few(layer.attributes.columns, 30)}."
        )
    routes = Routes(roads, road_settings)
    sides = values.choice("side", words.side, "left, right or both", "")
    values.require("side", values.labels("side") == "", '"left"')
    offsets = values.number("offset", 0, 500, units=LENGTHS)
    ranges = values.texts("chainage")
    if {"start", "end"} <= values.found.keys():
        ranges = values.texts("start") + "~" + values.texts("end")
    rows, lines, inner = [], [], []
    names = values.labels("road")
    if len(routes.names) == 1:
        names[names == ""] = routes.names[0]
    values.require("road", (names == "") & (len(routes.names) > 1), '"S101"')
    is_filtered = road_settings is not None and bool(road_settings.where)
    left_out = np.array([is_filtered and name not in routes for name in names], bool)
    layer.warn(
        diagnostics,
        left_out,
        "their roads are not among those that `where` picks; skipped.",
        "所在道路不在筛选范围内，已跳过。",
    )
    for row in np.flatnonzero(~left_out & ((names != "") | (len(routes.names) == 1))):
        try:
            route = routes[names[row]]
            start, end = _range(ranges[row], route)
        except InputError as error:
            diagnostics.error(f"{layer.place}, row {layer.feature[row]}: {error}", layer="barriers")
            continue
        reach = roads["width"].to_numpy() / 2 if np.isnan(offsets[row]) else np.full(len(roads), offsets[row])
        for sign in {"left": (1,), "right": (-1,), "both": (1, -1)}.get(sides[row], ()):
            rows.append(row)
            lines.append(_wall(route, start, end, sign * reach))
            inner.append(_has_road_behind(lines[-1], sign, roads[roads["road"] == route.name], route))
    values.layer = replace(layer.take(np.array(rows, int), as_shapes(lines)), crs=roads.crs)
    values.layer.warn(
        diagnostics,
        np.array(inner, bool),
        "the barrier stands between two carriageways, because chainage follows one of them. To set it "
        "beyond the other, give an `offset` from the one that has the chainage marks.",
        "的声屏障位于两幅车行道之间（桩号沿其中一幅计），请核对偏距。",
    )
    return _frame(values, np.where(np.isnan(offsets[rows]), "road", "auto"))


def _has_road_behind(wall: shapely.LineString, sign: int, own: GeoDataFrame, route: Route) -> bool:
    """Whether another line of the same road runs behind most of a wall."""
    others = own.geometry[~own.index.isin(route.rows)]
    behind = wall.buffer(sign * _WIDEST_MEDIAN, single_sided=True)
    return bool(others.intersection(behind).length.sum() > wall.length / 2)


def _range(text: str, route: Route) -> tuple[float, float]:
    ends = [parse_chainage(part) for part in re.split(r"~|至|到|\bto\b|(?<=\d)\s*-+", plain_text(text))]
    numbers = sorted(end for end in ends if end is not None)
    if len(ends) != 2 or len(set(numbers)) != 2:
        raise InputError(f'"{text}" is no range of chainage. Write it like K1+200 to K1+450.')
    start, end = max(numbers[0], route.start), min(numbers[1], route.end)
    if start >= end or numbers[0] < route.start - _OVERSHOOT or numbers[1] > route.end + _OVERSHOOT:
        raise InputError(
            f"{text} lies outside the road, which runs from {format_chainage(route.start)} to "
            f'{format_chainage(route.end)}. Set its start under [roads]: chainage = {{ "{route.name}" = '
            '"K10+000" }.'
        )
    return start, end


def _wall(route: Route, start: float, end: float, left: Floats) -> shapely.LineString:
    """One line, which steps sideways where the offset of the road's features does."""
    steps = route.breaks[1:][np.diff(left[route.rows]) != 0]
    cuts = [start, *steps[(steps > start) & (steps < end)], end]
    pieces = [route.stretch(a, b, left[route.row_at((a + b) / 2)]) for a, b in pairwise(cuts)]
    xy = shapely.get_coordinates(pieces)
    if len(xy) < 2:
        raise InputError(
            f"The bend at {format_chainage(start)} is too tight for a barrier at that offset. Draw it."
        )
    return shapely.LineString(xy)
