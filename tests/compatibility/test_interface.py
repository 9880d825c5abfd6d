"""Programs and scripts that were written for a release keep working."""

import inspect

import pytest

import gisnoise
from tests.compatibility import interface, runs
from tests.compatibility.promises import RELEASES, breaks, entries, label, read


def test_the_first_release_is_on_record():
    assert "0.1.0" in [release.name for release in RELEASES]


@pytest.mark.parametrize("release", RELEASES, ids=label)
def test_public_names_and_signatures_stay(release):
    assert breaks(read(release, "names"), interface.describe_names()) == []


@pytest.mark.parametrize(("release", "function"), entries("keywords"), ids=label)
def test_settings_are_still_taken_as_keywords(release, function):
    parameters = inspect.signature(getattr(gisnoise, function)).parameters
    takes_any = any(each.kind is each.VAR_KEYWORD for each in parameters.values())
    assert takes_any or set(read(release, "keywords")[function]) <= set(parameters)


@pytest.mark.parametrize("release", RELEASES, ids=label)
def test_commands_arguments_flags_and_choices_stay(release):
    released, current = read(release, "commands"), interface.describe_command(interface.main_command())
    assert breaks(released, current) == []
    newly_required = [
        f"{command} {name}"
        for command, old in released["commands"].items()
        for kind in ("arguments", "options")
        for name, facts in current["commands"][command][kind].items()
        if facts["required"] and name not in old[kind]
    ]
    assert newly_required == []


@pytest.mark.slow
@pytest.mark.parametrize(("release", "case"), entries("results"), ids=label)
def test_results_keep_their_members_files_and_columns(release, case, projects):
    assert breaks(read(release, "results")[case], runs.run_case(case, projects)) == []


def _signature(function):
    return {"signature": interface.describe_signature(function)}


@pytest.mark.parametrize(
    ("released", "current", "is_break"),
    [
        ({"columns": ["a", "b"]}, {"columns": ["a", "new", "b"]}, False),
        ({"columns": ["a", "b"]}, {"columns": ["b", "a"]}, True),
        ({"columns": ["a", "b"]}, {"columns": ["a"]}, True),
        ({"grid": {"spacing": 10}}, {"grid": {"spacing": 10, "new": 1}}, False),
        ({"grid": {"spacing": 10}}, {"grid": {"spacing": 5}}, True),
        ({"grid": {"spacing": 10}}, {"grid": {}}, True),
        (_signature(lambda a, **settings: 0), _signature(lambda a, *, grid=None: 0), False),
        (_signature(lambda a, b=1: 0), _signature(lambda a, new=0, b=1: 0), True),
        (_signature(lambda a, b=1: 0), _signature(lambda a, *, b=1: 0), True),
        (_signature(lambda a, b=1: 0), _signature(lambda a, b=2: 0), True),
        (_signature(lambda a: 0), _signature(lambda a, *, new: 0), True),
    ],
)
def test_a_break_is_told_from_an_addition(released, current, is_break):
    assert bool(breaks(released, current)) == is_break
