"""Levels to files: rasters, contours, tables and sheets."""
