"""This module reads the buildings, and gives every footprint a height."""

import math
import re

import numpy as np
import pandas as pd
import shapely
from geopandas import GeoDataFrame
from numpy.typing import NDArray

from gisnoise._common.arrays import Floats, Mask
from gisnoise._common.diagnostics import Diagnostics, first_few
from gisnoise._common.i18n import Message
from gisnoise._read.layers import words
from gisnoise._read.layers.acoustics import ABSORPTION_BANDS, ABSORPTION_KEYS, read_absorption
from gisnoise._read.layers.layer import Layer, frame_layer
from gisnoise._read.layers.values import LENGTHS, ColumnReader, one_of
from gisnoise._read.site import Terrain
from gisnoise._read.tables.columns import plain_text, split_unit
from gisnoise._read.tables.numbers import EMPTY_MARKERS
from gisnoise.errors import InputError
from gisnoise.settings.layers import BuildingSettings

BUILDING_COLUMNS = {
    "height": float,
    "floors": float,
    "name": str,
    "households": float,
    "sensitive": bool,
    "use": str,
    "residents": float,
}
BUILDING_ACOUSTICS = dict.fromkeys(("roof", *ABSORPTION_BANDS), float)
MAX_BUILDING_HEIGHT = 1000.0  # [m]
MAX_FLOORS = 200
# Hardly any site has only buildings taller than this [m].
_SUSPECT_HEIGHT = 50.0
# The likely height of a storey, and what a hall or a spire may add [m].
_MIN_STOREY, _MAX_STOREY, _TALL_HALL = 1.8, 7.0, 30.0
_HEIGHT_NAME = re.compile(r"height|hgt|h(?:oe|ö)he|hauteur|elev|^h$|高")
_STOREY_NAME = re.compile(r"floors|stor(?:e?y|ie)s|levels|层(?!高)")


def read_buildings(
    layer: Layer, settings: BuildingSettings, terrain: Terrain | None, diagnostics: Diagnostics
) -> GeoDataFrame:
    """Return the buildings. A height [m] comes from `height`, else from `floors`, else from the defaults."""
    columns = ColumnReader(layer, settings, BUILDING_COLUMNS, diagnostics, ABSORPTION_KEYS)
    height = columns.numbers("height", LENGTHS, words.feet_and_inches, lenient=True)
    floors = columns.numbers("floors", parser=words.floors, lenient=True)
    # Storeys also turn up in the column for heights: 砖3, 6F.
    written = columns.numbers("height", {}, words.storeys, lenient=True)
    is_storeys = ~np.isnan(written) & np.isnan(height)
    height = _with_ranges(columns, height, ~is_storeys)
    floors = np.where(is_storeys & ~(floors > 0), written, floors)
    requirement = Message("at most {limit}", limit=MAX_FLOORS)
    columns.reject("floors", (floors > MAX_FLOORS) & ~is_storeys, requirement)
    floors[~(floors > 0)] = np.nan
    height[~(height > 0)] = np.nan
    _warn_of_heights_as_floors(columns, np.where(is_storeys, np.nan, floors))
    # With a `ground_altitude`, the altitudes have another datum than the scene's ground.
    on_terrain = settings.heights == "altitude" and settings.ground_altitude is None
    roof = np.where(on_terrain, height, np.nan)
    if settings.heights == "altitude" or (settings.heights is None and settings.ground_altitude is not None):
        height -= _ground_altitude(layer, settings, terrain)
        layer.warn(diagnostics, height <= 0, Message("the roof's altitude is not above the ground."))
        height[height <= 0] = np.nan
    elif not _warn_of_storey_heights(columns, height, floors) and settings.heights is None:
        _warn_of_altitudes(layer, height, floors, diagnostics)
    requirement = Message(
        'at most {limit:.0f} m (for roof altitudes, set heights = "altitude")', limit=MAX_BUILDING_HEIGHT
    )
    columns.reject("height", height > MAX_BUILDING_HEIGHT, requirement)
    roof[np.isnan(height)] = np.nan
    height = np.where(np.isnan(height), floors * settings.floor_height, height)
    return columns.frame(
        height=_with_default(columns, height, settings),
        floors=floors,
        name=columns.labels("name"),
        households=columns.number("households", 0, 100_000, units={"户": 1.0}),
        sensitive=columns.choice("sensitive", words.yes_or_no, one_of("true", "false"), True).astype(bool),
        use=_uses(columns),
        residents=_residents(columns),
        roof=roof,
        **read_absorption(columns),
    )


def _with_ranges(columns: ColumnReader, height: Floats, may_be_metres: Mask) -> Floats:
    """Return the heights [m], with the greatest of a cell that holds a range or several numbers."""
    texts, height = columns.texts("height"), height.copy()
    rows = np.flatnonzero(np.isnan(height) & may_be_metres & (texts != ""))
    for row in rows:
        height[row] = words.largest(re.sub(r"\s*[m米]", "", plain_text(texts[row]).casefold())) or np.nan
    is_range = np.isin(np.arange(len(height)), rows) & ~np.isnan(height)
    problem = Message(
        "the height is a range or a list ({cells}); its greatest value is used, as metres. For storeys, "
        "write 6F, or use the column `floors`.",
        cells=first_few(texts[is_range]),
    )
    columns.layer.warn(columns.diagnostics, is_range, problem)
    return height


def _warn_of_heights_as_floors(columns: ColumnReader, floors: Floats) -> None:
    """Warn if the name of the column of floors, or its numbers, are those of heights."""
    column, given = columns.found.get("floors", ""), floors[~np.isnan(floors)]
    name, unit = split_unit(column)
    is_named = unit in LENGTHS or bool(_HEIGHT_NAME.search(name) and not _STOREY_NAME.search(name + unit))
    # Heights are either measured, or 3 m for each storey.
    is_measured = 2 * np.count_nonzero(given % 0.5) > len(given)
    if is_named or is_measured or (len(set(given)) > 4 and not (given % 3).any()):
        problem = Message(
            '"{column}" is read as a number of floors, but seems to hold heights. If so, the buildings have '
            'far too many floors: write columns = {{ height = "{column}" }} under [buildings] instead.',
            column=column,
        )
        columns.layer.warn(columns.diagnostics, ~np.isnan(floors), problem)


def _warn_of_storey_heights(columns: ColumnReader, height: Floats, floors: Floats) -> bool:
    """Warn of heights that do not fit the floors, and return whether a wrong unit explains them."""
    layer, diagnostics, storey = columns.layer, columns.diagnostics, height / floors
    is_low = (storey < _MIN_STOREY) & (floors > 1)
    if re.search("层高|(?:floor|stor(?:e?y))_?h", columns.found.get("height", "").casefold()):
        is_low |= (height < 2 * _MIN_STOREY + 1) & np.isnan(floors)
    problem = Message(
        "`height` is too low for the `floors`, or is the height of one storey. It is used as the whole "
        'height, so they may screen too little. To use the floors instead, write columns = {{ height = "" '
        "}} under [buildings]."
    )
    layer.warn(diagnostics, is_low, problem)
    both = ~np.isnan(storey)
    if not both.any():
        return False
    low, middle, high = np.quantile(storey[both], [0.25, 0.5, 0.75])
    is_scaled = bool(middle > _MAX_STOREY and high < 1.3 * low and (8 < middle < 13 or middle > 25))
    is_scaled &= len(set(floors[both])) > 1 or middle < 13
    if is_scaled:
        problem = Message(
            "`height` gives about {storey:.0f} m for each of the `floors`, and is used as metres. If it is "
            "in another unit, set vertical_units under [buildings]; if it is an altitude, "
            'heights = "altitude".',
            storey=middle,
        )
        layer.warn(diagnostics, both, problem)
    elif np.median((height - 5 * floors)[both]) <= 10:  # Above that, all of them look like altitudes.
        problem = Message(
            "`height` is far too large for the `floors`. It is used, so they may screen too much. Correct "
            "one of the two."
        )
        layer.warn(diagnostics, height > _MAX_STOREY * floors + _TALL_HALL, problem)
    return is_scaled


def _uses(columns: ColumnReader) -> NDArray[np.object_]:
    """Return each building's use. Many layers have other words in that column, which only get a warning."""
    texts = columns.labels("use")
    plain = {text: plain_text(text).casefold() for text in set(texts)}
    uses = {text: "" if word in EMPTY_MARKERS else words.use(word) for text, word in plain.items()}
    if unknown := sorted(text for text, use in uses.items() if use is None):
        problem = Message(
            "the `use` {values} is not dwelling, school, boarding_school, hospital or care_home, so the "
            "building is assessed as a dwelling. To leave it out, write false in its `sensitive` column.",
            values=first_few(unknown),
        )
        columns.layer.warn(columns.diagnostics, np.isin(texts, unknown), problem)
    return np.array([uses[text] or "" for text in texts], object)


def _residents(columns: ColumnReader) -> Floats:
    residents = columns.numbers("residents", {"人": 1.0}, lenient=True)
    residents[~(residents >= 0)] = np.nan
    given = ~np.isin(columns.texts("residents"), ["", *EMPTY_MARKERS])
    problem = Message("`residents` is not a number of people, so it is not used.")
    columns.layer.warn(columns.diagnostics, given & np.isnan(residents), problem)
    return np.where(given, residents, columns.default("residents"))


def _with_default(columns: ColumnReader, height: Floats, settings: BuildingSettings) -> Floats:
    layer, missing = columns.layer, np.isnan(height)
    default = columns.default("height", LENGTHS)
    if math.isnan(default):
        default = columns.default("floors") * settings.floor_height
    has_neither = not columns.found.keys() & {"height", "floors"}
    if "height" in columns.similar or ("floors" in columns.similar and has_neither):
        columns.diagnostics.error(
            columns.describe_similar("height" if "height" in columns.similar else "floors"), layer="buildings"
        )
    elif math.isnan(default):
        name = "floors" if "floors" in columns.found and "height" not in columns.found else "height"
        columns.require(name, missing, 3 if name == "floors" else 9)
    elif not 0 < default <= MAX_BUILDING_HEIGHT:
        message = Message(
            "[buildings] defaults: a height of {default:g} m is not possible. Give one above 0.",
            default=default,
        )
        raise InputError(message)
    else:
        columns.similar = {
            name: column for name, column in columns.similar.items() if name != "name" and missing.any()
        }
        columns.warn_of_similar()
        problem = Message(
            "no usable height or floors; the default of {default:g} m is used.", default=default
        )
        layer.warn(columns.diagnostics, missing, problem)
    return np.where(missing, default, height)


def _ground_altitude(layer: Layer, settings: BuildingSettings, terrain: Terrain | None) -> Floats | float:
    """Return the altitude of the ground [m] under each footprint."""
    if settings.ground_altitude is not None:
        return settings.ground_altitude
    if terrain is None:
        message = Message(
            '[buildings] has heights = "altitude", so the ground\'s altitude is needed. Add a line such as '
            "ground_altitude = 95, or a [terrain]."
        )
        raise InputError(message)
    return terrain.at(*shapely.get_coordinates(shapely.centroid(layer.geometry)).T)


def _warn_of_altitudes(layer: Layer, height: Floats, floors: Floats, diagnostics: Diagnostics) -> None:
    given = height[~np.isnan(height)]
    both = ~np.isnan(height + floors)
    if both.any():
        is_suspect = float(np.median((height - 5 * floors)[both])) > 10
    else:
        is_suspect = 2 * len(given) > len(height) and float(np.quantile(given, 0.05)) > _SUSPECT_HEIGHT
    if is_suspect:
        span = f"{given.min():.0f}–{given.max():.0f} m"
        message = Message(
            "{place}: the heights ({span}) look like roof altitudes, but are used as heights above the "
            'ground. If they are altitudes, set heights = "altitude" under [buildings], with '
            'ground_altitude or a [terrain]; if not, heights = "above_ground".',
            place=layer.place,
            span=span,
        )
        diagnostics.warn(message, layer="buildings")


def drop_duplicate_footprints(buildings: GeoDataFrame, diagnostics: Diagnostics) -> GeoDataFrame:
    """Keep only the tallest of identical footprints."""
    outlines = pd.Series(shapely.to_wkb(shapely.normalize(buildings.geometry.to_numpy())))
    tallest_first = np.argsort(-buildings["height"].to_numpy(), kind="stable")
    duplicates = outlines.iloc[tallest_first].duplicated().sort_index().to_numpy()
    problem = Message("duplicates of other footprints; the tallest is kept.")
    frame_layer("buildings", buildings).warn(diagnostics, duplicates, problem)
    return buildings[~duplicates].reset_index(drop=True)
