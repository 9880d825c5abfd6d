"""Messages for the errors that pydantic finds in a project's settings, with hints for misspelt keys."""

from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any, get_args, get_origin

from pydantic import BaseModel, ValidationError

from gisnoise._common.i18n import Message, join_list, join_sentences, verbatim
from gisnoise._read.tables.aliases import ALIASES
from gisnoise._read.tables.columns import nearest, suggest
from gisnoise.settings.project import Project

FORMAT = 1
Location = tuple[str | int, ...]


def describe_errors(error: ValidationError, values: dict[str, Any]) -> list[Message]:
    """Return one message for each wrong key. pydantic reports one error for each type that a key may have."""
    messages: dict[Location, Message] = {}
    for detail in error.errors():
        location = _location_in_file(detail["loc"], values, keep_last=detail["type"] == "missing")
        messages.setdefault(location, _describe_error(detail, location))
    return [
        message
        for location, message in messages.items()
        if not any(other != location and other[: len(location)] == location for other in messages)
    ]


def describe_invalid_value(key: str, detail: Any) -> Message:
    """Say what the value of `key` is and what it should be. `detail` is one of pydantic's errors."""
    return Message(
        "`{key}` is {value}, but {requirement}.",
        key=key,
        value=repr(detail["input"]),
        requirement=_requirement(detail),
    )


def _requirement(detail: Any) -> Message:
    context = detail.get("ctx", {})
    match detail["type"]:
        case "greater_than":
            return Message("should be greater than {limit:.15g}", limit=context["gt"])
        case "greater_than_equal":
            return Message("should be greater than or equal to {limit:.15g}", limit=context["ge"])
        case "less_than":
            return Message("should be less than {limit:.15g}", limit=context["lt"])
        case "less_than_equal":
            return Message("should be less than or equal to {limit:.15g}", limit=context["le"])
        case "finite_number":
            return Message("should be a finite number")
        case "float_type" | "float_parsing":
            return Message("should be a number")
        case "int_type" | "int_parsing" | "int_from_float":
            return Message("should be a whole number")
        case "bool_type" | "bool_parsing":
            return Message("should be true or false")
        case "string_type":
            return Message("should be text in quotes")
        case "path_type":
            return Message("should be a file name in quotes")
        case "list_type" | "tuple_type":
            return Message("should be a list in square brackets")
        case "too_short" | "string_too_short" if context["min_length"] == 1:
            return Message("should not be empty")
        case "too_short":
            return Message("should have at least {count} values", count=context["min_length"])
        case "too_long":
            return Message("should have at most {count} values", count=context["max_length"])
        case "literal_error":
            return Message("should be {choices}", choices=join_list(_choices(detail), "or"))
    return Message("is not valid ({reason})", reason=detail["msg"])


def _choices(detail: Any) -> list[str]:
    return str(detail["ctx"]["expected"]).replace(" or ", ", ").split(", ")


def _describe_error(detail: Any, location: Location) -> Message:
    key = "".join(f"[{step + 1}]" if isinstance(step, int) else f".{step}" for step in location).lstrip(".")
    kind = detail["type"]
    if kind == "extra_forbidden":
        return Message("unknown key `{key}`. {hint}", key=key, hint=_suggest_key(location))
    if location == ("format",):
        return Message("the first line must be format = {format}, without quotes.", format=FORMAT)
    if kind == "missing":
        return Message("`{key}` is missing or has too few values. Complete it.", key=key)
    if kind in ("value_error", "assertion_error"):
        error = detail["ctx"]["error"]
        problem = error.args[0] if error.args and isinstance(error.args[0], Message) else verbatim(error)
        return (
            Message("{key}: {problem}.", key=key, problem=problem)
            if key
            else Message("{problem}.", problem=problem)
        )
    if kind in ("model_type", "dict_type"):
        return Message(
            "`{key}` must be a table: write [{key}] on a line of its own, with its keys below.", key=key
        )
    message = describe_invalid_value(key, detail)
    if kind == "literal_error" and isinstance(detail["input"], str):
        hint = suggest(detail["input"], (choice.strip("'") for choice in _choices(detail)))
        return join_sentences([message, hint])
    return message


def _location_in_file(location: Location, values: Any, *, keep_last: bool) -> Location:
    """Drop the type names that pydantic adds to a location."""
    steps: list[str | int] = []
    for step in location:
        in_list = isinstance(values, list | tuple) and isinstance(step, int) and step < len(values)
        if in_list or (isinstance(values, Mapping) and step in values):
            steps.append(step)
            values = values[step]
        elif keep_last and step == location[-1] and isinstance(step, str):
            steps.append(step)
    return tuple(steps)


def _suggest_key(location: Location) -> Message:
    *table, key = map(str, location)
    here: list[str] = []
    elsewhere: dict[str, list[str]] = {}
    for other, name, _annotation in _keys(Project):
        if len(other) == len(table) and all(a in (b, "*") for a, b in zip(other, table, strict=True)):
            here.append(name)
        else:
            elsewhere.setdefault(name, []).append(".".join(other).replace("*", "NAME"))
    if "defaults" in here and key in ALIASES and key not in elsewhere:
        return Message(
            'It names a column: write defaults = {{ {key} = … }} or columns = {{ {key} = "…" }}.', key=key
        )
    guess = nearest(key, here, 0.85) or nearest(key, elsewhere, 1) or nearest(key, here)
    guess = guess or nearest(key, elsewhere, 0.8)
    if guess in here:
        return Message("Did you mean `{guess}`?", guess=guess)
    if guess:
        places = [
            Message("under [{name}]", name=name) if name else Message("above the first table")
            for name in elsewhere[guess][:3]
        ]
        return Message("`{key}` belongs {places}.", key=guess, places=join_list(places, "or"))
    return Message("The keys here are {names}.", names=", ".join(here))


def path_keys() -> frozenset[str]:
    """Return the keys of the project file whose values are paths."""
    return frozenset(key for _table, key, annotation in _keys(Project) if Path in _leaf_types(annotation))


def _leaf_types(annotation: Any) -> list[Any]:
    if get_origin(annotation) is None:
        return [annotation]
    return [leaf for argument in get_args(annotation) for leaf in _leaf_types(argument)]


def _tables_in(annotation: Any) -> list[type[BaseModel]]:
    return [
        leaf for leaf in _leaf_types(annotation) if isinstance(leaf, type) and issubclass(leaf, BaseModel)
    ]


def _keys(model: type[BaseModel], table: tuple[str, ...] = ()) -> Iterator[tuple[tuple[str, ...], str, Any]]:
    """Yield every key with its table and type. ``*`` stands for a name or index that the user chooses."""
    for name, field in model.model_fields.items():
        key = field.alias or name
        yield table, key, field.annotation
        is_direct = any(_tables_in(option) == [option] for option in _options(field.annotation))
        for inner in _tables_in(field.annotation):
            yield from _keys(inner, (*table, key) if is_direct else (*table, key, "*"))


def _options(annotation: Any) -> tuple[Any, ...]:
    return (annotation,) if get_origin(annotation) in (None, dict, list, tuple) else get_args(annotation)
