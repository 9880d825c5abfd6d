"""Reading gisnoise's results, bringing them into the open project, and finding them there."""

from __future__ import annotations

import csv
import json
from collections.abc import Iterator
from html import escape
from pathlib import Path
from typing import Any, NamedTuple

from qgis import utils
from qgis.core import (
    Qgis,
    QgsCoordinateReferenceSystem,
    QgsFeature,
    QgsField,
    QgsFields,
    QgsGeometry,
    QgsLayerTreeGroup,
    QgsMapLayer,
    QgsPointXY,
    QgsProcessingContext,
    QgsProcessingFeedback,
    QgsProcessingLayerPostProcessorInterface,
    QgsProject,
    QgsVectorLayer,
    QgsWkbTypes,
)
from qgis.PyQt.QtCore import QVariant

from .geopackage import write_layer
from .i18n import _, language, pgettext

PROJECT, REPORT, WALLS = "project.qgz", "report.docx", "barriers.gpkg"
_RECORD, _POINTS = "run.json", "levels.gpkg"
# The properties of groups in the layer tree. The last two come with the project that gisnoise writes.
_FOLDER, _SCENARIO, _VARIANT = "gisnoise/folder", "gisnoise/scenario", "gisnoise/variant"
_NUMBERS = (
    *("x", "y", "floor", "height", "contribution", "limit", "background", "existing", "increase"),
    *("project", "other_roads", "before", "reduction"),
    *(f"level_{band}" for band in (63, 125, 250, 500, 1000, 2000, 4000, 8000)),
)
# The style needs these, even where no receiver has a limit.
_ALWAYS = ("predicted", "exceedance")


class ShownMap(NamedTuple):
    """One scenario's group of layers. `crs` is the one in which QGIS draws them."""

    title: str
    folder: Path
    scenario: str
    variant: str
    crs: QgsCoordinateReferenceSystem


def load_maps(folder: Path, project: QgsProject) -> None:
    """Add the groups of the folder's own project, as one group on top."""
    results = QgsProject()
    results.read(str(folder / PROJECT))
    group = _add_group(folder, project)
    # Copied first, since the tree loses a layer's entries when the layer is taken.
    scenarios = [each.clone() for each in results.layerTreeRoot().children()[0].children()]
    for layer in results.mapLayers().values():
        project.addMapLayer(results.takeMapLayer(layer), False)
    for scenario in scenarios:
        group.addChildNode(scenario)
    group.setIsMutuallyExclusive(True, 0)
    group.setExpanded(True)


def save_points(folder: Path, own: Path, context: QgsProcessingContext) -> None:
    """Save the folder's ``receivers.csv`` in the plugin's `own` folder, for `load_design`."""
    fields, crs, points = read_points(folder)
    write_layer(own / _POINTS, fields, QgsWkbTypes.Type.Point, crs, points, context)


def load_design(folder: Path, own: Path, project: QgsProject) -> None:
    """Add the designed barriers and the levels behind them, as one group on top."""
    group = _add_group(folder, project)
    for path, title, style in (
        (own / _POINTS, _("Levels with the barriers"), "receivers"),
        (folder / WALLS, pgettext("QGIS", "Designed barriers"), "walls"),
    ):
        layer = QgsVectorLayer(str(path), title)
        layer.setCrs(_crs(folder))
        _apply_style(layer, style)
        group.addLayer(project.addMapLayer(layer, False))
    group.setExpanded(True)


def offer_report(folder: Path) -> None:
    """Put a link to the report on the message bar, if QGIS has a window."""
    if utils.iface is not None:
        link = f'<a href="{(folder / REPORT).as_uri()}">{escape(_("Open the report"))}</a>'
        utils.iface.messageBar().pushMessage("gisnoise", link, Qgis.MessageLevel.Success, 0)


def _add_group(folder: Path, project: QgsProject) -> QgsLayerTreeGroup:
    group = project.layerTreeRoot().insertGroup(0, f"gisnoise: {folder.name}")
    group.setCustomProperty(_FOLDER, str(folder))
    return group


def shown_map(project: QgsProject) -> ShownMap | None:
    """Return the top scenario that is ticked, whether the plugin loaded it or the user opened its project."""
    for group in _groups(project.layerTreeRoot()):
        scenario, variant = (group.customProperty(name) or "" for name in (_SCENARIO, _VARIANT))
        if not (scenario and group.isVisible()):
            continue
        for layer in (entry.layer() for entry in group.findLayers() if entry.layer() is not None):
            path = _path(layer)
            if path.name in ("features.gpkg", "contours.gpkg") and path.with_name(_RECORD).is_file():
                return ShownMap(group.name(), path.parent, scenario, variant, layer.crs())
        return None  # A map further down is hidden by this one.
    return None


def _path(layer: QgsMapLayer) -> Path:
    return Path(layer.source().partition("|")[0])


def unload_results(folder: Path, project: QgsProject, inputs: list[QgsMapLayer]) -> None:
    """Close what the plugin loaded, since open files cannot be replaced. The user's own layers stay."""
    for group in _groups(project.layerTreeRoot()):
        if group.customProperty(_FOLDER) != str(folder):
            continue
        layers = {entry.layerId(): entry.layer() for entry in group.findLayers()}
        ours = [
            name
            for name, layer in layers.items()
            if layer is not None
            and folder in _path(layer).parents
            and not (layer in inputs or layer.isEditable())
        ]
        project.removeMapLayers(ours)
        for entry in group.findLayers():
            if entry.layerId() in ours:
                entry.parent().removeChildNode(entry)
        if not group.findLayers():
            group.parent().removeChildNode(group)


def _groups(parent: QgsLayerTreeGroup) -> list[QgsLayerTreeGroup]:
    """Return all groups, each after those inside it."""
    return [each for group in parent.findGroups() for each in (*_groups(group), group)]


def read_record(folder: Path) -> dict[str, Any]:
    """Return the folder's ``run.json``."""
    record: dict[str, Any] = json.loads((folder / _RECORD).read_text(encoding="utf-8"))
    return record


def read_table(path: Path) -> list[dict[str, str]]:
    """Return the rows of one of gisnoise's CSV files."""
    with path.open(encoding="utf-8-sig", newline="") as file:
        return [{name: _unguarded(cell) for name, cell in row.items()} for row in csv.DictReader(file)]


def _unguarded(cell: str) -> str:
    """Remove the apostrophe that keeps spreadsheets from taking a text for a formula."""
    return cell[1:] if cell.startswith("'") and cell[1:].lstrip().startswith(tuple("=+-@＝＋－＠")) else cell


def read_points(folder: Path) -> tuple[QgsFields, QgsCoordinateReferenceSystem, Iterator[QgsFeature]]:
    """Return the fields, the CRS and the points of the folder's ``receivers.csv``."""
    rows = read_table(folder / "receivers.csv")
    fields, names = QgsFields(), list(dict.fromkeys([*(rows[0] if rows else ()), "contribution", *_ALWAYS]))
    for name in names:
        fields.append(QgsField(name, QVariant.Double if name in _NUMBERS + _ALWAYS else QVariant.String))

    def point(row: dict[str, str]) -> QgsFeature:
        feature = QgsFeature(fields)
        feature.setGeometry(QgsGeometry.fromPointXY(QgsPointXY(float(row["x"]), float(row["y"]))))
        feature.setAttributes([_value(name, row.get(name, "")) for name in names])
        return feature

    return fields, _crs(folder), map(point, rows)


def _crs(folder: Path) -> QgsCoordinateReferenceSystem:
    """Return the CRS of the results, which is invalid on a local site grid."""
    crs = QgsCoordinateReferenceSystem()
    if text := read_record(folder)["crs"]:
        crs.createFromUserInput(text)
    return crs


def _value(name: str, cell: str) -> str | float | None:
    if name in _NUMBERS + _ALWAYS:
        return float(cell) if cell else None
    return cell


def _apply_style(layer: QgsMapLayer, name: str) -> None:
    layer.loadNamedStyle(str(Path(__file__).with_name(f"{name}_{language()}.qml")))


class _PointStyle(QgsProcessingLayerPostProcessorInterface):
    def postProcessLayer(
        self, layer: QgsMapLayer, context: QgsProcessingContext, feedback: QgsProcessingFeedback
    ) -> None:
        _apply_style(layer, "receivers")


_styles: list[_PointStyle] = []


def style_on_loading(name: str, context: QgsProcessingContext) -> None:
    """Colour the layer of that name by exceedance, if QGIS is going to load it."""
    if context.willLoadLayerOnCompletion(name):
        _styles.append(_PointStyle())  # Python would collect it before QGIS calls it.
        context.layerToLoadOnCompletionDetails(name).setPostProcessor(_styles[-1])
