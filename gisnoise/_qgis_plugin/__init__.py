"""The QGIS plugin, which `gisnoise qgis-plugin` zips.

It runs in QGIS's own Python, 3.9 or later, and so imports only QGIS, the standard library and itself.
"""


def classFactory(iface: object) -> object:
    """QGIS calls this to load the plugin."""
    from .provider import Plugin

    return Plugin()
