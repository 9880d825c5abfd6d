"""TOML as it is typed on Windows."""

import re
import tomllib
from typing import Any

from gisnoise.errors import InputError

_STRING_OR_COMMENT = re.compile(
    r'''"""(?s:.*?)"""|\'\'\'(?s:.*?)\'\'\'|'[^'\n]*'|\#.*'''
    r'''|"(?P<folder>[^"\n]*\\)"(?=[ \t]*(?:\#[^"\n]*)?$)|"(?P<text>(?:[^"\\\n]|\\.)*)"''',
    re.MULTILINE,
)
_LAST_KEY = re.compile(r"([\w-]+)[\"']?\s*=\s*(?:\[[^=]*)?$")
_CHINESE_PUNCTUATION = "＝，［］｛｝【】＃．"


def parse_toml(text: str, place: str, path_keys: frozenset[str]) -> dict[str, Any]:
    """Parse TOML in which the values of `path_keys` may have unescaped backslashes."""
    mended = _mend_strings(text, path_keys)
    try:
        return tomllib.loads(mended)
    except tomllib.TOMLDecodeError as error:
        lines = text.rstrip().split("\n")
        position = re.search(r"at line (\d+)", str(error))
        number = min(int(position[1]), len(lines)) if position else len(lines)
        cause = re.sub(r" \(at .*\)$", "", str(error))
        line = lines[number - 1].strip()
        raise InputError(f"{place}, line {number}: {_explain(line, cause)}\n    {line[:200]}") from None


def _mend_strings(text: str, path_keys: frozenset[str]) -> str:
    pieces, outside, end = [], "", 0
    for token in _STRING_OR_COMMENT.finditer(text):
        between = _plain_spaces(text[end : token.start()])
        outside = (outside + between)[-500:]
        piece, end = token[0], token.end()
        content = token["folder"] or token["text"]
        key = _LAST_KEY.search(outside)
        if content and key and key[1] in path_keys:
            piece = f'"{_escape_path(content)}"'
        pieces += [between, piece]
    return "".join(pieces) + _plain_spaces(text[end:])


def _plain_spaces(text: str) -> str:
    return re.sub("[\u3000\u00a0\u202f]", " ", text).replace("\u200b", "")


def _escape_path(content: str) -> str:
    r"""No file name holds a tab or a line break, so ``data\new\traffic.csv`` means what it shows."""
    # Programs write Chinese names as \u9053\u8def; a folder named like that is far less likely.
    if "\\" not in re.sub(r'\\\\|\\u[0-9a-fA-F]{4}|\\U000[0-9a-fA-F]{5}|\\"', "", content):
        is_bare_share = re.match(r"\\\\[^\\]", content)
        return "\\\\" + content if is_bare_share else content
    return content.replace("\\", "\\\\")


def _explain(line: str, cause: str) -> str:
    code = _STRING_OR_COMMENT.sub("", line)
    if re.search("[“”‘’＂„]", code):
        return (
            'curly quotes cannot enclose text. Type straight ones ("), with the input method set to English.'
        )
    if marks := [mark for mark in _CHINESE_PUNCTUATION if mark in code]:
        return f"{' '.join(marks)} is full-width. Type it again with the input method set to English."
    if "overwrite" in cause or "twice" in cause or "Duplicate" in cause:
        return "this key or table is given twice. Keep one."
    if re.search(r"=\s*(True|False|TRUE|FALSE)\b", code):
        return "write true and false in lower case."
    if re.search(r"=\s*[+-]?\d+,\d+\s*$", code):
        return "write numbers with a decimal point and no thousands separator."
    if re.search(r"=\s*[+-]?[\d.]+\s*[a-zA-Z%米]", code):
        return "write a number without its unit, or put text in double quotes."
    if cause == "Invalid value":
        return "the value cannot be read. Put text in double quotes, and write numbers like 0.5."
    if re.search(r"(^|[{,])\s*[^\x00-\x7f]+\s*=|^\[[^=]*[^\x00-\x7f]", code):
        return 'put a Chinese key in double quotes, as in "小客车" = 60 or [scenarios."夜间"].'
    return f'this is not valid TOML ({cause}). A line reads key = "text", key = 1.5 or [table].'
