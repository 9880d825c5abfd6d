"""A scenario's isolines as a drawing, on a layer for each level.

ezdxf writes the frame of the file. It would hold every vertex in memory, so the entities are streamed in.
"""

import io
import math
import re
from collections.abc import Iterator
from contextlib import suppress
from itertools import count
from pathlib import Path
from typing import Any, TextIO

import numpy as np
import shapely
from numpy.typing import NDArray

from gisnoise._common.arrays import Shapes
from gisnoise._common.i18n import _, pgettext
from gisnoise._output.colours import BAND_COLOURS, rgb
from gisnoise._output.exports.content import MapContent, flatten_shapes, vertex_texts
from gisnoise._output.text import plain_text
from gisnoise._read.crs.file_coordinates import Drawing
from gisnoise._read.crs.systems import crs_name
from gisnoise._read.traffic.model import Scenario

ROADS, NOTES = "gisnoise_roads", "gisnoise_notes"
_STYLE = "gisnoise"
_ENTITIES = "  0\nSECTION\n  2\nENTITIES\n"
# The streamed entities' handles lie between the frame's and the seed from which CAD numbers new ones.
_FIRST_HANDLE, _SEED = 0x10000, 0x40000000
# In cells: the letters' height, the shortest line that gets a label, and the way between two labels.
_LETTERS, _SHORTEST, _BETWEEN = 0.6, 8, 40
_UNIT_CODES = {1.0: 6, 0.01: 5, 0.001: 4, 0.3048: 2}
_NOT_IN_NAMES = re.compile(r'[<>/\\":;?*|,=`^\s]')


def write_dxf(path: Path, content: MapContent, scenario: Scenario, drawing: Drawing) -> None:
    """Write DXF 2007 in the `drawing`'s coordinates, at Z = 0, with the roads for checking the fit."""
    # With the scenario in its layers' names, several of these can go into one drawing.
    stem = _NOT_IN_NAMES.sub("_", path.stem)
    layers = {level: f"{stem}_{level}dB" for level in content.edges}
    step = content.project.grid.spacing / drawing.unit
    document = _frame(content, scenario, drawing, layers, step)
    frame = io.StringIO()
    document.write(frame)
    head, tail = frame.getvalue().split(_ENTITIES, 1)

    def drawn(lines: Shapes) -> Shapes:
        return shapely.transform(lines, lambda xy: drawing.from_working(xy, content.site.crs))

    with path.open("w", encoding="utf-8", newline="\r\n") as file:
        file.write(head + _ENTITIES)
        entities = _Entities(file, document.modelspace().layout_key)
        for lines, levels in content.isolines(scenario):
            lines = drawn(lines)
            entities.polylines(lines, [layers[level] for level in levels])
            for row, x, y, angle in _label_places(lines, levels, step):
                entities.label(str(levels[row]), f"{layers[levels[row]]}_text", x, y, angle, _LETTERS * step)
        roads = drawn(content.site.roads.geometry.to_numpy())
        entities.polylines(roads, [ROADS] * len(roads))
        file.write(tail)


def _frame(
    content: MapContent, scenario: Scenario, drawing: Drawing, layers: dict[int, str], step: float
) -> Any:
    import ezdxf  # Slow to import.
    from ezdxf.colors import aci2rgb

    document = ezdxf.new("R2007", units=_unit_code(drawing))
    document.styles.add(_STYLE, font=pgettext("font file for CAD", "arial.ttf"))
    palette = np.array([aci2rgb(index) for index in range(10, 250)])
    for level, name in layers.items():
        colour = rgb(BAND_COLOURS[level])
        nearest = 10 + int(np.square(palette - colour).sum(axis=1).argmin())
        for suffix in ("", "_text"):
            document.layers.add(name + suffix, color=nearest).rgb = colour  # type: ignore[assignment]
    document.layers.add(ROADS, color=8)
    document.layers.add(NOTES, color=7)

    corners = shapely.get_coordinates(shapely.box(*content.bounds))
    corners = drawing.from_working(corners, content.site.crs)
    (west, south), (east, north) = corners.min(axis=0), corners.max(axis=0)
    system = _("local site grid") if drawing.crs is None else crs_name(drawing.crs)
    if drawing.file:
        system = _("{system}, as in {file}", system=system, file=plain_text(drawing.file.name))
    notes = [content.title, f"{content.case(scenario)}: {content.key(scenario).title}", *content.notes]
    space = document.modelspace()
    for note in [*notes, _("Coordinates: {name}", name=system)]:
        south -= 2 * step
        attributes = {"layer": NOTES, "style": _STYLE, "insert": (west, south)}
        space.add_text(_literal(note), height=step, dxfattribs=attributes)
    space.reset_extents((west, south, 0), (east, north, 0))
    view = 1.1 * max(north - south, (east - west) / 1.5)
    document.set_modelspace_vport(view, ((west + east) / 2, (south + north) / 2))
    document.entitydb.handles.reset(f"{_SEED:X}")
    return document


def _unit_code(drawing: Drawing) -> int:
    """Return the header's unit, copied from the user's drawing if there is one.

    CAD scales an inserted file by the ratio of the two headers' units, so even a wrong unit must be
    matched.
    """
    if drawing.file is not None:
        with suppress(OSError), drawing.file.open("rb") as file:
            if stated := re.search(rb"\$INSUNITS\s+70\s+(1?\d)\s", file.read(1 << 16)):
                return int(stated[1])
    return _UNIT_CODES[drawing.unit]


def _literal(text: str) -> str:
    """Escape the codes of a TEXT entity (``%%``, ``%<``, ``^`` and ``\\U+``), and remove line breaks."""
    text = " ".join(text.split())[:250]
    text = re.sub(r"%(?=[%<])|(?<=%)%", "%%%", text).replace("%<", "% <")
    return re.sub(r"\\(?=[UM]\+)", "＼", text, flags=re.IGNORECASE).replace("^", "^ ")


def _label_places(lines: Shapes, levels: list[int], step: float) -> Iterator[tuple[int, float, float, float]]:
    """Yield the row, x, y and angle [degrees] of each label, staggered between neighbouring levels."""
    lengths = shapely.length(lines)
    for row in np.flatnonzero(lengths >= _SHORTEST * step).tolist():
        xy = shapely.get_coordinates(lines[row])
        along = np.r_[0, np.hypot(*np.diff(xy, axis=0).T).cumsum()]
        number = math.ceil(lengths[row] / (_BETWEEN * step))
        middles = (np.arange(number) + 0.3 + 0.2 * (levels[row] // 5 % 3)) * lengths[row] / number
        ends: NDArray[np.float64] = middles + np.array([[-0.3], [0], [0.3]]) * step
        x, y = (np.interp(ends, along, values) for values in xy.T)
        angles = (np.degrees(np.arctan2(y[2] - y[0], x[2] - x[0])) + 90) % 180 - 90
        for place in zip(x[1].tolist(), y[1].tolist(), angles.tolist(), strict=True):
            yield row, *place


class _Entities:
    """A writer that streams entities into model space."""

    def __init__(self, file: TextIO, owner: str) -> None:
        self._file, self._owner, self._handles = file, owner, count(_FIRST_HANDLE)

    def polylines(self, lines: Shapes, layers: list[str]) -> None:
        xy, sizes = flatten_shapes(lines)[:2]
        closed = shapely.is_closed(lines) & (sizes > 3)
        xy, sizes = np.delete(xy, sizes.cumsum()[closed] - 1, axis=0), sizes - closed
        vertices = vertex_texts(xy, sizes, " 10\n%.3f\n 20\n%.3f\n")
        for layer, size, flag, text in zip(layers, sizes.tolist(), closed.tolist(), vertices, strict=True):
            self._write("LWPOLYLINE", layer, f"100\nAcDbPolyline\n 90\n{size}\n 70\n{flag:d}\n{text}")

    def label(self, text: str, layer: str, x: float, y: float, angle: float, height: float) -> None:
        self._write(
            "TEXT",
            layer,
            f"100\nAcDbText\n 10\n{x:.3f}\n 20\n{y:.3f}\n 30\n0.0\n 40\n{height:.3f}\n  1\n{text}\n"
            f" 50\n{angle:.1f}\n  7\n{_STYLE}\n 72\n1\n 11\n{x:.3f}\n 21\n{y:.3f}\n 31\n0.0\n"
            "100\nAcDbText\n 73\n1\n",
        )

    def _write(self, kind: str, layer: str, body: str) -> None:
        handle = next(self._handles)
        self._file.write(
            f"  0\n{kind}\n  5\n{handle:X}\n330\n{self._owner}\n100\nAcDbEntity\n  8\n{layer}\n{body}"
        )
