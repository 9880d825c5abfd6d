import pytest


@pytest.fixture
def without_word(monkeypatch):
    """Build every chapter and write the workbook, but spare the Word file and its chart."""
    monkeypatch.setattr("gisnoise._assess.report.roads._chart", lambda *_: "")
    monkeypatch.setattr("gisnoise._assess.report.chapters.write_document", lambda path, *_: path.touch())
