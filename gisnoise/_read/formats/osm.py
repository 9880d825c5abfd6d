"""This module reads the features of one kind from an OpenStreetMap extract, with their tags as columns."""

from dataclasses import replace
from pathlib import Path

from gisnoise._common.i18n import Message
from gisnoise._read.formats.gdal import read_with_gdal
from gisnoise._read.layers.layer import Layer
from gisnoise._read.layers.tags import RARE_TAGS, TAGS, is_wanted, note_other_tags, road_tags, unpack
from gisnoise.errors import InputError

# GDAL reports only the tags that its configuration lists, and takes closed ways with these for polygons.
_CONFIGURATION = """closed_ways_are_polygons=building,building:part,landuse,natural
attribute_name_laundering=no
report_all_ways=yes
[lines]
osm_id=yes
other_tags=yes
attributes={tags}
[multipolygons]
osm_id=yes
other_tags=yes
attributes={tags}
"""


def read_osm(kind: str, path: Path, place: Message | str, temp_dir: Path) -> Layer:
    """Return the roads for motor traffic, buildings, noise barriers or woods, with their OSM ids."""
    if kind not in TAGS:
        message = Message(
            "{place}: OpenStreetMap can supply {kinds}, but not {kind}. Choose another file.",
            place=place,
            kinds=", ".join(TAGS),
            kind=kind,
        )
        raise InputError(message)
    configuration = temp_dir / "osmconf.ini"
    configuration.write_text(_CONFIGURATION.format(tags=f"{TAGS[kind]},{RARE_TAGS[kind]}"), encoding="ascii")
    source = "lines" if kind in ("roads", "barriers") else "multipolygons"
    # Without the custom index, ids may be negative or out of order, as editors save them.
    layer = read_with_gdal(
        kind, path, place, layer=source, CONFIG_FILE=str(configuration), USE_CUSTOM_INDEXING="NO"
    )
    tags = layer.attributes.astype(object)
    if "osm_way_id" in tags:
        tags["osm_id"] = tags["osm_id"].where(tags["osm_id"].notna(), tags.pop("osm_way_id"))
    layer = replace(layer, attributes=tags, feature=tags["osm_id"].to_numpy(object))
    layer = layer.take(is_wanted(layer))
    tags = layer.attributes
    note_other_tags(layer.inventory, map(unpack, tags.pop("other_tags")), ())
    absent = [name for name in RARE_TAGS[kind].split(",") if tags[name].isna().all()]
    for name in ("area", *absent):
        layer.inventory.items.pop(("column", name), None)
    tags = tags.drop(columns=absent)
    return replace(layer, attributes=road_tags(tags) if kind == "roads" else tags)
