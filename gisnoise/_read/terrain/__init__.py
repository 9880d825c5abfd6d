"""Ground altitudes from rasters, height points and contour lines, on one lattice."""
