"""The flags that `profile` and `compare` share."""

import logging
import math
from pathlib import Path
from typing import Any

import click

from gisnoise._cli.options import Command
from gisnoise._cli.settings import read_assignments, set_option

logger = logging.getLogger(__name__)

_Flags = dict[str, dict[str, Any]]
_MOST_STEPS = 1000
_ENDINGS = (".csv", ".xlsx", ".png", ".pdf", ".svg")


class _Lengths(click.ParamType):
    """``20,40,60``, or ``20:200:10`` for first, last and step."""

    name = "lengths"

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> list[float]:
        lengths: list[float] = []
        try:
            for part in value.replace("，", " ").replace(",", " ").split():
                if ":" not in part:
                    lengths.append(float(part))
                    continue
                first, last, step = map(float, part.split(":"))
                count = math.floor((last - first) / step + 1e-9)
                if not 0 <= count <= _MOST_STEPS:
                    raise ValueError(part)
                lengths += [round(first + index * step, 6) for index in range(count + 1)]
        except (ValueError, ArithmeticError):
            self.fail(
                f"write metres as 20,40,60, or as first:last:step in up to {_MOST_STEPS} steps.", param, ctx
            )
        return lengths


def _number(unit: str, text: str = "", **more: Any) -> dict[str, Any]:
    return {"type": float, "metavar": unit, "help": text} | more


def _choice(text: str, *choices: str) -> dict[str, Any]:
    return {"type": click.Choice(choices, case_sensitive=False), "help": text}


def _switch(text: str) -> dict[str, Any]:
    return {"is_flag": True, "default": None, "help": text}


_TRAFFIC: _Flags = {
    **{
        name: _number("VEH/H", f"{name.title()} vehicles by day, in both directions.")
        for name in ("small", "medium", "large")
    },
    "bus": _number("VEH/H", "Buses, if counted apart."),
    "motorcycle": _number("VEH/H", "Motorcycles, if counted apart."),
    "speed": _number("KM/H", "Of all classes. Without it, speeds follow from --design-speed."),
    **{f"speed-{name}": _number("KM/H") for name in ("small", "medium", "large")},
}
_NIGHT: _Flags = {f"night-{name}": details | {"hidden": True} for name, details in _TRAFFIC.items()} | {
    "night-small": _number("VEH/H", "Each flow and speed has a --night- twin, which adds a night scenario.")
}
_ROAD: _Flags = {
    "design-speed": _number("KM/H"),
    "lanes": _number("N", "In both directions.  [default: 2]", type=int),
    "width": _number("M", "Edge to edge, median included.  [default: 3.75 a lane]"),
    "median": _number("M"),
    "boundary": _number("M", "Red line to red line.  [default: the width]"),
    "oneway": _switch("The flows run one way, uphill if the gradient is positive."),
    "surface": {"metavar": "NAME", "help": "asphalt, concrete, low_noise, or a foreign model's own."},
    "gradient": _number("%"),
    "elevation": _number("M", "Of the road above the ground."),
    "correction": _number("DB", "Added to the emission."),
}
_CHOICE: _Flags = {
    "road": {"metavar": "NAME", "help": "The road of PROJECT."},
    "feature": {"metavar": "ID", "help": "One feature of PROJECT's roads.  [default: a typical one]"},
    "distances": {
        "type": _Lengths(),
        "metavar": "LIST",
        "help": "From the centreline: 30,60,120 or 20:200:10.",
    },
    "heights": {"type": _Lengths(), "metavar": "LIST", "help": "Above the ground.  [default: 1.2]"},
    "angle": _number("DEGREES", "That a finite road subtends.  [default: 180]"),
    "length": _number("M", "Of a finite road, half on either side of the receivers."),
    "equivalent": _switch("Use one line at sqrt(r_near * r_far), as hand calculations do."),
    "soft-share": _number("0..1", "Of the ground, if it is partly soft."),
    "barrier-distance": _number("M", "Of a wall as long as the road, from the centreline."),
    "barrier-height": _number("M", "Of that wall, above the receivers' ground."),
    "street-height": _number("M", "Of reflecting facades on both sides."),
    "street-width": _number("M", "Between those facades."),
    "junction-distance": _number("M", "Along the road to a junction."),
    "facade": _switch("CRTN in full: a facade 1 m behind the receiver (an unchecked term)."),
    "opposite-share": _number("0..1", "CRTN in full: of the view, filled by facades across the road."),
    "language": _choice("Of the plots.  [default: en]", "en", "zh"),
}
_METHOD: _Flags = {
    "speed-mode": _choice(
        "Where no speed is given.  [default: modelled]", "modelled", "design", "design-emission"
    ),
    "low-flow": _choice(
        "Which flow is held against 300 veh/h.  [default: class]", "class", "total", "project", "off"
    ),
    "ground": _choice("[default: soft]", "soft", "hard"),
    "air-absorption": _number("DB/KM", "[default: 2.8]"),
    "source-lines": _choice("[default: carriageways]", "carriageways", "centreline", "lanes"),
    "source-height": _number("M", "[default: the model's]"),
}


def straight_options(command: Command) -> Command:
    """Add the optional project and the flags to a command, which hands them all to `read_flags`."""
    command = set_option(command)
    for name, details in reversed((_TRAFFIC | _NIGHT | _ROAD | _CHOICE | _METHOD).items()):
        singular = [f"--{name[:-1]}"] if name in ("distances", "heights") else []
        command = click.option(f"--{name}", *singular, **details)(command)
    command = click.option(
        "-o",
        "--output",
        "outputs",
        multiple=True,
        type=click.Path(dir_okay=False, path_type=Path),
        callback=_check_endings,
        help="Write the tables (.csv, .xlsx) or plots (.png, .pdf, .svg). May be repeated.",
    )(command)
    return click.argument("project", required=False, type=click.Path(exists=True, path_type=Path))(command)


def read_flags(
    project: Path | None, flags: dict[str, Any], **method: str | None
) -> tuple[Any, dict[str, Any]]:
    """The source and the keyword arguments of the public function."""

    def given(group: _Flags) -> dict[str, Any]:
        keys = (name.replace("-", "_") for name in group)
        return {key: flags[key] for key in keys if flags[key] is not None}

    road = given(_TRAFFIC | _ROAD)
    if night := given(_NIGHT):
        road["night"] = {key.removeprefix("night_"): value for key, value in night.items()}
    if project is not None and road:
        name = next(iter(given(_TRAFFIC | _NIGHT | _ROAD))).replace("_", "-")
        raise click.UsageError(
            f"--{name} describes a road without a project. With a project file, set it there."
        )
    keys = {
        key.replace("speed_mode", "speed"): value
        for key, value in (given(_METHOD) | method).items()
        if value is not None
    }
    for assignment in flags["assignments"]:
        if assignment.partition("=")[0].strip() in (
            "source",
            "methods",
            "scenarios",
            "measurements",
            "propagation",
        ):
            raise click.UsageError(
                f"--set {assignment}: that is no key of the project file. See --help for the flags."
            )
    arguments = read_assignments(flags["assignments"], given(_CHOICE) | ({"method": keys} if keys else {}))
    if project is not None and project.is_dir():
        project /= "project.toml"
    return project or road, arguments


def show_and_save(result: Any, outputs: tuple[Path, ...]) -> None:
    """Print the tables first, since plots take a moment."""
    click.echo(result)
    for output in outputs:
        logger.info("Wrote %s", ", ".join(map(str, result.save(output))))


def _check_endings(_: click.Context, __: click.Parameter, outputs: tuple[Path, ...]) -> tuple[Path, ...]:
    for output in outputs:
        if output.suffix.lower() not in _ENDINGS:
            raise click.BadParameter(f"end the file name {output} in one of {', '.join(_ENDINGS)}.")
    return outputs
