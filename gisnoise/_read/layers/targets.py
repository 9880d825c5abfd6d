"""This module reads the receivers: drawn points, or protected targets that are listed by chainage."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd
import shapely
from geopandas import GeoDataFrame

from gisnoise._common.diagnostics import Diagnostics, first_few
from gisnoise._common.i18n import ContextMessage, Message
from gisnoise._read.layers import words
from gisnoise._read.layers.buildings import MAX_BUILDING_HEIGHT, MAX_FLOORS
from gisnoise._read.layers.layer import Layer
from gisnoise._read.layers.placement import (
    POSITION_COLUMNS,
    Placed,
    Placer,
    is_both_sides,
    lenient_numbers,
    read_height_differences,
    stated,
)
from gisnoise._read.layers.receivers_and_areas import (
    RECEIVER_COLUMNS,
    RECEIVER_HEIGHT,
    RECEIVER_LEVELS,
    ZONES,
)
from gisnoise._read.layers.values import LENGTHS, ColumnReader, cell_text
from gisnoise._read.tables.columns import is_known, normal_key
from gisnoise._read.tables.numbers import parse_numbers
from gisnoise.equations.limits import ZONE_LIMITS
from gisnoise.settings.layers import LayerSettings

_SUSPECT_HEIGHT = 30.0  # [m]
_MAX_HOUSEHOLDS = 100_000
# The second point of a target in two classes stands this far beyond the class 4a strip [m].
_BEYOND_STRIP = 0.1
# A listed target inside a building moves to this distance from the wall, but no farther than the limit [m].
_FROM_WALL, _MAX_MOVE = 1.0, 30.0
_BASIC = ("name", "height", "floors", "zone", *RECEIVER_LEVELS)
_DESCRIPTIVE = ("number", "use", "households", "description", "section", "monitoring_point")
_BY_CLASS = [f"households_{zone}" for zone in ZONE_LIMITS]
_SIDES = {"left": ContextMessage("road side", "left"), "right": ContextMessage("road side", "right")}


def read_receivers(
    layer: Layer, settings: LayerSettings, diagnostics: Diagnostics, placer: Placer, buildings: GeoDataFrame
) -> GeoDataFrame:
    """Return the receivers with `RECEIVER_COLUMNS`. One without a name is named after its feature id."""
    columns = ColumnReader(layer, settings, (*_BASIC, *_DESCRIPTIVE, *POSITION_COLUMNS), diagnostics)
    is_listed = shapely.is_missing(layer.geometry).any()
    watched = (*_BASIC, "above_road", "households", *(POSITION_COLUMNS if is_listed else ()))
    columns.similar = {name: column for name, column in columns.similar.items() if name in watched}
    columns.warn_of_similar()
    sides = _split_both_sides(columns)
    layer = columns.layer
    names = columns.labels("name")
    names = np.where(names == "", "R" + layer.feature, names)
    roads = road_names(columns, placer)
    placed = placer.place(columns, np.flatnonzero(shapely.is_missing(layer.geometry)), roads)
    by_class = _households_by_class(columns)
    households = lenient_numbers(columns, "households", 0, _MAX_HOUSEHOLDS, units={"户": 1.0})
    language = placer.project.language
    receivers = columns.frame(
        name=[
            f"{name} ({_SIDES[side].render(language)})" if side else name
            for name, side in zip(names, sides, strict=True)
        ],
        target_name=names,
        height=_heights(columns),
        floors=np.ceil(columns.number("floors", 1, MAX_FLOORS, parser=words.floors)),
        zone=_zones(columns),
        **{name: columns.number(name, 1, 140) for name in RECEIVER_LEVELS},
        **{name: columns.labels(name) for name in ("number", "description", "section")},
        use=_uses(columns),
        households=np.where(np.isnan(households), by_class.sum(axis=1, min_count=1), households),
        **by_class,
        stated_road=[placed[row].road if row in placed else roads[row] for row in range(len(layer))],
        stated_chainage=[placed[row].chainage if row in placed else "" for row in range(len(layer))],
        stated_above_road=read_height_differences(columns),
        background_point=columns.labels("monitoring_point"),
    )
    geometry = [placed[row].point if row in placed else shape for row, shape in enumerate(layer.geometry)]
    receivers = placer.with_heights(
        receivers.set_geometry(geometry, crs=placer.roads.crs or layer.crs), columns
    )
    receivers = _split_classes(_with_shared_households(receivers, columns), placed, columns, placer)
    receivers = _outside_buildings(receivers, buildings, diagnostics)
    # Rows that could not be placed have their errors.
    return receivers[receivers.geometry.notna()][["feature", *RECEIVER_COLUMNS, "geometry"]]


def road_names(columns: ColumnReader, placer: Placer) -> np.ndarray:
    """Return the road that each row names, or "". A drawn point's unknown road is left out."""
    if "road" not in columns.settings.columns and is_known(columns.found.get("road", ""), ["name"]):
        del columns.found["road"]
    drawn, names = ~shapely.is_missing(columns.layer.geometry), []
    for name, section, has_point in zip(columns.labels("road"), columns.texts("section"), drawn, strict=True):
        if not stated(name) or (name not in placer.routes and (has_point or placer.routes.names == [""])):
            name = section if section and section in placer.routes else ""
        names.append(name)
    return np.array(names, object)


def _heights(columns: ColumnReader) -> np.ndarray:
    height = columns.number("height", 0, MAX_BUILDING_HEIGHT, RECEIVER_HEIGHT, units=LENGTHS)
    problem = Message(
        "a `height` of 0 puts the receiver on the ground. Leave the cell empty for the default."
    )
    columns.layer.warn(columns.diagnostics, height == 0, problem)
    problem = Message(
        "every `height` is over {limit:g} m. It is read as above the ground, not as an altitude.",
        limit=_SUSPECT_HEIGHT,
    )
    columns.layer.warn(columns.diagnostics, np.full(len(height), (height > _SUSPECT_HEIGHT).all()), problem)
    return height


def _zones(columns: ColumnReader) -> np.ndarray:
    """Return each class. A target by chainage may lie in two, which gives ``4a/2``."""
    is_listed = shapely.is_missing(columns.layer.geometry).all()

    def parse(text: str) -> str | None:
        zones = {words.zone(part) or "" for part in re.split(r"[/、,;+&和及]", text)}
        if is_listed and len(zones) == 2 and "4a" in zones and not zones & {"", "4b"}:
            return "4a/" + min(zones)
        return words.zone(text)

    return columns.choice("zone", parse, ZONES, "")


def _uses(columns: ColumnReader) -> list[str]:
    texts = columns.labels("use")
    uses = [words.use(stated(text)) or "" for text in texts]
    unknown = np.array([bool(stated(text)) and not use for text, use in zip(texts, uses, strict=True)], bool)
    problem = Message(
        "the `use` {cells} is not known, so it is assessed as a dwelling. Write dwelling, school, "
        "boarding_school, hospital or care_home.",
        cells=first_few(f'"{text}"' for text in texts[unknown]),
    )
    columns.layer.warn(columns.diagnostics, unknown, problem)
    return uses


def _class_in(header: str) -> str | None:
    """Return the class whose households a column holds: ``households_4a``, ``2类户数`` or ``4a类``."""
    text = stated(header)
    rest = re.sub(r"households?|不同功能区|评价范围内|影响|户数|户|[\s_/()]", "", text)
    return words.zone(rest) if re.search("house|户|类", text) else None


def _households_by_class(columns: ColumnReader) -> pd.DataFrame:
    layer = columns.layer
    table = pd.DataFrame(np.nan, index=range(len(layer)), columns=_BY_CLASS)
    for column in layer.attributes:
        if (zone := _class_in(column)) and column not in columns.found.values():
            layer.inventory.use("column", column, f"households_{zone}")
            cells = layer.attributes[column]
            numbers = parse_numbers(cells, units={"户": 1.0}).to_numpy(float)
            wrong = ~(numbers >= 0) & np.array([bool(stated(cell_text(cell))) for cell in cells], bool)
            problem = Message(
                'column "{column}" is not a number of households, so it is not used.', column=column
            )
            layer.warn(columns.diagnostics, wrong, problem)
            table[f"households_{zone}"] = np.where(wrong, np.nan, numbers)
    return table


def _split_both_sides(columns: ColumnReader) -> np.ndarray:
    """Give each listed target on both sides two rows in the reader's layer, and return their sides.

    A cell such as ``30/45`` or ``左30 右45`` holds a value for each side. Other households are halved.
    """
    layer = columns.layer
    both = shapely.is_missing(layer.geometry) & [is_both_sides(text) for text in columns.labels("side")]
    if not both.any():
        return np.full(len(layer), "", object)
    rows = np.repeat(np.arange(len(layer)), 1 + both)
    sides = np.where(both[rows], np.where(np.diff(rows, prepend=-1) > 0, "left", "right"), "").astype(object)
    texts, layer = columns.labels("side")[rows], layer.take(rows)
    table = layer.attributes.astype(object)
    table[columns.found.setdefault("side", "side")] = np.where(sides == "", texts, sides)
    counts = [column for column in table if _class_in(column) or column == columns.found.get("households")]
    lengths = [columns.found.get(name) for name in ("to_centreline", "to_boundary", "above_road", "floors")]
    halved = np.zeros(len(layer), bool)
    for row in np.flatnonzero(sides != ""):
        # The order of an unlabelled pair follows the cell of `side`, and is left then right by default.
        is_left = sides[row] == "left"
        is_first = is_left != bool(re.search("右.*左", texts[row]))
        for column in (*counts, *filter(None, lengths)):
            text = stated(cell_text(table.loc[row, column]))
            own = re.search(rf"{'左' if is_left else '右'}侧?\s*:?\s*([^左右/,;、\s]+)", text)
            if own or len(pair := text.split("/")) == 2:
                table.loc[row, column] = own[1] if own else pair[not is_first]
            elif column in counts and (count := re.fullmatch(r"(\d+)\s*户?", text)):
                table.loc[row, column], halved[row] = str((int(count[1]) + is_left) // 2), True
    columns.layer = replace(layer, attributes=table)
    problem = Message(
        "the target lies on both sides, so each side gets half of its households. To choose, write them as "
        "left/right, such as 12/8."
    )
    columns.layer.warn(columns.diagnostics, halved, problem)
    return sides


def _with_shared_households(receivers: GeoDataFrame, columns: ColumnReader) -> GeoDataFrame:
    """Count the households only once where one target is listed against several roads."""
    listed = receivers["stated_chainage"] != ""
    if not listed.any():
        return receivers
    keys = [receivers["name"].map(normal_key), receivers["number"], receivers["households"]]
    first_road = receivers.groupby(keys, dropna=False)["stated_road"].transform("first")
    repeated = (listed & (receivers["stated_road"] != first_road) & (receivers["households"] > 0)).to_numpy()
    problem = Message(
        "the same target and households are listed for another road in an earlier row. Both positions are "
        "computed, but the households count once. If they are different ones, give them different names."
    )
    columns.layer.warn(columns.diagnostics, repeated, problem)
    receivers = receivers.copy()
    receivers.loc[repeated, ["households", *_BY_CLASS]] *= 0
    several = listed & (receivers.groupby("name")["stated_road"].transform("nunique") > 1)
    receivers.loc[several, "name"] += " (" + receivers.loc[several, "stated_road"] + ")"
    return receivers


def _split_classes(
    receivers: GeoDataFrame, placed: dict[int, Placed], columns: ColumnReader, placer: Placer
) -> GeoDataFrame:
    """Give a listed target with households in class 4a and behind it a second point, where the strip ends.

    The houses behind the strip have lower limits, so the first row alone would not show that they exceed.
    The new column ``ways`` has the moves [m] that may take a listed point out of a building: towards the road
    as far as its boundary, or along the road for a second point, which must stay behind the strip.
    """
    rows, widths, unchecked = [], placer.project.assessment.strip_widths, np.zeros(len(receivers), bool)
    for position, row in enumerate(receivers.to_dict("records")):
        row["ways"] = []
        if place := placed.get(position):
            row["ways"] = [-place.outwards * np.clip(place.to_centreline - place.boundary, 0, _MAX_MOVE)]
        zones = [zone for zone in ZONE_LIMITS if row[f"households_{zone}"] > 0]
        zones = sorted({*zones, *filter(None, row["zone"].split("/"))}, key=lambda zone: zone != "4a")
        if place is None or len(zones) != 2 or zones[0] != "4a" or zones[1] not in widths:
            unchecked[position] = len(zones) > 1
            own = row["zone"].split("/")[0] or (zones[0] if len(zones) == 1 else "")
            rows.append(row | {"zone": own})
            continue
        behind = max(place.boundary + widths[zones[1]] + _BEYOND_STRIP - place.to_centreline, 0.0)
        is_counted = any(row[name] > 0 for name in _BY_CLASS)
        for zone, shift in zip(zones, (0.0, behind), strict=True):
            count = row[f"households_{zone}"] if is_counted or shift else row["households"]
            own = {"name": f"{row['name']} [{zone}]", "zone": zone, "households": count}
            own |= dict.fromkeys(_BY_CLASS, np.nan) | {f"households_{zone}": count}
            own["geometry"] = shapely.Point(np.array(place.point.coords[0]) + shift * place.outwards)
            if shift:
                along = _MAX_MOVE * place.outwards[::-1] * (-1, 1)
                own["ways"] = [along, -along]
            # Levels that were measured at the roadside do not hold behind the strip.
            levels = dict.fromkeys(RECEIVER_LEVELS, np.nan) if shift else {}
            rows.append(row | own | levels)
    problem = Message(
        "the target lies in several classes, but only this one point is assessed. Add a row for the nearest "
        "house of each other class."
    )
    columns.layer.warn(columns.diagnostics, unchecked, problem)
    return GeoDataFrame(rows, columns=[*receivers, "ways"], geometry="geometry", crs=receivers.crs)


def _outside_buildings(
    receivers: GeoDataFrame, buildings: GeoDataFrame, diagnostics: Diagnostics
) -> GeoDataFrame:
    """Move each listed point that falls inside a footprint out of it, by the shortest of its ``ways``.

    A table's distances are approximate, and the middle of a range of chainage is often a house.
    """
    points, footprints = receivers.geometry.to_numpy().copy(), buildings.geometry.to_numpy()
    listed = np.flatnonzero(receivers["ways"].map(len))
    if not (len(listed) and len(footprints)):
        return receivers
    tree, moves = shapely.STRtree(footprints), {}
    for row in np.unique(listed[tree.query(points[listed], "within")[0]]):
        point, start = points[row], shapely.get_coordinates(points[row])[0]
        near = footprints[tree.query(point, "dwithin", _MAX_MOVE + _FROM_WALL)]
        ways = shapely.MultiLineString([(start, start + way) for way in receivers["ways"].iloc[row]])
        outdoors = ways.difference(shapely.union_all(shapely.buffer(near, _FROM_WALL)))
        if outdoors.length:
            move = shapely.shortest_line(point, outdoors)
            points[row], moves[row] = shapely.get_point(move, 1), move.length
    if moves:
        message = Message(
            "The chainage and distance of these targets lie inside a building, so they were moved to 1 m "
            "from its wall: {moves}. To choose the position, correct the table or give x and y.",
            moves=first_few((f"{receivers['name'].iloc[row]} ({moves[row]:.1f} m)" for row in moves), 20),
        )
        diagnostics.warn(message, layer="receivers", geometries=points[list(moves)])
    return receivers.set_geometry(points, crs=receivers.crs)
