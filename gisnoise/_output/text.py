"""Making users' text safe as the content and as the name of a file."""

import re
import unicodedata
from collections.abc import Iterable

_NOT_IN_XML = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
# East Asian Excel starts a formula at the full-width signs too.
_FORMULA_START = re.compile(r"\s*[=+\-@＝＋－＠]")
_PLAIN_NUMBER = re.compile(r"[+-]?[0-9]+(\.[0-9]+)?")

_FORBIDDEN = re.compile(r'[<>:"/\\|?*\x00-\x1f\x7f\ud800-\udfff]')
_WINDOWS_DEVICE = re.compile(r"(CON|PRN|AUX|NUL|CONIN\$|CONOUT\$|COM[0-9¹²³]|LPT[0-9¹²³]) *(\.|$)", re.I)
# Two stems, a suffix and a counter stay within the 255 bytes that file systems allow a name.
_MAX_BYTES = 100


def plain_text(value: object) -> str:
    """Return the value as text, without the control characters that XML (xlsx, docx) cannot hold."""
    return "" if value is None else _NOT_IN_XML.sub("", str(value))


def spreadsheet_text(value: object) -> str:
    """Return the value as a CSV cell that no spreadsheet runs: ``=1+1`` becomes ``'=1+1``."""
    text = plain_text(value)
    return f"'{text}" if _FORMULA_START.match(text) and not _PLAIN_NUMBER.fullmatch(text) else text


def safe_file_names(names: Iterable[str]) -> dict[str, str]:
    """Give each name a file stem that is valid on every system and its own in any letter case.

    A name that is safe as it stands keeps it; the others are numbered, with ``_2``, ``_3`` and so on.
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
    stem = _FORBIDDEN.sub("_", name).encode()[:_MAX_BYTES].decode(errors="ignore")
    stem = stem.strip(". ") or "unnamed"
    return f"_{stem}" if _WINDOWS_DEVICE.match(stem) else stem


def _identity(stem: str) -> str:
    """Return the stem as Windows and macOS compare it, whatever its case and composition of accents."""
    return unicodedata.normalize("NFC", stem).casefold()
