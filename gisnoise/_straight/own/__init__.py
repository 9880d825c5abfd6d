"""The foreign models that are also offered with their own propagation."""
