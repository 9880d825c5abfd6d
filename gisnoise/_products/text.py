"""Users' text, made safe for the files that we write."""

import re

_NOT_IN_XML = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
# East Asian Excel starts a formula at the full-width signs too.
_FORMULA_START = re.compile(r"\s*[=+\-@＝＋－＠]")
_PLAIN_NUMBER = re.compile(r"[+-]?[0-9]+(\.[0-9]+)?")


def plain_text(value: object) -> str:
    """The value as text, less the control characters that XML, and so xlsx and docx, cannot hold."""
    return "" if value is None else _NOT_IN_XML.sub("", str(value))


def spreadsheet_text(value: object) -> str:
    """The value as a CSV cell that no spreadsheet runs: ``=1+1`` becomes ``'=1+1``."""
    text = plain_text(value)
    return f"'{text}" if _FORMULA_START.match(text) and not _PLAIN_NUMBER.fullmatch(text) else text
