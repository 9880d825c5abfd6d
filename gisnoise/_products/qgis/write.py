"""Everything that QGIS reads: which layers there are, and the files that hold and style them."""

from collections.abc import Mapping
from pathlib import Path, PurePosixPath

import pandas as pd
import shapely

from gisnoise._products.exports.content import Content
from gisnoise._products.exports.parts import site_parts
from gisnoise._products.qgis import styles
from gisnoise._products.qgis.packages import embed_styles, write_table
from gisnoise._products.qgis.project import Group, MapLayer, write_project
from gisnoise._products.qgis.symbols import SHAPES
from gisnoise._products.sheets.model import Depth
from gisnoise._traffic.model import Scenario

PROJECT, FEATURES = "project.qgz", "features.gpkg"

Rasters = Mapping[str, tuple[str, str]]
"""For each scenario, the names of its levels and of its picture."""


def qgis_names(rasters: Rasters) -> list[str]:
    """The files that `write_qgis` adds."""
    return [PROJECT, FEATURES, *(style_name(name) for pair in rasters.values() for name in pair)]


def style_name(raster: str) -> str:
    """Where QGIS looks for a raster's style."""
    return str(PurePosixPath(raster).with_suffix(".qml"))


def write_qgis(folder: Path, content: Content, rasters: Rasters) -> list[Group]:
    """Write the project into the `folder` that holds the rasters and contours. Gives its groups."""
    style_map(folder, content, rasters)
    site = _write_features(folder / FEATURES, content)
    groups = []
    for scenario in content.scenarios:
        layers = [*site, *map_layers(folder, content, scenario, rasters)]
        if len(content.receivers):
            layers.append(receiver_layer(content, scenario, FEATURES))
        groups.append(Group(content.case(scenario), layers))
    write_project(folder / PROJECT, content, groups)
    return groups


def style_map(folder: Path, content: Content, rasters: Rasters) -> None:
    """Give the rasters and contours the styles that they bring along when they are dragged in."""
    texts = styles.style_file(styles.levels(content)), styles.style_file(styles.picture(content))
    for pair in rasters.values():
        for name, text in zip(pair, texts, strict=True):
            (folder / style_name(name)).write_text(text, encoding="utf-8")
    every = content.scenarios
    embed_styles(
        content.contours, {"bands": styles.bands(content, every), "isolines": styles.isolines(content, every)}
    )


def map_layers(folder: Path, content: Content, scenario: Scenario, rasters: Rasters) -> list[MapLayer]:
    """A scenario's levels, bands and isolines."""
    name, case, file = scenario.name, content.case(scenario), content.contours.relative_to(folder).as_posix()
    lines, bands = f"{content.say('isoline')}, {case}", f"{content.key(scenario).title}, {case}"
    return [
        MapLayer(
            f"{content.say('raster')}, {case}", rasters[name][0], styles.levels(content), 0, is_on=False
        ),
        MapLayer(bands, file, styles.bands(content), Depth.BANDS, "bands", "Polygon", name, is_unfolded=True),
        MapLayer(lines, file, styles.isolines(content), Depth.ISOLINES, "isolines", "LineString", name),
    ]


def receiver_layer(content: Content, scenario: Scenario, file: str) -> MapLayer:
    """A scenario's receivers in the `file` that `write_receivers` wrote."""
    title, look = f"{content.say('receiver')}, {content.case(scenario)}", styles.receivers(content)
    return MapLayer(title, file, look, Depth.POINTS, "receivers", "Point", scenario.name, is_unfolded=True)


def write_receivers(path: Path, content: Content) -> None:
    """Add the layer ``receivers``, styled."""
    table = content.receivers
    points = table.assign(geometry=shapely.points(table[["x", "y"]].to_numpy(float)))
    write_table(path, "receivers", "Point", points, content.site.crs)
    embed_styles(path, {"receivers": styles.receivers(content, content.scenarios)})


def _write_features(path: Path, content: Content) -> list[MapLayer]:
    """The site as it was computed. Its layers are given in the order of drawing."""
    parts, layers = site_parts(content.site, content.project.language), []
    for table in dict.fromkeys(part.kind for part in parts):
        own = [part for part in parts if part.kind == table]
        part, features = own[0], pd.concat([part.features for part in own]).sort_index(kind="stable")
        kind = features.geometry.iloc[0].geom_type
        write_table(path, table, kind, features, content.site.crs)
        if table == "roads":
            title, look = content.say("road"), styles.roads(own)
        else:
            title, look = part.legend, styles.plain(SHAPES[kind], part.style, part.legend, part.named_by)
        layers.append(MapLayer(title, FEATURES, look, part.style.depth, table, kind, is_on=part.on_sheets))
    embed_styles(path, {layer.table: layer.look for layer in layers})
    if len(content.receivers):
        write_receivers(path, content)
    return layers
