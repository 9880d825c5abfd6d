"""Chinese values work wherever English ones do."""

from typing import Literal, get_args, get_origin

import pytest

import gisnoise.settings
from gisnoise._common.i18n import use_language
from gisnoise._output.sheets.titles import scenario_title
from gisnoise._read.layers import words
from gisnoise._read.traffic.model import Scenario
from gisnoise.settings import Project
from gisnoise.settings.base import Settings
from gisnoise.settings.vocabulary import _WORDS, translate_choice

# The names of standards, models and paper sizes are the same in Chinese.
NAMES = ("hj", "jt", "gb", "iso", "rls", "asj", "tnm", "cnossos", "crtn", "A3", "A4")


def choices(annotation):
    if get_origin(annotation) is Literal:
        yield get_args(annotation)
    for argument in get_args(annotation):
        yield from choices(argument)


def test_every_choice_has_chinese_words_that_mean_it_alone():
    tables = [each for each in vars(gisnoise.settings).values() if isinstance(each, type)]
    fields = [field for each in tables if issubclass(each, Settings) for field in each.model_fields.values()]
    for offered in (each for field in fields for each in choices(field.annotation)):
        for choice in (each for each in offered if isinstance(each, str) and not each.startswith(NAMES)):
            assert {translate_choice(word, offered) for word in _WORDS[choice].split()} == {choice}


def test_a_project_in_chinese_equals_the_english_one():
    def project(side, ban, ground, junctions):
        variant = {"ban": ban, "walls": [{"side": side, "start": 0, "end": 50, "height": 3}]}
        method = {"ground": ground, "junctions": junctions}
        return Project.model_validate({"format": 1, "method": method, "variants": {"a": variant}})

    assert project("左", "大型车", "硬地面", "是") == project("left", "large", "hard", True)


@pytest.mark.parametrize(
    ("text", "structure", "sign"),
    [("敞开段", "ground", -1), ("隧道敞开段", "ground", -1), ("暗埋段", "tunnel", 0), ("路堤", "ground", 1)],
)
def test_the_open_approach_of_a_tunnel_is_a_cutting(text, structure, sign):
    assert (words.structure(text), words.earthwork(text)) == (structure, sign)


@pytest.mark.parametrize(("language", "title"), [("zh", "远期夜间"), ("en", "long term, night")])
def test_forecast_terms_are_printed_in_words(language, title):
    with use_language(language):
        assert scenario_title(Scenario("远期_night", "night")) == title
