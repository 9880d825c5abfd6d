"""Levels along a site's boundary, against the limits of GB 12523."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
import shapely
from geopandas import GeoDataFrame

from gisnoise._arrays import Floats
from gisnoise._equations.construction import SITE_LIMITS
from gisnoise._traffic.model import Scenario

OUTSIDE = 1.0  # [m]
SPACING = 2.0  # [m]
SIDES = ("east", "south", "west", "north")
COLUMNS = ["scenario", "period", "site", "side", "level", "limit", "exceedance", "x", "y"]


def boundary_points(boundary: GeoDataFrame) -> pd.DataFrame:
    """Points just outside each ``site``, with the ``side`` that the boundary faces there."""
    parts = [pd.DataFrame({"site": [], "side": [], "x": [], "y": []})]
    for name, site in zip(boundary["name"], boundary.geometry, strict=True):
        grown = shapely.orient_polygons(site.buffer(OUTSIDE, join_style="mitre", mitre_limit=2))
        for ring in shapely.get_rings(shapely.get_parts(grown)):
            corners = shapely.get_coordinates(shapely.segmentize(ring, SPACING))
            (x, y), (east, north) = 0.5 * (corners[1:] + corners[:-1]).T, np.diff(corners, axis=0).T
            # The site lies to the left, so a side that runs north faces east.
            quarter = np.rint(np.arctan2(east, north) / (np.pi / 2)).astype(int) % 4
            parts.append(pd.DataFrame({"site": name, "side": np.array(SIDES)[quarter], "x": x, "y": y}))
    return pd.concat(parts[1:] or parts, ignore_index=True)


def boundary_table(points: pd.DataFrame, scenarios: Sequence[Scenario], levels: Floats) -> pd.DataFrame:
    """The loudest point of each side, from `levels` of shape (points, scenarios) [dB(A)]."""
    rows = []
    for column, scenario in enumerate(scenarios):
        heard, limit = points.assign(level=levels[:, column]).dropna(), SITE_LIMITS[scenario.period]
        for site, own in heard.groupby("site", sort=False):
            loudest = own.loc[own.groupby("side")["level"].idxmax()].set_index("side")
            for side, (level, x, y) in loudest.reindex(SIDES).dropna()[["level", "x", "y"]].iterrows():
                over = max(round(level, 2) - limit, 0.0)
                rows.append((scenario.name, scenario.period, site, side, level, limit, over, x, y))
    return pd.DataFrame(rows, columns=COLUMNS)
