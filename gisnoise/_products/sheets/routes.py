"""Chainage ticks along the roads."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import islice

import numpy as np
import shapely

from gisnoise._layers.site import Site
from gisnoise._products.sheets.model import INK, Depth, Layer, Style
from gisnoise._products.sheets.window import Window, round_length
from gisnoise._products.sheets.words import say
from gisnoise._project.model import Project

TICK = Style(Depth.BUILDINGS + 1, line=INK, width=0.25, labels="end", label_size=6.5)
# [mm]: the most room between labels, and a road too short to be given any.
_LABELS_APART, _SHORTEST_ROAD = 85.0, 40.0
# In a town, ticks on every street would hide the map.
_MOST_ROADS = 3


@dataclass(frozen=True)
class Route:
    """A road's line in the direction of its chainage, which is `start` [m] at the first point."""

    name: str
    line: shapely.LineString
    start: float
    width: float


def format_chainage(metres: float) -> str:
    return "K{}+{:03d}".format(*divmod(round(metres), 1000))


def marked_routes(site: Site, project: Project) -> list[Route]:
    """The roads that have a chainage, longest first."""
    routes = [
        Route(name, line, 0, rows["width"].max())
        for name, rows in site.roads.groupby("road")
        for line in shapely.get_parts(
            shapely.line_merge(shapely.multilinestrings(rows.force_2d().to_numpy()))
        )
    ]
    return sorted(routes, key=lambda route: -route.line.length)


def cross_line(window: Window, route: Route, distance: float, reach: float) -> shapely.LineString:
    """A line across the road at `distance` [m] along it, `reach` [mm] to each side, in the frame."""
    distances = np.clip(distance + np.array([-2, 0, 2]), 0, route.line.length)
    before, point, after = window.to_frame(shapely.get_coordinates(route.line.interpolate(distances)))
    left = (after - before)[::-1] * (-1, 1) / max(np.hypot(*(after - before)), 1e-12)
    return shapely.LineString([point + reach * left, point - reach * left])


def chainage_layers(routes: Sequence[Route], window: Window, language: str) -> list[Layer]:
    """Ticks at round chainages on those of the longest roads that the window shows."""
    outline = window.outline
    labelled = round_length(_LABELS_APART * window.metres_per_mm)
    step = 10 ** math.floor(math.log10(labelled * 0.99))
    lines, labels = [], []
    least = _SHORTEST_ROAD * window.metres_per_mm
    shown = (
        route for route in routes if route.line.length >= least and (route.line & outline).length >= least
    )
    for route in islice(shown, _MOST_ROADS):
        chainages = step * np.arange(
            math.ceil(route.start / step), (route.start + route.line.length) // step + 1
        )
        points = route.line.interpolate(chainages - route.start)
        for chainage in chainages[shapely.intersects(outline, points)]:
            major = round(chainage) % round(labelled) == 0
            reach = route.width / 2 / window.metres_per_mm + (1.6 if major else 0.8)
            lines.append(cross_line(window, route, chainage - route.start, reach))
            labels.append(format_chainage(chainage) if major else "")
    return [Layer(np.array(lines, dtype=object), TICK, say("chainage", language), tuple(labels))]
