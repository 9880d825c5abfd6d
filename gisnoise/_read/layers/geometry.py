"""Repairing geometry: valid single parts of the dimension that a layer should have."""

import numpy as np
import shapely
from numpy.typing import NDArray

from gisnoise._common.arrays import Mask, Shapes
from gisnoise._common.diagnostics import Diagnostics
from gisnoise._read.layers.layer import KINDS, LINES, POINTS, POLYGONS, SHAPE_NAMES, Layer
from gisnoise.errors import InputError

SHORTEST = 0.001  # m
SMALLEST = 0.001  # m²
# The widest gap that still closes an outline [m].
CLOSING = 0.5


def single_parts(shapes: Shapes) -> tuple[Shapes, NDArray[np.intp]]:
    """The non-empty parts of geometries, however nested, and the position of each part's geometry."""
    parts, owner = shapely.get_parts(shapes, return_index=True)
    while (shapely.get_type_id(parts) >= shapely.GeometryType.MULTIPOINT).any():
        parts, inner = shapely.get_parts(parts, return_index=True)
        owner = owner[inner]
    filled = ~shapely.is_empty(parts)
    return parts[filled], owner[filled]


def drop_blank(layer: Layer, diagnostics: Diagnostics) -> Layer:
    """Skip features without geometry, or with coordinates that are no numbers."""
    xy, owner = shapely.get_coordinates(layer.geometry, return_index=True)
    blank = np.bincount(owner, minlength=len(layer)) == 0
    blank[owner[~(np.abs(xy) < 1e30).all(axis=1)]] = True
    layer.warn(diagnostics, blank, "no geometry; skipped.", "没有几何图形，已跳过。")
    return layer.take(~blank)


def clean_shapes(layer: Layer, diagnostics: Diagnostics) -> Layer:
    """One row for each valid part. Coordinates are in metres."""
    if not len(layer):
        return layer
    wanted = KINDS[layer.kind].dimensions
    parts, owner = single_parts(layer.geometry)
    layer = layer.take(owner, parts)
    found = SHAPE_NAMES[int(np.bincount(shapely.get_dimensions(parts)).argmax())]
    if POLYGONS in wanted:
        layer = close_outlines(layer)
    elif layer.kind in ("barriers", "hoardings", "terrain"):
        layer = _outlines_as_lines(layer)
    fits = np.isin(shapely.get_dimensions(layer.geometry), wanted)
    needed = " or ".join(SHAPE_NAMES[dimension] for dimension in wanted)
    if not fits.any():
        raise InputError(
            f"{layer.place} holds {found}, but {layer.kind} must be {needed}"
            f"{' or closed lines' * (POLYGONS in wanted)}. Check `file` and `layer` under [{layer.kind}]."
        )
    layer.warn(
        diagnostics,
        ~fits,
        f"parts that are no {needed}; those are skipped.",
        "含有类型不符的图形，该部分已跳过。",
    )
    layer = _repair_rings(layer.take(fits), diagnostics)
    dimension = shapely.get_dimensions(layer.geometry)
    tiny = np.where(
        dimension == LINES, shapely.length(layer.geometry) < SHORTEST, shapely.area(layer.geometry) < SMALLEST
    )
    tiny &= dimension != POINTS
    layer.warn(
        diagnostics,
        tiny,
        "parts without length or area; those are skipped.",
        "含有长度或面积为零的图形，该部分已跳过。",
    )
    layer = layer.take(~tiny)
    return layer.take(np.arange(len(layer)), shapely.remove_repeated_points(layer.geometry))


def _outlines_as_lines(layer: Layer) -> Layer:
    is_polygon = shapely.get_dimensions(layer.geometry) == POLYGONS
    shapes = layer.geometry.copy()
    shapes[is_polygon] = shapely.boundary(shapes[is_polygon])
    parts, owner = single_parts(shapes)
    return layer.take(owner, parts)


def _is_outline(shapes: Shapes, closing: float) -> Mask:
    """Which geometries are lines that end where they start."""
    gap = shapely.distance(shapely.get_point(shapes, 0), shapely.get_point(shapes, -1))
    return np.asarray(
        (shapely.get_num_points(shapes) >= 4) & (gap <= np.minimum(closing, shapely.length(shapes) / 10))
    )


def _fill_outlines(lines: Shapes) -> Shapes:
    """The polygon within each closed line."""
    xy, owner = shapely.get_coordinates(lines, return_index=True)
    return np.asarray(shapely.polygons(shapely.linearrings(xy, indices=owner))) if len(lines) else lines


def _enclosed_by(lines: Shapes) -> tuple[Shapes, NDArray[np.intp], Mask]:
    """The polygons that loose lines enclose, a line that bounds each, and which lines bound any."""
    faces = shapely.get_parts(
        shapely.polygonize([shapely.union_all(shapely.force_2d(lines), grid_size=0.01)])
    )
    middles = shapely.line_interpolate_point(lines, 0.5, normalized=True)
    used = np.zeros(len(lines), bool)
    if not len(faces):
        return faces, np.zeros(0, np.intp), used
    used[shapely.STRtree(faces).query(middles, predicate="dwithin", distance=0.02)[0]] = True
    return faces, shapely.STRtree(middles).nearest(shapely.boundary(faces)), used


def close_outlines(layer: Layer, closing: float = CLOSING) -> Layer:
    """Turn closed lines, and loose lines that together enclose something, into polygons."""
    shapes = layer.geometry.copy()
    closed = _is_outline(shapes, closing)
    shapes[closed] = _fill_outlines(shapes[closed])
    rows = np.arange(len(layer))
    loose = np.flatnonzero(shapely.get_dimensions(shapes) == LINES)
    if not len(loose):
        return layer.take(rows, shapes)
    faces, bounding, used = _enclosed_by(shapes[loose])
    kept = ~np.isin(rows, loose[used])
    return layer.take(np.concatenate([rows[kept], loose[bounding]]), np.concatenate([shapes[kept], faces]))


def _repair_rings(layer: Layer, diagnostics: Diagnostics) -> Layer:
    with np.errstate(invalid="ignore"):
        broken = (shapely.get_dimensions(layer.geometry) == POLYGONS) & ~shapely.is_valid(layer.geometry)
    if not broken.any():
        return layer
    shapes = layer.geometry.copy()
    shapes[broken] = shapely.make_valid(shapes[broken], method="structure", keep_collapsed=False)
    gone = shapely.is_empty(shapes)
    layer.warn(
        diagnostics, broken & ~gone, "rings that cross themselves; repaired.", "的轮廓自相交，已修复。"
    )
    layer.warn(
        diagnostics, gone, "rings without area; those are skipped.", "含有面积为零的轮廓，该部分已跳过。"
    )
    parts, owner = single_parts(shapes)
    return layer.take(owner, parts)
