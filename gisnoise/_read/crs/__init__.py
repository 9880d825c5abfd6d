"""Coordinate reference systems: recognising them, choosing the working one, and reprojecting into it."""
