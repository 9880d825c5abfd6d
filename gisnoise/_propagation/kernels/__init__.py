"""Compiled propagation over flat arrays. No module here imports a GIS library."""
