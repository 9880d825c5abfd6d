"""Levels on a vertical cut, and what stands in it."""
