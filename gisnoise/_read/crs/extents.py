"""This module examines a layer's coordinates: their extent, their likely unit and any stray vertices.

Bounds are arrays in shapely's order: west, south, east, north.
"""

import numpy as np
import shapely
from numpy.typing import NDArray

from gisnoise._common.arrays import Floats, Mask, Shapes
from gisnoise._common.i18n import Message, join_sentences
from gisnoise._read import limits
from gisnoise._read.layers.geometry import single_parts
from gisnoise._read.layers.layer import POLYGONS, Layer

_METRES_PER_DEGREE = 111_000.0


def median_point(layer: Layer) -> Floats:
    """Return the median x and y, which a stray vertex does not move."""
    return np.asarray(np.quantile(shapely.get_coordinates(layer.geometry), 0.5, axis=0, method="higher"))


def describe_extent(extent: Layer | Floats) -> Message:
    """Describe the bounds in words."""
    bounds = shapely.total_bounds(extent.geometry) if isinstance(extent, Layer) else extent
    west, south, east, north = (f"{value:.{4 if np.abs(bounds).max() <= 360 else 0}f}" for value in bounds)
    return Message("x {west} to {east}, y {south} to {north}", west=west, east=east, south=south, north=north)


def box_distance(first: Floats, second: Floats) -> float:
    """Return the distance between two bounding boxes."""
    return float(np.hypot(*np.maximum(0, np.maximum(first[:2] - second[2:], second[:2] - first[2:]))))


def _edge_lengths(layer: Layer) -> tuple[Floats, NDArray[np.intp]]:
    """Return the length of every edge, and the index of its feature."""
    parts, owner = single_parts(layer.geometry)
    is_polygon = shapely.get_dimensions(parts) == POLYGONS
    rings, polygon = shapely.get_rings(parts[is_polygon], return_index=True)
    owner = np.concatenate([owner[~is_polygon], owner[is_polygon][polygon]])
    xy, line = shapely.get_coordinates(np.concatenate([parts[~is_polygon], rings]), return_index=True)
    is_edge = line[1:] == line[:-1]
    return np.hypot(*np.diff(xy, axis=0)[is_edge].T), owner[line[1:][is_edge]]


def looks_like_degrees(
    layer: Layer, *, swapped: bool = False, points: bool = True, longest: float = 0.5
) -> bool:
    """Return whether the coordinates lie in the range of degrees, with edges too short for metres.

    `points` is the answer for a layer in that range that has no edges.
    """
    x, y = median_point(layer)[:: -1 if swapped else 1]
    if abs(x) > 360 or abs(y) > 90:
        return False
    lengths, _ = _edge_lengths(layer)
    if not lengths.any():
        return points
    # A finely drawn curve in metres has short edges too, but it reaches farther than a site in degrees.
    spread = np.ptp(np.quantile(shapely.get_coordinates(layer.geometry), [0.25, 0.75], axis=0), axis=0).max()
    median_edge = float(np.quantile(lengths[lengths > 0], 0.5, method="lower"))
    return median_edge < 0.02 or (median_edge < longest and spread < 10 * longest)


def _metres_per_unit(layer: Layer) -> float:
    if layer.crs is None:
        return 1.0
    return _METRES_PER_DEGREE if layer.crs.is_geographic else layer.crs.axis_info[0].unit_conversion_factor


def remove_spikes(layer: Layer) -> tuple[Shapes, Mask]:
    """Return the footprints without vertices that lie far from both neighbours, and which had one."""
    longest = limits.MAX_SPIKE_LENGTH / _metres_per_unit(layer)
    shapes, spiked = layer.geometry.copy(), np.zeros(len(layer), bool)

    def trimmed(ring: shapely.LinearRing, row: int) -> Floats:
        xy = shapely.get_coordinates(shapely.remove_repeated_points(shapely.linestrings(ring.coords)))[:-1]
        is_long = np.hypot(*(xy - np.roll(xy, 1, axis=0)).T) > longest
        spikes = is_long & np.roll(is_long, -1)
        if not spikes.any() or len(xy) - spikes.sum() < 3:
            return shapely.get_coordinates(ring)
        spiked[row] = True
        return xy[~spikes]

    lengths, owner = _edge_lengths(layer)
    for row in np.unique(owner[lengths > longest]):
        parts = [
            shapely.Polygon(trimmed(part.exterior, row), [trimmed(ring, row) for ring in part.interiors])
            if isinstance(part, shapely.Polygon)
            else part
            for part in single_parts(shapes[row : row + 1])[0]
        ]
        shapes[row] = shapely.GeometryCollection(parts)
    return shapes, spiked


def find_stray_vertices(layer: Layer, centre: Floats | None = None) -> tuple[Mask, Message]:
    """Return which features have a vertex very far from the rest, and the message about them."""
    unit = _metres_per_unit(layer)
    lengths, owner = _edge_lengths(layer)
    limit = limits.MAX_EDGE_LENGTH
    stray = np.zeros(len(layer), bool)
    stray[owner[lengths * unit > limit]] = True
    xy, owner = shapely.get_coordinates(layer.geometry, return_index=True)
    distance = np.hypot(*(xy - (median_point(layer) if centre is None else centre)).T) * unit
    stray[owner[distance > limits.MAX_DISTANCE_FROM_CENTRE]] = True
    worst = np.argmax(np.where(stray[owner], distance, -1))
    x, y = xy[worst]
    problem = Message(
        "a stray vertex, such as ({x:.10g}, {y:.10g}), {distance:,.0f} km from the middle of the site; a "
        "segment may be at most {limit:.0f} km long. Move or delete the vertex, or exclude the feature with "
        "`where`.",
        x=x,
        y=y,
        distance=distance[worst] / 1000,
        limit=limit / 1000,
    )
    hint = Message('If the layer is drawn in millimetres, set units = "mm" under [{kind}].', kind=layer.kind)
    return stray, join_sentences([problem, hint if layer.crs is None and stray.mean() > 0.5 else ""])
