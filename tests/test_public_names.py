"""The public API is frozen once released, so a change to it must be made here too."""

import inspect
import re
from pathlib import Path

import pytest

import gisnoise

FUNCTIONS = [name for name in gisnoise.__all__ if inspect.isfunction(getattr(gisnoise, name))]
MEMBERS = {
    "map_noise": "bands crs emission isolines levels method plot save scenarios transform warnings",
    "assess": "buildings grade receivers record report variants warnings workbook",
    "design_barriers": "receivers unhelped walls warnings",
    "construction_noise": "boundary compliance distances method receivers scenarios sources warnings",
    "check_project": "cells crs faults features features_file scenarios seconds warnings",
    "profile": "compliance emission levels method notes plot save spectrum tables warnings",
    "compare": "advice curves emission errors levels methods notes plot predictions save tables warnings",
    "explain": "levels notes plot rays save sources tables terms warnings",
    "section": "floors levels notes outlines plot save tables warnings",
}


def test_the_manual_lists_the_public_functions_and_no_others():
    page = (Path(__file__).parents[1] / "docs" / "api.md").read_text(encoding="utf-8")
    table = page[page.index("| Function |") :].split("\n\n")[0]
    listed = [name for row in table.splitlines() for name in re.findall(r"`(\w+)\(", row.split("|")[1])]
    assert sorted(listed) == sorted(FUNCTIONS)
    others = set(gisnoise.__all__) - set(FUNCTIONS)
    assert others == {"NoiseMap", "GisnoiseError", "InputError", "OutputError", "__version__"}


@pytest.mark.parametrize("name", FUNCTIONS)
def test_only_the_input_and_the_output_go_by_position(name):
    _, *rest = inspect.signature(getattr(gisnoise, name)).parameters.values()
    assert [each.name for each in rest if each.kind == each.POSITIONAL_OR_KEYWORD] in ([], ["output"])


@pytest.mark.parametrize(("name", "members"), MEMBERS.items())
def test_a_result_shows_no_internals(name, members):
    result = inspect.signature(getattr(gisnoise, name)).return_annotation
    found = {*dir(result), *getattr(result, "__dataclass_fields__", ())}
    assert sorted(each for each in found if not each.startswith("_")) == members.split()
