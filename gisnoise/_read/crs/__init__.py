"""This package identifies each layer's CRS, chooses the working CRS and reprojects into it."""
