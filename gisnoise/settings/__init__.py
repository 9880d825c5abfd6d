"""The project file."""

from gisnoise.settings.project import Project, ProjectKeywords

__all__ = ["Project", "ProjectKeywords"]
