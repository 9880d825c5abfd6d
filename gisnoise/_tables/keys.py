"""Names as keys: what looks the same to a person is the same."""

import re
import unicodedata
from functools import lru_cache

_LOOKALIKES = str.maketrans(
    dict.fromkeys("‐‑‒–—―−", "-")
    | dict.fromkeys("〜∼", "~")
    | dict.fromkeys("‘’", "'")
    | dict.fromkeys("“”", '"')
    | dict.fromkeys("\u200b\u200c\u200d\u200e\u200f\u2060\ufeff\u00ad", "")
)
_NO_VALUE = frozenset({"nan", "none", "<na>", "nat"})


def plain_text(value: object) -> str:
    """Trimmed text with half-width characters and plain dashes and quotes."""
    return unicodedata.normalize("NFKC", str(value)).translate(_LOOKALIKES).strip()


def normal_key(value: object) -> str:
    """The form in which names are compared: ``1`` is ``1.0`` and ``001``, ``Ｇ２０５`` is ``g 205``.

    Spreadsheets drop leading zeros, and a leading apostrophe only marks a cell as text. A missing
    value gives the empty string.
    """
    key = _text_key(str(value))
    return "" if key in _NO_VALUE and not isinstance(value, str) else key


@lru_cache(maxsize=2**16)
def _text_key(text: str) -> str:
    key = "".join(plain_text(text).casefold().split()).lstrip("'")
    whole = re.fullmatch(r"0*(\d+)(?:[.,]0{1,2}|\.0+)?", key)
    return whole[1] if whole else key
