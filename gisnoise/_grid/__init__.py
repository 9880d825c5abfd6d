"""Levels on a grid: its cells, its tiles, and the surface and isolines through them."""
