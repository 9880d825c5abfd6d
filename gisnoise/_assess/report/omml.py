r"""This module turns formulas into Office Math (OMML), which Word shows and edits as equations.

The notation is a small part of TeX: ``x_{i}``, ``x^{2}``, ``\frac{a}{b}``, ``\sum_{i}{a}``, brackets that
grow with their content, and ``\text{…}``. Single letters are italic; longer words and numbers are upright.
"""

import re
from collections import deque
from xml.sax.saxutils import escape

from docx.oxml.ns import nsdecls

_TOKEN = re.compile(r"\\text\{[^}]*\}|\\[a-z]+|[A-Za-z]+|[\d.]+|\S")
_CLOSING = {"(": ")", "[": "]"}
_FONT = '<w:rPr><w:rFonts w:ascii="Cambria Math" w:hAnsi="Cambria Math"/></w:rPr>'
_FUNCTIONS = ("lg", "max", "min")


def inline_equation(text: str) -> str:
    """Return an equation that stands within a line of text."""
    return f"<m:oMath {nsdecls('m', 'w')}>{_sequence(deque(_TOKEN.findall(text)), '')}</m:oMath>"


def display_equation(text: str) -> str:
    """Return an equation that stands centred in a paragraph of its own."""
    return f"<m:oMathPara {nsdecls('m', 'w')}>{inline_equation(text)}</m:oMathPara>"


def _sequence(tokens: deque[str], end: str) -> str:
    """Convert the tokens up to `end`, which is taken too. An empty `end` stands for the last token."""
    parts = []
    while (token := tokens.popleft() if tokens or end else "") != end:
        part = _atom(token, tokens)
        if tokens and tokens[0] in "_^":
            kind, script = ("sSub", "sub") if tokens.popleft() == "_" else ("sSup", "sup")
            part = _element(kind, _element("e", part), _element(script, _argument(tokens)))
        parts.append(part)
    return "".join(parts)


def _argument(tokens: deque[str]) -> str:
    return _atom(tokens.popleft(), tokens)


def _atom(token: str, tokens: deque[str]) -> str:
    if token == "{":
        return _sequence(tokens, "}")
    if token in _CLOSING:
        ends = f'<m:begChr m:val="{token}"/><m:endChr m:val="{_CLOSING[token]}"/>'
        return _element("d", _element("dPr", ends), _element("e", _sequence(tokens, _CLOSING[token])))
    if token == r"\frac":
        return _element("f", _element("num", _argument(tokens)), _element("den", _argument(tokens)))
    if token == r"\sum":
        tokens.popleft()
        about = _element("naryPr", '<m:chr m:val="∑"/><m:limLoc m:val="undOvr"/><m:supHide m:val="1"/>')
        index = _element("sub", _argument(tokens))
        return _element("nary", about, index, _element("sup"), _element("e", _argument(tokens)))
    if token.startswith(r"\text"):
        return _run(token[6:-1], "<m:nor/>")
    if token in _FUNCTIONS:
        return _run(f"\N{THIN SPACE}{token}\N{THIN SPACE}", "<m:nor/>")
    return _run(token, "<m:nor/>" if token == "Δ" or (token.isalpha() and len(token) > 1) else "")


def _run(text: str, style: str) -> str:
    content = f'<m:t xml:space="preserve">{escape(text)}</m:t>'
    return _element("r", style and _element("rPr", style), _FONT, content)


def _element(name: str, *content: str) -> str:
    return f"<m:{name}>{''.join(content)}</m:{name}>"
