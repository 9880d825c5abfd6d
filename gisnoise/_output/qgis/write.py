"""A map's layers in QGIS, and the files that hold and style them."""

from collections.abc import Iterator, Mapping
from pathlib import Path, PurePosixPath

import pandas as pd
import shapely

from gisnoise._output.exports.content import Content, Part, site_parts
from gisnoise._output.geopackage import write_layer
from gisnoise._output.qgis import styles
from gisnoise._output.qgis.project import Group, MapLayer
from gisnoise._output.qgis.styles import embed_styles
from gisnoise._output.qgis.symbols import SHAPES
from gisnoise._output.sheets.model import Depth

PROJECT, FEATURES = "project.qgz", "features.gpkg"

Rasters = Mapping[str, tuple[str, str]]
"""The names of each scenario's two rasters."""


def style_name(raster: str) -> str:
    """Where QGIS looks for a raster's style."""
    return str(PurePosixPath(raster).with_suffix(".qml"))


def write_raster_style(folder: Path, raster: str, look: styles.Look) -> None:
    """Make the look that raster's default."""
    (folder / style_name(raster)).write_text(styles.style_file(look), encoding="utf-8")


def style_map(folder: Path, content: Content, rasters: Rasters) -> None:
    """Give the levels, pictures and contours the styles that they bring along when they are dragged in."""
    scale, every = styles.level_scale(content), content.scenarios
    for levels, picture in rasters.values():
        write_raster_style(folder, levels, styles.raster(scale))
        write_raster_style(folder, picture, styles.picture(content))
    looks = {"bands": styles.bands(content, scale, every), "isolines": styles.isolines(content, every)}
    embed_styles(content.contours, looks)


def write_features(folder: Path, content: Content) -> None:
    """The site as it was computed, and the receivers with their levels."""
    path, looks, crs = folder / FEATURES, {}, content.site.crs
    for layer, parts in _site(content):
        features = pd.concat([part.features for part in parts]).sort_index(kind="stable")
        write_layer(path, layer.table, layer.kind, features, crs)
        looks[layer.table] = layer.look
    if len(table := content.receivers):
        points = table.assign(geometry=shapely.points(table[["x", "y"]].to_numpy(float)))
        write_layer(path, "receivers", "Point", points, crs)
        looks["receivers"] = styles.judged(content, "marker", content.scenarios, '"name"')
    embed_styles(path, looks)


def scenario_groups(content: Content, rasters: Rasters) -> list[Group]:
    """A group for each scenario."""
    site, scale, file = site_layers(content), styles.level_scale(content), content.contours.name
    levels, bands, isolines = styles.raster(scale), styles.bands(content, scale), styles.isolines(content)
    receivers, groups = styles.judged(content, "marker", name='"name"'), []
    for scenario in content.scenarios:
        name, case, key = scenario.name, content.case(scenario), content.key(scenario)
        grid, lines, points = (f"{content.say(word)}, {case}" for word in ("raster", "isoline", "receiver"))
        layers = [
            MapLayer(grid, rasters[name][0], levels, 0, is_on=False),
            MapLayer(
                f"{key.title}, {case}", file, bands, Depth.BANDS, "bands", "Polygon", name, is_unfolded=True
            ),
            MapLayer(lines, file, isolines, Depth.ISOLINES, "isolines", "LineString", name),
        ]
        if len(content.receivers):
            layers.append(
                MapLayer(
                    points, FEATURES, receivers, Depth.POINTS, "receivers", "Point", name, is_unfolded=True
                )
            )
        groups.append(Group(case, [*site, *layers]))
    return groups


def site_layers(content: Content) -> list[MapLayer]:
    """The layers that all groups share."""
    return [layer for layer, _ in _site(content)]


def _site(content: Content) -> Iterator[tuple[MapLayer, list[Part]]]:
    parts = site_parts(content.site, content.project.language)
    for table in dict.fromkeys(part.kind for part in parts):
        first, *_ = own = [part for part in parts if part.kind == table]
        kind = first.features.geometry.iloc[0].geom_type
        if table == "roads":
            title, look = content.say("road"), styles.roads(own)
        else:
            title, look = (
                first.legend,
                styles.plain(content, SHAPES[kind], first.style, first.legend, first.named_by),
            )
        yield MapLayer(title, FEATURES, look, first.style.depth, table, kind, is_on=first.on_sheets), own
