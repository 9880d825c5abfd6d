"""The manual's pages, parsed."""

import json
import re
from dataclasses import dataclass
from functools import cache
from pathlib import Path

from markdown_it import MarkdownIt

from docs._ext.reference import expand

ROOT = Path(__file__).resolve().parents[2]
PAGES = sorted([*ROOT.glob("*.md"), *ROOT.glob("docs/**/*.md"), *ROOT.glob("data/*.md")])
NOTEBOOKS = sorted(ROOT.glob("notebooks/*.ipynb"))


@dataclass(frozen=True)
class Block:
    language: str
    text: str
    place: str


def name(page):
    return page.relative_to(ROOT).as_posix()


@cache
def tokens(page):
    text = page.read_text(encoding="utf-8")
    if page.suffix == ".ipynb":
        cells = json.loads(text)["cells"]
        text = "\n\n".join("".join(cell["source"]) for cell in cells if cell["cell_type"] == "markdown")
    return MarkdownIt().enable("table").parse(expand(text))


def spans(page):
    return [child for token in tokens(page) for child in token.children or ()]


def blocks(page, *languages):
    return [
        Block(token.info, token.content, f"{name(page)}:{token.map[0] + 1}")
        for token in tokens(page)
        if token.type == "fence" and token.info in languages
    ]


def links(page):
    markup = "".join(each.content for each in [*tokens(page), *spans(page)] if each.type.startswith("html"))
    plain = [span.attrs[key] for span in spans(page) for key in ("href", "src") if key in span.attrs]
    return plain + re.findall(r'(?:href|src)="(.*?)"', markup)


def anchors(page):
    """As GitHub makes them from the headings."""
    found = []
    for opening, heading in zip(tokens(page), tokens(page)[1:], strict=False):
        if opening.type == "heading_open":
            words = "".join(span.content for span in heading.children)
            anchor = re.sub(r"[^\w\- ]", "", words.lower()).replace(" ", "-")
            found.append(f"{anchor}-1" if anchor in found else anchor)
    return found


def merged(settings, more):
    """A project's settings, with a fragment's keys put under their headings."""
    return settings | {
        key: merged(settings[key], value) if isinstance(value, dict) and key in settings else value
        for key, value in more.items()
    }
