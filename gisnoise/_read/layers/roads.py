"""This module reads the road layers: their columns, their elevation and their traffic."""

from dataclasses import replace

import numpy as np
import pandas as pd
import shapely
from geopandas import GeoDataFrame

from gisnoise._common.arrays import Floats, Mask
from gisnoise._common.diagnostics import Diagnostics, first_few, first_messages
from gisnoise._common.i18n import Message
from gisnoise._common.inventory import FileInventory
from gisnoise._read.layers import words
from gisnoise._read.layers.chainage import STATIONS, Routes, anchor_stations
from gisnoise._read.layers.duplicates import drop_duplicate_lines
from gisnoise._read.layers.geometry import with_altitudes
from gisnoise._read.layers.layer import Layer
from gisnoise._read.layers.placement import lenient_numbers
from gisnoise._read.layers.road_power import read_road_power
from gisnoise._read.layers.tags import has_tag, tag, tag_column
from gisnoise._read.layers.values import LENGTHS, ColumnReader, one_of
from gisnoise._read.tables.columns import normal_key, plain_text
from gisnoise._read.tables.numbers import COMMON_UNITS, parse_numbers
from gisnoise._read.tables.units import ONE_SIDE, SPEEDS
from gisnoise._read.tables.unused import RARE, ignored_columns
from gisnoise._read.traffic.model import Traffic
from gisnoise._read.traffic.names import LAYER_TRAFFIC_KEYS, POWER_KEYS
from gisnoise._read.traffic.read import MAX_METRES_PER_SECOND, read_traffic, road_values, traffic_sections
from gisnoise.errors import InputError
from gisnoise.settings.layers import RoadSettings
from gisnoise.settings.project import Project

LANE_WIDTH = 3.75  # [m]
DEFAULT_LANES = 2
ROAD_COLUMNS = {
    "road": str,
    "lanes": int,
    **dict.fromkeys(("design_speed", "capacity", "width", "median"), float),
    "oneway": bool,
    "boundary": float,
    "trunk": bool,
    "surface": str,
    **dict.fromkeys(("gradient", "elevation"), float),
    "structure": str,
    **dict.fromkeys(("parapet", "correction"), float),
}
# OpenStreetMap's tags, which many layers have inherited.
_TAGS = ("bridge", "tunnel", "maxspeed")
_FOOTPATHS = ("footway", "path", "steps", "cycleway", "pedestrian", "bridleway")
_SPEEDS = {**COMMON_UNITS, **SPEEDS}
_MIN_LANE_WIDTH = 2.0  # [m]
# No road needs more than this for each lane, and for its shoulders and cycle lanes [m].
_MAX_LANE_WIDTH, _MAX_MARGINS = 6.0, 11.0
_MIN_USUAL_GRADIENT, _MAX_USUAL_GRADIENT = 0.3, 20.0  # The least is that for drainage [%].
_QUIET_STREET = 100.0  # [veh/h]
_MAX_EMBANKMENT_HEIGHT = 30.0  # [m]


def read_roads(
    layers: list[Layer], project: Project, diagnostics: Diagnostics, table: pd.DataFrame | None
) -> tuple[GeoDataFrame, Traffic | None]:
    """Return the roads with `ROAD_COLUMNS`, and their traffic, which is None if it has errors."""
    settings = project.roads or RoadSettings()
    readers = [
        ColumnReader(
            layer, settings, (*ROAD_COLUMNS, *_TAGS), diagnostics, (*LAYER_TRAFFIC_KEYS, *POWER_KEYS)
        )
        for layer in layers
    ]
    roads = pd.concat([_read_columns(columns, settings, project) for columns in readers], ignore_index=True)
    attributes = _joined_attributes(layers)
    if sections := traffic_sections(project, attributes, roads, table):
        roads = roads.iloc[sections[0]].reset_index(drop=True).set_geometry(sections[1], crs=roads.crs)
        attributes = attributes.iloc[sections[0]].reset_index(drop=True)
    merged = Layer(
        "roads",
        first_messages([layer.place for layer in layers]),
        attributes,
        roads.geometry.to_numpy(),
        roads["feature"].to_numpy(object),
    )
    merged.inventory.kind, merged.inventory.place = merged.kind, merged.place
    _fill_missing(roads, road_values(project, attributes, roads, table), readers[0], merged)
    _warn_of_design_speeds(merged, roads["design_speed"].to_numpy(float), diagnostics)
    with diagnostics.collecting("roads"):
        _mark_trunk_roads(roads, settings)
    traffic = None
    with diagnostics.collecting("traffic"):
        power = read_road_power(merged, settings, project.scenarios, diagnostics)
        traffic = read_traffic(project, attributes, roads, diagnostics, table, power, merged.inventory)
        _warn_of_footpaths(merged, traffic, diagnostics)
        _warn_of_covers(merged, roads, traffic, settings, diagnostics)
        _warn_of_closed_and_sunken(merged, roads, traffic, settings, diagnostics)
    _share_inventory(merged.inventory, layers)
    rows, lines = drop_duplicate_lines(roads, traffic, merged, diagnostics)
    roads = roads.iloc[rows].reset_index(drop=True).set_geometry(lines, crs=roads.crs)
    return roads, None if traffic is None else traffic.take(rows)


def _share_inventory(joined: FileInventory, layers: list[Layer]) -> None:
    """Pass on to each layer's inventory what the traffic has taken from their joined attributes."""
    for layer in layers:
        own = {name.casefold(): name for name in layer.attributes}
        for (category, name), item in joined.items.items():
            if category != "column":
                layer.inventory.items[category, name] = item
            elif (column := own.get(name.casefold())) and layer.inventory.status(category, column) != "used":
                layer.inventory.items[category, column] = replace(item, name=column)
        layer.inventory.ranges |= joined.ranges


def _joined_attributes(layers: list[Layer]) -> pd.DataFrame:
    """Concatenate the layers' attributes. Columns that differ only in letter case become one."""
    spelling = {name.casefold(): name for layer in reversed(layers) for name in layer.attributes}
    tables = [
        layer.attributes.rename(columns=lambda name: spelling[name.casefold()])
        if len({name.casefold() for name in layer.attributes}) == layer.attributes.shape[1]
        else layer.attributes
        for layer in layers
    ]
    return pd.concat(tables, ignore_index=True)


def _read_columns(columns: ColumnReader, settings: RoadSettings, project: Project) -> GeoDataFrame:
    """Return one layer with `ROAD_COLUMNS`. `_fill_missing` fills the cells that are still NaN."""
    layer, diagnostics = columns.layer, columns.diagnostics
    columns.similar = {
        name: column for name, column in columns.similar.items() if name not in (*_TAGS, "road")
    }
    columns.warn_of_similar()
    structure = columns.choice("structure", words.structure, one_of("ground", "bridge", "tunnel"), "ground")
    for name in ("bridge", "tunnel"):
        is_tagged = columns.choice(name, words.tagged, one_of("yes", "no"), False).astype(bool)
        structure[is_tagged & (columns.texts("structure") == "")] = name
    speed = columns.number("design_speed", 5, 200, units=_SPEEDS, parser=words.largest)
    posted = columns.numbers("maxspeed", _SPEEDS, words.largest, lenient=True)
    is_posted = (posted >= 5) & (posted <= 200) & (columns.texts("design_speed") == "")
    layer.warn(diagnostics, is_posted, Message("`maxspeed` is used as the design speed."))
    oneway, is_reversed = _direction(columns)
    custom_surfaces = {word.strip().casefold() for word in project.method.surfaces}
    roads = columns.frame(
        road=columns.labels("road"),
        lanes=_read_lanes(columns, oneway),
        design_speed=np.where(
            is_posted,
            posted,
            np.where(columns.numbers("design_speed", _SPEEDS, words.largest) > 0, speed, np.nan),
        ),
        capacity=lenient_numbers(columns, "capacity", 100, 50_000, units={"pcu/h": 1.0}),
        width=columns.number("width", 1, 200, units=LENGTHS, parser=words.largest),
        median=columns.number("median", 0, 150, 0.0, units=LENGTHS),
        oneway=oneway,
        boundary=columns.number("boundary", 1, 500, units=LENGTHS),
        trunk=columns.choice("trunk", words.yes_or_no, one_of("true", "false"), True).astype(bool),
        surface=[
            word if word.casefold() in custom_surfaces else words.surface(word) or word or "asphalt"
            for word in columns.labels("surface")
        ],
        gradient=columns.number("gradient", -40, 40, 0.0),
        elevation=_read_elevation(columns, settings, structure == "bridge"),
        structure=structure,
        parapet=columns.number("parapet", 0, 10, 0.0, units=LENGTHS),
        correction=columns.number("correction", -50, 50, 0.0),
    )
    problem = Message('no Z values, which z = "altitude" needs. Remove that line, and use `elevation`.')
    lines = with_altitudes(layer, problem, diagnostics) if settings.z == "altitude" else layer.geometry.copy()
    _warn_of_gradients(columns, roads["gradient"].abs().to_numpy())
    if STATIONS in layer.attributes:
        roads[STATIONS] = list(map(anchor_stations, layer.attributes[STATIONS], layer.geometry))
    lines[is_reversed] = shapely.reverse(lines[is_reversed])
    roads.loc[is_reversed, "gradient"] *= -1
    return roads.set_geometry(lines, crs=roads.crs)


def _read_lanes(columns: ColumnReader, oneway: Mask) -> Floats:
    """Return the lanes of each line, from `lanes` or else from those of each direction, or NaN."""
    layer = columns.layer
    lanes = columns.number("lanes", 1, 30, parser=words.lanes)
    lanes[~(columns.numbers("lanes", parser=words.lanes) > 0)] = np.nan
    sides = np.array([parse_numbers(tag(layer, f"lanes:{way}")) for way in ("forward", "backward")], float)
    sides[~((sides >= 0) & (sides <= 15))] = np.nan
    # 单向2车道 describes a one-way ramp as often as half of a road, so it is not doubled.
    texts = columns.labels("lanes")
    halves = [text for text in set(texts) if ONE_SIDE.search(text.casefold()) and "双向" not in text]
    problem = Message(
        "`lanes` seems to count one direction, but is used for the whole road, which may make it too narrow "
        "and its modelled speeds too low. Give the lanes of both directions, or mark the line `oneway`."
    )
    is_half = np.isin(texts, halves) | (2 * lanes == sides.sum(axis=0))
    layer.warn(columns.diagnostics, is_half & ~oneway, problem)
    both = np.where(np.isnan(sides), ~oneway, sides).sum(axis=0)
    is_counted = np.isnan(lanes) & (sides > 0).any(axis=0) & (columns.settings.columns.get("lanes") != "")
    return np.where(is_counted, both, lanes)


def _warn_of_gradients(columns: ColumnReader, gradient: Floats) -> None:
    """Warn of absolute gradients [%] that may be ratios or per mille."""
    layer, diagnostics = columns.layer, columns.diagnostics
    has_unit = any(
        "%" in plain_text(text) for text in {columns.found.get("gradient"), *columns.labels("gradient")}
    )
    problem = Message(
        "every `gradient` is under {limit:g}, so it may be a ratio. It is read as per cent, which gives "
        "almost no correction. Write 3 for 3 %, not 0.03; or, if it is per cent, add (%) to the column's "
        "name.",
        limit=_MIN_USUAL_GRADIENT,
    )
    layer.warn(diagnostics, (gradient > 0) & (gradient.max() < _MIN_USUAL_GRADIENT and not has_unit), problem)
    problem = Message(
        "`gradient` is over {limit:g} %, which few roads reach. If it is in per mille, the correction for it "
        "is too high: give it in per cent.",
        limit=_MAX_USUAL_GRADIENT,
    )
    layer.warn(diagnostics, gradient > _MAX_USUAL_GRADIENT, problem)


def _warn_of_design_speeds(layer: Layer, speed: Floats, diagnostics: Diagnostics) -> None:
    """Warn if all design speeds [km/h] are low, and most are round numbers only if they are in m/s."""

    def is_round(values: Floats, step: float, tolerance: float) -> Mask:
        return np.asarray(np.abs(values - step * np.round(values / step)) <= tolerance)

    given = speed > 0
    is_usual = is_round(speed, 5, 0.01) | is_round(speed, 5 * SPEEDS["mph"], 0.01)
    # Whole metres per second are up to 1.8 km/h off.
    fits = ~is_usual & is_round(speed * SPEEDS["m/s"], 10, 1.8)
    if 2 * fits.sum() >= given.sum() and not (speed > MAX_METRES_PER_SECOND).any():
        problem = Message(
            "`design_speed` may be in m/s. It is read as km/h, which would make the modelled speeds and the "
            "levels far too low. Convert it, or add (m/s) to the column's name."
        )
        layer.warn(diagnostics, given, problem)


def _read_elevation(columns: ColumnReader, settings: RoadSettings, is_bridge: Mask) -> Floats:
    """Return the height of the road surface above the ground [m], which is negative in a cutting."""
    layer, diagnostics = columns.layer, columns.diagnostics
    if "elevation" not in settings.columns and {"Entity", "Layer", "Elevation"} <= set(layer.attributes):
        problem = Message(
            'the column "Elevation" comes from CAD, where it is an altitude, so it is not used. If it is '
            'the height above the ground, write columns = {{ elevation = "Elevation" }} under [roads].'
        )
        column = columns.found.pop("elevation")
        filled = np.nan_to_num(parse_numbers(layer.attributes[column]).to_numpy(float)) != 0
        layer.warn(diagnostics, filled, problem)
        note = layer.inventory.warned if filled.any() else layer.inventory.skip
        note("column", column)
    elevation = columns.number("elevation", -100, 600, 0.0, units=LENGTHS)
    if settings.z == "altitude":
        return elevation
    elevation = _check_elevation_sign(columns, elevation, is_bridge)
    if settings.bridge_elevation is None:
        problem = Message(
            "bridges without an `elevation` lie at ground level. Give them one, or set bridge_elevation "
            "under [roads]."
        )
        layer.warn(diagnostics, is_bridge & (elevation == 0), problem)
    else:
        elevation[is_bridge & (elevation == 0)] = settings.bridge_elevation
    problem = Message(
        "an embankment over {limit:.0f} m high. `elevation` is the height above the ground; if the column "
        'holds altitudes, write columns = {{ elevation = "" }} under [roads].',
        limit=_MAX_EMBANKMENT_HEIGHT,
    )
    layer.warn(diagnostics, ~is_bridge & (elevation > _MAX_EMBANKMENT_HEIGHT), problem)
    return elevation


def _check_elevation_sign(columns: ColumnReader, elevation: Floats, is_bridge: Mask) -> Floats:
    """Check the sign of the elevation against `structure`. A cutting is often given by its depth."""
    layer, diagnostics = columns.layer, columns.diagnostics
    sign = np.array([words.earthwork(text.casefold()) for text in columns.labels("structure")])
    tagged = has_tag(layer, "embankment").astype(int) - has_tag(layer, "cutting")
    sign = np.where(sign == 0, tagged * ~is_bridge, sign)
    is_depth = (sign < 0) & (elevation > 0)
    problem = Message("cuttings with a positive `elevation`, which is read as their depth.")
    layer.warn(diagnostics, is_depth, problem)
    problem = Message(
        "embankments or cuttings without an `elevation` lie at ground level. Give their height or depth."
    )
    layer.warn(diagnostics, (sign != 0) & (elevation == 0), problem)
    problem = Message(
        "embankments or bridges with a negative `elevation` lie below the ground. Check its sign."
    )
    layer.warn(diagnostics, ((sign > 0) | is_bridge) & (elevation < 0), problem)
    return np.where(is_depth, -elevation, elevation)


def _mark_trunk_roads(roads: GeoDataFrame, settings: RoadSettings) -> None:
    if settings.trunk is None:
        return
    routes, names = Routes(roads), [str(name) for name in settings.trunk]
    # A filter may have left a listed road out.
    if not settings.where and (unknown := [name for name in names if name not in routes]):
        raise InputError(Message("[roads] trunk: {problem}", problem=routes.unknown(unknown[0])))
    roads["trunk"] = roads["road"].map(normal_key).isin([normal_key(name) for name in names])


def _direction(columns: ColumnReader) -> tuple[Mask, Mask]:
    """Return which lines are one-way, and which of those are drawn against their traffic."""
    texts = columns.texts("oneway")
    if set(texts) <= {"B", "F", "T", ""} and ("B" in texts or "fclass" in columns.layer.attributes):
        return np.isin(texts, ("F", "T")), texts == "T"  # Geofabrik's both, forwards and against.
    oneway = columns.choice("oneway", words.yes_or_no, one_of("true", "false"), False)
    return oneway.astype(bool), np.isin(texts, ("-1", "TF"))


def _warn_of_footpaths(layer: Layer, traffic: Traffic, diagnostics: Diagnostics) -> None:
    for name in layer.attributes.columns.intersection(["highway", "fclass"]):
        layer.warn(
            diagnostics,
            layer.attributes[name].isin(_FOOTPATHS).to_numpy(bool) & traffic.is_source,
            Message(
                "footways or cycleways by `{name}`, yet they carry traffic. Leave them out with `where`.",
                name=name,
            ),
        )


def _warn_of_covers(
    layer: Layer, roads: GeoDataFrame, traffic: Traffic, settings: RoadSettings, diagnostics: Diagnostics
) -> None:
    """Warn of covered roads. A cover may be open at its sides, so it does not make a tunnel."""
    if "covered" in settings.ignore:
        return
    is_open = traffic.is_source & (roads["structure"] != "tunnel").to_numpy()
    problem = Message(
        "`covered`, but not tunnels, so they are computed as open roads. If their sides are closed, mark "
        "them as tunnels or leave them out with `where`."
    )
    layer.warn(diagnostics, has_tag(layer, "covered") & is_open, problem)


def _warn_of_closed_and_sunken(
    layer: Layer, roads: GeoDataFrame, traffic: Traffic, settings: RoadSettings, diagnostics: Diagnostics
) -> None:
    """Warn of roads with traffic whose tags close them to it, or put them below the ground."""

    def values(name: str) -> pd.Series:
        column = tag_column(layer, name)
        # A column `vehicle` may hold flows, and is then left to be reported as unused.
        is_tag = column and (name == "layer" or parse_numbers(layer.attributes[column]).isna().all())
        is_read = is_tag and not ignored_columns([name, column or ""], settings.ignore)
        return tag(layer, name) if is_read else pd.Series("", layer.attributes.index, object)

    is_open = traffic.is_source & (roads["structure"] != "tunnel").to_numpy()
    access = values("motorcar")
    for name in ("motor_vehicle", "vehicle", "access"):  # The narrower tag overrides the wider.
        access = access.where(access != "", values(name))
    problem = Message(
        "closed to motor vehicles by `access` or `motor_vehicle`, yet they carry traffic. Leave them out "
        "with `where`, or list the tag in `ignore`."
    )
    is_closed = (access == "no").to_numpy() & is_open
    if is_closed.mean() >= RARE or (traffic.flow[is_closed].sum(axis=2) > _QUIET_STREET).any():
        layer.warn(diagnostics, is_closed, problem)
    elif is_closed.any():
        note = Message("closed to motor vehicles, used with their traffic")
        layer.inventory.use("row", first_few(layer.feature[is_closed], 10), note)
    if settings.z == "altitude" or not tag_column(layer, "highway", "fclass", "osm_id"):
        return  # In other layers, this is the name of a CAD layer.
    is_plain = (roads["elevation"] == 0).to_numpy() & ~has_tag(layer, "covered") & ~has_tag(layer, "cutting")
    problem = Message(
        "their `layer` is below 0, so they may lie in a tunnel or a cutting, but they are computed at ground "
        "level. Give their `structure` or `elevation`, or list `layer` in `ignore`."
    )
    layer.warn(diagnostics, (parse_numbers(values("layer")) < 0).to_numpy(bool) & is_open & is_plain, problem)


def _fill_missing(
    roads: GeoDataFrame, from_table: pd.DataFrame, columns: ColumnReader, merged: Layer
) -> None:
    """Fill the empty cells from the traffic table, the defaults and the other columns."""
    roads["oneway"] |= from_table["oneway"]
    lanes = roads["lanes"].fillna(from_table["lanes"]).fillna(columns.default("lanes"))
    if lanes.notna().any():
        problem = Message(
            "no `lanes`; {default_lanes} are assumed. To choose, write defaults = {{ lanes = 2 }} under "
            "[roads].",
            default_lanes=DEFAULT_LANES,
        )
        merged.warn(columns.diagnostics, lanes.isna().to_numpy(), problem)
    roads["lanes"] = np.ceil(lanes.fillna(DEFAULT_LANES)).astype(int)
    speed = roads["design_speed"].fillna(from_table["design_speed"])
    roads["design_speed"] = speed.fillna(columns.default("design_speed", _SPEEDS))
    roads["width"] = roads["width"].fillna(roads["lanes"] * LANE_WIDTH + roads["median"])
    roads["boundary"] = roads["boundary"].fillna(roads["width"])
    no_room = (roads["median"] >= roads["width"]).to_numpy()
    problem = Message("`median` is as wide as `width`, which includes it. Correct one of the two.")
    merged.error(columns.diagnostics, no_room, problem)
    merged.warn(
        columns.diagnostics,
        ~no_room & ((roads["lanes"] > 2) & (roads["width"] < _MIN_LANE_WIDTH * roads["lanes"])).to_numpy(),
        Message(
            "`width` gives less than {limit:g} m for each lane. It is measured from outer edge to outer "
            "edge.",
            limit=_MIN_LANE_WIDTH,
        ),
    )
    widest = (_MAX_LANE_WIDTH * lanes + _MAX_MARGINS).fillna(_MAX_LANE_WIDTH * 12)
    problem = Message(
        "`width` is far more than the `lanes` need. It is used as metres, so the traffic is spread over "
        "that width. Check its unit; give a median in `median`, and the red lines in `boundary`."
    )
    merged.warn(columns.diagnostics, (roads["width"] - roads["median"] > widest).to_numpy(), problem)
    too_narrow = (roads["boundary"] < roads["width"]).to_numpy()
    problem = Message(
        "`boundary` is less than `width`, which is used instead. It is measured from red line to red line."
    )
    merged.warn(columns.diagnostics, too_narrow, problem)
    roads["boundary"] = np.maximum(roads["boundary"], roads["width"])
