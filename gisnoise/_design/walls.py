"""Panels of one height joined into walls."""

import numpy as np
import pandas as pd
import shapely
from geopandas import GeoDataFrame
from pyproj import CRS

from gisnoise._arrays import Indices
from gisnoise._design.choice import NO_WALL
from gisnoise._project.design import DesignSettings
from gisnoise._scene.ranges import changes

_COLUMNS = {
    "road": str,
    "side": str,
    **dict.fromkeys(("start", "end", "length", "height", "area", "cost"), float),
}


def join_panels(
    panels: pd.DataFrame, choice: Indices, settings: DesignSettings, crs: CRS | None
) -> tuple[GeoDataFrame, Indices]:
    """The walls, and for each panel its wall or `NO_WALL`. `choice` holds positions in the offer."""
    offer, priced = list(settings.offer.items()), bool(settings.prices or settings.wall_cost)
    starts = (changes(choice) | ~panels["follows"].to_numpy(bool)) & (choice != NO_WALL)
    wall = np.where(choice == NO_WALL, NO_WALL, np.cumsum(starts) - 1)
    rows, lines = [], []
    for number, first in enumerate(np.flatnonzero(starts)):
        own, (height, price) = panels[wall == number], offer[choice[first]]
        line = shapely.LineString(shapely.get_coordinates(own["geometry"].to_numpy())).simplify(1e-4)
        place = own["road"].iloc[0], own["side"].iloc[0], own["start"].iloc[0], own["end"].iloc[-1]
        rows.append(
            (*place, line.length, height, line.length * height, line.length * price if priced else np.nan)
        )
        lines.append(line)
    table = pd.DataFrame(rows, columns=list(_COLUMNS)).astype(_COLUMNS)
    return GeoDataFrame(table, geometry=lines, crs=crs), wall
