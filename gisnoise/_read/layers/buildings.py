"""The buildings: a height for every footprint."""

import math

import numpy as np
import pandas as pd
import shapely
from geopandas import GeoDataFrame

from gisnoise._common.arrays import Floats
from gisnoise._common.diagnostics import Diagnostics
from gisnoise._read.layers import words
from gisnoise._read.layers.layer import Layer, frame_layer
from gisnoise._read.layers.values import LENGTHS, Values
from gisnoise._read.site import Terrain
from gisnoise.errors import InputError
from gisnoise.settings.layers import BuildingSettings

BUILDING_COLUMNS = {"height": float, "floors": float, "name": str, "households": float, "sensitive": bool}
TALLEST = 1000.0
MOST_FLOORS = 200
# Hardly any site has only buildings taller than this [m].
_TOWER = 50.0


def read_buildings(
    layer: Layer, settings: BuildingSettings, terrain: Terrain | None, diagnostics: Diagnostics
) -> GeoDataFrame:
    """Heights come from `height`, else from `floors`, else from the defaults."""
    values = Values(layer, settings, BUILDING_COLUMNS, diagnostics)
    height = values.numbers("height", LENGTHS, lenient=True)
    floors = values.numbers("floors", reader=words.floors, lenient=True)
    # Storeys also turn up in the column for heights: 砖3, 6F.
    written = values.numbers("height", {}, words.floors, lenient=True)
    is_storeys = ~np.isnan(written) & np.isnan(height)
    floors = np.where(is_storeys & ~(floors > 0), written, floors)
    values.refuse("floors", (floors > MOST_FLOORS) & ~is_storeys, f"at most {MOST_FLOORS}")
    floors[~(floors > 0)] = np.nan
    height[~(height > 0)] = np.nan
    if settings.heights == "altitude" or (settings.heights is None and settings.ground_altitude is not None):
        height -= _ground(layer, settings, terrain)
        layer.warn(
            diagnostics, height <= 0, "the roof's altitude is not above the ground.", "的屋顶高程不高于地面。"
        )
        height[height <= 0] = np.nan
    elif settings.heights is None:
        _warn_of_altitudes(layer, height, floors, diagnostics)
    values.refuse(
        "height", height > TALLEST, f'at most {TALLEST:.0f} m (for roof altitudes, set heights = "altitude")'
    )
    height = np.where(np.isnan(height), floors * settings.floor_height, height)
    return values.frame(
        height=_with_default(values, height, settings),
        floors=floors,
        name=values.labels("name"),
        households=values.number("households", 0, 100_000, units={"户": 1.0}),
        sensitive=values.choice("sensitive", words.yes_or_no, "true or false", True).astype(bool),
    )


def _with_default(values: Values, height: Floats, settings: BuildingSettings) -> Floats:
    layer, lacking = values.layer, np.isnan(height)
    default = values.default("height", LENGTHS)
    if math.isnan(default):
        default = values.default("floors") * settings.floor_height
    has_neither = not values.found.keys() & {"height", "floors"}
    if "height" in values.misses or ("floors" in values.misses and has_neither):
        values.diagnostics.error(
            values.misspelt("height" if "height" in values.misses else "floors"), layer="buildings"
        )
    elif math.isnan(default):
        name = "floors" if "floors" in values.found and "height" not in values.found else "height"
        values.require(name, lacking, 3 if name == "floors" else 9)
    elif not 0 < default <= TALLEST:
        raise InputError(f"[buildings] defaults: a height of {default:g} m cannot be. Give one above 0.")
    else:
        values.misses = {
            name: column for name, column in values.misses.items() if name != "name" and lacking.any()
        }
        values.warn_of_misses()
        what = f"no usable height or floors; the default of {default:g} m is used."
        layer.warn(values.diagnostics, lacking, what, f"缺少可用的高度或层数，已取默认高度 {default:g} m。")
    return np.where(lacking, default, height)


def _ground(layer: Layer, settings: BuildingSettings, terrain: Terrain | None) -> Floats | float:
    if settings.ground_altitude is not None:
        return settings.ground_altitude
    if terrain is None:
        raise InputError(
            '[buildings] has heights = "altitude", so the ground\'s altitude is needed. '
            "Add a line such as ground_altitude = 95, or a [terrain]."
        )
    return terrain.at(*shapely.get_coordinates(shapely.centroid(layer.geometry)).T)


def _warn_of_altitudes(layer: Layer, height: Floats, floors: Floats, diagnostics: Diagnostics) -> None:
    given = height[~np.isnan(height)]
    both = ~np.isnan(height + floors)
    if both.any():
        is_suspect = float(np.median((height - 5 * floors)[both])) > 10
    else:
        is_suspect = 2 * len(given) > len(height) and float(np.quantile(given, 0.05)) > _TOWER
    if is_suspect:
        span = f"{given.min():.0f}–{given.max():.0f} m"
        diagnostics.warn(
            f"{layer.place}: the heights ({span}) look like roof altitudes, but are used as heights above "
            'the ground. If they are altitudes, set heights = "altitude" under [buildings], with '
            'ground_altitude or a [terrain]; if not, heights = "above_ground".',
            chinese=f"{layer.place}：建筑高度（{span}）疑为屋顶高程，现仍按离地高度计算，请核对。",
            layer="buildings",
        )


def without_copies(buildings: GeoDataFrame, diagnostics: Diagnostics) -> GeoDataFrame:
    """Of footprints that are the same, keep the tallest."""
    outlines = pd.Series(shapely.to_wkb(shapely.normalize(buildings.geometry.to_numpy())))
    tallest_first = np.argsort(-buildings["height"].to_numpy(), kind="stable")
    copies = outlines.iloc[tallest_first].duplicated().sort_index().to_numpy()
    frame_layer("buildings", buildings).warn(
        diagnostics,
        copies,
        "duplicates of other footprints; the tallest counts.",
        "与其他建筑轮廓完全重合，只计最高者。",
    )
    return buildings[~copies].reset_index(drop=True)
