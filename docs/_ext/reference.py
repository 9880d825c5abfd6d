"""The reference, generated from the code. A page asks for a part with `<!-- generated: NAME -->`."""

import inspect
import json
import re
import typing
from pathlib import Path

import click
from pydantic import BaseModel

import gisnoise
from gisnoise._cli import main
from gisnoise._common.i18n import command_line
from gisnoise.settings import LayerSettings, Project

_TYPE_NAMES = {bool: "`true`, `false`", int: "integer", float: "number", str: "text", Path: "path"}
_BOUNDS = {"ge": "≥", "gt": ">", "le": "≤", "lt": "<"}


def _table(header, rows):
    lines = [header, ["---"] * len(header), *rows]
    return "\n".join("| " + " | ".join(cell.replace("|", r"\|") for cell in line) + " |" for line in lines)


def _is_model(annotation):
    return inspect.isclass(annotation) and issubclass(annotation, BaseModel)


def _limits(constraints):
    """Return pydantic's constraints as text, such as " (> 0, ≤ 1000)"."""
    constraints = [inner for each in constraints for inner in getattr(each, "metadata", [each])]
    bounds = [
        f"{sign}\u00a0{getattr(each, name):g}"
        for each in constraints
        for name, sign in _BOUNDS.items()
        if hasattr(each, name)
    ]
    return f" ({', '.join(bounds)})" if bounds else ""


def _values(annotation):
    """Describe the values that a type allows, in the words of TOML."""
    origin, arguments = typing.get_origin(annotation), typing.get_args(annotation)
    if origin is typing.Literal:
        return ", ".join(f"`{json.dumps(value)}`" for value in arguments)
    if origin is typing.Annotated:
        return _values(arguments[0]) + _limits(arguments[1:])
    if origin is list:
        return "list of tables" if _is_model(arguments[0]) else f"list of {_values(arguments[0])}"
    if origin is tuple:
        return f"{len(arguments)} numbers"
    if origin is dict or _is_model(annotation):
        return "table"
    if origin:
        return " or ".join(_values(each) for each in arguments if each is not type(None))
    return _TYPE_NAMES[annotation]


def _subtables(annotation, path):
    """Yield the heading, as TOML writes it, and the model of each table that a key can hold."""
    origin, arguments = typing.get_origin(annotation), typing.get_args(annotation)
    if _is_model(annotation):
        yield f"[{path}]", annotation
    elif origin is dict:
        yield from _subtables(arguments[1], f"{path}.NAME")
    elif origin is list:
        yield from ((f"[{heading}]", model) for heading, model in _subtables(arguments[0], path))
    else:
        for argument in arguments:
            yield from _subtables(argument, path)


def _tables(model, prefix=""):
    """Yield the heading, the model and the description of every table below `model`."""
    for name, field in model.model_fields.items():
        for heading, table in _subtables(field.annotation, prefix + name):
            yield heading, table, field.description
            yield from _tables(table, heading.strip("[]") + ".")


def _keys(fields):
    rows = []
    for name, field in fields.items():
        if field.is_required():
            default = "required"
        else:
            is_empty = field.default_factory or field.default is None
            default = "" if is_empty else f"`{json.dumps(field.default)}`"
        meaning = " ".join(field.description.split())
        rows.append(
            [f"`{name}`", default, f"{meaning}<br>{_values(field.annotation)}{_limits(field.metadata)}"]
        )
    return _table(["Key", "Default", "Meaning and allowed values"], rows) if rows else ""


def settings():
    """Return a section for each table of the project file."""
    tables = list(_tables(Project))
    plain = {
        key: each for key, each in Project.model_fields.items() if not any(_subtables(each.annotation, ""))
    }
    parts = [
        "## Top-level keys",
        "```{py:module} gisnoise.settings\n```",
        _python_class(Project),
        _keys(plain),
    ]
    parts += ["## Keys of every layer", _python_class(LayerSettings), _keys(LayerSettings.model_fields)]
    seen = {LayerSettings: "the [keys of every layer](#keys-of-every-layer)"}
    for heading, model, description in tables:
        parts += [f"{'###' if '.' in heading.removesuffix('.NAME]') else '##'} `{heading}`", description]
        if model in seen:
            parts[-1] += f" It has {seen[model]}."
            continue
        fields = model.model_fields
        if issubclass(model, LayerSettings):
            parts[-1] += f" It has {seen[LayerSettings]}, and those below."
            fields = {key: each for key, each in fields.items() if key not in LayerSettings.model_fields}
        parts += [_python_class(model), _keys(fields)]
        seen[model] = f"the keys of `{heading}`"
    return "\n\n".join(parts)


def _python_class(model):
    return f"```{{py:class}} {model.__name__}\n:no-contents-entry:\n```"


def _options(command, skip=()):
    context = click.Context(command, **main.context_settings)
    options = [each for each in command.get_params(context) if not set(each.opts) & set(skip)]
    records = filter(
        None, (each.get_help_record(context) for each in options if isinstance(each, click.Option))
    )
    rows = []
    for usage, text in records:
        # A long list of choices would make the first column too wide.
        names, _, choices = usage.partition(" [")
        choices = ", ".join(f"`{choice}`" for choice in choices.strip("]").split("|") if choice)
        text = re.sub(r"(?<!`)--[a-z-]+", r"`\g<0>`", text)
        rows.append([f"`{names}`", f"{choices}{'.' if choices else ''} {text}".strip()])
    return _table(["Option", "Meaning"], rows) if rows else ""


def commands():
    """Return a section for each command, with the text of its ``--help``."""
    with command_line("en"):
        common = {name for option in main.params for name in option.opts} | {"--help"}
        ordered = sorted(main.commands.items())
        summary = [[f"[`{name}`](#{name})", command.get_short_help_str()] for name, command in ordered]
        parts = [
            "## All commands",
            _table(["Command", "Purpose"], summary),
            "## General options",
            _options(main),
        ]
        for name, command in ordered:
            usage = " ".join(command.collect_usage_pieces(click.Context(command, **main.context_settings)))
            examples = "".join(f"gisnoise {name} {example}\n" for example in command.examples)
            parts += [f"## {name}", f"```text\ngisnoise {name} {usage}\n```", str(command.description)]
            parts += [f"```sh\n{examples}```" if examples else "", _options(command, common)]
    return "\n\n".join(parts)


def _autodoc(kind, name, *options):
    return "\n".join(
        ["```{eval-rst}", f".. auto{kind}:: {name}", *(f"   :{each}:" for each in options), "```"]
    )


def functions():
    """Return the public functions and exceptions of `gisnoise`."""
    public = {name: getattr(gisnoise, name) for name in gisnoise.__all__}
    parts = ["```{py:module} gisnoise\n```", "## Functions"]
    parts += [
        _autodoc("function", f"gisnoise.{name}") for name, each in public.items() if inspect.isfunction(each)
    ]
    parts += ["## Exceptions"]
    for name, each in public.items():
        if inspect.isclass(each) and issubclass(each, Exception):
            parts.append(_autodoc("exception", f"gisnoise.{name}()", "show-inheritance"))
    parts += ["## Keywords", _autodoc("class", "gisnoise.settings.ProjectKeywords()")]
    return "\n\n".join(parts)


def results():
    """Return the result classes. The empty brackets hide their constructors, which are private."""
    names = [f"gisnoise.results.{name}()" for name in gisnoise.results.__all__]
    classes = [_autodoc("class", name, "members", "inherited-members") for name in names]
    return "\n\n".join([_autodoc("module", "gisnoise.results"), *classes])


def equations():
    """Return a section for each module of `gisnoise.equations`."""
    parts = [_autodoc("module", "gisnoise.equations")]
    for name in gisnoise.equations.__all__:
        module = getattr(gisnoise.equations, name)
        constants = [each for each in module.__all__ if each.isupper()]
        parts += [f"## {name}", _autodoc("module", module.__name__, "members")]
        parts += ["Constants: " + ", ".join(f"`{each}`" for each in constants) + "." if constants else ""]
    return "\n\n".join(parts)


PARTS = {part.__name__: part for part in (commands, equations, functions, results, settings)}


def expand(text):
    """Return a page's Markdown with the generated parts in place."""
    return re.sub(r"^<!-- generated: (\w+) -->$", lambda found: PARTS[found[1]](), text, flags=re.MULTILINE)


def setup(app):
    def expand_page(app, page, source):
        source[0] = expand(source[0])

    app.connect("source-read", expand_page)
    return {"parallel_read_safe": True}
