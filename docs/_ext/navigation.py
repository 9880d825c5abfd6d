"""The sidebar, made from the links of the index pages, so that these stay plain Markdown.

To add a page, link to it from `index.md` or `zh/index.md`, under a `##` heading.
"""

import re
from pathlib import PurePosixPath

# A page in the same folder, or the index of a subfolder.
_LINK = re.compile(r"\]\(([\w-]+|\w+/index)\.md\)")


def add_toctrees(app, page, source):
    if PurePosixPath(page).name != "index":
        return
    introduction, *sections = re.split(r"^## ", source[0], flags=re.MULTILINE)
    # A page that the introduction only mentions keeps its place in a section.
    in_sections = set(_LINK.findall("".join(sections)))
    listed = {"index"}
    for caption, text in [("", introduction), *(section.split("\n", 1) for section in sections)]:
        skipped = listed if caption else listed | in_sections
        entries = [name for name in dict.fromkeys(_LINK.findall(text)) if name not in skipped]
        listed.update(entries)
        if entries:
            options = [":hidden:", f":caption: {caption}"] if caption else [":hidden:"]
            source[0] += "\n".join(["\n```{toctree}", *options, "", *entries, "```\n"])


def offer_outside_pages(app, page, source):
    """Turn links to Markdown files outside the manual into downloads, as MyST does for other files."""
    outside = re.escape("../" * (page.count("/") + 1))
    source[0] = re.sub(rf"\]\(({outside}[^)#]+\.md)[^)]*\)", r"](path:\1)", source[0])


def setup(app):
    app.connect("source-read", offer_outside_pages)
    app.connect("source-read", add_toctrees)
    return {"parallel_read_safe": True}
