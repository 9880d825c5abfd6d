"""Open each folder's project and draw its groups; then drag the first folder's files in one by one."""

from pathlib import Path

from qgis.core import QgsProject, QgsRasterLayer, QgsUnitTypes, QgsVectorLayer
from session import REQUEST, finish, render, shown


def describe(layer):
    count = layer.featureCount() if isinstance(layer, QgsVectorLayer) else None
    return {"name": layer.name(), "valid": layer.isValid(), "source": layer.source(), "features": count}


def open_project(key, folder):
    project = QgsProject.instance()
    assert project.read(str(Path(folder, "project.qgz")))
    (root,), groups = project.layerTreeRoot().children(), []
    seen = {"title": project.title(), "first": [group.isVisible() for group in root.children()]}
    seen["crs"] = [crs.authid() or crs.toProj() for crs in (project.crs(), shown(root)[0].crs())]
    seen["units"] = QgsUnitTypes.encodeUnit(project.crs().mapUnits())
    for number, group in enumerate(root.children()):
        group.setItemVisibilityChecked(True)
        layers = [describe(entry.layer()) for entry in group.findLayers()]
        drawn = render(shown(root), f"{key}{number}", REQUEST["box"], project.crs())
        groups.append({"name": group.name(), "layers": layers, "shown": len(shown(root)), **drawn})
    project.clear()
    return seen | {"groups": groups}


def drag_in(number, address):
    source = f"{REQUEST['folders']['base']}/{address}"
    layer = QgsRasterLayer(source) if address.endswith(".tif") else QgsVectorLayer(source)
    return render([layer], f"dragged{number}", REQUEST["box"])


seen = {key: open_project(key, folder) for key, folder in REQUEST["folders"].items()}
finish(seen | {address: drag_in(number, address) for number, address in enumerate(REQUEST["dragged"])})
