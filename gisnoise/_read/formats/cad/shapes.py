"""This module turns the entities of a drawing into geometry."""

from collections.abc import Iterator
from functools import reduce
from typing import Any

import numpy as np
import shapely

from gisnoise._read.formats.cad.model import Item
from gisnoise._read.layers.layer import LINES, POINTS, POLYGONS

CURVES = ("LINE", "LWPOLYLINE", "POLYLINE", "ARC", "CIRCLE", "ELLIPSE", "SPLINE")
_FRAME_VERTEX = 16  # The flag of a vertex that steers a spline-fitted polyline, and lies off the curve.
_QUADRATIC = 5


def entity_shapes(item: Item, dimensions: tuple[int, ...], is_symbol: bool, sagitta: float) -> Iterator[Any]:
    """Yield the geometry of an entity, or None for a curve without any.

    Where points are wanted, a block (`is_symbol`) or a circle stands for a point. A flattened curve stays
    within `sagitta` drawing units of the true one.
    """
    from ezdxf.path import from_hatch

    entity, name = item.entity, item.entity.dxftype()
    sagitta /= max(float(np.hypot(*item.matrix[:2, :2].T).max()), 1e-9)
    if is_symbol:
        if name == "INSERT":
            yield shapely.Point(item.to_model([entity.ocs().to_wcs(entity.dxf.insert)])[0])
    elif name == "POINT" and POINTS in dimensions:
        yield shapely.Point(item.to_model([entity.dxf.location])[0])
    elif name == "CIRCLE" and dimensions == (POINTS,):
        yield shapely.Point(item.to_model([entity.ocs().to_wcs(entity.dxf.center)])[0])
    elif name == "HATCH" and POLYGONS in dimensions:
        rings = [item.to_model(path.flattening(sagitta))[:, :2] for path in from_hatch(entity)]
        areas = [shapely.make_valid(shapely.Polygon(ring)) for ring in rings if len(ring) > 3]
        yield reduce(shapely.symmetric_difference, areas, shapely.Polygon())
    elif name in CURVES and dimensions != (POINTS,):
        try:
            points = item.to_model(_path(entity).flattening(sagitta))
        except (TypeError, ValueError, ZeroDivisionError):  # A mesh, or a curve without a shape.
            points = np.empty((0, 3))
        yield shapely.LineString(points) if len(points) > 1 else None


def _path(entity: Any) -> Any:
    """Return the curve that CAD draws. ezdxf would join the frame of a spline-fitted polyline to it."""
    from ezdxf.math import BSpline, closed_uniform_bspline
    from ezdxf.path import from_vertices, make_path

    if entity.dxftype() == "POLYLINE" and any(v.dxf.flags & _FRAME_VERTEX for v in entity.vertices):
        if fitted := [vertex for vertex in entity.vertices if not vertex.dxf.flags & _FRAME_VERTEX]:
            entity.vertices[:] = fitted
        else:  # Some programs save the frame alone.
            frame = list(entity.points_in_wcs())
            order = min(3 if entity.dxf.smooth_type == _QUADRATIC else 4, len(frame))
            spline = closed_uniform_bspline(frame, order) if entity.is_closed else BSpline(frame, order)
            ends = spline.knots()[order - 1], spline.knots()[spline.count]
            return from_vertices(spline.points(np.linspace(*ends, 16 * len(frame))))
    return make_path(entity, segments=4)


def clipped(shape: Any, item: Item, *, as_area: bool) -> Any:
    """Return what the clipping boundaries around an entity leave of its shape, which may be empty.

    With `as_area`, a closed line is cut as the area inside it.
    """
    for boundary, is_inverted in item.clips:
        if shape is None or (boundary.disjoint(shape) if is_inverted else boundary.covers(shape)):
            continue
        if as_area and shape.geom_type == "LineString" and shape.is_closed and len(shape.coords) > 3:
            shape = shapely.make_valid(shapely.Polygon(shape.coords))
        dimension = shapely.get_dimensions(shape)
        parts = shapely.get_parts(shape.difference(boundary) if is_inverted else shape.intersection(boundary))
        parts = parts[(shapely.get_dimensions(parts) == dimension) & ~shapely.is_empty(parts)]
        if dimension == LINES:
            shape = shapely.line_merge(shapely.MultiLineString(list(parts)), directed=True)
        else:
            shape = shapely.union_all(parts)
    return shape
