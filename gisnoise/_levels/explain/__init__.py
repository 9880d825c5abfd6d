"""The level at one point, taken apart."""
