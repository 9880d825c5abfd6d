"""The QGIS project and the results' styles, written as XML without QGIS. They need QGIS 3.22 or later."""
