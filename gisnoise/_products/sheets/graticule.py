"""What ties a map to the ground: coordinate ticks, the north arrow and the scale bar."""

import math
from dataclasses import dataclass

import numpy as np
import shapely
from matplotlib.axes import Axes
from numpy.typing import NDArray

from gisnoise._products.sheets.labels import LABEL_DEPTH
from gisnoise._products.sheets.model import GREY, INK, Style
from gisnoise._products.sheets.paint import paint
from gisnoise._products.sheets.window import Window, round_length

# All in millimetres.
_WIDEST_GRID, _TICK, _CORNER_GAP, _ARROW_RADIUS = 75.0, 2.5, 10.0, 7.5


@dataclass(frozen=True)
class Tick:
    """Where the grid line of `value` [m] meets the frame. `axis` is 0 for eastings and 1 for northings."""

    axis: int
    value: float
    place: NDArray[np.float64]
    outwards: NDArray[np.float64]


def coordinate_ticks(window: Window) -> list[Tick]:
    """Ticks for each side of the frame, of the coordinate that changes faster along it."""
    step = round_length(_WIDEST_GRID * window.metres_per_mm)
    corners = np.array([(0, 0), (1, 0), (1, 1), (0, 1), (0, 0)]) * window.size
    ground = window.to_ground(corners)
    ticks = []
    for side, outwards in enumerate(np.array([(0.0, -1), (1, 0), (0, 1), (-1, 0)])):
        axis = (side + (abs(math.sin(window.angle)) > abs(math.cos(window.angle)))) % 2
        start, end = ground[side : side + 2, axis]
        for value in step * np.arange(
            math.ceil(min(start, end) / step), math.floor(max(start, end) / step) + 1
        ):
            place = corners[side] + (value - start) / (end - start) * (corners[side + 1] - corners[side])
            if np.hypot(*(corners - place).T).min() > _CORNER_GAP:
                ticks.append(Tick(axis, value, place, outwards))
    return ticks


def draw_coordinates(page: Axes, window: Window) -> None:
    """Ticks inside the frame, each pointing along its grid line, and their values outside it."""
    origin, marks = np.array(window.paper.frame[:2]), []
    for tick in coordinate_ticks(window):
        along = _direction(math.pi / 2 * (1 - tick.axis) - window.angle)
        place = origin + tick.place
        marks.append(shapely.LineString([place, place - _TICK * np.sign(along @ tick.outwards) * along]))
        text = f"{'EN'[tick.axis]} {tick.value + 0:,.0f}".replace(",", " ")
        x, y = place + 2.1 * tick.outwards
        label = page.text(x, y, text, size=6.5, color=GREY, rotation=90 if tick.outwards[0] else 0)
        label.set(ha="center", va="center_baseline", rotation_mode="anchor")
    paint(page, marks, Style(LABEL_DEPTH, line=INK))


def draw_north_arrow(
    axes: Axes, corner: NDArray[np.float64], angle: float, size: float = 1
) -> shapely.Polygon:
    """Draw it inside the upper right `corner` of a map that is turned by `angle`. Returns what it covers."""
    centre = corner - size * (_ARROW_RADIUS + 2)
    north, east = size * _direction(math.pi / 2 - angle), size * _direction(-angle)
    disc = shapely.Point(centre).buffer(size * _ARROW_RADIUS)
    paint(axes, disc, Style(LABEL_DEPTH, fill="white", line=GREY, width=0.12), alpha=0.9)
    for side, fill in ((-1, INK), (1, "white")):
        half = [centre + 2.9 * north, centre - 3.9 * north, centre - 5.8 * north + 2.1 * side * east]
        paint(axes, shapely.Polygon(half), Style(LABEL_DEPTH + 1, fill=fill, line=INK))
    x, y = centre + 4.9 * north
    letter = axes.text(
        x, y, "N", size=8.5 * size, color=INK, zorder=LABEL_DEPTH + 1, rotation=-math.degrees(angle)
    )
    letter.set(ha="center", va="center_baseline", rotation_mode="anchor")
    return disc


def draw_scale_bar(page: Axes, left: float, bottom: float, room: float, metres_per_mm: float) -> None:
    """A chequered bar of a round length that fits in `room` [mm]."""
    part = round_length(room * metres_per_mm / 3)
    count = min(5, int(room * metres_per_mm / part * (1 + 1e-9)))
    edges = left + np.arange(count + 1) * part / metres_per_mm
    boxes = shapely.box(edges[:-1], bottom, edges[1:], bottom + 1.3)
    paint(page, boxes[::2], Style(1, fill=INK, line=INK, width=0.15))
    paint(page, boxes[1::2], Style(1, fill="white", line=INK, width=0.15))
    unit, name = (1000, "km") if part >= 1000 else (1, "m")
    for index, x in enumerate(edges):
        page.text(x, bottom - 3.2, f"{index * part / unit:g}", size=7, color=INK, ha="center")
    page.text(edges[-1] + 1.5, bottom, name, size=7, color=INK)


def _direction(angle: float) -> NDArray[np.float64]:
    return np.array([math.cos(angle), math.sin(angle)])
