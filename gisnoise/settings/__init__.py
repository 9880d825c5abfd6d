"""The project file: its keys, their defaults, and reading it."""
