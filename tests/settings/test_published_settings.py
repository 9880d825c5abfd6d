"""What `gisnoise.settings` promises to its readers."""

from gisnoise import settings


def test_the_keywords_are_the_keys_of_the_project_file():
    assert list(settings.ProjectKeywords.__annotations__) == list(settings.Project.model_fields)
    assert not settings.ProjectKeywords.__required_keys__
