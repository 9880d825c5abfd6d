"""Text files in whatever encoding they were saved."""

import codecs
from pathlib import Path

from gisnoise._findings import Findings
from gisnoise._tables.code_pages import is_utf8_by_chance, other_code_page, warn_of_guess
from gisnoise.errors import InputError

# UTF-32's little-endian mark begins with UTF-16's, so it comes first.
_MARKS = (
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
MAX_FILE_BYTES = 200_000_000


def read_bytes(path: Path) -> bytes:
    """The content of a table or project file."""
    try:
        if path.is_dir():
            raise InputError(f"{path} is a folder. Name a file.")
        if path.stat().st_size > MAX_FILE_BYTES:
            raise InputError(
                f"{path} is larger than the {MAX_FILE_BYTES // 10**6} MB that a table or project file may "
                "have. Check that it is the right file, or split it."
            )
        return path.read_bytes()
    except FileNotFoundError:
        raise InputError(f"{path} does not exist. Check its name and folder.") from None
    except (OSError, ValueError) as error:
        raise InputError(
            f"{path} cannot be opened ({getattr(error, 'strerror', error)}). "
            "Check its name, and close it in other programs."
        ) from None


def decode(data: bytes, place: str, encoding: str | None = None, findings: Findings | None = None) -> str:
    """Decode by the byte-order mark, else by `encoding`, else as UTF-8, UTF-16 or the likeliest code page."""
    marked = [name for mark, name in _MARKS if data.startswith(mark)]
    candidates = marked[:1] or ([encoding] if encoding else _likely_encodings(data))
    for name in candidates:
        try:
            text = data.decode(name)
        except UnicodeError:
            continue
        except LookupError:
            raise InputError(f'{place}: "{name}" is no encoding. Try "utf-8", "gbk" or "cp1252".') from None
        # Old DOS tools end a file with Ctrl-Z, and joined files carry a mark in the middle.
        text = text.rstrip("\x00\x1a").replace("\ufeff", "")
        if "\x00" in text:
            raise InputError(f"{place} is not a text file. Check that it is the right file.")
        if not encoding:
            warn_of_guess(data, name, place, findings or Findings())
        return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    raise InputError(
        f"{place} is not text in the encoding {' or '.join(candidates)}. Save it as UTF-8; "
        'for a table you can also state its encoding, such as encoding = "cp1252".'
    )


def _likely_encodings(data: bytes) -> list[str]:
    head = data[:4000].rstrip(b"\x00")
    even, odd = head[0::2].count(0), head[1::2].count(0)
    if even + odd > len(head) / 20:
        return ["utf-16-le" if odd > even else "utf-16-be"]
    if is_utf8_by_chance(data):
        return ["gb18030"]
    return ["utf-8", *filter(None, [other_code_page(data)]), "gb18030"]
