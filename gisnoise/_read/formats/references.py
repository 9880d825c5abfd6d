"""This module finds the files that another file refers to, on this computer only."""

import re
from pathlib import Path, PureWindowsPath

# Addresses, network shares, GDAL's virtual file systems and its connection strings.
_NOT_A_LOCAL_PATH = re.compile(r"[/\\]{2}|[/\\]vsi|[/\\]\?|[\w+.-]{2,}:|.*[<>\x00]", re.DOTALL)


def is_local(reference: str) -> bool:
    """Return whether a reference is a plain path. This looks at the text alone, and opens nothing."""
    return not _NOT_A_LOCAL_PATH.match(reference.strip())


def find_referenced(reference: str, folder: Path, suffix: str) -> Path | None:
    """Return the file with `suffix` at a path from `folder`, or else by its name in `folder`, as CAD does."""
    written = PureWindowsPath(reference.strip())
    if not written.stem:
        return None
    name = (written.stem + suffix).casefold()
    for parent in [folder / written.parent.as_posix(), folder] if is_local(reference) else [folder]:
        try:
            found = [file for file in sorted(parent.iterdir()) if file.name.casefold() == name]
        except (OSError, ValueError):
            continue
        if found and found[0].is_file():
            return found[0]
    return None
