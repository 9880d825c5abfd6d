"""This module lists the columns of receivers, and reads areas, ground, foliage and zones."""

import numpy as np
import shapely
from geopandas import GeoDataFrame

from gisnoise._common.diagnostics import Diagnostics
from gisnoise._read.layers import words
from gisnoise._read.layers.layer import Layer
from gisnoise._read.layers.values import ColumnReader, one_of
from gisnoise._read.tables.numbers import EMPTY_MARKERS
from gisnoise.equations.limits import ZONE_LIMITS
from gisnoise.settings.layers import LayerSettings

RECEIVER_HEIGHT = 1.2  # [m]
RECEIVER_LEVELS = [
    f"{kind}_{period}" for kind in ("background", "existing", "measured") for period in ("day", "night")
]
RECEIVER_COLUMNS = {
    "name": str,
    "height": float,
    "floors": float,
    "zone": str,
    **dict.fromkeys(RECEIVER_LEVELS, float),
    # The name in the user's table, which the points on both sides or in two classes share.
    "target_name": str,
    # The user's description. Text is "" and numbers are NaN where none is given.
    **dict.fromkeys(("number", "use", "description", "section", "stated_road", "stated_chainage"), str),
    **dict.fromkeys(("households", *(f"households_{zone}" for zone in ZONE_LIMITS)), float),
    "stated_above_road": float,
    # How far the target's ground lies above the road, which `height` includes [m].
    "raised": float,
    # How far the road `lift_road` is raised for this target alone [m], and on which structure.
    "lift": float,
    **dict.fromkeys(("lift_road", "lift_structure"), str),
    # The label of the monitoring point that gave the background.
    "background_point": str,
}
ZONES = one_of("0", "1", "2", "3", "4a", "4b")


def read_areas(layer: Layer, settings: LayerSettings, diagnostics: Diagnostics) -> GeoDataFrame:
    """Return the areas. One without a name is named after its feature id."""
    columns = ColumnReader(layer, settings, ["name"], diagnostics)
    columns.warn_of_similar()
    names = columns.labels("name")
    return columns.frame(name=np.where(names == "", "area " + layer.feature, names))


def merge_areas(areas: GeoDataFrame) -> GeoDataFrame:
    """Merge the polygons that have the same name into one row."""
    merged = [
        shapely.union_all(group.to_numpy()) for _, group in areas.groupby("name", sort=False)["geometry"]
    ]
    return areas.drop_duplicates("name").reset_index(drop=True).set_geometry(merged, crs=areas.crs)


def read_ground(layer: Layer, settings: LayerSettings, diagnostics: Diagnostics) -> GeoDataFrame:
    """Return the ground polygons, each with its fraction of soft ground."""
    columns = ColumnReader(layer, settings, ["soft"], diagnostics)
    soft = columns.number("soft", 0, 1, units={"%": 0.01}, parser=words.softness)
    columns.require("soft", np.isnan(soft), 1)
    return columns.frame(soft=soft)


def read_foliage(layer: Layer, settings: LayerSettings, diagnostics: Diagnostics) -> GeoDataFrame:
    """Return the foliage polygons, each with the height of its tree tops [m]."""
    columns = ColumnReader(layer, settings, ["height"], diagnostics)
    return columns.frame(height=columns.height(120, example=10))


def read_zones(layer: Layer, settings: LayerSettings, diagnostics: Diagnostics) -> GeoDataFrame:
    """Return the zone polygons, each with its class of GB 3096."""
    columns = ColumnReader(layer, settings, ["zone"], diagnostics)
    zone = columns.choice("zone", words.zone, ZONES, "")
    columns.require("zone", (zone == "") & np.isin(columns.texts("zone"), list(EMPTY_MARKERS)), 2)
    return columns.frame(zone=zone)
