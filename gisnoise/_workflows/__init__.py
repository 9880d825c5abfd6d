"""Whole jobs, from a project to its results. Each command calls one."""
