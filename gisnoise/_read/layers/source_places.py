"""This module places the rows of a table of machines that have a chainage instead of coordinates."""

import re
from dataclasses import replace

import numpy as np
import shapely
from geopandas import GeoDataFrame

from gisnoise._common.diagnostics import Diagnostics, first_few
from gisnoise._common.i18n import Message
from gisnoise._read.layers import words
from gisnoise._read.layers.chainage import Route, Routes, format_chainage, parse_chainage
from gisnoise._read.layers.layer import Layer, as_geometry_array
from gisnoise._read.layers.sources import PLACE_COLUMNS, SOURCE_COLUMNS
from gisnoise._read.layers.values import LENGTHS, ColumnReader, one_of
from gisnoise._read.tables.columns import plain_text
from gisnoise._read.tables.numbers import EMPTY_MARKERS
from gisnoise.settings.layers import SourceSettings
from gisnoise.settings.project import Project

_RANGE = re.compile(r"(?<=\d)\s*(?:[~～\-–—至到]+|to)\s*")
_TOLERANCE = 1.0  # by which a chainage may pass the end of its road [m]


def place_by_chainage(
    layer: Layer, settings: SourceSettings, roads: GeoDataFrame, project: Project, diagnostics: Diagnostics
) -> Layer:
    """Give a point to each row with a chainage, and a strip as wide as the road to each with a range."""
    columns = ColumnReader(layer, settings, PLACE_COLUMNS, diagnostics, SOURCE_COLUMNS)
    texts = columns.chainages("chainage")
    given = np.array([plain_text(text).casefold() not in EMPTY_MARKERS for text in texts], bool)
    if roads.empty:
        problem = Message("a `chainage`, but there are no roads. They are treated as having no position.")
        layer.warn(diagnostics, given, problem)
    if roads.empty or not given.any():
        return layer
    routes, names = Routes(roads, project.roads), columns.labels("road")
    candidates = project.assessment.roads or routes.names
    offsets = columns.number("to_centreline", 0, 5000, 0, units=LENGTHS)
    sides = columns.choice("side", _side, one_of("left", "right"), 0).astype(float)
    problem = Message("`to_centreline`, but no `side`. Fill in left or right.")
    layer.error(diagnostics, given & (offsets > 0) & (sides == 0), problem)
    shapes: list[shapely.Geometry | None] = [None] * len(layer)
    for row in np.flatnonzero(given):
        name = names[row] or (candidates[0] if len(candidates) == 1 else None)
        found = _locate(routes, name, texts[row])
        if isinstance(found, Message):
            layer.error(diagnostics, np.arange(len(layer)) == row, found)
            continue
        route, start, end = found
        left = sides[row] * offsets[row]
        if end - start > _TOLERANCE:
            width = roads["width"].iloc[route.row_at((start + end) / 2)]
            shapes[row] = route.stretch(start, end, left).buffer(width / 2, cap_style="flat")
        else:
            shapes[row] = shapely.Point(route.point(start, left))
    return replace(layer, geometry=as_geometry_array(shapes), crs=roads.crs)


def _side(word: str) -> int | None:
    return {"left": 1, "right": -1}.get(words.side(word) or "")


def _locate(routes: Routes, name: str | None, text: str) -> tuple[Route, float, float] | Message:
    """Return the route and the first and last chainage of a cell, or what is wrong with it."""
    if name is None:
        return Message(
            "a `chainage`, but no `road`. Fill in one of {names}.", names=first_few(routes.names, 10)
        )
    if name not in routes:
        return routes.unknown(name)
    route, parts = routes[name], [parse_chainage(part) for part in _RANGE.split(plain_text(text))]
    ends = sorted(part for part in parts if part is not None)
    if len(ends) != len(parts) or len(ends) > 2:
        return Message('"{text}" is not a chainage. Write it like K1+200, or K1+200~K1+500.', text=text)
    if ends[0] < route.start - _TOLERANCE or ends[-1] > route.end + _TOLERANCE:
        return Message(
            "{text} is not on the road, which runs from {start} to {end}. Correct it, or set the road's "
            "first `chainage` under [roads].",
            text=text,
            start=format_chainage(route.start),
            end=format_chainage(route.end),
        )
    return route, ends[0], ends[-1]
