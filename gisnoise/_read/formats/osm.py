"""This module reads the features of one kind from an OpenStreetMap extract, with their tags as columns."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from gisnoise._common.i18n import Message
from gisnoise._read.formats.gdal import read_with_gdal
from gisnoise._read.layers import words
from gisnoise._read.layers.layer import Layer
from gisnoise.errors import InputError

_STREETS = ("motorway", "trunk", "primary", "secondary", "tertiary")
MOTOR_ROADS = (
    *_STREETS,
    *(f"{name}_link" for name in _STREETS),
    "unclassified",
    "residential",
    "living_street",
    "service",
    "road",
    "busway",
)
_TAGS = {
    "roads": "name,highway,ref,lanes,oneway,junction,bridge,tunnel,layer,maxspeed,width,surface,"
    "service,access,area",
    "buildings": "name,building,height,building:levels,location",
    "barriers": "name,barrier,wall,height",
    "foliage": "name,natural,landuse,height",
}
# GDAL reports only the tags that its configuration lists, and takes closed ways with these for polygons.
_CONFIGURATION = """closed_ways_are_polygons=building,landuse,natural
attribute_name_laundering=no
report_all_ways=yes
[lines]
osm_id=yes
other_tags=no
attributes={tags}
[multipolygons]
osm_id=yes
other_tags=no
attributes={tags}
"""


def read_osm(kind: str, path: Path, place: Message | str, temp_dir: Path) -> Layer:
    """Return the roads for motor traffic, buildings, noise barriers or woods, with their OSM ids."""
    if kind not in _TAGS:
        message = Message(
            "{place}: OpenStreetMap gives {kinds}, but no {kind}. Name another file.",
            place=place,
            kinds=", ".join(_TAGS),
            kind=kind,
        )
        raise InputError(message)
    configuration = temp_dir / "osmconf.ini"
    configuration.write_text(_CONFIGURATION.format(tags=_TAGS[kind]), encoding="ascii")
    source = "lines" if kind in ("roads", "barriers") else "multipolygons"
    # Without the custom index, ids may be negative or out of order, as editors save them.
    layer = read_with_gdal(
        kind, path, place, layer=source, CONFIG_FILE=str(configuration), USE_CUSTOM_INDEXING="NO"
    )
    tags = layer.attributes.astype(object)
    if "osm_way_id" in tags:
        tags["osm_id"] = tags["osm_id"].where(tags["osm_id"].notna(), tags.pop("osm_way_id"))
    if kind == "roads":
        wanted = tags["highway"].isin(MOTOR_ROADS) & (tags["area"] != "yes")
        tags = _road_tags(tags)
    elif kind == "buildings":
        wanted = tags["building"].notna() & (tags["building"] != "no") & (tags["location"] != "underground")
    elif kind == "barriers":
        wanted = tags["wall"] == "noise_barrier"
    else:
        wanted = (tags["natural"] == "wood") | (tags["landuse"] == "forest")
    return replace(layer, attributes=tags, feature=tags["osm_id"].to_numpy(object)).take(
        wanted.to_numpy(bool)
    )


def _road_tags(tags: pd.DataFrame) -> pd.DataFrame:
    """Normalise the tags of roads. The user cannot correct them, so unreadable values become empty."""
    text = tags.fillna("").astype(str)
    implied = (text["highway"] == "motorway") | text["junction"].isin(["roundabout", "circular"])
    stated = text["oneway"].map(words.yes_or_no).notna()
    width = text["width"].map(lambda cell: re.sub(r"\s*m$", "", cell))
    return tags.drop(columns="area").assign(
        name=text["name"].where(text["name"] != "", text["ref"]),
        **{tag: np.where(text[tag].isin(["", "no"]), "no", "yes") for tag in ("bridge", "tunnel")},
        oneway=np.where(stated, text["oneway"], np.where(implied, "yes", "no")),
        lanes=text["lanes"].where(
            text["lanes"].map(lambda cell: 1 <= (words.lanes(cell) or 0) <= 30).astype(bool), ""
        ),
        width=width.where(pd.to_numeric(width, errors="coerce").between(1, 200), ""),
        surface=np.where(
            text["surface"].str.startswith("concrete"),
            "concrete",
            np.where(text["surface"] == "asphalt", "asphalt", ""),
        ),
        trunk=text["highway"].str.removesuffix("_link").isin(_STREETS[:4]),
    )
