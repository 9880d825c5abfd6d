"""How high the roads lie above the ground.

The roads: their columns, their traffic, and each stretch once.
"""

import numpy as np
import pandas as pd
import shapely
from geopandas import GeoDataFrame

from gisnoise._common.arrays import Floats, Mask, Shapes
from gisnoise._common.diagnostics import Diagnostics, first_few
from gisnoise._read.layers import words
from gisnoise._read.layers.chainage import Routes
from gisnoise._read.layers.duplicates import without_doubles
from gisnoise._read.layers.layer import Layer
from gisnoise._read.layers.values import LENGTHS, Values
from gisnoise._read.tables.columns import normal_key
from gisnoise._read.tables.numbers import COMMON_UNITS
from gisnoise._read.traffic.model import Traffic
from gisnoise._read.traffic.names import ROAD_TRAFFIC_KEYS
from gisnoise._read.traffic.read import read_traffic, road_values
from gisnoise.errors import InputError
from gisnoise.settings.layers import RoadSettings
from gisnoise.settings.project import Project

_HIGHEST_EARTHWORK = 30.0


def read_elevation(values: Values, settings: RoadSettings, is_bridge: Mask) -> Floats:
    """The surface above the ground [m], negative in a cutting."""
    layer, diagnostics = values.layer, values.diagnostics
    if "elevation" not in settings.columns and {"Entity", "Layer", "Elevation"} <= set(layer.attributes):
        layer.warn(
            diagnostics,
            np.nan_to_num(values.numbers("elevation", lenient=True)) != 0,
            'the column "Elevation" comes from CAD, where it is an altitude, so it is not used. If it is the '
            'height above the ground, write columns = { elevation = "Elevation" } under [roads].',
            "的 Elevation 字段来自 CAD 标高，未作为路面离地高度使用。",
        )
        del values.found["elevation"]
    elevation = values.number("elevation", -100, 600, 0.0, units=LENGTHS)
    if settings.z == "altitude":
        return elevation
    elevation = _as_named(values, elevation, is_bridge)
    if settings.bridge_elevation is None:
        layer.warn(
            diagnostics,
            is_bridge & (elevation == 0),
            "bridges without an `elevation` lie at ground level. Give them one, or set bridge_elevation "
            "under [roads].",
            "为桥梁但未给出离地高度，已按与地面等高处理。",
        )
    else:
        elevation[is_bridge & (elevation == 0)] = settings.bridge_elevation
    layer.warn(
        diagnostics,
        ~is_bridge & (elevation > _HIGHEST_EARTHWORK),
        f"an embankment over {_HIGHEST_EARTHWORK:.0f} m high. `elevation` is the height above the ground; "
        'if the column holds altitudes, write columns = { elevation = "" } under [roads].',
        f"的路堤高度超过 {_HIGHEST_EARTHWORK:.0f} m，请核对是否误填了海拔高程。",
    )
    return elevation


def _as_named(values: Values, elevation: Floats, is_bridge: Mask) -> Floats:
    """Hold the elevation against what `structure` calls the road. A cutting's is often given as its depth."""
    layer, diagnostics = values.layer, values.diagnostics
    sign = np.array([words.earthwork(text.casefold()) for text in values.labels("structure")])
    is_depth = (sign < 0) & (elevation > 0)
    layer.warn(
        diagnostics,
        is_depth,
        "cuttings with a positive `elevation`, which is read as their depth.",
        "为路堑但高差为正值，已按路堑深度计。",
    )
    layer.warn(
        diagnostics,
        (sign != 0) & (elevation == 0),
        "embankments or cuttings without an `elevation` lie at ground level. Give their height or depth.",
        "为路堤或路堑但未给出高差，已按与地面等高处理。",
    )
    layer.warn(
        diagnostics,
        ((sign > 0) | is_bridge) & (elevation < 0),
        "embankments or bridges with a negative `elevation` lie below the ground. Check its sign.",
        "为路堤或桥梁但高差为负值，已按低于地面处理，请核对。",
    )
    return np.where(is_depth, -elevation, elevation)


LANE_WIDTH = 3.75
DEFAULT_LANES = 2
ROAD_COLUMNS = {
    "road": str,
    "lanes": int,
    **dict.fromkeys(("design_speed", "width", "median"), float),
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
_PATHS = ("footway", "path", "steps", "cycleway", "pedestrian", "bridleway")
_SPEEDS = {**COMMON_UNITS, "mph": 1.609344}
_NARROWEST_LANE = 2.0  # [m]


def read_roads(
    layers: list[Layer], project: Project, diagnostics: Diagnostics, table: pd.DataFrame | None
) -> tuple[GeoDataFrame, Traffic | None]:
    """The roads with our columns. Their traffic is None if that has faults."""
    settings = project.roads or RoadSettings()
    readers = [
        Values(layer, settings, (*ROAD_COLUMNS, *_TAGS), diagnostics, ROAD_TRAFFIC_KEYS) for layer in layers
    ]
    roads = pd.concat([_own_columns(values, settings, project) for values in readers], ignore_index=True)
    attributes = _joined_attributes(layers)
    whole = Layer(
        "roads",
        first_few(layer.place for layer in layers),
        attributes,
        roads.geometry.to_numpy(),
        roads["feature"].to_numpy(object),
    )
    _complete(roads, road_values(project, attributes, roads, table), readers[0], whole)
    with diagnostics.collecting("roads"):
        _mark_trunk_roads(roads, settings)
    traffic = None
    with diagnostics.collecting("traffic"):
        traffic = read_traffic(project, attributes, roads, diagnostics, table)
        _warn_of_paths(whole, traffic, diagnostics)
    rows, lines = without_doubles(roads, traffic, whole, diagnostics)
    roads = roads.iloc[rows].reset_index(drop=True).set_geometry(lines, crs=roads.crs)
    return roads, None if traffic is None else traffic.take(rows)


def _joined_attributes(layers: list[Layer]) -> pd.DataFrame:
    """Columns of several files that differ only in letter case are one."""
    spelling = {name.casefold(): name for layer in reversed(layers) for name in layer.attributes}
    tables = [
        layer.attributes.rename(columns=lambda name: spelling[name.casefold()])
        if len({name.casefold() for name in layer.attributes}) == layer.attributes.shape[1]
        else layer.attributes
        for layer in layers
    ]
    return pd.concat(tables, ignore_index=True)


def _own_columns(values: Values, settings: RoadSettings, project: Project) -> GeoDataFrame:
    layer, diagnostics = values.layer, values.diagnostics
    values.misses = {name: column for name, column in values.misses.items() if name not in (*_TAGS, "road")}
    values.warn_of_misses()
    structure = values.choice("structure", words.structure, "ground, bridge or tunnel", "ground")
    for tag in ("bridge", "tunnel"):
        is_tagged = values.choice(tag, words.tagged, "yes or no", False).astype(bool)
        structure[is_tagged & (values.texts("structure") == "")] = tag
    lanes = values.number("lanes", 1, 30, reader=words.lanes)
    speed = values.number("design_speed", 5, 200, units=_SPEEDS, reader=words.largest)
    posted = values.numbers("maxspeed", _SPEEDS, words.largest, lenient=True)
    is_posted = (posted >= 5) & (posted <= 200) & (values.texts("design_speed") == "")
    layer.warn(
        diagnostics, is_posted, "`maxspeed` serves as the design speed.", "以限速（maxspeed）作为设计车速。"
    )
    oneway, against = _direction(values)
    own_words = {word.strip().casefold() for word in project.method.surfaces}
    roads = values.frame(
        road=values.labels("road"),
        lanes=np.where(values.numbers("lanes", reader=words.lanes) > 0, lanes, np.nan),
        design_speed=np.where(
            is_posted,
            posted,
            np.where(values.numbers("design_speed", _SPEEDS, words.largest) > 0, speed, np.nan),
        ),
        width=values.number("width", 1, 200, units=LENGTHS, reader=words.largest),
        median=values.number("median", 0, 150, 0.0, units=LENGTHS),
        oneway=oneway,
        boundary=values.number("boundary", 1, 500, units=LENGTHS),
        trunk=values.choice("trunk", words.yes_or_no, "true or false", True).astype(bool),
        surface=[
            word if word.casefold() in own_words else words.surface(word) or word or "asphalt"
            for word in values.labels("surface")
        ],
        gradient=values.number("gradient", -40, 40, 0.0),
        elevation=read_elevation(values, settings, structure == "bridge"),
        structure=structure,
        parapet=values.number("parapet", 0, 10, 0.0, units=LENGTHS),
        correction=values.number("correction", -50, 50, 0.0),
    )
    lines = _with_altitudes(layer, diagnostics) if settings.z == "altitude" else layer.geometry.copy()
    steepest = roads["gradient"].abs().max()
    layer.warn(
        diagnostics,
        (roads["gradient"] != 0).to_numpy() & (steepest < 0.1),
        "every `gradient` is under 0.1. It is read as per cent: write 3 for 3 %, not 0.03.",
        "的纵坡均小于 0.1，已按百分数处理（3 % 应填 3），请核对。",
    )
    lines[against] = shapely.reverse(lines[against])
    roads.loc[against, "gradient"] *= -1
    return roads.set_geometry(lines, crs=roads.crs)


def _mark_trunk_roads(roads: GeoDataFrame, settings: RoadSettings) -> None:
    if settings.trunk is None:
        return
    routes, names = Routes(roads), [str(name) for name in settings.trunk]
    # A filter may have left a listed road out.
    if not settings.where and (unknown := [name for name in names if name not in routes]):
        raise InputError(f"[roads] trunk: {routes.unknown(unknown[0])}")
    roads["trunk"] = roads["road"].map(normal_key).isin([normal_key(name) for name in names])


def _direction(values: Values) -> tuple[Mask, Mask]:
    """Which lines are one-way, and which of those are drawn against their traffic."""
    texts = values.texts("oneway")
    if set(texts) <= {"B", "F", "T", ""} and ("B" in texts or "fclass" in values.layer.attributes):
        return np.isin(texts, ("F", "T")), texts == "T"  # Geofabrik's both, forwards and against.
    oneway = values.choice("oneway", words.yes_or_no, "true or false", False)
    return oneway.astype(bool), np.isin(texts, ("-1", "TF"))


def _warn_of_paths(layer: Layer, traffic: Traffic, diagnostics: Diagnostics) -> None:
    for name in layer.attributes.columns.intersection(["highway", "fclass"]):
        layer.warn(
            diagnostics,
            layer.attributes[name].isin(_PATHS).to_numpy(bool) & (traffic.flow.sum(axis=(1, 2)) > 0),
            f"footways or cycleways by `{name}`, yet they carry traffic. Leave them out with `where`.",
            "为人行道或自行车道，但被赋予了车流量，请核对。",
        )


def _with_altitudes(layer: Layer, diagnostics: Diagnostics) -> Shapes:
    """The lines with a Z at every vertex."""
    points, owner = shapely.get_coordinates(layer.geometry, include_z=True, return_index=True)
    known = np.abs(points[:, 2]) < 9000
    has_any = np.bincount(owner, known) > 0
    has_gaps = has_any & (np.bincount(owner, ~known) > 0)
    layer.error(
        diagnostics,
        ~has_any,
        'no Z values, which z = "altitude" needs. Remove that line, and use `elevation`.',
    )
    layer.warn(
        diagnostics, has_gaps, "some Z values are missing; interpolated.", "的部分节点缺少高程，已内插。"
    )
    along = np.r_[0, np.hypot(*np.diff(points[:, :2], axis=0).T).cumsum()]
    for line in np.flatnonzero(has_gaps):
        own = owner == line
        points[own, 2] = np.interp(along[own], along[own & known], points[own & known, 2])
    points[~has_any[owner], 2] = 0
    return np.asarray(shapely.linestrings(points, indices=owner))


def _complete(roads: GeoDataFrame, from_table: pd.DataFrame, values: Values, whole: Layer) -> None:
    """Fill what the layer leaves open: from the traffic table, the defaults, and the other columns."""
    roads["oneway"] |= from_table["oneway"]
    lanes = roads["lanes"].fillna(from_table["lanes"]).fillna(values.default("lanes"))
    if lanes.notna().any():
        whole.warn(
            values.diagnostics,
            lanes.isna().to_numpy(),
            f"no `lanes`; {DEFAULT_LANES} are assumed. To choose, write defaults = {{ lanes = 2 }} under "
            "[roads].",
            f"未给出车道数，已按 {DEFAULT_LANES} 车道计。",
        )
    roads["lanes"] = np.ceil(lanes.fillna(DEFAULT_LANES)).astype(int)
    speed = roads["design_speed"].fillna(from_table["design_speed"])
    roads["design_speed"] = speed.fillna(values.default("design_speed", _SPEEDS))
    roads["width"] = roads["width"].fillna(roads["lanes"] * LANE_WIDTH + roads["median"])
    roads["boundary"] = roads["boundary"].fillna(roads["width"])
    no_room = (roads["median"] >= roads["width"]).to_numpy()
    whole.error(
        values.diagnostics, no_room, "`median` is as wide as `width`, which includes it. Correct one."
    )
    whole.warn(
        values.diagnostics,
        ~no_room & ((roads["lanes"] > 2) & (roads["width"] < _NARROWEST_LANE * roads["lanes"])).to_numpy(),
        f"`width` leaves under {_NARROWEST_LANE:g} m for each lane. It runs from outer edge to outer edge.",
        "的路面宽度与车道数不符，请核对（应为全幅宽度）。",
    )
    too_narrow = (roads["boundary"] < roads["width"]).to_numpy()
    whole.warn(
        values.diagnostics,
        too_narrow,
        "`boundary` is less than `width`, which is used instead. It runs from red line to red line.",
        "的红线宽度小于路面宽度，已按路面宽度计。",
    )
    roads["boundary"] = np.maximum(roads["boundary"], roads["width"])
