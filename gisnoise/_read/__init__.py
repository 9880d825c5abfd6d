"""This package reads project files, tables, traffic and geodata into a `Site`."""
