"""Reading a project from a file, from settings given in Python or as flags, or from both."""

import os
import re
from collections.abc import Iterator, Mapping
from pathlib import Path, PureWindowsPath
from typing import Any

from pydantic import BaseModel, ValidationError

from gisnoise._common.i18n import LANGUAGES, ContextMessage, Message, join_lines, set_language
from gisnoise._read.tables.text import decode, read_bytes
from gisnoise._read.toml import parse_toml
from gisnoise._read.validation import FORMAT, describe_errors, path_keys
from gisnoise.errors import InputError
from gisnoise.settings.project import Project
from gisnoise.settings.vocabulary import translate_choice

_PROJECT = ContextMessage("place of an error", "project")
_LANGUAGE_LINE = re.compile(r"""^\s*["']?language["']?\s*[=＝]\s*["'“‘]?(\w+)""", re.MULTILINE)

# These keys describe one file, so they are dropped when another file replaces it.
_FILE_KEYS = ("file", "layer", "encoding", "crs", "swap_xy", "units")


def load_project(path: Path | str, language: str | None = None) -> Project:
    """Read a project file, and make its paths absolute from the file's folder.

    From here on, messages are in `language`, or else in the language that the file states.
    """
    _follow_language(language)
    path = Path(path)
    text = decode(read_bytes(path), str(path))
    # The line is looked for before parsing, so that syntax errors are in the project's language too.
    if not language and (line := _LANGUAGE_LINE.search(text)):
        _follow_language(line[1])
    values = parse_toml(text, str(path), path_keys())
    _follow_language(language or values.get("language"))
    project = _validate(values, path.parent, str(path))
    if not language and "language" not in values:
        set_language(None)
    return project


def project_from_dict(
    values: Mapping[str, Any], folder: Path | str = Path(), place: Message | str = _PROJECT
) -> Project:
    """Check settings that are laid out like the project file, and follow their language if they state one.

    Paths are relative to `folder`. Each error starts with `place`, unless that is empty.
    """
    _follow_language(values.get("language"))
    return _validate(dict(values), Path(folder), place)


def _follow_language(language: object) -> None:
    """Switch to the language if it is one of ours. Validation reports any other value."""
    language = translate_choice(language, LANGUAGES)
    if isinstance(language, str) and language in LANGUAGES:
        set_language(language)


def _validate(values: dict[str, Any], folder: Path, place: Message | str) -> Project:
    version = values.get("format")
    if isinstance(version, int) and version > FORMAT:
        raise InputError(
            Message(
                "{place} has format = {version}, but this gisnoise reads format {format}. Upgrade gisnoise.",
                place=place,
                version=version,
                format=FORMAT,
            )
        )
    errors = list(_errors_between_tables(values))
    try:
        project = Project.model_validate(values)
    except ValidationError as error:
        errors = [*describe_errors(error, values), *errors]
    else:
        errors += _booleans_for_numbers(project, values)
    if errors:
        raise InputError(
            join_lines(
                Message("{place}: {problem}", place=place, problem=problem) if place else problem
                for problem in errors
            )
        )
    resolved: Project = _resolve_paths(project, folder.absolute())
    return resolved


def _errors_between_tables(values: dict[str, Any]) -> Iterator[Message]:
    if values.get("roads") is None and values.get("sources") is None:
        yield Message('[roads] is missing. Add it, with file = "roads.shp" on the next line.')
    if values.get("traffic") is not None and values.get("scenarios"):
        yield Message("[traffic] and [scenarios] both give the traffic. Keep one of them.")


def _booleans_for_numbers(
    settings: BaseModel, given: Mapping[str, Any], table: str = ""
) -> Iterator[Message]:
    """Report booleans given for numbers: pydantic would read ``air_absorption = true`` as 1 dB/km."""
    for key, value in given.items():
        read = getattr(settings, key, None)
        if isinstance(read, BaseModel) and isinstance(value, Mapping):
            yield from _booleans_for_numbers(read, value, f"{table}{key}.")
        elif isinstance(value, bool) and type(read) in (int, float):
            yield Message(
                "`{key}` is {value}, but should be a number.", key=table + key, value=str(value).lower()
            )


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
            return Path(text)  # The drive does not exist here; the reader reports the path as it was typed.
        text = text.replace("\\", "/")
    return folder / (Path(text).expanduser() if text.startswith(("~/", "~\\")) else text)


def project_path(project: object) -> Path | None:
    """Return the first argument of a public function as a path. Users may pass a frame there by mistake."""
    if project is None:
        return None
    if not isinstance(project, str | os.PathLike):
        raise InputError(
            Message(
                "The first argument is a {kind}, but must be the path of a project file. Give layers by "
                "name: roads=…, buildings=….",
                kind=type(project).__name__,
            )
        )
    return Path(project)


def assemble_project(file: Path | None, settings: Mapping[str, Any]) -> tuple[Project, dict[str, Any]]:
    """Return the project, and the frames that replace files, by the name of their table.

    `settings` is laid out like the project file and overrides it. In place of a table with a ``file``, it may
    hold just a path, a list of paths or a frame; and ``file`` itself may be a frame.
    """
    settings = {name: value for name, value in settings.items() if value is not None}
    language = settings.get("language")
    _follow_language(language)
    if file is not None and not settings:
        return load_project(file), {}
    values: dict[str, Any] = (
        {"format": FORMAT} if file is None else load_project(file, language).model_dump(exclude_unset=True)
    )
    frames: dict[str, Any] = {}
    for name, value in settings.items():
        if _has_file(name):
            value = dict(value) if isinstance(value, Mapping) else {"file": value}
            if "file" in value:
                values[name] = {k: v for k, v in (values.get(name) or {}).items() if k not in _FILE_KEYS}
                if hasattr(value["file"], "columns"):
                    frames[name] = value.pop("file")
                elif not isinstance(value["file"], str | os.PathLike | list | tuple):
                    kind = type(value["file"]).__name__
                    raise InputError(
                        Message(
                            "`{name}` is a {kind}. Give a GeoDataFrame, a path or a dict of settings.",
                            name=name,
                            kind=kind,
                        )
                    )
        values[name] = _merge(values.get(name), value)
    for name, other in (("traffic", "scenarios"), ("scenarios", "traffic")):
        if name in settings and other not in settings:
            values.pop(other, None)
    return project_from_dict(values), frames


def _merge(old: Any, new: Any) -> Any:
    """Merge tables key by key, and replace any other value."""
    if isinstance(old, Mapping) and isinstance(new, Mapping):
        return {**old, **{key: _merge(old.get(key), value) for key, value in new.items()}}
    return new


def _has_file(name: str) -> bool:
    field = Project.model_fields.get(name)
    options = getattr(field.annotation, "__args__", ()) if field else ()
    return type(None) in options and any("file" in getattr(option, "model_fields", ()) for option in options)
