"""File names from users' names."""

import re
import unicodedata
from collections.abc import Iterable

_FORBIDDEN = re.compile(r'[<>:"/\\|?*\x00-\x1f\x7f\ud800-\udfff]')
_WINDOWS_DEVICE = re.compile(r"(CON|PRN|AUX|NUL|CONIN\$|CONOUT\$|COM[0-9¹²³]|LPT[0-9¹²³]) *(\.|$)", re.I)
# Two stems, a suffix and a counter stay within the 255 bytes that file systems allow a name.
_MOST_BYTES = 100


def safe_file_names(names: Iterable[str]) -> dict[str, str]:
    """Give each name a file stem that is valid on every system and its own in any letter case.

    A name that is safe as it stands keeps it; the others give way, with ``_2``, ``_3`` and so on.
    """
    cleaned = {name: _clean(name) for name in names}
    stems: dict[str, str] = {}
    taken: set[str] = set()
    for name in sorted(cleaned, key=lambda name: cleaned[name] != name):
        stem, count = cleaned[name], 1
        while _identity(stem) in taken:
            count += 1
            stem = f"{cleaned[name]}_{count}"
        taken.add(_identity(stem))
        stems[name] = stem
    return {name: stems[name] for name in cleaned}


def _clean(name: str) -> str:
    stem = _FORBIDDEN.sub("_", name).encode()[:_MOST_BYTES].decode(errors="ignore")
    stem = stem.strip(". ") or "unnamed"
    return f"_{stem}" if _WINDOWS_DEVICE.match(stem) else stem


def _identity(stem: str) -> str:
    """Windows and macOS take names that differ in case, or in how accents are composed, for one file."""
    return unicodedata.normalize("NFC", stem).casefold()
