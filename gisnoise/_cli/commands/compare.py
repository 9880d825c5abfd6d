"""`gisnoise compare`."""

from pathlib import Path
from typing import Any

import click

from gisnoise._cli.straight import read_flags, show_and_save, straight_options
from gisnoise._common.choices import FOREIGN_MODELS, STANDARDS


@click.command("compare")
@click.option(
    "--measurements",
    type=click.Path(exists=True, dir_okay=False, path_type=Path),
    help="A CSV or xlsx table of measured levels, with distances or hourly counts and speeds.",
)
@click.option(
    "--methods",
    "--method",
    metavar="LIST",
    multiple=True,
    help=f"Of {', '.join([*STANDARDS, *FOREIGN_MODELS])}, design-speed, cnossos-2015, "
    "crtn-full, rls90-full, asj2008-full.  [default: all but cnossos-2015]",
)
@click.option(
    "--scenario",
    "scenarios",
    metavar="NAME",
    multiple=True,
    help="In which PROJECT's receivers were measured; one for each period.  [default: the earliest]",
)
@straight_options
def command(
    project: Path | None,
    outputs: tuple[Path, ...],
    measurements: Path | None,
    methods: tuple[str, ...],
    scenarios: tuple[str, ...],
    **flags: Any,
) -> None:
    """The same road by every method, and against measurements.

    A PROJECT whose receivers have measured_day or measured_night is compared with those, and gets a
    proposed correction. Otherwise the road is straight, as for profile.

    \b
      gisnoise compare --lanes 4 --design-speed 80 --small 900 --large 120
      gisnoise compare --lanes 6 --distance 25 --measurements station.csv
      gisnoise compare project.toml -o methods.xlsx -o methods.png
    """
    source, arguments = read_flags(project, flags)
    names = " ".join(methods).replace(",", " ").lower().split()

    from gisnoise._straight.compare import compare

    show_and_save(
        compare(source, measurements=measurements, methods=names, scenario=scenarios, **arguments), outputs
    )
