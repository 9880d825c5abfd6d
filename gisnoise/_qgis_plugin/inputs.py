"""Turning the values of an algorithm's parameters into the arguments of the gisnoise command."""

from __future__ import annotations

import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from qgis.core import (
    QgsFeature,
    QgsFeatureRequest,
    QgsField,
    QgsFields,
    QgsProcessingAlgorithm,
    QgsProcessingContext,
    QgsProcessingException,
    QgsProcessingFeatureSource,
    QgsProcessingFeedback,
)
from qgis.PyQt.QtCore import QVariant

from .command import cancellation
from .geopackage import write_layer
from .i18n import _, language
from .parameters import Input

_ID = "qgis_feature_id"
# As flags, these are checked against each other: a count does not go with a traffic table.
_FLAGS = ("SMALL", "MEDIUM", "LARGE", "TRAFFIC")


def arguments(
    algorithm: QgsProcessingAlgorithm,
    inputs: list[Input],
    values: dict[str, Any],
    context: QgsProcessingContext,
    feedback: QgsProcessingFeedback,
    copies: Path,
) -> list[str]:
    """Return the roads' file, and then the flags. The layers are saved in the folder `copies`."""
    settings: dict[str, Any] = {}
    for key, parameter, choices in inputs:
        name, kind = parameter.name(), parameter.type()
        if kind == "source":
            source = algorithm.parameterAsSource(values, name, context)
            if source is not None:
                settings[key] = _save(source, copies / f"{name.lower()}.gpkg", context, feedback)
            elif name == "ROADS" or values.get(name):
                raise QgsProcessingException(algorithm.invalidSourceError(values, name))
        elif kind == "raster":
            terrain = algorithm.parameterAsRasterLayer(values, name, context)
            if terrain is not None:
                settings |= _terrain(terrain)
            elif values.get(name):
                raise QgsProcessingException(algorithm.invalidRasterError(values, name))
        elif kind == "enum":
            settings[key] = choices[algorithm.parameterAsEnum(values, name, context)]
        elif kind == "boolean":
            settings[key] = algorithm.parameterAsBoolean(values, name, context)
        elif text := algorithm.parameterAsString(values, name, context):  # An empty number would read as 0.
            settings[key] = algorithm.parameterAsDouble(values, name, context) if kind == "number" else text
    # A field or a height for a layer that is not given would ask for its file.
    absent = tuple(f"{name}." for name in ("buildings", "receivers") if f"{name}.file" not in settings)
    flags = {key: f"--{each.name().lower()}" for key, each, _choices in inputs if each.name() in _FLAGS}
    roads = settings.pop("roads.file")
    return [
        roads,
        *(
            f"{flags[key]}={value}"
            if key in flags
            else f"--set={key}={json.dumps(value, ensure_ascii=False)}"
            for key, value in settings.items()
            if value is not None and not key.startswith(absent)
        ),
        f"--language={language()}",
    ]


def _terrain(layer: Any) -> dict[str, str]:
    if not Path(layer.source()).exists():
        raise QgsProcessingException(_("Save the terrain as a GeoTIFF first."))
    is_assigned = layer.crs().isValid() and layer.crs() != layer.dataProvider().crs()
    return {"terrain.file": layer.source()} | ({"terrain.crs": layer.crs().toWkt()} if is_assigned else {})


def _save(
    source: QgsProcessingFeatureSource,
    path: Path,
    context: QgsProcessingContext,
    feedback: QgsProcessingFeedback,
) -> str:
    """Save a copy of the layer, with its filter, selection, edits and assigned CRS, and return its path.

    The features keep their ids, by which gisnoise's messages name them.
    """
    fields = QgsFields()
    kept = [index for index, field in enumerate(source.fields()) if field.name() != _ID]
    for field in [QgsField(_ID, QVariant.LongLong), *(source.fields()[index] for index in kept)]:
        fields.append(field)

    def features() -> Iterator[QgsFeature]:
        # gisnoise repairs faulty geometry, and says so.
        unchecked = QgsProcessingFeatureSource.Flag.FlagSkipGeometryValidityChecks
        for feature in source.getFeatures(QgsFeatureRequest(), unchecked):
            if feedback.isCanceled():
                raise cancellation()
            copy, attributes = QgsFeature(fields), feature.attributes()
            copy.setGeometry(feature.geometry())
            copy.setAttributes([feature.id(), *(attributes[index] for index in kept)])
            yield copy

    write_layer(path, fields, source.wkbType(), source.sourceCrs(), features(), context, [f"FID={_ID}"])
    return str(path)
