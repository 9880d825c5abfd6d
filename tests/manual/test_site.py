"""The site's own extensions. `.ci/run` builds the whole site."""

import pytest

from docs._ext.navigation import add_toctrees


def test_the_links_of_an_index_become_the_sidebar():
    source = ["# Home\n\n[b](b.md) [中文](zh/index.md)\n## Guides\n[a](a.md) [b](b.md) [up](../c.md)\n"]
    add_toctrees(None, "index", source)
    trees = [tree.strip("`\n").split() for tree in source[0].split("```{toctree}")[1:]]
    assert trees == [[":hidden:", "zh/index"], [":hidden:", ":caption:", "Guides", "a", "b"]]


def test_the_search_index_has_english_words_and_chinese_pairs():
    pytest.importorskip("sphinx", reason="needs the extra `docs`")
    from docs._ext.chinese import SearchEnglishAndChinese

    terms = SearchEnglishAndChinese({}).split("low_flow和声屏障")
    assert set(terms) == {"low_flow", "和", "声", "屏", "障", "和声", "声屏", "屏障"}
