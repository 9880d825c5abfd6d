"""Chainage ticks along the roads."""

import math

import numpy as np
import shapely
from geopandas import GeoDataFrame

from gisnoise._layers.chainage import Route, Routes, format_chainage
from gisnoise._products.sheets.model import INK, Depth, Layer, Style
from gisnoise._products.sheets.window import Window, round_length
from gisnoise._project.model import Project
from gisnoise._tables.keys import normal_key

TICK = Style(Depth.BUILDINGS + 1, line=INK, width=0.25, labels="end", label_size=6.5)
# [mm]: the most room between labels, and the least of a road in view that is given any.
_LABELS_APART, _SHORTEST_ROAD = 85.0, 40.0
_JUNCTION = 5.0
# With more roads than this in view, ticks on all would hide the map.
_FEW_ROADS = 3


class Chainages:
    """Marks the chainage of `roads` in any window."""

    def __init__(self, roads: GeoDataFrame, project: Project) -> None:
        settings = project.roads
        self.roads, self.routes = roads, Routes(roads, settings)
        self.keys = roads["road"].map({name: normal_key(name) for name in roads["road"].unique()})
        self.lengths = roads.length.groupby(self.keys).sum().sort_values(ascending=False, kind="stable")
        """The length [m] of each road by the key of its name, longest first."""
        named = [*(settings.chainage if settings else ()), *(project.assessment.roads or ())]
        self.given = {normal_key(name) for name in named}

    def layer(self, window: Window, legend: str, route: Route | None = None) -> Layer:
        """Ticks at round chainages on `route`, or else on the roads in view that matter most."""
        labelled = round_length(_LABELS_APART * window.metres_per_mm)
        step = 10 ** math.floor(math.log10(labelled * 0.99))
        outline, lines, labels = window.outline, [], []
        marked: list[shapely.LineString] = []
        routes = [route] if route else self._chosen(window)
        if len(routes) == 1 < len(self.lengths) and routes[0].name:
            legend = f"{legend} ({routes[0].name[:20]})"
        for each in routes:
            chainages = step * np.arange(math.ceil(each.start / step), round(each.end, 3) // step + 1)
            points = each.line.interpolate(chainages - each.start)
            shown = shapely.intersects(outline, points)
            # At a junction, a side road's tick would seem to be the main road's.
            for line in marked:
                shown[shown] = ~shapely.dwithin(line, points[shown], _JUNCTION * window.metres_per_mm)
            marked.append(each.line)
            for chainage, point in zip(chainages[shown], points[shown], strict=True):
                road = self.roads.iloc[each.row_at(chainage)]
                # A route runs on across gaps in the road.
                if road.geometry.distance(point) < 1:
                    major = round(chainage) % round(labelled) == 0
                    reach = road["width"] / 2 / window.metres_per_mm + (1.6 if major else 0.8)
                    lines.append(cross_line(window, each, chainage, reach))
                    labels.append(format_chainage(chainage) if major else "")
        return Layer(np.array(lines, dtype=object), TICK, legend, tuple(labels))

    def _chosen(self, window: Window) -> list[Route]:
        """All of a few roads; of many, those that the project names, or else the longest."""
        rows = self.roads.sindex.query(window.outline)
        in_view = (
            self.roads.iloc[rows].intersection(window.outline).length.groupby(self.keys.iloc[rows]).sum()
        )
        long_enough = set(in_view.index[in_view >= _SHORTEST_ROAD * window.metres_per_mm])
        keys = [key for key in self.lengths.index if key in long_enough]
        # Roads without a name have a chainage only where they are one road, not a network.
        if "" in keys and not self.is_one_road(""):
            keys.remove("")
        if len(in_view) > _FEW_ROADS:
            keys = [key for key in keys if key in self.given] or keys[:1]
        return [self.routes[key] for key in keys]

    def is_one_road(self, key: str) -> bool:
        """Whether the route takes in the features of that name, but for a second carriageway."""
        route, features = self.routes[key], self.roads.geometry[self.keys == key]
        middles = features.interpolate(0.5, normalized=True).to_numpy()
        shapely.prepare(route.line)
        return bool(features.length[shapely.dwithin(route.line, middles, 60)].sum() > 0.8 * self.lengths[key])


def cross_line(window: Window, route: Route, chainage: float, reach: float) -> shapely.LineString:
    """A line across the road from left to right, `reach` [mm] to each side, in frame coordinates."""
    ends = [route.point(chainage, side * reach * window.metres_per_mm) for side in (1, -1)]
    return shapely.LineString(window.to_frame(np.array(ends)))
