"""Finding the enum members that only Qt 5 accepts, so that a QGIS 3 can check the plugin for QGIS 4."""

import ast

from qgis import core, gui
from qgis.PyQt import QtCore, QtGui, QtWidgets


def unscoped_members(source):
    """Names such as ``Qt.LeftButton``, which Qt 6 knows only as ``Qt.MouseButton.LeftButton``."""
    classes = {
        name: each for module in (core, gui, QtCore, QtGui, QtWidgets) for name, each in vars(module).items()
    }
    del classes["QVariant"]  # QGIS gives it its members back under Qt 6.
    return [
        f"{node.value.id}.{node.attr}"
        for node in ast.walk(ast.parse(source))
        if isinstance(node, ast.Attribute)
        and isinstance(node.value, ast.Name)
        and node.value.id in classes
        and not callable(getattr(classes[node.value.id], node.attr))
    ]
