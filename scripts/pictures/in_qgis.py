"""Runs inside QGIS: opens the demo's results, zooms to a town, and saves the window as SCREENSHOT."""

import os
import traceback
from pathlib import Path

from qgis.core import QgsProject
from qgis.PyQt.QtCore import QTimer
from qgis.PyQt.QtTest import QTest
from qgis.PyQt.QtWidgets import QDockWidget
from qgis.utils import iface


def take_screenshot():
    window, canvas = iface.mainWindow(), iface.mapCanvas()
    window.resize(1400, 860)
    iface.addProject(str(Path("demo/out/project.qgz").absolute()))
    window.findChild(QDockWidget, "Browser").hide()
    window.resizeDocks([window.findChild(QDockWidget, "Layers")], [380], 1)
    QTest.qWait(2000)
    areas = next(each for each in QgsProject.instance().mapLayers().values() if "=areas" in each.source())
    town = next(each for each in areas.getFeatures() if each["name"] == "Qingxi")
    canvas.setCenter(town.geometry().centroid().asPoint())
    canvas.zoomScale(2500)
    QTest.qWait(2000)
    canvas.waitWhileRendering()
    QTest.qWait(1000)
    window.grab().save(os.environ["SCREENSHOT"])


def main():
    """Leave at once, since QGIS would wait for an answer to an error or to its question about saving."""
    try:
        take_screenshot()
    except Exception:
        os.write(2, traceback.format_exc().encode())
        os._exit(1)
    os._exit(0)


QTimer.singleShot(0, main)
