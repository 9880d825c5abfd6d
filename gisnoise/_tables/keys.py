"""Names as keys: what looks the same to a person is the same."""

import re
import unicodedata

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
    key = "".join(plain_text(value).casefold().split()).lstrip("'")
    if key in _NO_VALUE and not isinstance(value, str):
        return ""
    whole = re.fullmatch(r"0*(\d+)(?:[.,]0{1,2}|\.0+)?", key)
    return whole[1] if whole else key
