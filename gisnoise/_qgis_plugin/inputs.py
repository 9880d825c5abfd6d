"""The parameters that stand in for a project file, and the flags that they become."""

from __future__ import annotations

import json
from pathlib import Path
from typing import Any

from qgis.core import (
    QgsFeature,
    QgsFeatureRequest,
    QgsField,
    QgsFields,
    QgsProcessing,
    QgsProcessingAlgorithm,
    QgsProcessingContext,
    QgsProcessingException,
    QgsProcessingFeatureSource,
    QgsProcessingFeedback,
    QgsProcessingParameterEnum,
    QgsProcessingParameterFeatureSource,
    QgsProcessingParameterField,
    QgsProcessingParameterFile,
    QgsProcessingParameterNumber,
    QgsProcessingParameterRasterLayer,
    QgsProcessingParameterString,
    QgsProcessingUtils,
    QgsVectorFileWriter,
)
from qgis.PyQt.QtCore import QVariant

from .i18n import _, language, pgettext

_LAYERS = {
    "ROADS": QgsProcessing.SourceType.TypeVectorLine,
    "BUILDINGS": QgsProcessing.SourceType.TypeVectorPolygon,
    "BARRIERS": QgsProcessing.SourceType.TypeVectorLine,
    "RECEIVERS": QgsProcessing.SourceType.TypeVectorPoint,
}
_FIELDS = {
    "ROAD_FIELD": "ROADS",
    "SMALL_FIELD": "ROADS",
    "MEDIUM_FIELD": "ROADS",
    "LARGE_FIELD": "ROADS",
    "SPEED_FIELD": "ROADS",
    "HEIGHT_FIELD": "BUILDINGS",
    "NAME_FIELD": "RECEIVERS",
}
_NUMBERS = ("SMALL", "MEDIUM", "LARGE", "SPEED", "BUILDING_HEIGHT")
_GRID = {"SPACING": 10, "HEIGHT": 1.2, "BUFFER": 200}
_STANDARDS = ["hj2.4-2021", "hj2.4-2009", "jtg-b03-2006", "jtj005-96", "hj1358-2024"]
_ID = "qgis_feature_id"


def layer_parameters(*, grid: bool) -> list[Any]:
    """Return the parameters of a map, or else of levels at points, which require receivers."""
    required = ("ROADS",) if grid else ("ROADS", "RECEIVERS")
    labels = {
        "ROADS": pgettext("QGIS", "Road centrelines"),
        "BUILDINGS": pgettext("QGIS", "Buildings"),
        "BARRIERS": pgettext("QGIS", "Noise barriers"),
        "RECEIVERS": pgettext("QGIS", "Receivers"),
        "SMALL": _("Small vehicles per hour"),
        "MEDIUM": _("Medium vehicles per hour"),
        "LARGE": _("Large vehicles per hour"),
        "SPEED": _("Speed in km/h"),
        "BUILDING_HEIGHT": _("Height of buildings that have none, in m"),
        "SPACING": _("Cell size in m"),
        "HEIGHT": _("Height of the grid in m"),
        "BUFFER": _("Mapped distance from the roads in m"),
        "ROAD_FIELD": _("Field of the road's name"),
        "SMALL_FIELD": _("Field of small vehicles per hour"),
        "MEDIUM_FIELD": _("Field of medium vehicles per hour"),
        "LARGE_FIELD": _("Field of large vehicles per hour"),
        "SPEED_FIELD": _("Field of the speed"),
        "HEIGHT_FIELD": _("Field of the building's height"),
        "NAME_FIELD": _("Field of the receiver's name"),
    }
    number = QgsProcessingParameterNumber.Type.Double
    return [
        *(
            QgsProcessingParameterFeatureSource(name, labels[name], [kind], optional=name not in required)
            for name, kind in _LAYERS.items()
        ),
        QgsProcessingParameterRasterLayer("TERRAIN", pgettext("QGIS", "Terrain"), optional=True),
        QgsProcessingParameterFile("TRAFFIC", _("Traffic table (CSV or xlsx)"), optional=True),
        *(
            QgsProcessingParameterNumber(name, labels[name], number, optional=True, minValue=0)
            for name in _NUMBERS
        ),
        QgsProcessingParameterEnum("STANDARD", pgettext("QGIS", "Standard"), _STANDARDS, defaultValue=0),
        *(
            QgsProcessingParameterNumber(name, labels[name], number, default, minValue=0)
            for name, default in (_GRID if grid else {}).items()
        ),
        *(
            _advanced(QgsProcessingParameterField(name, labels[name], None, layer, optional=True))
            for name, layer in _FIELDS.items()
        ),
    ]


def settings_parameter() -> Any:
    """Return the parameter that takes any key of the project file."""
    return _advanced(
        QgsProcessingParameterString(
            "SETTINGS", _("Further settings (KEY=VALUE)"), multiLine=True, optional=True
        )
    )


def _advanced(parameter: Any) -> Any:
    parameter.setFlags(parameter.flags() | parameter.Flag.FlagAdvanced)
    return parameter


def layer_arguments(
    algorithm: QgsProcessingAlgorithm,
    values: dict[str, Any],
    context: QgsProcessingContext,
    feedback: QgsProcessingFeedback,
) -> list[str]:
    """Return the command's arguments: the roads' file, and then the flags."""
    arguments, given = [], set()
    for name in _LAYERS:
        source = algorithm.parameterAsSource(values, name, context)
        if source is not None:
            path = _save(source, name.lower(), context, feedback)
            arguments.append(path if name == "ROADS" else _flag(name, path))
            given.add(name)
        elif name == "ROADS" or values.get(name):
            raise QgsProcessingException(algorithm.invalidSourceError(values, name))
    terrain = algorithm.parameterAsRasterLayer(values, "TERRAIN", context)
    if terrain is not None:
        if not Path(terrain.source()).exists():
            raise QgsProcessingException(_("Save the terrain as a GeoTIFF first."))
        arguments.append(_flag("TERRAIN", terrain.source()))
        if terrain.crs().isValid() and terrain.crs() != terrain.dataProvider().crs():
            arguments.append(_assignment("terrain.crs", terrain.crs().toWkt()))
    traffic = algorithm.parameterAsFile(values, "TRAFFIC", context)
    if traffic:
        arguments.append(_flag("TRAFFIC", traffic))
    for name in (*_NUMBERS, *_GRID):
        # An empty number would be read as 0. A height for no buildings would ask for their file.
        is_wanted = name != "BUILDING_HEIGHT" or "BUILDINGS" in given
        if is_wanted and algorithm.parameterAsString(values, name, context):
            arguments.append(_flag(name, algorithm.parameterAsDouble(values, name, context)))
    for name, layer in _FIELDS.items():
        field = algorithm.parameterAsString(values, name, context)
        if field and layer in given:
            arguments.append(_assignment(f"{layer}.columns.{name.removesuffix('_FIELD')}".lower(), field))
    standard = _STANDARDS[algorithm.parameterAsEnum(values, "STANDARD", context)]
    return [*arguments, _flag("STANDARD", standard), _flag("LANGUAGE", language())]


def _flag(name: str, value: object) -> str:
    return f"--{name.lower().replace('_', '-')}={value}"


def _assignment(key: str, text: str) -> str:
    return f"--set={key}={json.dumps(text, ensure_ascii=False)}"


def _save(
    source: QgsProcessingFeatureSource,
    name: str,
    context: QgsProcessingContext,
    feedback: QgsProcessingFeedback,
) -> str:
    """Save a copy of the layer, with its filter, selection, edits and assigned CRS, and return its path.

    The features keep their ids, by which gisnoise's messages name them.
    """
    path, fields = QgsProcessingUtils.generateTempFilename(f"{name}.gpkg"), QgsFields()
    kept = [index for index, field in enumerate(source.fields()) if field.name() != _ID]
    for field in [QgsField(_ID, QVariant.LongLong), *(source.fields()[index] for index in kept)]:
        fields.append(field)
    options = QgsVectorFileWriter.SaveVectorOptions()
    options.driverName, options.layerOptions = "GPKG", [f"FID={_ID}"]
    writer = QgsVectorFileWriter.create(
        path, fields, source.wkbType(), source.sourceCrs(), context.transformContext(), options
    )
    # gisnoise repairs faulty geometry, and says so.
    unchecked = QgsProcessingFeatureSource.Flag.FlagSkipGeometryValidityChecks
    for feature in source.getFeatures(QgsFeatureRequest(), unchecked):
        if feedback.isCanceled():
            raise QgsProcessingException(
                _("Cancelled. A new run into the same folder reuses the finished tiles.")
            )
        copy, attributes = QgsFeature(fields), feature.attributes()
        copy.setGeometry(feature.geometry())
        copy.setAttributes([feature.id(), *(attributes[index] for index in kept)])
        if writer.hasError() or not writer.addFeature(copy):
            raise QgsProcessingException(
                _("{name} could not be saved: {cause}", name=source.sourceName(), cause=writer.errorMessage())
            )
    del writer  # This closes the file.
    return path
