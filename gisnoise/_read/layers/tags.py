"""This module interprets OpenStreetMap's tags, whether they are columns or packed into `other_tags`."""

import ast
import json
import re
from collections import Counter
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from gisnoise._common.arrays import Mask
from gisnoise._common.diagnostics import Diagnostics
from gisnoise._common.i18n import Message
from gisnoise._common.inventory import FileInventory
from gisnoise._read.layers import words
from gisnoise._read.layers.layer import Layer
from gisnoise._read.layers.values import cell_text
from gisnoise._read.tables.columns import is_known, squeeze
from gisnoise._read.tables.numbers import EMPTY_MARKERS, parse_numbers
from gisnoise._read.tables.unused import skip_ignored
from gisnoise.settings.layers import LayerSettings

_STREETS = ("motorway", "trunk", "primary", "secondary", "tertiary")
MOTOR_ROADS = (
    *_STREETS,
    *(f"{name}_link" for name in _STREETS),
    *("unclassified", "residential", "living_street", "service", "road", "busway"),
)
# The tags that are read, as the columns that every extract has.
TAGS = {
    "roads": "name,highway,ref,lanes,oneway,junction,bridge,tunnel,layer,maxspeed,width,surface,service,"
    "access,area",
    "buildings": "name,building,height,building:levels,location",
    "barriers": "name,barrier,wall,height",
    "foliage": "name,natural,landuse,height",
}
# These become columns only where a feature has them.
RARE_TAGS = {
    "roads": "covered,cutting,embankment,location,lanes:forward,lanes:backward,"
    "vehicle,motor_vehicle,motorcar",
    "buildings": "building:part,min_height,building:min_level,building:levels:underground,parking,wall,"
    "layer,underground",
    "barriers": "fence_type,min_height,man_made,noise_barrier",
    "foliage": "leaf_cycle",
}
_PACKED = ("other_tags", "all_tags", "other_tag", "source_tags")
_OUR_NAMES = {"name": "road", "building:levels": "floors"}
_FEATURE_KEYS = (
    *("osm_id", "osm_way_id", "highway", "waterway", "railway", "aerialway", "barrier", "man_made"),
    *("building", "landuse", "natural", "leisure", "amenity", "boundary"),
)
_PAIR = re.compile(r'"((?:[^"\\]|\\.)*)"\s*=>\s*"((?:[^"\\]|\\.)*)"')
_NO = ("no", "false", "f", "n", "0", "否", *EMPTY_MARKERS)
_LISTED_TAGS = 40


def nested(cell: Any) -> Any:
    """Return a cell as dicts and lists, whether it holds them, their JSON or their text in Python."""
    if isinstance(cell, str) and cell.lstrip()[:1] in ("[", "{"):
        with suppress(ValueError, RecursionError):
            return nested(json.loads(cell))
        with suppress(ValueError, SyntaxError, TypeError, RecursionError):
            return nested(ast.literal_eval(re.sub(r"\barray(?=\()|,\s*dtype=\w+", "", cell.strip())))
    if isinstance(cell, Mapping):
        return {key: nested(value) for key, value in cell.items()}
    return [nested(item) for item in cell] if isinstance(cell, list | tuple | np.ndarray) else cell


def unpack(cell: Any) -> dict[str, str]:
    """Return the tags in a cell of GDAL's `other_tags`, of JSON, or of a list of pairs."""
    if isinstance(cell, str) and cell.startswith('"'):
        return {key: re.sub(r"\\(.)", r"\1", value) for key, value in _PAIR.findall(cell)}
    value = nested(cell)
    if isinstance(value, list):
        pairs = [list(item.values()) if isinstance(item, dict) else item for item in value]
        value = dict(pair for pair in pairs if isinstance(pair, list) and len(pair) == 2)
    return {str(key): cell_text(item) for key, item in value.items()} if isinstance(value, dict) else {}


def tag_column(layer: Layer, *names: str) -> str | None:
    """Return the column of a tag, however an export has spelt it, unless `ignore` lists it."""
    spelt = {squeeze(column).replace(":", ""): column for column in layer.attributes}
    for name in names:
        forms = (squeeze(form).replace(":", "") for form in (name, name[:10]))
        # A shapefile cuts `building:levels:underground` to the same text as `building:levels`.
        column = (
            next((spelt[f] for f in forms if f in spelt), None) if len(name) < 20 else spelt.get(next(forms))
        )
        item = layer.inventory.items.get(("column", column or ""))
        if column is not None and not (item and item.note == "ignore"):
            return str(column)
    return None


def tag(layer: Layer, *names: str) -> pd.Series:
    """Return the values of a tag in lower case, with "" where there is none, and record its use."""
    if (column := tag_column(layer, *names)) is None:
        return pd.Series("", layer.attributes.index, object)
    layer.inventory.use("column", column)
    return pd.Series([cell_text(cell).casefold() for cell in layer.attributes[column]], dtype=object)


def has_tag(layer: Layer, *names: str) -> Mask:
    """Return which features have a tag with any value but no."""
    return np.asarray(~tag(layer, *names).isin(_NO))


def note_other_tags(inventory: FileInventory, tags: Iterable[Mapping[str, str]], read: Iterable[str]) -> None:
    """List the commonest tags that are not read."""
    known = set(read)
    counts = Counter(key for own in tags for key in own if key not in known)
    inventory.add("tag", [key for key, _count in counts.most_common(_LISTED_TAGS)])


def is_wanted(layer: Layer) -> Mask:
    """Return the roads for motor traffic, buildings and their parts, noise barriers or woods."""
    if layer.kind == "roads":
        return np.asarray(tag(layer, "highway").isin(MOTOR_ROADS) & (tag(layer, "area") != "yes"))
    if layer.kind == "buildings":
        return has_tag(layer, "building") | has_tag(layer, "building:part")
    if layer.kind == "barriers":
        values = (
            tag(layer, "barrier") + tag(layer, "wall") + tag(layer, "fence_type") + tag(layer, "man_made")
        )
        is_named = np.array([bool(re.search("noise|sound|acoustic", text)) for text in values], bool)
        return is_named | has_tag(layer, "noise_barrier")
    return np.asarray((tag(layer, "natural") == "wood") | (tag(layer, "landuse") == "forest"))


def road_tags(tags: pd.DataFrame) -> pd.DataFrame:
    """Normalise the tags of roads. The user cannot correct them, so unreadable values become empty."""
    text = tags.reindex(columns=[*TAGS["roads"].split(","), "location"]).map(cell_text).astype(object)
    text.loc[text["location"] == "underground", "tunnel"] = "yes"
    implied = (text["highway"] == "motorway") | text["junction"].isin(["roundabout", "circular"])
    stated = text["oneway"].map(words.yes_or_no).notna()
    width = text["width"].map(lambda cell: re.sub(r"\s*m$", "", cell))
    return tags.drop(columns="area", errors="ignore").assign(
        name=text["name"].where(text["name"] != "", text["ref"]),
        **{key: np.where(text[key].isin(["", "no"]), "no", "yes") for key in ("bridge", "tunnel")},
        # A stray number would pass for a flow.
        **{
            key: tags[key].where(parse_numbers(tags[key]).isna(), "")
            for key in ("vehicle", "motor_vehicle", "motorcar")
            if key in tags
        },
        oneway=np.where(stated, text["oneway"], np.where(implied, "yes", "no")),
        lanes=text["lanes"].where(
            text["lanes"].map(lambda cell: 1 <= (words.lanes(cell) or 0) <= 30).astype(bool), ""
        ),
        width=width.where(pd.to_numeric(width, errors="coerce").between(1, 200), ""),
        surface=[
            "concrete" if cell.startswith("concrete") else cell * (cell == "asphalt")
            for cell in text["surface"]
        ],
        trunk=[cell == "" or cell.removesuffix("_link") in _STREETS[:4] for cell in text["highway"]],
    )


def with_columns(layer: Layer, new: pd.DataFrame, settings: LayerSettings) -> Layer:
    """Add the columns that hold anything. The user's own columns and cells keep their priority."""
    table = layer.attributes.copy()
    for name in new.columns[new.map(cell_text).ne("").any()]:
        ours = name if name == "name" and layer.kind != "roads" else _OUR_NAMES.get(name, name)
        own = settings.columns.get(ours) or next((c for c in table if is_known(c, [ours])), name)
        if own not in table:
            table[name] = new[name]
        elif (empty := table[own].map(cell_text).eq("") & new[name].map(cell_text).ne("")).any():
            table[own] = table[own].astype(object).mask(empty, new[name])
    skip_ignored(layer.inventory, table.columns, settings.ignore)
    layer.inventory.add_columns(table, is_table=False)
    return replace(layer, attributes=table)


def unpack_tags(layer: Layer, settings: LayerSettings, diagnostics: Diagnostics) -> Layer:
    """Read a layer that GDAL or QGIS has converted as the extract itself would be read."""
    if layer.kind not in TAGS or (column := tag_column(layer, *_PACKED)) is None:
        return layer
    names = f"{TAGS[layer.kind]},{RARE_TAGS[layer.kind]}".split(",")
    packed = [unpack(cell) for cell in layer.attributes[column]]
    layer.inventory.use("column", column, "tags")
    note_other_tags(layer.inventory, packed, names)
    is_cut = [isinstance(c, str) and 250 <= len(c.encode()) <= 254 for c in layer.attributes[column]]
    problem = Message(
        "`other_tags` seems to be truncated, as happens in a shapefile, so tunnels or heights may be "
        "missing. Use the .osm file, or convert it to a GeoPackage."
    )
    layer.warn(diagnostics, np.array(is_cut, bool), problem)
    new = pd.DataFrame([[own.get(name) for name in names] for own in packed], columns=names, dtype=object)
    keys = layer.attributes.filter(_FEATURE_KEYS).map(cell_text).ne("").any(axis=1).to_numpy(bool)
    is_tagged = keys | np.array([bool(own) for own in packed], bool)
    if layer.kind == "roads":
        known = new.assign(**{c: layer.attributes[c] for c in ("highway", "name") if c in layer.attributes})
        clean = road_tags(known).assign(area=new["area"])
        for name in {"oneway", "trunk"} & settings.defaults.keys():
            clean[name] = clean[name].astype(object).where(new.reindex(columns=[name])[name].notna(), None)
        new = clean.drop(columns=[c for c in ("bridge", "tunnel", "oneway") if clean[c].eq("no").all()])
    layer = with_columns(layer, new, settings)
    wanted = is_wanted(layer)
    if layer.kind == "barriers":
        wanted = wanted | np.asarray(tag(layer, "barrier") == "wall")
    return without_others(layer, is_tagged & ~wanted, settings, diagnostics)


def without_others(layer: Layer, others: Mask, settings: LayerSettings, diagnostics: Diagnostics) -> Layer:
    """Leave out the features of other kinds, unless the user has chosen them."""
    if settings.where:
        return layer
    if others.all():
        problem = Message(
            "according to their tags none belongs in [{kind}], so all are used as you gave them. Check the "
            "file, or choose the features with `where`.",
            kind=layer.kind,
        )
        layer.warn(diagnostics, others, problem)
        return layer
    problem = Message(
        "according to their tags they do not belong in [{kind}], so they are left out. To choose the "
        "features yourself, set `where`.",
        kind=layer.kind,
    )
    layer.warn(diagnostics, others, problem)
    return layer.take(~others)
