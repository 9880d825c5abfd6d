"""Levels judged against limits: zones, receivers, counts, the grade, and measures."""
