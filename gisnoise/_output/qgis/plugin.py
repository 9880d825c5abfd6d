"""The zip from which QGIS installs the plugin."""

import shutil
import sys
import sysconfig
import zipfile
from importlib.resources import files
from pathlib import Path

from gisnoise._output.qgis import styles
from gisnoise._version import __version__
from gisnoise.errors import InputError

# Not "gisnoise", which QGIS's Python may have as well.
_PACKAGE = "gisnoise_qgis"
_METADATA = f"""[general]
name=gisnoise
description=Road noise maps by China's HJ 2.4
about=Adds gisnoise to the Processing toolbox. It calls the gisnoise command, installed apart from QGIS.
version={__version__}
author=gisnoise contributors
qgisMinimumVersion=3.22
qgisMaximumVersion=3.99
hasProcessingProvider=yes
category=Analysis
tags=noise,roads,HJ 2.4
"""


def installed_command() -> str | None:
    """The path of this installation's ``gisnoise``."""
    started = Path(sys.argv[0])
    if started.stem == "gisnoise" and (found := shutil.which("gisnoise", path=started.absolute().parent)):
        return found
    schemes = sysconfig.get_default_scheme(), sysconfig.get_preferred_scheme("user")
    found_in = (shutil.which("gisnoise", path=sysconfig.get_path("scripts", scheme)) for scheme in schemes)
    return next(filter(None, found_in), None)


def write_plugin(path: Path, command: str | None) -> None:
    """Write the zip. The plugin looks for gisnoise at `command` first. Only an earlier plugin is replaced."""
    if path.exists() and not _is_plugin(path):
        raise InputError(f"{path} was not written by gisnoise. Move it away, or choose another name with -o.")
    sources = (file for file in files("gisnoise._qgis_plugin").iterdir() if file.name.endswith(".py"))
    texts = {file.name: file.read_text("utf-8") for file in sources}
    texts["metadata.txt"] = _METADATA
    for language in ("en", "zh"):
        texts[f"receivers_{language}.qml"] = styles.style_file(styles.receiver_rows(language))
    if command:
        texts["command.txt"] = command
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
            for name, text in sorted(texts.items()):
                archive.writestr(f"{_PACKAGE}/{name}", text)
    except OSError as error:
        raise InputError(f"Cannot write {path}: {error.strerror or error}. Choose another with -o.") from None


def _is_plugin(path: Path) -> bool:
    if not zipfile.is_zipfile(path):
        return False
    with zipfile.ZipFile(path) as archive:
        return f"{_PACKAGE}/metadata.txt" in archive.namelist()
