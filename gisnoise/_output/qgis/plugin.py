"""The zip from which QGIS installs the plugin."""

import shutil
import sys
import sysconfig
import zipfile
from importlib.resources import files
from pathlib import Path

from gisnoise._common.catalogue import LOCALES, mo_path
from gisnoise._common.files import atomic_write
from gisnoise._common.i18n import LANGUAGES, Message, use_language
from gisnoise._output.qgis import styles
from gisnoise._output.qgis.assessment import wall_style
from gisnoise._version import __version__
from gisnoise.errors import InputError

# Not "gisnoise", which QGIS's Python may have as well.
_PACKAGE = "gisnoise_qgis"
# QGIS 4 goes by the maximum version, and the Qt 6 builds of QGIS 3 by supportsQt6.
_METADATA = f"""[general]
name=gisnoise
version={__version__}
author=gisnoise contributors
qgisMinimumVersion=3.22
qgisMaximumVersion=4.99
supportsQt6=True
icon=icon.svg
hasProcessingProvider=yes
category=Analysis
tags=noise,roads,HJ 2.4
"""
_DESCRIPTION = Message("Road noise maps by China's HJ 2.4")
_ABOUT = Message(
    "Maps and assesses road noise, designs noise barriers, and explains the level at a clicked point. "
    "It calls the gisnoise command, which is installed separately from QGIS."
)


def installed_command() -> str | None:
    """Return the path of this installation's ``gisnoise`` command, or None if it is not found."""
    started = Path(sys.argv[0])
    if started.stem == "gisnoise" and (found := shutil.which("gisnoise", path=started.absolute().parent)):
        return found
    schemes = sysconfig.get_default_scheme(), sysconfig.get_preferred_scheme("user")
    found_in = (shutil.which("gisnoise", path=sysconfig.get_path("scripts", scheme)) for scheme in schemes)
    return next(filter(None, found_in), None)


def write_plugin(path: Path, command: str | None) -> None:
    """Write the zip. The plugin looks for gisnoise at `command` first. Only an earlier plugin is replaced."""
    if path.exists() and not _is_plugin(path):
        raise InputError(
            Message(
                "{path} was not written by gisnoise. Move it away, or choose another name with -o.", path=path
            )
        )
    sources = (
        file for file in files("gisnoise._qgis_plugin").iterdir() if file.name.endswith((".py", ".svg"))
    )
    contents: dict[str, str | bytes] = {file.name: file.read_text("utf-8") for file in sources}
    contents |= {f"{language}.mo": mo_path(language).read_bytes() for language in LOCALES}
    metadata = _METADATA
    for language in LANGUAGES:
        suffix = "" if language == "en" else f"[{language}]"
        with use_language(language):
            metadata += f"description{suffix}={_DESCRIPTION}\nabout{suffix}={_ABOUT}\n"
            contents[f"receivers_{language}.qml"] = styles.style_file(styles.receiver_rows())
            contents[f"walls_{language}.qml"] = styles.style_file(wall_style())
    contents["metadata.txt"] = metadata
    if command:
        contents["command.txt"] = command
    try:
        with atomic_write(path) as draft, zipfile.ZipFile(draft, "w", zipfile.ZIP_DEFLATED) as archive:
            for name, content in sorted(contents.items()):
                archive.writestr(f"{_PACKAGE}/{name}", content)
    except OSError as error:
        raise InputError(
            Message(
                "Cannot write {path}: {cause}. Choose another with -o.",
                path=path,
                cause=error.strerror or error,
            )
        ) from None


def _is_plugin(path: Path) -> bool:
    if not zipfile.is_zipfile(path):
        return False
    with zipfile.ZipFile(path) as archive:
        return f"{_PACKAGE}/metadata.txt" in archive.namelist()
