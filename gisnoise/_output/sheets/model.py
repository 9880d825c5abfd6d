"""What a page shows, as plain data that can be sent to another process and drawn there."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from enum import IntEnum
from typing import Any, Literal

import numpy as np
import shapely
from numpy.typing import NDArray

from gisnoise._output.sheets.viewport import Viewport

INK, GREY = "#1a1a1a", "#555555"
# Finer detail [mm] than this cannot be printed.
_TOLERANCE = 0.03


class Depth(IntEnum):
    """The order of drawing, from the bottom. Labels are placed from the top down, while there is room."""

    BANDS = 10
    GROUND = 20
    ISOLINES = 30
    ROADS = 40
    BUILDINGS = 50
    MARKED = 60
    POINTS = 70


@dataclass(frozen=True)
class Style:
    """The symbol of a layer, with sizes in millimetres on paper.

    Polygons take `fill`, `line` and `hatch`; points need a `marker`.

    `casing` is a border along a line. Labels stand `beside` their feature, lie `along` it once, are
    `repeated` along it, or stand at the `end` of a line.
    """

    depth: float
    fill: str | None = None
    line: str | None = None
    width: float = 0.2
    dashes: tuple[float, ...] = ()
    casing: str | None = None
    hatch: str | None = None
    marker: str | None = None
    size: float = 2.0
    labels: Literal["beside", "along", "repeated", "end"] = "beside"
    label_size: float = 8.0
    label_colour: str = INK


@dataclass(frozen=True)
class MapLayer:
    """Geometries of one kind and style, in frame coordinates. `cut_layer` makes one."""

    geometries: NDArray[np.object_]
    style: Style
    legend: str = ""
    labels: tuple[str, ...] = ()


def cut_layer(
    viewport: Viewport, ground: Any, style: Style, legend: str = "", labels: Sequence[str] | None = None
) -> MapLayer:
    """Clip the geometries `ground` to `viewport`, in frame coordinates. `labels` has a text for each."""
    geometries = shapely.transform(np.asarray(ground, dtype=object), viewport.to_frame)
    spare = 0 if style.marker else 2 + style.width
    rows = np.flatnonzero(shapely.intersects(geometries, box := _frame_box(viewport, spare)))
    geometries = geometries[rows]
    cut = ~shapely.contains_properly(box.envelope, shapely.envelope(geometries))
    geometries[cut] = _clip(geometries[cut], box)
    geometries = shapely.simplify(geometries, _TOLERANCE, preserve_topology=False)
    kept = ~shapely.is_empty(geometries)
    texts = () if labels is None else tuple(np.asarray(labels, dtype=object)[rows[kept]])
    return MapLayer(geometries[kept], style, legend, texts)


def _frame_box(viewport: Viewport, spare: float) -> shapely.Polygon:
    box = shapely.box(-spare, -spare, *(viewport.size + spare))
    shapely.prepare(box)
    return box


def _clip(geometries: NDArray[np.object_], box: shapely.Polygon) -> NDArray[np.object_]:
    try:
        return shapely.clip_by_rect(geometries, *box.bounds)
    except shapely.errors.GEOSException:
        # The quick way fails on rings that collapse; uncut geometry looks the same on the page.
        return geometries


@dataclass(frozen=True)
class ColourKey:
    """A row of colours with a label under each."""

    title: str
    colours: Sequence[str]
    labels: Sequence[str]


@dataclass(frozen=True)
class Theme:
    """What one sheet shows on top of the site, such as the levels of one scenario.

    `name` ends the file's name. `subject` says what is mapped and `case` for when. `layers` is called
    for each window, in the calling process. `notes` are printed after the method.
    """

    name: str
    subject: str
    case: str
    key: ColourKey
    layers: Callable[[Viewport], list[MapLayer]]
    notes: Sequence[str] = ()
    method: str = ""  # in place of the project's
    of_roads: bool = True  # false for construction noise


@dataclass(frozen=True)
class Backdrop:
    """The site in one viewport. `picture` is RGB over the whole frame; bands are clipped to `mapped`."""

    viewport: Viewport
    layers: Sequence[MapLayer]
    mapped: shapely.Geometry | None = None
    picture: NDArray[np.uint8] | None = None
    credit: str = ""


@dataclass(frozen=True)
class Panel:
    """One map: a theme's layers, which are drawn with the backdrop's."""

    caption: str
    layers: Sequence[MapLayer]


@dataclass(frozen=True)
class Page:
    """A page that is ready to draw. One panel fills the frame; several share it at a smaller scale."""

    title: str
    corner: str
    backdrop: Backdrop
    panels: Sequence[Panel]
    key: ColourKey | None
    notes: Sequence[str] = field(default=())
    language: str = "en"
