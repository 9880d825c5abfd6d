"""`gisnoise init`."""

import re
from pathlib import Path
from typing import Any

import click

_FILE = click.Path(exists=True, path_type=Path)


def _read_years(_: click.Context, __: click.Parameter, text: str | None) -> list[int]:
    words = re.findall(r"[^\s,，;、]+", text or "")
    if not all(re.fullmatch(r"(19|20|21)[0-9]{2}", word) for word in words):
        raise click.BadParameter("write years like 2025,2031,2039.")
    return [int(word) for word in words]


@click.command("init")
@click.argument("roads", nargs=-1, required=True, type=_FILE)
@click.option("--buildings", multiple=True, type=_FILE, help="Footprints. Repeat it for several files.")
@click.option(
    "--layer", "layers", multiple=True, metavar="NAME", help="The roads' layer in a file of several."
)
@click.option(
    "--buildings-layer", "building_layers", multiple=True, metavar="NAME", help="The buildings' layer."
)
@click.option("--key", metavar="COLUMN", show_default="name or class", help="What the traffic table goes by.")
@click.option("--years", metavar="LIST", callback=_read_years, help="The table's years: 2025,2031,2039.")
@click.option("--forecast", is_flag=True, help="A table for PCU per day, not vehicles per hour.")
@click.option(
    "--language",
    type=click.Choice(["en", "zh"]),
    default="en",
    show_default=True,
    help="Of the comments, the table and the results.",
)
@click.option(
    "-o",
    "--output",
    type=click.Path(path_type=Path),
    default=".",
    show_default=True,
    help="Folder for the project, or the name of its .toml file.",
)
@click.option("--force", is_flag=True, help="Replace the project file. A traffic table is always kept.")
def command(**options: Any) -> None:
    """Write a project file that fits your layers.

    Looks at ROADS, guesses the columns, and writes a commented project.toml. Unless the roads have
    their own flows, it adds traffic.csv to fill in, with one row for each road and period.
    """
    from gisnoise._setup.init import init_project

    path = init_project(**options)
    click.echo(f'Wrote {path}. Next: gisnoise check "{path}"')
