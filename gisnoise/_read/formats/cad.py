"""This module reads DXF drawings. The units in the header are ignored, because they are so often wrong."""

import logging
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import reduce
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import shapely

from gisnoise._common.arrays import Shapes
from gisnoise._common.diagnostics import Diagnostics, first_few
from gisnoise._common.i18n import ContextMessage, Message
from gisnoise._read import limits
from gisnoise._read.formats.gdal import unreadable_error
from gisnoise._read.formats.shapefile import guess_encoding
from gisnoise._read.layers import words
from gisnoise._read.layers.geometry import CLOSING_TOLERANCE, close_outlines
from gisnoise._read.layers.layer import KINDS, POINTS, POLYGONS, Layer, as_geometry_array, select_layers
from gisnoise._read.tables.columns import plain_text
from gisnoise.errors import InputError
from gisnoise.settings.layers import LayerSettings

_CURVES = ("LINE", "LWPOLYLINE", "POLYLINE", "ARC", "CIRCLE", "ELLIPSE", "SPLINE")
_TEXTS = ("TEXT", "MTEXT", "ATTRIB")
_ANNOTATIONS = (
    "DIMENSION",
    "LEADER",
    "MULTILEADER",
    "ATTDEF",
    "VIEWPORT",
    "IMAGE",
    "WIPEOUT",
    "SOLID",
    "HATCH",
)
_KNOWN_TYPES = {*_CURVES, *_TEXTS, *_ANNOTATIONS, "POINT", "INSERT"}
_UNITS_PER_METRE = {"m": 1.0, "cm": 100.0, "mm": 1000.0, "ft": 1 / 0.3048}
_SAGITTA = 0.02  # A flattened curve stays this near to the true one [m].
_MAX_LABEL_DISTANCE = 20.0  # [m]
_MAX_BLOCK_DEPTH = 16


@dataclass(frozen=True)
class _Item:
    """An entity, with its effective layer and the handle of the outermost block reference around it."""

    entity: Any
    layer: str
    handle: str


def read_drawing(
    kind: str,
    path: Path,
    place: Message | str,
    settings: LayerSettings,
    wanted: list[str],
    diagnostics: Diagnostics,
) -> Layer:
    """Read the selected layers of model space, with blocks exploded and handles as feature ids.

    The columns are ``layer`` and ``entity``. From texts, buildings get ``floors``, and receivers and
    areas ``name``.
    """
    scale = _UNITS_PER_METRE[settings.units]
    items = _items(_load(path, place, settings.encoding), place)
    drawn = dict.fromkeys(item.layer for item in items if item.entity.dxftype() not in _TEXTS)
    chosen = set(select_layers(kind, drawn, wanted, place))
    dimensions = KINDS[kind].dimensions
    own = [item for item in items if item.layer in chosen]
    symbols = {item.handle for item in own if item.entity.dxftype() == "INSERT" and POINTS in dimensions}
    pairs = [(item, shape) for item in own for shape in _shapes(item, dimensions, symbols, _SAGITTA * scale)]
    if unread := {item.entity.dxftype() for item in own} - _KNOWN_TYPES:
        message = Message(
            "{place}: entities of the type {types} are not read. Explode them into polylines.",
            place=place,
            types=first_few(sorted(unread)),
        )
        diagnostics.warn(message, layer=kind)
    attributes = pd.DataFrame(
        [(item.layer, item.entity.dxftype()) for item, _ in pairs], columns=["layer", "entity"], dtype=object
    )
    handles = np.array([item.handle for item, _ in pairs], object)
    layer = Layer(kind, place, attributes, as_geometry_array(shape for _, shape in pairs), handles)
    if POLYGONS in dimensions and len(layer):
        layer = _drop_fill_hatches(close_outlines(layer, CLOSING_TOLERANCE * scale))
    texts = [item for item in items if item.entity.dxftype() in _TEXTS]
    if kind == "buildings" and (floors := _floors(layer.geometry, texts, chosen)).any():
        layer.attributes["floors"] = floors
    elif kind in ("receivers", "areas"):
        layer.attributes["name"] = _names(
            layer.geometry, [text for text in texts if text.layer in chosen], scale
        )
    return layer


def _load(path: Path, place: Message | str, encoding: str | None) -> Any:
    import ezdxf  # Slow to import.
    from ezdxf import recover

    logging.getLogger("ezdxf").setLevel(logging.ERROR)
    data = path.read_bytes()
    if data.startswith(b"AC10"):
        message = Message(
            "{place} is a DWG under another name. In CAD choose Save As, with DXF as the file type.",
            place=place,
        )
        raise InputError(message)
    try:
        if data.startswith(b"AutoCAD Binary DXF"):
            return ezdxf.readfile(path)
        lines = [line for line in data.splitlines() if not line.isascii()]
        try:
            return ezdxf.readfile(path, encoding=encoding or guess_encoding(lines[:5000]), errors="replace")
        except (ezdxf.DXFError, OSError):
            return recover.readfile(path)[0]
    except (ezdxf.DXFError, ValueError, LookupError, StopIteration) as error:
        raise unreadable_error(path, place, error) from None


def _items(document: Any, place: Message | str) -> list[_Item]:
    """Return the entities of model space, with all blocks exploded."""
    from ezdxf.lldxf.encoding import decode_dxf_unicode

    counts: dict[str, int] = {}

    def count(entities: Iterable[Any], depth: int) -> int:
        """Return how many entities the blocks explode into, without exploding them."""
        if depth > _MAX_BLOCK_DEPTH:
            message = Message(
                "{place} has a block that contains itself. Run AUDIT in CAD, and save it again.", place=place
            )
            raise InputError(message)
        total = 0
        for entity in entities:
            total += 1
            if entity.dxftype() == "INSERT":
                if (name := entity.dxf.name) not in counts:
                    counts[name] = count(document.blocks.get(name) or (), depth + 1)
                total += entity.mcount * (counts[name] + 1)
        return total

    def walk(entities: Iterable[Any], outer: _Item | None) -> Iterator[_Item]:
        for entity in entities:
            name = decode_dxf_unicode(entity.dxf.layer) if entity.dxf.is_supported("layer") else "0"
            # Within a block, layer 0 means the layer of the reference.
            item = _Item(
                entity,
                outer.layer if outer and name == "0" else name,
                outer.handle if outer else entity.dxf.handle,
            )
            if entity.dxftype() != "INSERT":
                yield item
                continue
            for reference in entity.multi_insert() if entity.mcount > 1 else [entity]:
                if outer is None:
                    yield _Item(reference, item.layer, item.handle)
                yield from walk(reference.attribs, item)
                if reference.block() is not None:
                    yield from walk(reference.virtual_entities(), item)

    limits.check_count(
        count(document.modelspace(), 0), limits.MAX_FEATURES, ContextMessage("limit", "entities"), place
    )
    return list(walk(document.modelspace(), None))


def _shapes(item: _Item, dimensions: tuple[int, ...], symbols: set[str], sagitta: float) -> Iterator[Any]:
    """Yield the geometry of an entity. Where points are wanted, a block or a circle stands for a point."""
    from ezdxf.path import from_hatch, make_path

    entity, name = item.entity, item.entity.dxftype()
    if item.handle in symbols:
        if name == "INSERT":
            yield shapely.Point(entity.ocs().to_wcs(entity.dxf.insert).xyz)
    elif name == "POINT" and POINTS in dimensions:
        yield shapely.Point(entity.dxf.location.xyz)
    elif name == "CIRCLE" and dimensions == (POINTS,):
        yield shapely.Point(entity.ocs().to_wcs(entity.dxf.center).xyz)
    elif name == "HATCH" and POLYGONS in dimensions:
        rings = [[point.vec2 for point in path.flattening(sagitta)] for path in from_hatch(entity)]
        areas = [shapely.make_valid(shapely.Polygon(map(tuple, ring))) for ring in rings if len(ring) > 3]
        yield reduce(shapely.symmetric_difference, areas, shapely.Polygon())
    elif name in _CURVES and dimensions != (POINTS,):
        try:
            points = [point.xyz for point in make_path(entity, segments=4).flattening(sagitta)]
        except (TypeError, ValueError, ZeroDivisionError):  # A mesh, or a curve without a shape.
            points = []
        yield shapely.LineString(points) if len(points) > 1 else None


def _drop_fill_hatches(layer: Layer) -> Layer:
    """Drop the hatches that fill an outline, and keep those that stand alone."""
    is_hatch = layer.attributes["entity"].to_numpy() == "HATCH"
    outlines = layer.geometry[~is_hatch & (shapely.get_dimensions(layer.geometry) == POLYGONS)]
    inner = shapely.point_on_surface(layer.geometry[is_hatch])
    fillings = np.flatnonzero(is_hatch)[shapely.STRtree(outlines).query(inner, predicate="intersects")[0]]
    return layer.take(~np.isin(np.arange(len(layer)), fillings))


def _text(item: _Item) -> tuple[str, Any]:
    from ezdxf.lldxf.encoding import decode_dxf_unicode

    entity = item.entity
    if entity.dxftype() == "MTEXT":
        position = entity.dxf.insert
    else:
        position = entity.ocs().to_wcs(entity.get_placement()[1])
    return decode_dxf_unicode(entity.plain_text()).strip(), shapely.Point(position.x, position.y)


def _floors(footprints: Shapes, texts: list[_Item], chosen: set[str]) -> np.ndarray:
    """Return the number of storeys that is written in each footprint, or 0.

    A bare number may be a house number or an altitude, so it is used only on the buildings' own layers,
    or beside a structure such as 砖. A text belongs to the smallest footprint around it.
    """
    floors = np.zeros(len(footprints))
    labels = [
        (plain_text(text).casefold(), point, item.layer) for item in texts for text, point in [_text(item)]
    ]
    labels = [
        label
        for label in labels
        if not set(label[0]) & set(".~;") and 0 < (words.floors(label[0]) or 0) <= 200
    ]
    text, footprint = shapely.STRtree(footprints).query(
        as_geometry_array(label[1] for label in labels), predicate="intersects"
    )
    pairs = pd.DataFrame({"text": text, "footprint": footprint, "area": shapely.area(footprints[footprint])})
    for row, group in pairs.sort_values("area").drop_duplicates("text").groupby("footprint"):
        inside = [labels[index] for index in group["text"]]
        labelled = [
            words.floors(word) or 0 for word, _, _ in inside if word[0].isalpha() or word[-1].isalpha()
        ]
        bare = [float(word) for word, _, name in inside if word.isdigit() and (labelled or name in chosen)]
        floors[row] = max(labelled) if max(labelled, default=0) > 1 else max([*bare, *labelled], default=0)
    return floors


def _names(shapes: Shapes, texts: list[_Item], scale: float) -> list[str]:
    """Return the nearest text to each geometry, or "" if none is near."""
    labels = [_text(item) for item in texts]
    names = [""] * len(shapes)
    tree = shapely.STRtree([point for _, point in labels])
    for row, label in tree.query_nearest(
        shapes, max_distance=_MAX_LABEL_DISTANCE * scale, all_matches=False
    ).T:
        names[row] = labels[label][0]
    return names
