"""What `gisnoise.settings` promises to its readers."""

import re
from typing import Literal, get_args, get_origin

import pytest
from pydantic import BaseModel, ValidationError

from gisnoise import settings
from gisnoise._common.i18n import Message

MODELS = [getattr(settings, name) for name in settings.__all__ if name != "ProjectKeywords"]


def types_in(annotation):
    if get_origin(annotation) is Literal:
        return []
    return [leaf for each in get_args(annotation) for leaf in types_in(each)] or [annotation]


@pytest.mark.parametrize("model", MODELS)
def test_every_field_is_described_and_every_number_has_a_unit(model):
    for name, field in model.model_fields.items():
        assert (field.description or "").endswith("."), name
        # These hold the values of any column, or the names of roads.
        if {int, float} & set(types_in(field.annotation)) and name not in ("defaults", "where", "trunk"):
            assert re.search(r"\[.+\]", field.description), name


def test_every_table_is_published():
    types = {
        leaf
        for model in MODELS
        for field in model.model_fields.values()
        for leaf in types_in(field.annotation)
    }
    tables = {each for each in types if isinstance(each, type) and issubclass(each, BaseModel)}
    assert tables | {settings.Project} == set(MODELS)


def test_a_validator_raises_a_message_that_can_be_translated():
    with pytest.raises(ValidationError, match="add up to 23 hours") as caught:
        settings.IndicatorSettings(ldn_hours=(15, 8))
    (message,) = caught.value.errors()[0]["ctx"]["error"].args
    assert isinstance(message, Message)
    assert "23 小时" in message.render("zh")


def test_the_keywords_are_the_keys_of_the_project_file():
    assert list(settings.ProjectKeywords.__annotations__) == list(settings.Project.model_fields)
    assert not settings.ProjectKeywords.__required_keys__
