"""This package reads DXF drawings as CAD shows them."""
