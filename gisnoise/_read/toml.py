"""Parsing TOML as people type it on Windows, with advice for the usual syntax errors."""

import re
import tomllib
from typing import Any

from gisnoise._common.i18n import Message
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
    repaired = _repair_strings(text, path_keys)
    try:
        return tomllib.loads(repaired)
    except tomllib.TOMLDecodeError as error:
        lines = text.rstrip().split("\n")
        position = re.search(r"at line (\d+)", str(error))
        number = min(int(position[1]), len(lines)) if position else len(lines)
        cause = re.sub(r" \(at .*\)$", "", str(error))
        line = lines[number - 1].strip()
        problem = _describe_error(line, cause)
        raise InputError(
            Message(
                "{place}, line {line}: {problem}\n    {text}",
                place=place,
                line=number,
                problem=problem,
                text=line[:200],
            )
        ) from None


def _repair_strings(text: str, path_keys: frozenset[str]) -> str:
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
    r"""Escape a path's backslashes. ``data\new\traffic.csv`` cannot mean a line break and a tab."""
    # Programs write Chinese names as \u9053\u8def; a folder named like that is far less likely.
    if "\\" not in re.sub(r'\\\\|\\u[0-9a-fA-F]{4}|\\U000[0-9a-fA-F]{5}|\\"', "", content):
        is_bare_share = re.match(r"\\\\[^\\]", content)
        return "\\\\" + content if is_bare_share else content
    return content.replace("\\", "\\\\")


def _describe_error(line: str, cause: str) -> Message:
    code = _STRING_OR_COMMENT.sub("", line)
    if re.search("[“”‘’＂„]", code):
        return Message(
            'curly quotes cannot enclose text. Type straight ones ("), with the input method set to English.'
        )
    if marks := [mark for mark in _CHINESE_PUNCTUATION if mark in code]:
        return Message(
            "{names} is full-width. Type it again with the input method set to English.",
            names=" ".join(marks),
        )
    if "overwrite" in cause or "twice" in cause or "Duplicate" in cause:
        return Message("this key or table is given twice. Keep one.")
    if re.search(r"=\s*(True|False|TRUE|FALSE)\b", code):
        return Message("write true and false in lower case.")
    if re.search(r"=\s*[+-]?\d+,\d+\s*$", code):
        return Message("write numbers with a decimal point and no thousands separator.")
    if re.search(r"=\s*[+-]?[\d.]+\s*[a-zA-Z%米]", code):
        return Message("write a number without its unit, or put text in double quotes.")
    if cause == "Invalid value":
        return Message("the value cannot be read. Put text in double quotes, and write numbers like 0.5.")
    if re.search(r"(^|[{,])\s*[^\x00-\x7f]+\s*=|^\[[^=]*[^\x00-\x7f]", code):
        return Message('put a Chinese key in double quotes, as in "小客车" = 60 or [scenarios."夜间"].')
    return Message(
        'this is not valid TOML ({cause}). Write each line as key = "text", key = 1.5 or [table].',
        cause=cause,
    )
