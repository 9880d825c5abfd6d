"""A map's layers in QGIS, and the files that hold and style them."""

from collections.abc import Iterator, Mapping
from pathlib import Path, PurePosixPath

import pandas as pd
import shapely

from gisnoise._common.i18n import pgettext
from gisnoise._output.exports.content import MapContent, SiteLayer, styled_site_layers
from gisnoise._output.geopackage import write_layer
from gisnoise._output.qgis import styles
from gisnoise._output.qgis.project import Group, QgisLayer
from gisnoise._output.qgis.styles import embed_styles
from gisnoise._output.qgis.symbols import SHAPES
from gisnoise._output.sheets.model import Depth

PROJECT, FEATURES = "project.qgz", "features.gpkg"

Rasters = Mapping[str, tuple[str, str]]
"""The names of each scenario's two rasters."""


def style_name(raster: str) -> str:
    """Return the name under which QGIS looks for a raster's style."""
    return str(PurePosixPath(raster).with_suffix(".qml"))


def write_raster_style(folder: Path, raster: str, layer_style: styles.LayerStyle) -> None:
    """Write the raster's default style beside it."""
    (folder / style_name(raster)).write_text(styles.style_file(layer_style), encoding="utf-8")


def style_map(folder: Path, content: MapContent, rasters: Rasters) -> None:
    """Give the levels, pictures and contours default styles, which apply when they are opened in QGIS."""
    scale, every = styles.level_scale(content), content.scenarios
    for levels, picture in rasters.values():
        write_raster_style(folder, levels, styles.raster(scale))
        write_raster_style(folder, picture, styles.picture(content))
    layer_styles = {"bands": styles.bands(content, scale, every), "isolines": styles.isolines(content, every)}
    embed_styles(content.contours, layer_styles)


def write_features(folder: Path, content: MapContent) -> None:
    """Write the site as it was computed, and the receivers with their levels."""
    path, layer_styles, crs = folder / FEATURES, {}, content.site.crs
    for layer, parts in _site(content):
        features = pd.concat([part.features for part in parts]).sort_index(kind="stable")
        write_layer(path, layer.table, layer.kind, features, crs)
        layer_styles[layer.table] = layer.layer_style
    if len(table := content.receivers):
        points = table.assign(geometry=shapely.points(table[["x", "y"]].to_numpy(float)))
        write_layer(path, "receivers", "Point", points, crs)
        layer_styles["receivers"] = styles.by_exceedance(content, "marker", content.scenarios, '"name"')
    embed_styles(path, layer_styles)


def scenario_groups(content: MapContent, rasters: Rasters) -> list[Group]:
    """Return a group of layers for each scenario."""
    site, scale, file = site_layers(content), styles.level_scale(content), content.contours.name
    levels, bands, isolines = styles.raster(scale), styles.bands(content, scale), styles.isolines(content)
    groups = []
    titles = (
        pgettext("legend", "Levels (grid)"),
        pgettext("legend", "Isoline"),
        pgettext("legend", "Receiver"),
    )
    for scenario in content.scenarios:
        name, case, key = scenario.name, content.case(scenario), content.key(scenario)
        grid, lines, points = (f"{title}, {case}" for title in titles)
        layers = [
            QgisLayer(grid, rasters[name][0], levels, 0, is_checked=False),
            QgisLayer(
                f"{key.title}, {case}", file, bands, Depth.BANDS, "bands", "Polygon", name, is_expanded=True
            ),
            QgisLayer(lines, file, isolines, Depth.ISOLINES, "isolines", "LineString", name),
        ]
        if len(content.receivers):
            # Only the roads' scenarios colour the buildings.
            receivers = styles.by_exceedance(content, "marker", (), '"name"', scenario.construction)
            layers.append(
                QgisLayer(
                    points, FEATURES, receivers, Depth.POINTS, "receivers", "Point", name, is_expanded=True
                )
            )
        groups.append(Group(case, [*site, *layers], name))
    return groups


def site_layers(content: MapContent) -> list[QgisLayer]:
    """Return the layers that all groups share."""
    return [layer for layer, _ in _site(content)]


def _site(content: MapContent) -> Iterator[tuple[QgisLayer, list[SiteLayer]]]:
    parts = styled_site_layers(content.site)
    for table in dict.fromkeys(part.kind for part in parts):
        first, *_ = own = [part for part in parts if part.kind == table]
        kind = first.features.geometry.iloc[0].geom_type
        if table == "roads":
            title, layer_style = pgettext("legend", "Road"), styles.roads(own)
        else:
            title = first.legend
            layer_style = styles.single_symbol(
                content, SHAPES[kind], first.style, first.legend, first.label_column
            )
        yield (
            QgisLayer(
                title, FEATURES, layer_style, first.style.depth, table, kind, is_checked=first.on_sheets
            ),
            own,
        )
