"""`gisnoise profile`."""

from pathlib import Path
from typing import Any

import click

from gisnoise._cli.settings import MODEL_CHOICE, STANDARD_CHOICE
from gisnoise._cli.straight import read_flags, show_and_save, straight_options


@click.command("profile")
@click.option("--standard", type=STANDARD_CHOICE, help="[default: hj2.4-2021]")
@click.option("--emission", type=MODEL_CHOICE, help="A foreign emission model.")
@click.option(
    "--propagation",
    type=click.Choice(["hj2.4", "own"]),
    default="hj2.4",
    show_default=True,
    help="own computes crtn, rls90 or asj2008 in full. docs/foreign-models.md marks their unchecked terms.",
)
@straight_options
def command(
    project: Path | None,
    outputs: tuple[Path, ...],
    standard: str | None,
    emission: str | None,
    propagation: Any,
    **flags: Any,
) -> None:
    """Level against distance from a straight road.

    Also gives the distances at which each class of GB 3096 is met. Describe the road by flags, or name
    one of a PROJECT:

    \b
      gisnoise profile --lanes 4 --design-speed 80 --small 900 --large 120
      gisnoise profile project.toml --road G205 -o G205.xlsx -o G205.png
    """
    source, arguments = read_flags(project, flags, standard=standard, emission=emission)

    from gisnoise._straight.profile import profile

    show_and_save(profile(source, propagation=propagation, **arguments), outputs)
