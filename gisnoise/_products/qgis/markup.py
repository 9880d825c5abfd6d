"""The building blocks of QGIS's XML, and users' text inside its expressions and filters."""

import re
from collections.abc import Mapping
from typing import Any
from xml.etree.ElementTree import Element, tostring

from PIL import ImageColor

from gisnoise._products.text import plain_text

VERSION = "3.22.0"


def node(tag: str, /, *content: Element | str, **attributes: object) -> Element:
    """An element with children, or with a text."""
    element = Element(tag, {name: plain_text(value) for name, value in attributes.items()})
    for item in content:
        if isinstance(item, str):
            element.text = plain_text(item)
        else:
            element.append(item)
    return element


def options(values: Mapping[str, Any], **attributes: str) -> Element:
    """Nested settings, as QGIS stores a dictionary."""
    children = (
        options(value, name=name)
        if isinstance(value, Mapping)
        else node("Option", name=name, value=value, type="QString")
        for name, value in values.items()
    )
    return node("Option", *children, type="Map", **attributes)


def document(root: Element) -> str:
    """A whole project or style file."""
    root.set("version", VERSION)
    return "<!DOCTYPE qgis PUBLIC 'http://mrcc.com/qgis.dtd' 'SYSTEM'>\n" + tostring(root, "unicode") + "\n"


def rgba(colour: str | None) -> str:
    """None is clear."""
    return "0,0,0,0" if colour is None else ",".join(map(str, (*ImageColor.getrgb(colour), 255)))


def expression_text(text: str) -> str:
    """A text in a QGIS expression."""
    parts = re.split(r"([\x00-\x1f'\\])", text)
    return " || ".join(f"char({ord(part)})" if odd % 2 else f"'{part}'" for odd, part in enumerate(parts))


def sql_text(text: str) -> str:
    """A text in a layer's filter, which is part of its address: there ``|`` and others have a meaning."""
    return f"'{text}'" if re.fullmatch(r"[\w .()-]*", text) else f"CAST(X'{text.encode().hex()}' AS TEXT)"
