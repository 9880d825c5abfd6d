"""The columns of receivers, areas, ground, foliage and zones."""

import numpy as np
import shapely
from geopandas import GeoDataFrame

from gisnoise._common.diagnostics import Diagnostics
from gisnoise._read.layers import words
from gisnoise._read.layers.buildings import MOST_FLOORS, TALLEST
from gisnoise._read.layers.layer import Layer
from gisnoise._read.layers.values import LENGTHS, Values
from gisnoise._read.tables.numbers import BLANKS
from gisnoise.settings.layers import LayerSettings

RECEIVER_HEIGHT = 1.2
_UNLIKELY_LOWEST = 30.0  # [m]
_LEVELS = [
    f"{kind}_{period}" for kind in ("background", "existing", "measured") for period in ("day", "night")
]
RECEIVER_COLUMNS = {
    "name": str,
    "height": float,
    "floors": float,
    "zone": str,
    **dict.fromkeys(_LEVELS, float),
}
_ZONES = "0, 1, 2, 3, 4a or 4b"


def read_receivers(layer: Layer, settings: LayerSettings, diagnostics: Diagnostics) -> GeoDataFrame:
    """A receiver without a name is called after its feature."""
    values = Values(layer, settings, RECEIVER_COLUMNS, diagnostics)
    values.warn_of_misses()
    names = values.labels("name")
    height = values.number("height", 0, TALLEST, RECEIVER_HEIGHT, units=LENGTHS)
    layer.warn(
        diagnostics,
        height == 0,
        "a `height` of 0 puts the receiver on the ground. Leave the cell empty for the default.",
        "的预测高度为 0，即位于地面，请核对。",
    )
    layer.warn(
        diagnostics,
        np.full(len(height), (height > _UNLIKELY_LOWEST).all()),
        f"every `height` is over {_UNLIKELY_LOWEST:g} m. It is read as above the ground, not as an altitude.",
        f"的预测高度均超过 {_UNLIKELY_LOWEST:g} m，已按离地高度处理，请核对是否误填了高程。",
    )
    return values.frame(
        name=np.where(names == "", "R" + layer.feature, names),
        height=height,
        floors=np.ceil(values.number("floors", 1, MOST_FLOORS, reader=words.floors)),
        zone=values.choice("zone", words.zone, _ZONES, ""),
        **{name: values.number(name, 1, 140) for name in _LEVELS},
    )


def read_areas(layer: Layer, settings: LayerSettings, diagnostics: Diagnostics) -> GeoDataFrame:
    """An area without a name is called after its feature."""
    values = Values(layer, settings, ["name"], diagnostics)
    values.warn_of_misses()
    names = values.labels("name")
    return values.frame(name=np.where(names == "", "area " + layer.feature, names))


def merge_areas(areas: GeoDataFrame) -> GeoDataFrame:
    """One row for each name."""
    merged = [
        shapely.union_all(group.to_numpy()) for _, group in areas.groupby("name", sort=False)["geometry"]
    ]
    return areas.drop_duplicates("name").reset_index(drop=True).set_geometry(merged, crs=areas.crs)


def read_ground(layer: Layer, settings: LayerSettings, diagnostics: Diagnostics) -> GeoDataFrame:
    """Polygons with their soft share."""
    values = Values(layer, settings, ["soft"], diagnostics)
    soft = values.number("soft", 0, 1, units={"%": 0.01}, reader=words.softness)
    values.require("soft", np.isnan(soft), 1)
    return values.frame(soft=soft)


def read_foliage(layer: Layer, settings: LayerSettings, diagnostics: Diagnostics) -> GeoDataFrame:
    """Polygons with the height of their crowns."""
    values = Values(layer, settings, ["height"], diagnostics)
    return values.frame(height=values.height(120, example=10))


def read_zones(layer: Layer, settings: LayerSettings, diagnostics: Diagnostics) -> GeoDataFrame:
    """Polygons with their class of GB 3096."""
    values = Values(layer, settings, ["zone"], diagnostics)
    zone = values.choice("zone", words.zone, _ZONES, "")
    values.require("zone", (zone == "") & np.isin(values.texts("zone"), list(BLANKS)), 2)
    return values.frame(zone=zone)
