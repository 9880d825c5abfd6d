"""The map tool that explains the level at a clicked point, and draws its paths on the canvas."""

from __future__ import annotations

from contextlib import suppress
from functools import partial
from typing import Any

from qgis.core import (
    QgsApplication,
    QgsCoordinateReferenceSystem,
    QgsCoordinateTransform,
    QgsCsException,
    QgsGeometry,
    QgsProcessingException,
    QgsProject,
    QgsWkbTypes,
)
from qgis.gui import QgsMapMouseEvent, QgsMapTool, QgsRubberBand
from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtGui import QColor, QCursor, QIcon
from qgis.PyQt.QtWidgets import QAction

from .explanation import ExplainTask, Explanation, Request
from .i18n import _
from .panel import PATH_COLOURS, Panel
from .results import shown_map

_MENU = "gisnoise"


class ExplainTool(QgsMapTool):
    """The tool with its button and its panel. It explains the top map that is ticked in the layer tree."""

    def __init__(self, iface: Any, icon: QIcon) -> None:
        super().__init__(iface.mapCanvas())
        self.iface, self.panel = iface, Panel(iface.mainWindow())
        self.request: Request | None = None
        self.case, self.crs = "", QgsCoordinateReferenceSystem()
        self.paths: dict[str, list[QgsGeometry]] = {}
        self.bands: list[QgsRubberBand] = []
        # A task must outlive its run, even after a later click has cancelled it.
        self.tasks: dict[object, ExplainTask] = {}
        self.awaited: object = None

        self.button = QAction(icon, _("Explain the noise level at a point"), iface.mainWindow())
        self.button.setCheckable(True)
        self.button.triggered.connect(self._choose)
        self.setAction(self.button)
        self.setCursor(QCursor(Qt.CursorShape.CrossCursor))
        iface.addToolBarIcon(self.button)
        iface.addPluginToMenu(_MENU, self.button)
        iface.addDockWidget(Qt.DockWidgetArea.RightDockWidgetArea, self.panel)
        self.panel.hide()
        self.panel.height_box.valueChanged.connect(self._change_height)
        self.panel.toggleViewAction().toggled.connect(self._follow_panel)
        self.canvas().destinationCrsChanged.connect(self._draw)
        QgsProject.instance().cleared.connect(self.clear)

    def remove(self) -> None:
        """Take the tool out of QGIS, and end its command."""
        self.clear()
        for task in list(self.tasks.values()):
            task.waitForFinished()
        QgsProject.instance().cleared.disconnect(self.clear)
        self.canvas().destinationCrsChanged.disconnect(self._draw)
        self.canvas().unsetMapTool(self)
        self.iface.removeToolBarIcon(self.button)
        self.iface.removePluginMenu(_MENU, self.button)
        self.iface.removeDockWidget(self.panel)
        self.panel.deleteLater()
        self.button.deleteLater()

    def clear(self) -> None:
        """Forget the point, and stop computing its level."""
        if self.awaited in self.tasks:
            self.tasks[self.awaited].cancel()
        self.request, self.awaited, self.paths = None, None, {}
        self.panel.show_hint()
        self._draw()

    def canvasReleaseEvent(self, event: QgsMapMouseEvent) -> None:
        self.clear()
        if event.button() != Qt.MouseButton.LeftButton:
            return
        self.panel.setVisible(True)
        self.panel.raise_()
        shown = shown_map(QgsProject.instance())
        if shown is None:
            self.panel.show_error(
                _(
                    "No noise map is shown. Make one with gisnoise in the Processing toolbox, or open the "
                    "project.qgz of a run with its run.json beside it. Then tick one scenario in the Layers "
                    "panel."
                )
            )
            return
        self.case, self.crs = shown.title, shown.crs
        # A local site grid has no CRS. QGIS then draws it as it is, and this changes nothing either.
        canvas_crs = self.canvas().mapSettings().destinationCrs()
        try:
            point = QgsCoordinateTransform(canvas_crs, self.crs, QgsProject.instance()).transform(
                event.mapPoint()
            )
        except QgsCsException:
            self.panel.show_error(_("The point is far from the noise map. Click on the map."))
            return
        self._start(Request(shown.folder, shown.scenario, shown.variant, point, self.panel.chosen_height()))

    def _choose(self) -> None:
        self.canvas().setMapTool(self)
        self.button.setChecked(True)
        self.panel.setVisible(True)

    def _follow_panel(self, is_open: bool) -> None:
        if not is_open and self.panel.isHidden():
            self.clear()

    def _change_height(self) -> None:
        if (request := self.request) is not None:
            self.clear()
            self._start(request._replace(height=self.panel.chosen_height()))

    def _start(self, request: Request) -> None:
        ticket = object()
        try:
            task = ExplainTask(request, partial(self._deliver, ticket))
        except QgsProcessingException as error:
            self.panel.show_error(str(error))
            return
        self.request, self.awaited, self.tasks[ticket] = request, ticket, task
        self.panel.show_waiting(self.case)
        self._draw()
        QgsApplication.taskManager().addTask(task)

    def _deliver(self, ticket: object, outcome: Explanation | str) -> None:
        del self.tasks[ticket]
        if ticket is not self.awaited:
            return
        if isinstance(outcome, str):
            self.panel.show_error(outcome)
        else:
            self.panel.show_level(self.case, outcome)
            self.paths = outcome.paths
            self._draw()

    def _draw(self) -> None:
        """Draw the point and its paths. They lie on the canvas, and add no layer to the user's project."""
        while self.bands:
            self.canvas().scene().removeItem(self.bands.pop())
        if self.request is None:
            return
        for kind, colour in reversed(PATH_COLOURS.items()):
            if kind in self.paths:
                lines = QgsGeometry.collectGeometry(self.paths[kind])
                self._add_band(lines, QgsWkbTypes.GeometryType.LineGeometry).setColor(QColor(colour))
        point = QgsGeometry.fromPointXY(self.request.point)
        marker = self._add_band(point, QgsWkbTypes.GeometryType.PointGeometry)
        marker.setIcon(QgsRubberBand.IconType.ICON_CIRCLE)
        marker.setIconSize(11)
        marker.setWidth(2)
        marker.setStrokeColor(QColor("black"))
        marker.setFillColor(QColor("white"))

    def _add_band(self, geometry: QgsGeometry, kind: Any) -> QgsRubberBand:
        self.bands.append(band := QgsRubberBand(self.canvas(), kind))
        with suppress(QgsCsException):
            band.setToGeometry(geometry, self.crs)
        return band
