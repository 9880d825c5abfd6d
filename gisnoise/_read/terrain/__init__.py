"""This package puts ground altitudes from rasters, spot heights and contour lines on one regular grid."""
