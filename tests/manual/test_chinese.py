"""The Chinese pages have the commands, settings, examples, formulas and pictures of the English ones."""

import re
from pathlib import PurePosixPath

import pytest

from tests.manual.pages import ROOT, links, name, spans, tokens

INDEX = ROOT / "docs/zh/index.md"
TRANSLATED = sorted(set(INDEX.parent.glob("*.md")) - {INDEX})
each_pair = pytest.mark.parametrize(
    ("chinese", "english"),
    [pytest.param(page, ROOT / "docs" / page.name, id=name(page)) for page in TRANSLATED],
)


def bare(text):
    """Without comments, which are translated, and without the flag that asks for Chinese."""
    text = re.sub(r'(?m)("[^"\n]*")|(?:^| +)# .*', lambda match: match[1] or "", text)
    return re.sub(r"(?<=\S) --language zh", "", text).strip()


def examples(page):
    return [(token.info, bare(token.content)) for token in tokens(page) if token.type == "fence"]


def names(page):
    """The keys, columns, values and commands in the running text."""
    return {bare(span.content) for span in spans(page) if span.type == "code_inline"}


def pictures(page):
    return [PurePosixPath(link).name for link in links(page) if "images/" in link]


def test_only_comments_and_the_language_may_differ():
    assert bare('zone = "2"   # class\n# note') == 'zone = "2"'
    assert bare('name = "a # b"') == 'name = "a # b"'
    assert bare("gisnoise demo --language zh --no-sheets") == "gisnoise demo --no-sheets"


@each_pair
def test_examples_and_formulas_are_the_same(chinese, english):
    assert examples(chinese) == examples(english)


@each_pair
def test_the_text_names_the_same_settings(chinese, english):
    assert names(chinese) == names(english), f"Bring {name(chinese)} into line with {name(english)}."


@each_pair
def test_pictures_are_the_same(chinese, english):
    assert pictures(chinese) == pictures(english)


def test_the_readmes_give_the_same_commands():
    """The Chinese one is written for Windows."""
    windows = examples(ROOT / "README.zh-CN.md")
    posix = [re.sub(r"\bpy ", "python3 ", text).replace("\\Scripts\\", "/bin/") for _, text in windows]
    assert posix == [text for _, text in examples(ROOT / "README.md")]


def test_the_readme_and_the_english_index_lead_to_every_chinese_page():
    assert "docs/zh/index.md" in links(ROOT / "README.zh-CN.md")
    assert "zh/index.md" in links(ROOT / "docs/index.md")
    assert TRANSLATED and {page.name for page in TRANSLATED} <= set(links(INDEX))


@pytest.mark.parametrize("page", TRANSLATED, ids=name)
def test_chinese_pages_do_not_link_to_the_english_of_a_translated_page(page):
    assert not {f"../{other.name}" for other in TRANSLATED} & {link.partition("#")[0] for link in links(page)}
