"""This package turns the user's geodata into a clean `Site` in one true-scale CRS."""
