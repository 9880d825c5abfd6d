"""The gisnoise entry of the Processing toolbox."""

from __future__ import annotations

from processing.core.ProcessingConfig import ProcessingConfig, Setting
from qgis.core import QgsApplication, QgsProcessingProvider

from .algorithms import LevelsAtPoints, MapFromLayers, RunProject
from .command import SETTING
from .i18n import _


class Provider(QgsProcessingProvider):
    """The Processing provider, with three algorithms and one setting, which is the command's path."""

    def id(self) -> str:
        return "gisnoise"

    def name(self) -> str:
        return "gisnoise"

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
        for algorithm in (MapFromLayers, RunProject, LevelsAtPoints):
            self.addAlgorithm(algorithm())


class Plugin:
    """What QGIS loads and unloads. Without a window it calls only `initProcessing`."""

    provider: Provider | None = None

    def initProcessing(self) -> None:
        if self.provider is None:
            self.provider = Provider()
            QgsApplication.processingRegistry().addProvider(self.provider)

    def initGui(self) -> None:
        self.initProcessing()

    def unload(self) -> None:
        if self.provider is not None:
            QgsApplication.processingRegistry().removeProvider(self.provider)
            self.provider = None
