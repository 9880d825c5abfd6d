"""This package compares levels with limits: receivers, counts, the grade and mitigation measures."""
