"""This module repairs geometry into valid single parts of the dimension that a layer needs."""

import numpy as np
import shapely
from numpy.typing import NDArray

from gisnoise._common.arrays import Mask, Shapes
from gisnoise._common.diagnostics import Diagnostics
from gisnoise._common.i18n import ContextMessage, Message, join_list
from gisnoise._read.layers.layer import KINDS, LINES, POINTS, POLYGONS, Layer
from gisnoise.errors import InputError

_MIN_LENGTH = 0.001  # [m]
_MIN_AREA = 0.001  # [m²]
# The widest gap that still closes an outline [m].
CLOSING_TOLERANCE = 0.5
_OUTLINED = ("barriers", "hoardings", "terrain")
_SHAPE_WORDS = (
    ContextMessage("geometry", "points"),
    ContextMessage("geometry", "lines"),
    ContextMessage("geometry", "polygons"),
)


def single_parts(shapes: Shapes) -> tuple[Shapes, NDArray[np.intp]]:
    """Return the non-empty parts of geometries, however nested, and the index of each part's geometry."""
    parts, owner = shapely.get_parts(shapes, return_index=True)
    while (shapely.get_type_id(parts) >= shapely.GeometryType.MULTIPOINT).any():
        parts, inner = shapely.get_parts(parts, return_index=True)
        owner = owner[inner]
    filled = ~shapely.is_empty(parts)
    return parts[filled], owner[filled]


def drop_empty(layer: Layer, diagnostics: Diagnostics) -> Layer:
    """Drop the features that have no geometry, or whose coordinates are not finite."""
    xy, owner = shapely.get_coordinates(layer.geometry, return_index=True)
    blank = np.bincount(owner, minlength=len(layer)) == 0
    blank[owner[~(np.abs(xy) < 1e30).all(axis=1)]] = True
    layer.warn(diagnostics, blank, Message("no geometry; skipped."))
    return layer.take(~blank)


def clean_shapes(layer: Layer, diagnostics: Diagnostics) -> Layer:
    """Return the layer with one row for each valid part. Its coordinates must be in metres."""
    if not len(layer):
        return layer
    wanted = KINDS[layer.kind].dimensions
    parts, owner = single_parts(layer.geometry)
    layer = layer.take(owner, parts)
    _note_types(layer, wanted)
    found = _SHAPE_WORDS[int(np.bincount(shapely.get_dimensions(parts)).argmax())]
    if POLYGONS in wanted:
        layer = close_outlines(layer)
    elif layer.kind in _OUTLINED:
        layer = _outlines_as_lines(layer)
    fits = np.isin(shapely.get_dimensions(layer.geometry), wanted)
    needed = join_list([_SHAPE_WORDS[dimension] for dimension in wanted], "or")
    if not fits.any():
        if POLYGONS in wanted:
            needed = join_list([needed, ContextMessage("geometry", "closed lines")], "or")
        message = Message(
            "{place} contains {found}, but {kind} must be {needed}. Check `file` and `layer` under [{kind}].",
            place=layer.place,
            found=found,
            kind=layer.kind,
            needed=needed,
        )
        raise InputError(message)
    layer.warn(diagnostics, ~fits, Message("parts that are not {needed}; those are skipped.", needed=needed))
    layer = _repair_rings(layer.take(fits), diagnostics)
    dimension = shapely.get_dimensions(layer.geometry)
    tiny = np.where(
        dimension == LINES,
        shapely.length(layer.geometry) < _MIN_LENGTH,
        shapely.area(layer.geometry) < _MIN_AREA,
    )
    tiny &= dimension != POINTS
    layer.warn(diagnostics, tiny, Message("parts without length or area; those are skipped."))
    layer = layer.take(~tiny)
    return layer.take(np.arange(len(layer)), shapely.remove_repeated_points(layer.geometry))


def _note_types(layer: Layer, wanted: tuple[int, ...]) -> None:
    """Record the geometry types. Outlines serve as polygons, and polygons as barriers or contours."""
    if POLYGONS in wanted or layer.kind in _OUTLINED:
        wanted = (*wanted, LINES, POLYGONS)
    for dimension in np.unique(shapely.get_dimensions(layer.geometry)):
        note = layer.inventory.use if dimension in wanted else layer.inventory.warned
        note("entity", ("Point", "LineString", "Polygon")[dimension])


def with_altitudes(layer: Layer, problem: Message, diagnostics: Diagnostics) -> Shapes:
    """Return the lines with a Z at every vertex, interpolated where some are missing.

    A line without any is an error, which `problem` describes.
    """
    points, owner = shapely.get_coordinates(layer.geometry, include_z=True, return_index=True)
    known = np.abs(points[:, 2]) < 9000
    has_any = np.bincount(owner, known) > 0
    has_gaps = has_any & (np.bincount(owner, ~known) > 0)
    layer.error(diagnostics, ~has_any, problem)
    layer.warn(diagnostics, has_gaps, Message("some Z values are missing; interpolated."))
    along = np.r_[0, np.hypot(*np.diff(points[:, :2], axis=0).T).cumsum()]
    for line in np.flatnonzero(has_gaps):
        own = owner == line
        points[own, 2] = np.interp(along[own], along[own & known], points[own & known, 2])
    points[~has_any[owner], 2] = 0
    return np.asarray(shapely.linestrings(points, indices=owner))


def _outlines_as_lines(layer: Layer) -> Layer:
    is_polygon = shapely.get_dimensions(layer.geometry) == POLYGONS
    shapes = layer.geometry.copy()
    shapes[is_polygon] = shapely.boundary(shapes[is_polygon])
    parts, owner = single_parts(shapes)
    return layer.take(owner, parts)


def _is_outline(shapes: Shapes, tolerance: float) -> Mask:
    """Return which geometries are lines that end within `tolerance` of their start."""
    gap = shapely.distance(shapely.get_point(shapes, 0), shapely.get_point(shapes, -1))
    return np.asarray(
        (shapely.get_num_points(shapes) >= 4) & (gap <= np.minimum(tolerance, shapely.length(shapes) / 10))
    )


def _fill_outlines(lines: Shapes) -> Shapes:
    """Return the polygon inside each closed line."""
    xy, owner = shapely.get_coordinates(lines, return_index=True)
    return np.asarray(shapely.polygons(shapely.linearrings(xy, indices=owner))) if len(lines) else lines


def _polygonize(lines: Shapes) -> tuple[Shapes, NDArray[np.intp], Mask]:
    """Return the polygons that open lines enclose, one bounding line of each, and the lines used."""
    faces = shapely.get_parts(
        shapely.polygonize([shapely.union_all(shapely.force_2d(lines), grid_size=0.01)])
    )
    middles = shapely.line_interpolate_point(lines, 0.5, normalized=True)
    used = np.zeros(len(lines), bool)
    if not len(faces):
        return faces, np.zeros(0, np.intp), used
    used[shapely.STRtree(faces).query(middles, predicate="dwithin", distance=0.02)[0]] = True
    return faces, shapely.STRtree(middles).nearest(shapely.boundary(faces)), used


def close_outlines(layer: Layer, tolerance: float = CLOSING_TOLERANCE) -> Layer:
    """Turn closed lines, and loose lines that together enclose something, into polygons."""
    shapes = layer.geometry.copy()
    closed = _is_outline(shapes, tolerance)
    shapes[closed] = _fill_outlines(shapes[closed])
    rows = np.arange(len(layer))
    open_lines = np.flatnonzero(shapely.get_dimensions(shapes) == LINES)
    if not len(open_lines):
        return layer.take(rows, shapes)
    faces, bounding, used = _polygonize(shapes[open_lines])
    kept = ~np.isin(rows, open_lines[used])
    return layer.take(
        np.concatenate([rows[kept], open_lines[bounding]]), np.concatenate([shapes[kept], faces])
    )


def _repair_rings(layer: Layer, diagnostics: Diagnostics) -> Layer:
    with np.errstate(invalid="ignore"):
        invalid = (shapely.get_dimensions(layer.geometry) == POLYGONS) & ~shapely.is_valid(layer.geometry)
    if not invalid.any():
        return layer
    shapes = layer.geometry.copy()
    shapes[invalid] = shapely.make_valid(shapes[invalid], method="structure", keep_collapsed=False)
    collapsed = shapely.is_empty(shapes)
    layer.warn(diagnostics, invalid & ~collapsed, Message("rings that cross themselves; repaired."))
    layer.warn(diagnostics, collapsed, Message("rings without area; those are skipped."))
    parts, owner = single_parts(shapes)
    return layer.take(owner, parts)
