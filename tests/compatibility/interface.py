"""Describe the names, signatures, result objects and commands of gisnoise as plain data."""

import inspect
import tomllib
from collections.abc import Mapping
from importlib.metadata import EntryPoint
from pathlib import Path

import click
import pandas as pd

import gisnoise

FUNCTION = "<a function>"


def main_command():
    """The click group, by the console script's entry point. An editable install's copy may be stale."""
    text = (Path(__file__).parents[2] / "pyproject.toml").read_text(encoding="utf-8")
    target = tomllib.loads(text)["project"]["scripts"]["gisnoise"]
    return EntryPoint("gisnoise", target, "console_scripts").load()


def describe_signature(function):
    """Each parameter's kind and default, in order."""
    parameters = {}
    for name, parameter in inspect.signature(function).parameters.items():
        parameters[name] = {"kind": parameter.kind.name}
        if parameter.default is not parameter.empty:
            default = parameter.default
            parameters[name]["default"] = FUNCTION if callable(default) else repr(default)
    return parameters


def describe_names():
    """The public names, with the signatures of functions and the public bases of classes."""
    names = {}
    for name in sorted(gisnoise.__all__):
        value = getattr(gisnoise, name)
        if inspect.isclass(value):
            bases = [base.__name__ for base in value.__mro__[1:] if not base.__module__.count("._")]
            names[name] = {"bases": dict.fromkeys(bases, True)}
        else:
            names[name] = {"signature": describe_signature(value)} if callable(value) else {}
    return names


def describe_keys(value):
    """The nested keys of JSON data. The keys of `inputs` are paths, and are left out."""
    if isinstance(value, Mapping):
        return {str(key): {} if key == "inputs" else describe_keys(item) for key, item in value.items()}
    if isinstance(value, list) and value and isinstance(value[0], Mapping):
        return {"[0]": describe_keys(value[0])}
    return {}


def describe_result(value):
    """What a program can read from a result. The names of private classes are no promise."""
    if isinstance(value, pd.DataFrame):
        return {"columns": [str(name) for name in value.columns], "attrs": describe_keys(value.attrs)}
    if inspect.isroutine(value):
        return {"signature": describe_signature(value)}
    if type(value).__module__.partition(".")[0] == "gisnoise":
        names = [name for name in dir(value) if not name.startswith("_")]
        # The settings inside a record are described once, with their defaults.
        return {
            "members": {
                name: {"keys": dict.fromkeys(value.record, True)}
                if name == "record"
                else describe_result(getattr(value, name))
                for name in names
            }
        }
    if isinstance(value, Mapping):
        return {"keys": {str(key): describe_result(item) for key, item in value.items()}}
    if isinstance(value, list | tuple):
        return {"sequence": describe_result(value[0]) if value else {}}
    for kind in (bool, int, float, str, Path):
        if isinstance(value, kind):
            return {"type": kind.__name__}
    return {}


def describe_command(command, parent=None):
    """The arguments in order, each spelling of each option, and the subcommands."""
    context = click.Context(command, parent, **command.context_settings)
    arguments, options = {}, {}
    for parameter in command.get_params(context):
        facts = {"nargs": parameter.nargs, "multiple": parameter.multiple, "required": parameter.required}
        if isinstance(parameter.type, click.Choice):
            facts["choices"] = {str(choice): True for choice in parameter.type.choices}
        default = parameter.to_info_dict()["default"]
        if isinstance(default, str | int | float | Path) and default is not False:
            facts["default"] = str(default)
        if isinstance(parameter, click.Argument):
            arguments[f"#{len(arguments) + 1}"] = facts
        else:
            facts["takes_value"] = not (parameter.is_flag or parameter.count)
            options |= dict.fromkeys([*parameter.opts, *parameter.secondary_opts], facts)
    description = {"arguments": arguments, "options": options}
    if isinstance(command, click.Group):
        description["commands"] = {
            name: describe_command(command.get_command(context, name), context)
            for name in command.list_commands(context)
        }
    return description
