"""This module places receivers 1 m in front of the façades of buildings, on every floor."""

import numpy as np
import pandas as pd
import shapely
from geopandas import GeoDataFrame
from numpy.typing import NDArray

from gisnoise._common.arrays import Floats, Shapes, group_and_rank
from gisnoise._common.diagnostics import Diagnostics, first_few
from gisnoise._common.i18n import Message
from gisnoise._propagation.engine import inside_buildings
from gisnoise._propagation.scene.scene import Scene
from gisnoise._read.layers.receivers_and_areas import RECEIVER_HEIGHT
from gisnoise._receivers.backgrounds import BACKGROUNDS, lend_backgrounds, with_zones
from gisnoise._receivers.criteria import TIMES, warn_of_assumptions, with_criteria
from gisnoise._receivers.table import by_floor, positions
from gisnoise._receivers.zones import Zoning

BEFORE_FACADE = 1.0  # [m]
# Smaller steps in a wall are no corners, and shorter walls have no window [m].
_SIMPLIFY_TOLERANCE, _MIN_WALL_LENGTH = 0.1, 2.0
# A user's receiver this near to a building represents it [m].
_OWN_RECEIVER_DISTANCE = 3.0
_LEVELS = [f"{kind}_{time}" for kind in ("background", "existing") for time in TIMES]


def facade_positions(footprints: Shapes, spacing: float) -> tuple[Floats, NDArray[np.intp]]:
    """Divide each wall into parts of at most `spacing` [m], and return their points and footprints.

    Courtyards have walls too. Of a run of short walls, as in a curve, one in each `spacing` gets a point.
    """
    rings, footprint = shapely.get_rings(
        shapely.orient_polygons(shapely.simplify(footprints, _SIMPLIFY_TOLERANCE)), return_index=True
    )
    corners, ring = shapely.get_coordinates(rings, return_index=True)
    is_wall = (ring[1:] == ring[:-1]) & (corners[1:] != corners[:-1]).any(axis=1)
    start, step, ring = corners[:-1][is_wall], np.diff(corners, axis=0)[is_wall], ring[:-1][is_wall]
    length = np.hypot(*step.T)
    is_short = length < _MIN_WALL_LENGTH
    passed = pd.Series(length * is_short).groupby(ring).cumsum().to_numpy() / min(
        spacing, 2 * _MIN_WALL_LENGTH
    )
    due = np.floor(passed) > np.floor(passed - length / min(spacing, 2 * _MIN_WALL_LENGTH) + 1e-9)
    counts = np.where(is_short, due, np.ceil(length / spacing - 1e-6)).astype(int)
    wall, part = group_and_rank(counts)
    # Outer rings run anticlockwise and courtyards clockwise, so the open air is on the right.
    outwards = step[:, ::-1] * (1, -1) / length[:, None]
    xy = start[wall] + step[wall] * ((part + 0.5) / counts[wall])[:, None] + BEFORE_FACADE * outwards[wall]
    return xy, footprint[ring[wall]]


def facade_points(
    buildings: GeoDataFrame, scene: Scene, zoning: Zoning, diagnostics: Diagnostics
) -> GeoDataFrame:
    """Return the outdoor façade points of `assessed_buildings`, by floor and with their criteria.

    ``building`` is the building's row. Points of one building, class and floor share a ``group``, and the
    groups are numbered in that order. ``background_from_nearest`` marks a background level that was taken
    from the nearest receiver of the point's class.
    """
    xy, owner = facade_positions(buildings.geometry.to_numpy(), zoning.settings.facade_spacing)
    points = GeoDataFrame(
        {
            "building": owner,
            "name": buildings["name"].to_numpy(object)[owner],
            "height": RECEIVER_HEIGHT,
            "floors": buildings["floors"].to_numpy()[owner],
            "use": buildings["use"].to_numpy(object)[owner],
        },
        geometry=shapely.points(xy),
        crs=buildings.crs,
    )
    points = with_criteria(_inherit_from_receivers(points, buildings, zoning), zoning)
    points = _with_nearest_backgrounds(points, zoning, diagnostics)
    points = by_floor(points, buildings["storey"].to_numpy()[owner])
    points = points[~inside_buildings(scene, *positions(points))].reset_index(drop=True)
    warn_of_assumptions(points.drop_duplicates(["building", "zone_assumed", "in_strip"]), zoning, diagnostics)
    if (enclosed := ~np.isin(np.arange(len(buildings)), points["building"])).any():
        names = first_few(buildings["name"][enclosed])
        diagnostics.warn(
            Message(
                "These buildings have no exposed façade, so they are not assessed: {names}.",
                names=names,
            ),
            layer="buildings",
            geometries=buildings.geometry[enclosed],
        )
    return points.assign(group=points.groupby(["building", "zone", "floor"]).ngroup())


def receivers_at(buildings: GeoDataFrame, receivers: GeoDataFrame) -> GeoDataFrame:
    """Return the user's receivers that represent a building, with its position as ``building``."""
    receiver, building = shapely.STRtree(buildings.geometry.to_numpy()).query_nearest(
        receivers.geometry.to_numpy(), max_distance=_OWN_RECEIVER_DISTANCE, all_matches=False
    )
    return receivers.iloc[receiver].assign(building=building)


def _inherit_from_receivers(points: GeoDataFrame, buildings: GeoDataFrame, zoning: Zoning) -> GeoDataFrame:
    """Give the points the class of their building's receiver, if that overrides the map, and its levels.

    A receiver's 4a is not passed on: it need not hold at the back. Its levels hold only within its class.
    """
    own = receivers_at(buildings, zoning.site.receivers)
    mapped = zoning.at(*shapely.get_coordinates(own.geometry.to_numpy()).T)
    overruling = own[(own["zone"] != mapped) & ~own["zone"].isin(["", "4a"])]
    zones = overruling.groupby("building")["zone"].first().reindex(points["building"], fill_value="")
    points = points.assign(zone=zones.to_numpy(object))
    own = _lenders(own, zoning)
    own = own.assign(background_point=own["name"].where(own[BACKGROUNDS].notna().any(axis=1)))
    levels = own.groupby(["building", "zone"])[[*_LEVELS, "background_point"]].first()
    levels = levels.reindex(pd.MultiIndex.from_frame(with_zones(points, zoning)[["building", "zone"]]))
    return points.assign(
        background_point=levels["background_point"].astype(object).fillna("").to_numpy(object),
        **{name: levels[name].to_numpy(float) for name in _LEVELS},
    )


def _lenders(receivers: GeoDataFrame, zoning: Zoning) -> GeoDataFrame:
    """Return the receivers with their class, each named after the source of its background."""
    names = receivers["background_point"].mask(receivers["background_point"] == "", receivers["name"])
    return with_zones(receivers.assign(name=names), zoning)


def _with_nearest_backgrounds(points: GeoDataFrame, zoning: Zoning, diagnostics: Diagnostics) -> GeoDataFrame:
    points, background_from_nearest = lend_backgrounds(points, _lenders(zoning.site.receivers, zoning))
    if background_from_nearest.any():
        count = points["building"][background_from_nearest].nunique()
        diagnostics.warn(
            Message(
                "The façades of {count:,} buildings take their background from the nearest receiver of "
                "their class that has one. To choose it, write background_day and background_night under "
                "[assessment].",
                count=count,
            )
        )
    return points.assign(background_from_nearest=background_from_nearest)
