"""Placing labels on a map so that none covers another."""

import math
from collections import defaultdict
from collections.abc import Sequence

import numpy as np
import shapely
from matplotlib.axes import Axes
from matplotlib.patheffects import withStroke
from numpy.typing import NDArray

from gisnoise._output.sheets.model import Depth, MapLayer, Style
from gisnoise._output.sheets.paint import POINTS_PER_MM, one_line, paint, shorten, text_width

LABEL_DEPTH = 90
# All in millimetres.
_LONGEST_NAME, _REACHES = 60.0, (2.2, 6.0, 11.0, 17.0)
_SAME_LABEL_APART, _ANY_LABEL_APART, _CLEAR, _CANDIDATE_STEP = 65.0, 7.0, 30.0, 3.0
_DIRECTIONS = np.array([(1, 1), (-1, 1), (1, -1), (-1, -1), (0, 1), (0, -1), (1, 0), (-1, 0)], dtype=float)
_CORNERS = np.array([(-1, -1), (1, -1), (1, 1), (-1, 1)]) / 2
_MAX_NAMES, _MAX_ROAD_NAMES, _MAX_CANDIDATES = 400, 14, 1500


class Labeller:
    """The label placement of one map. `left_out` counts the names of points that found no room."""

    def __init__(self, axes: Axes, layers: Sequence[MapLayer], size: Sequence[float]) -> None:
        self.axes, self.layers, self.left_out = axes, layers, 0
        self.frame = shapely.box(0.6, 0.6, size[0] - 0.6, size[1] - 0.6)
        self.taken: list[shapely.Geometry] = []
        self.symbols = self._index(Depth.MARKED)
        self.drawn = self._index(Depth.ROADS)

    def _index(self, depth: float) -> shapely.STRtree:
        """Return a spatial index of everything that is drawn from `depth` upwards."""
        parts = [np.empty(0, dtype=object)]
        for layer in self.layers:
            if layer.style.depth >= depth and layer.style.marker:
                parts.append(shapely.buffer(layer.geometries, 0.6 * layer.style.size, quad_segs=2))
            elif layer.style.depth >= depth:
                parts.append(layer.geometries)
        return shapely.STRtree(np.concatenate(parts))

    def label(self) -> None:
        """Place every label for which there is room, the uppermost layer's first."""
        ways = {"beside": self._beside, "end": self._at_ends, "along": self._along, "repeated": self._along}
        for layer in sorted(self.layers, key=lambda layer: -layer.style.depth):
            if any(layer.labels):
                ways[layer.style.labels](layer)

    def _free(self, boxes: NDArray[np.object_]) -> NDArray[np.bool_]:
        free = shapely.contains(self.frame, boxes)
        free[self.symbols.query(boxes, "intersects")[0]] = False
        free[shapely.STRtree(self.taken).query(boxes, "intersects")[0]] = False
        return free

    def _hidden(self, boxes: NDArray[np.object_]) -> NDArray[np.float64]:
        """Return the cost of what each box would hide of roads and buildings, as a leader length [mm]."""
        box, other = self.drawn.query(boxes, "intersects")
        shapes = self.drawn.geometries[other]
        # A footprint's simplified outline need not be valid, but its envelope is.
        shapes = np.where(shapely.get_dimensions(shapes) == 2, shapely.envelope(shapes), shapes)
        parts = shapely.intersection(boxes[box], shapes)
        cost = np.where(shapely.area(parts) > 0, 0.3 * shapely.area(parts), 0.5 * shapely.length(parts))
        return np.bincount(box, cost, minlength=len(boxes)).astype(float)

    def _write(self, text: str, centre: NDArray[np.float64], angle: float, style: Style) -> None:
        degrees = (math.degrees(angle) + 90) % 180 - 90
        label = self.axes.text(centre[0], centre[1], text, size=style.label_size, color=style.label_colour)
        label.set(ha="center", va="center_baseline", rotation=degrees, rotation_mode="anchor")
        label.set_zorder(LABEL_DEPTH)
        if style.labels == "repeated":
            label.set_path_effects([withStroke(linewidth=1.7, foreground="white")])
        else:
            # A plate, not a halo: text with a halo turns into outlines, which no PDF reader can search.
            label.set_bbox({"boxstyle": "round,pad=0.18", "fc": "white", "ec": "none", "alpha": 0.85})

    def _beside(self, layer: MapLayer) -> None:
        style = layer.style
        anchors = shapely.get_coordinates(shapely.point_on_surface(layer.geometries)).round(1)
        names = dict.fromkeys((one_line(text), *xy) for text, xy in zip(layer.labels, anchors, strict=True))
        named = [(text, np.array(xy)) for text, *xy in names if text]
        if len(named) > _MAX_NAMES:
            self.left_out += len(named)
            return
        directions = np.tile(_DIRECTIONS, (len(_REACHES), 1))
        reach = np.repeat(_REACHES, len(_DIRECTIONS))
        steps = directions * (reach / np.hypot(*directions.T))[:, None]
        for name, anchor in named:
            text = shorten(name, style.label_size, _LONGEST_NAME)
            extent = _extent(text, style)
            centres = anchor + steps + directions * extent / 2
            boxes = _boxes(centres, np.zeros(len(centres)), extent)
            leaders = shapely.linestrings(np.stack([np.broadcast_to(anchor, steps.shape), anchor + steps], 1))
            free = self._free(boxes)
            free[shapely.STRtree(self.taken).query(leaders, "crosses")[0]] = False
            if not free.any():
                self.left_out += 1
                continue
            best = np.argmin(np.where(free, reach + self._hidden(boxes), np.inf))
            self.taken += [boxes[best], leaders[best]]
            paint(self.axes, leaders[best], Style(Depth.POINTS - 1, line=style.label_colour, width=0.18))
            self._write(text, centres[best], 0, style)

    def _at_ends(self, layer: MapLayer) -> None:
        for text, line in zip(layer.labels, layer.geometries, strict=True):
            if not text:
                continue
            ends = shapely.get_coordinates(line)[[-1, 0]]
            outwards = (ends - ends[::-1]) / np.hypot(*(ends[0] - ends[1]))
            extent = _extent(text, layer.style)
            centres = ends + outwards * (extent / 2 + 0.2)
            boxes = _boxes(centres, np.zeros(2), extent)
            free = self._free(boxes)
            if free.any():
                # The right-hand side, unless the left hides clearly less.
                best = np.argmin(np.where(free, self._hidden(boxes) + np.array([0, 2]), np.inf))
                self.taken.append(boxes[best])
                self._write(text, centres[best], 0, layer.style)

    def _along(self, layer: MapLayer) -> None:
        style = layer.style
        lines: dict[str, list[shapely.Geometry]] = defaultdict(list)
        for text, line in zip(layer.labels, layer.geometries, strict=True):
            lines[text].append(line)
        lengths = {text: shapely.length(parts).sum() for text, parts in lines.items() if one_line(text)}
        placed = np.empty((0, 2))
        for name in sorted(lengths, key=lambda text: -lengths[text])[:_MAX_ROAD_NAMES]:
            text = shorten(one_line(name), style.label_size, _LONGEST_NAME)
            extent = _extent(text, style)
            centres, angles, bend = _candidates(lines[name], extent[0])
            boxes = _boxes(centres, angles, extent)
            free = self._free(boxes)
            covered = np.bincount(self.drawn.query(boxes, "intersects")[0], minlength=len(boxes))
            others = [line for other, parts in lines.items() if other != name for line in parts]
            if style.labels == "repeated":
                # A number that lies across a neighbouring line could belong to either.
                cores = shapely.STRtree(_boxes(centres, angles, extent * (0.7, 0.6)))
                free[cores.query(np.array(others, dtype=object), "intersects")[1]] = False
                free &= covered == 0
            else:
                # Far from junctions, a name plainly belongs to its road.
                near, distance = shapely.STRtree(others).query_nearest(boxes, _CLEAR, return_distance=True)
                covered[near[0]] += np.ceil(3 * (1 - distance / _CLEAR)).astype(int)
            for centre in placed:
                free &= np.hypot(*(centres - centre).T) > _ANY_LABEL_APART
            # Straight, level and near the middle of the map reads best.
            off_centre = shapely.distance(shapely.points(centres), self.frame.centroid)
            cost = 20 * bend + np.abs(np.sin(angles)) + off_centre / 150 + covered
            while free.any():
                best = np.argmin(np.where(free, cost, np.inf))
                self.taken.append(boxes[best])
                placed = np.vstack([placed, centres[best]])
                self._write(text, centres[best], angles[best], style)
                apart = _SAME_LABEL_APART if style.labels == "repeated" else np.inf
                free &= np.hypot(*(centres - centres[best]).T) > apart


def _extent(text: str, style: Style) -> NDArray[np.float64]:
    """Return the length and height [mm] of a label."""
    return np.array([text_width(text, style.label_size) + 1.1, 1.35 * style.label_size / POINTS_PER_MM])


def _boxes(
    centres: NDArray[np.float64], angles: NDArray[np.float64], extent: NDArray[np.float64]
) -> NDArray[np.object_]:
    corners = (_CORNERS * extent) @ (1, 1j) * np.exp(1j * angles)[:, None] + (centres @ (1, 1j))[:, None]
    return shapely.polygons(np.stack([corners.real, corners.imag], axis=-1))


def _candidates(
    pieces: Sequence[shapely.Geometry], length: float
) -> tuple[NDArray[np.float64], NDArray[np.float64], NDArray[np.float64]]:
    """Return the centres, angles [rad] and bends (0 if straight) of the places for a label on a line."""
    lines = shapely.get_parts(shapely.line_merge(shapely.multilinestrings(shapely.get_parts(pieces))))
    lines = lines[shapely.length(lines) > length + 2 * _CANDIDATE_STEP]
    step = max(_CANDIDATE_STEP, shapely.length(lines).sum() / _MAX_CANDIDATES)
    found = [np.empty((0, 3), dtype=complex)]
    for line in lines:
        points = shapely.get_coordinates(line) @ (1, 1j)
        run = np.concatenate([[0], np.cumsum(np.abs(np.diff(points)))])
        starts = np.arange(_CANDIDATE_STEP, run[-1] - length, step)
        found.append(np.interp(starts[:, None] + (0, length / 2, length), run, points))
    before, middle, after = np.concatenate(found).T
    bend = 1 - np.abs(after - before) / length
    good = bend < 0.12
    return np.column_stack([middle.real, middle.imag])[good], np.angle(after - before)[good], bend[good]
