"""What the manual says exists does exist, and what exists is in the manual."""

import re
import shlex
import tomllib
from urllib.parse import unquote, urlsplit

import click
import pytest

import gisnoise
from gisnoise._cli import main
from gisnoise._cli.settings import read_assignments
from gisnoise._read.project import project_from_dict
from gisnoise.settings.project import Project
from tests.manual.pages import NOTEBOOKS, PAGES, ROOT, anchors, blocks, links, merged, name, spans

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


def test_the_readme_leads_to_every_page():
    linked = {(ROOT / urlsplit(link).path).resolve() for link in links(ROOT / "README.md")}
    assert not [name(page) for page in ROOT.glob("docs/*.md") if page not in linked]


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
        context = click.Context(command)
        values, extra, given = command.make_parser(context).parse_args(arguments)
        assert not extra, line
        for option in given:
            if isinstance(option, click.Option) and not isinstance(option.type, click.Path):
                option.type_cast_value(context, values[option.name])
        if any(option.name == "assignments" for option in given):
            project_from_dict(merged(SMALLEST, read_assignments(values["assignments"], {})))


def test_every_command_is_listed():
    listed = {line.split()[1] for line in command_lines(ROOT / "docs/commands.md")}
    assert listed == set(main.commands)


def test_every_public_name_is_listed():
    listed = {text.partition("(")[0] for text in code(ROOT / "docs/api.md")}
    assert set(gisnoise.__all__) - listed == {"__version__"}


def test_every_table_of_the_project_file_is_listed():
    listed = {text.strip("[]").partition(".")[0] for text in code(ROOT / "docs/project.md")}
    assert not set(Project.model_fields) - listed
