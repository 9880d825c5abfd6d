"""The public API is frozen once released, so a change to it must be made here too."""

import ast
import doctest
import inspect
import re
import subprocess
import sys
import typing
from operator import attrgetter
from pathlib import Path

import pandas as pd
import pytest

import gisnoise

FUNCTIONS = [name for name in gisnoise.__all__ if inspect.isfunction(getattr(gisnoise, name))]
MODULES = ("equations", "results", "settings")
MEMBERS = {
    "map_noise": "bands crs emission isolines levels method plot receiver_points save scenarios to_xarray "
    "transform warnings",
    "assess": "buildings grade receivers record report variants warnings workbook",
    "design_barriers": "receivers unhelped walls warnings",
    "construction_noise": "boundary compliance distances machines method receivers scenarios sources "
    "warnings",
    "check_project": "cells crs faults features features_file read scenarios seconds warnings",
    "profile": "compliance emission levels method notes plot save spectrum tables warnings",
    "compare": "advice curves emission errors levels methods notes plot predictions save tables warnings",
    "explain": "bands levels notes paths plot rays save sources tables terms warnings",
    "section": "floors levels notes outlines plot save tables warnings",
    "load_scene": "levels_at",
}
RETURN_TABLES_OR_PATHS = (
    "init_project",
    "map_batch",
    "open_levels",
    "point_levels",
    "write_demo",
    "write_schema",
)


def test_the_public_names_are_these():
    assert sorted(FUNCTIONS) == sorted([*MEMBERS, *RETURN_TABLES_OR_PATHS])
    others = set(gisnoise.__all__) - set(FUNCTIONS)
    assert others == {"NoiseMap", "GisnoiseError", "InputError", "OutputError", "__version__", *MODULES}


@pytest.mark.parametrize("name", FUNCTIONS)
def test_only_the_input_and_the_output_go_by_position(name):
    _, *rest = inspect.signature(getattr(gisnoise, name)).parameters.values()
    assert [each.name for each in rest if each.kind == each.POSITIONAL_OR_KEYWORD] in ([], ["output"])


@pytest.mark.parametrize(("name", "members"), MEMBERS.items())
def test_a_result_shows_no_internals(name, members):
    result = inspect.signature(getattr(gisnoise, name)).return_annotation
    found = {*dir(result), *getattr(result, "__dataclass_fields__", ())}
    assert sorted(each for each in found if not each.startswith("_")) == members.split()


def test_editors_can_read_the_public_names():
    tree = ast.parse(inspect.getsource(gisnoise))
    [listed] = [node.value for node in tree.body if ast.unparse(node).startswith("__all__")]
    imported = {
        alias.name for node in ast.walk(tree) if isinstance(node, ast.ImportFrom) for alias in node.names
    }
    assert ast.literal_eval(listed) == gisnoise.__all__
    assert set(gisnoise.__all__) <= imported


def test_the_public_modules_load_at_their_first_use():
    code = (
        "import sys, gisnoise; assert not {'numpy', 'pydantic'} & set(sys.modules); "
        "gisnoise.equations.__name__, gisnoise.settings.Project, gisnoise.results.NoiseMap"
    )
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr


def test_every_class_that_a_function_returns_is_published():
    returned = {inspect.signature(getattr(gisnoise, name)).return_annotation for name in FUNCTIONS}
    classes = {kind for each in returned for kind in typing.get_args(each) or [each]}
    classes -= {Path, pd.DataFrame, "xarray.DataArray"}
    published = {name: getattr(gisnoise.results, name) for name in gisnoise.results.__all__}
    assert classes <= set(published.values())
    assert [name for name, kind in published.items() if "Attributes\n" not in inspect.getdoc(kind)] == []


@pytest.mark.parametrize("name", FUNCTIONS)
def test_a_function_describes_its_parameters_and_its_result(name):
    function = getattr(gisnoise, name)
    _, *parts = re.split(r"^(\w+)\n-{3,}\n", inspect.getdoc(function), flags=re.MULTILINE)
    sections = dict(zip(parts[::2], parts[1::2], strict=True))
    assert {"Parameters", "Returns", "Examples"} <= sections.keys()
    assert (
        set(inspect.signature(function).parameters) - set(re.findall(r"\w+", sections["Parameters"])) == set()
    )


@pytest.mark.slow
@pytest.mark.parametrize("name", [*FUNCTIONS, "NoiseMap.to_xarray"])
def test_a_functions_example_runs(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    example = doctest.DocTestParser().get_doctest(
        inspect.getdoc(attrgetter(name)(gisnoise)), {}, name, None, 0
    )
    report = []
    runner = doctest.DocTestRunner(verbose=False, optionflags=doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE)
    outcome = runner.run(example, out=report.append)
    assert outcome.attempted and not outcome.failed, "".join(report)
