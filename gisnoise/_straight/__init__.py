"""A straight road in open country, by closed formulas. Nothing here loads numba or geopandas."""
