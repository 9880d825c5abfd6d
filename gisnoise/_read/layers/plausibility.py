"""This module reports input that is possible but unlikely, and automatic choices with a large effect."""

import numpy as np
import shapely
from numpy.typing import NDArray

from gisnoise._common.arrays import Floats, Mask, Shapes
from gisnoise._common.diagnostics import Diagnostics
from gisnoise._common.i18n import Message
from gisnoise._read.layers.layer import frame_layer
from gisnoise._read.site import ON_THE_ROAD, Site
from gisnoise._read.traffic.names import FLOW_KEYS
from gisnoise.settings.project import Project

_SAMPLES = np.linspace(0.1, 0.9, 9)
_MIN_PARALLEL_LENGTH, _MAX_SPACING, _SPACING_TOLERANCE = 30.0, 30.0, 0.5  # [m]
_MIN_PARALLEL_SHARE = 0.4  # In any town, some streets run side by side.
_MIN_RISE, _NEAR_EDGE = 2.0, 10.0  # [m]


def _sample_points(lines: Shapes) -> Shapes:
    return np.asarray(shapely.line_interpolate_point(lines[:, None], _SAMPLES, normalized=True))


def warn_of_parallel_lines(site: Site, project: Project, diagnostics: Diagnostics) -> None:
    """Warn of two-way lines with equal traffic at a constant spacing, as kerbs are drawn."""
    roads = site.roads
    if not site.traffic.scenarios or (project.traffic and project.traffic.pairs != "share"):
        return
    # With a table, the traffic's reader reports named pairs.
    is_plain = ((roads["road"] == "") | (not site.traffic.table)) & ~roads["oneway"].astype(bool)
    rows = np.flatnonzero(is_plain & (roads["structure"] != "tunnel") & site.traffic.is_source)
    if not len(rows):
        return
    alike = roads[["road", "elevation"]].assign(flow=site.traffic.flow.sum(axis=(1, 2)).round(3)).iloc[rows]
    group = alike.groupby(list(alike.columns)).ngroup().to_numpy()
    rows, group = rows[np.argsort(group, kind="stable")], np.sort(group)
    pieces = shapely.force_2d(roads.geometry.to_numpy()[rows])
    # A drawing may hold each kerb as many short lines.
    lines, owner = shapely.get_parts(
        shapely.line_merge(shapely.multilinestrings(pieces, indices=group)), return_index=True
    )
    is_long = shapely.length(lines) > _MIN_PARALLEL_LENGTH
    lines, owner = lines[is_long], owner[is_long]
    # Two named lines with flows of their own are the usual way to draw two carriageways.
    has_own_flows = not project.roads or project.roads.defaults.keys().isdisjoint(FLOW_KEYS)
    is_named = (roads["road"] != "").to_numpy()[rows[np.searchsorted(group, owner)]]
    doubtful = lines[(_partners(lines, owner) > (is_named & has_own_flows)) | _is_outline(lines)]
    if len(doubtful) and shapely.length(doubtful).sum() >= _MIN_PARALLEL_SHARE * shapely.length(lines).sum():
        middles = shapely.line_interpolate_point(pieces, 0.5, normalized=True)
        found = rows[shapely.STRtree(doubtful).query(middles, predicate="dwithin", distance=0.01)[0]]
        problem = Message(
            "parallel lines with the same name or no name, each of which carries the whole traffic. If they "
            "are kerbs, lanes or carriageways of one road, the levels are 3 dB or more too high: keep only "
            "the centreline. If they are separate roads, give them different names."
        )
        frame_layer("roads", roads).warn(diagnostics, np.isin(np.arange(len(roads)), found), problem)


def _partners(lines: Shapes, group: NDArray[np.intp]) -> NDArray[np.intp]:
    """Return how many lines of its `group` run beside each line at a constant spacing."""
    points = _sample_points(lines)
    own, other = shapely.STRtree(lines).query(points[:, 4], predicate="dwithin", distance=_MAX_SPACING)
    alike = (own != other) & (group[own] == group[other])
    own, other = own[alike], other[alike]
    spacing = shapely.distance(points[own], lines[other, None])
    is_even = np.abs(spacing - spacing[:, 4:5]) < _SPACING_TOLERANCE
    return np.bincount(own[(is_even.mean(axis=1) > 0.7) & (spacing[:, 4] > 1)], minlength=len(lines))


def _is_outline(lines: Shapes) -> Mask:
    """Return which lines enclose a long, narrow strip, as the edge of a pavement does."""
    found = shapely.is_closed(lines) & (shapely.get_num_points(lines) > 3)
    for row in np.flatnonzero(found):
        width = 2 * shapely.Polygon(lines[row]).area / lines[row].length
        found[row] = 1 < width < min(_MAX_SPACING, lines[row].length / 20)
    return np.asarray(found)


def warn_of_barrier_footing(site: Site, diagnostics: Diagnostics) -> None:
    """Say what a barrier stands on where it runs near the edge of a raised road and does not state it."""
    barriers, roads = site.barriers, site.roads
    rows = np.flatnonzero((barriers["stands_on"] == "auto") & ~barriers.has_z)
    if not len(rows):
        return
    is_raised = (_rise(site) >= _MIN_RISE) & (roads["structure"] != "tunnel").to_numpy()
    if not is_raised.any():
        return
    lines, half = roads.geometry.to_numpy()[is_raised], roads["width"].to_numpy()[is_raised] / 2
    is_bridge = (roads["structure"] == "bridge").to_numpy()[is_raised]
    points = _sample_points(barriers.geometry.to_numpy()[rows]).ravel()
    point, road = shapely.STRtree(lines).query(points, predicate="dwithin", distance=half.max() + _NEAR_EDGE)
    beside = shapely.distance(points[point], lines[road]) - half[road]
    nearest, lifted = np.full(len(points), np.inf), np.zeros(len(points), bool)
    np.minimum.at(nearest, point, beside)
    # Within an embankment's shoulders there is no other ground to stand on.
    lifted[point[(beside <= ON_THE_ROAD) & (is_bridge[road] | (beside > _SPACING_TOLERANCE))]] = True
    on_road = Message(
        "assumed to stand on the deck or embankment, because they are within {limit:g} m of its edge, so "
        "`height` is measured from the road's surface. To confirm or change that, set `stands_on` to road "
        "or ground.",
        limit=ON_THE_ROAD,
    )
    on_ground = Message(
        "assumed to stand on the ground, because they are over {limit:g} m from the edge of the raised "
        "road, so they may screen it very little. To confirm or change that, set `stands_on` to ground or "
        "road.",
        limit=ON_THE_ROAD,
    )
    for found, problem in ((lifted, on_road), ((nearest > ON_THE_ROAD) & (nearest <= _NEAR_EDGE), on_ground)):
        chosen = rows[found.reshape(len(rows), -1).sum(axis=1) >= 2]
        frame_layer("barriers", barriers).warn(
            diagnostics, np.isin(np.arange(len(barriers)), chosen), problem
        )


def _rise(site: Site) -> Floats:
    """Return the greatest height of each road above the ground [m]."""
    lines, rise = site.roads.geometry.to_numpy(), site.roads["elevation"].to_numpy(float, copy=True)
    if (has_z := shapely.has_z(lines)).any():
        x, y, z = shapely.get_coordinates(_sample_points(lines[has_z]), include_z=True).T
        rise[has_z] = (
            (z - (site.terrain.at(x, y) if site.terrain else 0)).reshape(-1, len(_SAMPLES)).max(axis=1)
        )
    return rise
