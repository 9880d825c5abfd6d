"""The QGIS plugin, which `gisnoise qgis-plugin` zips.

It runs in QGIS's own Python, 3.9 or later, and so imports only QGIS, the standard library and itself.
It must work in QGIS 3.22 to 4, with Qt 5 and Qt 6: import Qt from `qgis.PyQt`, and name each enum member with
its enum, as in ``Qt.MouseButton.LeftButton``.
"""


def classFactory(iface: object) -> object:
    """Return the plugin. QGIS calls this to load it."""
    from .provider import Plugin

    return Plugin(iface)
