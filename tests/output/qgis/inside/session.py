"""What the scripts in this folder share. They run in QGIS's Python, and write what they see as JSON."""

import json
import os
import sys
from pathlib import Path

from qgis.core import (
    QgsApplication,
    QgsExpressionContext,
    QgsExpressionContextUtils,
    QgsMapRendererSequentialJob,
    QgsMapSettings,
    QgsRectangle,
    QgsSettings,
)
from qgis.PyQt.QtCore import QSize

REQUEST = json.loads(sys.argv[1])
HOME = Path(REQUEST["home"])
application = QgsApplication([], True, str(HOME / "profile"))
QgsSettings().setValue("fonts/downloadMissingFonts", False)
application.initQgis()


def render(layers, name, box, crs=None, width=1200):
    """Draw the layers, top first, into a PNG. Gives its path and the labels that were placed."""
    settings, extent = QgsMapSettings(), QgsRectangle(*box)
    settings.setLayers(layers)
    settings.setDestinationCrs(layers[0].crs() if crs is None else crs)
    settings.setOutputSize(QSize(width, round(width * extent.height() / extent.width())))
    settings.setOutputDpi(96)
    settings.setExtent(extent)
    context = QgsExpressionContext()
    context.appendScope(QgsExpressionContextUtils.mapSettingsScope(settings))
    settings.setExpressionContext(context)
    job = QgsMapRendererSequentialJob(settings)
    job.start()
    job.waitForFinished()
    job.renderedImage().save(path := str(HOME / f"{name}.png"))
    labels = job.takeLabelingResults()
    return {
        "picture": path,
        "labels": sorted({label.labelText for label in labels.labelsWithinRect(extent)}),
        "errors": [error.message for error in job.errors()],
    }


def shown(tree):
    """The layers that the canvas would draw."""
    return [entry.layer() for entry in tree.findLayers() if entry.isVisible()]


def finish(seen):
    (HOME / "seen.json").write_text(json.dumps(seen), encoding="utf-8")
    os._exit(0)  # QGIS tends to crash while Python takes its objects apart.
