"""The commands `profile` and `compare`, which compute a straight road."""

import logging
import math
from collections.abc import Callable
from pathlib import Path
from typing import Any

import click
from click.core import ParameterSource

from gisnoise._cli.options import EXISTING_PATH, Decorator, combine, command, given_settings, option, setting
from gisnoise._cli.settings import method_options, read_settings, set_option
from gisnoise._common.choices import FOREIGN_MODELS, PROPAGATION_METHODS, STANDARDS
from gisnoise._common.i18n import Message, _

logger = logging.getLogger(__name__)

_MAX_STEPS = 1000
_SUFFIXES = (".csv", ".xlsx", ".png", ".pdf", ".svg")
_RESERVED = ("source", "methods", "scenario", "scenarios", "measurements", "propagation", "propagations")
_OTHER_METHODS = ("design-speed", "cnossos-2015", "crtn-full", "rls90-full", "asj2008-full")


class _Lengths(click.ParamType):
    """A list of lengths [m]: ``20,40,60``, or ``20:200:10`` for first, last and step."""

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
                if not 0 <= count <= _MAX_STEPS:
                    raise ValueError(part)
                lengths += [round(first + index * step, 6) for index in range(count + 1)]
        except (ValueError, ArithmeticError):
            advice = _(
                "write metres as 20,40,60, or as first:last:step in up to {count} steps.", count=_MAX_STEPS
            )
            self.fail(advice, param, ctx)
        return lengths


def _number(key: str, unit: str, text: Message | None = None, **details: Any) -> Decorator:
    """Declare a number whose flag is its key without the table: ``source.night.bus`` is ``--night-bus``."""
    flag = "--" + key.split(".", 1)[-1].replace(".", "-").replace("_", "-")
    return setting(key, flag, **{"type": float, "metavar": unit, "help": text} | details)


def _choice(key: str, flag: str, choices: str, text: Message | None = None) -> Decorator:
    """Declare a choice of `[method]`. The first is the default."""
    names = choices.split()
    return setting(
        f"method.{key}", flag, type=click.Choice(names, case_sensitive=False), help=text, fallback=names[0]
    )


def _check_suffixes(
    context: click.Context, parameter: click.Parameter, paths: tuple[Path, ...]
) -> tuple[Path, ...]:
    for path in paths:
        if path.suffix.lower() not in _SUFFIXES:
            raise click.BadParameter(
                _(
                    "the file name {path} must end in one of {suffixes}.",
                    path=path,
                    suffixes=", ".join(_SUFFIXES),
                )
            )
    return paths


_TRAFFIC: dict[str, tuple[str, Message | None]] = {
    "small": ("VEH/H", Message("Small vehicles by day, in both directions.")),
    "medium": ("VEH/H", Message("Medium vehicles by day, in both directions.")),
    "large": ("VEH/H", Message("Large vehicles by day, in both directions.")),
    "bus": ("VEH/H", Message("Buses, if counted separately.")),
    "motorcycle": ("VEH/H", Message("Motorcycles, if counted separately.")),
    "speed": ("KM/H", Message("Speed of all classes. Without it, speeds follow from --design-speed.")),
    **{f"speed_{name}": ("KM/H", None) for name in ("small", "medium", "large")},
}
_NIGHT_HELP = Message("Each flow and speed also has a --night- option, which adds a night scenario.")
_road_options = combine(
    *(_number(f"source.{name}", unit, text) for name, (unit, text) in _TRAFFIC.items()),
    *(_number(f"source.night.{name}", "VEH/H", _NIGHT_HELP, hidden=name != "small") for name in _TRAFFIC),
    _number("source.design_speed", "KM/H"),
    _number("source.capacity", "PCU/H", Message("Capacity in both directions, for the speeds of HJ 1358.")),
    _number("source.lanes", "N", Message("Lanes in both directions."), type=int, fallback=2),
    _number(
        "source.width",
        "M",
        Message("Road width from edge to edge, including the median."),
        fallback=Message("3.75 per lane"),
    ),
    _number("source.median", "M"),
    _number(
        "source.boundary",
        "M",
        Message("Width between the road's boundaries (red lines)."),
        fallback=Message("the width"),
    ),
    setting(
        "source.oneway",
        "--oneway",
        is_flag=True,
        help=Message("The flows run one way, uphill if the gradient is positive."),
    ),
    setting(
        "source.surface",
        "--surface",
        metavar="NAME",
        help=Message("asphalt, concrete, low_noise, or a foreign model's own."),
    ),
    _number("source.gradient", "%"),
    _number("source.elevation", "M", Message("Height of the road above the ground.")),
    _number("source.correction", "DB", Message("Correction added to the emission level.")),
)
_site_options = combine(
    setting("road", "--road", metavar="NAME", help=Message("The road of PROJECT.")),
    setting(
        "feature",
        "--feature",
        metavar="ID",
        help=Message("One feature of PROJECT's roads."),
        fallback=Message("a typical one"),
    ),
    setting(
        "distances",
        "--distances",
        "--distance",
        type=_Lengths(),
        metavar="LIST",
        help=Message("Distances from the centreline: 30,60,120 or 20:200:10."),
    ),
    setting(
        "heights",
        "--heights",
        "--height",
        type=_Lengths(),
        metavar="LIST",
        help=Message("Height above the ground."),
        fallback=1.2,
    ),
    _number("angle", "DEGREES", Message("The angle that a finite road subtends."), fallback=180),
    _number("length", "M", Message("Length of a finite road, half on either side of the receivers.")),
    setting(
        "equivalent",
        "--equivalent",
        is_flag=True,
        help=Message("Use one line at sqrt(r_near * r_far), as hand calculations do."),
    ),
    _number("soft_share", "0..1", Message("The fraction of soft ground, for mixed ground.")),
    _number(
        "barrier_distance", "M", Message("Distance from the centreline to a barrier as long as the road.")
    ),
    _number("barrier_height", "M", Message("Height of that barrier above the receivers' ground.")),
    _number("street_height", "M", Message("Height of reflecting façades on both sides.")),
    _number("street_width", "M", Message("Distance between those façades.")),
    _number("junction_distance", "M", Message("Distance along the road to a junction.")),
    setting(
        "facade",
        "--facade",
        is_flag=True,
        help=Message(
            "With the full CRTN method: a façade 1 m behind the receiver (this term is not verified)."
        ),
    ),
    _number(
        "opposite_share",
        "0..1",
        Message("With the full CRTN method: the fraction of the view that opposite façades fill."),
    ),
)
_straight_options = combine(
    click.argument("project", required=False, type=EXISTING_PATH),
    option(
        "-o",
        "--output",
        "outputs",
        multiple=True,
        type=click.Path(dir_okay=False, path_type=Path),
        callback=_check_suffixes,
        help=Message("Write the tables (.csv, .xlsx) or plots (.png, .pdf, .svg). May be repeated."),
    ),
    _road_options,
    _site_options,
    _choice("speed", "--speed-mode", "modelled design design-emission", Message("Where no speed is given.")),
    _choice(
        "low_flow", "--low-flow", "class total project off", Message("Which flow is compared with 300 veh/h.")
    ),
    _choice("ground", "--ground", "soft hard"),
    _number("method.air_absorption", "DB/KM", fallback=2.8),
    _choice("source_lines", "--source-lines", "carriageways centreline lanes"),
    _number("method.source_height", "M", fallback=Message("the model's")),
    setting("method.reflection_order", "--reflection-order", type=click.IntRange(0, 2), fallback=0),
    set_option,
)


def _run(
    function: Callable[..., Any],
    project: Path | None,
    outputs: tuple[Path, ...],
    assignments: tuple[str, ...],
    **arguments: Any,
) -> None:
    """Call `profile` or `compare`, and print its tables before saving, since plots take a moment."""
    road_flags = [flag for key, (flag, _value) in given_settings().items() if key.startswith("source.")]
    if project is not None and road_flags:
        raise click.UsageError(
            _(
                "{flag} describes a road without a project. With a project file, set it there.",
                flag=road_flags[0],
            )
        )
    if project is not None and project.is_dir():
        project /= "project.toml"
    settings = read_settings(assignments, _RESERVED)
    result = function(project or settings.pop("source", {}), **arguments, **settings)
    click.echo(result)
    for output in outputs:
        logger.info(_("Wrote {files}", files=", ".join(map(str, result.save(output)))))


@command(
    "profile",
    help=Message(
        "Level against distance from a straight road.\n\nAlso gives the distances at which each class of "
        "GB 3096 is met. Describe the road by flags, or name one of a PROJECT:"
    ),
    examples=[
        "--lanes 4 --design-speed 80 --small 900 --large 120",
        "project.toml --road G205 -o G205.xlsx -o G205.png",
    ],
)
@method_options
@option(
    "--propagation",
    type=click.Choice([*PROPAGATION_METHODS, "own"]),
    default="hj2.4",
    show_default=True,
    help=Message(
        "The value own computes crtn, rls90 or asj2008 in full. docs/foreign-models.md marks their "
        "unverified terms."
    ),
)
@_straight_options
def profile_command(**arguments: Any) -> None:
    from gisnoise._straight.profile import profile

    given = click.get_current_context().get_parameter_source("propagation") != ParameterSource.DEFAULT
    if given and arguments["propagation"] == "hj2.4":  # it then wins over the project's method
        arguments["assignments"] += ("method.propagation=hj2.4",)
    _run(profile, **arguments)


@command(
    "compare",
    help=Message(
        "Compare methods on one road, and with measurements.\n\n"
        "A PROJECT whose receivers have measured_day or measured_night is compared with those, and gets a "
        "proposed correction. Otherwise the road is straight, as for profile."
    ),
    examples=[
        "--lanes 4 --design-speed 80 --small 900 --large 120",
        "--lanes 6 --distance 25 --measurements station.csv",
        "project.toml -o methods.xlsx -o methods.png",
    ],
)
@option(
    "--measurements",
    type=click.Path(exists=True, dir_okay=False, path_type=Path),
    help=Message("A CSV or xlsx table of measured levels, with distances or hourly counts and speeds."),
)
@option(
    "--methods",
    "--method",
    metavar="LIST",
    multiple=True,
    help=Message("Any of {methods}.", methods=", ".join([*STANDARDS, *FOREIGN_MODELS, *_OTHER_METHODS])),
    fallback=Message("all but cnossos-2015"),
)
@option(
    "--propagations",
    "--propagation",
    metavar="LIST",
    multiple=True,
    help=Message("Any of {methods}.", methods=", ".join(PROPAGATION_METHODS)),
)
@option(
    "--scenario",
    metavar="NAME",
    multiple=True,
    help=Message("The scenario in which PROJECT's receivers were measured; one for each period."),
    fallback=Message("the earliest"),
)
@_straight_options
def compare_command(methods: tuple[str, ...], propagations: tuple[str, ...], **arguments: Any) -> None:
    from gisnoise._straight.compare import compare

    _run(compare, methods=_names(methods), propagations=_names(propagations), **arguments)


def _names(lists: tuple[str, ...]) -> list[str]:
    return " ".join(lists).replace(",", " ").lower().split()


COMMANDS = (profile_command, compare_command)
