"""What the manual says exists does exist, and what exists is in the manual."""

import re
import shlex
import tomllib
from urllib.parse import unquote, urlsplit

import click
import pytest

import gisnoise
from docs._ext.reference import settings
from gisnoise._cli import main
from gisnoise._cli.settings import read_assignments
from gisnoise._read.project import project_from_dict
from tests.manual.pages import NOTEBOOKS, PAGES, ROOT, anchors, blocks, links, merged, name, spans, tokens

SMALLEST = {"format": 1, "roads": {"file": "roads.shp"}}


def code(page):
    return [span.content for span in spans(page) if span.type == "code_inline"]


@pytest.mark.parametrize("page", [*PAGES, *NOTEBOOKS], ids=name)
def test_links_lead_somewhere(page):
    broken = []
    for link in links(page):
        address = urlsplit(link)
        if address.scheme:
            continue
        target = (page.parent / unquote(address.path)).resolve() if address.path else page
        if not target.exists() or (address.fragment and unquote(address.fragment) not in anchors(target)):
            broken.append(link)
    assert not broken


def test_the_readme_leads_to_every_page_through_the_index():
    assert "docs/index.md" in links(ROOT / "README.md")
    linked = {"index.md", *links(ROOT / "docs/index.md")}
    assert not [name(page) for page in ROOT.glob("docs/*.md") if page.name not in linked]


@pytest.mark.parametrize(
    "block", [block for page in PAGES for block in blocks(page, "toml")], ids=lambda block: block.place
)
def test_settings_fit_the_project_file(block):
    values = tomllib.loads(block.text)
    assert values
    project_from_dict(values if "format" in values else merged(SMALLEST, values))


def command_lines(page):
    texts = [block.text.replace("\\\n", " ") for block in blocks(page, "", "sh", "bash", "console")]
    lines = [*(line for text in texts for line in text.splitlines()), *code(page)]
    return [line for line in lines if re.match(r"gisnoise [a-z]", line)]


@pytest.mark.parametrize("page", [page for page in PAGES if command_lines(page)], ids=name)
def test_command_lines_have_real_options_and_values(page):
    for line in command_lines(page):
        _, verb, *arguments = shlex.split(line, comments=True)
        assert verb in main.commands, line
        command = main.commands[verb]
        context = click.Context(command, **command.context_settings)  # It keeps its first help option.
        values, extra, given = command.make_parser(context).parse_args(arguments)
        assert not extra, line
        for option in given:
            if isinstance(option, click.Option) and not isinstance(option.type, click.Path):
                option.type_cast_value(context, values[option.name])
        if any(option.name == "assignments" for option in given):
            project_from_dict(merged(SMALLEST, read_assignments(values["assignments"], {})))


def test_every_command_and_option_is_in_the_reference():
    page = ROOT / "docs/commands.md"
    assert set(main.commands) <= set(anchors(page))
    listed = {word.strip(",") for text in code(page) for word in text.split()}
    options = [each for command in main.commands.values() for each in command.params]
    visible = {each.opts[0] for each in options if isinstance(each, click.Option) and not each.hidden}
    assert not visible - listed


def test_every_public_name_is_in_the_reference():
    pages = [
        ROOT / "docs" / f"{page}.md" for page in ("functions", "result-classes", "equations", "settings")
    ]
    text = "".join(block.text for page in pages for block in blocks(page, "{eval-rst}"))
    listed = set(re.findall(r"\.(\w+)(?:\(\))?$", text, flags=re.MULTILINE))
    assert set(gisnoise.__all__) - listed == {"__version__", "settings"}
    assert {*gisnoise.results.__all__, *gisnoise.equations.__all__} <= listed
    classes = {token.info.removeprefix("{py:class} ") for token in tokens(pages[-1])}
    assert set(gisnoise.settings.__all__) <= classes | listed


def test_every_key_of_the_project_file_is_in_the_reference():
    listed = {text.strip("[]").partition(".")[0] for text in code(ROOT / "docs/settings.md")}
    models = [getattr(gisnoise.settings, name) for name in gisnoise.settings.__all__]
    assert not {key for model in models for key in getattr(model, "model_fields", ())} - listed


def test_the_reference_gives_defaults_limits_and_choices():
    rows = settings().splitlines()
    assert any(row.startswith("| `spacing` | `10` |") and "(>\u00a00, ≤\u00a01000)" in row for row in rows)
    assert any(row.startswith('| `paper` | `"A4"` |') and '`"A4"`, `"A3"`' in row for row in rows)
    assert any(row.startswith("| `side` | required |") for row in rows)
