"""The gettext catalogues' files. The build hook runs this module, so it imports nothing of ours."""

import io
import os
import threading
import warnings
from datetime import UTC, datetime
from pathlib import Path

# The locale of each language, other than English, in which the messages are written.
LOCALES = {"zh": "zh_CN"}


def po_path(language: str) -> Path:
    """Return the catalogue's source."""
    return Path(__file__).parents[1] / "locale" / LOCALES[language] / "LC_MESSAGES" / "gisnoise.po"


def mo_path(language: str) -> Path:
    """Return the compiled catalogue. In a checkout it is compiled first if its source has changed."""
    po = po_path(language)
    mo = po.with_suffix(".mo")
    in_checkout = (Path(__file__).parents[2] / "scripts" / "update_catalogue.py").exists()
    if in_checkout and (not mo.exists() or mo.stat().st_mtime_ns < po.stat().st_mtime_ns):
        try:
            compile_catalogue(language)
        except (ImportError, OSError) as error:
            warnings.warn(f"{mo} is out of date ({error}). Install gisnoise again.", stacklevel=2)
    return mo


def compile_catalogue(language: str) -> None:
    """Write the .mo file from the .po file. This needs Babel."""
    from babel.messages.mofile import write_mo
    from babel.messages.pofile import read_po

    po = po_path(language)
    catalogue = read_po(io.BytesIO(po.read_bytes()), abort_invalid=True)
    # A fixed date keeps builds reproducible.
    catalogue.creation_date = catalogue.revision_date = datetime(2000, 1, 1, tzinfo=UTC)
    # Other processes may be reading the old file.
    partial = po.with_suffix(f".{os.getpid()}-{threading.get_ident()}.mo")
    with partial.open("wb") as file:
        write_mo(file, catalogue)
    partial.replace(po.with_suffix(".mo"))
