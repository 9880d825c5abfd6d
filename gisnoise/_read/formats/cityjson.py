"""This module reads the buildings and the relief of CityJSON 1.0 to 2.0, and of its text sequences."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import shapely
from pyproj import CRS
from pyproj.exceptions import CRSError

from gisnoise._common.arrays import Floats
from gisnoise._common.diagnostics import Diagnostics, first_few
from gisnoise._common.i18n import Message
from gisnoise._common.inventory import FileInventory
from gisnoise._read.formats.triangles import tin_points
from gisnoise._read.layers.layer import Layer, as_geometry_array
from gisnoise.errors import InputError
from gisnoise.settings.layers import LayerSettings

_TYPES = {"buildings": ("Building", "BuildingPart"), "terrain": ("TINRelief",)}
# These may be solid enough to screen, as may the types of an extension, which begin with "+".
_STRUCTURES = ("OtherConstruction", "GenericCityObject")
# How many lists lie around the surfaces of each type of geometry.
_DEPTHS = {"MultiSurface": 0, "CompositeSurface": 0, "Solid": 1, "MultiSolid": 2, "CompositeSolid": 2}
_ROOF_STEP = 3.0  # Roofs that differ by more than this are blocks of their own [m].
_MIN_HEIGHT = 0.5  # [m]
_MIN_AREA = 0.05  # In plan, below which a surface is a wall [m²].
_MIN_BLOCK_AREA = 4.0  # Below which a roof of its own is a chimney or the like [m²].

Surface = list[Floats]  # The outer ring and the holes.


@dataclass(frozen=True)
class _Object:
    """A city object, with the `surfaces` of its most detailed geometry."""

    name: str
    type: str
    parent: str | None
    attributes: dict[str, Any]
    surfaces: list[Surface]


def read_cityjson(
    kind: str,
    documents: list[Any],
    place: Message | str,
    settings: LayerSettings,
    diagnostics: Diagnostics,
) -> Layer:
    """Read buildings as footprints with heights, or the relief as height points.

    `documents` holds the CityJSON object, and any features that follow it in a sequence.
    """
    if kind not in _TYPES:
        message = Message(
            "{place}: CityJSON can supply buildings and terrain, but not {kind}. Check `file` under "
            "[{kind}].",
            place=place,
            kind=kind,
        )
        raise InputError(message)
    crs = _stated_crs(documents[0])
    is_plane = crs is not None and crs.is_projected
    unit = crs.axis_info[0].unit_conversion_factor if crs and is_plane else 111_000.0 if crs else 1.0
    z_unit = crs.axis_info[-1].unit_conversion_factor if crs and (is_plane or len(crs.axis_info) > 2) else 1.0
    try:
        objects = {
            item.name: item for document in documents for item in _objects(document, documents[0], kind)
        }
        own = [item for item in objects.values() if item.type in _TYPES[kind]]
        if kind == "terrain":
            rows = [_relief(item, unit) for item in own if item.surfaces]
        else:
            is_altitude = getattr(settings, "heights", None) == "altitude"
            rows = [row for parts in _families(own) for row in _blocks(parts, unit, z_unit, is_altitude)]
    except (LookupError, TypeError, ValueError, AttributeError) as error:
        message = Message(
            "{place} is not valid CityJSON ({cause}). Export it again.", place=place, cause=repr(error)
        )
        raise InputError(message) from None
    inventory = _note_types(kind, {item.type for item in objects.values()}, place, diagnostics)
    attributes = pd.DataFrame([row[2] for row in rows], index=pd.RangeIndex(len(rows)))
    names, shapes = np.array([row[0] for row in rows], object), as_geometry_array(row[1] for row in rows)
    return Layer(kind, place, attributes, shapes, names, crs, inventory=inventory)


def _stated_crs(header: dict[str, Any]) -> CRS | None:
    with suppress(CRSError, KeyError, TypeError):
        return CRS.from_user_input(header["metadata"]["referenceSystem"].replace("https:", "http:"))
    return None


def _note_types(kind: str, types: set[str], place: Message | str, diagnostics: Diagnostics) -> FileInventory:
    inventory, solid = FileInventory(), []
    for name in sorted(types):
        if name in _TYPES[kind]:
            inventory.use("entity", name)
        elif kind == "buildings" and (name in _STRUCTURES or name.startswith("+")):
            inventory.warned("entity", name)
            solid.append(name)
        else:
            inventory.add("entity", [name])
    if solid:
        message = Message(
            "{place}: objects of the type {types} are not read, so they do not screen the sound. If they "
            "matter, add them as buildings or barriers.",
            place=place,
            types=first_few(solid),
        )
        diagnostics.warn(message, layer=kind)
    return inventory


def _objects(document: dict[str, Any], header: dict[str, Any], kind: str) -> Iterator[_Object]:
    transform = header.get("transform", {"scale": 1, "translate": 0})
    vertices = (
        np.array(document["vertices"], float).reshape(-1, 3) * transform["scale"] + transform["translate"]
    )
    for name, item in document["CityObjects"].items():
        geometries = item.get("geometry", ()) if item["type"] in _TYPES[kind] else ()
        levels = [_surfaces(geometry, vertices, header) for geometry in geometries]
        surfaces = max(levels, key=lambda level: (bool(level[1]), level[0]), default=(0, []))[1]
        parent = next(iter(item.get("parents", ())), None)
        yield _Object(name, item["type"], parent, item.get("attributes") or {}, surfaces)


def _surfaces(
    geometry: dict[str, Any], vertices: Floats, header: dict[str, Any]
) -> tuple[float, list[Surface]]:
    """Return a geometry's level of detail and its surfaces."""
    if geometry["type"] == "GeometryInstance":
        templates, matrix = header["geometry-templates"], np.reshape(geometry["transformationMatrix"], (4, 4))
        placed = np.array(templates["vertices-templates"]) @ matrix[:3, :3].T + matrix[:3, 3]
        vertices = placed + vertices[geometry["boundaries"][0]]
        geometry = templates["templates"][geometry["template"]]
    surfaces = geometry["boundaries"] if geometry["type"] in _DEPTHS else []
    for _ in range(_DEPTHS.get(geometry["type"], 0)):
        surfaces = [inner for outer in surfaces for inner in outer]
    rings = [[vertices[ring] for ring in surface if len(ring) > 2] for surface in surfaces]
    return float(geometry.get("lod", 0)), [surface for surface in rings if surface]


def _relief(item: _Object, unit: float) -> tuple[str, Any, dict[str, Any]]:
    corners = np.concatenate([surface[0][:3] for surface in item.surfaces])
    xyz, faces = np.unique(corners, axis=0, return_inverse=True)
    return item.name, tin_points(xyz, faces.reshape(-1, 3), unit), {}


def _families(objects: list[_Object]) -> list[list[_Object]]:
    """Return each building, followed by its parts."""
    by_name = {item.name: item for item in objects}
    families: dict[str, list[_Object]] = {}
    for item in objects:
        line = [item.name]
        while (parent := by_name[line[-1]].parent) in by_name and parent not in line:
            line.append(str(parent))
        family = families.setdefault(line[-1], [])
        family.insert(len(family) if len(line) > 1 else 0, item)
    return list(families.values())


def _blocks(
    family: list[_Object], unit: float, z_unit: float, is_altitude: bool
) -> Iterator[tuple[str, Any, dict[str, Any]]]:
    """Yield the id, the footprint and the attributes of each flat-topped block of a building.

    A building without a third dimension keeps its footprint, and the height that its attributes state.
    """
    altitudes = {
        item.name: np.concatenate([surface[0][:, 2] for surface in item.surfaces]) * z_unit
        for item in family
        if item.surfaces
    }
    solids = [item for item in family if item.surfaces and np.ptp(altitudes[item.name]) >= _MIN_HEIGHT]
    base = min((altitudes[item.name].min() for item in solids), default=0.0)
    for item in solids or [item for item in family if item.surfaces] or family[:1]:
        attributes = family[0].attributes | item.attributes
        stated = attributes.pop("measuredHeight", None)
        if "storeysAboveGround" in attributes:
            attributes.setdefault("floors", attributes.pop("storeysAboveGround"))
        plans = as_geometry_array(
            shapely.Polygon(outer[:, :2], [hole[:, :2] for hole in holes]) for outer, *holes in item.surfaces
        )
        tops = np.array([surface[0][:, 2].mean() for surface in item.surfaces]) * z_unit
        is_face = shapely.area(plans) * unit**2 > _MIN_AREA
        plans, tops = shapely.make_valid(plans[is_face], method="structure"), tops[is_face]
        if not solids or not (is_roof := tops >= base + _MIN_HEIGHT / 2).any():
            yield item.name, shapely.union_all(plans), attributes | ({"height": stated} if stated else {})
            continue
        blocks = _roofs(plans[is_roof], tops[is_roof], unit)
        for footprint, top in blocks:
            height = round(top - (0 if is_altitude else base), 3)
            # The unit in a cell overrides the feet of the CRS.
            yield item.name, footprint, attributes | {"height": height if z_unit == 1 else f"{height} m"}
            # The people of a building count once.
            attributes = {
                key: 0 if key in ("households", "residents") else v for key, v in attributes.items()
            }
        family[0].attributes.update({k: 0 for k in ("households", "residents") if k in family[0].attributes})


def _roofs(plans: np.ndarray, tops: Floats, unit: float) -> list[tuple[Any, float]]:
    """Join roof surfaces of about one altitude, as seen from above, and return them with their mean altitude.

    The largest comes first, and takes in those that are too small to matter.
    """
    blocks, covered, is_left = [], shapely.Polygon(), np.ones(len(plans), bool)
    while is_left.any():
        group = np.flatnonzero(is_left & (tops >= tops[is_left].max() - _ROOF_STEP))
        is_left[group] = False
        before, areas = covered, []
        for index in (group := group[np.argsort(-tops[group])]):
            area, covered = covered.area, covered.union(plans[index])
            areas.append(max(covered.area - area, 0))
        if sum(areas) * unit**2 > _MIN_AREA:
            blocks.append((covered.difference(before), float(np.average(tops[group], weights=areas))))
    blocks.sort(key=lambda block: -block[0].area)
    small = [block[0] for block in blocks[1:] if block[0].area * unit**2 < _MIN_BLOCK_AREA]
    if small:
        blocks = [(shapely.union_all([blocks[0][0], *small]), blocks[0][1]), *blocks[1 : -len(small)]]
    return blocks
