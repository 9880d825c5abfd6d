"""The Processing algorithms. Each turns its parameters into one call of the gisnoise command."""

from __future__ import annotations

import shutil
from pathlib import Path
from typing import Any
from uuid import uuid4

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

from . import command, inputs, parameters, results
from .i18n import _, pgettext
from .parameters import Input

Values = dict[str, Any]

# The outputs of each command, besides its folder.
_FILES = {
    "map": {"QGIS_PROJECT": results.PROJECT},
    "assess": {"QGIS_PROJECT": results.PROJECT, "REPORT": results.REPORT},
    "barrier": {"WALLS": results.WALLS},
}


class _Algorithm(QgsProcessingAlgorithm):
    """An algorithm that runs the command of its own name, `key`, on layers that are open in QGIS."""

    key = ""

    def name(self) -> str:
        return self.key

    def createInstance(self) -> _Algorithm:
        return type(self)()

    def summary(self) -> str:
        raise NotImplementedError

    def shortHelpString(self) -> str:
        return (
            self.summary()
            + "\n"
            + _(
                "Traffic comes from a table, or from the roads' own fields; the numbers given here are used "
                "where a road has none. Fields with the usual names (road, lanes, small, medium, large, "
                "speed, height, floors, name, zone) are found automatically. Further settings are keys of "
                "the project file, one per line, such as method.ground=hard."
            )
        )

    def inputs(self) -> list[Input]:
        return []

    def add(self, *own: Any) -> None:
        """Add the parameters of the `inputs`, and then the algorithm's `own`."""
        for parameter in (*(each.parameter for each in self.inputs()), *own, parameters.further_settings()):
            self.addParameter(parameter)

    def prepareAlgorithm(self, values: Values, context: Context, feedback: Feedback) -> bool:
        self.command = command.find_command()
        return True

    def arguments(self, values: Values, context: Context, feedback: Feedback, copies: Path) -> list[str]:
        return inputs.arguments(self, self.inputs(), values, context, feedback, copies)

    def call(
        self, arguments: list[str], folder: Path, values: Values, context: Context, feedback: Feedback
    ) -> None:
        lines = self.parameterAsString(values, "SETTINGS", context).splitlines()
        settings = [f"--set={line.strip()}" for line in lines if line.strip()]
        command.run([self.command, *arguments, *settings, f"--output={folder}"], feedback)


class _IntoFolder(_Algorithm):
    """An algorithm that writes a folder of results.

    Layers are removed before the run and added after it, because only those steps are on QGIS's main
    thread.
    """

    makes_sheets = False  # by default

    def initAlgorithm(self, configuration: Values | None = None) -> None:
        self.add()
        self.add_outputs(self.key)

    def task(self, values: Values, context: Context) -> str:
        return self.key

    def add_outputs(self, *tasks: str) -> None:
        if tasks != ("barrier",):
            label = _("Also make sheets, DXF, KMZ and HTML")
            self.addParameter(QgsProcessingParameterBoolean("SHEETS", label, self.makes_sheets))
        self.addParameter(QgsProcessingParameterBoolean("LOAD", _("Load the results"), True))
        self.addParameter(QgsProcessingParameterFolderDestination("OUTPUT", _("Folder for the results")))
        labels = {
            "QGIS_PROJECT": pgettext("QGIS", "QGIS project"),
            "REPORT": pgettext("QGIS", "Report"),
            "WALLS": pgettext("QGIS", "Designed barriers"),
        }
        for name in dict.fromkeys(name for task in tasks for name in _FILES[task]):
            self.addOutput(QgsProcessingOutputFile(name, labels[name]))

    def prepareAlgorithm(self, values: Values, context: Context, feedback: Feedback) -> bool:
        super().prepareAlgorithm(values, context, feedback)
        self.chosen = self.task(values, context)
        self.folder = Path(self.parameterAsFileOutput(values, "OUTPUT", context)).resolve()
        # The map tool reads the copied layers again, so they stay with the results that came from them.
        self.own = self.folder / ".gisnoise" / "qgis" / uuid4().hex[:8]
        self.loads = self.parameterAsBoolean(values, "LOAD", context) and context.project() is not None
        if context.project() is not None:
            sources = [each.name() for each in self.parameterDefinitions() if each.type() == "source"]
            used = [
                self.parameterAsVectorLayer(values, name, context) for name in sources if values.get(name)
            ]
            results.unload_results(self.folder, context.project(), used)
        return True

    def processAlgorithm(self, values: Values, context: Context, feedback: Feedback) -> Values:
        try:
            self.own.mkdir(parents=True)
        except OSError as error:
            raise QgsProcessingException(
                _("{name} could not be saved: {cause}", name=self.folder, cause=error.strerror)
            ) from None
        try:
            arguments = [self.chosen, *self.arguments(values, context, feedback, self.own)]
            if self.chosen != "barrier":
                sheets = self.parameterAsBoolean(values, "SHEETS", context)
                arguments += ["--sheets" if sheets else "--no-sheets", "--set=exports.qgis=true"]
            self.call(arguments, self.folder, values, context, feedback)
        except QgsProcessingException:
            shutil.rmtree(self.own, ignore_errors=True)
            raise
        for earlier in set(self.own.parent.iterdir()) - {self.own}:
            shutil.rmtree(earlier, ignore_errors=True)
        if self.chosen == "barrier":
            results.save_points(self.folder, self.own, context)
        files = {name: self.folder / file for name, file in _FILES[self.chosen].items()}
        self.outputs = {name: str(path) for name, path in files.items() if path.is_file()}
        return {"OUTPUT": str(self.folder), **self.outputs}

    def postProcessAlgorithm(self, context: Context, feedback: Feedback) -> Values:
        if self.loads:
            if "QGIS_PROJECT" in self.outputs:
                results.load_maps(self.folder, context.project())
            if "WALLS" in self.outputs:
                results.load_design(self.folder, self.own, context.project())
            if "REPORT" in self.outputs:
                results.offer_report(self.folder)
        return {}


class MapFromLayers(_IntoFolder):
    """The algorithm that runs `gisnoise map`."""

    key = "map"

    def displayName(self) -> str:
        return _("Noise map from layers")

    def summary(self) -> str:
        return _("Maps road noise, and loads the results by scenario.")

    def inputs(self) -> list[Input]:
        return [*parameters.site(), *parameters.method(), *parameters.grid()]


class AssessFromLayers(_IntoFolder):
    """The algorithm that runs `gisnoise assess`."""

    key = "assess"
    makes_sheets = True

    def displayName(self) -> str:
        return _("Assessment and report from layers")

    def summary(self) -> str:
        return _(
            "Maps road noise, compares the levels at receivers or façades with the limits of GB 3096, and "
            "writes the report (report.docx) and its tables (tables.xlsx)."
        )

    def inputs(self) -> list[Input]:
        return [*parameters.site(), *parameters.limits(), *parameters.method(), *parameters.grid()]


class DesignFromLayers(_IntoFolder):
    """The algorithm that runs `gisnoise barrier`."""

    key = "barrier"

    def displayName(self) -> str:
        return _("Barrier design from layers")

    def summary(self) -> str:
        return _(
            "Finds the noise barriers of least area that bring the receivers within their limits. Loads the "
            "barriers and the levels behind them. To map their effect, choose the new layer as the noise "
            "barriers of a map, and use another folder."
        )

    def inputs(self) -> list[Input]:
        return [*parameters.site(), *parameters.limits(), *parameters.design(), *parameters.method()]


class RunProject(_IntoFolder):
    """The algorithm that runs `gisnoise map`, `assess` or `barrier` on a project file."""

    key = "project"
    makes_sheets = True
    tasks = ("map", "assess", "barrier")

    def displayName(self) -> str:
        return _("Run a project file")

    def shortHelpString(self) -> str:
        return _(
            "Runs a gisnoise project file, and loads the results. Further settings override the file, one "
            "per line, such as method.propagation=cnossos."
        )

    def initAlgorithm(self, configuration: Values | None = None) -> None:
        tasks = [pgettext("QGIS", "Maps"), _("Maps, tables and report"), pgettext("QGIS", "Barrier design")]
        self.add(
            QgsProcessingParameterFile("PROJECT", pgettext("QGIS", "Project file"), extension="toml"),
            QgsProcessingParameterEnum("TASK", pgettext("QGIS", "Task"), tasks, defaultValue=0),
        )
        self.add_outputs(*self.tasks)

    def task(self, values: Values, context: Context) -> str:
        return self.tasks[self.parameterAsEnum(values, "TASK", context)]

    def arguments(self, values: Values, context: Context, feedback: Feedback, copies: Path) -> list[str]:
        return [str(Path(self.parameterAsFile(values, "PROJECT", context)).absolute())]


class LevelsAtPoints(_Algorithm):
    """The algorithm that runs `gisnoise points`."""

    key = "points"

    def displayName(self) -> str:
        return _("Levels at points")

    def summary(self) -> str:
        return _("Gives the level at each receiver, floor and scenario in dB(A), coloured by exceedance.")

    def inputs(self) -> list[Input]:
        return [*parameters.site(needs_receivers=True), *parameters.method()]

    def initAlgorithm(self, configuration: Values | None = None) -> None:
        points = QgsProcessing.SourceType.TypeVectorPoint
        self.add(QgsProcessingParameterFeatureSink("OUTPUT", pgettext("QGIS", "Levels"), points))

    def processAlgorithm(self, values: Values, context: Context, feedback: Feedback) -> Values:
        folder = Path(QgsProcessingUtils.generateTempFilename("points"))
        arguments = ["points", *self.arguments(values, context, feedback, folder.parent)]
        self.call(arguments, folder, values, context, feedback)
        fields, crs, points = results.read_points(folder)
        sink, name = self.parameterAsSink(values, "OUTPUT", context, fields, QgsWkbTypes.Type.Point, crs)
        if sink is None or not sink.addFeatures(list(points)):
            raise QgsProcessingException(self.invalidSinkError(values, "OUTPUT"))
        results.style_on_loading(name, context)
        return {"OUTPUT": name}


ALGORITHMS = (MapFromLayers, AssessFromLayers, DesignFromLayers, RunProject, LevelsAtPoints)
