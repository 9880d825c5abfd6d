"""Users' geodata to a clean `Site` in one true-scale CRS."""
