"""Starting and checking a project: the commands `init`, `check` and `demo`."""
