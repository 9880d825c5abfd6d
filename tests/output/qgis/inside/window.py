"""As much of QGIS's window as the plugin uses, around a real canvas."""

from qgis.core import QgsCoordinateReferenceSystem, QgsRectangle
from qgis.gui import QgsMapCanvas, QgsMessageBar
from qgis.PyQt.QtCore import QPoint, Qt
from qgis.PyQt.QtTest import QTest
from qgis.PyQt.QtWidgets import QMainWindow


class Window(QMainWindow):
    """It stands in for `iface`."""

    def __init__(self):
        super().__init__()
        self.canvas, self.bar, self.tools = QgsMapCanvas(), QgsMessageBar(), self.addToolBar("Plugins")
        self.setCentralWidget(self.canvas)
        self.addToolBarIcon, self.removeToolBarIcon = self.tools.addAction, self.tools.removeAction
        self.resize(1000, 600)
        self.show()

    def mainWindow(self):
        return self

    def mapCanvas(self):
        return self.canvas

    def messageBar(self):
        return self.bar

    def addPluginToMenu(self, name, action):
        self.menuBar().addAction(action)

    def removePluginMenu(self, name, action):
        self.menuBar().removeAction(action)

    def click(self, crs, x, y, button=Qt.MouseButton.LeftButton):
        """Click on a point, in a view so close that a pixel is under a millimetre."""
        QTest.qWait(50)  # Opening the panel resizes the canvas.
        self.canvas.setDestinationCrs(QgsCoordinateReferenceSystem(crs))
        self.canvas.setExtent(QgsRectangle(x - 0.1, y - 0.1, x + 0.1, y + 0.1))
        QTest.mouseClick(self.canvas.viewport(), button, pos=QPoint(self.canvas.viewport().rect().center()))
