"""Levels at receivers and on grids, by running the kernels over a scene."""
