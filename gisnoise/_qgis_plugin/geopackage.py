"""Writing a layer to a GeoPackage."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsFeature,
    QgsFields,
    QgsProcessingContext,
    QgsProcessingException,
    QgsVectorFileWriter,
)

from .i18n import _


def write_layer(
    path: Path,
    fields: QgsFields,
    wkb_type: Any,
    crs: QgsCoordinateReferenceSystem,
    features: Iterable[QgsFeature],
    context: QgsProcessingContext,
    layer_options: Sequence[str] = (),
) -> None:
    """Write the features as the only layer of a new file."""
    options = QgsVectorFileWriter.SaveVectorOptions()
    options.driverName, options.layerOptions = "GPKG", list(layer_options)
    writer = QgsVectorFileWriter.create(str(path), fields, wkb_type, crs, context.transformContext(), options)
    try:
        if writer.hasError() or not all(map(writer.addFeature, features)):
            raise QgsProcessingException(
                _("{name} could not be saved: {cause}", name=path, cause=writer.errorMessage())
            )
    finally:
        del writer  # This closes the file.
