"""What the plugin adds to QGIS: an entry in the Processing toolbox, and the map tool."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from processing.core.ProcessingConfig import ProcessingConfig, Setting
from qgis.core import QgsApplication, QgsProcessingProvider
from qgis.PyQt.QtGui import QIcon

from .algorithms import ALGORITHMS
from .command import SETTING
from .i18n import _

_ICON = str(Path(__file__).with_name("icon.svg"))


class Provider(QgsProcessingProvider):
    """The Processing provider, with its algorithms and one setting, which is the command's path."""

    def id(self) -> str:
        return "gisnoise"

    def name(self) -> str:
        return "gisnoise"

    def icon(self) -> QIcon:
        return QIcon(_ICON)

    def svgIconPath(self) -> str:
        return _ICON

    def load(self) -> bool:
        ProcessingConfig.settingIcons[self.name()] = self.icon()
        # As a file setting, it would be refused while empty or once the file has moved.
        ProcessingConfig.addSetting(Setting(self.name(), SETTING, _("Path of the gisnoise command"), ""))
        ProcessingConfig.readSettings()
        self.refreshAlgorithms()
        return True

    def unload(self) -> None:
        ProcessingConfig.removeSetting(SETTING)

    def loadAlgorithms(self) -> None:
        for algorithm in ALGORITHMS:
            self.addAlgorithm(algorithm())


class Plugin:
    """What QGIS loads and unloads. Without a window it calls only `initProcessing`."""

    def __init__(self, iface: Any) -> None:
        self.iface = iface
        self.provider: Provider | None = None
        self.tool: Any = None

    def initProcessing(self) -> None:
        if self.provider is None:
            self.provider = Provider()
            QgsApplication.processingRegistry().addProvider(self.provider)

    def initGui(self) -> None:
        from .map_tool import ExplainTool

        self.initProcessing()
        self.tool = ExplainTool(self.iface, QIcon(_ICON))

    def unload(self) -> None:
        if self.tool is not None:
            self.tool.remove()
            self.tool = None
        if self.provider is not None:
            QgsApplication.processingRegistry().removeProvider(self.provider)
            self.provider = None
