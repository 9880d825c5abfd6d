"""This module reads the columns of receivers, areas, ground, foliage and zones."""

import numpy as np
import shapely
from geopandas import GeoDataFrame

from gisnoise._common.diagnostics import Diagnostics
from gisnoise._common.i18n import Message
from gisnoise._read.layers import words
from gisnoise._read.layers.buildings import MAX_BUILDING_HEIGHT, MAX_FLOORS
from gisnoise._read.layers.layer import Layer
from gisnoise._read.layers.values import LENGTHS, ColumnReader, one_of
from gisnoise._read.tables.numbers import EMPTY_MARKERS
from gisnoise.equations.limits import ZONE_LIMITS
from gisnoise.settings.layers import LayerSettings

RECEIVER_HEIGHT = 1.2  # [m]
_SUSPECT_HEIGHT = 30.0  # [m]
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


def read_receivers(layer: Layer, settings: LayerSettings, diagnostics: Diagnostics) -> GeoDataFrame:
    """Return the receivers. One without a name is named after its feature id."""
    columns = ColumnReader(
        layer, settings, ["name", "height", "floors", "zone", "use", *RECEIVER_LEVELS], diagnostics
    )
    columns.warn_of_similar()
    names = columns.labels("name")
    height = columns.number("height", 0, MAX_BUILDING_HEIGHT, RECEIVER_HEIGHT, units=LENGTHS)
    problem = Message(
        "a `height` of 0 puts the receiver on the ground. Leave the cell empty for the default."
    )
    layer.warn(diagnostics, height == 0, problem)
    problem = Message(
        "every `height` is over {limit:g} m. It is read as above the ground, not as an altitude.",
        limit=_SUSPECT_HEIGHT,
    )
    layer.warn(diagnostics, np.full(len(height), (height > _SUSPECT_HEIGHT).all()), problem)
    receivers = columns.frame(
        use=[words.use(text.casefold()) or "" for text in columns.labels("use")],
        name=np.where(names == "", "R" + layer.feature, names),
        height=height,
        floors=np.ceil(columns.number("floors", 1, MAX_FLOORS, parser=words.floors)),
        zone=columns.choice("zone", words.zone, ZONES, ""),
        **{name: columns.number(name, 1, 140) for name in RECEIVER_LEVELS},
    )
    absent = {
        name: "" if kind is str else np.nan
        for name, kind in RECEIVER_COLUMNS.items()
        if name not in receivers
    }
    return receivers.assign(**absent | {"raised": 0.0, "lift": 0.0})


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
