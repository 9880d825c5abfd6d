"""Vertical sections: their line, what it cuts through, the levels in their plane, and their picture."""
