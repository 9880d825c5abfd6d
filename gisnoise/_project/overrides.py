"""A project from a file, from settings given in Python or as flags, or from both."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from gisnoise._project.load import FORMAT, load_project, project_from_dict
from gisnoise._project.model import Project
from gisnoise.errors import InputError

# They describe one file, so they go when another takes its place.
_ABOUT_THE_FILE = ("file", "layer", "encoding", "crs", "swap_xy", "units")


def project_path(project: object) -> Path | None:
    """The first argument of a public function, where a frame is a likely slip."""
    if project is None:
        return None
    if not isinstance(project, str | os.PathLike):
        raise InputError(
            f"The first argument is a {type(project).__name__}, but must be the path of a project file. "
            "Give layers by name: roads=…, buildings=…."
        )
    return Path(project)


def assemble_project(file: Path | None, settings: Mapping[str, Any]) -> tuple[Project, dict[str, Any]]:
    """The project, and the frames that stand in for files, by the name of their table.

    `settings` is laid out like the project file and wins over it. In place of a table with a ``file``, it may
    hold just a path, a list of paths or a frame; and ``file`` itself may be a frame.
    """
    settings = {name: value for name, value in settings.items() if value is not None}
    if file is not None and not settings:
        return load_project(file), {}
    values: dict[str, Any] = (
        {"format": FORMAT} if file is None else load_project(file).model_dump(exclude_unset=True)
    )
    frames: dict[str, Any] = {}
    for name, value in settings.items():
        if _has_file(name):
            value = dict(value) if isinstance(value, Mapping) else {"file": value}
            if "file" in value:
                values[name] = {k: v for k, v in (values.get(name) or {}).items() if k not in _ABOUT_THE_FILE}
                if hasattr(value["file"], "columns"):
                    frames[name] = value.pop("file")
                elif not isinstance(value["file"], str | os.PathLike | list | tuple):
                    kind = type(value["file"]).__name__
                    raise InputError(
                        f"`{name}` is a {kind}. Give a GeoDataFrame, a path or a dict of settings."
                    )
        values[name] = merge(values.get(name), value)
    for name, rival in (("traffic", "scenarios"), ("scenarios", "traffic")):
        if name in settings and rival not in settings:
            values.pop(rival, None)
    return project_from_dict(values), frames


def merge(old: Any, new: Any) -> Any:
    """Tables are merged key by key; any other value is replaced."""
    if isinstance(old, Mapping) and isinstance(new, Mapping):
        return {**old, **{key: merge(old.get(key), value) for key, value in new.items()}}
    return new


def _has_file(name: str) -> bool:
    field = Project.model_fields.get(name)
    options = getattr(field.annotation, "__args__", ()) if field else ()
    return type(None) in options and any("file" in getattr(option, "model_fields", ()) for option in options)
