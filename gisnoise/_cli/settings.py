"""Flags that stand in for a project file, or change one for a run."""

import tomllib
from collections.abc import Callable
from pathlib import Path
from typing import Any

import click

from gisnoise._cli.options import Command
from gisnoise._common.choices import FOREIGN_MODELS, STANDARDS

_FILE = click.Path(exists=True, path_type=Path)
_POSITIVE, _FLOW = click.FloatRange(min=0, min_open=True), click.FloatRange(min=0)
STANDARD_CHOICE = click.Choice(STANDARDS, case_sensitive=False)
MODEL_CHOICE = click.Choice(FOREIGN_MODELS, case_sensitive=False)
_ROAD_DEFAULT = "roads.defaults."
# The public functions' own parameters, beside which the settings are passed.
_NOT_SETTINGS = ("project", "projects", "output", "by", "draw_sheets", "threads", "scheduler", "progress")

# The project file's key behind each flag, and what click needs to know of it.
_FLAGS: dict[str, tuple[str, dict[str, Any]]] = {
    "buildings": ("buildings.file", {"type": _FILE, "help": "Building footprints."}),
    "building-height": (
        "buildings.defaults.height",
        {"type": _POSITIVE, "metavar": "M", "help": "For buildings that have no height."},
    ),
    "barriers": ("barriers.file", {"type": _FILE, "help": "Noise barriers."}),
    "receivers": ("receivers.file", {"type": _FILE, "help": "Named receivers."}),
    "sources": ("sources.file", {"type": _FILE, "help": "Construction sources."}),
    "terrain": ("terrain.file", {"type": _FILE, "help": "A terrain model."}),
    "traffic": ("traffic.file", {"type": _FILE, "help": "A traffic table (CSV or xlsx)."}),
    **{
        name: (
            _ROAD_DEFAULT + name,
            {
                "type": _FLOW,
                "metavar": "VEH/H",
                "help": f"{name.title()} vehicles, where a road has no count.",
            },
        )
        for name in ("small", "medium", "large")
    },
    "speed": (
        _ROAD_DEFAULT + "speed",
        {"type": _POSITIVE, "metavar": "KM/H", "help": "Speed of all classes, where a road has none."},
    ),
    "design-speed": (
        _ROAD_DEFAULT + "design_speed",
        {"type": _POSITIVE, "metavar": "KM/H", "help": "Design speed, where a road has none."},
    ),
    "lanes": (
        _ROAD_DEFAULT + "lanes",
        {
            "type": click.IntRange(min=1),
            "metavar": "N",
            "help": "Lanes, where a road has none.  [default: 2]",
        },
    ),
    "standard": ("method.standard", {"type": STANDARD_CHOICE, "help": "[default: hj2.4-2021]"}),
    "emission": ("method.emission", {"type": MODEL_CHOICE, "help": "A foreign emission model."}),
    "crs": ("crs", {"metavar": "CRS", "help": "The working CRS, such as EPSG:4547."}),
    "language": ("language", {"type": click.Choice(["en", "zh"]), "help": "Of the results.  [default: en]"}),
}
_MAP_FLAGS: dict[str, tuple[str, dict[str, Any]]] = {
    "areas": ("areas.file", {"type": _FILE, "help": "Polygons that get a set of sheets each."}),
    "spacing": ("grid.spacing", {"type": _POSITIVE, "metavar": "M", "help": "Cell size.  [default: 10]"}),
    "height": ("grid.height", {"type": _FLOW, "metavar": "M", "help": "Height of the grid.  [default: 1.2]"}),
    "buffer": (
        "grid.buffer",
        {"type": _POSITIVE, "metavar": "M", "help": "Mapped distance from the roads.  [default: 200]"},
    ),
    "bounds": (
        "grid.bounds",
        {"type": float, "nargs": 4, "metavar": "XMIN YMIN XMAX YMAX", "help": "Map this box (working CRS)."},
    ),
    **{
        name: (
            f"exports.{name}",
            {"is_flag": True, "default": None, "help": f"Write {what}, even without sheets."},
        )
        for name, what in (("dxf", "isolines for CAD"), ("kmz", "a KMZ"), ("html", "an offline web map"))
    },
}

set_option = click.option(
    "--set",
    "assignments",
    multiple=True,
    metavar="KEY=VALUE",
    help="Any key of the project file, such as method.ground=hard. May be repeated.",
)


def setting_options(*, grid: bool) -> Callable[[Command], Command]:
    """Add the flags to a command, which hands them all to `read_flags`."""

    def decorate(command: Command) -> Command:
        command = set_option(command)
        for name, (_, details) in reversed((_FLAGS | _MAP_FLAGS if grid else _FLAGS).items()):
            command = click.option(f"--{name}", **details)(command)
        return command

    return decorate


def read_flags(source: Path, flags: dict[str, Any]) -> tuple[Path | None, dict[str, Any]]:
    """The project file, or None if `source` is a roads layer; and the settings that the flags make."""
    is_project = source.suffix.lower() in (".toml", ".txt")
    if source.is_dir() and (source / "project.toml").is_file():
        source, is_project = source / "project.toml", True
    settings: dict[str, Any] = {} if is_project else {"roads": {"file": source}}
    for name, (key, _) in (_FLAGS | _MAP_FLAGS).items():
        if (value := flags.get(name.replace("-", "_"))) is None:
            continue
        if key.startswith(_ROAD_DEFAULT) and is_project:
            raise click.UsageError(f"--{name} goes with a roads layer. With a project file, set it there.")
        if name in ("small", "medium", "large") and flags.get("traffic"):
            raise click.UsageError(f"--{name} and --traffic both give the traffic. Keep one of them.")
        _put(settings, key, value)
    return source if is_project else None, read_assignments(flags["assignments"], settings)


def read_assignments(assignments: tuple[str, ...], settings: dict[str, Any]) -> dict[str, Any]:
    """Add each ``--set`` to `settings`. A value is read as in the project file, but text needs no quotes."""
    for assignment in assignments:
        key, equals, text = (part.strip() for part in assignment.partition("="))
        if not key or not equals:
            raise click.UsageError(f"--set {assignment}: write KEY=VALUE, such as method.ground=hard.")
        if key.partition(".")[0] in _NOT_SETTINGS:
            raise click.UsageError(
                f"--set {key}: that is no key of the project file. See --help for the flags."
            )
        try:
            value = tomllib.loads(f"value = {text}")["value"]
        except tomllib.TOMLDecodeError:
            value = text
        _put(settings, key, value)
    return settings


def _put(settings: dict[str, Any], key: str, value: object) -> None:
    *tables, last = key.split(".")
    for table in tables:
        settings = settings.setdefault(table, {})
        if not isinstance(settings, dict):
            raise click.UsageError(f"--set {key}: `{table}` is already set to a single value.")
    settings[last] = value
