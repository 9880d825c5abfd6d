"""The three algorithms. Each turns its parameters into one call of the gisnoise command."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from qgis.core import (
    QgsProcessing,
    QgsProcessingAlgorithm,
    QgsProcessingException,
    QgsProcessingOutputFile,
    QgsProcessingParameterBoolean,
    QgsProcessingParameterEnum,
    QgsProcessingParameterFeatureSink,
    QgsProcessingParameterFile,
    QgsProcessingParameterFolderDestination,
    QgsProcessingUtils,
    QgsWkbTypes,
)
from qgis.core import QgsProcessingContext as Context
from qgis.core import QgsProcessingFeedback as Feedback

from . import command, inputs, results
from .i18n import _, pgettext

Values = dict[str, Any]


def _with_layers_help(summary: str) -> str:
    return (
        summary
        + "\n"
        + _(
            "Traffic comes from a table, or from the roads' own fields; the numbers given here are used "
            "where a road has none. Fields with the usual names (road, lanes, small, medium, large, speed, "
            "height, floors, name, zone) are found automatically. Further settings are keys of the project "
            "file, one per line, such as method.ground=hard."
        )
    )


class _Algorithm(QgsProcessingAlgorithm):
    key = ""

    def name(self) -> str:
        return self.key

    def createInstance(self) -> _Algorithm:
        return type(self)()

    def prepareAlgorithm(self, values: Values, context: Context, feedback: Feedback) -> bool:
        self.command = command.find_command()
        return True

    def add(self, *parameters: Any) -> None:
        for parameter in parameters:
            self.addParameter(parameter)

    def call(
        self, arguments: list[str], folder: Path, values: Values, context: Context, feedback: Feedback
    ) -> None:
        lines = self.parameterAsString(values, "SETTINGS", context).splitlines()
        settings = [f"--set={line.strip()}" for line in lines if line.strip()]
        command.run([self.command, *arguments, *settings, f"--output={folder}"], feedback)


class _Mapping(_Algorithm):
    """An algorithm that makes maps.

    Layers are removed before the run and added after it, because only those steps are on QGIS's main
    thread.
    """

    def arguments(self, values: Values, context: Context, feedback: Feedback) -> list[str]:
        raise NotImplementedError

    def add_outputs(self, *, sheets: bool) -> None:
        self.add(
            inputs.settings_parameter(),
            QgsProcessingParameterBoolean("SHEETS", _("Also make sheets, DXF, KMZ and HTML"), sheets),
            QgsProcessingParameterBoolean("LOAD", _("Load the results"), True),
            QgsProcessingParameterFolderDestination("OUTPUT", _("Folder for the results")),
        )
        self.addOutput(QgsProcessingOutputFile("QGIS_PROJECT", pgettext("QGIS", "QGIS project")))

    def prepareAlgorithm(self, values: Values, context: Context, feedback: Feedback) -> bool:
        super().prepareAlgorithm(values, context, feedback)
        self.folder = Path(self.parameterAsFileOutput(values, "OUTPUT", context)).resolve()
        self.loads = self.parameterAsBoolean(values, "LOAD", context) and context.project() is not None
        if context.project() is not None:
            sources = [
                each.name() for each in self.parameterDefinitions() if each.type() in ("source", "raster")
            ]
            used = [
                self.parameterAsVectorLayer(values, name, context) for name in sources if values.get(name)
            ]
            results.unload_results(self.folder, context.project(), used)
        return True

    def processAlgorithm(self, values: Values, context: Context, feedback: Feedback) -> Values:
        sheets = "--sheets" if self.parameterAsBoolean(values, "SHEETS", context) else "--no-sheets"
        arguments = [*self.arguments(values, context, feedback), sheets, "--set=exports.qgis=true"]
        self.call(arguments, self.folder, values, context, feedback)
        return {"OUTPUT": str(self.folder), "QGIS_PROJECT": str(self.folder / results.PROJECT)}

    def postProcessAlgorithm(self, context: Context, feedback: Feedback) -> Values:
        if self.loads:
            results.load_results(self.folder, context.project())
        return {}


class MapFromLayers(_Mapping):
    """The algorithm that runs `gisnoise map` on layers that are open in QGIS."""

    key = "map"

    def displayName(self) -> str:
        return _("Noise map from layers")

    def shortHelpString(self) -> str:
        return _with_layers_help(_("Maps road noise by HJ 2.4, and loads the results by scenario."))

    def initAlgorithm(self, configuration: Values | None = None) -> None:
        self.add(*inputs.layer_parameters(grid=True))
        self.add_outputs(sheets=False)

    def arguments(self, values: Values, context: Context, feedback: Feedback) -> list[str]:
        return ["map", *inputs.layer_arguments(self, values, context, feedback)]


class RunProject(_Mapping):
    """The algorithm that runs `gisnoise map` or `gisnoise assess` on a project file."""

    key = "project"

    def displayName(self) -> str:
        return _("Run a project file")

    def shortHelpString(self) -> str:
        return _("Runs a gisnoise project file, and loads the results by scenario.")

    def initAlgorithm(self, configuration: Values | None = None) -> None:
        self.add(
            QgsProcessingParameterFile("PROJECT", pgettext("QGIS", "Project file"), extension="toml"),
            QgsProcessingParameterEnum(
                "TASK",
                pgettext("QGIS", "Task"),
                [pgettext("QGIS", "Maps"), _("Maps, tables and report")],
                defaultValue=0,
            ),
        )
        self.add_outputs(sheets=True)

    def arguments(self, values: Values, context: Context, feedback: Feedback) -> list[str]:
        task = ("map", "assess")[self.parameterAsEnum(values, "TASK", context)]
        return [task, str(Path(self.parameterAsFile(values, "PROJECT", context)).absolute())]


class LevelsAtPoints(_Algorithm):
    """The algorithm that runs `gisnoise points` on layers that are open in QGIS."""

    key = "points"

    def displayName(self) -> str:
        return _("Levels at points")

    def shortHelpString(self) -> str:
        return _with_layers_help(
            _("Gives the level at each receiver, floor and scenario in dB(A), coloured by exceedance.")
        )

    def initAlgorithm(self, configuration: Values | None = None) -> None:
        self.add(
            *inputs.layer_parameters(grid=False),
            inputs.settings_parameter(),
            QgsProcessingParameterFeatureSink(
                "OUTPUT", pgettext("QGIS", "Levels"), QgsProcessing.SourceType.TypeVectorPoint
            ),
        )

    def processAlgorithm(self, values: Values, context: Context, feedback: Feedback) -> Values:
        folder = Path(QgsProcessingUtils.generateTempFilename("points"))
        arguments = ["points", *inputs.layer_arguments(self, values, context, feedback)]
        self.call(arguments, folder, values, context, feedback)
        fields, crs, points = results.read_points(folder)
        sink, name = self.parameterAsSink(values, "OUTPUT", context, fields, QgsWkbTypes.Type.Point, crs)
        if sink is None or not sink.addFeatures(list(points)):
            raise QgsProcessingException(self.invalidSinkError(values, "OUTPUT"))
        results.style_on_loading(name, context)
        return {"OUTPUT": name}
