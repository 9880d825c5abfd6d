"""This package places receivers beside the roads, and finds their zones, limits and background levels."""
