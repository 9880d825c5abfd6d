"""This module reads the monitoring points, places them, and passes their levels to the assigned targets."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd
import shapely
from geopandas import GeoDataFrame

from gisnoise._common.diagnostics import Diagnostics, first_few
from gisnoise._common.i18n import Message
from gisnoise._common.inventory import FileInventory
from gisnoise._read.layers import words
from gisnoise._read.layers.buildings import MAX_BUILDING_HEIGHT, MAX_FLOORS
from gisnoise._read.layers.layer import Layer
from gisnoise._read.layers.monitoring_table import DISTANCE, FLOOR, POINT_HEADERS
from gisnoise._read.layers.placement import Placer, read_height_differences, stated
from gisnoise._read.layers.readings import COUNTED, read_readings
from gisnoise._read.layers.receivers_and_areas import RECEIVER_HEIGHT, ZONES
from gisnoise._read.layers.targets import road_names
from gisnoise._read.layers.values import LENGTHS, ColumnReader, one_of
from gisnoise._read.site import Monitoring
from gisnoise._read.tables.columns import normal_key, plain_text, suggest
from gisnoise.equations.decibels import to_energy, to_level
from gisnoise.settings.layers import MonitoringSettings

PERIODS = ("day", "night")
MONITORED_LEVELS = [f"{kind}_{period}" for kind in ("background", "existing") for period in PERIODS]
# A point with a place of its own stands at the target of its name if it is this near [m].
_AT_TARGET = 30.0
_IDENTITY = ["number", "name", "target", "floor", "height", "transect", "chainage", "side", "kind"]
_KINDS = {
    "transect": "transect|断面|衰减",
    "background": "background|背景",
    "existing": "existing|traffic|交通",
    "both": "both|现状|环境|敏感|社会|生活",
}


def read_monitoring(
    layers: Sequence[Layer],
    settings: MonitoringSettings,
    diagnostics: Diagnostics,
    placer: Placer,
    receivers: GeoDataFrame,
) -> Monitoring:
    """Return the points of all layers, with their energy means, and their readings."""
    points: list[GeoDataFrame] = []
    readings = []
    for layer in layers:
        own, rows = _read_layer(layer, settings, diagnostics, placer, receivers)
        readings.append(rows.assign(point=rows["point"] + sum(map(len, points))))
        points.append(own)
    if not sum(map(len, points)):
        return Monitoring()
    return Monitoring(pd.concat(points, ignore_index=True), pd.concat(readings, ignore_index=True))


def _read_layer(
    layer: Layer,
    settings: MonitoringSettings,
    diagnostics: Diagnostics,
    placer: Placer,
    receivers: GeoDataFrame,
) -> tuple[GeoDataFrame, pd.DataFrame]:
    layer, readings = read_readings(layer, settings, diagnostics)
    table = _with_details_from_names(layer.attributes)
    keys = (
        table[[*_IDENTITY, "to_centreline", "to_boundary"]]
        .map(normal_key)
        .assign(at=shapely.to_wkb(layer.geometry))
    )
    readings["point"] = keys.groupby(list(keys), sort=False, dropna=False).ngroup()
    # The laboratory's own mean counts only where it gives no single readings.
    has_single = (
        (~readings["is_mean"].astype(bool)).groupby([readings["point"], readings["period"]]).transform("any")
    )
    first = readings.drop_duplicates("point").index.to_numpy()
    readings = readings[~(readings["is_mean"].astype(bool) & has_single)].drop(columns="is_mean")
    defaults = {name: value for name, value in settings.defaults.items() if name != "period"}
    own = settings.model_copy(
        update={"columns": {name: name for name in POINT_HEADERS}, "defaults": defaults}
    )
    layer = replace(layer, attributes=table[list(POINT_HEADERS)], inventory=FileInventory()).take(first)
    columns = ColumnReader(layer, own, POINT_HEADERS, diagnostics)
    points = _points(columns, placer, receivers)
    for period in PERIODS:
        rows = readings[readings["period"] == period]
        mean = to_level(to_energy(rows["level"].astype(float)).groupby(rows["point"]).mean())
        # Means are used as they are printed, so that every difference from them adds up.
        points[period] = np.floor(10 * mean + 0.5 + 1e-6) / 10
    counted = readings[list(COUNTED)].notna().any(axis=1).groupby(readings["point"]).any()
    return _with_uses(points, counted.to_numpy(bool), columns, placer), readings.reset_index(drop=True)


def _with_details_from_names(table: pd.DataFrame) -> pd.DataFrame:
    """Fill ``floor`` and the distances from headers, or from names such as ``王家村3F 距中心线40m``."""
    rows = table.to_dict("records")
    for row in rows:
        row["name"] = plain_text(row["name"] or row["target"])
        if not row["number"] and (
            parts := re.fullmatch(r"([A-Za-z]{1,2}\d+(?:-\d+)?|\d+#)\s+(.+)", row["name"])
        ):
            row["number"], row["name"] = parts.groups()
        if not stated(row["floor"]) and (floor := re.search(FLOOR.pattern, row["name"], re.IGNORECASE)):
            row["floor"] = floor[1] or floor[2]
            row["name"] = re.sub(r"\(\s*\)", "", row["name"].replace(floor[0], "")).strip(" -_,")
        word = re.sub(r"第|floor\s*", "", stated(row["floor"]))
        if word and (storey := words.floors(word) or words.floors(word + "层")):
            row["floor"] = f"{storey:g}"
        is_from_boundary = re.search("红线|边界|boundary", row["name"]) or table.attrs.get("boundary")
        key = "to_boundary" if is_from_boundary else "to_centreline"
        if row["distance"]:
            row[key], row["transect"] = row["distance"], row["transect"] or row["name"] or row["number"]
        elif re.search("中心?线|红线|边界|centre|boundary", row["name"]) and (
            distance := DISTANCE.search(row["name"])
        ):
            row[key] = row[key] or distance[1]
    return pd.DataFrame(rows, columns=table.columns)


def _points(columns: ColumnReader, placer: Placer, receivers: GeoDataFrame) -> GeoDataFrame:
    """Return the points, placed by their coordinates, else by their chainage, else at their target."""
    layer, project = columns.layer, placer.project
    numbers, names = columns.labels("number"), columns.labels("name")
    labels = [" ".join(dict.fromkeys(filter(None, each))) for each in zip(numbers, names, strict=True)]
    labels = [label or f"M{feature}" for label, feature in zip(labels, layer.feature, strict=True)]
    floor = columns.number("floor", 1, MAX_FLOORS)
    storey = project.buildings.floor_height if project.buildings else 3.0
    usual = RECEIVER_HEIGHT + storey * np.nan_to_num(floor - 1)
    zone = columns.choice("zone", words.zone, ZONES, "")
    at = [_own_target(columns, row, zone[row], receivers) for row in range(len(layer))]
    drawn = ~shapely.is_missing(layer.geometry)
    has_chainage = np.array([bool(stated(text)) for text in columns.labels("chainage")], bool)
    has_distance = np.array(
        [
            bool(stated(a) or stated(b))
            for a, b in zip(*map(columns.labels, ("to_centreline", "to_boundary")), strict=True)
        ],
        bool,
    )
    roads, geometry = road_names(columns, placer), layer.geometry.copy()
    has_target = np.array([target is not None for target in at], bool)
    by_chainage = ~drawn & has_distance & (has_chainage | (has_target & (not placer.roads.empty)))
    above = read_height_differences(columns)
    for row in np.flatnonzero(~drawn & has_target).tolist():
        target = receivers.loc[at[row]]
        roads[row] = roads[row] or target["stated_road"]
        if not by_chainage[row]:
            geometry[row], zone[row] = target.geometry, zone[row] or target["zone"]
            above[row] = target["stated_above_road"] if np.isnan(above[row]) else above[row]
            continue
        roads[row] = placer.roads["road"].iloc[placer.nearest_row(target.geometry, roads[row])]
        position = placer.routes[roads[row]].locate(target.geometry.x, target.geometry.y)
        for name, value in (("chainage", f"{position.chainage:.2f}"), ("side", position.side)):
            layer.attributes.loc[row, name] = columns.labels(name)[row] or value
    for row, placed in placer.place(columns, np.flatnonzero(by_chainage), roads).items():
        geometry[row], roads[row] = placed.point, placed.road
    problem = Message(
        "the point has no position, so it is not on the map and gives no background to nearby receivers. "
        "Give x and y; or `chainage`, `side` and a distance; or the name of a target."
    )
    layer.warn(columns.diagnostics, shapely.is_missing(geometry) & ~by_chainage, problem)
    points = columns.frame(
        number=numbers,
        name=np.where(names == "", labels, names),
        label=labels,
        floor=floor,
        height=columns.number("height", 0, MAX_BUILDING_HEIGHT, usual, units=LENGTHS),
        zone=zone,
        transect=[text if stated(text) else "" for text in columns.labels("transect")],
        stated_road=roads,
        stated_above_road=above,
        targets=[_assigned(columns, row, at[row], geometry[row], receivers) for row in range(len(layer))],
    )
    return placer.with_heights(points.set_geometry(geometry, crs=receivers.crs or layer.crs), columns)


def _called(name: str, receivers: GeoDataFrame) -> GeoDataFrame:
    """Return the receivers with a name, or else all parts of the target with that name or number."""
    for column in ("name", "target_name", "number"):
        if len(rows := receivers[receivers[column].map(normal_key) == normal_key(name)]):
            return rows
    return rows


def _unknown_target(columns: ColumnReader, row: int, name: str, receivers: GeoDataFrame) -> None:
    hint = suggest(name, receivers["target_name"]) or Message("Write it as in the table of receivers.")
    problem = Message('no target is called "{name}". {hint}', name=name, hint=hint)
    columns.layer.warn(columns.diagnostics, np.arange(len(columns.layer)) == row, problem)


def _own_target(columns: ColumnReader, row: int, zone: str, receivers: GeoDataFrame) -> int | None:
    """Return the row of the receiver at which a point was measured, by the point's target or name."""
    target, name = columns.labels("target")[row], columns.labels("name")[row]
    if stated(target):
        if (rows := _called(target, receivers)).empty:
            _unknown_target(columns, row, target, receivers)
    else:
        # 王家村第一排 was measured at 王家村, but 王家村小学 need not have been.
        front = re.sub(
            r"[\s(]*(?:临路|临街|首排|第一排|前排|居民点|居民楼|住宅|窗外|窗前|屋前|外1m|处|[\s()])+$",
            "",
            name,
        )
        keys = [receivers[column].map(normal_key) for column in ("name", "target_name")]
        matches = (receivers[key == normal_key(each)] for each in (name, front) if each for key in keys)
        rows = next((each for each in matches if len(each)), receivers[:0])
    rows = rows[rows["zone"].isin([zone, ""])] if zone and (len(rows) > 1 or not stated(target)) else rows
    return int(rows.index[0]) if len(rows) else None


def _assigned(
    columns: ColumnReader, row: int, own: int | None, point: shapely.Point | None, receivers: GeoDataFrame
) -> tuple[str, ...]:
    """Return the names of the receiver at which a point stands, and of those that it represents."""
    names = []
    if own is not None and point is not None:
        is_near = point.distance(receivers.geometry[own]) <= _AT_TARGET
        if is_near or (stated(columns.labels("target")[row]) and columns.labels("transect")[row] == ""):
            names.append(receivers["name"][own])
    for name in filter(stated, re.split(r"[、,;/\n]", plain_text(columns.labels("represents")[row]))):
        if (rows := _called(name, receivers)).empty:
            _unknown_target(columns, row, name.strip(), receivers)
        names += list(rows["name"])
    return tuple(dict.fromkeys(names))


def _with_uses(
    points: GeoDataFrame, counted: np.ndarray, columns: ColumnReader, placer: Placer
) -> GeoDataFrame:
    """Decide which levels may serve as backgrounds: none that holds the traffic of an assessed road."""

    def parse(text: str) -> str | None:
        return next((kind for kind, pattern in _KINDS.items() if re.search(pattern, text)), None)

    kinds = columns.choice("kind", parse, one_of(*_KINDS), "")
    is_transect = (kinds == "transect") | (
        (points["transect"] != "") | points["name"].str.contains("断面")
    ).to_numpy()
    assessed = {normal_key(name) for name in placer.assessed}
    on_project = np.array([not road or normal_key(road) in assessed for road in points["stated_road"]], bool)
    holds_traffic = counted & on_project & (kinds == "") & ~is_transect
    problem = Message(
        "traffic was counted during these readings, so they serve as existing levels, but not as "
        "backgrounds. If that traffic is not on the assessed roads, write background in a column `kind`."
    )
    columns.layer.warn(columns.diagnostics, holds_traffic, problem)
    is_background = ~holds_traffic & (kinds != "existing") & (~is_transect | (kinds == "background"))
    problem = Message(
        "no `kind` is given, so these readings are used as backgrounds. If an assessed road already carried "
        "traffic during them, that road is counted twice. Add a column `kind`: existing if the road was "
        "heard, and background if not."
    )
    columns.layer.warn(columns.diagnostics, is_background & (kinds == "") & bool(assessed), problem)
    named = points["transect"].mask(
        points["transect"] == "", points["name"].str.replace(r"\(?距.*", "", regex=True)
    )
    return points.assign(
        transect=named.where(is_transect, ""),
        **{f"background_{period}": points[period].where(is_background) for period in PERIODS},
        **{f"existing_{period}": points[period].where(kinds != "background") for period in PERIODS},
    )


def with_monitored_levels(
    receivers: GeoDataFrame, monitoring: Monitoring, diagnostics: Diagnostics
) -> GeoDataFrame:
    """Give each receiver the levels of the points assigned to it, where it has none of its own.

    Of several points, the lowest floor and then the nearest decides. ``monitored`` records for each level
    that was filled in the label of its point.
    """
    receivers, points = receivers.copy(), monitoring.points
    monitored: list[dict[str, str]] = [{} for _row in receivers.index]
    unknown = []
    for position, (row, receiver) in enumerate(receivers.iterrows() if len(points) else ()):
        if wanted := stated(receiver["background_point"]):
            own = points[
                (points[["number", "name", "label"]].map(normal_key) == normal_key(wanted)).any(axis=1)
            ]
            unknown += [f"{receiver['name']} ({receiver['background_point']})"] if own.empty else []
        else:
            own = points[[receiver["name"] in names for names in points["targets"]]]
        own = own.assign(gap=shapely.distance(own.geometry.to_numpy(), receiver.geometry))
        own = own.sort_values(
            ["floor", "gap"], key=lambda values: values.fillna(1 if values.name == "floor" else np.inf)
        )
        for column in MONITORED_LEVELS:
            if np.isnan(receiver[column]) and len(known := own[own[column].notna()]):
                receivers.loc[row, column] = known[column].iloc[0]
                monitored[position][column] = known["label"].iloc[0]
    if unknown:
        message = Message(
            "These receivers name a monitoring point that [monitoring] does not have: {names}. Write its "
            "number or name.",
            names=first_few(unknown, 20),
        )
        diagnostics.error(message, layer="receivers")
    labels = [own.get("background_day") or own.get("background_night", "") for own in monitored]
    return receivers.assign(background_point=labels, monitored=monitored) if len(points) else receivers
