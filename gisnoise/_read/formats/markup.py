"""This module parses XML without expanding or fetching entities."""

import re
from pathlib import Path
from xml.etree.ElementTree import Element, ParseError

from defusedxml import DefusedXmlException
from defusedxml.ElementTree import fromstring

from gisnoise._common.diagnostics import Diagnostics
from gisnoise._common.i18n import Message
from gisnoise._read import limits
from gisnoise._read.formats.gdal import unreadable_error
from gisnoise._read.tables.text import decode
from gisnoise.errors import InputError


def parse_xml(
    path: Path, place: Message | str, encoding: str | None = None, diagnostics: Diagnostics | None = None
) -> Element:
    """Return the root of an XML file in any encoding, with the namespaces taken off its tags."""
    limits.check_text_size(path, place)
    text = re.sub(r"^\s*<\?xml[^>]*>", "", decode(path.read_bytes(), place, encoding, diagnostics))
    try:
        root: Element = fromstring(text)
    except DefusedXmlException:
        message = Message("{place} declares XML entities, which are not read. Export it again.", place=place)
        raise InputError(message) from None
    except ParseError as error:
        raise unreadable_error(path, place, error) from None
    for element in root.iter():
        element.tag = element.tag.rpartition("}")[2]
    return root
