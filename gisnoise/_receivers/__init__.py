"""Receivers: where they stand beside the roads, and which zone, limits and backgrounds apply to them."""
