"""Warnings about the places where levels without reflections are several decibels too low."""

import numpy as np
import shapely
from geopandas import GeoDataFrame

from gisnoise._common.arrays import Floats, Indices, Shapes
from gisnoise._common.diagnostics import Diagnostics
from gisnoise._common.i18n import Message
from gisnoise._emission.inputs import road_names
from gisnoise._read.layers.acoustics import ABSORPTION_BANDS
from gisnoise._read.site import Site
from gisnoise.equations.bands import TRAFFIC_SPECTRUM
from gisnoise.settings.method import MethodSettings

_STEP = 5.0  # between the points at which a road is examined [m]
_MIN_LENGTH = 20.0  # of road that must be affected [m]
# By the FHWA's Noise Barrier Design Handbook, walls more than 20 heights apart do not degrade each other.
_MAX_WIDTH_IN_HEIGHTS = 20.0
_MAX_REACH = 100.0  # from a road to a wall that belongs to it [m]
_ABSORPTIVE = 0.5  # the lowest absorption coefficient of an absorptive wall
_MIN_CLEARANCE = 2.0  # between a road and a deck over it [m]


def warn_of_strong_reflections(site: Site, method: MethodSettings, diagnostics: Diagnostics) -> None:
    """With reflections off, warn of roads between parallel reflecting barriers, or under a deck."""
    if method.reflection_order or site.roads.empty:
        return
    decks = site.roads[site.roads["structure"] == "bridge"]
    roads = site.roads[site.traffic.is_source & (site.roads["structure"] != "tunnel")]
    if len(site.barriers) and len(found := _between_barriers(roads, site.barriers)):
        message = Message(
            "Road {names} runs between parallel barriers that reflect. Reflections are off, so levels behind "
            "them may be several decibels too low. Set reflection_order = 2 under [method], or give "
            "absorptive barriers their `absorption`.",
            names=road_names(found, np.ones(len(found), bool)),
        )
        diagnostics.warn(message, layer="roads", geometries=found.geometry)
    if len(decks) and len(found := _under_decks(roads, decks)):
        message = Message(
            "Road {names} runs under a bridge deck, whose underside reflects its noise. Reflections are off, "
            "so levels beside it may be several decibels too low. Set reflection_order = 1 under [method].",
            names=road_names(found, np.ones(len(found), bool)),
        )
        diagnostics.warn(message, layer="roads", geometries=found.geometry)


def _samples(roads: GeoDataFrame, others: GeoDataFrame, reach: float) -> tuple[Indices, Floats, Floats]:
    """Cut the roads within `reach` [m] of `others` into pieces. Return their rows, starts and ends (3-D).

    Z is the road's altitude if it has one, and otherwise its elevation [m].
    """
    lines = roads.geometry.to_numpy()
    rows = np.unique(shapely.STRtree(others.geometry.to_numpy()).query(lines, "dwithin", reach)[0])
    points, line = shapely.get_coordinates(
        shapely.segmentize(lines[rows], _STEP), include_z=True, return_index=True
    )
    points[:, 2] = np.where(np.isnan(points[:, 2]), roads["elevation"].to_numpy()[rows[line]], points[:, 2])
    first = np.flatnonzero((line[1:] == line[:-1]) & np.diff(points[:, :2], axis=0).any(axis=1))
    return rows[line[first]], points[first], points[first + 1]


def _affected(roads: GeoDataFrame, row: Indices, step: Floats) -> GeoDataFrame:
    """Return the roads of the affected pieces, unless all those are too short to matter together."""
    return roads.iloc[np.unique(row) if np.hypot(step[:, 0], step[:, 1]).sum() >= _MIN_LENGTH else []]


def _between_barriers(roads: GeoDataFrame, barriers: GeoDataFrame) -> GeoDataFrame:
    """Return the roads with a barrier on each side, where one reflects and is high for their distance."""
    row, start, end = _samples(roads, barriers, _MAX_REACH)
    middle, step = (start + end)[:, :2] / 2, (end - start)[:, :2]
    normal = step[:, ::-1] * (1, -1) / np.hypot(*step.T)[:, None]
    absorption = barriers.reindex(columns=list(ABSORPTION_BANDS)).fillna(0).to_numpy(float) @ TRAFFIC_SPECTRUM
    reflecting_height = np.where(absorption < _ABSORPTIVE, barriers["height"], 0.0)
    (left, left_wall), (right, right_wall) = (
        _nearest_wall(middle, sign * normal, barriers.geometry.to_numpy()) for sign in (1, -1)
    )
    height = np.maximum(reflecting_height[left_wall], reflecting_height[right_wall])
    between = left + right < _MAX_WIDTH_IN_HEIGHTS * height
    return _affected(roads, row[between], step[between])


def _nearest_wall(origin: Floats, direction: Floats, walls: Shapes) -> tuple[Floats, Indices]:
    """Return the distance [m] to the first wall that each ray meets, or inf, and that wall's index."""
    rays = shapely.linestrings(np.stack([origin, origin + _MAX_REACH * direction], axis=1))
    ray, wall = shapely.STRtree(walls).query(rays, "intersects")
    distance = shapely.distance(shapely.points(origin[ray]), shapely.intersection(rays[ray], walls[wall]))
    order = np.lexsort((distance, ray))
    first = order[np.unique(ray[order], return_index=True)[1]]
    nearest, index = np.full(len(origin), np.inf), np.zeros(len(origin), np.intp)
    nearest[ray[first]], index[ray[first]] = distance[first], wall[first]
    return nearest, index


def _under_decks(roads: GeoDataFrame, decks: GeoDataFrame) -> GeoDataFrame:
    """Return the roads whose carriageway lies partly or wholly under a deck."""
    reach = (decks["width"].max() + roads["width"].to_numpy().max(initial=0)) / 2
    row, start, end = _samples(roads, decks, reach)
    deck, deck_start, deck_end = _samples(decks, roads, reach)
    middle = (start + end) / 2
    points, spans = shapely.points(middle), shapely.linestrings(np.stack([deck_start, deck_end], axis=1))
    piece, span = shapely.STRtree(spans).query(points, "dwithin", reach)
    half_widths = (roads["width"].to_numpy()[row[piece]] + decks["width"].to_numpy()[deck[span]]) / 2
    covered = shapely.distance(points[piece], spans[span]) < half_widths
    covered &= (deck_start + deck_end)[span, 2] / 2 - middle[piece, 2] > _MIN_CLEARANCE
    # A piece beyond the end of a span is the road's own approach, and is not under it.
    along = shapely.line_locate_point(spans[span], points[piece], normalized=True)
    under = np.unique(piece[covered & (along > 0) & (along < 1)])
    return _affected(roads, row[under], (end - start)[under])
