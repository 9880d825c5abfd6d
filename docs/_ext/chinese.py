"""Chinese pages in an English site: one search index for both languages, and each page's language."""

import re
from itertools import pairwise

from sphinx.search.en import SearchEnglish

HAN = "\u3400-\u9fff"


class SearchEnglishAndChinese(SearchEnglish):
    """English words are stemmed. Chinese has no spaces, so each character and each pair is a term.

    `_static/split_query.js` splits a query into such terms.
    """

    lang = "en_zh"

    def split(self, input):
        terms = super().split(re.sub(f"[{HAN}]", " ", input))
        for run in re.findall(f"[{HAN}]+", input):
            terms += [*run, *map("".join, pairwise(run))]
        return terms


def set_language(app, page, template, context, doctree):
    """Mark a Chinese page, so that the browser chooses Chinese fonts for it."""
    if page.startswith("zh/"):
        context["language"] = "zh-CN"


def join_lines(app, page, source):
    """Remove the line breaks between Chinese characters, which a browser would show as spaces."""
    wide = f"[{HAN}，。、；：（）“”]"
    parts = re.split(r"(^ *```.*?^ *```)", source[0], flags=re.MULTILINE | re.DOTALL)
    if page.startswith("zh/"):
        parts[::2] = [re.sub(f"(?<={wide})\n *(?={wide})", "", text) for text in parts[::2]]
        source[0] = "".join(parts)


def setup(app):
    app.add_search_language(SearchEnglishAndChinese)
    app.connect("html-page-context", set_language)
    app.connect("source-read", join_lines)
    return {"parallel_read_safe": True}
