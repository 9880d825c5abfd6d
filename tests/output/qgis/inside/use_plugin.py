"""Install the plugin from its zip, and use its algorithms and its map tool as a user does."""

import os
import sys
import zipfile
from pathlib import Path

import qgis.utils
from enums import unscoped_members
from qgis.core import (
    QgsApplication,
    QgsCoordinateReferenceSystem,
    QgsFeature,
    QgsGeometry,
    QgsProcessingAlgRunnerTask,
    QgsProcessingContext,
    QgsProcessingFeedback,
    QgsProcessingOutputLayerDefinition,
    QgsProject,
    QgsSettings,
    QgsVectorLayer,
)
from qgis.PyQt.QtCore import QEventLoop, Qt
from qgis.PyQt.QtTest import QTest
from session import HOME, REQUEST, finish, render, shown
from window import Window

with zipfile.ZipFile(REQUEST["zip"]) as archive:
    archive.extractall(HOME / "plugins")
qgis.utils.plugin_paths = [str(HOME / "plugins")]
sys.path += [*qgis.utils.plugin_paths, str(Path(QgsApplication.pkgDataPath(), "python", "plugins"))]
qgis.utils.updateAvailablePlugins()
qgis.utils.iface = window = Window()
assert qgis.utils.loadPlugin("gisnoise_qgis") and qgis.utils.startPlugin("gisnoise_qgis")
tool = qgis.utils.plugins["gisnoise_qgis"].tool
registry, project = QgsApplication.processingRegistry(), QgsProject.instance()
# As on Windows, where QGIS points these at its own Python.
os.environ |= {"PYTHONHOME": str(HOME), "PYTHONPATH": str(HOME)}


class Feedback(QgsProcessingFeedback):
    def __init__(self, cancel_at):
        super().__init__()
        self.cancel_at, self.seen = cancel_at, {"stages": [], "errors": [], "warnings": [], "shares": []}
        self.progressChanged.connect(self.seen["shares"].append)

    def setProgressText(self, text):
        self.seen["stages"].append(text)
        if text == self.cancel_at:
            self.cancel()

    def reportError(self, text, fatal=False):
        self.seen["errors"].append(text)

    def pushWarning(self, text):
        self.seen["warnings"].append(text)


def run(name, cancel_at=None, **values):
    """On a background thread, with the layers loaded afterwards."""
    context, feedback, loop, outcome = (
        QgsProcessingContext(),
        Feedback(cancel_at),
        QEventLoop(),
        {"ok": False},
    )
    context.setProject(project)
    task = QgsProcessingAlgRunnerTask(registry.algorithmById(f"gisnoise:{name}"), values, context, feedback)
    task.executed.connect(lambda ok, results: (outcome.update(ok=ok, results=results), loop.quit()))
    if not task.isCanceled():
        QgsApplication.taskManager().addTask(task)
        loop.exec()
    for address, details in context.layersToLoadOnCompletion().items():
        layer = project.addMapLayer(context.takeResultLayer(address))
        details.postProcessor().postProcessLayer(layer, context, feedback)
    return outcome | feedback.seen


def scratch_layer(definition, *rows):
    layer = project.addMapLayer(QgsVectorLayer(definition, "layer", "memory"), False)
    layer.setCrs(QgsCoordinateReferenceSystem("EPSG:4547"))
    layer.startEditing()
    for shape, *values in rows:
        feature = QgsFeature(layer.fields())
        feature.setGeometry(QgsGeometry.fromWkt(shape))
        feature.setAttributes(values)
        layer.addFeature(feature)
    return layer  # Its features stay unsaved.


def explained():
    """What the panel and the canvas show, once the tool has finished."""
    was_busy = tool.panel.progress.isVisible()
    while tool.tasks:
        QTest.qWait(50)
    return {
        "was_busy": was_busy,
        "headline": tool.panel.headline.text(),
        "text": tool.panel.text.toPlainText(),
        "kinds": sorted(tool.paths),
        "drawn": [band.asGeometry().asWkt(2) for band in tool.bands],
    }


def click(place, *button):
    window.click(*REQUEST["clicks"][place], *button)
    return explained()


def tree():
    return {
        group.name(): [each.name() for each in group.children()]
        for group in project.layerTreeRoot().findGroups()
    }


roads = project.addMapLayer(QgsVectorLayer(REQUEST["roads"]), False)
roads.setSubsetString("road = 'G1'")
houses = scratch_layer(
    "Polygon?field=fid:string&field=顶:double", *([shape, "x", 10] for shape in REQUEST["houses"])
)
points = scratch_layer("Point?field=name:string&field=zone:string", [REQUEST["point"], "=学校", "1"])
layers = {
    "ROADS": roads.id(),
    "BUILDINGS": houses.id(),
    "HEIGHT_FIELD": "顶",
    "SMALL_FIELD": '"cars" =1',
    "SPEED": 80,
}
layers |= {"SETTINGS": "method.ground=hard\n\n", "LARGE": None, "TERRAIN": REQUEST["terrain"]}
box, out = REQUEST["box"], str(HOME / "结果 out")

seen = {"algorithms": sorted(each.name() for each in registry.providerById("gisnoise").algorithms())}
seen["unscoped"] = [
    name
    for source in ("Qt.LeftButton", *(file.read_text("utf-8") for file in HOME.glob("plugins/*/*.py")))
    for name in unscoped_members(source)
]
seen["choices"] = {each.key: each.choices for each in registry.algorithmById("gisnoise:map").inputs()}
window.tools.actions()[0].trigger()
seen["no map"] = click("behind")
seen["map"] = run("map", **layers, SPACING=20, OUTPUT=out)
seen["map"] |= render(shown(project.layerTreeRoot()), "map", box) | {"tree": tree()}
seen["map"] |= {"files": sorted(path.name for path in Path(out).iterdir())}
Path(HOME, "first.tif").write_bytes(Path(out, "levels", "day.tif").read_bytes())
window.click(*REQUEST["clicks"]["indoors"])  # The next click takes its place.
seen["behind"] = click("behind")
seen["indoors"] = click("indoors")
tool.panel.height_box.setValue(12)
seen["roof"] = explained()
seen["cleared"] = click("behind", Qt.MouseButton.RightButton)
tool.panel.height_box.setValue(0)

seen["again"] = run("project", PROJECT=REQUEST["project"], TASK=1, SHEETS=False, OUTPUT=out) | {
    "tree": tree()
}
seen["again"] |= {"files": sorted(path.name for path in Path(out).iterdir())}

project.layerTreeRoot().findGroup("Slow: night").setItemVisibilityChecked(True)
with Path(REQUEST["project"]).with_name("traffic.csv").open("a") as file:
    file.write("\n")
seen["variant"] = click("behind")

limits = {"RECEIVERS": points.id(), "BACKGROUND_DAY": 45}
seen["assess"] = run(
    "assess",
    **layers,
    ZONE=3,
    ASSESSED=2,
    **limits,
    SPACING=50,
    REFINE=False,
    SHEETS=False,
    OUTPUT=str(HOME / "assessed"),
)
seen["assess"]["message"] = window.bar.currentItem().text()
limits["RECEIVERS"] = scratch_layer("Point?field=name:string", [REQUEST["point"], "R1"]).id()
seen["barrier"] = run(
    "barrier", **layers, **limits, ZONE=5, MAX_HEIGHT=9, MARGIN=1, OUTPUT=str(HOME / "design")
)
behind, walls = (entry.layer() for entry in project.layerTreeRoot().findGroups()[0].findLayers())
seen["barrier"] |= render([behind, walls], "design", box) | {
    "heights": [wall["height"] for wall in walls.getFeatures()],
    "reduction": next(behind.getFeatures())["reduction"],
}

seen["points"] = run(
    "points",
    **layers,
    RECEIVERS=points.id(),
    STANDARD=4,
    EMISSION=2,
    PROPAGATION=2,
    REFLECTION_ORDER=1,
    OUTPUT=QgsProcessingOutputLayerDefinition("TEMPORARY_OUTPUT", project),
)
levels = project.mapLayer(seen["points"]["results"]["OUTPUT"])
(feature,) = levels.getFeatures()
seen["points"] |= render([levels], "points", box) | {
    name: feature[name] for name in ("name", "contribution", "limit", "level_500")
}

seen["bad"] = run("map", ROADS=roads.id(), SETTINGS="grid.spaceing=5", OUTPUT=str(HOME / "bad"))
seen["cancelled"] = run("map", "Computing levels", **layers, SPACING=0.5, OUTPUT=str(HOME / "cancelled"))

QgsSettings().setValue("locale/userLocale", "zh_CN")
chinese = registry.createAlgorithmById("gisnoise:map")
seen["chinese"] = run("map", ROADS=roads.id(), SETTINGS="grid.spaceing=5", OUTPUT=str(HOME / "bad"))
seen["chinese"] |= {
    "name": chinese.displayName(),
    "speed": chinese.parameterDefinition("SPEED").description(),
}
QgsSettings().remove("locale/userLocale")

from processing.core.ProcessingConfig import ProcessingConfig  # noqa: E402

ProcessingConfig.setSettingValue("GISNOISE_COMMAND", str(HOME / "nowhere"))
seen["missing"] = run("map", **layers, OUTPUT=out) | {"tree": tree()}
qgis.utils.plugins["gisnoise_qgis"].unload()
finish(seen | {"unloaded": registry.providerById("gisnoise") is None and not window.tools.actions()})
