"""Reading and checking a project.

A project from a file, from settings given in Python or as flags, or from both.
"""

import os
from collections.abc import Iterator, Mapping
from pathlib import Path, PureWindowsPath
from typing import Any, get_args, get_origin

from pydantic import BaseModel, ValidationError

from gisnoise._read.tables.columns import ALIASES, nearest
from gisnoise._read.tables.text import decode, read_bytes
from gisnoise._read.toml import parse_toml
from gisnoise.errors import InputError
from gisnoise.settings.project import Project

FORMAT = 1
Location = tuple[str | int, ...]


def load_project(path: Path | str) -> Project:
    """Read a project file. Its paths become absolute, taken from the file's folder."""
    path = Path(path)
    path_keys = frozenset(key for _, key, annotation in _keys(Project) if Path in _leaf_types(annotation))
    values = parse_toml(decode(read_bytes(path), str(path)), str(path), path_keys)
    return _build(values, path.parent, str(path))


def project_from_dict(values: Mapping[str, Any], folder: Path | str = Path()) -> Project:
    """Check settings that are laid out like the project file. Paths are relative to `folder`."""
    return _build(dict(values), Path(folder), "project")


def _build(values: dict[str, Any], folder: Path, place: str) -> Project:
    version = values.get("format")
    if isinstance(version, int) and version > FORMAT:
        raise InputError(
            f"{place} has format = {version}, but this gisnoise reads format {FORMAT}. Upgrade gisnoise."
        )
    faults = list(_faults_between_tables(values))
    try:
        project = Project.model_validate(values)
    except ValidationError as error:
        faults = [*_explain(error, values), *faults]
    else:
        faults += _switches_for_numbers(project, values)
    if faults:
        raise InputError("\n".join(f"{place}: {fault}" for fault in faults))
    resolved: Project = _resolve_paths(project, folder.absolute())
    return resolved


def _faults_between_tables(values: dict[str, Any]) -> Iterator[str]:
    sources = [name for name in ("roads", "sources") if name in Project.model_fields]
    if all(values.get(name) is None for name in sources):
        yield '[roads] is missing. Add it, with file = "roads.shp" on the next line.'
    if values.get("traffic") is not None and values.get("scenarios"):
        yield "[traffic] and [scenarios] both give the traffic. Keep one of them."


def _switches_for_numbers(settings: BaseModel, given: Mapping[str, Any], table: str = "") -> Iterator[str]:
    """pydantic would read ``air_absorption = true`` as 1 dB/km."""
    for key, value in given.items():
        read = getattr(settings, key, None)
        if isinstance(read, BaseModel) and isinstance(value, Mapping):
            yield from _switches_for_numbers(read, value, f"{table}{key}.")
        elif isinstance(value, bool) and type(read) in (int, float):
            yield f"`{table}{key}` is {str(value).lower()}, but should be a number."


def _resolve_paths(value: Any, folder: Path) -> Any:
    if isinstance(value, Path):
        return _resolve(value, folder)
    if isinstance(value, BaseModel):
        given = {name: _resolve_paths(getattr(value, name), folder) for name in value.model_fields_set}
        return value.model_copy(update=given)
    if isinstance(value, dict):
        return {key: _resolve_paths(item, folder) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return type(value)(_resolve_paths(item, folder) for item in value)
    return value


def _resolve(path: Path, folder: Path) -> Path:
    # Explorer's "Copy as path" adds quotes, and its properties dialog a direction mark.
    text = str(path).strip().strip('"\u202a\u202c')
    if os.name != "nt":
        if PureWindowsPath(text).drive and not text.startswith("/"):
            return Path(text)  # Names a drive that is not here; the reader will say so in the user's words.
        text = text.replace("\\", "/")
    return folder / (Path(text).expanduser() if text.startswith(("~/", "~\\")) else text)


def _leaf_types(annotation: Any) -> list[Any]:
    if get_origin(annotation) is None:
        return [annotation]
    return [leaf for argument in get_args(annotation) for leaf in _leaf_types(argument)]


def _tables_in(annotation: Any) -> list[type[BaseModel]]:
    return [
        leaf for leaf in _leaf_types(annotation) if isinstance(leaf, type) and issubclass(leaf, BaseModel)
    ]


def _keys(model: type[BaseModel], table: tuple[str, ...] = ()) -> Iterator[tuple[tuple[str, ...], str, Any]]:
    """Every key with its table and type. ``*`` stands for a name or position that the user chooses."""
    for name, field in model.model_fields.items():
        key = field.alias or name
        yield table, key, field.annotation
        is_direct = any(_tables_in(option) == [option] for option in _options(field.annotation))
        for inner in _tables_in(field.annotation):
            yield from _keys(inner, (*table, key) if is_direct else (*table, key, "*"))


def _options(annotation: Any) -> tuple[Any, ...]:
    return (annotation,) if get_origin(annotation) in (None, dict, list, tuple) else get_args(annotation)


def _explain(error: ValidationError, values: dict[str, Any]) -> list[str]:
    """One message for each key; pydantic gives one for each type that the key may have."""
    messages: dict[Location, str] = {}
    for detail in error.errors():
        location = _in_file(detail["loc"], values, keep_last=detail["type"] == "missing")
        messages.setdefault(location, _message(detail, location))
    return [
        message
        for location, message in messages.items()
        if not any(other != location and other[: len(location)] == location for other in messages)
    ]


def _in_file(location: Location, values: Any, *, keep_last: bool) -> Location:
    """Drop the names of types from a location."""
    steps: list[str | int] = []
    for step in location:
        in_list = isinstance(values, list | tuple) and isinstance(step, int) and step < len(values)
        if in_list or (isinstance(values, Mapping) and step in values):
            steps.append(step)
            values = values[step]
        elif keep_last and step == location[-1] and isinstance(step, str):
            steps.append(step)
    return tuple(steps)


def _message(detail: Any, location: Location) -> str:
    key = "".join(f"[{step + 1}]" if isinstance(step, int) else f".{step}" for step in location).lstrip(".")
    kind, given = detail["type"], detail["input"]
    if kind == "extra_forbidden":
        return f"unknown key `{key}`. {_suggestion(location)}"
    if location == ("format",):
        return f"the first line must be format = {FORMAT}, without quotes."
    if kind == "missing":
        return f"`{key}` is missing or has too few values. Complete it."
    if kind in ("value_error", "assertion_error"):
        return f"{key}: {detail['ctx']['error']}.".removeprefix(": ")
    if kind in ("model_type", "dict_type"):
        return f"`{key}` must be a table: write [{key}] on a line of its own, with its keys below."
    demand = (
        "should be a file name in quotes" if kind == "path_type" else detail["msg"].removeprefix("Input ")
    )
    message = f"`{key}` is {given!r}, but {demand}."
    if kind == "literal_error" and isinstance(given, str):
        choices = detail["ctx"]["expected"].replace(" or ", ", ").replace("'", "").split(", ")
        if guess := nearest(given, choices):
            message += f' Did you mean "{guess}"?'
    return message


def _suggestion(location: Location) -> str:
    *table, key = map(str, location)
    here: list[str] = []
    elsewhere: dict[str, list[str]] = {}
    for other, name, _ in _keys(Project):
        if len(other) == len(table) and all(a in (b, "*") for a, b in zip(other, table, strict=True)):
            here.append(name)
        else:
            home = f"under [{'.'.join(other)}]".replace("*", "NAME") if other else "above the first table"
            elsewhere.setdefault(name, []).append(home)
    if "defaults" in here and key in ALIASES and key not in elsewhere:
        return f'It names a column: write defaults = {{ {key} = … }} or columns = {{ {key} = "…" }}.'
    guess = nearest(key, here, 0.85) or nearest(key, elsewhere, 1) or nearest(key, here)
    guess = guess or nearest(key, elsewhere, 0.8)
    if guess in here:
        return f"Did you mean `{guess}`?"
    if guess:
        return f"`{guess}` belongs {' or '.join(elsewhere[guess][:3])}."
    return f"The keys here are {', '.join(here)}."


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
