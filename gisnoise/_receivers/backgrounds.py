"""This module passes background levels from the places where they were measured to others of their class."""

import numpy as np
import pandas as pd
import shapely
from geopandas import GeoDataFrame

from gisnoise._common.arrays import Mask
from gisnoise._receivers.zones import Zoning

BACKGROUNDS = ["background_day", "background_night"]


def with_zones(points: GeoDataFrame, zoning: Zoning) -> GeoDataFrame:
    """Return the points that have a position, with the class of their place where they state none."""
    points = points[points.geometry.notna()]
    mapped = zoning.at(*shapely.get_coordinates(points.geometry.to_numpy()).T)
    return points.assign(zone=np.where(points["zone"] == "", mapped, points["zone"].to_numpy(object)))


def measured_points(zoning: Zoning) -> GeoDataFrame:
    """Return the monitoring points that can lend a background, each with its lowest floor first."""
    points = zoning.site.monitoring.points
    if points.empty:
        return points
    points = points.sort_values("height", kind="stable")
    return with_zones(points.assign(name=points["label"]), zoning)


def lend_backgrounds(points: GeoDataFrame, lenders: GeoDataFrame) -> tuple[GeoDataFrame, Mask]:
    """Fill each missing background from the nearest of the `lenders` in the same class.

    Return the points, with the lender's name in ``background_point``, and a mask of those that took one.
    """
    points, took = points.copy(), np.zeros(len(points), bool)
    names, shapes = points["background_point"].to_numpy(object, copy=True), points.geometry.to_numpy()
    for column in BACKGROUNDS if len(lenders) else ():
        levels = points[column].to_numpy(float, copy=True)
        for zone, known in lenders[lenders[column].notna()].groupby("zone"):
            known = known[~pd.Series(shapely.to_wkb(known.geometry.to_numpy())).duplicated().to_numpy()]
            rows = np.flatnonzero(np.isnan(levels) & (points["zone"] == zone).to_numpy())
            nearest = known.iloc[shapely.STRtree(known.geometry.to_numpy()).nearest(shapes[rows])]
            levels[rows], took[rows] = nearest[column], True
            names[rows] = [
                new if old in ("", new) else f"{old} / {new}"
                for old, new in zip(names[rows], nearest["name"], strict=True)
            ]
        points[column] = levels
    return points.assign(background_point=names), took
