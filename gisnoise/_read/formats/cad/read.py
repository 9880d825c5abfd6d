"""This module reads DXF drawings. The units in the header are ignored, because they are so often wrong."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from fnmatch import fnmatchcase
from pathlib import Path

import numpy as np
import pandas as pd
import shapely

from gisnoise._common.diagnostics import Diagnostics, first_few
from gisnoise._common.i18n import Message
from gisnoise._common.inventory import FileInventory
from gisnoise._read.formats.cad.labels import TEXTS, floors_inside, nearest_names
from gisnoise._read.formats.cad.model import Item, ModelSpace, Reference
from gisnoise._read.formats.cad.shapes import CURVES, clipped, entity_shapes
from gisnoise._read.layers.geometry import CLOSING_TOLERANCE, close_outlines
from gisnoise._read.layers.layer import (
    KINDS,
    POINTS,
    POLYGONS,
    Layer,
    SeveralLayersError,
    as_geometry_array,
    select_layers,
)
from gisnoise._read.tables.columns import normal_key
from gisnoise.errors import InputError
from gisnoise.settings.layers import LayerSettings

_ANNOTATIONS = (
    *("DIMENSION", "ARC_DIMENSION", "LARGE_RADIAL_DIMENSION", "LEADER", "MULTILEADER", "TOLERANCE"),
    *("ATTDEF", "VIEWPORT", "IMAGE", "WIPEOUT", "SOLID", "HATCH", "ACAD_TABLE", "OLE2FRAME", "RAY", "XLINE"),
)
_KNOWN_TYPES = {*CURVES, *TEXTS, *_ANNOTATIONS, "POINT", "INSERT"}
_UNITS_PER_METRE = {"m": 1.0, "cm": 100.0, "mm": 1000.0, "ft": 1 / 0.3048}
_SAGITTA = 0.02  # A flattened curve stays this near to the true one [m].
_BOUND_PREFIX = re.compile(r".*\$\d+\$")  # Binding a reference turns east|ROAD into east$0$ROAD.
_HIDDEN = Message("frozen or switched off")


@dataclass(frozen=True)
class _Reading:
    """One reading of a drawing, with the `inventory` in which it notes what it finds."""

    kind: str
    place: Message | str
    wanted: list[str]
    diagnostics: Diagnostics
    inventory: FileInventory

    def warn(self, message: Message) -> None:
        """Give a warning about the drawing."""
        self.diagnostics.warn(message, layer=self.kind)


def read_drawing(
    kind: str,
    path: Path,
    place: Message | str,
    settings: LayerSettings,
    wanted: list[str],
    diagnostics: Diagnostics,
) -> Layer:
    """Read what the selected layers show in model space, with blocks exploded and handles as feature ids.

    The columns are ``layer`` and ``entity``. From texts, buildings get ``floors``, and receivers and
    areas ``name``.
    """
    reading = _Reading(kind, place, wanted, diagnostics, FileInventory())
    scale, dimensions = _UNITS_PER_METRE[settings.units], KINDS[kind].dimensions
    model = ModelSpace(path, place, settings.encoding)
    items = [item for item in model.items if not item.is_invisible]
    try:
        chosen = _choose_layers(reading, items)
    except InputError:
        _note_references(reading, model.references, None)
        raise
    _note_references(reading, model.references, chosen)
    own = _shown(reading, [item for item in items if _is_on(item, chosen)])
    _note_other_layers(reading, model.items, chosen)
    symbols = {item.handle for item in own if item.type == "INSERT" and POINTS in dimensions}
    pairs = [
        (item, clipped(shape, item, as_area=POLYGONS in dimensions))
        for item in own
        for shape in entity_shapes(item, dimensions, item.handle in symbols, _SAGITTA * scale)
    ]
    _note_entities(reading, own, {item.type for item, _ in pairs})
    pairs = [(item, shape) for item, shape in pairs if not (item.clips and shapely.is_empty(shape))]
    attributes = pd.DataFrame(
        [(item.layer, item.type) for item, _ in pairs], columns=["layer", "entity"], dtype=object
    )
    layer = Layer(
        kind,
        place,
        attributes,
        as_geometry_array(shape for _, shape in pairs),
        np.array([item.handle for item, _ in pairs], object),
        files=tuple(reference.file for reference in model.references if reference.file),
        inventory=reading.inventory,
    )
    if POLYGONS in dimensions and len(layer):
        layer = _drop_fill_hatches(close_outlines(layer, CLOSING_TOLERANCE * scale))
    if kind == "buildings":
        _add_floors(reading, layer, [item for item in items if item.type in TEXTS], own)
    elif kind in ("receivers", "areas"):
        texts = [item for item in own if item.type in TEXTS]
        layer.attributes["name"] = nearest_names(layer.geometry, texts, scale)
        for name in {item.type for item in texts}:
            reading.inventory.use("entity", name, "name")
    return layer


def _is_on(item: Item, layers: set[str]) -> bool:
    return item.layer in layers or item.prefix + item.layer in layers


def _choose_layers(reading: _Reading, items: list[Item]) -> set[str]:
    """Return the layers to read. ``ROAD`` takes in ``east|ROAD`` of an external reference too."""
    drawn = [item for item in items if item.type not in TEXTS]
    names = dict.fromkeys(item.layer for item in drawn)
    if reading.wanted:
        names |= dict.fromkeys(item.prefix + item.layer for item in drawn)
    try:
        chosen = select_layers(reading.kind, names, reading.wanted, reading.place)
    except SeveralLayersError:
        shown = dict.fromkeys(item.layer for item in drawn if not item.hidden_by)
        if not shown or len(shown) == len(names):
            raise
        chosen = select_layers(reading.kind, shown, [], reading.place)
        _warn_of_hidden(reading, names.keys() - shown.keys())
    keys = {name.casefold() for name in chosen}  # CAD does not tell letter cases apart.
    return {name for name in names if name.casefold() in keys}


def _shown(reading: _Reading, items: list[Item]) -> list[Item]:
    """Drop what hidden layers hide, unless the project names them in full or nothing else is left."""
    named = {normal_key(name) for name in reading.wanted}
    hiding = {name for item in items for name in item.hidden_by if normal_key(name) not in named}
    shown = [item for item in items if not item.hidden_by & hiding]
    left_out = {name for item in items if item.type not in TEXTS for name in item.hidden_by & hiding}
    if left_out and all(item.type in TEXTS for item in shown):
        shown = items
        message = Message(
            "{place}: the layers {layers} are frozen or switched off. They are read, because no other layer "
            "is selected. Check that they are the right ones.",
            place=reading.place,
            layers=first_few(sorted(left_out)),
        )
        reading.warn(message)
    elif left_out:
        _warn_of_hidden(reading, left_out)
    for name, is_hidden in dict.fromkeys((item.prefix + item.layer, bool(item.hidden_by)) for item in shown):
        reading.inventory.use("layer", name, Message("read although hidden") if is_hidden else "")
    return shown


def _warn_of_hidden(reading: _Reading, layers: Iterable[str]) -> None:
    names = sorted(layers)
    message = Message(
        "{place}: the layers {layers} are frozen or switched off, so their entities are not read. To read "
        "them, list their full names in `layer` under [{kind}].",
        place=reading.place,
        layers=first_few(names),
        kind=reading.kind,
    )
    reading.warn(message)
    for name in names:
        reading.inventory.warned("layer", name, _HIDDEN)


def _note_other_layers(reading: _Reading, items: list[Item], chosen: set[str]) -> None:
    """Record what is invisible or not selected, and warn of selected layers that binding has renamed."""
    inventory = reading.inventory
    for item in items:
        if not _is_on(item, chosen):
            inventory.skip("layer", item.prefix + item.layer, _HIDDEN if item.hidden_by else "")
        elif item.is_invisible:
            inventory.skip("entity", f"{item.type} {item.handle}", Message("invisible"))
    others = {item.layer for item in items if not item.hidden_by and item.type not in TEXTS} - chosen
    if bound := sorted(name for name in others if _BOUND_PREFIX.sub("", name) in chosen):
        message = Message(
            "{place}: the layers {layers} come from a bound external reference, and are not read. If they "
            "belong to the {kind}, add them to `layer`.",
            place=reading.place,
            layers=first_few(bound),
            kind=reading.kind,
        )
        reading.warn(message)
        for name in bound:
            inventory.warned("layer", name)


def _note_references(reading: _Reading, references: list[Reference], chosen: set[str] | None) -> None:
    """Record the external references, and warn of each missing one that may add to the `chosen` layers."""
    patterns = [normal_key(name) for name in (*reading.wanted, *(chosen or ()))]
    for reference in references:
        item, label = reference.item, f"XREF {reference.name}"
        names = [name for own in reference.layers for name in (own, f"{reference.name}|{own}")]
        may_add = (
            chosen is None
            or not names
            or _is_on(item, chosen)
            or any(fnmatchcase(normal_key(name), pattern) for name in names for pattern in patterns)
        )
        if reference.file:
            reading.inventory.use("entity", label, reference.file.name)
        elif item.is_invisible or item.frozen_by or not may_add:
            reading.inventory.skip("entity", label, Message("has nothing visible on the selected layers"))
        elif reading.inventory.status("entity", label) != "warned":
            message = Message(
                '{place}: the external reference "{name}" ({file}) is not found as a DXF on this computer, '
                "so any {kind} in it are left out. Save it as a DXF of the same name beside the drawing, or "
                "bind it.",
                place=reading.place,
                name=reference.name,
                file=reference.written,
                kind=reading.kind,
            )
            reading.warn(message)
            reading.inventory.warned("entity", label)


def _note_entities(reading: _Reading, items: list[Item], used: set[str]) -> None:
    """Record the entity types of the selected layers, and warn of those whose geometry is unknown."""
    types = {item.type for item in items}
    for name in sorted(types):
        if name in used or name == "INSERT":
            reading.inventory.use("entity", name)
        elif name in _KNOWN_TYPES:
            reading.inventory.skip("entity", name)
        else:
            reading.inventory.warned("entity", name)
    unread = types - _KNOWN_TYPES
    if foreign := {name for name in unread if re.search("AEC|TCH_|PROXY", name)}:
        message = Message(
            "{place}: objects of the type {types} are left out, because only the program that made them "
            "knows their shape. In Civil 3D, export LandXML or use EXPORTTOAUTOCAD; in 天正, use "
            "图形导出 with the T3 format; elsewhere, explode them.",
            place=reading.place,
            types=first_few(sorted(foreign)),
        )
        reading.warn(message)
    if unread - foreign:
        message = Message(
            "{place}: entities of the type {types} are not read. Explode them into polylines.",
            place=reading.place,
            types=first_few(sorted(unread - foreign)),
        )
        reading.warn(message)


def _add_floors(reading: _Reading, layer: Layer, texts: list[Item], own: list[Item]) -> None:
    """Add the storeys that are written in the footprints. Hidden texts serve only where none is shown."""
    layers, selected = {item.layer for item in own}, {id(item) for item in own}
    hidden = [item for item in texts if item.hidden_by and id(item) not in selected]
    shown = [item for item in texts if not item.hidden_by or id(item) in selected]
    floors = floors_inside(layer.geometry, shown, layers)
    if hidden:
        spare = floors_inside(layer.geometry, hidden, layers)
        problem = Message(
            "their storeys come from texts on frozen or switched-off layers ({layers}). Check that those "
            "are still correct.",
            layers=first_few(sorted({name for item in hidden for name in item.hidden_by})),
        )
        layer.warn(reading.diagnostics, (floors == 0) & (spare > 0), problem)
        floors = np.where(floors == 0, spare, floors)
    if floors.any():
        layer.attributes["floors"] = floors
        for name in sorted({item.type for item in texts}):
            reading.inventory.use("entity", name, "floors")


def _drop_fill_hatches(layer: Layer) -> Layer:
    """Drop the hatches that fill an outline, and keep those that stand alone."""
    is_hatch = layer.attributes["entity"].to_numpy() == "HATCH"
    outlines = layer.geometry[~is_hatch & (shapely.get_dimensions(layer.geometry) == POLYGONS)]
    inner = shapely.point_on_surface(layer.geometry[is_hatch])
    fillings = np.flatnonzero(is_hatch)[shapely.STRtree(outlines).query(inner, predicate="intersects")[0]]
    return layer.take(~np.isin(np.arange(len(layer)), fillings))
