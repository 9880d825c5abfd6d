"""What a layer's coordinates say about it."""

import numpy as np
import shapely
from numpy.typing import NDArray

from gisnoise._common.arrays import Floats, Mask, Shapes
from gisnoise._read import limits
from gisnoise._read.layers.geometry import single_parts
from gisnoise._read.layers.layer import POLYGONS, Layer

_METRES_PER_DEGREE = 111_000.0


def middle(layer: Layer) -> Floats:
    """The median x and y, which a stray vertex does not move."""
    return np.asarray(np.quantile(shapely.get_coordinates(layer.geometry), 0.5, axis=0, method="higher"))


def describe_extent(extent: Layer | Floats) -> str:
    """Bounds in words."""
    bounds = shapely.total_bounds(extent.geometry) if isinstance(extent, Layer) else extent
    west, south, east, north = (f"{value:.{4 if np.abs(bounds).max() <= 360 else 0}f}" for value in bounds)
    return f"x {west} to {east}, y {south} to {north}"


def gap_between(first: Floats, second: Floats) -> float:
    """The distance between two boxes."""
    return float(np.hypot(*np.maximum(0, np.maximum(first[:2] - second[2:], second[:2] - first[2:]))))


def _steps(layer: Layer) -> tuple[Floats, NDArray[np.intp]]:
    """The length of every edge, and its feature."""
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
    """Whether coordinates lie in the range of degrees, and most edges are too short for metres.

    `points` is the answer for a layer in that range which has no edges to tell by.
    """
    x, y = middle(layer)[:: -1 if swapped else 1]
    if abs(x) > 360 or abs(y) > 90:
        return False
    steps, _ = _steps(layer)
    if not steps.any():
        return points
    # A finely drawn curve in metres has short edges too, but it reaches farther than a site in degrees.
    spread = np.ptp(np.quantile(shapely.get_coordinates(layer.geometry), [0.25, 0.75], axis=0), axis=0).max()
    step = float(np.quantile(steps[steps > 0], 0.5, method="lower"))
    return step < 0.02 or (step < longest and spread < 10 * longest)


def _metres_per_unit(layer: Layer) -> float:
    if layer.crs is None:
        return 1.0
    return _METRES_PER_DEGREE if layer.crs.is_geographic else layer.crs.axis_info[0].unit_conversion_factor


def without_spikes(layer: Layer) -> tuple[Shapes, Mask]:
    """Footprints less any vertex that lies kilometres from both its neighbours, and which had one."""
    longest = limits.LONGEST_SPIKE / _metres_per_unit(layer)
    shapes, spiked = layer.geometry.copy(), np.zeros(len(layer), bool)

    def trimmed(ring: shapely.LinearRing, row: int) -> Floats:
        xy = shapely.get_coordinates(shapely.remove_repeated_points(shapely.linestrings(ring.coords)))[:-1]
        is_long = np.hypot(*(xy - np.roll(xy, 1, axis=0)).T) > longest
        spikes = is_long & np.roll(is_long, -1)
        if not spikes.any() or len(xy) - spikes.sum() < 3:
            return shapely.get_coordinates(ring)
        spiked[row] = True
        return xy[~spikes]

    steps, owner = _steps(layer)
    for row in np.unique(owner[steps > longest]):
        parts = [
            shapely.Polygon(trimmed(part.exterior, row), [trimmed(ring, row) for ring in part.interiors])
            if isinstance(part, shapely.Polygon)
            else part
            for part in single_parts(shapes[row : row + 1])[0]
        ]
        shapes[row] = shapely.GeometryCollection(parts)
    return shapes, spiked


def find_strays(layer: Layer, centre: Floats | None = None) -> tuple[Mask, str]:
    """Which features have a vertex absurdly far from the rest, and what to tell of them."""
    unit = _metres_per_unit(layer)
    steps, owner = _steps(layer)
    limit = limits.LONGEST_EDGE
    stray = np.zeros(len(layer), bool)
    stray[owner[steps * unit > limit]] = True
    xy, owner = shapely.get_coordinates(layer.geometry, return_index=True)
    distance = np.hypot(*(xy - (middle(layer) if centre is None else centre)).T) * unit
    stray[owner[distance > limits.FARTHEST_FROM_MIDDLE]] = True
    worst = np.argmax(np.where(stray[owner], distance, -1))
    hint = f' If the layer is drawn in millimetres, set units = "mm" under [{layer.kind}].'
    return stray, (
        f"a stray vertex, such as ({xy[worst, 0]:.10g}, {xy[worst, 1]:.10g}), {distance[worst] / 1000:,.0f} "
        f"km from the middle of the site; an edge may be {limit / 1000:.0f} km long. Move or delete the "
        "vertex, "
        "or leave the feature out with `where`." + hint * bool(layer.crs is None and stray.mean() > 0.5)
    )
