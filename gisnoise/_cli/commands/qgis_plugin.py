"""`gisnoise qgis-plugin`."""

import logging
from pathlib import Path

import click

logger = logging.getLogger(__name__)
_NAME = "gisnoise_qgis.zip"


@click.command("qgis-plugin")
@click.option(
    "-o",
    "--output",
    type=click.Path(path_type=Path),
    default=_NAME,
    show_default=True,
    help="The zip to write, or a folder for it.",
)
def command(output: Path) -> None:
    """Write the QGIS plugin as a zip.

    In QGIS, choose Plugins > Manage and Install Plugins > Install from ZIP. The plugin adds gisnoise to the
    Processing toolbox, and calls this installation of it.
    """
    from gisnoise._output.qgis.plugin import installed_command, write_plugin

    path, found = output if output.suffix.lower() == ".zip" else output / _NAME, installed_command()
    write_plugin(path, found)
    logger.info("Wrote %s. In QGIS, choose Plugins > Manage and Install Plugins > Install from ZIP.", path)
    logger.info("The plugin will call %s", found or "the gisnoise on the PATH")
