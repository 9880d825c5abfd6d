"""Project files, tables, traffic and geodata, read into a `Site`."""
