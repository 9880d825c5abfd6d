"""Drawing geometries and fitting text, on matplotlib axes whose unit is the millimetre.

Font sizes are in points. Text must be measured inside `plot_style`.
"""

import re
from functools import lru_cache
from typing import Any

import numpy as np
import shapely
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties
from matplotlib.lines import Line2D
from matplotlib.patches import PathPatch
from matplotlib.path import Path
from matplotlib.textpath import text_to_path

from gisnoise._output.sheets.model import Style
from gisnoise._output.sheets.styles import CASING
from gisnoise._output.sheets.viewport import Rectangle
from gisnoise._output.text import plain_text

POINTS_PER_MM = 72 / 25.4

# A line may break after a space, or between Chinese characters but not before their punctuation.
_UNBROKEN = re.compile(r"[^\s\u2e80-\uffef]+\s*|.[，。；：、）]*\s*")


def add_canvas(figure: Figure, place: Rectangle, size: tuple[float, float]) -> Axes:
    """Add bare axes at `place` on the page, whose coordinates run from zero to `size`."""
    left, bottom, width, height = np.array(place) / np.tile(figure.get_size_inches() * 25.4, 2)
    axes = figure.add_axes((left, bottom, width, height), xlim=(0, size[0]), ylim=(0, size[1]))
    axes.set_axis_off()
    return axes


def as_path(geometries: Any) -> Path:
    """Return lines or polygons as one path. When filled, it shows no seams and no overlaps."""
    parts = shapely.get_parts(geometries)
    closed = bool(len(parts)) and shapely.get_dimensions(parts).max() == 2
    if closed:
        parts = shapely.get_rings(shapely.orient_polygons(parts))
    vertices, owner = shapely.get_coordinates(parts, return_index=True)
    codes = np.full(len(vertices), Path.LINETO)
    first = np.flatnonzero(np.diff(owner, prepend=-1))
    if closed:
        codes[first - 1] = Path.CLOSEPOLY
    codes[first] = Path.MOVETO
    # Hundredths of a millimetre are all that print, and they keep the PDF small.
    return Path(vertices.round(2), codes)


def paint(axes: Axes, geometries: Any, style: Style, shrink: float = 1, alpha: float = 1) -> list[Artist]:
    """Draw the geometries. `shrink` scales lines and markers for a map that is printed smaller."""
    width = style.width * shrink * POINTS_PER_MM
    artists: list[Artist] = []
    if style.marker:
        x, y = shapely.get_coordinates(geometries).T
        marks = Line2D(x, y, linestyle="", marker=style.marker, zorder=style.depth, markeredgewidth=width)
        marks.set(ms=style.size * shrink * POINTS_PER_MM, mfc=style.fill or "none", mec=style.line or "none")
        artists.append(marks)
    else:
        path = as_path(geometries)
        common: dict[str, Any] = {"joinstyle": "round", "capstyle": "butt", "snap": False}
        if style.casing:
            cased = width + 2 * min(CASING, 0.42 * style.width) * shrink * POINTS_PER_MM
            artists.append(
                PathPatch(path, fill=False, ec=style.casing, lw=cased, zorder=style.depth - 0.5, **common)
            )
        patch = PathPatch(
            path, fc=style.fill or "none", ec=style.line or "none", zorder=style.depth, **common
        )
        patch.set(linewidth=width if style.line else 0, hatch=style.hatch, alpha=alpha if alpha < 1 else None)
        patch.set_hatch_linewidth(0.35)
        if style.dashes:
            patch.set_linestyle((0, tuple(dash / style.width for dash in style.dashes)))
        artists.append(patch)
    for artist in artists:
        # Unlike add_patch, this does not walk every vertex to find the limits.
        axes.add_artist(artist)
    return artists


def one_line(text: object) -> str:
    """Return a user's text without line breaks and control characters."""
    return re.sub(r"[\t-\r \x7f-\x9f\u2028\u2029]+", " ", plain_text(text)).strip()


def text_width(text: str, size: float) -> float:
    """Return the length [mm] of one line of text."""
    return size * sum(map(_advance, text)) / POINTS_PER_MM


@lru_cache(maxsize=8192)
def _advance(character: str) -> float:
    """Return the advance width [em] of a character between two others."""
    font = FontProperties(size=100)
    with_it, without = (
        text_to_path.get_text_width_height_descent(text, font, ismath=False)[0]
        for text in (f"H{character}H", "HH")
    )
    return (with_it - without) / 100


def shorten(text: str, size: float, room: float) -> str:
    """Return the text, cut off with an ellipsis if it is longer than `room` [mm]."""
    if text_width(text, size) <= room:
        return text
    length = text_width("…", size)
    for count, character in enumerate(text):
        length += text_width(character, size)
        if length > room:
            return text[:count].rstrip() + "…"
    return text


def fit(text: str, size: float, minimum: float, room: float) -> tuple[str, float]:
    """Return the text and a font size from `minimum` to `size` at which it fits in `room` [mm]."""
    size = max(minimum, min(size, 0.999 * room / max(text_width(text, 1), 1e-9)))
    return shorten(text, size, room), size


def wrap(text: str, size: float, room: float) -> list[str]:
    """Break the text into lines no longer than `room` [mm]."""
    lines = [""]
    for word in _UNBROKEN.findall(text):
        if lines[-1] and text_width((lines[-1] + word).rstrip(), size) > room:
            lines.append("")
        lines[-1] += word
    return [shorten(line.rstrip(), size, room) for line in lines]
