"""The pictures and texts of `explain` and `section`."""
