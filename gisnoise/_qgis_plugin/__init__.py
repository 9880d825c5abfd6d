"""The QGIS plugin, which `gisnoise qgis-plugin` zips.

It runs in QGIS's own Python, 3.9 or later, and so imports only QGIS, the standard library and itself.
"""


def classFactory(iface: object) -> object:
    """Return the plugin. QGIS calls this to load it."""
    from .provider import Plugin

    return Plugin()
