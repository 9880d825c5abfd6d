"""Bringing gisnoise's results into the open project."""

from __future__ import annotations

import csv
import json
from collections.abc import Iterator
from pathlib import Path

from qgis.core import (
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
)
from qgis.PyQt.QtCore import QVariant

from .i18n import language

PROJECT = "project.qgz"
_FOLDER = "gisnoise/folder"
_NUMBERS = ("x", "y", "floor", "height", "contribution", "limit", "background", "existing", "increase")
# The style needs these, even where no receiver has a limit.
_ALWAYS = ("predicted", "exceedance")


def load_results(folder: Path, project: QgsProject) -> None:
    """Add the groups of the folder's own project, as one group on top."""
    results = QgsProject()
    results.read(str(folder / PROJECT))
    group = project.layerTreeRoot().insertGroup(0, f"gisnoise: {folder.name}")
    group.setCustomProperty(_FOLDER, str(folder))
    # Copied first, since the tree loses a layer's entries when the layer is taken.
    scenarios = [each.clone() for each in results.layerTreeRoot().children()[0].children()]
    for layer in results.mapLayers().values():
        project.addMapLayer(results.takeMapLayer(layer), False)
    for scenario in scenarios:
        group.addChildNode(scenario)
    group.setIsMutuallyExclusive(True, 0)


def unload_results(folder: Path, project: QgsProject, inputs: list[QgsMapLayer]) -> None:
    """Close what `load_results` opened, since open files cannot be replaced. The user's own layers stay."""
    for group in _groups(project.layerTreeRoot()):
        if group.customProperty(_FOLDER) != str(folder):
            continue
        layers = {entry.layerId(): entry.layer() for entry in group.findLayers()}
        ours = [
            name
            for name, layer in layers.items()
            if layer is not None
            and folder in Path(layer.source().partition("|")[0]).parents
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


def read_points(folder: Path) -> tuple[QgsFields, QgsCoordinateReferenceSystem, Iterator[QgsFeature]]:
    """Return the fields, the CRS and the points of the folder's ``receivers.csv``."""
    with (folder / "receivers.csv").open(encoding="utf-8-sig", newline="") as file:
        rows = list(csv.DictReader(file))
    fields, names = QgsFields(), list(dict.fromkeys([*rows[0], *_ALWAYS]))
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
    if text := json.loads((folder / "run.json").read_text(encoding="utf-8"))["crs"]:
        crs.createFromUserInput(text)
    return crs


def _value(name: str, cell: str) -> str | float | None:
    if name in _NUMBERS + _ALWAYS:
        return float(cell) if cell else None
    # The table guards such text from spreadsheets with an apostrophe.
    return cell[1:] if cell.startswith("'") and cell[1:].lstrip().startswith(tuple("=+-@＝＋－＠")) else cell


class _PointStyle(QgsProcessingLayerPostProcessorInterface):
    def postProcessLayer(
        self, layer: QgsMapLayer, context: QgsProcessingContext, _: QgsProcessingFeedback
    ) -> None:
        layer.loadNamedStyle(str(Path(__file__).with_name(f"receivers_{language()}.qml")))


_styles: list[_PointStyle] = []


def style_on_loading(name: str, context: QgsProcessingContext) -> None:
    """Colour the layer of that name by exceedance, if QGIS is going to load it."""
    if context.willLoadLayerOnCompletion(name):
        _styles.append(_PointStyle())  # Python would collect it before QGIS calls it.
        context.layerToLoadOnCompletionDetails(name).setPostProcessor(_styles[-1])
