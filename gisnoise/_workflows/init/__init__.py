"""Starting a project: looking at the layers, and writing a project file and traffic table that fit."""
