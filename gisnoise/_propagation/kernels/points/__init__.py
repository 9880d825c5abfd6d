"""Propagation from point and area sources. It is compiled only for projects that have them."""
