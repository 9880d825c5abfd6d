"""This module turns the attributes of Overture Maps into OpenStreetMap's tags, which the readers know."""

from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd
from shapely.ops import substring

from gisnoise._common.diagnostics import Diagnostics
from gisnoise._read.layers.layer import Layer, as_geometry_array
from gisnoise._read.layers.tags import (
    MOTOR_ROADS,
    has_tag,
    nested,
    road_tags,
    tag,
    tag_column,
    with_columns,
    without_others,
)
from gisnoise.settings.layers import LayerSettings

_RULES = ("road_flags", "speed_limits", "width_rules", "road_surface", "access_restrictions")
_BUILDING_COLUMNS = ("has_parts", "is_underground", "num_floors", "min_floor")
Rule = dict[str, Any]


def read_overture(layer: Layer, settings: LayerSettings, diagnostics: Diagnostics) -> Layer:
    """Return a layer in Overture's schema with tags as further columns, and any other layer unchanged."""
    columns = set(layer.attributes)
    has_schema = {"subtype", "class"} <= columns and bool(
        columns & {"sources", "theme", "connectors", "version"}
    )
    if layer.kind == "roads" and (has_schema or tag_column(layer, *_RULES[:3])):
        return _segments(layer, settings, diagnostics)
    is_part = "type" in columns and layer.attributes["type"].eq("building_part").any()
    if layer.kind == "buildings" and (
        has_schema
        or is_part
        or tag_column(layer, *_BUILDING_COLUMNS)
        or {"building_id", "sources"} <= columns
    ):
        return with_columns(layer, _building_tags(layer), settings)
    if layer.kind == "barriers" and has_schema:
        barrier = tag(layer, "class").where(tag(layer, "subtype") == "barrier", "no")
        layer = with_columns(layer, pd.DataFrame({"barrier": barrier}), settings)
        if not tag_column(layer, "source_tags"):
            return without_others(layer, np.asarray(barrier != "wall"), settings, diagnostics)
    return layer


def _cells(layer: Layer, name: str) -> list[Any]:
    if (column := tag_column(layer, name)) is None:
        return [None] * len(layer)
    layer.inventory.use("column", column)
    return [nested(cell) for cell in layer.attributes[column]]


def _names(layer: Layer) -> list[Any]:
    pairs = zip(_cells(layer, "names"), _cells(layer, "names.primary"), strict=True)
    return [names.get("primary") if isinstance(names, dict) else primary for names, primary in pairs]


def _building_tags(layer: Layer) -> pd.DataFrame:
    is_part = np.asarray(tag(layer, "type") == "building_part")
    # Other layers number their buildings in a column of this name.
    if tag_column(layer, "sources", "theme", "is_underground", "min_floor", "min_height"):
        is_part = is_part | has_tag(layer, "building_id")
    has_tag(layer, "has_parts")
    tags = {
        "name": _names(layer),
        "building": tag(layer, "class").where(~is_part, ""),
        "building:part": np.where(is_part, "yes", ""),
        "building:levels": _cells(layer, "num_floors"),
        "building:min_level": _cells(layer, "min_floor"),
        "building:levels:underground": _cells(layer, "num_floors_underground"),
        "location": np.where(has_tag(layer, "is_underground"), "underground", ""),
    }
    if "roof_height" in layer.attributes:  # The height includes the roof.
        layer.inventory.skip("column", "roof_height")
    return pd.DataFrame(tags, dtype=object)


def _segments(layer: Layer, settings: LayerSettings, diagnostics: Diagnostics) -> Layer:
    """Cut each segment where a rule starts or ends, and tag the pieces."""
    cells = {name: _cells(layer, name) for name in _RULES}
    names, classes, subtypes = _names(layer), tag(layer, "class"), tag(layer, "subtype")
    rows, lines, records = [], [], []
    for row, line in enumerate(layer.geometry):
        rules = {name: _rules(cells[name][row]) for name in _RULES}
        cuts = sorted({0.0, 1.0, *(end for own in rules.values() for rule in own for end in _span(rule))})
        for start, end in pairwise(cuts):
            here = {
                name: [rule for rule in own if _span(rule)[0] <= start and end <= _span(rule)[1]]
                for name, own in rules.items()
            }
            piece = line if len(cuts) == 2 else substring(line, start, end, normalized=True)
            if piece.length > 0:
                rows.append(row)
                lines.append(piece)
                records.append({"name": names[row], "highway": classes[row], **_road_record(here)})
    tags = pd.DataFrame(records, dtype=object)
    is_road = subtypes.isin(["road", ""]) & classes.isin([*MOTOR_ROADS, "unknown", ""])
    others = ~is_road.to_numpy(bool)[rows] | tags.pop("closed").to_numpy(bool)
    clean = road_tags(tags).assign(oneway=tags["oneway"])
    clean = clean.drop(columns=["trunk"] if "trunk" in settings.defaults else [])
    layer = with_columns(layer.take(np.array(rows), as_geometry_array(lines)), clean, settings)
    return without_others(layer, others, settings, diagnostics)


def _rules(cell: Any) -> list[Rule]:
    if isinstance(cell, str):
        return [{"values": cell, "value": cell}]
    items = cell if isinstance(cell, list) else [cell]
    return [{"values": [i]} if isinstance(i, str) else i for i in items if isinstance(i, dict | str)]


def _span(rule: Rule) -> tuple[float, float]:
    """Return the fractions of the length between which a rule holds."""
    ends = rule.get("between")
    if not (isinstance(ends, list) and len(ends) == 2 and all(isinstance(e, int | float) for e in ends)):
        return 0.0, 1.0
    return max(float(min(ends)), 0.0), min(float(max(ends)), 1.0)


def _conditions(rule: Rule) -> dict[str, Any]:
    when = rule.get("when")
    return {key: value for key, value in when.items() if value} if isinstance(when, dict) else {}


def _road_record(rules: dict[str, list[Rule]]) -> dict[str, Any]:
    flags = str([rule.get("values") for rule in rules["road_flags"]])
    limits = [
        rule["max_speed"]
        for rule in rules["speed_limits"]
        if isinstance(rule.get("max_speed"), dict) and _conditions(rule).keys() <= {"heading"}
    ]
    denied = [_conditions(r) for r in rules["access_restrictions"] if r.get("access_type") == "denied"]
    backward, forward = ({"heading": heading} in denied for heading in ("backward", "forward"))
    return {
        **{name: "yes" * (f"is_{name}" in flags) for name in ("bridge", "tunnel", "covered")},
        "closed": "is_abandoned" in flags or "is_under_construction" in flags,
        "maxspeed": next((f"{limit.get('value')} {limit.get('unit') or 'km/h'}" for limit in limits), ""),
        "width": next((rule.get("value") for rule in rules["width_rules"]), ""),
        "surface": next((rule.get("value") for rule in rules["road_surface"]), ""),
        "oneway": "" if backward == forward else "yes" if backward else "-1",
    }
