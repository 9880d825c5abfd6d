"""The output folder and the files in it: rasters, contours, sheets, the QGIS project and exports."""
