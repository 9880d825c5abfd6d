"""Traffic by range of chainage: reading the ranges, splitting the roads, and matching the parts to rows."""

import re
from collections.abc import Iterable
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pandas as pd
import shapely
from numpy.typing import NDArray
from shapely.ops import substring

from gisnoise._common.arrays import Floats, Shapes
from gisnoise._common.diagnostics import Diagnostics
from gisnoise._common.i18n import Message
from gisnoise._read.layers.chainage import Route, Routes, format_chainage, parse_chainage
from gisnoise._read.layers.layer import as_geometry_array
from gisnoise._read.tables.columns import normal_key, plain_text, split_unit, squeeze
from gisnoise._read.traffic.names import OTHER_ROADS
from gisnoise._read.traffic.records import Records
from gisnoise.errors import InputError
from gisnoise.settings.layers import RoadSettings

_RANGE_NAME = re.compile(r".*(?:桩号|里程|chainage|station).*|range")
_START_NAME = re.compile(
    r"(?:起点|起始|开始|起)(?:桩号|里程)?|(?:start|from|begin)(?:chainage|station|ch|km)?|chainage(?:from|start)"
)
_END_NAME = re.compile(
    r"(?:终点|终止|结束|止点|止|讫)(?:桩号|里程)?|(?:end|to)(?:chainage|station|ch|km)?|chainage(?:to|end)"
)
_MIN_PART_LENGTH = 1.0  # [m]
# A drawn road is never exactly as long as the designed one.
_END_TOLERANCE = 50.0  # [m]
_LENGTH_TOLERANCE = 0.02


def read_ranges(table: pd.DataFrame, free: Iterable[str]) -> tuple[list[str], Floats]:
    """Return the columns that give a range of chainage, and each row's ends [m], or NaN."""
    names = {column: squeeze(split_unit(column)[0]) for column in free}
    ends = [next((c for c, name in names.items() if p.fullmatch(name)), "") for p in (_START_NAME, _END_NAME)]
    for columns in [*([ends] if all(ends) else []), *([column] for column in names)]:
        texts = ["~".join(filter(None, cells)) for cells in zip(*(table[c] for c in columns), strict=True)]
        in_km = bool(re.search("km|公里|千米", columns[0].casefold()))
        read = {text: _parse_range(text, in_km=in_km) for text in set(texts) - {"", "-", "/", "全线"}}
        # Under any other header, only the notation K1+200 shows a chainage.
        is_named = len(columns) == 2 or _RANGE_NAME.fullmatch(names[columns[0]])
        if read and all(read.values()) and (is_named or all("+" in plain_text(text) for text in read)):
            return columns, np.array([read.get(text, (np.nan, np.nan)) for text in texts], float)
    return [], np.full((len(table), 2), np.nan)


def _parse_range(text: str, *, in_km: bool) -> tuple[float, ...]:
    parts = [part.strip() for part in re.split(r"~|至|到|\bto\b|(?<=\d)\s*-+", plain_text(text))]
    ends = {
        metres * (1000 if in_km and re.fullmatch(r"[\d.]+", part) else 1)
        for part in parts
        if (metres := parse_chainage(part)) is not None
    }
    return tuple(sorted(ends)) if len(ends) == len(parts) == 2 else ()


def _breaks(records: Records) -> dict[str, Floats]:
    """Return the chainages [m] at which the ranges of each key begin or end."""
    keys = np.array([normal_key(key) for key in records.keys])
    given = ~np.isnan(records.ranges[:, 0])
    return {str(key): np.unique(records.ranges[given & (keys == key)]) for key in set(keys[given])}


def _feature_keys(records: Records) -> list[str]:
    listed = set(map(normal_key, records.keys))
    return [key if key in listed else OTHER_ROADS for key in map(normal_key, records.road_keys.values)]


def split_roads(
    records: Records, roads: pd.DataFrame, settings: RoadSettings
) -> tuple[NDArray[np.intp], Shapes]:
    """Cut the roads where their traffic changes. Return the feature behind each part, and the parts."""
    breaks, routes = _breaks(records), Routes(roads, settings)
    rows, parts = [], []
    for row, (key, name, line) in enumerate(
        zip(_feature_keys(records), roads["road"], roads["geometry"], strict=True)
    ):
        pieces = [line]
        if len(breaks.get(key, ())) > 2:
            points = shapely.points([routes[name].point(chainage) for chainage in breaks[key][1:-1]])
            along = np.unique(shapely.line_locate_point(line, points))
            if (cuts := along[(along > _MIN_PART_LENGTH) & (along < line.length - _MIN_PART_LENGTH)]).size:
                pieces = [substring(line, *ends) for ends in pairwise([0.0, *cuts, line.length])]
        rows += [row] * len(pieces)
        parts += pieces
    return np.array(rows, np.intp), as_geometry_array(parts)


def key_by_section(
    records: Records, roads: pd.DataFrame, settings: RoadSettings, diagnostics: Diagnostics
) -> Records:
    """Add the section to the keys of the records and of the roads, which `split_roads` has cut.

    A road with a single range keeps its key: the range only describes it.
    """
    breaks = _breaks(records)
    if not breaks or "geometry" not in roads:
        return records
    routes, values, keys = Routes(roads, settings), list(records.road_keys.values), _feature_keys(records)
    spelling = {normal_key(key): key for key in records.keys}
    for row, (key, name, line) in enumerate(zip(keys, roads["road"], roads["geometry"], strict=True)):
        if key not in breaks:
            continue
        route, edges = routes[name], breaks[key]
        tolerance = max(_END_TOLERANCE, _LENGTH_TOLERANCE * route.line.length)
        if len(edges) == 2:
            if route.distance_to(edges[1]) - route.distance_to(edges[0]) < route.line.length - tolerance:
                _warn_of_short_range(records, route, edges, diagnostics)
            continue
        _check_cover(records, route, edges, tolerance, is_alone=key != OTHER_ROADS or len(routes.names) == 1)
        middle = route.chainage_at(route.line.project(line.interpolate(0.5, normalized=True)))
        section = int(np.searchsorted(edges[1:-1], middle))
        values[row] = _section_key(spelling[key], edges[section], edges[section + 1])
    wanted, positions, new_keys = set(values), [], []
    for n, (key, (start, end)) in enumerate(zip(records.keys, records.ranges, strict=True)):
        own = [key]
        if len(edges := breaks.get(normal_key(key), np.empty(0))) > 2 and normal_key(key) in keys:
            inside = [(a, b) for a, b in pairwise(edges) if not (a < start or b > end)]
            sections = (_section_key(spelling[normal_key(key)], a, b) for a, b in inside)
            own = [section for section in sections if section in wanted]
        positions += [n] * len(own)
        new_keys += own
    if gaps := sorted(wanted - set(records.road_keys.values) - set(new_keys)):
        message = Message(
            "{place} has no row for {names}. Add it, with 0 if there is no traffic then.",
            place=records.rows.place,
            names=", ".join(gaps),
        )
        raise InputError(message)
    taken = records.take(np.array(positions, np.intp))
    return replace(taken, keys=new_keys, road_keys=replace(records.road_keys, values=values))


def _span(start: float, end: float) -> str:
    return f"{format_chainage(start)}~{format_chainage(end)}"


def _section_key(key: str, start: float, end: float) -> str:
    return f"{key} {_span(start, end)}"


def _check_cover(records: Records, route: Route, edges: Floats, tolerance: float, *, is_alone: bool) -> None:
    if not is_alone:
        message = Message(
            "{place} gives traffic by chainage, but does not name the road. Add a column road.",
            place=records.rows.place,
        )
        raise InputError(message)
    if route.start < edges[0] - tolerance or route.end > edges[-1] + tolerance:
        message = Message(
            '{place} gives the traffic of "{name}" for {given}, but the road runs {drawn}. Add rows for the '
            'rest, or set its start under [roads]: chainage = {{ "{name}" = "{start}" }}.',
            place=records.rows.place,
            name=route.name,
            given=_span(edges[0], edges[-1]),
            drawn=_span(route.start, route.end),
            start=format_chainage(edges[0]),
        )
        raise InputError(message)


def _warn_of_short_range(records: Records, route: Route, edges: Floats, diagnostics: Diagnostics) -> None:
    message = Message(
        '{place} gives the traffic of "{name}" for {given} only, but it is used on all {length:,.0f} m of '
        "the road. If the rest differs, add rows for it.",
        place=records.rows.place,
        name=route.name,
        given=_span(edges[0], edges[1]),
        length=route.line.length,
    )
    diagnostics.warn(message, layer="traffic")
