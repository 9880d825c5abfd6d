"""The flags that stand in for a project file or change one for a run, and their reading into keywords."""

import tomllib
from collections.abc import Collection, Iterable
from functools import partial
from pathlib import Path
from typing import Any

import click

from gisnoise._cli.options import EXISTING_PATH, Decorator, combine, given_settings, option, setting
from gisnoise._common.choices import FOREIGN_MODELS, PROPAGATION_METHODS, STANDARDS
from gisnoise._common.i18n import Message, _

_POSITIVE, _NOT_NEGATIVE = click.FloatRange(min=0, min_open=True), click.FloatRange(min=0)
_ROAD_DEFAULT = "roads.defaults."
# These are the public functions' own parameters, beside which the settings are passed.
_NOT_SETTINGS = ("project", "projects", "output", "by", "draw_sheets", "threads", "scheduler", "progress")


def _layer(name: str, text: Message) -> Decorator:
    return setting(f"{name}.file", f"--{name}", type=EXISTING_PATH, help=text)


def _road_default(name: str, unit: str, kind: click.ParamType, text: Message, **details: Any) -> Decorator:
    key = _ROAD_DEFAULT + name.replace("-", "_")
    return setting(key, f"--{name}", type=kind, metavar=unit, help=text, **details)


_length = partial(setting, type=_POSITIVE, metavar="M")

set_option = option(
    "--set",
    "assignments",
    multiple=True,
    metavar="KEY=VALUE",
    help=Message("Any key of the project file, such as method.ground=hard. May be repeated."),
)
method_options = combine(
    setting(
        "method.standard",
        "--standard",
        type=click.Choice(STANDARDS, case_sensitive=False),
        fallback="hj2.4-2021",
    ),
    setting(
        "method.emission",
        "--emission",
        type=click.Choice(FOREIGN_MODELS, case_sensitive=False),
        help=Message("A foreign emission model."),
    ),
)
project_options = combine(
    _layer("buildings", Message("Building footprints.")),
    _length(
        "buildings.defaults.height", "--building-height", help=Message("For buildings that have no height.")
    ),
    _layer("barriers", Message("Noise barriers.")),
    _layer("receivers", Message("Named receivers.")),
    _layer("sources", Message("Construction sources.")),
    _layer("terrain", Message("A terrain model.")),
    _layer("traffic", Message("A traffic table (CSV or xlsx).")),
    _road_default("small", "VEH/H", _NOT_NEGATIVE, Message("Small vehicles, where a road has no count.")),
    _road_default("medium", "VEH/H", _NOT_NEGATIVE, Message("Medium vehicles, where a road has no count.")),
    _road_default("large", "VEH/H", _NOT_NEGATIVE, Message("Large vehicles, where a road has no count.")),
    _road_default("speed", "KM/H", _POSITIVE, Message("Speed of all classes, where a road has none.")),
    _road_default("design-speed", "KM/H", _POSITIVE, Message("Design speed, where a road has none.")),
    _road_default("lanes", "N", click.IntRange(min=1), Message("Lanes, where a road has none."), fallback=2),
    method_options,
    setting(
        "method.propagation",
        "--propagation",
        type=click.Choice(PROPAGATION_METHODS, case_sensitive=False),
        fallback="hj2.4",
    ),
    setting(
        "method.reflection_order",
        "--reflection-order",
        type=click.IntRange(0, 2),
        metavar="N",
        help=Message("Reflections from façades and barriers."),
        fallback=0,
    ),
    setting("crs", "--crs", metavar="CRS", help=Message("The working CRS, such as EPSG:4547.")),
    set_option,
)
grid_options = combine(
    _layer("areas", Message("Polygons, each of which gets its own map sheets.")),
    _length("grid.spacing", "--spacing", help=Message("Cell size."), fallback=10),
    _length("grid.height", "--height", type=_NOT_NEGATIVE, help=Message("Height of the grid."), fallback=1.2),
    _length("grid.buffer", "--buffer", help=Message("Mapped distance from the roads."), fallback=200),
    setting(
        "grid.bounds",
        "--bounds",
        type=float,
        nargs=4,
        metavar="XMIN YMIN XMAX YMAX",
        help=Message("Map this box (working CRS)."),
    ),
    setting(
        "exports.dxf", "--dxf", is_flag=True, help=Message("Write isolines for CAD, even without sheets.")
    ),
    setting("exports.kmz", "--kmz", is_flag=True, help=Message("Write a KMZ, even without sheets.")),
    setting(
        "exports.html", "--html", is_flag=True, help=Message("Write an offline web map, even without sheets.")
    ),
)


def read_project(
    source: Path, assignments: Iterable[str], reserved: Collection[str] = ()
) -> tuple[Path | None, dict[str, Any]]:
    """Return the project file, or None if `source` is a roads layer, and the keywords that the flags make."""
    is_project = source.suffix.lower() in (".toml", ".txt")
    if source.is_dir() and (source / "project.toml").is_file():
        source, is_project = source / "project.toml", True
    given = given_settings()
    for key, (flag, _value) in given.items():
        if key.startswith(_ROAD_DEFAULT) and is_project:
            raise click.UsageError(
                _("{flag} applies only to a roads layer. With a project file, set it there.", flag=flag)
            )
        if flag in ("--small", "--medium", "--large") and "traffic.file" in given:
            raise click.UsageError(
                _("{flag} and --traffic both give the traffic. Keep one of them.", flag=flag)
            )
    if not is_project:
        given["roads.file"] = ("PROJECT", source)
    return source if is_project else None, read_settings(assignments, reserved)


def read_settings(assignments: Iterable[str] = (), reserved: Collection[str] = ()) -> dict[str, Any]:
    """Return the nested keywords that the command's `setting` flags and then its ``--set`` flags make."""
    settings: dict[str, Any] = {}
    for key, (_flag, value) in given_settings().items():
        _put(settings, key, value)
    return read_assignments(assignments, settings, reserved)


def read_assignments(
    assignments: Iterable[str], settings: dict[str, Any], reserved: Collection[str] = ()
) -> dict[str, Any]:
    """Add each ``--set`` to `settings`, and refuse the `reserved` keywords, which have flags of their own.

    A value is read as in the project file, but text needs no quotes.
    """
    for assignment in assignments:
        key, equals, text = (part.strip() for part in assignment.partition("="))
        if not key or not equals:
            raise click.UsageError(
                _("--set {text}: write KEY=VALUE, such as method.ground=hard.", text=assignment)
            )
        if key in reserved:
            raise click.UsageError(
                _("--set {key}: that is not a key of the project file. Use --{key}.", key=key)
            )
        if key.partition(".")[0] in (*_NOT_SETTINGS, *reserved):
            raise click.UsageError(
                _("--set {key}: that is not a key of the project file. See --help for the flags.", key=key)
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
            raise click.UsageError(
                _("--set {key}: `{table}` is already set to a single value.", key=key, table=table)
            )
    settings[last] = value
